"""A device's coupling graph and error rates, and a branch-and-bound search for the best layout."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from qaa_framework.circuits._gates import Edge

if TYPE_CHECKING:
    from qiskit.transpiler import Target

Adjacency = dict[int, list[int]]

# IBM reports an error of 1 for a coupler that is out of service. Half of that is a judgement.
_OUT_OF_SERVICE_ERROR = 0.5
# The layout search's budget for each wire, and in all. More steps may find better qubits, but take
# longer. Both are judgements.
_STEPS_PER_WIRE = 4_000
_MAX_STEPS = 100_000
# The search recurses once for each wire, and Python's default limit is 1,000 calls.
_MAX_SEARCH_DEPTH = 500


def loss(error: float | None) -> float:
    """The loss of an operation, which is -log(1 - error).

    Losses add up along a circuit, and the chance of a shot with no error is exp(-total).
    """
    return -math.log1p(-min(error or 0.0, 1 - 1e-12))


def neighbours_of(edges: Iterable[Edge]) -> Adjacency:
    """The adjacency lists of an undirected graph, in ascending order."""
    found = defaultdict(set)
    for first, second in edges:
        found[first].add(second)
        found[second].add(first)
    return {node: sorted(found[node]) for node in sorted(found)}


def distances_from(start: int, neighbours: Adjacency) -> dict[int, int]:
    """The number of edges to each node that can be reached, by breadth-first search."""
    found, queue = {start: 0}, [start]
    for node in queue:
        for other in neighbours.get(node, ()):
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def _components(nodes: Iterable[int], neighbours: Adjacency) -> list[list[int]]:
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chip) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.edges)

    def gate_loss(self, edge: Edge) -> float:
        """The loss of a two-qubit gate, with the one-qubit gate that each of its qubits needs."""
        return self._couplers[edge] + sum(self._gates.get(qubit, 0.0) for qubit in edge)

    def readout_loss(self, qubit: int) -> float:
        return self._readouts.get(qubit, 0.0)

    def least_loss(self, two_qubit_gates: float, measurements: int) -> float:
        """A lower bound on the loss of so many gates and measurements, wherever they are placed."""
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
            if max(value, gates[edge[0]], gates[edge[1]]) < loss(_OUT_OF_SERVICE_ERROR)
        ] or list(couplers)
        if not working:
            return None
        graph = neighbours_of(working)
        part = set(_components(graph, graph)[0])
        return cls({edge: couplers[edge] for edge in working if edge[0] in part}, gates, readouts)

    def part(self, qubits: Iterable[int]) -> Chip:
        """The chip with only these qubits, which must be connected."""
        kept = set(qubits)
        couplers = {edge: self._couplers[edge] for edge in self.edges if kept.issuperset(edge)}
        return Chip(couplers, self._gates, self._readouts)

    def fits(self, edges: Iterable[Edge]) -> bool:
        """Whether a layout was found that puts every edge on a coupler."""
        return self.best_layout(list(edges), ()) is not None

    def best_layout(self, edges: Sequence[Edge], measured: Sequence[int]) -> dict[int, int] | None:
        """A qubit for each wire, with every edge on a coupler, at the least loss found.

        `edges` has an entry for each two-qubit gate. The search is bounded by a count of steps,
        not by time, so that it is repeatable.
        """
        graph, uses = neighbours_of(edges), Counter(edges)
        if len({frozenset(edge) for edge in uses}) > len(self.edges):
            return None
        places: dict[int, int] = {}
        for part in _components([*graph, *measured], graph):
            if len(part) > _MAX_SEARCH_DEPTH:
                return None
            found = self._search(_search_order(part, graph), graph, uses, measured, places)
            if found is None:
                return None
            places.update(found)
        return places

    def _search(
        self,
        order: list[int],
        graph: Adjacency,
        uses: Counter[Edge],
        measured: Sequence[int],
        taken: Mapping[int, int],
    ) -> dict[int, int] | None:
        """Branch and bound over the places of one connected set of wires."""
        earlier_neighbours = [
            [(w, uses[wire, w] + uses[w, wire]) for w in graph.get(wire, ()) if w in order[:depth]]
            for depth, wire in enumerate(order)
        ]
        qubit_losses = [self._qubit_losses(wire, graph, uses, wire in measured) for wire in order]
        if not all(qubit_losses):
            return None
        # floors[d] is a lower bound on the loss of placing the wires from depth d onwards.
        least, floors = min(self._couplers.values()), [0.0]
        for losses, joined in zip(
            reversed(qubit_losses), reversed(earlier_neighbours), strict=True
        ):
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
            joined, losses = earlier_neighbours[depth + 1], qubit_losses[depth + 1]
            choices = [
                (
                    losses[site]
                    + sum(n * self._couplers.get((places[w], site), math.inf) for w, n in joined),
                    site,
                )
                for site in self.neighbours[places[joined[0][0]]]
                if site in losses and site not in used
            ]
            for added, site in sorted(choices):
                extend(depth + 1, site, total + added)
            used.remove(qubit)

        budget = min(_STEPS_PER_WIRE * len(order), _MAX_STEPS)
        for root in sorted(
            qubit_losses[0].keys() - used, key=lambda qubit: (qubit_losses[0][qubit], qubit)
        ):
            steps = max(budget // len(qubit_losses[0]), 2 * len(order))
            extend(0, root, qubit_losses[0][root])
        return best

    def _qubit_losses(
        self, wire: int, graph: Adjacency, uses: Counter[Edge], is_measured: bool
    ) -> dict[int, float]:
        """The loss, apart from couplers, on each qubit that has neighbours enough for the wire."""
        others = graph.get(wire, ())
        pulses = 2 + sum(uses[wire, other] + uses[other, wire] for other in others)
        return {
            qubit: pulses * self._gates.get(qubit, 0) + is_measured * self._readouts.get(qubit, 0)
            for qubit, adjacent in self.neighbours.items()
            if len(adjacent) >= len(others)
        }


def _search_order(part: list[int], graph: Adjacency) -> list[int]:
    """Depth first from a far end, leaves first, so that a dead end shows itself early."""
    reach = distances_from(part[0], graph)
    order: list[int] = []
    stack = [max(part, key=reach.__getitem__)]
    while stack:
        if (wire := stack.pop()) not in order:
            order.append(wire)
            stack += sorted(graph.get(wire, ()), key=lambda other: -len(graph[other]))
    return order
