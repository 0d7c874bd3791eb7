"""Counts, bins and draws by parallel, compiled passes over all strings. Imports Numba.

A pass is split into shards. The split does not depend on the number of workers, so neither does the
result.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import MEAN_BITS, Oracle
from qaa_framework._spectra import limits, timing
from qaa_framework._spectra.enumeration import guessing, kernels
from qaa_framework._spectra.enumeration.listing import Listing
from qaa_framework._spectra.enumeration.shard import LowestKeys, Shard, ThinningRates
from qaa_framework._spectra.keys import KeyRanges, Tally
from qaa_framework._support import Bits, Floats, check_time_limit
from qaa_framework.output import progress
from qaa_framework.parallel import map_tasks

# The strings in one shard: 0.1 to 0.8 s of work, by the estimates of `timing.py`. The sizes, and
# the most shards, are judgements that trade sharing work evenly against each shard's set-up.
_QUADRATIC_SHARD_SIZE, _GENERAL_SHARD_SIZE = 2**27, 2**24
_MAX_SHARDS = 2**12
# The keys that stay exact at each end of a binned spectrum. Only those can be targets, but more of
# them slow the search for the ends. It is a judgement.
_EXACT_KEYS_PER_END = 2**15
# A larger draw is likely to be the only one, and then a single pass is quickest. It is a judgement.
_MOST_SHOTS_OF_A_ROUND = 1000


class BinnedLevels(NamedTuple):
    """A spectrum with exact levels at both ends, and between them `bins` that are `width` wide.

    `means` are the bins' mean costs, without the constant. Every string counts equally in a mean,
    as it does under the uniform start state.
    """

    levels: KeyRanges
    bins: range
    means: Floats
    width: float


def _shard_count(listing: Listing) -> int:
    each = _QUADRATIC_SHARD_SIZE if listing.is_quadratic else _GENERAL_SHARD_SIZE
    return min(-(-listing.domain.size // each), _MAX_SHARDS)


def _map_shards(
    listing: Listing, task: str, job: Callable[[Shard], Any], *, has_large_result: bool = False
) -> Generator[Any, None, None]:
    """Run `job` on every shard, and yield the results as they come.

    A job that `has_large_result` is costly to set up and to merge, so it gets fewer, larger shards.
    """
    parts = _shard_count(listing)
    if has_large_result:
        parts = min(parts, max(parts // 4, 8))
    shards = [Shard(listing, number, parts) for number in range(parts)]
    if parts == 1:
        yield job(shards[0])
        return
    with progress(task, parts) as advance:
        for _, answer in map_tasks(job, shards, threads=True):
            check_time_limit()  # a cluster's workers know nothing of it
            yield answer
            advance(1)


def levels(listing: Listing) -> KeyRanges | None:
    """Count every feasible level, or give None if there are too many keys."""
    base, top = listing.bounds
    if listing.fits_a_histogram:
        counts = np.zeros(top - base + 2, np.int64)
        job = methodcaller("histogram", base, len(counts))
        for part in _map_shards(listing, "Counting strings", job):
            counts += part
        return listing.lattice.ranges(Tally.of_histogram(counts[:-1], base))
    most = int(min(max(limits.LEVELS.value, 1), listing.domain.size))
    # The first few strings usually show that there are too many keys, before any table is filled.
    if most < listing.domain.size and Shard(listing, 0, _shard_count(listing)).surely_exceeds(most):
        return None
    found = LowestKeys.empty(most + 1, top)
    job = methodcaller("lowest", most + 1, top, stop_when_full=True)
    with closing(_map_shards(listing, "Counting strings", job)) as tallies:
        for tally in tallies:
            found.add(tally)
            if found.is_full:
                return None
    return listing.lattice.ranges(found.tally)


def _lowest_levels(listing: Listing) -> tuple[KeyRanges, bool]:
    """Give the lowest levels, and whether they are all the levels that there are."""
    ceiling, parts = listing.bounds[1], _shard_count(listing)
    if parts > 2:  # one shard's ceiling spares the others most of their work
        keys = Shard(listing, 0, parts).lowest(_EXACT_KEYS_PER_END, ceiling).keys
        ceiling = int(keys[-1]) if len(keys) == _EXACT_KEYS_PER_END else ceiling
    found, job = (
        LowestKeys.empty(_EXACT_KEYS_PER_END, ceiling),
        methodcaller("lowest", _EXACT_KEYS_PER_END, ceiling),
    )
    for tally in _map_shards(listing, "Finding the extremes", job, has_large_result=True):
        found.add(tally)
    return listing.lattice.ranges(found.tally), not found.is_full


def binned(listing: Listing) -> BinnedLevels:
    """Count a cost that has too many keys for `levels`: both ends exactly, and the rest in bins."""
    low, is_all = _lowest_levels(listing)
    if is_all:
        return BinnedLevels(low, range(0), np.empty(0), 0.0)
    mirrored, _ = _lowest_levels(listing.negated())
    # The innermost level of each end may have more keys than were kept.
    low = KeyRanges(*(column[:-1] for column in low))
    apart = np.flatnonzero(-mirrored.highs[:-1] > low.highs[-1])[::-1]
    high = KeyRanges(-mirrored.highs[apart], -mirrored.lows[apart], mirrored.counts[apart])
    middle, means, width = _bins(listing, int(low.highs[-1]) + 1, int(high.lows[0]) - 1)
    return BinnedLevels(
        KeyRanges(*map(np.concatenate, zip(low, middle, high, strict=True))),
        range(len(low.lows), len(low.lows) + len(means)),
        means,
        width if len(means) else 0.0,
    )


def _bins(listing: Listing, low: int, high: int) -> tuple[KeyRanges, Floats, float]:
    """Bin the keys from `low` to `high`. Give the bins in use, their mean costs and their width."""
    # A peak takes about sqrt(strings) iterations, so this many bins keep its error near 1e-4.
    most = int(max(min(2**8 * listing.domain.size**0.5, limits.LEVELS.value), 1))
    lattice = listing.lattice
    if high < low:
        return KeyRanges(*np.empty((3, 0), np.int64)), np.empty(0), 0.0
    shift = ((high - low) // most).bit_length()
    counts, sums = np.zeros((2, ((high - low) >> shift) + 1), np.int64)
    job = methodcaller("bins", low, high, shift)
    unit = 2**kernels.COUNT_SHIFT
    for words, (spilled_bins, spilled_words) in _map_shards(
        listing, "Binning costs", job, has_large_result=True
    ):
        np.add.at(counts, spilled_bins, spilled_words // unit)
        np.add.at(sums, spilled_bins, spilled_words % unit)
        kernels.unpack(words, counts, sums)
    used = np.flatnonzero(counts)
    means: Floats = np.ldexp(sums[used], max(shift - MEAN_BITS, 0))
    counts, lows = counts[used], used << shift
    lows += low
    means /= counts
    means += lows
    means *= lattice.step / lattice.divisor
    highs = lows + ((1 << shift) - 1)
    highs[-1:] = np.minimum(highs[-1:], high)
    return KeyRanges(lows, highs, counts), means, lattice.step / lattice.divisor * 2.0**shift


@dataclass(frozen=True)
class PassSampler:
    """Draws from levels by a pass over all strings.

    A search draws a few strings in each round, and must not take a pass each time. So the strings
    at each end of the spectrum are kept after one pass, and those of crowded levels are guessed.
    """

    listing: Listing
    feasible: KeyRanges
    _kept: dict[range, NDArray[np.int64]] = field(default_factory=dict)

    def __call__(self, chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        counts = self.feasible.counts
        low, high = (
            int((each.cumsum() <= limits.KEPT_AT_EACH_END).sum()) for each in (counts, counts[::-1])
        )
        ends = range(low), range(len(counts) - high, len(counts))
        for end in ends:
            if int(chosen.min()) in end and int(chosen.max()) in end:
                return self._from_end(end, chosen, rng)
        levels = _with_infeasible(self.listing, self.feasible)
        is_low, is_high = chosen < low, (chosen >= max(low, ends[1].start)) & (chosen < len(counts))
        _, places, shots = np.unique(chosen, return_inverse=True, return_counts=True)
        is_crowded = levels.counts[chosen] >= timing.STRINGS_PER_GUESS * (shots[places] + 1)
        can_avoid_a_pass = (is_crowded | is_low | is_high).all() and self._key_oracle is not None
        if len(chosen) > _MOST_SHOTS_OF_A_ROUND or not can_avoid_a_pass:
            return draw(self.listing, self.feasible, chosen, rng)
        bits = np.empty((len(chosen), self.listing.domain.qubits), np.uint8)
        for end, is_in in zip(ends, (is_low & ~is_crowded, is_high & ~is_crowded), strict=True):
            if is_in.any():
                bits[is_in] = self._from_end(end, chosen[is_in], rng)
        assert self._key_oracle is not None
        crowded = chosen[is_crowded]
        bits[is_crowded] = guessing.draw(self.listing, self._key_oracle, levels, crowded, rng)
        return bits

    @cached_property
    def _key_oracle(self) -> Oracle | None:
        return guessing.key_oracle(self.listing)

    def _from_end(self, end: range, chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        edges = np.concatenate(([0], np.cumsum(self.feasible.counts[end.start : end.stop])))
        places = rng.integers(edges[chosen - end.start], edges[chosen - end.start + 1])
        return self.listing.bits(self._ranks(end)[places])

    def _ranks(self, end: range) -> NDArray[np.int64]:
        """The rank of every string of these levels, in order of level."""
        if end not in self._kept:
            lows, highs, _ = (column[end.start : end.stop] for column in self.feasible)
            wanted = ThinningRates.of(self.listing, lows, highs, np.ones(len(end)))
            job = methodcaller("thinned", wanted, 0)
            kept = np.concatenate([*_map_shards(self.listing, "Listing the best strings", job)])
            self._kept[end] = kept[np.lexsort(kept.T[::-1]), 1]
        return self._kept[end]


def _with_infeasible(listing: Listing, feasible: KeyRanges) -> KeyRanges:
    """The levels, and after them one for the infeasible strings."""
    last = listing.infeasible, listing.infeasible, listing.domain.size - feasible.counts.sum()
    return KeyRanges(*map(np.append, feasible, last))


def draw(
    listing: Listing, feasible: KeyRanges, chosen: NDArray[np.intp], rng: np.random.Generator
) -> Bits:
    """Draw a uniformly random string from each `chosen` level, by one more pass.

    The pass thins the strings (Bernoulli sampling). For example, if 100 different strings are
    needed from a level of a million, each is kept with probability (100 + 60 + 20) / 10^6, and 100
    are chosen from the 180 or so that were kept.
    """
    lows, highs, counts = _with_infeasible(listing, feasible)
    # 1. Give each shot a number within its level. Shots with the same number share a string.
    shots = np.column_stack((chosen, rng.integers(counts[chosen])))
    different, of_shot = np.unique(shots, axis=0, return_inverse=True)
    used, starts, needed = np.unique(different[:, 0], return_index=True, return_counts=True)
    # 2. Keep each string by chance, aiming six standard deviations and 20 above what is needed.
    chances = np.minimum((needed + 6 * np.sqrt(needed) + 20) / counts[used], 1.0)
    wanted = ThinningRates.of(listing, lows[used], highs[used], chances)
    while True:  # a level comes up short about once in 10^9
        job = methodcaller("thinned", wanted, int(rng.integers(2**63)))
        kept = np.concatenate([*_map_shards(listing, "Drawing strings", job)])
        found = np.bincount(kept[:, 0], minlength=len(used))
        if (found >= needed).all():
            break
        assert (chances[found < needed] < 1).all(), "a level has fewer strings than were counted"
    # 3. Shuffle, and take the first of each level. Sorting hides the order in which shards ended.
    kept = rng.permutation(kept[np.argsort(kept[:, 1])])
    ranks = kept[np.argsort(kept[:, 0], kind="stable"), 1]
    places = np.arange(len(different)) + np.repeat(np.cumsum(found) - found - starts, needed)
    return listing.bits(ranks[places[of_shot.ravel()]])
