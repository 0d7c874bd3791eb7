"""The paper's Gray code: 2^N - 2 CX."""

import math
from functools import partial

from qiskit import QuantumCircuit

from qaa_framework.circuits import Angle, Decomposition, PhaseRequest, Variant


class Gray(Decomposition):
    def variants(self, request: PhaseRequest) -> list[Variant]:
        return [Variant("", partial(_circuit, request.qubits), 2**request.qubits - 2)]


def _circuit(qubits: int, theta: Angle) -> QuantumCircuit:
    """As the paper draws it, between two layers of X: V on parities of odd weight, else V^-1."""
    circuit, angle = QuantumCircuit(qubits), theta * math.ldexp(1, 1 - qubits)
    circuit.x(range(qubits))
    circuit.p(angle, 0)
    for target in range(1, qubits):
        for step in range(2**target):
            circuit.cx(target - (step & -step).bit_length() if step else 0, target)
            circuit.p(angle if step % 2 else -angle, target)
    circuit.x(range(qubits))
    return circuit
