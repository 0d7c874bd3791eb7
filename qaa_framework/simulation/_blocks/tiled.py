"""Evolves a large state vector with compiled loops, on all cores. Importing this imports Numba.

Memory is the bottleneck, so an iteration reads the state in few sweeps, and does all it can to each
piece while that is in the cache. The first sweep takes one tile of neighbouring amplitudes at a
time, applies the phases, and diffuses the axes within it. Each later sweep takes a strip of columns
from many tiles, and diffuses the next few axes.

The diffusion of an axis of two strings is exp(i theta X / 2), up to a global phase. Its second
amplitude is stored times -i, which changes no probability and makes that a real rotation. So real
and imaginary parts are stored and rotated apart. The cosines of all rotations are applied with the
phases, which leaves one multiply-add for each number and qubit.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from qaa_framework._support import Floats
from qaa_framework.parallel import map_tasks, on_cluster
from qaa_framework.simulation._blocks.indexing import Indices
from qaa_framework.simulation._blocks.kernel import RUN_QUBITS, sweep_columns, sweep_tiles

# These were tuned with tests/benchmarks/state_vector.py, on cores with 512 kB of L2 cache.
_TILE = 2**14  # amplitudes, unless one axis is longer
_SHORTEST_TILE = 2**8
_STRIP_ROWS = 2**9
_STRIP_WIDTH = 2**9
# Tiles are this many doubles apart, an odd number of cache lines. Without the gap, a strip's rows
# would be a power of two apart, and would all compete for the same few places in the cache.
_GAP = 136
_TASK = 2**20  # the fewest amplitudes that are worth a thread
_SMALLEST_SCALE = 1e-150  # the product of the cosines must not underflow


class TiledState:
    """The amplitudes of an array of the given shape, which start equal."""

    def __init__(self, shape: Sequence[int]) -> None:
        self._sizes, self._size = np.array(shape[::-1], np.intp), math.prod(shape)
        pairs = next((axis for axis, size in enumerate(self._sizes) if size != 2), len(shape))
        self._rotated = pairs if pairs >= RUN_QUBITS else 0
        self._sweeps = _sweeps(self._sizes.tolist())
        self._length = int(self._sizes[self._sweeps[0]].prod())
        self._tiles = self._size // self._length
        self._pitch = self._length + _GAP * (self._length > 16 * _GAP)
        # A string starts at (-i)^n, with n ones on the rotated axes. So only four tiles differ.
        mask, tiles = (1 << self._rotated) - 1, np.arange(self._tiles)
        within = np.bitwise_count(np.arange(self._pitch) & mask) % 4
        kinds = np.bitwise_count(tiles * self._length & mask) % 4
        ones = within + np.arange(kinds.max() + 1, dtype=np.uint8)[:, None]
        self._real, self._imag = (_aligned(self._tiles * self._pitch) for _ in range(2))
        for part, cycle in ((self._real, [1, 0, -1, 0]), (self._imag, [0, -1, 0, 1])):
            starts = (np.array(cycle) * self._size**-0.5)[ones % 4]
            starts.take(kinds, axis=0, out=part.reshape(self._tiles, -1), mode="clip")

    def iterate(self, costs: Floats, ps: float, thetas: Sequence[float]) -> None:
        """Apply the phases exp(i ps costs), and then diffuse each axis through its theta."""
        angles = np.array(thetas[::-1], float)
        halves = angles[: self._rotated] / 2
        scale = float(np.cos(halves).prod())
        if abs(scale) < _SMALLEST_SCALE:  # many thetas are near pi, so go in two steps
            steps = np.angle(np.exp(1j * np.array(thetas))) / 2
            self.iterate(costs, ps, steps.tolist())
            self.iterate(costs, 0.0, steps.tolist())
            return
        tangents, factors = np.tan(halves), (1 - np.exp(1j * angles)) / self._sizes
        state, step = (self._real, self._imag, self._pitch), 1
        for axes in self._sweeps:
            rest = slice(max(axes.start, self._rotated), axes.stop)
            sizes = self._sizes[rest] if self._rotated < len(angles) else None
            diffusion = tangents[axes], sizes, factors[rest]
            if axes is self._sweeps[0]:
                phases = costs.reshape(self._tiles, -1), ps / math.tau, scale
                self._share(partial(sweep_tiles, *state, *phases, *diffusion), self._tiles)
                continue
            rows = int(self._sizes[axes].prod())
            strips = self._tiles // rows * -(-self._length // _STRIP_WIDTH)
            layout = self._length, _STRIP_WIDTH, rows, step
            self._share(partial(sweep_columns, *state, *layout, *diffusion), strips)
            step *= rows

    def probability(self, indices: Indices) -> float:
        """The total probability of some strings."""
        places = indices + indices // self._length * (self._pitch - self._length)
        return float((self._real[places] ** 2 + self._imag[places] ** 2).sum())

    def measure(self) -> Floats:
        """The probability of every string. This uses the state up, to need no more memory."""
        squares = np.square(self._real, out=self._real)
        squares += np.square(self._imag, out=self._imag)
        del self._real, self._imag
        return squares.reshape(self._tiles, -1)[:, : self._length].ravel()

    def _share(self, sweep: Callable[[int, int], None], pieces: int) -> None:
        """Share out a sweep's pieces among local threads. A cluster does not share the state."""
        tasks = min(self._size // _TASK, pieces)
        if tasks < 2 or on_cluster():
            sweep(0, pieces)
            return
        ranges = pairwise(pieces * task // tasks for task in range(tasks + 1))
        list(map_tasks(lambda ends: sweep(*ends), ranges, threads=True))


def _sweeps(sizes: list[int]) -> list[slice]:
    """Divide the axes into runs: those within a tile, and then those of each later sweep."""
    starts, strings = [0], 1
    for axis, size in enumerate(sizes):
        least, most = (_SHORTEST_TILE, _TILE) if len(starts) == 1 else (2, _STRIP_ROWS)
        if strings >= least and strings * size > most:
            starts.append(axis)
            strings = 1
        strings *= size
    return [slice(*ends) for ends in pairwise([*starts, len(sizes)])]


def _aligned(length: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two lines."""
    spare = np.empty(length + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:length]
