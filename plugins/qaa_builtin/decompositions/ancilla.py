"""The `ancilla` decomposition: a multi-controlled phase gate of linear size, with clean ancillas.

It computes the OR of the inputs into a few wires, applies a parity network to those, and
uncomputes. Each OR is a Toffoli gate up to relative phases, which takes three CX. The phases
cancel, because the ORs are undone exactly and the network in the middle restores the wires that it
touched.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit import QuantumCircuit

from qaa_builtin.decompositions.catalogue import ANCILLA_SAFE_NETWORKS, RESTORING_LINE
from qaa_builtin.decompositions.networks import ParityNetwork
from qaa_builtin.decompositions.parity import Parity
from qaa_framework.circuits import Angle, Decomposition, PhaseRequest, Variant

_TRIANGLE = ParityNetwork("12 02 12 02 01 01")
_TRIANGLE_WITH_ZZ = ParityNetwork("12 02 12 02 0z1")
# An ancilla saves gates from four qubits up: 12 CX against the Gray code's 14.
_MIN_QUBITS = 4
# From this size the routed chain is offered even where another circuit needs no swaps. It is a
# judgement: offering it costs a routing search.
_MIN_QUBITS_TO_ROUTE = 6


class OrGate(NamedTuple):
    """Write the OR of one or two `inputs` on an `output` wire that holds 0."""

    inputs: tuple[int, ...]
    output: int


@dataclass(frozen=True)
class AncillaCircuit:
    """OR gates, a parity network on `phase_wires`, and the ORs undone. Ancillas follow the data."""

    label: str
    qubits: int
    ancillas: int
    or_gates: Sequence[OrGate]
    phase_wires: Sequence[int]
    network: ParityNetwork

    @property
    def edges(self) -> list[tuple[int, int]]:
        reduction = [(wire, output) for inputs, output in self.or_gates for wire in inputs]
        return reduction + [
            (self.phase_wires[a], self.phase_wires[b]) for a, b in self.network.edges
        ]

    def circuit(self, theta: Angle) -> QuantumCircuit:
        reduction = QuantumCircuit(self.qubits + self.ancillas)
        for inputs, output in self.or_gates:
            if len(inputs) == 1:
                reduction.cx(inputs[0], output)
            else:
                _append_or(reduction, inputs[0], inputs[1], output)
        with_phase = reduction.compose(self.network.circuit(theta), self.phase_wires)
        return with_phase.compose(reduction.inverse())

    def variant(self) -> Variant:
        masks = [1 << wire for wire in range(self.qubits + self.ancillas)]
        for wire, mask in zip(self.phase_wires, self.network.masks, strict=True):
            masks[wire] = sum(1 << each for i, each in enumerate(self.phase_wires) if mask >> i & 1)
        gates = len(self.network.steps) + sum(4 * len(inputs) - 2 for inputs, _ in self.or_gates)
        return Variant(
            self.label,
            self.circuit,
            gates,
            ancillas=self.ancillas,
            masks=tuple(masks[: self.qubits]),
        )


def _append_or(circuit: QuantumCircuit, first: int, second: int, output: int) -> None:
    """Margolus's gate, with its angles set to flip `output` unless both inputs are 0."""
    eighth = math.pi / 4
    circuit.ry(eighth, output)
    circuit.cx(second, output)
    circuit.ry(-eighth, output)
    circuit.cx(first, output)
    circuit.ry(-eighth, output)
    circuit.cx(second, output)
    circuit.ry(eighth, output)


@dataclass(frozen=True)
class Ancilla(Decomposition):
    """Offers the circuits with ancillas that suit the device, or parity networks if small."""

    open_networks: bool = True
    max_ancillas: int | None = None

    def variants(self, request: PhaseRequest) -> Iterable[Variant]:
        if request.qubits < _MIN_QUBITS:
            networks = Parity(self.open_networks).variants(request)
            return [replace(each, label="too small to need an ancilla") for each in networks]
        if self.max_ancillas is not None and request.allows(self.max_ancillas):
            request = replace(request, spare_qubits=self.max_ancillas)
        variants = (circuit.variant() for circuit in _circuits_for(request))
        return [each for each in variants if self.open_networks or not each.is_open]


def _circuits_for(request: PhaseRequest) -> list[AncillaCircuit]:
    """The shortest family that fits with no swaps, and the chain for the compiler to route."""
    if not request.allows(1):
        return []
    chain = _conditionally_clean_chain(request)
    if request.fits(chain.edges):
        return [chain]
    routed = replace(chain, label="one ancilla, routed with swaps")
    for family in (_heavy_hex_spine(request), _ancilla_at_fork(request)):
        if family and request.allows(family[0].ancillas) and request.fits(family[0].edges):
            # A long spine holds the data far apart, which a quadratic oracle pays for.
            return [*family, routed] if request.qubits >= _MIN_QUBITS_TO_ROUTE else family
    return [routed]


def _conditionally_clean_chain(request: PhaseRequest) -> AncillaCircuit:
    """6N - 12 CX with one ancilla, by Khattar and Gidney's conditionally clean qubits.

    A flag is the OR of a pair. The phase is applied only if every flag is 0, and where one is 0
    its pair is 00, so the pair's wires can serve as clean ancillas for whatever comes after.
    """
    qubits = request.qubits
    or_gates, flags, unread = [OrGate((0, 1), qubits)], [qubits], list(range(2, qubits))
    while len(flags) + len(unread) > 3 and len(unread) > 1:
        first, second, *unread = unread
        flags.append(first - 1)
        or_gates.append(OrGate((first, second), first - 1))
    flags += unread
    while len(flags) > 3:
        second, first = flags.pop(), flags.pop()
        flags.append(2 * len(flags) - 2)  # the free wire of the pair behind the previous flag
        or_gates.append(OrGate((first, second), flags[-1]))
    network = _TRIANGLE_WITH_ZZ if request.arbitrary_zz else _TRIANGLE
    return AncillaCircuit("one ancilla", qubits, 1, or_gates, flags, network)


def _heavy_hex_spine(request: PhaseRequest) -> list[AncillaCircuit]:
    """8N - 20 CX on heavy-hex, with 2N - 8 ancillas.

    Flags sit on a path of degree-3 sites, each with a data qubit on its side. They are passed
    inward from both ends, by way of the sites between, until they flank the last data qubit.
    """
    qubits = request.qubits
    if qubits < 5:
        return []
    middle, free = qubits // 2, qubits
    or_gates, ends = [], []
    for first, second, *rest in (range(middle), range(qubits - 1, middle, -1)):
        or_gates.append(OrGate((first, second), free))
        for wire in rest:
            or_gates += [OrGate((free,), free + 1), OrGate((wire, free + 1), free + 2)]
            free += 2
        ends.append(free)
        free += 1
    phase_wires = (ends[0], middle, ends[1])
    return [
        AncillaCircuit(
            "spine", qubits, free - qubits, or_gates, phase_wires, ParityNetwork(RESTORING_LINE)
        )
    ]


def _ancilla_at_fork(request: PhaseRequest) -> list[AncillaCircuit]:
    """One ancilla on a degree-3 site, with two data qubits beside it and the rest in a tail."""
    qubits = request.qubits
    or_gates, phase_wires = [OrGate((0, 1), qubits)], (qubits, *range(2, qubits))
    return [
        AncillaCircuit("one ancilla at a fork", qubits, 1, or_gates, phase_wires, network)
        for network in map(ParityNetwork, ANCILLA_SAFE_NETWORKS.get(qubits - 1, ()))
        if request.arbitrary_zz or not network.has_zz
    ]
