"""Measures how much a cost changes when one block of qubits varies, from its coefficients alone.

Everything here uses the spin form of the cost, a sum of products of Pauli Z. On qubits in |+>,
different products are uncorrelated, so variances are sums of squared coefficients. Within a Dicke
group they are correlated, and `_mean_squares` allows for that.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qaa_framework import Oracle

Qubits = tuple[int, ...]
Group = tuple[Qubits, int]
"""Some qubits, and how many of them are 1."""
Terms = dict[Qubits, float]
# A variance below this fraction of the squared coefficients is what rounding leaves of zero.
_ROUNDING = 1e-12
# With more terms, listing the spin form takes long enough to delay a refusal. With far fewer, it is
# quicker than NumPy.
_MANY_TERMS = 10_000


def block_deviation(cost: Oracle, groups: Sequence[Group], blocks: Sequence[Qubits]) -> float:
    """Sigma: the root of the cost's variance when one block varies and the others stay put.

    The variance is averaged over the blocks and over the start state's strings. Each of the
    `groups` must lie within one of the `blocks`. With blocks of one qubit, sigma^2 is the sum
    over the spin form's terms of degree times coefficient^2, divided by the number of qubits.
    """
    block_of = {qubit: index for index, block in enumerate(blocks) for qubit in block}
    if len(blocks) == len(block_of) and not groups:
        largest, squares = _squares_by_degree(cost)
        return largest * math.sqrt(sum(d * square for d, square in squares.items()) / len(blocks))
    spins = _scaled_spin_terms(cost)
    group_of = {qubit: index for index, (qubits, _) in enumerate(groups) for qubit in qubits}
    with_groups = {block_of[qubit] for qubit in group_of}
    touching: dict[int, Terms] = defaultdict(dict)
    for key, value in spins.terms.items():
        for block in with_groups.intersection(map(block_of.__getitem__, key)):
            touching[block][key] = value
    total = 0.0
    for block, terms in touching.items():
        averaged = _averaged(terms, blocks[block], groups, group_of)
        total += sum(_mean_squares(terms, groups, group_of).values())
        total -= sum(_mean_squares(averaged, groups, group_of).values())
    # Averaging over a block with no group leaves nothing of the terms that meet it.
    loose = {key: value for key, value in spins.terms.items() if not set(key) <= group_of.keys()}
    for free, square in _mean_squares(loose, groups, group_of).items():
        total += square * len({block_of[qubit] for qubit in free} - with_groups)
    if total <= _ROUNDING * sum(v**2 for terms in touching.values() for v in terms.values()):
        return 0.0
    return spins.largest * math.sqrt(total / len(blocks))


def typical_degree(cost: Oracle) -> float:
    """The mean degree of the spin form's terms, each weighted by its part in sigma^2."""
    parts = {degree: degree * square for degree, square in _squares_by_degree(cost)[1].items()}
    total = sum(parts.values())
    return sum(degree * part for degree, part in parts.items()) / total if total else 0.0


def _squares_by_degree(cost: Oracle) -> tuple[float, dict[int, float]]:
    """A scale, and for each degree the sum of the spin form's squared coefficients in its units."""
    if cost.degree == 2 and len(cost.terms) > _MANY_TERMS and not cost.patterns:
        # A coupling is a quarter of its term, and the fields are the rest of the variance. The sum
        # is exact, so the linear terms and the constant cancel however large they are.
        every = np.fromiter(cost.terms.values(), float, len(cost.terms))
        others = np.append(cost.weights, cost.offset)
        signed = np.append((every / cost.std) ** 2, -((others / cost.std) ** 2))
        couplings = math.fsum(signed.tolist()) / 16
        return cost.std, {1: max(1 - couplings, 0.0), 2: couplings}
    spins = cost.ising_terms
    largest = max((abs(value) for key, value in spins.items() if key), default=0.0)
    squares: dict[int, float] = defaultdict(float)
    for key, value in spins.items():
        if key:
            squares[len(key)] += (value / largest) ** 2
    return largest, squares


class _Scaled(NamedTuple):
    """Terms that were divided by their `largest` coefficient, so that no square overflows."""

    terms: Terms
    largest: float


def _scaled_spin_terms(cost: Oracle) -> _Scaled:
    terms = dict(cost.ising_terms)
    terms.pop((), None)
    largest = max(map(abs, terms.values()), default=0.0)
    return _Scaled({key: value / largest for key, value in terms.items()}, largest)


def _averaged(
    terms: Terms, block: Qubits, groups: Sequence[Group], group_of: Mapping[int, int]
) -> Terms:
    """The polynomial in the other qubits that is left after averaging over one block."""
    inside = set(block)
    free = inside.difference(group_of)
    rest: Terms = defaultdict(float)
    for key, value in terms.items():
        if free.isdisjoint(key):  # a spin in |+> averages to 0
            shape = [group_of[qubit] for qubit in key if qubit in inside]
            for group in dict.fromkeys(shape):
                qubits, ones = groups[group]
                value *= _mean_product(len(qubits), ones, shape.count(group))
            rest[tuple(itertools.filterfalse(inside.__contains__, key))] += value
    return rest


def _mean_squares(terms: Terms, groups: Sequence[Group], group_of: Mapping[int, int]) -> Terms:
    """The mean of a spin polynomial's square over the start state, by the terms' ungrouped qubits.

    The mean product of two terms is zero unless they have the same ungrouped qubits. Otherwise it
    depends only on their shapes (the group of each grouped qubit) and on how many qubits they share
    in each group. Summing over every shared subset, with the weights of `_overlap_weight`, lets the
    terms of one shape be added up first, so that no pair of terms is visited.
    """
    sums: dict[tuple[Qubits, Qubits], Terms] = defaultdict(lambda: defaultdict(float))
    is_grouped = group_of.__contains__
    for key, value in terms.items():
        free = tuple(itertools.filterfalse(is_grouped, key))
        grouped = tuple(filter(is_grouped, key))
        shape = tuple(sorted(map(group_of.__getitem__, grouped)))
        for size in range(len(grouped) + 1):
            for shared in itertools.combinations(grouped, size):
                sums[free, shared][shape] += value
    squares: Terms = defaultdict(float)
    sizes = tuple((len(qubits), ones) for qubits, ones in groups)
    for (free, shared), by_shape in sums.items():
        overlap = tuple(map(group_of.__getitem__, shared))
        for (one, left), (other, right) in itertools.product(by_shape.items(), repeat=2):
            squares[free] += left * right * _pair_weight(sizes, one + other, overlap)
    return squares


@functools.lru_cache(maxsize=2**15)  # the sub-problems of a search have groups of a few sizes
def _pair_weight(sizes: tuple[tuple[int, int], ...], both: Qubits, overlap: Qubits) -> float:
    """The product of `_overlap_weight` over the groups, given each one's size and its ones."""
    return math.prod(_overlap_weight(*sizes[g], both.count(g), overlap.count(g)) for g in set(both))


@functools.cache
def _overlap_weight(size: int, ones: int, spins: int, shared: int) -> float:
    """What a subset of `shared` common qubits adds to the mean product of two terms in one group.

    The terms have `spins` qubits between them. If j are common, their product has spins - 2 j left,
    since Z^2 = 1. By inclusion and exclusion, the weights of all subsets of those j add up to the
    mean of that product.
    """
    return math.fsum(
        (-1) ** (shared - j) * math.comb(shared, j) * _mean_product(size, ones, spins - 2 * j)
        for j in range(shared + 1)
    )


@functools.cache
def _mean_product(size: int, ones: int, spins: int) -> float:
    """The mean product of so many different spins, where exactly `ones` of `size` qubits are 1."""
    if spins > size:  # no such product exists, and any value cancels in `_mean_squares`
        return 0.0
    signed = sum(
        (-1) ** j * math.comb(ones, j) * math.comb(size - ones, spins - j) for j in range(spins + 1)
    )
    return float(signed / math.comb(size, spins))
