"""The compiled inner loops of enumeration, each a pass over a block of strings. Imports Numba.

Each loop computes one row of keys at a time, short enough to stay in the fastest cache, and uses it
at once. Indices are often cast to unsigned, which spares Numba's test for a negative index.
"""

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import MEAN_BITS
from qaa_framework._spectra.enumeration.listing import StringBlock
from qaa_framework._spectra.enumeration.prefetch import prefetch
from qaa_framework._spectra.keys import Keys
from qaa_framework._support import Floats, jit_kernel

# A bin is one 64-bit word. Its count takes the bits from this one up. The bits below hold the sum
# of its keys' places within the bin, each of `MEAN_BITS` bits, which gives the bin's mean.
COUNT_SHIFT = MEAN_BITS + 20
# A wait that is longer than any pass.
_NEVER = 2**62
# This is 2^64 over the golden ratio, as in Fibonacci hashing.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_compiled = jit_kernel()
_inlined = jit_kernel(inline="always")


@_inlined
def _new_row(block: StringBlock) -> tuple[Keys, int]:
    """Allocate one row of keys, and give the number of rows in the block too."""
    return np.empty_like(block.middle_inner[0, 0]), block.outer_middle[0].size


@_inlined
def _fill_row(row: Keys, block: StringBlock, position: int, base: int) -> None:
    """Write into `row` the keys of the row at `position`, less `base`."""
    _, shared, outers, middles, bounds, infeasible = block
    outer, middle = divmod(position, shared.shape[2])
    start = shared[0, outer, middle] - base
    for index in range(len(row)):
        row[index] = start + outers[0, outer, index] + middles[0, middle, index]
    for layer in range(1, len(bounds)):
        start = shared[layer, outer, middle] - bounds[layer, 0]
        span = np.uint64(bounds[layer, 1] - bounds[layer, 0])
        for index in range(len(row)):
            place = np.uint64(start + outers[layer, outer, index] + middles[layer, middle, index])
            row[index] = row[index] if place <= span else infeasible - base


@_compiled
def histogram(block: StringBlock, base: int, counts: NDArray[np.integer]) -> None:
    """Add one to ``counts[key - base]`` for each string of the block."""
    row, rows = _new_row(block)
    whole = len(row) // 4 * 4
    for position in range(rows):
        _fill_row(row, block, position, base)
        for index in range(0, whole, 4):
            # Read ahead of the writes, and unsigned to spare the test for a negative index.
            one, two = np.uint64(row[index]), np.uint64(row[index + 1])
            three, four = np.uint64(row[index + 2]), np.uint64(row[index + 3])
            counts[one] += 1
            counts[two] += 1
            counts[three] += 1
            counts[four] += 1
        for index in range(whole, len(row)):
            counts[row[index]] += 1


@_inlined
def _hashed(key: int) -> int:
    return int(np.int64(np.uint64(key ^ key >> 29) * _HASH_MULTIPLIER >> np.uint64(24)))


@_compiled
def mark_seen(block: StringBlock, seen: NDArray[np.uint8], most: int) -> int:
    """Hash about `most` feasible keys into the bitmap `seen`, and give the number hashed."""
    row, rows = _new_row(block)
    done, mask = 0, 8 * len(seen) - 1
    for position in range(rows):
        _fill_row(row, block, position, 0)
        for key in row:
            if key != block.infeasible:
                bit = _hashed(key) & mask
                seen[np.uint64(bit >> 3)] |= 1 << (bit & 7)
                done += 1
        if done >= most:
            break
    return done


@_compiled
def tally(block: StringBlock, floors: Keys, first: int, ceiling: int, table: Keys) -> int:
    """Count keys up to `ceiling` in a hash table, from the row `first` until it is half full.

    No key in a row is below that row's entry in `floors`. Returns the next row.
    """
    row, rows = _new_row(block)
    used, mask = 0, len(table) - 1
    for position in range(first, rows):
        if 2 * used >= len(table):
            return position
        if floors[position] > ceiling:
            continue
        _fill_row(row, block, position, 0)
        hits = 0
        for index in range(len(row)):
            hits += row[index] <= ceiling
        for index in range(len(row) if hits else 0):
            key = row[index]
            if key <= ceiling:
                slot = _hashed(key) & mask
                while table[slot, 0] != key and table[slot, 1]:
                    slot = slot + 1 & mask
                used += table[slot, 1] == 0
                table[slot, 0] = key
                table[slot, 1] += 1
    return rows


@_compiled
def enqueue_keys(
    block: StringBlock,
    first: int,
    low: int,
    top: int,
    shift: int,
    beyond: int,
    queues: Keys,
    ends: Keys,
    stops: Keys,
) -> int:
    """Put each key less `low` at the end of its queue, which serves 2^shift keys.

    Those not from 0 to `top` are put down as `beyond`. Starts at the row `first`, and returns the
    next one as soon as a queue reaches its stop.
    """
    row, rows = _new_row(block)
    for position in range(first, rows):
        _fill_row(row, block, position, low)
        for index in range(len(row)):
            row[index] = row[index] if np.uint64(row[index]) <= np.uint64(top) else beyond
        for index in range(len(row)):
            key = row[index]
            queue = np.uint64(key >> shift)
            end = ends[queue]
            queues[np.uint64(end)], ends[queue] = key, end + 1
            prefetch(queues, end + 16)
        full = 0
        for index in range(len(ends)):
            full += ends[index] >= stops[index]
        if full:
            return position + 1
    return rows


@_compiled
def count_in_bins(keys: Keys, shift: int, words: Keys) -> None:
    """Add keys to bins of 2^shift keys. Bins wrap round `words`, whose length is a power of two."""
    mask, dropped = len(words) - 1, max(shift - MEAN_BITS, 0)
    for index in range(len(keys)):
        key = keys[index]
        prefetch(keys, index + 128)
        place = (key & (1 << shift) - 1) >> dropped
        words[np.uint64(key >> shift & mask)] += (1 << COUNT_SHIFT) + place


@_compiled
def unpack(words: Keys, counts: Keys, sums: Keys) -> None:
    """Add the count and the sum of places in each word to `counts` and `sums`."""
    for index in range(len(words)):
        counts[index] += words[index] >> COUNT_SHIFT
        sums[index] += words[index] & (1 << COUNT_SHIFT) - 1


@_compiled
def _geometric_wait(chance: float, rng: np.random.Generator) -> int:
    """Draw the number of trials up to the first success, from the geometric distribution."""
    if chance <= 0:
        return _NEVER
    if chance >= 1:
        return 1
    return 1 + int(min(np.log1p(-rng.random()) / np.log1p(-chance), _NEVER))


@_compiled
def first_waits(rates: Floats, rng: np.random.Generator) -> Keys:
    return np.array([_geometric_wait(rate, rng) for rate in rates])


@_compiled
def thinned(
    block: StringBlock,
    base: int,
    ranges: tuple[Keys, Keys, Floats],
    shift: int,
    rates: Floats,
    waits: Keys,
    rng: np.random.Generator,
) -> Keys:
    """Keep each string with the chance of its range of keys. Give rows of (range, rank).

    This costs about as much as a histogram, since few strings need a random number. Each cell of
    2^shift keys counts down a geometric wait to its next candidate, at the cell's own rate. Only a
    candidate's range is looked up, and it is kept with probability chance / rate.
    """
    lows, highs, chances = ranges
    kept = [0][:0]
    row, rows = _new_row(block)
    for position in range(rows):
        _fill_row(row, block, position, base)
        index = _count_down(row, waits, shift, 0)
        while index < len(row):
            key = row[index]
            rate = rates[key >> shift]
            waits[key >> shift] = _geometric_wait(rate, rng)
            found = int(np.searchsorted(highs, key))
            if found < len(lows) and lows[found] <= key and rng.random() * rate < chances[found]:
                kept.append(found)
                kept.append(block.first + position * len(row) + index)
            index = _count_down(row, waits, shift, index + 1)
    return np.array(kept, np.int64).reshape(len(kept) // 2, 2)


@_compiled
def _count_down(row: Keys, waits: Keys, shift: int, start: int) -> int:
    """Count down the cells' waits along the row, and give the place where one reaches zero."""
    for index in range(start, len(row)):
        cell = np.uint64(row[np.uint64(index)] >> shift)
        waits[cell] -= 1
        if waits[cell] == 0:
            return index
    return len(row)
