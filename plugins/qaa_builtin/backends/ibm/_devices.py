"""Lists IBM's processors and their stored calibrations, and checks circuits against their gates."""

import difflib
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.transpiler import CouplingMap, Target
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qaa_framework import InputError
from qaa_framework.plugin import unknown_name

CURRENT = tuple(
    f"ibm_{city}"
    for city in (
        *("aachen", "berlin", "boston", "fez", "kingston"),
        *("marrakesh", "miami", "phoenix", "pittsburgh"),
    )
)
RETIRED = ("ibm_brisbane", "ibm_kyiv", "ibm_torino")
FAKES = {
    fake.backend_name: fake
    for fake in vars(fake_provider).values()
    if isinstance(fake, type) and issubclass(fake, FakeBackendV2) and hasattr(fake, "backend_name")
}


def unknown_device(name: str) -> InputError:
    used_in_paper = ("fake_brisbane", "fake_fez", "fake_kyiv", "fake_torino")
    known = {*CURRENT, *used_in_paper, *difflib.get_close_matches(name.lower(), FAKES, n=1)}
    error = unknown_name("device of the backend 'ibm':", name, known)
    return InputError(error.cause, f"{error.remedy} Any other fake of Qiskit Runtime works too.")


def calibration_date(backend: Any) -> str:
    if (properties := backend.properties()) is None:
        return "an unknown date"
    return f"{properties.last_update_date.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def copy_instructions(target: Target, places: Mapping[int, int], empty: Target) -> Target:
    """Copy to `empty` what `target` can do on the qubits in `places`, renumbered by it."""
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        kept = {
            tuple(places[qubit] for qubit in where): properties
            for where, properties in target[name].items()
            if where and places.keys() >= set(where)
        }
        if kept and isinstance(operation, Instruction):
            empty.add_instruction(operation, kept, name=name)
    return empty


def restrict_to_qubits(target: Target, qubits: Sequence[int] | None, name: str) -> Target:
    """The target with gates on only these qubits, so that the compiler can use no others."""
    if qubits is None:
        return target
    if missing := [qubit for qubit in qubits if not 0 <= qubit < target.num_qubits]:
        raise InputError(
            f"{name} has no qubit {missing[0]}.",
            f"Give physical_qubits from 0 to {target.num_qubits - 1}.",
        )
    couplers = list(target.build_coupling_map() or ())
    graph = CouplingMap([[*map(qubits.index, e)] for e in couplers if set(e) <= set(qubits)])
    if graph.size() < len(qubits) or not graph.is_connected():
        near = sorted({q for edge in couplers if set(edge) & set(qubits) for q in edge} - {*qubits})
        raise InputError(
            f"The qubits {list(qubits)} of {name} are not all joined by couplers.",
            f"Give physical_qubits that are connected. Next to these lie {near}.",
        )
    empty = Target(
        num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties
    )
    return copy_instructions(target, {qubit: qubit for qubit in qubits}, empty)


def check_on_target(circuit: QuantumCircuit, target: Target, name: str, *, working: bool) -> None:
    """Refuse a gate that the target lacks or, with `working`, one that is out of service.

    The Sampler itself would submit any circuit.
    """
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    for gate, bits in {(step.name, step.qubits) for step in circuit.data}:
        qubits = tuple(index[bit] for bit in bits)
        if gate == "barrier":
            continue
        if not target.instruction_supported(gate, qubits):
            raise InputError(
                f"{name} has no {gate} gate on qubits {list(qubits)}.",
                "Compile the circuit for Device.target.",
            )
        error = getattr(target[gate].get(qubits), "error", None)
        if working and error is not None and error >= 1:
            raise InputError(
                f"The circuit uses the {gate} gate on qubits {list(qubits)} of {name}, which is "
                "out of service.",
                "Try another --seed, --decomposition or --device.",
            )
