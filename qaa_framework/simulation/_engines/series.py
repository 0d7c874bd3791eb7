"""The series engine: finds all iterations at once from a generating function, by FFT division.

Let the moment x_n be the weighted mean of exp(i n ps (C - T)), and y the coefficients of 1 / (1 + g
X), where X = x_1 z + x_2 z^2 + ... After k iterations a string of cost C has the amplitude

    exp(i k ps (C - T)) * (sum over n <= k of y_n exp(-i n ps (C - T)))

relative to its initial one. For a linear cost x_n is a product over the bits, and needs no
spectrum. This is derived in docs/simulation.md, under "The series".

For example, Grover's search for one string in four has g = 2 and x_n = 1/4 + (3/4) (-1)^n, so y =
1, 1, -1, ... The target's relative amplitudes are the partial sums 1, 2, 1, and its probabilities
1/4, 1, 1/4.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from qaa_framework._support import Floats, check_time_limit
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import TERMS
from qaa_framework.simulation._engines.sequential import SequentialEngine, step_error
from qaa_framework.simulation._numerics import fourier
from qaa_framework.simulation._numerics.angles import (
    FixedTurns,
    coarse_and_fine_angles,
    fixed_turns,
    phase_powers,
    reduced_multiples,
)
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes
from qaa_framework.simulation._numerics.fourier import norm
from qaa_framework.simulation._phases.iteration import IterationOperator
from qaa_framework.simulation._phases.table import PhaseTable

# These sizes are judgements that trade speed against memory and wasted work. They are the shortest
# chunk of a run, the most terms from one cyclic division, the fewest terms worth caching, and the
# entries of a temporary array.
_FIRST_CHUNK = 8192
_MOST_AT_ONCE = 2**15
_SHORTEST_CACHED = 2**16
_CHUNK = 2**17
# A residual below this is not worth a correction. It still enters the error bound.
_NEGLIGIBLE_ERROR = 1e-11


def half_phases(table: PhaseTable, rate: Fraction) -> FixedTurns:
    """Half the phase of each weight of a linear cost, and last the phase of its mean."""
    return fixed_turns([*(table.bit_offsets or ()), table.twice_mean], rate / 2)


def _cosine_products(halves: FixedTurns, start: int, stop: int) -> Floats:
    """The product of cos(n h) over `halves`, for n from `start` to `stop`.

    With n = coarse + fine, one cosine is a matrix product of rank 2, and two are one of rank 4.
    """
    width = min(math.isqrt(stop - start) + 1, 512)
    halves = np.append(halves, np.zeros(len(halves) % 2, np.uint64))
    coarse, fine = coarse_and_fine_angles(halves[:, None], start, stop, width)
    tangents = np.tan(np.concatenate((-coarse, fine), axis=1) / 2)  # quicker than cos and sin
    squares = tangents**2
    parts = np.array([1 - squares, 2 * tangents]) / (1 + squares)
    pairs = (parts[:, None, ::2] * parts[:, 1::2]).reshape(4, len(halves) // 2, -1)
    left, right = pairs[..., :-width].transpose(1, 2, 0), pairs[..., -width:].transpose(1, 0, 2)
    rows = max(_CHUNK // (width * len(halves)), 1)
    sizes = []
    for row in range(0, left.shape[1], rows):
        check_time_limit()
        sizes.append((left[:, row : row + rows] @ right).prod(0))
    return np.concatenate(sizes).ravel()[: stop - start]


class Series(SequentialEngine):
    """The series engine. To save time, it may leave a state error of `allowed_error`."""

    name = "series"

    def __init__(self, operator: IterationOperator, allowed_error: float = 0.0) -> None:
        super().__init__(operator)
        self._allowed_error, self._most_at_once = allowed_error, _MOST_AT_ONCE
        self._is_real = operator.is_mirrored and not operator.g.imag
        self._divisor = self._terms = np.ones(1, float if self._is_real else complex)
        self._residual = 0.0
        self._key, self._cache = (
            (operator.rate, operator.theta_turns, allowed_error),
            operator.table.cache,
        )
        if self._cache and self._key in self._cache:
            self._divisor, self._terms, self._residual = self._cache[self._key]

    @cached_property
    def _halves(self) -> FixedTurns:
        return half_phases(self.operator.table, self.operator.rate)

    def fits(self, until: int) -> bool:
        return until <= TERMS.value

    def seconds(self, until: int) -> float:
        table, terms = self.operator.table, max(until + 1 - len(self._terms), 0)
        if not terms:
            return timing.series_sums(until - self.position)
        division = timing.series_division(until, is_real=self._is_real)
        if table.bit_offsets:
            return division + timing.product_moments(table.qubits, terms)
        if until < len(self._divisor):
            return division
        return division + timing.row_moments(table.size, until)

    def _extend_divisor(self, count: int) -> None:
        """Compute at least `count` coefficients of 1 + g X."""
        operator, table, known = self.operator, self.operator.table, len(self._divisor)
        if count <= known:
            return
        more: fourier.Numbers
        if table.bit_offsets:
            more = _cosine_products(self._halves[:-1], known, count)
            if not operator.is_mirrored:
                more = more * phase_powers(self._halves[-1:], known, count)
            elif self._halves[-1]:  # the mean is half a turn from the target
                more[1 - known % 2 :: 2] *= -1
        else:  # most of the work is on the levels, so go ahead as far as comes cheaply
            count = 1 << (max(count, table.size // 256, 256) - 1).bit_length()
            more = fourier.moments(operator.turns, table.rows.weights, count)[known:]
        more = operator.g.real * more.real if self._is_real else operator.g * more
        self._divisor = np.concatenate((self._divisor, more))

    def _divide_at_once(self, count: int) -> bool:
        """Find all `count` terms by one cyclic division. Return False if that is too inaccurate."""
        divisor = self._divisor[:count]
        terms, size = fourier.reciprocal(divisor)
        if not size * math.sqrt(count) < self._allowed_error:
            residual = fourier.product(divisor, terms, 0, count)
            residual[0] -= 1
            size = norm(residual) * float(np.abs(residual).sum())  # Newton's step squares it
            if not size < EPSILON * norm(terms):
                self._most_at_once = count // 8  # moments that never decay wrap round too much
                return False
            terms -= fourier.product(terms, residual, 0, count)
        self._terms, self._residual = terms, max(self._residual, size)
        return True

    def _extend(self, count: int) -> None:
        """Find `count` terms by Newton's iteration for a reciprocal, which doubles them."""
        if count <= len(self._terms):
            return
        self._extend_divisor(count)
        is_quicker = self._allowed_error or count > 2 * len(self._terms)
        if is_quicker and count <= self._most_at_once and self._divide_at_once(count):
            return
        self._extend((count + 1) // 2)
        check_time_limit()
        known = len(self._terms)
        added = count - known
        divisor, terms = self._divisor[:count], self._terms[:added]
        excess = fourier.product(divisor, self._terms, known, count)
        more = fourier.product(terms, excess, 0, added)
        # Each doubling multiplies the error so far: measure it, and take it out once it shows.
        residual = excess - fourier.product(divisor[:added], more, 0, added)
        size = norm(residual)
        if size * math.sqrt(added) > _NEGLIGIBLE_ERROR:
            more += fourier.product(terms, residual, 0, added)
            size *= min(self._residual * math.sqrt(known) + _NEGLIGIBLE_ERROR, 1)
        self._residual = math.hypot(self._residual, size)
        self._terms = np.concatenate((self._terms, -more))

    def terms(self, iterations: int) -> fourier.Numbers:
        """The coefficients y_0 to y_k, where k is `iterations`."""
        self._extend(iterations + 1)
        self.position = iterations
        if iterations >= _SHORTEST_CACHED:
            self._cache.clear()
            self._cache[self._key] = self._divisor, self._terms, self._residual
        return self._terms[: iterations + 1]

    def run_to(self, until: int) -> Iterator[Complexes]:
        operator, stops = self.operator, [until]
        while stops[-1] // 2 >= max(_FIRST_CHUNK, self.position + self.position // 2):
            stops.append(stops[-1] // 2)
        for stop in reversed(stops):
            check_time_limit()
            start, rows = self.position + 1, [self.terms(stop)]  # earlier terms may have changed
            for offset in operator.tracked[1:]:
                rows.append(
                    rows[0] * phase_powers(fixed_turns([-offset], operator.rate), 0, stop + 1)
                )
            yield np.cumsum(rows, axis=1)[:, start:] * math.sqrt(operator.table.target_weight)

    def state(self, iterations: int) -> tuple[Complexes, float]:
        polynomial = fourier.TrigonometricPolynomial(self.terms(iterations))
        ends = self.operator.table.turns(self.operator.rate, iterations)
        state = polynomial.at(self.operator.turns) * np.exp(2j * math.pi * ends)
        return state, self.state_error + polynomial.error

    @property
    def state_error(self) -> float:
        """A residual of the division acts as a small error in each diffusion, and those add up."""
        count, table = self.position + 1, self.operator.table
        divisor = norm(self._divisor[:count])
        rounding = 8 * EPSILON * divisor * norm(self._terms[:count])
        summed = table.qubits if table.bit_offsets else table.size
        moments = EPSILON * divisor * (8 + 2 * math.sqrt(min(summed, 10**4)))
        division_error = math.sqrt(count) * (self._residual + rounding)
        return division_error + count * (moments + step_error(1, self.operator.phase_error))


class AmplitudeFunction:
    """After a constant plan, the amplitude of a string as a function of its cost's offset."""

    def __init__(self, series: Series, iterations: int) -> None:
        self._polynomial = fourier.TrigonometricPolynomial(series.terms(iterations))
        self._rate, self._are_whole = series.operator.rate, series.operator.table.are_whole
        self.state_error = series.state_error + self._polynomial.error
        self._iterations = iterations

    def seconds(self, points: float, batches: int) -> float:
        return timing.series_values(points, self._iterations, batches)

    def sizes(self, offsets: Floats) -> Floats:
        """The absolute amplitude at each offset, relative to the initial one."""
        turns = reduced_multiples(offsets, self._rate, are_whole=self._are_whole)
        return np.abs(self._polynomial.at(turns))

    def upper_bound(self, offsets: Floats, radius: float) -> Floats:
        """A bound on `sizes` within `radius` of each offset."""
        turns = reduced_multiples(offsets, self._rate, are_whole=False)
        return self._polynomial.upper_bound(turns, radius * abs(float(self._rate)))
