"""Estimates a target's peak probability for many values of ps at once, by phase matching.

The estimates say where to simulate. All follow from two sums over the other levels, whose weights
are w_j and costs C_j. With d_j = (target - C_j) ps / 2, S is the sum of w_j cot(d_j) and B the sum
of w_j / sin(d_j)^2. The target resonates where S = cot(theta / 2).

For example, take Grover's search for one string of 1,024, with ps = theta = pi. The only other
level has |d| = pi / 2, so S = 0 = cot(theta / 2) and B = 1023 / 1024. The estimated height is 1,
reached at k = pi / 4 sqrt(B / target weight) = 25.1.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qaa_framework._problem import Problem
from qaa_framework._support import Floats
from qaa_framework.theory import cost_unit

# The tuning values below are judgements: no measurement is recorded for them.

# Past this many levels times values of ps, distant levels are binned to save time.
_EXACT_TERMS = 2**24
# The levels nearest the target dominate the sums and are kept. The others share the bins.
_EXACT_LEVELS = 2048
_COARSE_BINS = 4096
# The terms summed at once, which bounds the memory.
_TERMS_PER_CHUNK = 2**18
# Some sign changes of S are poles, so this many are tried for each root that is wanted.
_BRACKETS_PER_ROOT = 3
# A relative allowance for rounding, within which sin(d_j) counts as zero.
_POLE_TOLERANCE = 1e-14


class PhaseSums(NamedTuple):
    """The sums S and B at each value of `ps`."""

    ps: Floats
    s: Floats
    b: Floats


class PeakModel:
    """One target's weight, and the weight and distance in cost of every other level.

    With `with_inverse`, the level of the target's inverse string counts as part of the target.
    """

    def __init__(self, problem: Problem, target: float, *, with_inverse: bool = False) -> None:
        self.spectrum = spectrum = problem.spectrum()
        mirror = problem.mirror(target) if with_inverse else None
        is_target = np.zeros(len(spectrum), dtype=bool)
        is_target[[spectrum.index(cost) for cost in (target, mirror) if cost is not None]] = True
        self.target_weight = float(spectrum.weights[is_target].sum())
        self.gaps, self.weights = -spectrum.gaps(target)[~is_target], spectrum.weights[~is_target]
        self.unit = None if spectrum.bins else cost_unit(problem)
        self.infeasible_weight = spectrum.infeasible_weight
        """Infeasible strings have the phase opposite the target's, so they add to B but not S."""

    @cached_property
    def natural_ps(self) -> float:
        """The ps that turns a typical level half a circle from the target."""
        if not len(self.gaps):
            return math.pi
        return math.pi * float(self.weights.sum() / (self.weights @ abs(self.gaps)))

    def sums(self, ps: Floats) -> PhaseSums:
        """S and B at each ps. Distant levels are lumped together when there are very many."""
        is_cheap = len(ps) * len(self.gaps) <= _EXACT_TERMS
        gaps, weights = (self.gaps, self.weights) if is_cheap else self._binned_levels
        chunks = np.array_split(ps, 1 + len(ps) * len(gaps) // _TERMS_PER_CHUNK)
        s, b = np.concatenate([_sums(gaps, weights, chunk) for chunk in chunks], axis=1)
        return PhaseSums(ps, s, b + self.infeasible_weight)

    def estimate(self, sums: PhaseSums, theta: float | None) -> tuple[Floats, Floats]:
        """The height of the peak and its k; if `theta` is None, at the matched theta."""
        cotangent = sums.s if theta is None else 1 / math.tan(theta / 2)
        lorentzian = 1 / (1 + (sums.s - cotangent) ** 2 / (4 * self.target_weight * sums.b))
        height = lorentzian * np.minimum((1 + cotangent**2) / sums.b, 1)
        return height, math.pi / 4 * np.sqrt(lorentzian * sums.b / self.target_weight)

    def width(self, ps: float) -> float:
        """The full width in ps, at half height, of a resonance at `ps`."""
        terms = self.weights / np.sin(self.gaps * (ps / 2)) ** 2
        slope = abs(float(terms @ self.gaps)) / 2
        return (
            4 * math.sqrt(self.target_weight * (terms.sum() + self.infeasible_weight)) / slope
            if slope
            else math.inf
        )

    def roots(self, grid: PhaseSums, theta: float, max_roots: int) -> list[float]:
        """Where S = cot(theta / 2) between points of an ascending grid, likeliest first.

        S also changes sign across its poles, where another level comes round to the target's
        phase. B is usually huge there, so those brackets come last; the poles are left out.
        """
        from scipy.optimize import brentq

        cotangent = 1 / math.tan(theta / 2)

        def residual(ps: float) -> float:
            return float(self.weights @ (1 / np.tan(self.gaps * (ps / 2)))) - cotangent

        starts = np.flatnonzero(np.diff(grid.s > cotangent))
        starts = starts[np.argsort(grid.b[starts] + grid.b[starts + 1], kind="stable")]
        found: list[float] = []
        for start in starts[: _BRACKETS_PER_ROOT * max_roots]:
            for margin in (0, 1, 4):  # lumping may have moved the crossing a little
                low = grid.ps[max(start - margin, 0)]
                high = grid.ps[min(start + 1 + margin, len(grid.ps) - 1)]
                if residual(low) * residual(high) <= 0:
                    crossing = float(brentq(residual, low, high, xtol=1e-300, disp=False))
                    if not self._is_pole(crossing):
                        found.append(crossing)
                    break
            if len(found) == max_roots:
                break
        return found

    def _is_pole(self, ps: float) -> bool:
        halves = self.gaps * (ps / 2)
        return bool((abs(np.sin(halves)) <= _POLE_TOLERANCE * abs(halves)).any())

    @cached_property
    def _binned_levels(self) -> tuple[Floats, Floats]:
        """Gaps and weights, with each bin of distant levels merged at its weighted mean."""
        gaps, weights = self.gaps, self.weights
        if len(gaps) <= _EXACT_LEVELS + _COARSE_BINS:
            return gaps, weights
        near = abs(gaps) <= np.partition(abs(gaps), _EXACT_LEVELS)[_EXACT_LEVELS]
        bins = np.floor(gaps[~near] * (_COARSE_BINS / np.ptp(gaps))).astype(np.intp)
        bins -= bins.min()
        bin_weights = np.bincount(bins, weights[~near])
        centres = (
            np.bincount(bins, (weights * gaps)[~near])[bin_weights > 0]
            / bin_weights[bin_weights > 0]
        )
        return np.append(gaps[near], centres), np.append(
            weights[near], bin_weights[bin_weights > 0]
        )


def _sums(gaps: Floats, weights: Floats, ps: Floats) -> Floats:
    cotangents = 1 / np.tan(np.outer(ps / 2, gaps))
    return np.stack([cotangents @ weights, cotangents**2 @ weights + weights.sum()])
