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
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from qaa_framework._support import Floats
from qaa_framework.parallel import map_tasks, on_cluster
from qaa_framework.simulation._blocks.indexing import Indices
from qaa_framework.simulation._blocks.kernel import RUN_QUBITS, sweep_columns, sweep_tiles
from qaa_framework.simulation._numerics.floats import Complexes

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


class _Layout:
    """How a state of one shape lies in memory, and which axes each sweep diffuses."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.sizes = np.array(shape[::-1], np.intp)
        self.size = math.prod(shape)
        pairs = next((axis for axis, size in enumerate(self.sizes) if size != 2), len(shape))
        self.rotated = pairs if pairs >= RUN_QUBITS else 0
        self.sweeps = _sweeps(self.sizes.tolist())
        self.length = int(self.sizes[self.sweeps[0]].prod())
        self.tiles = self.size // self.length
        self.pitch = self.length + _GAP * (self.length > 16 * _GAP)
        # A string starts at (-i)^n, with n ones on the rotated axes. So only four tiles differ.
        mask = (1 << self.rotated) - 1
        within = np.bitwise_count(np.arange(self.pitch) & mask) % 4
        self.kinds = np.bitwise_count(np.arange(self.tiles) * self.length & mask) % 4
        self.quarter_turns = (within + np.arange(self.kinds.max() + 1, dtype=np.uint8)[:, None]) % 4

    def start(self, cycle: list[int]) -> Floats:
        """The real or imaginary parts at the start, given those of 1, -i, -1 and i."""
        part = _aligned(self.tiles * self.pitch)
        starts = (np.array(cycle) * self.size**-0.5).take(self.quarter_turns)
        starts.take(self.kinds, axis=0, out=part.reshape(self.tiles, -1), mode="clip")
        return part


_Diffusion = tuple[Floats, Indices | None, Complexes]
# The ramps of many small problems have the same few shapes and thetas.
_layout = lru_cache(maxsize=32)(_Layout)


@lru_cache(maxsize=256)
def _diffusions(layout: _Layout, thetas: tuple[float, ...]) -> tuple[float, list[_Diffusion]]:
    """The product of the rotations' cosines, and what the kernel of each sweep needs."""
    angles = np.array(thetas[::-1], float)
    halves = angles[: layout.rotated] / 2
    tangents = np.tan(halves)
    factors = (1 - np.exp(1j * angles)) / layout.sizes
    diffusions = []
    for axes in layout.sweeps:
        rest = slice(max(axes.start, layout.rotated), axes.stop)
        sizes = layout.sizes[rest] if layout.rotated < len(angles) else None
        diffusions.append((tangents[axes], sizes, factors[rest]))
    return float(np.cos(halves).prod()), diffusions


class TiledState:
    """The amplitudes of an array of the given shape, which start equal."""

    def __init__(self, shape: Sequence[int]) -> None:
        self._layout = _layout(tuple(shape))
        self._real = self._layout.start([1, 0, -1, 0])
        self._imag = self._layout.start([0, -1, 0, 1])

    def iterate(self, costs: Floats, ps: float, thetas: Sequence[float]) -> None:
        """Apply the phases exp(i ps costs), and then diffuse each axis through its theta."""
        layout = self._layout
        scale, (within_tiles, *across_tiles) = _diffusions(layout, tuple(thetas))
        if abs(scale) < _SMALLEST_SCALE:  # many thetas are near pi, so go in two steps
            steps = np.angle(np.exp(1j * np.array(thetas))) / 2
            self.iterate(costs, ps, steps.tolist())
            self.iterate(costs, 0.0, steps.tolist())
            return
        state = self._real, self._imag, layout.pitch
        tiles = costs.reshape(layout.tiles, -1)
        tiles.flags.writeable = False  # or Numba would compile a version for each kind of array
        phases = tiles, ps / math.tau, scale
        self._share(partial(sweep_tiles, *state, *phases, *within_tiles), layout.tiles)
        step = 1
        for axes, diffusion in zip(layout.sweeps[1:], across_tiles, strict=True):
            rows = int(layout.sizes[axes].prod())
            strips = layout.tiles // rows * -(-layout.length // _STRIP_WIDTH)
            strip = layout.length, _STRIP_WIDTH, rows, step
            self._share(partial(sweep_columns, *state, *strip, *diffusion), strips)
            step *= rows

    def probability(self, indices: Indices) -> float:
        """The total probability of some strings."""
        layout = self._layout
        places = indices + indices // layout.length * (layout.pitch - layout.length)
        return float((self._real[places] ** 2 + self._imag[places] ** 2).sum())

    def measure(self) -> Floats:
        """The probability of every string. This uses the state up, to need no more memory."""
        squares = np.square(self._real, out=self._real)
        squares += np.square(self._imag, out=self._imag)
        del self._real, self._imag
        return squares.reshape(self._layout.tiles, -1)[:, : self._layout.length].ravel()

    def _share(self, sweep: Callable[[int, int], None], pieces: int) -> None:
        """Share out a sweep's pieces among local threads. A cluster does not share the state."""
        tasks = min(self._layout.size // _TASK, pieces)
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
    return spare[-spare.__array_interface__["data"][0] % 64 // 8 :][:length]
