"""The target's amplitude as a sum of eigenmodes, one for each root found, with error bounds."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, check_time_limit
from qaa_framework.simulation._engines.eigenphases.engine import Eigenphases, set_polished_angles
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes

# The entries of a temporary array, a judgement of what fits the processor's cache.
_CHUNK = 2**16


class CappedSum:
    """The function x -> sum_i sizes[i] * min(2, rates[i] * x), evaluated by prefix sums.

    It bounds errors of phase, which can move a mode by at most twice its size.
    """

    def __init__(self, sizes: Floats, rates: Floats) -> None:
        order = np.argsort(rates)
        sizes, self._rates = sizes[order], rates[order]
        self._growing = np.append(0.0, np.cumsum(sizes * np.minimum(self._rates, 1e100)))
        self._capped = np.append(2 * np.cumsum(sizes[::-1])[::-1], 0.0)

    def __call__(self, x: Floats) -> Floats:
        places = np.searchsorted(self._rates, 2 / np.maximum(x, 1e-300))
        sums: Floats = self._growing[places] * x + self._capped[places]
        return sums


class Eigenmodes:
    """Each tracked amplitude as a sum of `sizes` times exp(i k `rates`), with its errors.

    Each row's rates are relative to its own level's phase, so the modes that matter turn slowly.
    """

    def __init__(self, engine: Eigenphases) -> None:
        poles, roots, self._operator = engine.poles, engine.roots, engine.operator
        tracked = np.array(poles.tracked)[:, None]
        self._first = math.sqrt(self._operator.table.target_weight)
        self.rates, self.rate_errors = engine.rates(tracked)
        cotangents = np.where(
            roots.anchors == tracked, 1 / roots.tangents, 1 / np.tan(self.rates / 2)
        )
        cosecants = np.hypot(1, cotangents)
        self.sizes = self._first * (1 - 1j * cotangents) / roots.slopes * (1 + 1j * poles.cot_theta)
        self._errors = engine.slope_errors + (roots.anchors != tracked) * (
            self.rate_errors * cosecants
        )
        self._truncation_error = self._first * sum(
            engine.truncation_error(*each)
            for each in zip(poles.tracked, cotangents, self._errors, strict=True)
        )
        self._rounding = float((np.abs(self.sizes) * self._errors).sum())
        # Early on, large modes cancel to an amplitude below their rounding: add their changes.
        self._from_start = self._rounding > max(self._truncation_error, 0.01 * self._first)
        self._exact, self.is_complete = dict(engine.polished), engine.is_exhausted

    @cached_property
    def _growing_error(self) -> CappedSum:
        sizes, rates = np.abs(self.sizes).ravel(), self.rate_errors.ravel()
        if self._exact:
            rates = self.rate_errors.copy()
            rates[:, list(self._exact)] = [error for _, error in self._exact.values()]
            rates = rates.ravel()
        if self._from_start:
            sizes = np.append(sizes, sizes * self._errors.ravel())
            rates = np.append(rates, np.abs(self.rates))
        return CappedSum(sizes, rates)

    @property
    def highest(self) -> float:
        """A bound on the norm of the sum of these modes, at any iteration."""
        return math.sqrt(self._operator.copies) * float(np.abs(self.sizes).sum())

    @property
    def fixed_error(self) -> float:
        """The part of `errors` that only more roots can lessen."""
        if self._from_start:
            fixed = 2 * self._truncation_error + 4 * EPSILON * self._first
        else:
            fixed = self._truncation_error + self._rounding
        return math.sqrt(self._operator.copies) * fixed

    def errors(self, iterations: Floats) -> Floats:
        """A bound on the error in the square root of the probability."""
        return self.fixed_error + math.sqrt(self._operator.copies) * self._growing_error(iterations)

    @cached_property
    def chord_error(self) -> CappedSum:
        """Maps an interval's squared length to how far the amplitudes stray from its chord."""
        sizes = math.sqrt(self._operator.copies) * np.abs(self.sizes).ravel()
        return CappedSum(sizes, self.rates.ravel() ** 2 / 8)

    def at(self, iterations: NDArray[Any]) -> Complexes:
        """The amplitudes after these numbers of iterations, in a row for each tracked level."""
        amplitudes = np.empty((len(self.sizes), len(iterations)), complex)
        step = max(_CHUNK // self.sizes.shape[1], 1)
        for row, offset in enumerate(self._operator.tracked):
            for start in range(0, len(iterations), step):
                check_time_limit()
                some = iterations[start : start + step]
                angles = np.multiply.outer(some.astype(float), self.rates[row])
                set_polished_angles(angles, some, self._exact, offset * self._operator.rate)
                modes = np.expm1(1j * angles) if self._from_start else np.exp(1j * angles)
                amplitudes[row, start : start + step] = modes @ self.sizes[row]
        amplitudes += self._first * self._from_start
        return amplitudes
