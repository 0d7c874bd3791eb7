"""The `mcphase` decomposition: Qiskit's own multi-controlled phase gate."""

from functools import partial

from qiskit import QuantumCircuit

from qaa_framework.circuits import Angle, Decomposition, PhaseRequest, Variant

# The CX gates that Qiskit 2.6.3 uses, by number of qubits. Larger gates follow a formula.
_SMALL_COUNTS = {1: 0, 2: 2, 3: 6, 4: 20, 5: 44}


class MCPhase(Decomposition):
    def variants(self, request: PhaseRequest) -> list[Variant]:
        controls = request.qubits - 1
        gates = _SMALL_COUNTS.get(request.qubits, 4 * controls**2 - 4 * controls + 2)
        if request.arbitrary_zz and request.qubits not in _SMALL_COUNTS:
            gates //= 2  # these sizes are made of controlled rotations, each one ZZ
        return [Variant("", partial(_circuit, request.qubits), gates)]


def _circuit(qubits: int, theta: Angle) -> QuantumCircuit:
    circuit = QuantumCircuit(qubits)
    circuit.x(range(qubits))
    if qubits == 1:
        circuit.p(theta, 0)
    else:
        circuit.mcp(theta, list(range(qubits - 1)), qubits - 1)
    circuit.x(range(qubits))
    return circuit
