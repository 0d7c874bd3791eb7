"""Evaluates the secular equation's sum of w_j cot(x - h_j), with a series for the far poles.

Each pole h_j is half of a level's phase, and w_j is its weight. A point x is stored as a nearby
pole, called its anchor, and t = tan(x - anchor), so that an offset of 1e-30 keeps its digits.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._numerics.angles import reduce_turns
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator

Indices = NDArray[np.intp]
# The fewest poles summed one by one, and the entries of a temporary array. Both are judgements of
# speed.
MIN_NEAR_POLES = 384
_CHUNK = 2**15
# A far pole is at least this many times as far from the target as any root, so each term of its
# series is at most about a quarter of the last.
_SEPARATION = 4


class Poles:
    """The distinct half phases in ascending order, with the weight of all the levels at each.

    `spreads` says how far apart the levels merged into a pole lie, and `uncertainties` bounds
    its error.
    """

    def __init__(self, operator: IterationOperator) -> None:
        self.operator = operator
        self._order = np.argsort(operator.turns, kind="stable")
        halves = math.pi * operator.turns[self._order]
        apart = 16 * EPSILON * np.abs(halves) + operator.phase_error
        if math.pi - halves[-1] + halves[0] <= apart[-1]:  # the last pole is the first, one turn on
            moved = len(halves) - 1 - np.flatnonzero(np.diff(halves) > apart[1:]).max(initial=-1)
            self._order = np.roll(self._order, moved)
            halves, apart = np.roll(halves, moved), np.roll(apart, moved)
            halves[:moved] -= math.pi
        is_first = np.concatenate(([True], np.diff(halves) > apart[1:], [True]))
        self._starts = np.flatnonzero(is_first[:-1])
        self.halves = halves[self._starts]
        self.spreads = halves[is_first[1:]] - self.halves
        self.uncertainties = (
            4 * EPSILON * np.abs(self.halves) + self.spreads + operator.phase_error / 2
        )
        self.tangents = np.tan(self.halves)
        self.of_level = np.empty(len(halves), np.intp)
        self.of_level[self._order] = np.cumsum(is_first[:-1]) - 1
        self.weights = np.asarray(np.bincount(self.of_level, operator.table.rows.weights), float)
        self.tracked: list[int] = self.of_level[operator.tracked_rows].tolist()
        self.rounding = EPSILON * (8 + math.sqrt(len(halves)) / 8)
        """The relative error of a sum over the levels."""

    def __len__(self) -> int:
        return len(self.halves)

    def first_level(self, poles: Indices) -> Indices:
        """The table's row for each of these poles; the first, if several were merged."""
        return self._order[self._starts[poles]]

    @cached_property
    def cot_theta(self) -> float:
        """cot(theta / 2), which is exactly zero at pi."""
        turn = self.operator.theta_turns % 1
        if 0.25 < turn < 0.75:
            return math.tan(math.pi * float(Fraction(1, 2) - turn))
        return 1 / math.tan(math.pi * reduce_turns(turn))


class PoleSummation:
    """Sums over the poles, for some `roots` within `radius` of the target's.

    Near poles are summed one by one. With p = tan x and u = cot h, a far one has the power series
    cot(x - h) = -u - (1 + u^2) (p + p^2 u + p^3 u^2 + ...), so all of them cost a few moments.
    """

    def __init__(self, poles: Poles, radius: float, roots: int) -> None:
        self._poles, middle = poles, poles.tracked[0]
        low, high = np.searchsorted(poles.halves, [-_SEPARATION * radius, _SEPARATION * radius])
        low = max(min(int(low), middle - MIN_NEAR_POLES // 2), 0)
        high = min(max(int(high), middle + MIN_NEAR_POLES // 2), len(poles))
        self._has_far = _SEPARATION * radius < 1 and 2 * (high - low) < len(poles)
        self._near = near = slice(low, high) if self._has_far else slice(0, len(poles))
        self.size = near.stop - near.start
        self._is_compiled = timing.are_roots_compiled(roots, self.size)
        self._basis = np.array([np.ones(self.size), poles.tangents[near]])
        self._weights = poles.weights[near]
        self._weighted_errors = self._weights * poles.uncertainties[near]
        self._totals = self._weights.sum(), self._weighted_errors.sum()
        if self._has_far:
            self._expand(math.tan(radius))

    def _expand(self, reach: float) -> None:
        """Compute the far poles' moments, until the terms fall below exp(-42), or 6e-19."""
        poles = self._poles
        self._far = 1 / poles.tangents
        self._far[self._near] = 0
        term = poles.weights * (1 + self._far**2)
        term[self._near] = 0
        # Scaled by the largest u, so that no power overflows.
        self._scale = float(np.abs(self._far).max())
        ratio = max(reach * self._scale, 1e-20)
        self._orders = np.arange(math.ceil(-42 / math.log(ratio)))
        self._far_value = -float(poles.weights @ self._far)
        self._far_error = float(term @ poles.uncertainties) * (1 + reach**2) / (1 - ratio) ** 2
        self._moments, scaled = np.empty(len(self._orders)), self._far / self._scale
        for order in self._orders:
            self._moments[order] = term.sum()
            term *= scaled

    def _points(self, anchors: Indices, tangents: Floats) -> Floats:
        """Two rows, in proportion to cos x and sin x."""
        own = self._poles.tangents[anchors]
        return np.array([1 - own * tangents, own + tangents])

    def _blocks(self, points: Floats, anchors: Indices) -> Iterator[tuple[slice, Floats]]:
        """cot(x - h) of the near poles, a few points at a time, with zero for the anchor."""
        above, below = points.T, np.array([points[1], -points[0]]).T
        step = max(_CHUNK // self.size, 1)
        for start in range(0, len(anchors), step):
            rows = slice(start, start + step)
            block = above[rows] @ self._basis
            block /= below[rows] @ self._basis
            block[np.arange(len(block)), anchors[rows]] = 0
            yield rows, block

    def _near_sums(self, points: Floats, anchors: Indices) -> Floats:
        if self._is_compiled:
            from qaa_framework.simulation._engines.eigenphases.kernels import cotangent_sums

            return cotangent_sums(
                points, anchors, self._basis[1], self._weights, self._weighted_errors
            )
        sums = np.empty((3, len(anchors)))
        for rows, block in self._blocks(points, anchors):
            sums[0, rows] = block @ self._weights
            block *= block
            sums[1:, rows] = block @ self._weights, block @ self._weighted_errors
        return sums

    def _near_combination(self, points: Floats, anchors: Indices, parts: Floats) -> Floats:
        if self._is_compiled:
            from qaa_framework.simulation._engines.eigenphases.kernels import cotangent_combination

            return cotangent_combination(points, anchors, self._basis[1], parts)
        sums = np.zeros((2, self.size))
        for rows, block in self._blocks(points, anchors):
            sums += parts[:, rows].dot(block)
        return sums

    def _powers(self, anchors: Indices, tangents: Floats) -> tuple[Floats, Floats]:
        cosines, sines = self._points(anchors, tangents)
        points = sines / cosines
        return points, np.vander(points * self._scale, len(self._orders), increasing=True)

    def sums_without_anchor(self, anchors: Indices, tangents: Floats) -> Floats:
        """Three rows: the sum without the anchor, the same of w / sin^2, and the first's error."""
        poles = self._poles
        near_points = self._points(anchors, tangents), anchors - self._near.start
        values, slopes, uncertainties = sums = self._near_sums(*near_points)
        slopes += np.maximum(self._totals[0] - poles.weights[anchors], 0)
        uncertainties += self._totals[1]
        if self._has_far:
            points, powers = self._powers(anchors, tangents)
            values += self._far_value - points * (powers @ self._moments)
            slopes += (1 + points**2) * (powers @ (self._moments * (self._orders + 1)))
            uncertainties += self._far_error
        uncertainties += slopes * (
            poles.uncertainties[anchors] + 4 * EPSILON * np.minimum(abs(tangents), 1)
        )
        uncertainties += poles.rounding * np.sqrt(slopes)
        return sums

    def combination(self, anchors: Indices, tangents: Floats, factors: Complexes) -> Complexes:
        """At each pole, the sum over the points of factor * (1 - i cot(x - h))."""
        parts, sums = np.array([factors.imag, -factors.real]), np.zeros((2, len(self._poles)))
        if self._has_far:
            points, powers = self._powers(anchors, tangents)
            scaled = self._far / self._scale
            for column in ((parts * points) @ powers).T[::-1]:
                sums *= scaled
                sums += column[:, None]
            sums *= -1 - self._far**2
            sums -= np.outer(parts.sum(axis=1), self._far)
            sums[:, self._near] = 0
        near_points = self._points(anchors, tangents), anchors - self._near.start
        sums[:, self._near] += self._near_combination(*near_points, parts)
        np.add.at(sums.T, anchors, (parts / tangents).T)
        combined = np.empty(len(self._poles), complex)
        combined.real, combined.imag = sums
        combined += factors.sum()
        return combined
