"""Chooses a region of a chip, and places variables in it so that those of a term lie close."""

import functools
import statistics
from collections.abc import Iterable, Sequence

import numpy as np

from qaa_framework._support import Floats
from qaa_framework.circuits._chip import Chip, neighbours_of
from qaa_framework.circuits._gates import Edge

# Annealing cools between these temperatures, in couplers of distance for a variable with one term.
# They did best of a few pairs on 3-regular graphs of 100 nodes, where a cooler start got stuck.
_HOT, _COLD = 4.0, 0.25
# One coupler of distance costs about this many gates in a circuit, which measures only once.
# This is a judgement.
_GATES_PER_DISTANCE = 6


class Region:
    """Connected qubits of a chip, renumbered from 0, with losses in units of a typical gate's.

    A coupler's length is the mean of 1 and its loss, so a short path has few and good couplers.
    """

    def __init__(self, chip: Chip, qubits: Iterable[int]) -> None:
        self.qubits = list(qubits)
        index = {qubit: position for position, qubit in enumerate(self.qubits)}
        typical = statistics.median(map(chip.gate_loss, chip.edges))
        self.losses = {
            (index[a], index[b]): chip.gate_loss(edge) / typical if typical else 1.0
            for edge in chip.edges
            if index.keys() >= set(edge)
            for a, b in (edge, edge[::-1])
        }
        self.edges = [(a, b) for a, b in self.losses if a < b]
        self.neighbours = neighbours_of(self.edges)
        self.readouts = np.array([chip.readout_loss(q) / (typical or 1.0) for q in self.qubits])
        self.distances = np.full((len(index), len(index)), np.inf)
        np.fill_diagonal(self.distances, 0)
        for edge, loss in self.losses.items():
            self.distances[edge] = (1 + loss) / 2
        for via in self.distances:  # Floyd and Warshall's algorithm; SciPy's is slow to import
            np.minimum(self.distances, via[:, None] + via, out=self.distances)

    def path(self, start: int, goal: int) -> list[int]:
        """The qubits of a shortest path, with both ends."""
        path = [start]
        while (here := path[-1]) != goal:
            neighbours = self.neighbours[here]
            lengths = [(1 + self.losses[here, neighbour]) / 2 for neighbour in neighbours]
            path.append(neighbours[(lengths + self.distances[goal, neighbours]).argmin()])
        return path


@functools.lru_cache(maxsize=32)  # the circuits of a batch all ask for the same few
def compact_regions(chip: Chip, size: int, count: int) -> list[Region]:
    """Up to `count` regions of `size` qubits, the closest together and best calibrated first."""
    whole = Region(chip, chip.neighbours)
    nearest = np.argsort(whole.distances, kind="stable")[:, :size]

    def spread(qubits: Sequence[int]) -> float:
        distance = whole.distances[np.ix_(qubits, qubits)].sum() / size
        return float(distance + whole.readouts[list(qubits)].sum() / _GATES_PER_DISTANCE)

    found = sorted(dict.fromkeys(tuple(sorted(row)) for row in nearest.tolist()), key=spread)
    return [Region(chip, (whole.qubits[q] for q in qubits)) for qubits in found[:count]]


class Placement:
    """Which variable each qubit holds, and what each variable's terms would cost on each qubit.

    A term costs ``costs[a, b]`` with its variables on qubits a and b. Numbers past the last
    variable stand for the qubits that hold none.
    """

    def __init__(self, occupants: Sequence[int], pairs: Iterable[Edge], costs: Floats) -> None:
        self.occupants, self.places = np.array(occupants), np.argsort(occupants)
        self.joined, self._costs = np.zeros_like(costs), costs
        for u, v in pairs:
            self.joined[u, v] = self.joined[v, u] = 1
        self.cost_at = np.zeros_like(costs)
        for variable, other in zip(*self.joined.nonzero(), strict=True):
            self.cost_at[variable] += costs[self.places[other]]

    def swap(self, a: int, b: int) -> None:
        """Exchange what two qubits hold."""
        u, v = self.occupants[a], self.occupants[b]
        change = self.joined[u] - self.joined[v]
        (partners,) = change.nonzero()
        self.cost_at[partners] += change[partners, None] * (self._costs[b] - self._costs[a])
        self.occupants[a], self.occupants[b], self.places[u], self.places[v] = v, u, b, a

    def remove_term(self, u: int, v: int) -> None:
        self.joined[u, v] = self.joined[v, u] = 0
        self.cost_at[u] -= self._costs[self.places[v]]
        self.cost_at[v] -= self._costs[self.places[u]]


def anneal_placement(
    region: Region, pairs: Sequence[Edge], variables: int, sweeps: int, random: np.random.Generator
) -> list[int]:
    """What each qubit should hold for a small sum of the terms' distances, by simulated annealing.

    Each step weighs every qubit for one variable, and draws one by its Boltzmann factor.
    """
    distances, qubits = region.distances, np.arange(len(region.qubits))
    placement = Placement(random.permutation(len(qubits)).tolist(), pairs, distances)
    cost_at, occupants = placement.cost_at, placement.occupants
    cost_at[:variables] += region.readouts / _GATES_PER_DISTANCE
    scale = (2 * len(pairs) / variables) ** 0.5
    for temperature in np.geomspace(_HOT * scale, _COLD * scale, sweeps):
        noise = temperature * random.gumbel(size=(variables, len(qubits)))
        for variable in range(variables):
            here = placement.places[variable]
            rise = cost_at[variable] + cost_at[occupants, here] - cost_at[occupants, qubits]
            # Two variables that share a term stay as far apart when they change places.
            rise += 2 * placement.joined[variable][occupants] * distances[here]
            if (there := (rise - noise[variable]).argmin()) != here:
                placement.swap(here, int(there))
    return list(map(int, occupants))
