"""Approximates the spectrum by a few levels with the same moments (Gauss quadrature)."""

import math
from dataclasses import dataclass

import numpy as np

from qaa_builtin.strategies.moments._standard_moments import Floats

# A judgement: a squared off-diagonal entry this small is rounding error, and ends the recurrence.
_ROUNDING_TOLERANCE = 1e-7
# A judgement of how many levels may be added by extrapolating the recurrence.
_EXTRA_LEVELS = 3


@dataclass(frozen=True)
class Quadrature:
    """A few levels: the cost of each less the target's, and its weight."""

    gaps: Floats
    weights: Floats

    @property
    def is_one_sided(self) -> bool:
        """Whether every level lies on the same side of the target."""
        return bool((self.gaps > 0).all() or (self.gaps < 0).all())

    @property
    def largest_gap(self) -> float:
        return float(abs(self.gaps).max())

    def matching_sums(self, ps: float) -> tuple[float, float]:
        """The two sums of phase matching: of w cot(d), and of w / sin(d)^2.

        Here w is a level's weight and d is -ps gap / 2. The first sum fixes theta, and the second
        the height and length of the peak.
        """
        tangents = np.tan(-self.gaps * ps / 2)
        cotangents = 1 / np.where(abs(tangents) > 1e-9, tangents, np.inf)
        return float(self.weights @ cotangents), float(self.weights @ (1 + cotangents**2))


def largest_weight(moments: Floats, cost: float) -> float:
    """The most weight that any distribution with these moments has at `cost` (Christoffel)."""
    diagonal, squares = _jacobi_matrix(moments)
    before, last, coupling, total = 0.0, 1.0, 0.0, 1.0
    for entry, square in zip(diagonal, squares, strict=False):
        before, last = last, ((cost - entry) * last - coupling * before) / math.sqrt(square)
        coupling, total = math.sqrt(square), total + last * last
    return 1 / total if math.isfinite(total) else 0.0


def other_levels(moments: Floats, target: float, weight: float, std: float) -> Quadrature:
    """The quadrature of all strings but the target's, which have `weight`.

    `target` is in standard deviations from the mean. For example, with a `weight` of 0 the moments
    1, 0, 1, 0 give a Jacobi matrix with the diagonal (0, 0) and the off-diagonal 1. Its
    eigenvalues, -1 and 1, are the levels, and each has the weight 1/2.
    """
    others = moments - weight * target ** np.arange(len(moments))
    diagonal, squares = _jacobi_matrix(others)
    levels = _levels(diagonal, squares, target, others[0], std)
    if len(diagonal) + len(squares) < len(moments) - 1 or len(squares) < 2:
        return levels
    # The recurrence changes slowly, so carrying it on in a straight line is worth several more
    # moments; but no level may then pass the target.
    for _ in range(_EXTRA_LEVELS):
        if len(squares) < len(diagonal):
            squares.append(2 * squares[-1] - squares[-2])
        diagonal.append(2 * diagonal[-1] - diagonal[-2])
        if squares[-1] <= 0:
            break
        longer = _levels(diagonal, squares, target, others[0], std)
        if not longer.is_one_sided or abs(longer.gaps).min() < abs(levels.gaps).min() / 3:
            break
        levels = longer
    return levels


def _levels(
    diagonal: list[float], squares: list[float], target: float, total: float, std: float
) -> Quadrature:
    """The levels and weights from the Jacobi matrix's eigenvectors (the Golub-Welsch algorithm)."""
    couplings = np.sqrt(squares[: len(diagonal) - 1])
    costs, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(couplings, -1))
    return Quadrature((costs - target) * std, total * vectors[0] ** 2)


def _jacobi_matrix(moments: Floats) -> tuple[list[float], list[float]]:
    """The diagonal and the squared off-diagonal of the Jacobi matrix, by Chebyshev's algorithm."""
    before, last = np.zeros(len(moments)), moments / moments[0]
    diagonal, squares = [float(last[1])], [0.0]
    while len(last) > 2:  # last[n] is the mean of x^(degree + n) times the newest polynomial
        size = len(last)
        before, last = last, last[2:] - diagonal[-1] * last[1:-1] - squares[-1] * before[2:size]
        if last[0] <= _ROUNDING_TOLERANCE * before[0]:
            break
        squares.append(float(last[0] / before[0]))
        if len(last) > 1:
            diagonal.append(float(last[1] / last[0] - before[1] / before[0]))
    return diagonal, squares[1:]
