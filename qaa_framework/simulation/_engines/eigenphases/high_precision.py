"""Refines roots of the secular equation beyond double precision, by Newton's method.

A resonance at 200 qubits is 1e-30 wide, and 10^15 iterations need their phases to 1e-22.
"""

import decimal
import math
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, check_time_limit
from qaa_framework.output import progress
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._numerics.angles import precise_context, scaled_pi
from qaa_framework.simulation._phases.iteration import IterationOperator

Decimals = Any
"""An object array of `Decimal`, for which NumPy has no type."""

# The relative precision of a pair of doubles.
_COMPILED_PRECISION = 2.0**-104
# The compiled sum loses the square of the tangent in precision, so 8 digits at this limit. It and
# the most passes are judgements; whatever error is left enters the bound.
_STEEPEST_COMPILED = 1e4
_MOST_PASSES = 12
_TINY = Decimal("1e-999")


def _digits(count: int) -> AbstractContextManager[decimal.Context]:
    # Without traps a failed step gives NaN, which ends as an infinite error bound.
    return decimal.localcontext(decimal.Context(prec=count, traps=[]))


def _decimals(values: Any) -> Decimals:
    return np.array([*map(Decimal, values)], object)


def _decimal(number: Any) -> Decimal:
    """Convert an mpmath number to a `Decimal`."""
    mantissa, exponent = map(int, number.man_exp)
    return Decimal(-abs(mantissa) if number < 0 else abs(mantissa)) * Decimal(2) ** exponent


def _turns(factors: Any, rate: Fraction, start: Fraction = Fraction(0)) -> Decimals:
    """start + factor * rate, less whole turns."""
    bottom = math.lcm(rate.denominator, start.denominator)
    step, first = int(rate * bottom), int(start * bottom)
    return _decimals((first + int(each) * step) % bottom for each in factors) / Decimal(bottom)


def _half_tangents(turns: Decimals) -> Decimals:
    """tan(pi * turns). Sums over many rows are several times faster in `Decimal`."""
    exact = precise_context(4 * decimal.getcontext().prec)
    return np.array(
        [
            _decimal(exact.tan(exact.pi * exact.mpf(str(each - round(each)))))
            if each.is_finite()
            else each
            for each in turns
        ]
    )


def _quotients(tops: Decimals, bottoms: Any) -> Decimals:
    """A tangent at its pole is merely huge, so that formulas with it still hold."""
    return np.array([top / (bottom or _TINY) for top, bottom in zip(tops, bottoms, strict=True)])


def _row_tangents(operator: IterationOperator, start: Fraction = Fraction(0)) -> Decimals:
    """tan of half of each row's phase, once that has been turned by `start`."""
    table = operator.table
    tangents = _offset_tangents(table.rows.offsets, operator.rate, start)
    if table.has_infeasible_row:
        last = table.exact_turns(table.size - 1, operator.rate)
        tangents[-1:] = _half_tangents(_turns([1], last, start))
    return tangents


def _offset_tangents(offsets: Floats, rate: Fraction, start: Fraction) -> Decimals:
    """The half tangents of these offsets. Dense ones take the addition formula on two tables."""
    width = math.isqrt(int(np.ptp(offsets))) + 1
    if 4 * width > len(offsets):
        return _half_tangents(_turns(offsets, rate, start))
    rows, columns = np.divmod(offsets.astype(np.int64), width)
    lowest = int(rows.min())
    coarse = _half_tangents(_turns(range(lowest, int(rows.max()) + 1), width * rate, start))
    first, second = coarse[rows - lowest], _half_tangents(_turns(range(width), rate))[columns]
    return _quotients(first + second, 1 - first * second)


def _cot_theta(operator: IterationOperator) -> Decimal:
    return Decimal(_half_tangents(_turns([1], Fraction(1, 2) - operator.theta_turns))[0])


def _weights(operator: IterationOperator) -> Decimals:
    """The rows' weights from their exact counts, since a double has too few digits.

    This assumes a uniform start state.
    """
    rows = operator.table.rows
    return _decimals(rows.counts.tolist()) / Decimal(rows.total)


def detuning(operator: IterationOperator, chosen: NDArray[np.bool_]) -> float:
    """The sum over the `chosen` levels at the target's own phase, less cot(theta / 2)."""
    with _digits(36 + operator.table.qubits // 6):
        total = -_cot_theta(operator)
        if chosen.any():
            total -= (_weights(operator)[chosen] / _row_tangents(operator)[chosen]).sum()
        return float(total)


def _split(values: Decimals, parts: int) -> Floats:
    """Rows of doubles that add up to the values."""
    rows = np.empty((parts, len(values)))
    values = np.array([value if abs(value) < 1e100 else Decimal(10) ** 100 for value in values])
    for row in rows:
        row[:] = values.astype(float)
        values = values - _decimals(row)
    return rows


class _Equation:
    """With p = tan x and q = tan h, cot(x - h) is (1 + p q) / (p - q).

    The compiled sum takes it as (1 + p^2) / (p - q) - p, which cancels badly where p is steep.
    """

    def __init__(self, operator: IterationOperator, start: Fraction, *, compiled: bool) -> None:
        self._poles = _row_tangents(operator, start)
        self._weights, self._cot_theta = _weights(operator), _cot_theta(operator)
        self._doubles = (_split(self._poles, 3), _split(self._weights, 2)) if compiled else None

    def residuals(self, turns: Decimals) -> tuple[Decimals, Floats]:
        """The residual at each point, and a bound on its rounding."""
        points = _half_tangents(turns)
        sums, rounding = np.empty(len(points), object), np.zeros(len(points))
        steepness = np.abs(points.astype(float))
        is_compiled = (steepness < _STEEPEST_COMPILED) & (self._doubles is not None)
        if self._doubles and is_compiled.any():
            from qaa_framework.simulation._engines.eigenphases.kernels import precise_pole_sums

            high, low, sizes = precise_pole_sums(_split(points[is_compiled], 3), *self._doubles)
            sums[is_compiled] = _decimals(high) + _decimals(low)
            rounding[is_compiled] = sizes * _COMPILED_PRECISION * (8 + len(self._poles) ** 0.5)
            sums[is_compiled] *= 1 + points[is_compiled] ** 2
            sums[is_compiled] -= points[is_compiled]
        for row in np.flatnonzero(~is_compiled):
            check_time_limit()
            point = points[row]
            sums[row] = self._weights @ ((1 + point * self._poles) / (point - self._poles))
        residuals = sums - self._cot_theta
        return residuals, rounding * (1 + np.minimum(steepness, _STEEPEST_COMPILED) ** 2)


def polish(
    operator: IterationOperator,
    anchors: NDArray[np.intp],
    offsets: Floats,
    slopes: Floats,
    slope_errors: Floats,
    wanted: float,
) -> tuple[list[Fraction], Floats]:
    """Eigenphases in turns and their errors in radians, by Newton's method towards `wanted`.

    Each starts `offsets` radians of half phase from its row in `anchors`.
    """
    table = operator.table
    # Turn the heaviest level to zero, where tangents are well behaved.
    start = -table.exact_turns(int(np.argmax(table.rows.weights)), operator.rate)
    compiled = timing.is_polish_compiled(len(anchors), table.size)
    digits = 24 - math.floor(math.log10(wanted) + min(math.log10(np.abs(offsets).min()), 0))
    with _digits(digits), progress("Refining eigenphases"):
        equation = _Equation(operator, start, compiled=compiled)
        pi = Decimal(scaled_pi()[0]) / scaled_pi()[1]
        places = [(table.exact_turns(row, operator.rate) + start) % 1 for row in anchors.tolist()]
        turns = np.array([Decimal(each.numerator) / each.denominator for each in places])
        turns += _decimals(offsets) / pi
        errors, rows = np.empty(len(turns)), np.arange(len(turns))
        for _ in range(_MOST_PASSES):
            check_time_limit()
            residuals, rounding = equation.residuals(turns[rows])
            moves = residuals / _decimals(slopes[rows])
            turns[rows] += moves / pi
            sizes = np.abs(moves.astype(float))
            next_errors = (
                2 * sizes * (slope_errors[rows] + 2 * sizes * (1 + 1 / np.abs(offsets[rows])))
            )
            errors[rows] = next_errors + 2 * rounding / slopes[rows] + wanted * 1e-6
            rows = rows[next_errors > np.maximum(wanted, rounding / slopes[rows])]
            if not len(rows):
                break
    errors[np.isnan(errors)] = math.inf
    return [Fraction(turn) - start if turn.is_finite() else start for turn in turns], errors
