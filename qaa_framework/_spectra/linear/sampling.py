"""Draws uniformly random strings of a given linear cost, by backtracking the convolution.

The weights are decided from last to first. Take the weights 1, 2 and 3, and the sum 3. The first
two weights make 0 in one way and 3 in one way, so the last is taken with probability 1 / (1 + 1).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.keys import KeyRanges, Keys, Tally, counts_at
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._spectra.linear.convolution import add_weight, empty_sums, sorted_weights
from qaa_framework._support import Bits, Floats

# The most entries of tables that are kept at once, about 134 MB. It is a judgement that trades
# memory against convolving again.
_STORED_ENTRIES = 2**23


def draw(
    lattice: Lattice,
    tally: Tally,
    levels: KeyRanges,
    chosen: NDArray[np.intp],
    rng: np.random.Generator,
) -> Bits:
    """Draw a uniformly random string from each `chosen` level. `tally` holds every key."""
    # 1. Rounding may spread a level over several keys. Pick one in proportion to its count.
    first = np.searchsorted(tally.keys, levels.lows)
    last = np.append(first[1:], len(tally.keys))
    fractions = np.asarray(tally.counts / np.repeat(levels.counts, last - first), dtype=np.float64)
    keys = tally.keys[_pick_in_ranges(fractions, first[chosen], last[chosen], rng)]
    # 2. Draw a subset of the weights with that sum.
    variables, weights = sorted_weights(lattice)
    taken = draw_subsets(weights, keys - lattice.bounds()[0], rng)
    return subsets_to_strings(lattice, variables, taken)


def _pick_in_ranges(
    fractions: Floats, first: NDArray[np.intp], last: NDArray[np.intp], rng: np.random.Generator
) -> NDArray[np.intp]:
    """Pick an index from each range [first, last), in proportion to `fractions`."""
    running = np.concatenate(([0.0], np.cumsum(fractions)))
    places = rng.uniform(running[first], running[last])
    return np.clip(np.searchsorted(running, places, side="right") - 1, first, last - 1)


def subsets_to_strings(lattice: Lattice, variables: Sequence[int], taken: Bits) -> Bits:
    """Put the bits back in the variables' order, and flip back those of negative weights."""
    bits = np.empty_like(taken)
    bits[:, variables] = taken
    return bits ^ (np.array(lattice.weights) < 0).astype(np.uint8)


def draw_subsets(weights: Sequence[int], totals: Keys, rng: np.random.Generator) -> Bits:
    """For each total, draw a uniformly random subset of `weights` that adds up to it."""
    taken = np.zeros((len(totals), len(weights)), np.uint8)
    tables = _tables_in_reverse(empty_sums(len(weights), exact=False), weights, int(totals.max()))
    for position, before in zip(reversed(range(len(weights))), tables, strict=True):
        using, without = counts_at(before, totals - weights[position]), counts_at(before, totals)
        chosen = rng.random(len(totals)) < np.asarray(using / (using + without), dtype=np.float64)
        taken[:, position] = chosen
        totals = totals - chosen * weights[position]
    return taken


def _tables_in_reverse(start: Tally, weights: Sequence[int], ceiling: int) -> Iterator[Tally]:
    """Yield the table of sums before each weight, last first.

    If the tables do not all fit in memory, the middle one is kept as a checkpoint and each half is
    computed again.
    """
    tables, stored = [start], 0
    for weight in weights[:-1]:
        tables.append(add_weight(tables[-1], weight, ceiling))
        stored += len(tables[-1].keys)
        if stored > _STORED_ENTRIES:
            break
    if len(tables) >= len(weights):
        yield from reversed(tables[: len(weights)])
        return
    half = max(len(weights) // 2, len(tables) - 1)
    middle, reached = tables[-1], len(tables) - 1
    tables.clear()
    for weight in weights[reached:half]:
        middle = add_weight(middle, weight, ceiling)
    yield from _tables_in_reverse(middle, weights[half:], ceiling)
    yield from _tables_in_reverse(start, weights[:half], ceiling)
