"""A closer search for swaps on a few qubits.

SABRE counts every swap alike, but one that follows a CX on the same pair adds one CX, not three.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qaa_framework.circuits._assembly import Draft
from qaa_framework.circuits._chip import distances_from, neighbours_of
from qaa_framework.circuits._gates import Edge, Gate

Places = tuple[int, ...]

_UNPLACED = -1


class _Trail(NamedTuple):
    """The swaps before and after one two-qubit gate, and the way that led there."""

    cost: int
    before: tuple[Edge, ...] = ()
    after: tuple[Edge, ...] = ()
    earlier: "_Trail | None" = None


def _swapped(places: Places, swaps: Sequence[Edge]) -> Places:
    for a, b in swaps:
        places = tuple([b if place == a else a if place == b else place for place in places])
    return places


def rerouted(draft: Draft, edges: Sequence[Edge], beam: int) -> Draft | None:
    """Beam search on a connected graph, in the order of the gates; None if it is too small."""
    graph, width = neighbours_of(edges), max(draft.wires) + 1
    apart = {qubit: distances_from(qubit, graph) for qubit in graph}
    if width > len(graph) or any(len(row) < len(graph) for row in apart.values()):
        return None

    def placings(places: Places, wires: Sequence[int]) -> Iterator[Places]:
        """A wire is given its place when it is first needed."""
        wire = next((wire for wire in wires if places[wire] == _UNPLACED), None)
        if wire is None:
            yield places
            return
        for qubit in graph:
            if qubit not in places:
                yield from placings((*places[:wire], qubit, *places[wire + 1 :]), wires)

    def meetings(a: int, b: int) -> Iterator[tuple[Edge, ...]]:
        """The ways for two qubits to meet along a shortest path."""
        path = [a]
        while path[-1] != b:
            path.append(min(graph[path[-1]], key=apart[b].__getitem__))
        hops = list(itertools.pairwise(path))
        for split in range(len(hops)):
            yield (*hops[:split], *hops[:split:-1])

    ways = {(a, b): list(meetings(a, b)) for a in graph for b in graph if a != b}
    states = {(_UNPLACED,) * width: _Trail(0)}
    for a, b in (gate.wires for gate in draft.gates if len(gate.wires) == 2):
        reached: dict[Places, _Trail] = {}
        for state, trail in states.items():
            for places in placings(state, (a, b)):
                for before in ways[places[a], places[b]]:
                    met = _swapped(places, before)
                    for after in ((), ((met[a], met[b]),)):
                        cost, end = trail.cost + 3 * len(before) + len(after), _swapped(met, after)
                        if end not in reached or cost < reached[end].cost:
                            reached[end] = _Trail(cost, before, after, trail)
        states = dict(sorted(reached.items(), key=lambda item: item[1].cost)[:beam])
    end, last = next(iter(states.items()))
    return _replayed(draft, next(placings(end, range(width))), last)


def _replayed(draft: Draft, end: Places, trail: _Trail) -> Draft:
    """Write the circuit backwards, from where its wires end."""
    gates, places = [], end
    for gate in reversed(draft.gates):
        step = trail if len(gate.wires) == 2 else _Trail(0)
        gates += [Gate("swap", swap) for swap in step.after]
        places = _swapped(places, step.after)
        gates.append(gate._replace(wires=tuple(places[wire] for wire in gate.wires)))
        gates += [Gate("swap", swap) for swap in reversed(step.before)]
        places = _swapped(places, step.before[::-1])
        trail = step.earlier or trail
    return Draft(gates[::-1], tuple(end[wire] for wire in draft.measured), draft.masks)
