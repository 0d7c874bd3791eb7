"""Polynomials with exact rational coefficients, so that rounding never decides feasibility."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from qaa_framework._support import InputError

Rational = int | Fraction
Polynomial = dict[tuple[int, ...], Rational]
"""Maps a product's variable indices, ascending and repeated for a power, to its coefficient."""

# A judgement: a larger bound recognises more fractions, but mistakes more arbitrary numbers for
# fractions.
_LARGEST_DENOMINATOR = 10**6


def shortest_decimal(number: float) -> Rational:
    """The shortest decimal that rounds to this double, as an exact number: 0.1 gives 1/10."""
    return (
        int(number) if number.is_integer() else Fraction(*Decimal(repr(number)).as_integer_ratio())
    )


def to_rational(number: Rational | float) -> Rational:
    """The rational number that a double most likely stands for, such as 1/10 or 1/3.

    A decimal of up to 14 digits is taken as written. Otherwise a fraction with a small denominator
    is taken if it is within 4 units in the last place, which allows for a few steps of arithmetic.
    Failing both, the result is the `shortest_decimal`.
    """
    if not isinstance(number, float):
        return number
    if number.is_integer() or float(f"{number:.14g}") == number:
        return shortest_decimal(number)
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return (
        simple if abs(float(simple) - number) <= 4 * math.ulp(number) else shortest_decimal(number)
    )


def common_unit(values: Collection[Rational]) -> Fraction:
    """The greatest number of which all the values are whole multiples; 1 if there are none."""
    return Fraction(
        math.gcd(*(value.numerator for value in values)) or 1,
        math.lcm(*(value.denominator for value in values)),
    )


def collect_terms(terms: Iterable[tuple[Iterable[int], Rational]]) -> Polynomial:
    """Add the terms that have the same variables, and drop those that come to zero."""
    total: Polynomial = {}
    for indices, value in terms:
        key = tuple(sorted(indices))
        total[key] = total[key] + value if key in total else value
    return {key: value for key, value in total.items() if value}


def multiply(one: Polynomial, other: Polynomial) -> Polynomial:
    return collect_terms((a + b, u * v) for a, u in one.items() for b, v in other.items())


def substitute(polynomial: Polynomial, definitions: Mapping[int, Polynomial]) -> Polynomial:
    """Replace each variable that has a definition by that polynomial, and expand."""

    def expanded() -> Iterator[tuple[tuple[int, ...], Rational]]:
        for key, value in polynomial.items():
            factors = [definitions.get(index, {(index,): 1}).items() for index in key]
            for choice in itertools.product(*factors):
                scale = math.prod([coefficient for _, coefficient in choice])
                # Fractions are slow, and most variables are plain bits.
                yield sum([part for part, _ in choice], ()), value if scale == 1 else value * scale

    return collect_terms(expanded()) if definitions else polynomial


def as_floats(polynomial: Polynomial) -> dict[tuple[int, ...], float]:
    try:
        return {key: float(value) for key, value in polynomial.items()}
    except OverflowError:
        raise InputError("The coefficients overflow.", "Divide them by a common factor.") from None
