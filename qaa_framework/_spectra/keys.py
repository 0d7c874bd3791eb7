"""Tables of how many strings have each integer cost, which all the counting algorithms share.

A key is a cost written as a 64-bit integer; `lattice.py` converts between the two.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Bits

Keys = NDArray[np.int64]

LevelSampler = Callable[[NDArray[np.intp], np.random.Generator], Bits]
"""Draws one uniformly random string from each of the levels with the given indices.

The index after the last level stands for the searched strings that are infeasible.
"""


class Tally(NamedTuple):
    """Distinct keys in ascending order, and the number of strings with each."""

    keys: Keys
    counts: NDArray[Any]

    @classmethod
    def of_histogram(cls, counts: NDArray[Any], base: int = 0) -> "Tally":
        """Collect the entries that are not zero, where entry i counts the key ``base + i``."""
        (keys,) = counts.nonzero()
        return cls(keys + base, counts[keys])

    def part(self, chosen: slice) -> "Tally":
        return Tally(self.keys[chosen], self.counts[chosen])


class KeyRanges(NamedTuple):
    """The levels of a spectrum: each one's lowest key, highest key and number of strings."""

    lows: Keys
    highs: Keys
    counts: NDArray[Any]

    @property
    def middles(self) -> Keys:
        return self.lows if self.lows is self.highs else (self.lows + self.highs) // 2


def merge_tallies(*tallies: Tally) -> Tally:
    """Add up tallies. Their keys may repeat and be in any order."""
    keys = np.concatenate([tally.keys for tally in tallies])
    counts = np.concatenate([tally.counts for tally in tallies])
    if not len(keys):
        return Tally(keys, counts)
    order = np.argsort(keys, kind="stable")  # linear time on runs that are already sorted
    keys = keys[order]
    starts = run_starts(keys, 0)
    return Tally(keys[starts], np.add.reduceat(counts[order], starts))


def run_starts(keys: Keys, gap: int) -> NDArray[np.intp]:
    """Find where each run of sorted keys starts. A step of more than `gap` ends a run."""
    return np.flatnonzero(np.concatenate(([True], keys[1:] - keys[:-1] > gap)))


def counts_at(tally: Tally, keys: Keys) -> NDArray[Any]:
    """Look up the count of each of `keys`, which is zero for a key that is not in the tally."""
    places = np.minimum(np.searchsorted(tally.keys, keys), len(tally.keys) - 1)
    return np.where(tally.keys[places] == keys, tally.counts[places], 0)
