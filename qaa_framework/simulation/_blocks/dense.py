"""Evolves a small state vector with NumPy alone, so that Numba need not be loaded."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qaa_framework._support import Floats
from qaa_framework.simulation._blocks.indexing import Indices
from qaa_framework.simulation._numerics.floats import Complexes

# Neighbouring axes are diffused by one matrix of up to this size. A larger one would cost more in
# arithmetic than it saves in passes over the state.
_LARGEST_MATRIX = 16


class DenseState:
    """The amplitudes of an array of the given shape, which start equal."""

    def __init__(self, shape: Sequence[int]) -> None:
        self._shape = tuple(shape)
        size = math.prod(shape)
        self._amplitudes = np.full(size, size**-0.5, complex)
        self._last: tuple[Floats | None, float] = None, 0.0
        self._phases = np.empty(size, complex)

    def iterate(self, costs: Floats, ps: float, thetas: Sequence[float]) -> None:
        """Apply the phases exp(i ps costs), and then diffuse each axis through its theta."""
        last_costs, last_ps = self._last
        if costs is not last_costs or ps != last_ps:
            np.exp(np.multiply(costs, 1j * ps, out=self._phases), out=self._phases)
        self._last = costs, ps
        state = self._amplitudes
        state *= self._phases
        # Each step diffuses the first axis and moves it to the end, so all end where they began.
        for size, diffusion in _diffusions(self._shape, tuple(thetas)):
            columns = state.reshape(size, -1).T
            if isinstance(diffusion, complex):
                shift = diffusion * columns.sum(axis=1, keepdims=True)
                state = np.subtract(columns, shift, order="C")
            else:
                state = columns @ diffusion
        self._amplitudes = state.reshape(-1)

    def probability(self, indices: Indices) -> float:
        """The total probability of some strings."""
        amplitudes = self._amplitudes[indices]
        return float(np.vdot(amplitudes, amplitudes).real)

    def measure(self) -> Floats:
        """The probability of every string."""
        return np.asarray(self._amplitudes.real**2 + self._amplitudes.imag**2)


@lru_cache(maxsize=256)  # the ramps of many small problems have the same few thetas
def _diffusions(
    shape: tuple[int, ...], thetas: tuple[float, ...]
) -> list[tuple[int, complex | Complexes]]:
    """A symmetric matrix for each run of short axes; for a long axis, the multiple of its sum."""
    steps: list[tuple[int, complex | Complexes]] = []
    for size, theta in zip(shape, thetas, strict=True):
        factor = complex(1 - np.exp(1j * theta)) / size
        if size > _LARGEST_MATRIX:
            steps.append((size, factor))
            continue
        matrix = np.eye(size) - factor
        if steps and steps[-1][0] * size <= _LARGEST_MATRIX:
            earlier, outer = steps.pop()
            size *= earlier  # np.kron gives the same product, and is several times slower
            matrix = np.multiply.outer(outer, matrix).swapaxes(1, 2).reshape(size, size)
        steps.append((size, np.asarray(matrix)))
    return steps
