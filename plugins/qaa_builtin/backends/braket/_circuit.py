"""Converts a Qiskit circuit to an Amazon Braket circuit."""

from braket.circuits import Circuit
from qiskit import QuantumCircuit

_GATES = {"rx": "rx", "ry": "ry", "rz": "rz", "cx": "cnot"}


def to_braket(circuit: QuantumCircuit) -> Circuit:
    """A bound circuit of rx, ry, rz and cx, on the same qubits, all of which Braket measures."""
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    converted, idle = Circuit(), set(index.values())
    for step in circuit.data:
        if step.name in ("measure", "barrier"):
            continue
        qubits = [index[qubit] for qubit in step.qubits]
        getattr(converted, _GATES[step.name])(*qubits, *map(float, step.params))
        idle.difference_update(qubits)
    for qubit in sorted(idle):  # Braket would drop it, and shift the bits of the others
        converted.rz(qubit, 0.0)
    return converted
