"""The one owner of a problem's levels, weights, moments and draws, and of their cache."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Oracle, Rounding, Spectrum, no_such_cost, rounded
from qaa_framework._spectra import census, limits, linear
from qaa_framework._spectra.lattice import Lattice, lattice_of, too_fine, varying_part
from qaa_framework._support import Bits, ExecutionError, InputError, parse_number

_FEW_LEVELS = 2**16
_KEPT_ROUNDINGS = 4


class SearchSpace:
    """A cost over the strings of a start state. Everything is computed on first use.

    `supplied` gives the spectrum of a problem that has its own way to it.
    """

    def __init__(
        self, oracle: Oracle, domain: Domain, supplied: Callable[[], Spectrum] | None = None
    ) -> None:
        self.oracle, self.domain, self._supplied = oracle, domain, supplied
        self._census: census.Census | None = None
        # The most levels that were allowed when each method last found too many.
        self._binned_at, self._listing_needed_at = math.inf, -math.inf
        self._meeting: tuple[float, linear.Meeting] | None = None
        self._roundings: dict[float | None, tuple[Rounding, SearchSpace]] = {}

    @cached_property
    def lattice(self) -> Lattice:
        return lattice_of(self.oracle)

    @property
    def is_linear(self) -> bool:
        """Whether the bits are independent, which makes the spectrum symmetric."""
        return self.oracle.is_linear and self.domain.is_unconstrained

    @property
    def known_spectrum(self) -> Spectrum | None:
        """The spectrum, if it has been computed already."""
        if self._binned_at < limits.LEVELS.value:
            self._census, self._binned_at = None, math.inf
        return self._census.spectrum if self._census else None

    def spectrum(self) -> Spectrum:
        """Every feasible level. Raises `LimitError` when that is too much work."""
        return self._supplied() if self._supplied else self.counted_spectrum()

    def counted_spectrum(self) -> Spectrum:
        """The spectrum of the oracle itself, whatever the problem supplies."""
        return self._counted().spectrum

    def convolved_spectrum(self) -> Spectrum | None:
        """The exact spectrum of a linear cost; None if it has too many levels. Never enumerates."""
        found = self._without_listing() if self.is_linear else None
        return found.spectrum if found and not found.spectrum.bins else None

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation of the feasible costs. Constraints take the spectrum."""
        if self.domain.is_unconstrained:
            return self.oracle.mean, self.oracle.std
        spectrum = self.spectrum()
        gaps = spectrum.gaps(spectrum.costs[0])
        mean = float(np.average(gaps, weights=spectrum.weights))
        variance = np.average((gaps - mean) ** 2, weights=spectrum.weights)
        return float(spectrum.costs[0]) + mean, math.sqrt(variance)

    def level(self, cost: float) -> tuple[float, int]:
        """The level at `cost` and its number of strings. A linear cost needs no spectrum."""
        cost = parse_number(cost)
        # Beside a large constant, a neighbour's cost may read the same, and would pass for a hit.
        hidden = self.oracle.resolution - varying_part(self.oracle).resolution
        if self._is_meeting_cheaper():
            level, meeting = self._meet(cost)
            strings = meeting.count()
            is_alone = not hidden or meeting.count(hidden) == strings
        else:
            spectrum = self.spectrum()
            index = spectrum.index(cost)
            level, strings = float(spectrum.costs[index]), int(spectrum.counts[index])
            around = spectrum.costs[max(index - 1, 0) : index + 2].tolist()
            is_alone = sum(abs(near - level) <= hidden for near in around) == 1
        if not is_alone:
            raise too_fine(hidden)
        return level, strings

    def key(self, cost: float) -> int:
        """The lattice's key of the level at `cost`. A large constant hides its last digits."""
        if not self.oracle.offset:
            return self.lattice.key(cost)
        if self._is_meeting_cheaper():
            return self._meet(cost)[1].key()
        spectrum = self.spectrum()
        if spectrum.variable_costs is None:
            return self.lattice.key(cost)
        return round(Fraction(spectrum.variable_costs[spectrum.index(cost)]) / self.lattice.unit)

    def draw(self, levels: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        """One uniformly random string from each of `levels`, which index the spectrum.

        The index ``len(spectrum)`` gives an infeasible string of the start state.
        """
        if not len(levels):
            return np.empty((0, self.oracle.qubits), np.uint8)
        found = self._counted()
        _check_same(self.spectrum(), found.spectrum)
        return found.draw(levels, rng)

    def draw_at(self, cost: float, shots: int, rng: np.random.Generator) -> Bits:
        """Uniformly random strings of one cost. A linear cost needs no spectrum for this."""
        if self._is_meeting_cheaper() and shots:
            return self._meet(cost)[1].draw(shots, rng)
        return self.draw(np.full(shots, self.spectrum().index(cost) if shots else 0), rng)

    def in_units(self, unit: float | None) -> tuple[Rounding, "SearchSpace"]:
        """The cost in whole numbers of `unit`, and the same strings under that cost.

        With no `unit`, it is the one that the coefficients share, and nothing is lost.
        """
        if unit not in self._roundings:
            rounding = self._exact_rounding() if unit is None else rounded(self.oracle, unit)
            if len(self._roundings) == _KEPT_ROUNDINGS:
                del self._roundings[next(iter(self._roundings))]
            self._roundings[unit] = rounding, SearchSpace(rounding.whole, self.domain)
        return self._roundings[unit]

    def _exact_rounding(self) -> Rounding:
        lattice = self.lattice
        if lattice.slack:
            raise InputError("The coefficients share no unit.", "Give the plan one to round to.")
        whole = Oracle(lattice.qubits, lattice.terms, lattice.patterns)
        return Rounding(whole, lattice.step / lattice.divisor, self.oracle.offset)

    def _without_listing(self) -> census.Census | None:
        if self.known_spectrum is None and self._listing_needed_at < limits.LEVELS.value:
            self._census = census.without_listing(self.oracle, self.domain, self.lattice)
            if self._census is None:
                self._listing_needed_at = limits.LEVELS.value
        return self._census

    def _counted(self) -> census.Census:
        census.refuse_if_too_dense(self.oracle, self.domain)
        found = self._without_listing()
        if found is None:
            found = self._census = census.by_frontier_or_listing(
                self.oracle, self.domain, self.lattice
            )
            self._binned_at = limits.LEVELS.value if found.spectrum.bins else math.inf
        return found

    def _is_meeting_cheaper(self) -> bool:
        if not self.is_linear:
            return False
        if (known := self.known_spectrum) is not None:
            return bool(known.bins)
        low, high = self.lattice.bounds()
        return min(high - low, self.domain.size) > min(_FEW_LEVELS, limits.LEVELS.value - 1)

    def _meet(self, cost: float) -> tuple[float, linear.Meeting]:
        if self._meeting is None or self._meeting[0] != cost:  # a run asks several times
            self._meeting = cost, linear.Meeting.at(self.lattice, cost)
        meeting = self._meeting[1]
        around = meeting.nearest_costs()
        level = min(around, key=lambda near: abs(near - cost))
        if abs(level - cost) > self.oracle.resolution:
            below, above = [c for c in around if c < cost], [c for c in around if c > cost]
            raise no_such_cost(cost, below[-1:] + above[:1])
        return level, meeting


def _check_same(supplied: Spectrum, counted: Spectrum) -> None:
    if supplied is not counted and not (
        np.array_equal(supplied.counts, counted.counts)
        and np.allclose(supplied.costs, counted.costs, rtol=0, atol=2 * counted.resolution)
    ):
        raise ExecutionError(
            "The spectrum that the problem gives is not that of its oracle.",
            "Correct its spectrum() or its oracle.",
        )
