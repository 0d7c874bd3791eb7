"""Judges whether the costs that count as equal are far enough apart to hide a better string."""

from collections.abc import Iterable
from itertools import pairwise

from qaa_framework._problem import Problem

# So many of the best distinct costs are kept. With few, each may lie at another multiple of a huge
# penalty and show no small gap; with very many, some gap is small by chance.
_COSTS_KEPT = 32
# A margin is harmless if even the closest of those costs lie this many margins apart, since a
# typical gap is far wider. With less, better costs hide; with more, sound answers go unconfirmed.
_SAFE_MARGINS = 8
# Costs that should be equal differ by up to this part of the oracle's resolution, since their
# coefficients were rounded. Above the cap, users' own decimals look just the same, so they count.
_ROUNDING_SHARE, _LARGEST_ROUNDING = 1 / 4, 1e-6


class NearTies:
    """The best distinct costs that a search has seen. `rounding` is the gap that is only a tie."""

    def __init__(self, problem: Problem) -> None:
        self._sense_sign = problem.sense_sign
        self._resolution = problem.oracle.resolution
        self.rounding = min(_ROUNDING_SHARE * self._resolution, _LARGEST_ROUNDING)
        self._losses: list[float] = []

    def add(self, costs: Iterable[float]) -> None:
        losses = {self._sense_sign * cost for cost in costs}
        self._losses = sorted(losses.union(self._losses))[:_COSTS_KEPT]

    def doubt(self, margin: float) -> str | None:
        """Why no claim to have converged can stand, if costs within `margin` counted as equal."""
        margin = max(margin, self._resolution)
        gaps = (high - low for low, high in pairwise(self._losses))
        gap = min((each for each in gaps if each > self.rounding), default=None)
        if gap is None or gap >= _SAFE_MARGINS * margin:
            return None
        return (
            f"Beside the largest coefficients, costs within {margin:.2g} had to count as equal, "
            f"and the best costs seen lie as little as {gap:.2g} apart. A better one could hide "
            "within that margin. Lower the largest coefficients, or give a penalty as a constraint."
        )
