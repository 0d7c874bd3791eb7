"""The linear relaxation, in which integers may be fractions, solved by SciPy's HiGHS.

It only ever bounds a variable or a row. It is never given the objective.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from qaa_framework._model import LARGEST_EXACT_SUM, Polynomial, infeasible_error
from qaa_framework._problem._integer_program import Bound, IntegerProgram, indices_of, magnitude
from qaa_framework._problem._presolve.bounds import tighten

# HiGHS works in floating point, to tolerances of 1e-7. It is given only rows whose coefficients are
# within this ratio, and each of its results is moved outwards by this relative margin.
_WIDEST_RATIO = 10**6
_MARGIN = 1e-5
_ROUNDING = 1e-14
# Each integer takes two linear programs. A model with more is far past any device.
_MOST_INTEGERS = 100
_OPTIMAL, _INFEASIBLE = 0, 2


class Relaxation:
    """The program's rows and bounds, with each product of variables as a column of its own."""

    def __init__(self, program: IntegerProgram) -> None:
        from scipy.sparse import coo_array  # slow to import, and most problems have no rows

        keys = dict.fromkeys(key for row in program.rows for key in row.terms)
        self._columns = {key: column for column, key in enumerate(keys)}
        self._bounds = _as_array([program.product_range(key) for key in keys])
        places, columns, values = [], [], []
        sides: list[tuple[Bound, Bound]] = []
        for place, row in enumerate(program.rows):
            if not _is_well_scaled(row.terms):  # leaving a row out only loosens the bounds
                sides.append((-math.inf, math.inf))
                continue
            smallest = Fraction(min(map(magnitude, row.terms.values())))
            places += [place] * len(row.terms)
            columns += [self._columns[key] for key in row.terms]
            values += [float(value / smallest) for value in row.terms.values()]
            sides.append((row.widened[0] / smallest, row.widened[1] / smallest))
        self._sides = _as_array(sides)
        self._matrix = coo_array((values, (places, columns)), (len(sides), len(keys))).tocsc()
        # Large sums are rounded by more than HiGHS tolerates, which could make a row look unmet.
        sums = abs(self._matrix) @ _finite_sizes(self._bounds) + _finite_sizes(self._sides)
        self._sides += np.outer(_ROUNDING * sums, [-1, 1])
        # The HiGHS of older SciPy releases takes only 32-bit indices.
        self._matrix.indices = self._matrix.indices.astype(np.int32)
        self._matrix.indptr = self._matrix.indptr.astype(np.int32)

    def leave_out(self, place: int) -> None:
        self._sides[place] = -math.inf, math.inf

    def is_infeasible(self) -> bool:
        return bool(self._minimise({}, None).status == _INFEASIBLE)

    def least(self, terms: Polynomial, without: int | None = None) -> Bound:
        """A lower bound on some terms, from all rows but the one at the place `without`."""
        if not _is_well_scaled(terms) or max(map(magnitude, terms.values())) > LARGEST_EXACT_SUM:
            return -math.inf
        if self._reaches_corner(terms, without):
            return -math.inf
        found = self._minimise(terms, without)
        if found.status != _OPTIMAL:
            return -math.inf
        size = sum(abs(v) * (1 + abs(found.x[self._columns[key]])) for key, v in terms.items())
        return Fraction(found.fun - _MARGIN * size)

    def most(self, terms: Polynomial, without: int | None = None) -> Bound:
        return -self.least({key: -value for key, value in terms.items()}, without)

    def _reaches_corner(self, terms: Polynomial, without: int | None) -> bool:
        """Whether the rows plainly allow the least that the bounds do, so that they add nothing."""
        for point in self._bounds.T.copy():  # the other columns all low, and then all high
            for key, value in terms.items():
                point[self._columns[key]] = self._bounds[self._columns[key], int(value < 0)]
            if np.isfinite(point).all():
                sums = self._matrix @ point
                is_broken = (sums < self._sides[:, 0]) | (sums > self._sides[:, 1])
                if set(np.flatnonzero(is_broken)) <= {without}:
                    return True
        return False

    def _minimise(self, terms: Polynomial, without: int | None) -> Any:
        from scipy.optimize import Bounds, LinearConstraint, milp

        costs, sides = np.zeros(len(self._columns)), self._sides.copy()
        for key, value in terms.items():
            costs[self._columns[key]] = value
        if without is not None:
            sides[without] = -math.inf, math.inf
        rows = LinearConstraint(self._matrix, sides[:, 0], sides[:, 1])
        return milp(costs, constraints=rows, bounds=Bounds(self._bounds[:, 0], self._bounds[:, 1]))


def _is_well_scaled(terms: Polynomial) -> bool:
    sizes = list(map(magnitude, terms.values()))
    return bool(sizes) and max(sizes) <= _WIDEST_RATIO * min(sizes)


def _as_array(intervals: list[Any]) -> Any:
    """Intervals as rows of doubles, with the ends that are too large for HiGHS left open."""
    ends = np.array(intervals, float).reshape(-1, 2)
    return np.where(abs(ends) < _WIDEST_RATIO**2, ends, [-math.inf, math.inf])


def _finite_sizes(intervals: Any) -> Any:
    return np.where(np.isfinite(intervals), abs(intervals), 0).max(axis=1)


def bound_by_relaxation(program: IntegerProgram) -> bool:
    """Bound the integers by all rows together, and say whether that has saved any bits."""
    used = {i for row in program.rows for key in row.terms if len(key) == 1 for i in key}
    integers = {
        index: each
        for index, each in program.remaining.items()
        if index in used and each.kind == "integer" and each.span > 1
    }
    joint_rows = sum(len(indices_of(row.terms)) > 1 for row in program.rows)
    if not integers or not joint_rows or len(program.rows) < 2:
        return False
    relaxation = Relaxation(program)
    if relaxation.is_infeasible():
        raise infeasible_error("its constraints contradict each other")
    widest = sorted(integers, key=lambda index: -integers[index].span)[:_MOST_INTEGERS]
    for index in widest:
        bounds = relaxation.least({(index,): 1}), relaxation.most({(index,): 1})
        reason = f"the constraints leave no whole value for {integers[index].label}"
        tighten(program, index, bounds, reason)
    return any(program.variables[index].bits < integers[index].bits for index in widest)
