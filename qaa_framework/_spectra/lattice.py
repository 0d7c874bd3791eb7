"""Converts costs to 64-bit integers, called keys, so that sums are exact in any order.

For example, 0.2 x0 + 0.4 x1 + 1.5 gets the integer coefficients 1 and 2, with step 2, origin 15 and
divisor 10. The string 11 has the key 3, and so the cost (3 * 2 + 15) / 10 = 2.1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from qaa_framework._model import Oracle
from qaa_framework._spectra.keys import KeyRanges, Keys, Tally, run_starts
from qaa_framework._support import Floats, LimitError, cached_per_object

# No key is larger than about 2^KEY_BITS, which leaves room for sums and differences.
KEY_BITS = 60
ABOVE_ALL_KEYS: int = 2 ** (KEY_BITS + 1)
# A common unit is at least the largest coefficient divided by this. It is a judgement: the finer
# the unit, the likelier that it fits unrelated numbers by chance.
_LARGEST_DENOMINATOR = 2**24


@dataclass(frozen=True)
class Lattice:
    """An oracle with integer coefficients: a string's cost is (key * step + origin) / divisor.

    Where the coefficients share a unit, equal costs have equal keys and `tolerance` is zero.
    Otherwise keys are costs in fixed point, and keys within `tolerance` of each other are one
    level. If the oracle `has_whole_coefficients`, such a difference cannot come from rounding, so
    it is refused instead.
    """

    qubits: int
    terms: Mapping[tuple[int, ...], int]
    patterns: Mapping[str, int]
    step: float
    origin: float = 0.0
    divisor: float = 1.0
    tolerance: int = 0
    has_whole_coefficients: bool = False

    def costs(self, keys: Keys) -> Floats:
        return self._costs(keys, self.origin)

    def variable_costs(self, keys: Keys) -> Floats:
        """The costs without their constant."""
        return self._costs(keys, 0.0)

    def _costs(self, keys: Keys, origin: float) -> Floats:
        costs: Floats = np.multiply(keys, self.step, dtype=np.float64)
        costs += origin + 0.0  # no negative zero
        if self.divisor != 1:
            costs /= self.divisor
        return costs

    def key(self, cost: float) -> int:
        """Give the key nearest to `cost`, which need not be the key of any string."""
        place = (float(cost) - self.origin / self.divisor) * self.divisor / self.step
        return round(min(max(place, -ABOVE_ALL_KEYS), ABOVE_ALL_KEYS))

    @cached_property
    def unit(self) -> Fraction:
        """The cost of one key."""
        unit = Fraction(self.step) / int(self.divisor)
        return unit if self.tolerance or self.step.is_integer() else simplest_fraction(float(unit))

    @cached_property
    def is_exact(self) -> bool:
        """Whether the coefficients are exact multiples of `unit`, as decimals and thirds are.

        A very fine unit fits any few doubles by chance, so it does not count as exact.
        """
        low, high = self.bounds()
        # The spans of keys up to which a decimal, or any other unit, is believed are judgements.
        max_span = (math.inf if self.divisor == 1 else 10**12) if self.step.is_integer() else 10**5
        return not self.tolerance and high - low < max_span

    @cached_property
    def weights(self) -> list[int]:
        """The integer coefficient of each variable in the linear part of the cost."""
        return [self.terms.get((index,), 0) for index in range(self.qubits)]

    def bounds(self) -> tuple[int, int]:
        """Give a lower and an upper bound on the keys of all strings."""
        total, spread = sum(self.terms.values()), sum(map(abs, self.terms.values()))
        extras = [0, *self.patterns.values()]
        return (total - spread) // 2 + min(extras), (total + spread) // 2 + max(extras)

    def negated(self) -> "Lattice":
        """The same costs, with their keys in the opposite order."""
        return replace(
            self,
            terms={key: -value for key, value in self.terms.items()},
            patterns={bits: -value for bits, value in self.patterns.items()},
            step=-self.step,
        )

    def ranges(self, tally: Tally) -> KeyRanges:
        """Group a tally into levels, joining the keys that differ only by rounding."""
        if not self.tolerance or not len(tally.keys):
            return KeyRanges(tally.keys, tally.keys, tally.counts)
        starts = run_starts(tally.keys, self.tolerance)
        lows, highs = tally.keys[starts], tally.keys[np.append(starts[1:], len(tally.keys)) - 1]
        if (highs - lows).max() > (0 if self.has_whole_coefficients else 2 * self.tolerance):
            raise resolution_error(self.tolerance * self.step)
        return KeyRanges(lows, highs, np.add.reduceat(tally.counts, starts))


def simplest_fraction(number: float) -> Fraction:
    """Give the simple fraction that a double stands for, such as 1/3, or else its exact value."""
    simple = Fraction(number).limit_denominator(10**5)
    return simple if abs(simple - Fraction(number)) <= 4 * math.ulp(number) else Fraction(number)


def varying_part(oracle: Oracle) -> Oracle:
    """Give the oracle without its constant term."""
    return _varying_part(oracle) if oracle.offset else oracle


@cached_per_object
def _varying_part(oracle: Oracle) -> Oracle:
    return Oracle(oracle.qubits, {**oracle.terms, (): 0}, oracle.patterns)


def resolution_error(resolution: float) -> LimitError:
    """Make the error for costs that are too close together to be told apart."""
    return LimitError(
        f"Some costs differ by less than {abs(resolution):.2g}, which double precision cannot tell "
        "from rounding beside the largest coefficients.",
        "Take out a large offset, lower the largest coefficients, or drop the smallest.",
    )


@cached_per_object
def lattice_of(oracle: Oracle) -> Lattice:
    """Find integer coefficients for an oracle, exact ones if its coefficients share a unit."""
    terms = {key: value for key, value in oracle.terms.items() if key}
    values = np.array([*terms.values(), *oracle.patterns.values()])

    def scaled(multiples: Floats, step: float, origin: float, divisor: float = 1.0) -> Lattice:
        whole = multiples.astype(np.int64)
        common = int(np.gcd.reduce(whole)) or 1
        keys = (whole // common).tolist()
        return Lattice(
            oracle.qubits,
            dict(zip(terms, keys, strict=False)),
            dict(zip(oracle.patterns, keys[len(terms) :], strict=True)),
            step * common,
            origin,
            divisor,
        )

    # 1. Whole coefficients are their own keys.
    if oracle.is_integer or not len(values):
        return scaled(values, 1.0, oracle.offset)
    has_whole_coefficients = bool((values == np.rint(values)).all())
    if (np.min if has_whole_coefficients else np.max)(np.abs(values)) <= oracle.resolution:
        raise resolution_error(oracle.resolution)
    varying = varying_part(oracle)  # a constant is a global phase, and must change no key
    # 2. Decimals become whole when multiplied by a power of ten.
    if scale := _decimal_scale(values, varying.resolution):
        origin = oracle.offset * scale
        is_whole_origin = abs(origin - round(origin)) <= math.ulp(origin)
        return scaled(
            np.rint(values * scale), 1.0, round(origin) if is_whole_origin else origin, scale
        )
    # 3. Other coefficients may be multiples of one unit, such as a third.
    if unit := _common_unit(values, varying.resolution):
        return scaled(np.rint(values / unit), unit, oracle.offset)
    # 4. The rest are rounded to fixed point.
    return _fixed_point(oracle, has_whole_coefficients)


def _is_unit(unit: float, values: Floats, resolution: float) -> bool:
    """Whether all values are multiples of `unit`, but for the rounding of doubles."""
    if unit <= 2 * resolution:
        return False
    error = np.abs(values - np.rint(values / unit) * unit).sum()
    return bool(error <= 4 * np.finfo(float).eps * np.abs(values).sum())


def _decimal_scale(values: Floats, resolution: float) -> float | None:
    """Find the smallest power of ten that makes all values whole, if there is one."""
    scales = (10.0**digits for digits in range(23))  # a double holds these exactly
    return next((scale for scale in scales if _is_unit(1 / scale, values, resolution)), None)


def _common_unit(values: Floats, resolution: float) -> float | None:
    """Find a unit of which all values are multiples, such as 1/3 or pi, if there is one."""
    largest, denominator = float(np.abs(values).max()), 1
    for ratio in np.unique(np.abs(values) / largest).tolist():
        if abs(ratio * denominator - round(ratio * denominator)) > 1e-15 * denominator:
            nearest = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
            denominator = math.lcm(denominator, nearest.denominator)
            if denominator > _LARGEST_DENOMINATOR:
                return None
    unit = largest / denominator
    return unit if _is_unit(unit, values, resolution) else None


def _fixed_point(oracle: Oracle, has_whole_coefficients: bool) -> Lattice:
    """Round the coefficients to the finest power of two at which every key still fits."""
    terms = {key: value for key, value in oracle.terms.items() if key}
    spread = sum(map(abs, terms.values())) + max(map(abs, oracle.patterns.values()), default=0)
    step = max(math.ldexp(1.0, math.frexp(spread)[1] - KEY_BITS), math.ulp(0.0))
    return Lattice(
        oracle.qubits,
        {key: round(value / step) for key, value in terms.items()},
        {bits: round(value / step) for bits, value in oracle.patterns.items()},
        step,
        oracle.offset,
        tolerance=int(varying_part(oracle).resolution / step),
        has_whole_coefficients=has_whole_coefficients,
    )
