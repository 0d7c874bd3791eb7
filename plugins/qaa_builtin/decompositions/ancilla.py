"""Linear size for any theta: gather "is any bit 1?" into few wires, turn those, and undo it.

Each OR is a Toffoli gate up to relative phases, which takes three CX. The phases cancel, because
the gathering is undone exactly and the network in the middle restores the wires that it touched.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit import QuantumCircuit

from qaa_builtin.decompositions.catalogue import ANCHORED, RESTORING_LINE
from qaa_builtin.decompositions.networks import Network
from qaa_builtin.decompositions.parity import Parity
from qaa_framework.circuits import Angle, Decomposition, PhaseRequest, Variant

_TRIANGLE = Network("12 02 12 02 01 01")
_TRIANGLE_WITH_ZZ = Network("12 02 12 02 0z1")
_FEWEST_QUBITS = 4
_FEWEST_TO_ROUTE = 6


class Gather(NamedTuple):
    """Write the OR of one or two `inputs` on an `output` wire that holds 0."""

    inputs: tuple[int, ...]
    output: int


@dataclass(frozen=True)
class Layout:
    """The gathering steps, then a network on the `live` wires. Ancillas follow the data."""

    label: str
    qubits: int
    ancillas: int
    gathers: Sequence[Gather]
    live: Sequence[int]
    network: Network

    @property
    def edges(self) -> list[tuple[int, int]]:
        gathering = [(wire, output) for inputs, output in self.gathers for wire in inputs]
        return gathering + [(self.live[a], self.live[b]) for a, b in self.network.edges]

    def circuit(self, theta: Angle) -> QuantumCircuit:
        gathering = QuantumCircuit(self.qubits + self.ancillas)
        for inputs, output in self.gathers:
            if len(inputs) == 1:
                gathering.cx(inputs[0], output)
            else:
                _append_or(gathering, inputs[0], inputs[1], output)
        turned = gathering.compose(self.network.circuit(theta), self.live)
        return turned.compose(gathering.inverse())

    def variant(self) -> Variant:
        masks = [1 << wire for wire in range(self.qubits + self.ancillas)]
        for wire, mask in zip(self.live, self.network.masks, strict=True):
            masks[wire] = sum(1 << each for i, each in enumerate(self.live) if mask >> i & 1)
        gates = len(self.network.steps) + sum(4 * len(inputs) - 2 for inputs, _ in self.gathers)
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
    open_networks: bool = True
    max_ancillas: int | None = None

    def variants(self, request: PhaseRequest) -> Iterable[Variant]:
        if request.qubits < _FEWEST_QUBITS:
            networks = Parity(self.open_networks).variants(request)
            return [replace(each, label="too small to need an ancilla") for each in networks]
        if self.max_ancillas is not None and request.allows(self.max_ancillas):
            request = replace(request, spare_qubits=self.max_ancillas)
        variants = (layout.variant() for layout in _layouts(request))
        return [each for each in variants if self.open_networks or not each.is_open]


def _layouts(request: PhaseRequest) -> list[Layout]:
    """The shortest family that fits with no swaps, and the chain for the compiler to route."""
    if not request.allows(1):
        return []
    chain = _chain(request)
    if request.fits(chain.edges):
        return [chain]
    routed = replace(chain, label="one ancilla, routed with swaps")
    for family in (_spine(request), _one_fork(request)):
        if family and request.allows(family[0].ancillas) and request.fits(family[0].edges):
            # A long spine holds the data far apart, which a quadratic oracle pays for.
            return [*family, routed] if request.qubits >= _FEWEST_TO_ROUTE else family
    return [routed]


def _chain(request: PhaseRequest) -> Layout:
    """6N - 12 CX with one ancilla, by Khattar and Gidney's conditionally clean qubits.

    A flag is the OR of a pair. The phase is applied only if every flag is 0, and where one is 0
    its pair is 00, so the pair's wires can serve as clean ancillas for whatever comes after.
    """
    qubits = request.qubits
    gathers, flags, unread = [Gather((0, 1), qubits)], [qubits], list(range(2, qubits))
    while len(flags) + len(unread) > 3 and len(unread) > 1:
        first, second, *unread = unread
        flags.append(first - 1)
        gathers.append(Gather((first, second), first - 1))
    flags += unread
    while len(flags) > 3:
        second, first = flags.pop(), flags.pop()
        flags.append(2 * len(flags) - 2)  # the free wire of the pair behind the previous flag
        gathers.append(Gather((first, second), flags[-1]))
    network = _TRIANGLE_WITH_ZZ if request.arbitrary_zz else _TRIANGLE
    return Layout("one ancilla", qubits, 1, gathers, flags, network)


def _spine(request: PhaseRequest) -> list[Layout]:
    """8N - 20 CX on heavy-hex, with 2N - 8 ancillas.

    Flags sit on a path of degree-3 sites, each with a data qubit on its side. They are passed
    inward from both ends, by way of the sites between, until they flank the last data qubit.
    """
    qubits = request.qubits
    if qubits < 5:
        return []
    middle, free = qubits // 2, qubits
    gathers, ends = [], []
    for first, second, *rest in (range(middle), range(qubits - 1, middle, -1)):
        gathers.append(Gather((first, second), free))
        for wire in rest:
            gathers += [Gather((free,), free + 1), Gather((wire, free + 1), free + 2)]
            free += 2
        ends.append(free)
        free += 1
    live = (ends[0], middle, ends[1])
    return [Layout("spine", qubits, free - qubits, gathers, live, Network(RESTORING_LINE))]


def _one_fork(request: PhaseRequest) -> list[Layout]:
    """One ancilla on a degree-3 site, with two data qubits beside it and the rest in a tail."""
    qubits = request.qubits
    gathers, live = [Gather((0, 1), qubits)], (qubits, *range(2, qubits))
    return [
        Layout("one ancilla at a fork", qubits, 1, gathers, live, network)
        for network in map(Network, ANCHORED.get(qubits - 1, ()))
        if request.arbitrary_zz or not network.has_zz
    ]
