"""Writes a cost as a weighted sum of terms that are 0 or 1, and groups those of equal weight."""

import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from qaa_framework._model import Oracle
from qaa_framework._support import Limit
from qaa_framework.circuits._adders.arithmetic import Wires, all_of, gate, within
from qaa_framework.circuits._gates import Gate

ADDER_TERMS = Limit("adder_terms", 2e6, "Terms that an oracle made of adders may count.")

# The most that six bits can count. Twice as many would save about 8% of the Toffolis, and take
# 128 more qubits.
GROUP_SIZE = 63
# A group is added once for each digit of its weight. With fewer terms than this, those additions
# cost more than counting each term again, with others, for each digit.
_FEWEST_TO_ADD_WHOLE = 24


class Term(NamedTuple):
    """The parity of some bits, or their product. In a product, the bits of `zeros` are inverted."""

    wires: Wires
    is_product: bool = False
    zeros: Wires = ()
    is_negated: bool = False

    def negated(self) -> "Term":
        """One minus this term."""
        return Term(self.wires, self.is_product, self.zeros, not self.is_negated)

    def flip(self, target: int, free: int) -> list[Gate]:
        """Flip `target` where the term is 1. A parity takes no Toffoli gate."""
        negation = [gate("x", target)] if self.is_negated else []
        if not self.is_product:
            return negation + [gate("cx", wire, target) for wire in self.wires]
        product = all_of(self.wires, free)
        compute = [*(gate("x", wire) for wire in self.zeros), *product.gates]
        return negation + within(compute, [gate("cx", *product.wires, target)])


class TermGroup(NamedTuple):
    """Terms that are counted together. Each adds the positive `weight` where it is 1."""

    weight: int
    terms: Sequence[Term]


class WeightedSum(NamedTuple):
    """A cost less its constant is ``unit * (offset + the sum over the groups)``."""

    groups: Sequence[TermGroup]
    offset: int
    unit: Fraction


def by_equal_weights(form: Oracle) -> WeightedSum:
    """The cost with each term in one group. This suits a phase, which can have any size."""
    weights, unit = _whole_weights(form)
    groups, offset = _grouped(weights.items())
    return WeightedSum(groups, offset, unit)


def by_binary_digits(form: Oracle) -> WeightedSum:
    """The cost with few groups, for a register, to which each group must be added.

    A term whose weight is rare joins the group of each power of two in that weight.
    """
    equal = by_equal_weights(form)
    groups = []
    digits = []
    for group in equal.groups:
        powers = signed_powers(group.weight)
        if len(powers) > 1 and len(group.terms) >= _FEWEST_TO_ADD_WHOLE:
            groups.append(group)
        else:
            digits += [(term, power) for term in group.terms for power in powers]
            check_terms(len(digits))
    by_power, offset = _grouped(digits)
    # With the light groups first, the early additions reach only the register's low bits.
    ordered = sorted(groups + by_power, key=lambda group: group.weight)
    return WeightedSum(ordered, equal.offset + offset, equal.unit)


def signed_powers(number: int) -> list[int]:
    """The fewest signed powers of two that add up to a number: 7 gives -1 and 8."""
    powers = []
    while number:
        lowest = number & -number
        powers.append(-lowest if number & 2 * lowest else lowest)
        number -= powers[-1]
    return powers


def check_terms(terms: int) -> None:
    if terms > ADDER_TERMS.value:
        ADDER_TERMS.check(
            terms, f"The oracle would count at least {terms:,} terms.", "Use a smaller problem."
        )


def _grouped(weighted: Iterable[tuple[Term, int]]) -> tuple[list[TermGroup], int]:
    """Group terms by the size of their weight, and give the constant that this leaves over.

    A negative weight is made positive by writing -w t as w (1 - t) - w.
    """
    alike = defaultdict(list)
    offset = 0
    for term, weight in weighted:
        if weight:
            alike[abs(weight)].append(term if weight > 0 else term.negated())
        offset += min(weight, 0)
    groups = [
        TermGroup(weight, terms[start : start + GROUP_SIZE])
        for weight, terms in alike.items()
        for start in range(0, len(terms), GROUP_SIZE)
    ]
    return groups, offset


def _whole_weights(form: Oracle) -> tuple[dict[Term, int], Fraction]:
    """The cost's terms with whole weights, and the cost that a weight of 1 stands for.

    Parities are free, but a product of d bits is a sum of 2^d - 1 of them. In a spin model most of
    those cancel, and in a clause none does. So above degree 2 the cheaper of the two forms is used.
    """
    check_terms(len(form.terms))
    values = [(Term(key, True), value) for key, value in form.terms.items() if key]
    for bits, value in form.patterns.items():
        zeros = tuple(wire for wire, bit in enumerate(bits) if bit == "0")
        values.append((Term(tuple(range(form.qubits)), True, zeros), value))
    # Every double is a whole multiple of a power of two, so what follows is exact.
    scale = max((value.as_integer_ratio()[1] for _, value in values), default=1)
    scale <<= form.degree
    products: dict[Term, int] = defaultdict(int)
    for term, value in values:
        products[term] += int(Fraction(value) * scale)
    # Terms that should cancel can leave the rounding error of the coefficients behind.
    error = 0 if form.is_integer else sys.float_info.epsilon * (form.magnitude - abs(form.offset))
    negligible = int(Fraction(error) * scale)
    degrees = [min(form.degree, 2)]
    if form.degree > 2 and sum(1 << len(key) for key in form.terms) <= ADDER_TERMS.value:
        degrees.append(form.degree)
    weights = min((_as_parities(products, each, negligible) for each in degrees), key=_toffolis)
    divisor = math.gcd(*weights.values()) or 1
    return {term: weight // divisor for term, weight in weights.items()}, Fraction(divisor, scale)


def _as_parities(products: Mapping[Term, int], degree: int, negligible: int) -> dict[Term, int]:
    """Rewrite the products of up to `degree` bits, as in x y = (x + y - (x XOR y)) / 2."""
    kept = {}
    parities: dict[Wires, int] = defaultdict(int)
    for term, weight in products.items():
        if term.zeros or len(term.wires) > degree:
            kept[term] = weight
            continue
        share = weight >> len(term.wires) - 1
        for size in range(1, len(term.wires) + 1):
            for wires in itertools.combinations(term.wires, size):
                parities[wires] += share if size % 2 else -share
    return kept | {Term(wires): w for wires, w in parities.items() if abs(w) > negligible}


def _toffolis(weights: Mapping[Term, int]) -> int:
    """About what counting costs: one Toffoli for each term, and a product is computed twice."""
    return sum(2 * len(term.wires) - 1 if term.is_product else 1 for term in weights)
