"""The paper's Gray code: 2^N - 2 CX."""

from typing import Any

from qiskit import QuantumCircuit

from qaa_framework.circuits import Decomposition


class Gray(Decomposition):
    def phase(self, qubits: int, theta: Any) -> QuantumCircuit:
        circuit, angle = QuantumCircuit(qubits), theta / 2 ** (qubits - 1)
        circuit.p(angle, 0)
        for target in range(1, qubits):
            for step in range(2**target):
                circuit.cx(target - (step & -step).bit_length() if step else 0, target)
                circuit.p(angle if step % 2 else -angle, target)
        return circuit
