"""Angles as exact fractions of a turn, so that large multiples of them keep every digit."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, PiMultiple
from qaa_framework.simulation._numerics.floats import Complexes, two_product

FixedTurns = NDArray[np.uint64]
"""Turns in units of 2^-64, so that overflow takes away the whole turns."""

# An angle keeps 640 bits, so some 300 are left after the most iterations allowed, 10^100 or 2^333.
_MOST_TURNS = Fraction(10**100)
_BITS = 640
_PI_BITS = _BITS + 1100  # enough to reduce the largest double


@cache
def precise_context(bits: int) -> Any:
    """An mpmath context of this precision. Threads cannot safely share the global one."""
    import mpmath  # slow to import, and exact multiples of pi need none of it

    context = mpmath.MPContext()
    context.prec = bits
    return context


@cache
def scaled_pi() -> tuple[int, int]:
    """Pi as a numerator and a denominator."""
    return int(precise_context(_PI_BITS + 8).pi * 2**_PI_BITS), 2**_PI_BITS


def in_turns(angle: float) -> Fraction:
    """An angle as a fraction of a turn. A double stands for exactly its own value."""
    if isinstance(angle, PiMultiple):
        return angle.ratio / 2
    (top, bottom), (pi, scale) = angle.as_integer_ratio(), scaled_pi()
    bits = _BITS + max(-math.frexp(angle)[1], 0)
    return Fraction((top * scale << bits) // (2 * bottom * pi), 1 << bits)


def reduce_turns(turns: Fraction) -> float:
    """Take away whole turns, leaving a value between -1/2 and 1/2."""
    return _remainder(*turns.as_integer_ratio())


def _remainder(top: int, bottom: int) -> float:
    return ((top + bottom // 2) % bottom - bottom // 2) / bottom


def reduced_multiples(factors: Floats, turns: Fraction, *, are_whole: bool) -> Floats:
    """Each factor times `turns`, less whole turns.

    Whole factors keep full precision even where the result is close to zero. For example, 3e15 + 1
    times a third of a turn gives 1/3, where a product of doubles gives 0.25.
    """
    parts: Floats
    if not are_whole:  # their own rounding is larger than the product's
        parts = factors * float(min(max(turns, -_MOST_TURNS), _MOST_TURNS))
        parts -= np.rint(parts)
        return parts
    turns -= round(turns)
    top, bottom = turns.as_integer_ratio()
    if max(bottom, abs(top) * int(np.abs(factors).max())) < 2**51:
        parts = factors * float(top)
        parts -= bottom * np.rint(parts / bottom)
        return parts / bottom
    high = float(turns)
    product, lost = two_product(factors, high)
    parts = lost + factors * float(turns - Fraction(high))
    parts += product - np.rint(product)
    parts -= np.rint(parts)
    cancelled = np.flatnonzero(np.abs(parts) < 2.0**-50 * np.abs(product))
    parts[cancelled] = [_remainder(int(each) * top, bottom) for each in factors[cancelled]]
    return np.asarray(parts)


def fixed_turns(factors: Iterable[int], turns: Fraction) -> FixedTurns:
    """Each factor times `turns`, in 64-bit fixed point."""
    top, bottom = turns.as_integer_ratio()
    return np.array([(each * top << 64) // bottom % 2**64 for each in factors], np.uint64)


def radians(angles: FixedTurns) -> Floats:
    """Fixed-point turns as radians, from -pi to pi."""
    return angles.view(np.int64).astype(np.float64) * (2 * math.pi / 2**64)


def coarse_and_fine_angles(
    angles: FixedTurns, start: int, stop: int, width: int
) -> tuple[Floats, Floats]:
    """Two short tables whose sums are n times `angles`, for n from `start` to `stop`."""
    coarse, fine = np.arange(start, stop, width, dtype=np.uint64), np.arange(width, dtype=np.uint64)
    return radians(np.multiply(coarse, angles)), radians(np.multiply(fine, angles))


def phase_powers(angles: FixedTurns, start: int, stop: int) -> Complexes:
    """exp(2 pi i n angles) for n from `start` to `stop`, at one complex product for each."""
    coarse, fine = coarse_and_fine_angles(angles, start, stop, math.isqrt(stop - start) + 1)
    return np.outer(np.exp(1j * coarse), np.exp(1j * fine)).ravel()[: stop - start]


def diffusion_factor(theta: float) -> complex:
    """g = 1 - exp(i theta), which keeps its digits when theta is small."""
    half = math.pi * reduce_turns(in_turns(theta))
    if abs(half) == math.pi / 2:
        return 2 + 0j
    return 2 * math.sin(half) * complex(math.sin(half), -math.cos(half))
