"""The `gray` decomposition: the paper's Gray-code circuit for the phase gate, with 2^N - 2 CX."""

import math
from functools import partial

from qiskit import QuantumCircuit

from qaa_framework.circuits import Angle, Decomposition, PhaseRequest, Variant


class Gray(Decomposition):
    def variants(self, request: PhaseRequest) -> list[Variant]:
        return [Variant("", partial(_circuit, request.qubits), 2**request.qubits - 2)]


def _circuit(qubits: int, theta: Angle) -> QuantumCircuit:
    """The circuit as the paper draws it, between two layers of X.

    Each parity of an odd number of inputs gets the phase theta / 2^(N-1), and each other parity its
    opposite.
    """
    circuit, angle = QuantumCircuit(qubits), theta * math.ldexp(1, 1 - qubits)
    circuit.x(range(qubits))
    circuit.p(angle, 0)
    for target in range(1, qubits):
        for step in range(2**target):
            circuit.cx(target - (step & -step).bit_length() if step else 0, target)
            circuit.p(angle if step % 2 else -angle, target)
    circuit.x(range(qubits))
    return circuit
