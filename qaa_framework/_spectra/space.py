"""`SearchSpace` computes and caches a problem's spectrum and moments, and draws its strings."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Oracle, Rounding, Spectrum, no_such_cost, rounded
from qaa_framework._spectra import limits, linear, methods, timing
from qaa_framework._spectra.forecast import forecast_count
from qaa_framework._spectra.lattice import Lattice, lattice_of, resolution_error, varying_part
from qaa_framework._support import Bits, ExecutionError, InputError, parse_number

# If a linear cost may have more levels than this, one level is found by meet in the middle. It is a
# judgement: a smaller spectrum is cheap, and answers later questions too.
_MAX_LEVELS_TO_CONVOLVE = 2**16
# Each rounded cost keeps a spectrum of its own, so only a few are cached. It is a judgement.
_CACHED_ROUNDINGS = 4


class SearchSpace:
    """A cost over the searched strings. Everything is computed on first use.

    If a problem has its own way to compute its spectrum, `supplied` is that function.
    """

    def __init__(
        self, oracle: Oracle, domain: Domain, supplied: Callable[[], Spectrum] | None = None
    ) -> None:
        self.oracle, self.domain, self._supplied = oracle, domain, supplied
        self._counted_levels: methods.SpectrumAndSampler | None = None
        # The limit on levels at which the spectrum was binned, and at which convolution gave up.
        # Each is tried again if the user raises the limit.
        self._binned_at, self._convolution_failed_at = math.inf, -math.inf
        self._last_match: tuple[float, linear.MeetInTheMiddle] | None = None
        self._roundings: dict[float | None, tuple[Rounding, SearchSpace]] = {}

    @cached_property
    def lattice(self) -> Lattice:
        return lattice_of(self.oracle)

    @property
    def start_is_uniform_over_all_strings(self) -> bool:
        """Whether the start state gives each of the 2^N strings the same probability.

        The start state is uniform over the domain, so this holds when there is no constraint.
        Formulas that take each bit to be a fair coin depend on it.
        """
        return self.domain.is_unconstrained

    @property
    def is_linear(self) -> bool:
        """Whether the cost is a sum over independent fair bits, so its spectrum is symmetric."""
        return self.oracle.is_linear and self.start_is_uniform_over_all_strings

    @property
    def known_spectrum(self) -> Spectrum | None:
        """The spectrum, if it has been computed already."""
        if self._binned_at < limits.LEVELS.value:
            self._counted_levels, self._binned_at = None, math.inf
        return self._counted_levels.spectrum if self._counted_levels else None

    def counted_roundings(self) -> list[tuple[Rounding, "SearchSpace"]]:
        """Those results of `in_units` whose spectrum has been computed already."""
        return [each for each in self._roundings.values() if each[1].known_spectrum is not None]

    def is_quick_to_count(self, seconds: float) -> bool:
        """Whether the spectrum has a closed form, or visiting every string takes under so long."""
        if self.oracle.degree == 0 and self.domain.is_unconstrained:
            return True
        return limits.enumeration_cost(self.oracle, self.domain)[1] < seconds

    def seconds_to_count(self) -> float:
        """Forecast the time until a first string is drawn. It is infinite if a limit refuses it."""
        if self._supplied or self.known_spectrum is not None:
            return 0.0
        forecast = forecast_count(self.oracle, self.domain)
        return forecast.seconds + forecast.first_draw_seconds + forecast.draw_seconds

    def spectrum(self) -> Spectrum:
        """Every feasible level. Raises `LimitError` when that is too much work."""
        return self._supplied() if self._supplied else self.counted_spectrum()

    def counted_spectrum(self) -> Spectrum:
        """The spectrum of the oracle itself, whatever the problem supplies."""
        return self._count().spectrum

    def convolved_spectrum(self) -> Spectrum | None:
        """Give a linear cost's exact spectrum by convolution, or None if it has too many levels."""
        found = self._count_without_enumerating() if self.is_linear else None
        return found.spectrum if found and not found.spectrum.bins else None

    def moments(self) -> tuple[float, float]:
        """Give the mean and standard deviation of the feasible costs under the start state.

        With constraints this computes the spectrum, and uses its levels' weights.
        """
        if self.start_is_uniform_over_all_strings:
            return self.oracle.mean, self.oracle.std
        spectrum = self.spectrum()
        gaps = spectrum.gaps(spectrum.costs[0])
        mean = float(np.average(gaps, weights=spectrum.weights))
        variance = np.average((gaps - mean) ** 2, weights=spectrum.weights)
        return float(spectrum.costs[0]) + mean, math.sqrt(variance)

    def level(self, cost: float) -> tuple[float, int]:
        """Give the cost of the level at `cost`, and its count. A linear cost needs no spectrum.

        The count is an exact number of strings, and is not the level's weight.
        """
        cost = parse_number(cost)
        # Beside a large constant, a neighbour's cost may read the same, and would pass for a hit.
        offset_resolution = self.oracle.resolution - varying_part(self.oracle).resolution
        if self._prefers_meet_in_the_middle():
            level, match = self._meet_in_the_middle(cost)
            count = match.count()
            is_alone = not offset_resolution or match.count(offset_resolution) == count
        else:
            spectrum = self.spectrum()
            index = spectrum.index(cost)
            level, count = float(spectrum.costs[index]), int(spectrum.counts[index])
            around = spectrum.costs[max(index - 1, 0) : index + 2].tolist()
            is_alone = sum(abs(near - level) <= offset_resolution for near in around) == 1
        if not is_alone:
            raise resolution_error(offset_resolution)
        return level, count

    def key(self, cost: float) -> int:
        """Give the lattice's key of the level at `cost`.

        A large constant hides the last digits of a cost, so the level is then looked up.
        """
        if not self.oracle.offset:
            return self.lattice.key(cost)
        if self._prefers_meet_in_the_middle():
            return self._meet_in_the_middle(cost)[1].key()
        spectrum = self.spectrum()
        if spectrum.variable_costs is None:
            return self.lattice.key(cost)
        return round(Fraction(spectrum.variable_costs[spectrum.index(cost)]) / self.lattice.unit)

    def draw(self, levels: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        """Draw one uniformly random string from each of `levels`, which index the spectrum.

        The index ``len(spectrum)`` gives a searched string that is infeasible. These draws match a
        measurement only because the start state gives all strings of a level one amplitude.
        """
        if not len(levels):
            return np.empty((0, self.oracle.qubits), np.uint8)
        found = self._count()
        _check_same(self.spectrum(), found.spectrum)
        return found.draw(levels, rng)

    def is_quicker_to_guess(self, strings: int, shots: int) -> bool:
        """Whether guessing until `shots` land among so many `strings` would beat `draw`."""
        is_many = strings > limits.KEPT_AT_EACH_END and strings >= shots * timing.STRINGS_PER_GUESS
        return is_many and self._count().draws_by_a_pass

    def draw_at(self, cost: float, shots: int, rng: np.random.Generator) -> Bits:
        """Draw uniformly random strings of one cost. A linear cost needs no spectrum for this."""
        if self._prefers_meet_in_the_middle() and shots:
            return self._meet_in_the_middle(cost)[1].draw(shots, rng)
        return self.draw(np.full(shots, self.spectrum().index(cost) if shots else 0), rng)

    def in_units(self, unit: float | None) -> tuple[Rounding, "SearchSpace"]:
        """Round the cost to whole numbers of `unit`, and give the search space of that cost too.

        With no `unit`, the one that the coefficients share is used, and nothing is lost.
        """
        if unit not in self._roundings:
            rounding = self._exact_rounding() if unit is None else rounded(self.oracle, unit)
            if len(self._roundings) == _CACHED_ROUNDINGS:
                del self._roundings[next(iter(self._roundings))]
            self._roundings[unit] = rounding, SearchSpace(rounding.whole, self.domain)
        return self._roundings[unit]

    def _exact_rounding(self) -> Rounding:
        lattice = self.lattice
        if lattice.tolerance:
            raise InputError("The coefficients share no unit.", "Give the plan one to round to.")
        whole = Oracle(lattice.qubits, lattice.terms, lattice.patterns)
        return Rounding(whole, lattice.step / lattice.divisor, self.oracle.offset)

    def _count_without_enumerating(self) -> methods.SpectrumAndSampler | None:
        if self.known_spectrum is None and self._convolution_failed_at < limits.LEVELS.value:
            self._counted_levels = methods.by_closed_form_or_convolution(
                self.oracle, self.domain, self.lattice
            )
            if self._counted_levels is None:
                self._convolution_failed_at = limits.LEVELS.value
        return self._counted_levels

    def _count(self) -> methods.SpectrumAndSampler:
        methods.refuse_if_too_dense(self.oracle, self.domain)
        found = self._count_without_enumerating()
        if found is None:
            found = self._counted_levels = methods.by_elimination_or_enumeration(
                self.oracle, self.domain, self.lattice
            )
            self._binned_at = limits.LEVELS.value if found.spectrum.bins else math.inf
        return found

    def _prefers_meet_in_the_middle(self) -> bool:
        if not self.is_linear:
            return False
        if (known := self.known_spectrum) is not None:
            return bool(known.bins)
        low, high = self.lattice.bounds()
        return min(high - low, self.domain.size) > min(
            _MAX_LEVELS_TO_CONVOLVE, limits.LEVELS.value - 1
        )

    def _meet_in_the_middle(self, cost: float) -> tuple[float, linear.MeetInTheMiddle]:
        """Find the level at `cost`, or refuse and name the nearest costs."""
        if self._last_match is None or self._last_match[0] != cost:  # a run asks several times
            self._last_match = cost, linear.MeetInTheMiddle.at(self.lattice, cost)
        match = self._last_match[1]
        around = match.nearest_costs()
        level = min(around, key=lambda near: abs(near - cost))
        if abs(level - cost) > self.oracle.resolution:
            below, above = [c for c in around if c < cost], [c for c in around if c > cost]
            raise no_such_cost(cost, below[-1:] + above[:1])
        return level, match


def _check_same(supplied: Spectrum, counted: Spectrum) -> None:
    """Refuse a supplied spectrum that differs from the counted one, from which strings come."""
    if supplied is not counted and not (
        np.array_equal(supplied.counts, counted.counts)
        and np.allclose(supplied.costs, counted.costs, rtol=0, atol=2 * counted.resolution)
    ):
        raise ExecutionError(
            "The spectrum that the problem gives is not that of its oracle.",
            "Correct its spectrum() or its oracle.",
        )
