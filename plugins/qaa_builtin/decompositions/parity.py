"""The `parity` decomposition: the phase gate as a CNOT network that fits the coupling graph."""

import itertools
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qaa_builtin.decompositions.catalogue import NETWORKS_BY_SHAPE
from qaa_builtin.decompositions.networks import ParityNetwork, gray_steps, network_circuit
from qaa_framework.circuits import Angle, Decomposition, PhaseRequest, Variant


@dataclass(frozen=True)
class Parity(Decomposition):
    open_networks: bool = True

    def variants(self, request: PhaseRequest) -> list[Variant]:
        return [each for each in _variants(request) if self.open_networks or not each.is_open]


def _variants(request: PhaseRequest) -> list[Variant]:
    if request.fits(itertools.combinations(range(request.qubits), 2)):
        return _gray_variants(request, "all-to-all")
    for shape, texts in NETWORKS_BY_SHAPE.get(request.qubits, {}).items():
        networks = [n for n in map(ParityNetwork, texts) if request.arbitrary_zz or not n.has_zz]
        if request.fits(networks[0].edges):
            return [network.variant(f"fitted to a {shape} of qubits") for network in networks]
    return _gray_variants(request, "routed with swaps")


def _gray_variants(request: PhaseRequest, label: str) -> list[Variant]:
    """Two Gray-code networks: one restores its wires, and the shorter one leaves them mixed."""
    qubits, zz = request.qubits, request.arbitrary_zz and request.qubits > 1

    def closed(theta: Angle) -> QuantumCircuit:
        return network_circuit(qubits, gray_steps(qubits, zz=zz), theta)

    def opened(theta: Angle) -> QuantumCircuit:
        return network_circuit(qubits, gray_steps(qubits, is_open=True), theta)

    return [
        Variant(label, closed, 2**qubits - 2 - zz),
        Variant(
            label, opened, 2**qubits - qubits - 1, masks=tuple(1 << w | 1 for w in range(qubits))
        ),
    ]
