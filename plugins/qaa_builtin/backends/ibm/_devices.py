"""IBM's processors and their fakes."""

import difflib

from qiskit import QuantumCircuit
from qiskit.transpiler import Target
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
    papers = ("fake_brisbane", "fake_fez", "fake_kyiv", "fake_torino")
    known = {*CURRENT, *papers, *difflib.get_close_matches(name.lower(), FAKES, n=1)}
    error = unknown_name("device of the backend 'ibm':", name, known)
    return InputError(error.cause, f"{error.remedy} Any other fake of Qiskit Runtime works too.")


def check_on_target(circuit: QuantumCircuit, target: Target, name: str, *, working: bool) -> None:
    """The Sampler submits anything, so see that each gate exists and, if asked, is `working`."""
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
