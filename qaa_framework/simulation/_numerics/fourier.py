"""Products and reciprocals of power series by FFT, and non-uniform Fourier transforms.

The non-uniform transforms reach a phase between the FFT's nodes by a Taylor series about the
nearest node.
"""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, check_time_limit
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes

Numbers = NDArray[Any]
"""Real or complex."""

_SMOOTH_FACTORS = (1, 2, 4, 8, 9, 10, 12, 15, 16)
# Up to this size a direct convolution is taken to be quicker than an FFT. It is a judgement, and
# affects only speed.
_DIRECT_BYTES = 2**19
_MOST_STACKED = 2**13  # up to here, two transforms in one call cost little more than one
# The relative error at which a Taylor series is cut off. It enters the error bound.
_TRUNCATION = 1e-13
# The radius of the circle of division, to the power of the number of terms. A smaller value lets
# less wrap round but magnifies rounding; this one leaves about ten digits.
_DAMPING = 1e-6


def fast_size(least: int) -> int:
    """An FFT length of at least `least` that has only small prime factors."""
    step = max(1 << max(least - 1, 1).bit_length() >> 4, 1)
    return _SMOOTH_FACTORS[bisect.bisect_left(_SMOOTH_FACTORS, least / step)] * step


def norm(values: Numbers) -> float:
    return math.sqrt(np.vdot(values, values).real)


def product(first: Numbers, second: Numbers, start: int, stop: int) -> Numbers:
    """The coefficients from `start` to `stop` of the product of two power series."""
    if len(first) * len(second) * first.itemsize <= _DIRECT_BYTES:
        return np.convolve(first, second)[start:stop]
    check_time_limit()
    size = fast_size(max(len(first) + len(second) - 1 - start, stop))
    if first.dtype.kind == "f":
        if first.shape == second.shape and size <= _MOST_STACKED:
            one, other = np.fft.rfft([first, second], size)
        else:
            one, other = np.fft.rfft(first, size), np.fft.rfft(second, size)
        one *= other
        return np.fft.irfft(one, size)[start:stop]
    transform = np.fft.fft(first, size)
    transform *= np.fft.fft(second, size)
    return np.fft.ifft(transform, out=transform)[start:stop]


def reciprocal(series: Numbers) -> tuple[Numbers, float]:
    """As many coefficients of 1 / series, to about ten digits, and a bound on the residual's norm.

    Divides on a circle inside the unit one. See docs/simulation.md, under "The series".
    """
    count, size = len(series), fast_size(2 * len(series))
    scales = np.exp(np.arange(count) * (math.log(_DAMPING) / count))
    damped = series * scales
    if series.dtype.kind == "f":
        cyclic: Numbers = np.fft.irfft(1 / np.fft.rfft(damped, size), size)
    else:
        cyclic = np.fft.ifft(1 / np.fft.fft(damped, size))
    wrapped = float(np.abs(series[1:]).sum()) * norm(cyclic[:-count:-1] * scales[1:])
    rounding = 8 * EPSILON * norm(damped) * norm(cyclic) * norm(1 / scales) / math.sqrt(size)
    return cyclic[:count] / scales, wrapped + rounding


def _orders(radius: float, error: float = 1e-17) -> int:
    """How many terms of exp(i x) leave less than `error` for |x| <= `radius`."""
    return next(order for order in range(1, 99) if radius**order < error * math.factorial(order))


def _on_grid(turns: Floats, size: int) -> tuple[NDArray[np.intp], Floats]:
    """The nearest FFT node, and the distance from it. Both are exact: `size` is a power of two."""
    places = turns * size
    nodes = np.rint(places)
    places -= nodes
    return nodes.astype(np.intp) & (size - 1), places


def moments(turns: Floats, weights: Floats, count: int) -> Complexes:
    """For each n below `count`, the sum of weights * exp(2 pi i n turns)."""
    size = 1 << (4 * count - 1).bit_length()
    nodes, distances = _on_grid(turns, size)
    # Neighbouring levels mostly share a node, and adding up such runs is quicker than scattering.
    starts = np.flatnonzero(np.diff(nodes, prepend=-1))
    in_runs = 8 * len(starts) < len(nodes)
    nodes = nodes[starts] if in_runs else nodes
    term, step = weights.copy(), np.arange(count) * (-2j * math.pi / size)
    total, factor = np.zeros(count, complex), np.ones(count, complex)
    for order in range(1, _orders(math.pi * count / size) + 1):
        check_time_limit()
        sums = np.add.reduceat(term, starts) if in_runs else term
        total += factor * np.fft.rfft(np.bincount(nodes, sums, size))[:count]
        term *= distances
        factor *= step * (1 / order)
    return total.conj()


class TrigonometricPolynomial:
    """The sum over n of coefficients[n] * exp(-2 pi i n turns), as a function of the turns."""

    def __init__(self, coefficients: Numbers) -> None:
        self._coefficients = coefficients.astype(complex)
        self._size = 1 << (2 * len(coefficients) - 1).bit_length()
        self._middle = len(coefficients) // 2

    def _derivatives(self) -> Iterator[Complexes]:
        """Yield each order of Taylor coefficients at every node, about the middle frequency."""
        term = self._coefficients.copy()
        step = (np.arange(len(term)) - self._middle) * (-2j * math.pi / self._size)
        for order in range(1, _orders(math.pi * self._middle / self._size, _TRUNCATION) + 1):
            yield np.fft.fft(term, self._size)
            term *= step * (1 / order)

    @property
    def error(self) -> float:
        """A bound on the error of `at`."""
        return 2 * _TRUNCATION * float(np.abs(self._coefficients).sum())

    def at(self, turns: Floats) -> Complexes:
        nodes, distances = _on_grid(turns, self._size)
        total, power = np.zeros(len(turns), complex), np.ones(len(turns))
        for table in self._derivatives():
            check_time_limit()
            total += power * table[nodes]
            power *= distances
        total *= np.exp(distances * (-2j * math.pi * self._middle / self._size))
        return total

    def upper_bound(self, turns: Floats, radius: float) -> Floats:
        """A bound on the absolute value anywhere within `radius` of each of `turns`."""
        bounds = np.zeros(self._size)
        for order, table in enumerate(self._derivatives()):
            check_time_limit()
            bounds += np.abs(table) / 2**order
        bounds = np.minimum(bounds, np.abs(self._coefficients).sum())
        covered, needed = 0, math.ceil(min(radius, 0.5) * self._size)
        while covered < needed:
            shift = min(2 * covered + 1, needed - covered)
            bounds = np.maximum(bounds, np.maximum(np.roll(bounds, shift), np.roll(bounds, -shift)))
            covered += shift
        return np.asarray(bounds[_on_grid(turns, self._size)[0]])
