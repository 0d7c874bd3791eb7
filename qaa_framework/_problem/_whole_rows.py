"""Rewrites a row that has a tolerance as an exact row with small whole coefficients.

A constraint's register needs a qubit for each doubling of its coefficients, so the digits of
``1.4142135623730951 a + 1.7320508075688772 b + 2.23606797749979 c <= 4`` would take over fifty.
``a + b + c <= 2`` allows the same strings. Three ways to find such a row are tried:

- Simple fractions recognise that 0.666666666667 stands for 2/3, in a row of any length.
- A search rounds the coefficients ever more finely until no string changes sides.
- A grid always applies. It is the only one that can move the edge: a string that misses the row by
  over nine tenths of the tolerance may be refused.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Rational, common_unit
from qaa_framework._problem._integer_program import (
    Bound,
    Interval,
    ProgramRow,
    is_finite,
    magnitude,
    rounded_inwards,
    scaled,
)

# These are judgements, and affect only the size of the register and the time to find it.
_DENOMINATORS = (10, 1000, 100_000)
_LARGEST_COMMON_DENOMINATOR = 10**9
_MOST_TERMS_SEARCHED = 30  # each half then has 2^15 sums
_SCALE_GROWTH = 1.2


class WholeRow(NamedTuple):
    """An exact row, and whether it may allow something that the given row's digits rule out."""

    row: ProgramRow
    used_tolerance: bool

    @property
    def size(self) -> Rational:
        return sum(map(magnitude, self.row.terms.values()))


def whole_row(given: ProgramRow) -> WholeRow:
    """The smallest exact row that was found for a row on bits."""
    row = without_constant(given)
    found = [*by_simple_fractions(row, [(0, 1)] * len(row.terms)), _on_grid(row)]
    best = min(found, key=lambda each: each.size)
    return _by_search(row, best) if 0 < len(row.terms) <= _MOST_TERMS_SEARCHED else best


def without_constant(row: ProgramRow) -> ProgramRow:
    constant, terms = row.terms.get((), 0), {key: value for key, value in row.terms.items() if key}
    return row._replace(terms=terms, lower=row.lower - constant, upper=row.upper - constant)


def by_simple_fractions(row: ProgramRow, ranges: Sequence[Interval]) -> Iterator[WholeRow]:
    """Yield equivalent rows whose coefficients are the given ones in multiples of some step.

    The row has no constant, and `ranges` bound its products, which are whole numbers. Its sum is a
    multiple of the step plus an error. A step serves if the error cannot change any verdict.
    """
    values, (low, high) = list(row.terms.values()), row.widened
    for step in _steps(values):
        weights = [round(value / step) for value in values]
        errors = [
            scaled(ends, value - step * weight)
            for ends, value, weight in zip(ranges, values, weights, strict=True)
            if value != step * weight
        ]
        least, most = sum(e[0] for e in errors), sum(e[1] for e in errors)
        always = _strictly_between((low - least) / step, (high - most) / step)
        if always == _strictly_between((low - most) / step, (high - least) / step):
            exactly = rounded_inwards((row.lower - least) / step, (row.upper - most) / step)
            yield WholeRow(_with_weights(row, weights, always), always != exactly)


def _steps(values: Sequence[Rational]) -> Iterator[Fraction]:
    """Numbers of which all the values are nearly or exactly multiples."""
    for reference in (Fraction(1), Fraction(min(map(magnitude, values), default=1))):
        for largest in _DENOMINATORS:
            common = 1
            for value in values:
                simple = (value / reference).limit_denominator(largest)
                if (common := math.lcm(common, simple.denominator)) > _LARGEST_COMMON_DENOMINATOR:
                    break
            else:
                yield reference / common
    yield common_unit(values)


def _on_grid(row: ProgramRow) -> WholeRow:
    """Round so finely that no sum moves by a twentieth of the tolerance, and allow the rest."""
    step = Fraction(row.tolerance, 11 * len(row.terms) or 1)
    allowed = row.tolerance * Fraction(19, 20)
    ends = rounded_inwards((row.lower - allowed) / step, (row.upper + allowed) / step)
    return WholeRow(_with_weights(row, [round(v / step) for v in row.terms.values()], ends), True)


def _by_search(row: ProgramRow, known: WholeRow) -> WholeRow:
    """Look for a smaller row than `known`, and settle whether the tolerance admits any string."""
    unit = common_unit(row.terms.values())
    exact = [int(value / unit) for value in row.terms.values()]
    sums = _SubsetSums(exact)
    low, high = _strictly_between(*scaled(row.widened, 1 / unit))
    below, within = sums.split(low - 1), sums.split(high)
    first, last = rounded_inwards(row.lower / unit, row.upper / unit)
    is_used = bool((below != sums.split(first - 1)).any() or (within != sums.split(last)).any())
    largest = max(map(abs, exact))
    shape, scale = np.array([value / largest for value in exact]), 1
    while abs(weights := np.rint(shape * scale)).sum() < min(known.size, 2**52):
        ends = sums.thresholds(weights, [below, within])
        if ends is not None:
            whole = _with_weights(row, list(map(int, weights)), (ends[0] + 1, ends[1]))
            return WholeRow(whole, is_used)
        scale = max(scale + 1, int(scale * _SCALE_GROWTH))
    return known._replace(used_tolerance=is_used)


class _SubsetSums:
    """The sums of all subsets of some whole numbers, held as two halves that meet in the middle."""

    def __init__(self, values: Sequence[int]) -> None:
        fits = sum(map(abs, values)) < 2**61
        self._total = sum(map(abs, values))
        self._left, right = self._halves(np.array(values, np.int64 if fits else object))
        self._order = np.argsort(right)
        self._right = right[self._order]

    @staticmethod
    def _halves(values: NDArray[Any]) -> list[NDArray[Any]]:
        halves = []
        for part in np.array_split(values, 2):
            sums = np.zeros(1, values.dtype)
            for value in part:
                sums = np.concatenate([sums, sums + value])
            halves.append(sums)
        return halves

    def split(self, limit: Bound) -> NDArray[np.intp]:
        """For each left sum, how many of the sorted right sums keep the total within `limit`."""
        limit = max(-self._total - 1, min(limit, self._total))
        return np.asarray(np.searchsorted(self._right, limit - self._left, side="right"))

    def thresholds(
        self, weights: NDArray[np.float64], splits: Sequence[NDArray[np.intp]]
    ) -> list[Bound] | None:
        """For each split, the limit at which other weights divide the subsets in the same way."""
        left, right = self._halves(weights)
        right = right[self._order]
        most = np.append(-np.inf, np.maximum.accumulate(right))
        least = np.append(np.minimum.accumulate(right[::-1])[::-1], np.inf)
        found: list[Bound] = []
        for split in splits:
            inside, outside = (left + most[split]).max(), (left + least[split]).min()
            if inside >= outside:
                return None
            found.append(int(inside if inside > -np.inf else outside - 1))
        return found


def _strictly_between(low: Bound, high: Bound) -> Interval:
    """The least and greatest whole number in an open interval."""
    return (
        math.floor(low) + 1 if is_finite(low) else low,
        math.ceil(high) - 1 if is_finite(high) else high,
    )


def _with_weights(row: ProgramRow, weights: Sequence[int], ends: Interval) -> ProgramRow:
    terms = {key: weight for key, weight in zip(row.terms, weights, strict=True) if weight}
    return ProgramRow({**terms}, *ends, row.name)
