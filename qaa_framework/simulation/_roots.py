"""The roots of sum_j w_j cot(x - h_j) = cot(theta / 2), where h_j is half of a level's phase.

One root lies in each gap between neighbouring poles h_j, and is half an eigenphase. It is held as
its nearer pole, the anchor, and t = tan(x - anchor), so that an offset of 1e-30 keeps its digits.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._bits import Floats
from qaa_framework.simulation import _precise
from qaa_framework.simulation._angles import reduced
from qaa_framework.simulation._budget import EPSILON
from qaa_framework.simulation._system import System

Indices = NDArray[np.intp]
_CHUNK = 2**15
_CLOSE = 1e-5
_LIGHT = 2.0**-44
_PATIENCE = 5
_MOST_ROUNDS = 150


class Roots(NamedTuple):
    """`slopes` holds sum_j w_j / sin(x - h_j)^2, and `errors` bounds the error in x - anchor."""

    anchors: Indices
    tangents: Floats
    slopes: Floats
    errors: Floats


class Poles:
    """The distinct half phases in ascending order, with the weight of all the levels at each.

    `spreads` says how far apart the levels merged into a pole lie, and `blurs` bounds its error.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self._order = np.argsort(system.turns, kind="stable")
        halves = math.pi * system.turns[self._order]
        apart = 16 * EPSILON * np.abs(halves) + system.blur
        if math.pi - halves[-1] + halves[0] <= apart[-1]:  # the last pole is the first, one turn on
            moved = len(halves) - 1 - np.flatnonzero(np.diff(halves) > apart[1:]).max(initial=-1)
            self._order, halves, apart = (np.roll(a, moved) for a in (self._order, halves, apart))
            halves[:moved] -= math.pi
        self._starts = np.flatnonzero(np.append(True, np.diff(halves) > apart[1:]))
        self.weights = np.add.reduceat(system.levels.listed.weights[self._order], self._starts)
        self.halves = halves[self._starts]
        self.spreads = np.abs(halves[np.append(self._starts[1:], len(halves)) - 1] - self.halves)
        self.blurs = 4 * EPSILON * np.abs(self.halves) + self.spreads + system.blur / 2
        self.tangents = np.tan(self.halves)
        self.watched = [
            int(np.searchsorted(self._starts, np.argmax(self._order == level), side="right")) - 1
            for level in system.watched_levels
        ]
        turn = system.theta_turns % 1
        self.cot_theta = (
            math.tan(math.pi * float(Fraction(1, 2) - turn))
            if 0.25 < turn < 0.75
            else 1 / math.tan(math.pi * reduced(turn))
        )
        self._rounding = EPSILON * (8 + math.sqrt(len(self)) / 8)
        self._basis = np.array([np.ones(len(self)), self.tangents])
        self._blurred = self.weights * self.blurs
        self._is_delicate = system.levels.are_whole and self.weights[self.watched[0]] < _LIGHT

    def __len__(self) -> int:
        return len(self.halves)

    @cached_property
    def of_level(self) -> Indices:
        poles = np.empty(len(self._order), np.intp)
        lengths = np.diff(self._starts, append=len(poles))
        poles[self._order] = np.repeat(np.arange(len(self)), lengths)
        return poles

    def first_level(self, poles: Indices) -> Indices:
        return self._order[self._starts[poles]]

    def cotangents(self, anchors: Indices, tangents: Floats) -> Iterator[tuple[slice, Floats]]:
        """cot(x - h_j) for a few points at a time; the anchor's own entry is left at zero."""
        own = self.tangents[anchors]
        cosines, sines = 1 - own * tangents, own + tangents
        above, below = np.array([cosines, sines]).T, np.array([sines, -cosines]).T
        step = max(_CHUNK // len(self), 1)
        for start in range(0, len(anchors), step):
            rows = slice(start, start + step)
            block = above[rows] @ self._basis
            block /= below[rows] @ self._basis
            block[np.arange(len(block)), anchors[rows]] = 0
            yield rows, block

    def _others(self, anchors: Indices, tangents: Floats) -> Floats:
        """Without the anchor: the equation's residual, its slope and its uncertainty."""
        values, slopes, blurs = sums = np.empty((3, len(anchors)))
        for rows, block in self.cotangents(anchors, tangents):
            values[rows] = block @ self.weights
            block *= block
            slopes[rows], blurs[rows] = block @ self.weights, block @ self._blurred
        values -= self.cot_theta
        slopes += 1 - self.weights[anchors]
        blurs += self._blurred.sum() + slopes * (self.blurs[anchors] + 4 * EPSILON * np.minimum(abs(tangents), 1))
        blurs += self._rounding * (np.sqrt(slopes) + abs(self.cot_theta))
        if self._is_delicate:
            for row in np.flatnonzero(abs(self.halves[anchors]) + abs(tangents) < _CLOSE):
                values[row], blurs[row] = self._beside_target(anchors[row], tangents[row])
        return sums

    @cached_property
    def _detuning(self) -> float:
        """What the poles that are not close add at the target's phase, less cot(theta / 2)."""
        if self.system.is_mirrored and not self.cot_theta:
            return 0.0  # they cancel in pairs
        return _precise.detuning(self.system, (abs(self.halves) >= 2 * _CLOSE)[self.of_level])

    def _beside_target(self, anchor: int, tangent: float) -> tuple[float, float]:
        """A resonance is narrower than the rounding of the sum: take its change from the target."""
        own, far = self.tangents[anchor], abs(self.halves) >= 2 * _CLOSE
        shift = tangent * (1 + own**2) / (1 - own * tangent)
        point, gaps = own + shift, (own - self.tangents) + shift
        changes = np.where(
            far, (self.tangents + 1 / self.tangents) * point, 1 + point * self.tangents
        )
        terms = self.weights * changes / gaps
        terms[anchor] = 0
        crowding = 4 + (self.blurs + self.blurs[anchor]) / (EPSILON * abs(gaps)) * 2
        crowding[anchor] = 0
        blur = EPSILON * (abs(terms) @ crowding) + self._rounding * abs(terms).sum()
        return self._detuning + terms.sum(), blur + EPSILON * abs(self._detuning)

    def solve(self, gaps: Indices) -> Roots:
        """The root after each of these poles."""
        after = (gaps + 1) % len(self)
        widths = self.halves[after] - self.halves[gaps] + math.pi * (after == 0)
        reach = np.tan(np.minimum(widths, math.pi) / 2)
        is_later = self._others(gaps, reach)[0] + self.weights[gaps] / reach > 0
        anchors, signs = np.where(is_later, after, gaps), np.where(is_later, -1.0, 1.0)
        found = np.empty((3, len(gaps)))
        rows, size = np.arange(len(gaps)), np.zeros(len(gaps))
        low, high = np.full(len(gaps), 1e-300), reach * (1 + 1e-9)
        for turn in range(_MOST_ROUNDS):
            weight, sign = self.weights[anchors[rows]], signs[rows]
            value, slope, blur = self._others(anchors[rows], sign * size)
            value *= sign
            if turn:
                own = weight / size
                residual, total = own + value, slope + own / size + weight
                blur += 4 * EPSILON * own
                found[:, rows] = sign * size, total, (abs(residual) + blur) / total
                low, high = np.where(residual > 0, size, low), np.where(residual > 0, high, size)
                left = (abs(residual) > blur / 4) & (high - low > 4 * EPSILON * high)
                if not left.any():
                    break
                rows, size, low, high = rows[left], size[left], low[left], high[left]
                weight, value, slope = weight[left], value[left], slope[left]
            # Keep the anchor's pole exact, and take the rest as a straight line.
            slope /= 1 + size**2
            level = value + slope * size
            root = abs(level) + np.hypot(level, 2 * np.sqrt(slope * weight))
            size = np.where(level > 0, root / (2 * slope), 2 * weight / root)
            is_trusted = (low < size) & (size < high) & (turn < _PATIENCE or turn % 2 == 0)
            size = np.where(is_trusted, size, np.sqrt(low) * np.sqrt(high) if turn else high / 2)
        return Roots(anchors, *found)
