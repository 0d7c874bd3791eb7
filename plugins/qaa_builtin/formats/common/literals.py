"""Expands products of literals into terms. A literal is a binary variable x or its negation."""

import itertools
from collections.abc import Collection, Iterator
from typing import Any

from qaa_builtin.formats.common.terms import Term


def product_terms(plain: Collection[Any], negated: Collection[Any]) -> Iterator[Term]:
    """The terms of the product of x for each plain variable, and of 1 - x for each negated one."""
    if set(plain).isdisjoint(negated):
        for size in range(len(negated) + 1):
            for chosen in itertools.combinations(sorted(negated), size):
                yield (*sorted(plain), *chosen), (-1) ** size


def expanded_size(negated: int) -> int:
    """How many terms a product with so many negated variables has, capped far above any limit."""
    return 1 << min(negated, 100)


def violation_terms(clause: Collection[int]) -> Iterator[Term]:
    """The terms of a polynomial that is 1 if the clause is false, and 0 otherwise.

    In a clause, n is variable n and -n is its negation. The clause {1, -2} is false when x1 is 0
    and x2 is 1, which gives (1 - x1) x2 = x2 - x1 x2.
    """
    return product_terms([-n for n in clause if n < 0], [n for n in clause if n > 0])


def violation_size(clause: Collection[int]) -> int:
    """The most terms that `violation_terms` gives for this clause."""
    return expanded_size(sum(n > 0 for n in clause))
