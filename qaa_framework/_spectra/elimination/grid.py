"""Bins a cost with too many levels by rounding it to a grid, and keeps both ends exact.

Elimination counts the rounded cost. The cheapest and dearest strings are listed one by one, with
their exact costs, and are taken out of the grid's counts.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Rounding
from qaa_framework._spectra.elimination import trellis as trellises
from qaa_framework._spectra.elimination.model import SparseProblem
from qaa_framework._spectra.elimination.schedule import EliminationSchedule
from qaa_framework._spectra.elimination.shards import ShardedCount, in_proportion, map_shards
from qaa_framework._spectra.keys import KeyRanges, Keys, Tally, merge_tallies
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._support import Bits, LimitError, check_time_limit

# The strings listed at each end. The second number is tried if the first does not cover one whole
# level. They are judgements that trade exact levels against the time and memory of the search.
_EXACT_STRINGS_PER_END = (2**12, 2**16)


def _cheapest_strings(
    model: SparseProblem, order: tuple[int, ...], most: int, fixed: dict[int, int]
) -> tuple[Keys, Bits]:
    """Find the `most` cheapest strings and their keys, by a beam search back through the trellis.

    The search is exact, since each row knows the cost of its best completion.
    """
    trellis = trellises.build(model, order, fixed)
    if trellis is None:
        return np.empty(0, np.int64), np.empty((0, model.qubits), np.uint8)
    rows, costs, trail = trellis.layers[-2:-1], np.zeros(1, np.int64), []
    for _ in order:
        check_time_limit()
        firsts, sizes = trellis.edges[rows], trellis.edges[rows + 1] - trellis.edges[rows]
        owners = np.repeat(np.arange(len(rows), dtype=np.uint32), sizes)
        edges = np.arange(len(owners)) + (firsts - np.cumsum(sizes) + sizes)[owners]
        rows, costs = trellis.parents[edges].astype(np.int64), costs[owners] + trellis.shifts[edges]
        kept = np.argsort(costs + trellis.lows[rows], kind="stable")[:most]
        rows, costs = rows[kept], costs[kept]
        trail.append((owners[kept], trellis.bits[edges[kept]]))
    bits, at = (
        np.empty((len(costs), model.qubits), np.uint8),
        np.arange(len(costs), dtype=np.uint32),
    )
    for variable, (owners, chosen) in zip(order, reversed(trail), strict=True):
        bits[:, variable], at = chosen[at], owners[at]
    return costs, bits


def _lowest_strings(
    lattice: Lattice, schedule: EliminationSchedule, strings: int
) -> tuple[Keys, Bits, int]:
    """List the strings of the lowest levels, each level complete, out of `strings` in all.

    The result is their keys in order, their bits, and a key that no other string is below.
    """
    model = SparseProblem(
        lattice.qubits, lattice.terms, schedule.model.constraints, schedule.model.searched
    )
    for most in _EXACT_STRINGS_PER_END:
        search = partial(_cheapest_strings, model, schedule.order, most)
        parts = map_shards("Finding the extremes", search, schedule.assignments())
        keys, bits = map(np.concatenate, zip(*parts, strict=True))
        ranking = np.argsort(keys, kind="stable")[:most]
        keys, bits = keys[ranking], bits[ranking]
        if len(keys) == strings:
            return keys, bits, int(keys[-1])
        if whole := int(np.searchsorted(keys, _levels(lattice, keys).lows[-1])):
            return keys[:whole], bits[:whole], int(keys[whole])
    raise LimitError(
        f"Over {most:,} strings share an extreme cost, too many to list for such coefficients.",
        "Round the coefficients to fewer digits, or take out variables that have no effect.",
    )


def _levels(lattice: Lattice, keys: Keys) -> KeyRanges:
    return lattice.ranges(Tally(*np.unique(keys, return_counts=True)))


class CostGrid:
    """Exact `levels` at both ends, and between them `bins` that hold strings by rounded cost."""

    def __init__(
        self,
        lattice: Lattice,
        rounding: Rounding,
        schedule: EliminationSchedule,
        count: ShardedCount,
    ):
        self._count, strings = count, int(count.tally.counts.sum())
        # 1. List the strings at both ends, with their exact keys.
        keys, self._listed, floor = _lowest_strings(lattice, schedule, strings)
        ceiling = floor
        if len(keys) < strings:
            tops, bits, ceiling = _lowest_strings(lattice.negated(), schedule, strings)
            apart = np.flatnonzero(-tops >= floor)[::-1]
            keys, ceiling = np.concatenate((keys, -tops[apart])), -ceiling
            self._listed = np.concatenate((self._listed, bits[apart]))
        # 2. Take them out of the counts of the grid, so that no string is counted twice.
        on_grid = rounding.whole.evaluate(self._listed).astype(np.int64)
        rest = merge_tallies(count.tally, Tally(on_grid, np.full(len(keys), -1)))
        self._rest = Tally(*(column[rest.counts > 0] for column in rest))
        # 3. Turn the grid's points into keys. No string of the rest lies beyond the floor or the
        # ceiling, so clipping lessens the error.
        origin = (rounding.origin * lattice.divisor - lattice.origin) / lattice.step
        places = origin + self._rest.keys * (rounding.unit * lattice.divisor / lattice.step)
        self._bin_keys = np.clip(np.rint(places).astype(np.int64), floor, ceiling)
        # 4. Put the bins between the two ends.
        middle, ends = (
            merge_tallies(Tally(self._bin_keys, self._rest.counts)),
            _levels(lattice, keys),
        )
        start = int(np.searchsorted(ends.lows, floor))
        self.bins = range(start, start + len(middle.keys)) if len(middle.keys) else range(0)
        self.levels = KeyRanges(
            *(
                np.concatenate((end[:start], between, end[start:]))
                for end, between in zip(ends, (middle.keys, *middle), strict=True)
            )
        )
        self._keys, self._listed_set = keys, {row.tobytes() for row in self._listed}

    def draw(self, chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        """Draw a uniformly random string from each `chosen` level or bin."""
        lows, highs = self.levels.lows[chosen], self.levels.highs[chosen]
        is_exact = (chosen < self.bins.start) | (chosen >= self.bins.stop)
        bits = np.empty((len(chosen), self._listed.shape[1]), np.uint8)
        first = np.searchsorted(self._keys, lows[is_exact])
        last = np.searchsorted(self._keys, highs[is_exact], side="right")
        bits[is_exact] = self._listed[rng.integers(first, last)]
        pending = np.flatnonzero(~is_exact)
        keys = self._grid_keys(lows[pending], rng)
        # Rejection sampling: a listed string may round to a bin's point, but is not in that bin.
        while len(pending):
            bits[pending] = self._count.draw(keys, rng)
            is_rejected = np.array([row.tobytes() in self._listed_set for row in bits[pending]])
            pending, keys = pending[is_rejected], keys[is_rejected]
        return bits

    def _grid_keys(self, bin_keys: Keys, rng: np.random.Generator) -> Keys:
        """Choose a point of the grid for each bin. The two outermost bins may hold several."""
        first = np.searchsorted(self._bin_keys, bin_keys)
        last = np.searchsorted(self._bin_keys, bin_keys, side="right")
        for key in np.unique(bin_keys[last - first > 1]):
            in_bin = bin_keys == key
            counts = self._rest.counts[first[in_bin][0] : last[in_bin][0]]
            first[in_bin] += in_proportion(counts, int(in_bin.sum()), rng)
        return self._rest.keys[first]
