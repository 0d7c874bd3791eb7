"""The Numba loop for one iteration of block diffusion on a state vector.

Importing this module imports Numba.
"""

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, jit_kernel
from qaa_framework.simulation._numerics.floats import Complexes

_TILE = 256  # columns at a time, so that the second pass over them finds them in the cache


@jit_kernel()
def iterate(state: Complexes, phases: Complexes, sizes: NDArray[np.int64], thetas: Floats) -> None:
    """The oracle, and then the diffusion of each block, which has `sizes` strings."""
    for index in range(len(state)):
        state[index] *= phases[index]
    stride, sums = len(state), np.empty(_TILE, np.complex128)
    for block in range(len(sizes)):
        size = sizes[block]
        stride //= size
        factor, width = (1 - np.exp(1j * thetas[block])) / size, min(stride, _TILE)
        for base in range(0, len(state), size * stride):
            if stride < 8:
                for first in range(base, base + stride):
                    total = 0j
                    for row in range(size):
                        total += state[np.uint64(first + row * stride)]
                    total *= factor
                    for row in range(size):
                        state[np.uint64(first + row * stride)] -= total
                continue
            for first in range(base, base + stride, width):
                for column in range(width):
                    sums[column] = 0
                for row in range(size):
                    start = np.uint64(first + row * stride)
                    for column in range(width):
                        sums[column] += state[start + np.uint64(column)]
                for column in range(width):
                    sums[column] *= factor
                for row in range(size):
                    start = np.uint64(first + row * stride)
                    for column in range(width):
                        state[start + np.uint64(column)] -= sums[column]
