"""A coupling graph with its calibration, and the search for the best place on it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from qaa_framework.circuits._gates import Edge

if TYPE_CHECKING:
    from qiskit.transpiler import Target

Neighbours = dict[int, list[int]]

_BROKEN = 0.5  # IBM reports an error of 1 for a coupler that is out of service
_STEPS_PER_WIRE = 4_000
_MOST_STEPS = 100_000
_DEEPEST_SEARCH = 500


def loss(error: float | None) -> float:
    """An error rate in a form that adds up: the chance of no error is exp(-loss)."""
    return -math.log1p(-min(error or 0.0, 1 - 1e-12))


def neighbours_of(edges: Iterable[Edge]) -> Neighbours:
    found = defaultdict(set)
    for first, second in edges:
        found[first].add(second)
        found[second].add(first)
    return {node: sorted(found[node]) for node in sorted(found)}


def distances_from(start: int, neighbours: Neighbours) -> dict[int, int]:
    """The number of edges to each node that can be reached."""
    found, queue = {start: 0}, [start]
    for node in queue:
        for other in neighbours.get(node, ()):
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def _components(nodes: Iterable[int], neighbours: Neighbours) -> list[list[int]]:
    """Connected sets of nodes, largest first."""
    parts: list[list[int]] = []
    seen: set[int] = set()
    for node in nodes:
        if node not in seen:
            parts.append(sorted(distances_from(node, neighbours)))
            seen.update(parts[-1])
    return sorted(parts, key=len, reverse=True)


class Chip:
    """Physical qubits, with the loss of each coupler, one-qubit gate and readout."""

    def __init__(
        self,
        couplers: Mapping[Edge, float],
        gates: Mapping[int, float] | None = None,
        readouts: Mapping[int, float] | None = None,
    ) -> None:
        self.edges = tuple(sorted(couplers))
        self.neighbours = neighbours_of(couplers)
        self._couplers = {**{(b, a): value for (a, b), value in couplers.items()}, **couplers}
        self._gates, self._readouts = gates or {}, readouts or {}

    def least_loss(self, two_qubit_gates: float, measurements: int) -> float:
        """A loss that no placement can beat."""
        readouts = sorted(self._readouts.values())[:measurements]
        return two_qubit_gates * min(self._couplers.values()) + sum(readouts)

    @classmethod
    def from_target(cls, target: Target) -> Chip | None:
        """The largest connected part that is in service; None if there is no coupling graph."""
        couplers: dict[Edge, float] = {}
        gates: dict[int, float] = defaultdict(float)
        readouts = {}
        for name in sorted(set(target.operation_names) - {"reset", "delay"}):
            for qubits, properties in target[name].items():
                value = loss(properties and properties.error)
                if name == "measure" and qubits:
                    readouts[qubits[0]] = value
                elif qubits is None or name.startswith(("measure", "reset")):
                    continue
                elif len(qubits) == 1:
                    gates[qubits[0]] = max(gates[qubits[0]], value)
                elif len(qubits) == 2:
                    edge = (min(qubits), max(qubits))
                    couplers[edge] = min(couplers.get(edge, math.inf), value)
        working = [
            edge
            for edge, value in couplers.items()
            if max(value, gates[edge[0]], gates[edge[1]]) < loss(_BROKEN)
        ] or list(couplers)
        if not working:
            return None
        graph = neighbours_of(working)
        part = set(_components(graph, graph)[0])
        return cls({edge: couplers[edge] for edge in working if edge[0] in part}, gates, readouts)

    def fits(self, edges: Iterable[Edge]) -> bool:
        return self.best_place(list(edges), ()) is not None

    def best_place(self, edges: Sequence[Edge], measured: Sequence[int]) -> dict[int, int] | None:
        """A qubit for each wire, with every edge on a coupler, at the least loss found.

        `edges` has an entry for each two-qubit gate. The search is bounded by a count of steps,
        not by time, so that it is repeatable.
        """
        graph, uses = neighbours_of(edges), Counter(edges)
        if len({frozenset(edge) for edge in uses}) > len(self.edges):
            return None
        places: dict[int, int] = {}
        for part in _components([*graph, *measured], graph):
            if len(part) > _DEEPEST_SEARCH:
                return None
            found = self._search(_search_order(part, graph), graph, uses, measured, places)
            if found is None:
                return None
            places.update(found)
        return places

    def _search(
        self,
        order: list[int],
        graph: Neighbours,
        uses: Counter[Edge],
        measured: Sequence[int],
        taken: Mapping[int, int],
    ) -> dict[int, int] | None:
        """Branch and bound over the places of one connected set of wires."""
        links = [
            [(w, uses[wire, w] + uses[w, wire]) for w in graph.get(wire, ()) if w in order[:depth]]
            for depth, wire in enumerate(order)
        ]
        own = [self._own_losses(wire, graph, uses, wire in measured) for wire in order]
        if not all(own):
            return None
        least, floors = min(self._couplers.values()), [0.0]
        for losses, joined in zip(reversed(own), reversed(links), strict=True):
            floors.insert(0, floors[0] + min(losses.values()) + least * sum(n for _, n in joined))
        places: dict[int, int] = {}
        used = set(taken.values())
        best, best_total, steps = None, math.inf, 0

        def extend(depth: int, qubit: int, total: float) -> None:
            nonlocal best, best_total, steps
            if steps <= 0 or total + floors[depth + 1] >= best_total:
                return
            steps -= 1
            places[order[depth]] = qubit
            if depth + 1 == len(order):
                best, best_total = dict(places), total
                return
            used.add(qubit)
            joined, losses = links[depth + 1], own[depth + 1]
            choices = [
                (
                    losses[there]
                    + sum(n * self._couplers.get((places[w], there), math.inf) for w, n in joined),
                    there,
                )
                for there in self.neighbours[places[joined[0][0]]]
                if there in losses and there not in used
            ]
            for added, there in sorted(choices):
                extend(depth + 1, there, total + added)
            used.remove(qubit)

        budget = min(_STEPS_PER_WIRE * len(order), _MOST_STEPS)
        for root in sorted(own[0].keys() - used, key=lambda qubit: (own[0][qubit], qubit)):
            steps = max(budget // len(own[0]), 2 * len(order))
            extend(0, root, own[0][root])
        return best

    def _own_losses(
        self, wire: int, graph: Neighbours, uses: Counter[Edge], is_measured: bool
    ) -> dict[int, float]:
        """The loss, apart from couplers, on each qubit that has neighbours enough for the wire."""
        others = graph.get(wire, ())
        pulses = 2 + sum(uses[wire, other] + uses[other, wire] for other in others)
        return {
            qubit: pulses * self._gates.get(qubit, 0) + is_measured * self._readouts.get(qubit, 0)
            for qubit, around in self.neighbours.items()
            if len(around) >= len(others)
        }


def _search_order(part: list[int], graph: Neighbours) -> list[int]:
    """Depth first from a far end, leaves first, so that a dead end shows itself early."""
    reach = distances_from(part[0], graph)
    order: list[int] = []
    stack = [max(part, key=reach.__getitem__)]
    while stack:
        if (wire := stack.pop()) not in order:
            order.append(wire)
            stack += sorted(graph.get(wire, ()), key=lambda other: -len(graph[other]))
    return order
