"""Measures how much a cost changes when one block of qubits varies, from its coefficients alone.

Everything here uses the spin form of the cost, a sum of products of Pauli Z. On qubits in |+>,
different products are uncorrelated, so variances are sums of squared coefficients. Within a Dicke
group they are correlated, and `_mean_square` allows for that.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from qaa_framework import Oracle

Qubits = tuple[int, ...]
Group = tuple[Qubits, int]
"""Some qubits, and how many of them are 1."""
Terms = dict[Qubits, float]
# A variance below this fraction of the squared coefficients is what rounding leaves of zero.
_ROUNDING = 1e-12


def block_deviation(cost: Oracle, groups: Sequence[Group], blocks: Sequence[Qubits]) -> float:
    """Sigma: the root of the cost's variance when one block varies and the others stay put.

    The variance is averaged over the blocks and over the start state's strings. Each of the
    `groups` must lie within one of the `blocks`. With blocks of one qubit, sigma^2 is the sum
    over the spin form's terms of degree times coefficient^2, divided by the number of qubits.
    """
    largest = max((abs(value) for key, value in cost.ising_terms.items() if key), default=0.0)
    block_of = {qubit: index for index, block in enumerate(blocks) for qubit in block}
    touching: dict[int, Terms] = defaultdict(dict)
    for key, value in cost.ising_terms.items():
        for block in {block_of[qubit] for qubit in key}:
            touching[block][key] = value / largest
    group_of = {qubit: index for index, (qubits, _) in enumerate(groups) for qubit in qubits}
    total = 0.0
    for block, terms in touching.items():
        total += _mean_square(terms, groups, group_of)
        total -= _mean_square(_averaged(terms, blocks[block], groups, group_of), groups, group_of)
    if total <= _ROUNDING * sum(
        value**2 for terms in touching.values() for value in terms.values()
    ):
        return 0.0
    return largest * math.sqrt(total / len(blocks))


def typical_degree(cost: Oracle) -> float:
    """The mean degree of the spin form's terms, each weighted by its part in sigma^2."""
    terms = [(len(key), value) for key, value in cost.ising_terms.items() if key]
    largest = max((abs(value) for _, value in terms), default=0.0)
    parts = [(degree, degree * (value / largest) ** 2) for degree, value in terms]
    return sum(d * part for d, part in parts) / sum(part for _, part in parts) if parts else 0.0


def _averaged(
    terms: Terms, block: Qubits, groups: Sequence[Group], group_of: Mapping[int, int]
) -> Terms:
    """The polynomial in the other qubits that is left after averaging over one block."""
    inside, rest = set(block), defaultdict[Qubits, float](float)
    for key, value in terms.items():
        if all(
            qubit in group_of for qubit in key if qubit in inside
        ):  # a spin in |+> averages to 0
            for group, spins in Counter(group_of[q] for q in key if q in inside).items():
                qubits, ones = groups[group]
                value *= _mean_product(len(qubits), ones, spins)
            rest[tuple(qubit for qubit in key if qubit not in inside)] += value
    return rest


def _mean_square(terms: Terms, groups: Sequence[Group], group_of: Mapping[int, int]) -> float:
    """The mean of a spin polynomial's square over the start state.

    The mean product of two terms is zero unless they have the same ungrouped qubits. Otherwise it
    depends only on their shapes (the group of each grouped qubit) and on how many qubits they share
    in each group. Summing over every shared subset, with the weights of `_overlap_weight`, lets the
    terms of one shape be added up first, so that no pair of terms is visited.
    """
    sums: dict[tuple[Qubits, Qubits], Terms] = defaultdict(lambda: defaultdict(float))
    for key, value in terms.items():
        free = tuple(qubit for qubit in key if qubit not in group_of)
        grouped = [qubit for qubit in key if qubit in group_of]
        shape = tuple(sorted(group_of[qubit] for qubit in grouped))
        for size in range(len(grouped) + 1):
            for shared in itertools.combinations(grouped, size):
                sums[free, shared][shape] += value
    total = 0.0
    for (_, shared), by_shape in sums.items():
        overlap = [group_of[qubit] for qubit in shared]
        for (one, left), (other, right) in itertools.product(by_shape.items(), repeat=2):
            both, product = one + other, left * right
            for group in set(both):
                qubits, ones = groups[group]
                product *= _overlap_weight(
                    len(qubits), ones, both.count(group), overlap.count(group)
                )
            total += product
    return total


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
    if spins > size:  # no such product exists, and any value cancels in `_mean_square`
        return 0.0
    signed = sum(
        (-1) ** j * math.comb(ones, j) * math.comb(size - ones, spins - j) for j in range(spins + 1)
    )
    return float(signed / math.comb(size, spins))
