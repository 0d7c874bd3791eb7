"""Solves the secular equation for the eigenphases, by rational steps guarded by bisection.

The equation is sum_j w_j cot(x - h_j) = cot(theta / 2), with one root in each gap between two poles
h_j. See docs/simulation.md, under "Eigenphases".
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, check_time_limit
from qaa_framework.simulation._engines.eigenphases import high_precision
from qaa_framework.simulation._engines.eigenphases.poles import Indices, Poles, PoleSummation
from qaa_framework.simulation._numerics.floats import EPSILON

# A target lighter than the weight below has a resonance of width under 2^-22, and the sum near it
# is taken in high precision. Both thresholds are judgements of where doubles lose too much.
_NEAR_TARGET = 1e-5
_NARROW_WEIGHT = 2.0**-44
# After this many rounds every second one bisects, so the most rounds include over 70 bisections.
# About 60 narrow the logarithm of the whole bracket to a double's precision.
_ROUNDS_BEFORE_BISECTING = 6
_MOST_ROUNDS = 150


class Roots(NamedTuple):
    """Roots x, each half an eigenphase, as the nearer pole and tan(x - that pole).

    `slopes` holds sum_j w_j / sin(x - h_j)^2, and `errors` bounds the error in x - anchor.
    """

    anchors: Indices
    tangents: Floats
    slopes: Floats
    errors: Floats


class SecularSolver:
    def __init__(self, poles: Poles) -> None:
        self._poles, operator = poles, poles.operator
        self._is_narrow = (
            operator.table.are_whole and poles.weights[poles.tracked[0]] < _NARROW_WEIGHT
        )

    def _sums_without_anchor(
        self, summation: PoleSummation, anchors: Indices, tangents: Floats
    ) -> Floats:
        """As `PoleSummation.tangents`, less the right-hand side."""
        poles = self._poles
        values, _, uncertainties = sums = summation.sums_without_anchor(anchors, tangents)
        values -= poles.cot_theta
        uncertainties += 4 * EPSILON * abs(poles.cot_theta)
        if self._is_narrow:
            for row in np.flatnonzero(abs(poles.halves[anchors]) + abs(tangents) < _NEAR_TARGET):
                values[row], uncertainties[row] = self._beside_target(anchors[row], tangents[row])
        return sums

    @cached_property
    def _is_far(self) -> NDArray[np.bool_]:
        return abs(self._poles.halves) >= 2 * _NEAR_TARGET

    @cached_property
    def _detuning(self) -> float:
        """What the far poles add at the target's phase, less cot(theta / 2)."""
        poles = self._poles
        if poles.operator.is_mirrored and not poles.cot_theta:
            return 0.0  # they cancel in pairs
        return high_precision.detuning(poles.operator, self._is_far[poles.of_level])

    def _beside_target(self, anchor: int, tangent: float) -> tuple[float, float]:
        """The sum and its error at a point very near the target.

        A resonance can be narrower than the rounding of the sum. So the far poles enter by their
        precise sum at the target, plus the change from there, which does not cancel.
        """
        poles, tangents = self._poles, self._poles.tangents
        own = tangents[anchor]
        shift = tangent * (1 + own**2) / (1 - own * tangent)
        point, gaps = own + shift, (own - tangents) + shift
        changes = np.where(self._is_far, (tangents + 1 / tangents) * point, 1 + point * tangents)
        terms = poles.weights * changes / gaps
        errors = poles.rounding + 2 * (poles.uncertainties + poles.uncertainties[anchor]) / abs(
            gaps
        )
        terms[anchor] = errors[anchor] = 0
        return self._detuning + terms.sum(), abs(terms) @ errors + EPSILON * abs(self._detuning)

    def solve(self, summation: PoleSummation, gaps: Indices) -> Roots:
        """Find the root in each gap. Gap j lies between pole j and the next."""
        poles = self._poles
        after = (gaps + 1) % len(poles)
        widths = np.minimum(
            poles.halves[after] - poles.halves[gaps] + math.pi * (after == 0), math.pi
        )
        # 1. The sign of the sum in the middle of a gap says which pole is nearer the root.
        middles = np.tan(widths / 2)
        is_later = (
            self._sums_without_anchor(summation, gaps, middles)[0] + poles.weights[gaps] / middles
            > 0
        )
        anchors, signs = np.where(is_later, after, gaps), np.where(is_later, -1.0, 1.0)
        # 2. Iterate on `size`, the tangent of the distance from that pole, within a bracket.
        found = np.empty((3, len(gaps)))
        rows, size = np.arange(len(gaps)), np.zeros(len(gaps))
        low, high = np.full(len(gaps), 1e-300), middles * 1.25  # a root may lie just at the middle
        for attempt in range(_MOST_ROUNDS):
            check_time_limit()
            weight, sign = poles.weights[anchors[rows]], signs[rows]
            value, slope, uncertainty = self._sums_without_anchor(
                summation, anchors[rows], sign * size
            )
            value *= sign
            if attempt:
                own = weight / size
                residual, total = own + value, slope + own / size + weight
                uncertainty += 4 * EPSILON * own
                found[:, rows] = sign * size, total, (abs(residual) + uncertainty) / total
                low, high = np.where(residual > 0, size, low), np.where(residual > 0, high, size)
                left = (abs(residual) > uncertainty / 4) & (high - low > 4 * EPSILON * high)
                if not left.any():
                    break
                rows, size, low, high = rows[left], size[left], low[left], high[left]
                weight, value, slope = weight[left], value[left], slope[left]
            # 3. Keep the anchor's term exact, take the rest as a line, and solve that quadratic.
            slope /= 1 + size**2
            intercept = value + slope * size
            root = abs(intercept) + np.hypot(intercept, 2 * np.sqrt(slope * weight))
            size = np.where(intercept > 0, root / (2 * slope), 2 * weight / root)
            # 4. Bisect, on a logarithmic scale, if that step leaves the bracket or is too slow.
            is_trusted = (
                (low < size)
                & (size < high)
                & (attempt < _ROUNDS_BEFORE_BISECTING or attempt % 2 == 0)
            )
            size = np.where(is_trusted, size, np.sqrt(low) * np.sqrt(high) if attempt else middles)
        return Roots(anchors, *found)
