"""One parallel task's share of the strings, and the passes that it can make. Imports Numba."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.enumeration import kernels
from qaa_framework._spectra.enumeration.bins import QueuedBins
from qaa_framework._spectra.enumeration.listing import Listing, StringBlock
from qaa_framework._spectra.keys import Keys, Tally, merge_tallies
from qaa_framework._support import Floats, check_time_limit

# Thinning uses at most 2^16 cells, whose waits take half a megabyte and stay in the cache.
_CELL_BITS = 16
# The slots of the hash table of keys, which grows from 1 MB to at most 67 MB. They are judgements
# that trade memory against the number of batches to merge.
_FIRST_TABLE_SIZE, _MAX_TABLE_SIZE = 2**16, 2**22


class ThinningRates(NamedTuple):
    """Ascending ranges of keys from `base`, and the chance of keeping each string in them.

    To spare most strings a search, `rates` holds the highest chance in each cell of 2^shift keys.
    """

    base: int
    lows: Keys
    highs: Keys
    chances: Floats
    shift: int
    rates: Floats

    @classmethod
    def of(cls, listing: Listing, lows: Keys, highs: Keys, chances: Floats) -> "ThinningRates":
        base, top = listing.bounds[0], listing.infeasible
        lows, highs = lows - base, highs - base
        shift = max((top - base).bit_length() - _CELL_BITS, 0)
        rates = np.zeros(((top - base) >> shift) + 1)
        spans = (highs >> shift) - (lows >> shift) + 1
        cells = np.repeat((highs >> shift) + 1 - np.cumsum(spans), spans) + np.arange(spans.sum())
        np.maximum.at(rates, cells, np.repeat(chances, spans))
        return cls(base, lows, highs, chances, shift, rates)


@dataclass
class LowestKeys:
    """Collects the `most` lowest distinct keys. Keys above `ceiling` no longer matter."""

    most: int
    tally: Tally
    ceiling: int

    @classmethod
    def empty(cls, most: int, ceiling: int) -> "LowestKeys":
        return cls(most, Tally(np.empty(0, np.int64), np.empty(0, np.int64)), ceiling)

    @property
    def is_full(self) -> bool:
        return len(self.tally.keys) == self.most

    def add(self, found: Tally) -> None:
        self.tally = merge_tallies(self.tally, found) if len(self.tally.keys) else found
        self.tally = self.tally.part(slice(self.most))
        if self.is_full:
            self.ceiling = int(self.tally.keys[-1])


@dataclass(frozen=True)
class Shard:
    """Part `number` of `parts` of a listing."""

    listing: Listing
    number: int
    parts: int

    def histogram(self, base: int, size: int) -> NDArray[np.integer]:
        """The number of strings with each key from `base`; no key may lie outside."""
        is_short = self.listing.domain.size < self.parts * 2**30  # more counters fit the cache
        counts = np.zeros(size, np.int32) if is_short else np.zeros(size, np.int64)
        for block in self._blocks():
            kernels.histogram(block, base, counts)
        return counts

    def surely_exceeds(self, most: int) -> bool:
        """Whether the first few feasible strings prove that there are over `most` keys."""
        seen, left = np.zeros(1 << (most // 2).bit_length(), np.uint8), 2 * most
        for block in self._blocks():
            if (left := left - kernels.mark_seen(block, seen, left)) <= 0:
                break
        return int(np.bitwise_count(seen).sum()) > most

    def lowest(self, most: int, ceiling: int, *, stop_when_full: bool = False) -> Tally:
        """The `most` lowest keys up to `ceiling`; or, with `stop_when_full`, any `most`."""
        found = LowestKeys.empty(most, ceiling)
        for tally in self._tallies(found):
            found.add(tally)
            if stop_when_full and found.is_full:
                break
        return found.tally

    def _tallies(self, found: LowestKeys) -> Iterator[Tally]:
        """All keys up to the ceiling of `found`, which may fall meanwhile, a batch at a time."""
        size = _FIRST_TABLE_SIZE
        for block in self._blocks():
            floors = block.outer_middle[0] + block.middle_inner[0].min(axis=1)
            floors, row = (floors + block.outer_inner[0].min(axis=1)[:, None]).ravel(), 0
            while row < block.rows:
                check_time_limit()
                table = np.zeros((size, 2), np.int64)
                row = kernels.tally(block, floors, row, found.ceiling, table)
                table = table[table[:, 1] > 0]
                order = np.argsort(table[:, 0])
                yield Tally(table[order, 0], table[order, 1])
                if size <= 2 * len(table) and size < min(2 * found.most, _MAX_TABLE_SIZE):
                    size *= 4

    def bins(self, low: int, high: int, shift: int) -> tuple[Keys, Keys]:
        """Bin the keys from `low` to `high`, 2^shift to a bin."""
        bins = QueuedBins(low, high, shift)
        for block in self._blocks():
            bins.add(block)
        return bins.finish()

    def thinned(self, wanted: ThinningRates, seed: int) -> NDArray[np.int64]:
        """Keep each wanted string by chance. Each row holds a range's index and a string's rank."""
        rng = np.random.default_rng([seed, self.number])
        ranges = wanted.lows, wanted.highs, wanted.chances
        cells = wanted.shift, wanted.rates, kernels.first_waits(wanted.rates, rng)
        kept = [kernels.thinned(each, wanted.base, ranges, *cells, rng) for each in self._blocks()]
        return np.concatenate([np.empty((0, 2), np.int64), *kept])

    def _blocks(self) -> Iterator[StringBlock]:
        return self.listing.blocks(self.number, self.parts)
