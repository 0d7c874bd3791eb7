"""Routes a circuit of a few qubits by beam search, preferring swaps that merge with a CX.

SABRE counts every swap alike, but one that follows a CX on the same pair adds one CX, not three.
"""

import functools
import itertools
import operator
from collections.abc import Iterator, Sequence

from qaa_framework.circuits._chip import distances_from, neighbours_of
from qaa_framework.circuits._gates import Edge, Gate
from qaa_framework.circuits._transpile.assembly import DraftCircuit

WireLayout = bytes
"""For each wire, the number of its qubit among the few in use."""
_Swaps = tuple[tuple[Edge, ...], tuple[Edge, ...]]
"""The swaps before a two-qubit gate, and the swaps after it."""
_BeamState = tuple[int, WireLayout, _Swaps, "_BeamState | None"]
"""A state of the search: the CX gates added, the layout, the last swaps, and the state before."""

_UNPLACED = 255


@functools.cache
def _swap_table(a: int, b: int) -> bytes:
    return bytes.maketrans(bytes([a, b]), bytes([b, a]))


def _swapped(places: WireLayout, swaps: Sequence[Edge]) -> WireLayout:
    for a, b in swaps:
        places = places.translate(_swap_table(a, b))
    return places


def beam_route(draft: DraftCircuit, edges: Sequence[Edge], beam: int) -> DraftCircuit | None:
    """Route a circuit on `edges`, gate by gate, keeping the `beam` cheapest layouts at each.

    The result is None if the graph is too small or not connected.
    """
    qubits, width = list(neighbours_of(edges)), max(draft.wires) + 1
    graph = neighbours_of((qubits.index(a), qubits.index(b)) for a, b in edges)
    distances = {qubit: distances_from(qubit, graph) for qubit in graph}
    if width > len(graph) or any(len(row) < len(graph) for row in distances.values()):
        return None

    def extended_layouts(places: WireLayout, wires: Sequence[int]) -> Iterator[WireLayout]:
        """Yield each way to put those of `wires` that have no qubit yet on free qubits."""
        wire = next((wire for wire in wires if places[wire] == _UNPLACED), None)
        if wire is None:
            yield places
            return
        for qubit in graph:
            if qubit not in places:
                yield from extended_layouts(
                    places[:wire] + bytes([qubit]) + places[wire + 1 :], wires
                )

    def swap_sequences(a: int, b: int) -> Iterator[tuple[Edge, ...]]:
        """Yield the sequences of swaps that make two qubits neighbours along a shortest path."""
        path = [a]
        while path[-1] != b:
            path.append(min(graph[path[-1]], key=distances[b].__getitem__))
        hops = list(itertools.pairwise(path))
        for split in range(len(hops)):
            yield (*hops[:split], *hops[:split:-1])

    sequences = {(a, b): list(swap_sequences(a, b)) for a in graph for b in graph if a != b}

    @functools.cache  # an iteration visits the same few states as the one before
    def moves(state: WireLayout, a: int, b: int) -> list[tuple[WireLayout, int, _Swaps]]:
        """Each way to apply a gate on wires a and b, as its layout, added CX and swaps."""
        found: list[tuple[WireLayout, int, _Swaps]] = []
        for places in extended_layouts(state, (a, b)):
            for before in sequences[places[a], places[b]]:
                adjacent = _swapped(places, before)
                for after in ((), ((adjacent[a], adjacent[b]),)):
                    found.append(
                        (_swapped(adjacent, after), 3 * len(before) + len(after), (before, after))
                    )
        return found

    states: list[_BeamState] = [(0, bytes([_UNPLACED] * width), ((), ()), None)]
    for a, b in (gate.wires for gate in draft.gates if len(gate.wires) == 2):
        reached: dict[WireLayout, _BeamState] = {}
        for beam_state in states:
            for end, added, swaps in moves(beam_state[1], a, b):
                if end not in reached or beam_state[0] + added < reached[end][0]:
                    reached[end] = beam_state[0] + added, end, swaps, beam_state
        states = sorted(reached.values(), key=operator.itemgetter(0))[:beam]
    return _reconstruct(
        draft, next(extended_layouts(states[0][1], range(width))), states[0], qubits
    )


def _reconstruct(
    draft: DraftCircuit, end: WireLayout, beam_state: _BeamState, qubits: Sequence[int]
) -> DraftCircuit:
    """Write out the routed circuit by following the search's states back from the last."""
    gates, places = [], end
    for gate in reversed(draft.gates):
        if len(gate.wires) == 1:
            gates.append(Gate(gate.name, (qubits[places[gate.wires[0]]],), gate.angle))
            continue
        _, _, (before, after), earlier = beam_state
        gates += [Gate("swap", (qubits[a], qubits[b])) for a, b in after]
        places = _swapped(places, after)
        gates.append(Gate(gate.name, tuple([qubits[places[w]] for w in gate.wires]), gate.angle))
        gates += [Gate("swap", (qubits[a], qubits[b])) for a, b in reversed(before)]
        places, beam_state = _swapped(places, before[::-1]), earlier or beam_state
    return DraftCircuit(
        gates[::-1], tuple(qubits[end[wire]] for wire in draft.measured), draft.masks
    )
