"""The Numba loops of `tiled`, which explains the layout. Importing this module imports Numba.

The axes of a sweep are given from the fastest-changing up. Those that are rotated come first, each
with a tangent. The others follow, each with its size and the multiple of its sum to subtract.
If there are no others, their sizes are None, which spares Numba from compiling `_reflect`.
"""

import math
from typing import Any

import numpy as np

from qaa_framework._support import Floats, jit_kernel
from qaa_framework.simulation._blocks.butterflies import LANES, rotate_rows, rotate_run
from qaa_framework.simulation._blocks.indexing import Indices
from qaa_framework.simulation._numerics.floats import Complexes

RUN_QUBITS = 5
"""The lowest qubits, which are rotated together inside the registers."""
_RUN = 2**RUN_QUBITS
_COLUMNS = 256  # summed at a time, so that the second pass over them finds them in the cache
# Taylor series, highest power first. Up to pi / 4, the terms left out are below 5e-17.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(8)))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(9)))

_compiled = jit_kernel(fastmath={"contract"}, error_model="numpy")


@_compiled
def _apply_phases(real: Floats, imag: Floats, costs: Floats, turns: float, scale: float) -> None:
    """Multiply by scale exp(2 pi i turns costs). The C library's sine would not be vectorised."""
    for index in range(len(costs)):
        phase = turns * costs[index]
        quarter = (phase - np.rint(phase)) * (math.pi / 2)
        square, sine, cosine = quarter * quarter, _SINE[0], _COSINE[0]
        for term in range(1, len(_SINE)):
            sine = sine * square + _SINE[term]
        for term in range(1, len(_COSINE)):
            cosine = cosine * square + _COSINE[term]
        sine *= quarter
        sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
        scaled = 2 * scale * sine
        sine, cosine = scaled * cosine, scale - scaled * sine
        x, y = real[index], imag[index]
        real[index], imag[index] = x * cosine - y * sine, x * sine + y * cosine


@_compiled
def _rotate(part: Floats, start: int, rows: int, pitch: int, width: int, tangents: Floats) -> None:
    """Rotate the lowest bits of the row's number in a matrix, three bits to a pass."""
    for low in range(0, len(tangents), 3):
        count, step = min(len(tangents) - low, 3), 1 << low
        t = tangents[low], tangents[low + min(1, count - 1)], tangents[low + count - 1]
        runs, length = (1, step * width) if pitch == width else (step, width)
        for base in range(0, rows, step << count):
            for run in range(runs):
                first, stride = start + (base + run) * pitch, step * pitch
                if count == 3:
                    for vector in range(length // LANES):
                        rotate_rows(part, first + LANES * vector, stride, t)
                elif count == 2:
                    for vector in range(length // LANES):
                        rotate_rows(part, first + LANES * vector, stride, (t[0], t[1]))
                else:
                    for vector in range(length // LANES):
                        rotate_rows(part, first + LANES * vector, stride, (t[0],))


@jit_kernel(inline="always")
def _subtract_sums(
    real: Floats,
    imag: Floats,
    sums: Floats,
    first: int,
    size: int,
    stride: int,
    width: int,
    factor: complex,
) -> None:
    """From `size` rows, subtract a multiple of their sum. Unsigned indices need no sign check."""
    if width < 2 * LANES:
        for column in range(first, first + width):
            total = 0j
            for row in range(size):
                at = np.uint64(column + row * stride)
                total += complex(real[at], imag[at])
            total *= factor
            for row in range(size):
                at = np.uint64(column + row * stride)
                real[at] -= total.real
                imag[at] -= total.imag
        return
    for column in range(width):
        sums[0, column] = sums[1, column] = 0.0
    for row in range(size):
        for column in range(width):
            at = np.uint64(first + row * stride + column)
            sums[0, column] += real[at]
            sums[1, column] += imag[at]
    for column in range(width):
        total = factor * complex(sums[0, column], sums[1, column])
        sums[0, column], sums[1, column] = total.real, total.imag
    for row in range(size):
        for column in range(width):
            at = np.uint64(first + row * stride + column)
            real[at] -= sums[0, column]
            imag[at] -= sums[1, column]


@_compiled
def _reflect(
    real: Floats,
    imag: Floats,
    start: int,
    rows: int,
    pitch: int,
    width: int,
    sizes: Indices,
    factors: Complexes,
) -> None:
    """Diffuse the highest digits of the row's number in a matrix."""
    sums, step = np.empty((2, _COLUMNS)), rows
    for axis in range(len(sizes) - 1, -1, -1):
        size, factor = sizes[axis], factors[axis]
        step //= size
        runs, length = (1, step * width) if pitch == width else (step, width)
        for base in range(0, rows, step * size):
            for run in range(runs):
                for column in range(0, length, _COLUMNS):
                    first = start + (base + run) * pitch + column
                    count = min(length - column, _COLUMNS)
                    _subtract_sums(real, imag, sums, first, size, step * pitch, count, factor)


@_compiled
def sweep_tiles(
    real: Floats,
    imag: Floats,
    pitch: int,
    costs: Floats,
    turns: float,
    scale: float,
    tangents: Floats,
    sizes: Indices | None,
    factors: Complexes,
    first: int,
    last: int,
) -> None:
    """Apply the phases to some tiles, and diffuse the axes that lie within a tile."""
    length = costs.shape[1]
    for tile in range(first, last):
        start, stop = tile * pitch, tile * pitch + length
        _apply_phases(real[start:stop], imag[start:stop], costs[tile], turns, scale)
        if len(tangents):
            lowest = tangents[0], tangents[1], tangents[2], tangents[3], tangents[4]
            run = 1 << len(tangents[:RUN_QUBITS])  # no constant, or _rotate is compiled twice
            for part in (imag, real):
                for number in range(length // _RUN):
                    rotate_run(part, start + _RUN * number, lowest)
                _rotate(part, start, length // run, run, run, tangents[RUN_QUBITS:])
        if sizes is not None:
            one: Any = np.intp(1)  # a literal 1 would make Numba compile another version
            _reflect(real, imag, start, length, one, one, sizes, factors)


@_compiled
def sweep_columns(
    real: Floats,
    imag: Floats,
    pitch: int,
    length: int,
    width: int,
    rows: int,
    step: int,
    tangents: Floats,
    sizes: Indices | None,
    factors: Complexes,
    first: int,
    last: int,
) -> None:
    """Diffuse axes across tiles, in some strips: `width` columns of `rows` tiles, `step` apart."""
    across = -(-length // width)
    for strip in range(first, last):
        outer, inner = divmod(strip // across, step)
        column = strip % across * width
        start, count = (outer * rows * step + inner) * pitch + column, min(width, length - column)
        for part in (real, imag):
            _rotate(part, start, rows, step * pitch, count, tangents)
        if sizes is not None:
            _reflect(real, imag, start, rows, step * pitch, count, sizes, factors)
