"""Bound propagation: what one row, and the bounds of its other variables, leave for an integer."""

import math
from fractions import Fraction

from qaa_framework._model import LARGEST_EXACT_SUM, infeasible_error
from qaa_framework._problem._integer_program import (
    Bound,
    IntegerProgram,
    Interval,
    ProgramRow,
    is_finite,
    rounded_inwards,
    scaled,
)

# Rows such as n < m and m < n raise each other's bounds for ever. The relaxation settles those.
_MOST_PASSES = 20


def propagate_bounds(program: IntegerProgram) -> bool:
    """Tighten the integers' bounds, and say whether that has saved any bits."""
    given = list(program.variables)
    for _ in range(_MOST_PASSES):
        before = list(program.variables)
        for row in program.rows:
            _propagate(program, row)
        if program.variables == before:
            break
    return any(each.bits < given[index].bits for index, each in program.remaining.items())


def tighten(program: IntegerProgram, index: int, bounds: Interval, reason: str) -> None:
    """Narrow an integer's bounds. `reason` is what to say if that leaves it no value."""
    old = program.variables[index]
    low, high = rounded_inwards(*bounds)
    lower = max(old.lower, low) if max(low, -low) < LARGEST_EXACT_SUM else old.lower
    upper = min(old.upper, high) if max(high, -high) < LARGEST_EXACT_SUM else old.upper
    if lower > upper:
        raise infeasible_error(reason)
    program.variables[index] = old._replace(lower=lower, upper=upper)


def _propagate(program: IntegerProgram, row: ProgramRow) -> None:
    ranges = {key: scaled(program.product_range(key), value) for key, value in row.terms.items()}
    least = _Sum([low for low, _ in ranges.values()], -math.inf)
    most = _Sum([high for _, high in ranges.values()], math.inf)
    lower, upper = row.widened
    reason = f"no assignment meets the constraint '{row.name}'"
    if len(program.rows) > 1:
        reason += " along with the others"
    if least.without(0) > upper or most.without(0) < lower or lower > upper:
        raise infeasible_error(reason)
    for key, (low, high) in ranges.items():
        left = lower - most.without(high), upper - least.without(low)
        if left[0] > low or left[1] < high:
            product = scaled(left, 1 / Fraction(row.terms[key]))
            for index in set(key):
                if program.variables[index].kind == "integer":
                    tighten(program, index, _factor_bounds(program, key, index, product), reason)


class _Sum:
    """A sum of bounds from which one can be taken out again, even an infinite one."""

    def __init__(self, bounds: list[Bound], infinity: float) -> None:
        finite = list(filter(is_finite, bounds))
        self._total, self._open, self._infinity = sum(finite), len(bounds) - len(finite), infinity

    def without(self, bound: Bound) -> Bound:
        if is_finite(bound):
            return self._infinity if self._open else self._total - bound
        return self._infinity if self._open > 1 else self._total


def _factor_bounds(
    program: IntegerProgram, key: tuple[int, ...], index: int, product: Interval
) -> Interval:
    """Bounds on one factor of a product: of a square, or where the rest is at least 1."""
    low, high = product
    if len(key) == 1:
        return product
    if key == (index, index) and is_finite(high):
        root = math.isqrt(max(math.floor(high), 0))
        return -root, root
    least = program.product_range(tuple(other for other in key if other != index))[0]
    if key.count(index) == 1 and least >= 1:
        return scaled((min(low, 0), max(high, 0)), 1 / Fraction(least))
    return -math.inf, math.inf
