"""The Numba loop of the stepping engine. Only large problems import it, and with it Numba."""

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, jit_kernel
from qaa_framework.simulation._numerics.floats import Complexes


@jit_kernel(fastmath={"reassoc", "contract"})
def steps(
    real: Floats,
    imaginary: Floats,
    cosines: Floats,
    sines: Floats,
    weights: Floats,
    factors: Complexes,
    tracked: NDArray[np.intp],
    history: Complexes,
) -> None:
    """Apply one iteration for each diffusion factor, and record the tracked rows in `history`.

    Each diffusion's shift is applied in the next oracle's pass, so an iteration takes one pass.
    """
    shift = 0j
    for step in range(len(factors)):
        shift_real, shift_imaginary, mean_real, mean_imaginary = shift.real, shift.imag, 0.0, 0.0
        for level in range(len(real)):
            x, y = real[level] - shift_real, imaginary[level] - shift_imaginary
            x, y = x * cosines[level] - y * sines[level], x * sines[level] + y * cosines[level]
            real[level], imaginary[level] = x, y
            mean_real += weights[level] * x
            mean_imaginary += weights[level] * y
        shift = factors[step] * complex(mean_real, mean_imaginary)
        for place, level in enumerate(tracked):
            history[step, place] = complex(real[level], imaginary[level]) - shift
    for level in range(len(real)):
        real[level] -= shift.real
        imaginary[level] -= shift.imag
