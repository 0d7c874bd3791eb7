"""Translates a circuit into a device's basis gates, and finds its size and expected error."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from qaa_framework._support import InputError
from qaa_framework.backends import Device
from qaa_framework.circuits._chip import loss
from qaa_framework.circuits._gates import to_circuit
from qaa_framework.circuits._transpile.assembly import DraftCircuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class CircuitSize(NamedTuple):
    """The figures of a circuit on a device.

    The chance of a shot with no error is exp(-loss). `loss` is None if the device has no
    calibration.
    """

    loss: float | None
    two_qubit_gates: int
    qubits: tuple[int, ...]
    two_qubit_depth: int
    depth: int
    gates: int


def translate_to_device(draft: DraftCircuit, device: Device) -> QuantumCircuit:
    """A placed circuit in the device's basis, with one-qubit gates merged, and measurements.

    The passes are run directly: `transpile` would import every installed vendor's SDK.
    """
    from qiskit import ClassicalRegister
    from qiskit.circuit import Parameter
    from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary as library
    from qiskit.converters import circuit_to_dag, dag_to_circuit
    from qiskit.transpiler import TranspilerError, passes

    # Merging takes a rotation under 1e-12 for none, but it leaves parameters alone.
    tiny = sorted({gate.angle for gate in draft.gates if gate.is_tiny})
    placeholders = {angle: Parameter(f"tiny_{number}") for number, angle in enumerate(tiny)}
    gates = [g._replace(angle=placeholders[g.angle]) if g.is_tiny else g for g in draft.gates]
    target = device.target
    if target is None:
        basis = ["rx", "ry", "rz", "cx", "rzz"]
        width = max(draft.wires) + 1
        steps = [passes.Optimize1qGatesDecomposition(basis), passes.BasisTranslator(library, basis)]
    else:
        width = target.num_qubits or max(draft.wires) + 1
        translate = passes.BasisTranslator(library, None, target)
        direct = passes.GateDirection(None, target)
        steps = [translate, direct, translate, passes.Optimize1qGatesDecomposition(target=target)]
    dag = circuit_to_dag(to_circuit(gates, width), copy_operations=False)
    try:
        for step in steps:
            dag = step.run(dag)
    except TranspilerError as error:
        names = ", ".join(sorted(target.operation_names) if target is not None else basis)
        raise InputError(
            f"Qiskit cannot write the circuit in the gates of {device.name}, which are {names}.",
            "Use a device that has any rotation of one qubit, and an entangling gate such as cx.",
        ) from error
    circuit = dag_to_circuit(dag, copy_operations=False)
    circuit.assign_parameters(
        {placeholder: angle for angle, placeholder in placeholders.items()}, inplace=True
    )
    circuit.global_phase = 0
    circuit.add_register(ClassicalRegister(len(draft.measured), "c"))
    circuit.measure(draft.measured, range(len(draft.measured)))
    return circuit


def size_of(circuit: QuantumCircuit, device: Device) -> CircuitSize:
    """A circuit's figures. Depth counts measurements, as the paper's does; `gates` does not."""
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    depths, pair_depths = [0] * len(index), [0] * len(index)
    uses: dict[tuple[str, tuple[int, ...]], int] = defaultdict(int)
    for step in circuit.data:
        name, wires = step.name, tuple([index[qubit] for qubit in step.qubits])
        if name == "barrier":
            continue
        uses[name, wires] += 1
        if len(wires) == 1:
            depths[wires[0]] += 1
            continue
        for table in (depths, pair_depths):
            reached = 1 + max([table[wire] for wire in wires])
            for wire in wires:
                table[wire] = reached
    errors = {use: _error_rate(device, *use) for use in uses}
    is_calibrated = any(error is not None for error in errors.values())
    return CircuitSize(
        sum(count * loss(errors[use]) for use, count in uses.items()) if is_calibrated else None,
        sum(count for (_, wires), count in uses.items() if len(wires) > 1),
        tuple(wire for wire, depth in enumerate(depths) if depth),
        max(pair_depths),
        max(depths),
        sum(count for (name, _), count in uses.items() if name != "measure"),
    )


def _error_rate(device: Device, name: str, wires: tuple[int, ...]) -> float | None:
    """A gate's calibrated error, or else the device's typical one, or else None."""
    target, rates = device.target, device.error_rates
    properties = target[name].get(wires) if target is not None and name in target else None
    if properties is not None and properties.error is not None:
        return float(properties.error)
    if rates is None:
        return None
    if name == "measure":
        return rates.readout
    if name == "rz":  # a change of frame, not a pulse
        return 0.0
    return rates.one_qubit if len(wires) == 1 else rates.two_qubit
