"""Counts the strings of each cost with NumPy alone, when every string's cost fits in memory."""

import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra import limits, timing
from qaa_framework._spectra.enumeration.listing import Listing
from qaa_framework._spectra.keys import KeyRanges, Keys, Tally, merge_tallies
from qaa_framework._support import Bits

# Gaps are taken for this many keys at a time, 256 kB, so that they stay in the cache.
_CHUNK_SIZE = 2**15


def levels(listing: Listing) -> KeyRanges | None:
    """Count every feasible level, or give None to leave the work to `compiled.py`.

    It is left when there are too many strings, or when the kernels are loaded already and faster. A
    level that rounding has spread over several keys may be given by its middle key alone.
    """
    size, (base, top) = listing.domain.size, listing.bounds
    if size > limits.MAX_IN_MEMORY_STRINGS:
        return None
    if not listing.fits_a_histogram:
        return _levels_by_sorting(listing) if size <= limits.LEVELS.value else None
    if size >= timing.MIN_STRINGS_FOR_KERNEL and f"{__package__}.kernels" in sys.modules:
        return None
    counts = np.zeros(top - base + 2, np.int64)
    for keys in listing.slabs():
        np.add.at(counts, np.subtract(keys, base, dtype=np.intp), 1)
    return listing.lattice.ranges(Tally.of_histogram(counts[:-1], base))


def _levels_by_sorting(listing: Listing) -> KeyRanges:
    """Sort all keys, and group equal ones into levels.

    Most keys are usually alone in their level, so only the others are looked at again.
    """
    keys = _all_keys(listing)
    keys.sort()
    keys = keys[: np.searchsorted(keys, listing.infeasible)]
    is_edge = np.ones(len(keys) + 1, bool)
    for start in range(1, len(keys), _CHUNK_SIZE):
        gaps = np.diff(keys[start - 1 : start + _CHUNK_SIZE])
        is_edge[start : start + len(gaps)] = gaps > listing.lattice.tolerance
    sharing = keys[~(is_edge[:-1] & is_edge[1:])]
    shared = listing.lattice.ranges(merge_tallies(Tally(sharing, np.ones_like(sharing))))
    middles = keys[is_edge[:-1]] if len(sharing) else keys
    counts, places = np.ones_like(middles), np.searchsorted(middles, shared.lows)
    middles[places], counts[places] = shared.middles, shared.counts
    return KeyRanges(middles, middles, counts)


def _all_keys(listing: Listing) -> Keys:
    keys, start = np.empty(listing.domain.size, np.int64), 0
    for slab in listing.slabs():
        keys[start : start + len(slab)] = slab
        start += len(slab)
    return keys


@dataclass(frozen=True)
class SortedSampler:
    """Draws from levels by sorting all strings by key once, and then looking them up."""

    listing: Listing
    feasible: KeyRanges

    def __call__(self, chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        places = rng.integers(self._edges[chosen], self._edges[chosen + 1])
        return self.listing.bits(self._ranks[places].astype(np.int64))

    @cached_property
    def _edges(self) -> Keys:
        """Where each level starts among the sorted strings. The infeasible strings come last."""
        return np.concatenate(([0], np.cumsum(self.feasible.counts), [self.listing.domain.size]))

    @cached_property
    def _ranks(self) -> NDArray[np.int32]:
        """The strings' ranks in order of key: a stable argsort, but faster than NumPy's."""
        keys = _all_keys(self.listing)
        keys -= self.listing.bounds[0]
        key_bits, rank_bits = int(keys.max()).bit_length(), len(keys).bit_length()
        if key_bits <= 16:  # for which NumPy has a radix sort
            return np.argsort(keys.astype(np.uint16), kind="stable").astype(np.int32)
        # Pack the high bits of each key above its rank, so that a plain sort carries the ranks.
        ranks = keys >> max(key_bits + rank_bits - 62, 0) << rank_bits
        ranks |= np.arange(len(keys), dtype=np.int32)
        ranks.sort()
        ranks &= (1 << rank_bits) - 1
        # Keys that lost their low bits are nearly in order, which is finished in linear time.
        return ranks.astype(np.int32)[np.argsort(keys[ranks], kind="stable")]
