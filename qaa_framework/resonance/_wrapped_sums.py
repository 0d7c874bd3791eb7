"""Computes the phase-matching sums by FFT, at ps so large that phases wrap round the circle.

Such values of ps can give a heavy penalty a harmless phase, while small differences in cost still
get phases that are far apart.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qaa_framework.resonance._peak_model import PeakModel, PhaseSums

# Primes M, with a primitive root of each, for which an FFT of length M - 1 is fast.
_PRIMES = {257: 3, 7681: 17, 65537: 3, 786433: 10}

# The tuning values below are judgements: no measurement is recorded for them.

# The grid's points for each full turn of a level's phase. More find narrower peaks.
_POINTS_PER_TURN = 16
# With no period the sums are added directly, and these bound the time that this takes.
_DIRECT_TERMS = 10**7
_DIRECT_POINTS = 4096


def gap_unit(model: PeakModel) -> float | None:
    """The largest unit that divides every gap, if any: ps has the period 2 pi / unit."""
    if model.unit is None:
        return None
    return float(
        int(np.gcd.reduce(np.rint(model.gaps / float(model.unit)).astype(np.int64))) * model.unit
    )


def wrapped_sums(model: PeakModel, unit: float | None) -> PhaseSums:
    """S and B on an even grid: over half a period, or as far as is cheap if there is no period."""
    if unit is None:
        points = min(_DIRECT_POINTS, _DIRECT_TERMS // len(model.gaps))
        points = 0 if model.spectrum.binning_error else points
        spacing = model.natural_ps * math.e / _POINTS_PER_TURN  # irrational, to miss the poles
        return model.sums(np.arange(1, points + 1, dtype=np.float64) * spacing)
    steps = np.rint(model.gaps / unit).astype(np.int64)
    wanted = _POINTS_PER_TURN * int(abs(steps).max())
    prime = next((prime for prime in _PRIMES if prime >= wanted), max(_PRIMES))
    # At ps = 2 pi m / (M unit) a term depends on step * m mod M. Indexed by powers of a primitive
    # root that product is a sum, so one correlation gives every m at once (as in Rader's FFT).
    # For example, the powers of 2 modulo 5 are 1, 2, 4, 3. A step of 2 = 2^1 and m = 4 = 2^2 have
    # the product 3 = 2^(1 + 2).
    powers = _powers(_PRIMES[prime], prime)
    folded = np.fft.rfft(np.bincount(steps % prime, model.weights, prime)[powers]).conj()
    cotangents = 1 / np.tan(powers * (math.pi / prime))
    s, b = np.zeros((2, prime))
    s[powers] = np.fft.irfft(folded * np.fft.rfft(cotangents))
    b[powers] = np.fft.irfft(folded * np.fft.rfft(1 + cotangents**2))
    half = slice(1, prime // 2 + 1)
    ps = np.linspace(0, math.tau / unit, prime, endpoint=False, dtype=np.float64)
    return PhaseSums(
        ps[half], s[half], np.maximum(b[half], model.weights.sum()) + model.infeasible_weight
    )


def _powers(root: int, prime: int) -> NDArray[np.int64]:
    powers = np.ones(1, dtype=np.int64)
    while len(powers) < prime - 1:
        powers = np.append(powers, powers * pow(root, len(powers), prime) % prime)
    return powers[: prime - 1]
