"""Searches for swaps that make the two variables of every term neighbours at some time.

The terms commute, so each is applied whenever its variables meet, and any sequence of swaps works
as well backwards. A swap takes three CX, but two if one qubit holds 0, and only three together
with the term of the pair that it exchanges.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qaa_framework.circuits._gates import Edge
from qaa_framework.circuits._transpile.placement import Placement, Region
from qaa_framework.circuits._transpile.term_network import Step, TermNetwork

# The first three values did best of a few on 3-regular graphs of 100 nodes on IBM Fez. The others
# made at most 2% of difference to the gates, but with no waiting penalty the depth rose by a third.

# A term costs its distance to this power. Below 1, a term that is nearly done counts for more.
_DISTANCE_POWER = 0.5
# A swap's merit is the logarithm of its gain for each gate. It loses this much for each layer of
# gates that it must wait for, and varies at random by this much.
_WAITING_PENALTY = 0.05
_MERIT_NOISE = 0.05
# The loss of a variable in waiting for one layer of gates, as a part of a typical gate's loss.
_IDLE_LOSS = 0.03
# A smaller gain is rounding error.
_LEAST_GAIN = 1e-9


class Route(NamedTuple):
    """What each qubit of a region holds at first, and the swaps that follow."""

    occupants: Sequence[int]
    swaps: Sequence[Edge] = ()

    def reversed(self) -> "Route":
        occupants = list(self.occupants)
        for a, b in self.swaps:
            occupants[a], occupants[b] = occupants[b], occupants[a]
        return Route(occupants, self.swaps[::-1])


class SwapSearch:
    """Routes the terms on `pairs` of variables within one region.

    The qubits in `ancillas` hold no variable at either end of a route.
    """

    def __init__(
        self,
        region: Region,
        pairs: Sequence[Edge],
        variables: int,
        arbitrary_zz: bool,
        ancillas: Sequence[int] = (),
    ) -> None:
        self.region, self._pairs, self._variables = region, pairs, variables
        self._ancillas = ancillas
        self._term_gates = 1 if arbitrary_zz else 2
        self._costs = region.distances**_DISTANCE_POWER

    def improve(
        self, route: Route, attempts: int, random: np.random.Generator, *, is_pinned: bool = False
    ) -> Route:
        """The best complete route found by cutting `route` short and finishing it anew.

        Unless the route `is_pinned` to its first placement, it may be turned round before or after
        the cut, which changes that placement too.
        """

        def turned(route: Route, chance: float) -> Route:
            return route.reversed() if not is_pinned and random.random() < chance else route

        best, least = route, math.inf
        for _ in range(attempts):
            occupants, swaps = turned(best, 0.5)
            kept = Route(occupants, swaps[: int(random.integers(len(swaps) + 1))])
            trial = self._ended(self._complete(turned(kept, 0.3), random))
            trial = trial if is_pinned else self._ended(trial.reversed())
            if (loss := self.loss(trial)) <= least:
                best, least = trial, loss
        return best

    def loss(self, route: Route) -> float:
        """The loss of a route's gates and of the waiting, with half of a readout at each end."""
        network, clocks, total = self.network(route), [0] * len(route.occupants), 0.0
        for a, b in network.couplers(self._term_gates == 1):
            clocks[a] = clocks[b] = max(clocks[a], clocks[b]) + 1
            total += self.region.losses[a, b]
        total += self.region.readouts[[*network.start, *network.end]].sum() / 4
        return float(total + _IDLE_LOSS * self._variables * max(clocks))

    def network(self, route: Route) -> TermNetwork:
        """The gates of a route, in the region's numbering."""
        events = list(self._events(route))
        unmerged = set(self._pairs).intersection(pair for _, pair, is_swap in events if is_swap)
        merging, steps = set(unmerged), []
        for (a, b), pair, is_swap in events:
            there, back = Step((a, b)), Step((b, a))
            if not is_swap:
                steps += [] if pair in merging else [Step((a, b), pair)]
            elif pair in unmerged:
                unmerged.remove(pair)
                steps += [there, Step((b,), pair), back, there]
            elif pair[0] < self._variables:
                steps += [there, back] if pair[1] >= self._variables else [there, back, there]
        start, end = (
            tuple(np.argsort(each.occupants)[: self._variables].tolist())
            for each in (route, route.reversed())
        )
        return TermNetwork(tuple(steps), start, end)

    def _events(self, route: Route) -> Iterator[tuple[Edge, Edge, bool]]:
        """Yield each swap and each term's first meeting as (qubits, occupants, is a swap).

        The lower occupant is first, and so is its qubit.
        """
        occupants, pending = list(route.occupants), set(self._pairs)
        places = np.argsort(occupants).tolist()
        for u, v in self._pairs:
            if (places[u], places[v]) in self.region.losses:
                pending.remove((u, v))
                yield (places[u], places[v]), (u, v), False
        for a, b in route.swaps:
            u, v = occupants[a], occupants[b]
            yield ((a, b), (u, v), True) if u < v else ((b, a), (v, u), True)
            occupants[a], occupants[b], places[u], places[v] = v, u, b, a
            for moved, qubit in ((u, b), (v, a)):
                for neighbour in self.region.neighbours[qubit]:
                    other = occupants[neighbour]
                    if (pair := (moved, other) if moved < other else (other, moved)) in pending:
                        pending.remove(pair)
                        yield (places[pair[0]], places[pair[1]]), pair, False

    def _trimmed(self, route: Route) -> Route:
        """The route without the swaps that no later term needs."""
        needed: set[int] = set()
        swaps = []
        for qubits, _, is_swap in reversed(list(self._events(route))):
            if not (is_swap and needed.isdisjoint(qubits)):
                needed.update(qubits)
                swaps += [qubits] * is_swap
        return Route(route.occupants, swaps[::-1])

    def _ended(self, route: Route) -> Route:
        """The route trimmed, and with swaps that clear the ancillas' qubits of variables."""
        route = self._trimmed(route)
        for ancilla in self._ancillas:
            is_held = [occupant < self._variables for occupant in route.reversed().occupants]
            if is_held[ancilla]:
                free = (q for q, held in enumerate(is_held) if not held and q not in self._ancillas)
                path = min((self.region.path(ancilla, qubit) for qubit in free), key=len)
                # Each variable on the path moves up to the next one's place, the last one first.
                stops = [*(step for step, qubit in enumerate(path) if is_held[qubit]), len(path)]
                moves = (path[i : j + 1] for i, j in reversed(list(itertools.pairwise(stops))))
                swaps = [swap for move in moves for swap in itertools.pairwise(move)]
                route = Route(route.occupants, [*route.swaps, *swaps])
        return route

    def _complete(self, route: Route, random: np.random.Generator) -> Route:
        """Add the swap of most merit until all terms have met."""
        region, route = self.region, self._trimmed(route)
        swaps, pending = list(route.swaps), set(self._pairs)
        clocks = np.zeros(len(region.qubits))
        added_gates = np.full_like(self._costs, 2.0)  # by a swap of these two occupants
        added_gates[: self._variables, : self._variables] = 3
        for u, v in self._pairs:
            added_gates[u, v] = added_gates[v, u] = 3 - self._term_gates

        def record(a: int, b: int, u: int, v: int, is_swap: bool) -> None:
            gates = added_gates[u, v] if is_swap else self._term_gates
            clocks[a] = clocks[b] = max(clocks[a], clocks[b]) + gates
            if not is_swap:
                pending.remove((min(u, v), max(u, v)))
            elif max(u, v) < self._variables:
                added_gates[u, v] = added_gates[v, u] = 3

        for qubits, pair, is_swap in self._events(route):
            record(*qubits, *pair, is_swap)
        placement = Placement(route.reversed().occupants, pending, self._costs)
        occupants, cost_at = placement.occupants, placement.cost_at
        left, right = np.array(region.edges).T
        lengths = region.distances[left, right]
        while pending:
            first, second = occupants[left], occupants[right]
            gains = cost_at[first, left] - cost_at[first, right]
            gains += cost_at[second, right] - cost_at[second, left]
            if len(useful := (gains > _LEAST_GAIN).nonzero()[0]):
                merits = np.log((gains / (added_gates[first, second] * lengths))[useful])
                merits -= _WAITING_PENALTY * np.maximum(clocks[left], clocks[right])[useful]
                merits += random.normal(0, _MERIT_NOISE, len(useful))
                chosen = [region.edges[useful[merits.argmax()]]]
            else:
                chosen = self._join_closest(placement, pending)
            for a, b in chosen:
                swaps.append((a, b))
                record(a, b, occupants[a], occupants[b], is_swap=True)
                placement.swap(a, b)
                for qubit in (a, b):
                    for neighbour in region.neighbours[qubit]:
                        if placement.joined[u := occupants[qubit], v := occupants[neighbour]]:
                            placement.remove_term(u, v)
                            record(qubit, neighbour, u, v, is_swap=False)
        return Route(route.occupants, swaps)

    def _join_closest(self, placement: Placement, pending: set[Edge]) -> list[Edge]:
        """Swaps that finish the nearest term, for when every single swap does harm."""
        region, places = self.region, placement.places.tolist()
        _, here, goal = min(
            (region.distances[places[u], places[v]], places[u], places[v]) for u, v in pending
        )
        return list(itertools.pairwise(region.path(here, goal)[:-1]))
