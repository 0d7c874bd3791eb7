"""Counts the strings of each linear cost by convolution (subset-sum dynamic programming).

Each weight adds to the table of sums a copy of itself, shifted by that weight. The weights 1 and 2
give the sums 0, 1, 2 and 3, once each. The weight 3 adds 3, 4, 5 and 6, so the counts of the sums
from 0 to 6 are 1, 1, 1, 2, 1, 1, 1.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from qaa_framework._spectra import limits
from qaa_framework._spectra.keys import Tally, merge_tallies
from qaa_framework._spectra.lattice import ABOVE_ALL_KEYS, Lattice
from qaa_framework._support import check_time_limit

# Counts of up to 2^62 strings fit a signed 64-bit integer. Larger ones are Python integers.
_MACHINE_BITS = 62


def empty_sums(qubits: int, *, exact: bool = True) -> Tally:
    """Make the table for no weights, in a number type that can count 2^qubits strings.

    Unless `exact`, large counts are doubles, which reach a little past 2^1000.
    """
    dtype = (
        np.int64 if qubits <= _MACHINE_BITS else object if exact or qubits > 1000 else np.float64
    )
    return Tally(np.zeros(1, np.int64), np.ones(1, dtype))


def add_weight(sums: Tally, weight: int, ceiling: int) -> Tally:
    """Convolve with one more weight, keeping the sums up to `ceiling` and the first past it."""
    check_time_limit()
    sums = merge_tallies(sums, Tally(sums.keys + weight, sums.counts))
    return sums.part(slice(np.searchsorted(sums.keys, ceiling, side="right") + 1))


def convolve_sparse(
    weights: Sequence[int], qubits: int, ceiling: int = ABOVE_ALL_KEYS
) -> Tally | None:
    """Convolve in a table of only the sums that occur. Give None if there are too many."""
    sums, done, largest_sum = empty_sums(qubits), 0, 0
    for position, weight in enumerate(weights):
        before = len(sums.keys)
        sums, largest_sum = add_weight(sums, weight, ceiling), largest_sum + weight
        if len(sums.keys) > limits.LEVELS.value:
            return None
        done += len(sums.keys)
        # Refuse early if the remaining weights would pass the limit even with no new sums.
        least = done + len(sums.keys) * (len(weights) - position - 1)
        is_doubling = 2 * len(sums.keys) > 3 * before  # then it is soon too long to keep anyway
        if (
            not is_doubling
            and limits.convolution_steps(least, qubits) > limits.CONVOLUTION_STEPS.value
        ):
            largest_sums = np.minimum(largest_sum + np.cumsum(weights[position + 1 :]), ceiling)
            ahead = np.maximum(largest_sums * (len(sums.keys) / (largest_sum + 1)), len(sums.keys))
            limits.check_convolution(done + int(ahead.sum()), qubits)
    return sums


def sorted_weights(lattice: Lattice) -> tuple[list[int], list[int]]:
    """Give the variables and their absolute weights, smallest first to keep early tables short."""
    sizes = list(map(abs, lattice.weights))
    return sorted(range(lattice.qubits), key=sizes.__getitem__), sorted(sizes)


def convolve(lattice: Lattice) -> Tally | None:
    """Give every key and its exact count, or None if there are too many keys."""
    weights = sorted(map(abs, lattice.weights))
    possible = math.prod(repeats + 1 for repeats in Counter(weights).values())
    # An array is used unless under an eighth of its entries could be sums, which is a judgement.
    is_dense = sum(weights) < min(limits.LEVELS.value, 8 * possible)
    sums = _convolve_dense(weights) if is_dense else convolve_sparse(weights, lattice.qubits)
    return sums and Tally(sums.keys + lattice.bounds()[0], sums.counts)


def _convolve_dense(weights: Sequence[int]) -> Tally:
    """Convolve in an array indexed by the sum, which is faster where most sums occur."""
    lengths = list(itertools.accumulate(weights, initial=1))
    limits.check_convolution(sum(lengths[:-1]), len(weights))
    counts = np.zeros(lengths[-1], np.int64)
    counts[0] = 1
    for position, (weight, length) in enumerate(zip(weights, lengths, strict=False)):
        check_time_limit()
        if position == _MACHINE_BITS:
            counts = counts.astype(object)
        shifted = counts[weight : weight + length]
        shifted += counts[:length].copy()
    return Tally.of_histogram(counts)
