"""Spectra, and strings drawn from their levels, by the cheapest method that an oracle allows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qaa_framework._bits import Bits
from qaa_framework._errors import ExecutionError
from qaa_framework._numbers import parse_number
from qaa_framework._spectra import enumeration, limits, linear, marked
from qaa_framework._spectra.lattice import Lattice, Levels, Tally, lattice_of
from qaa_framework._spectrum import Spectrum, no_such_cost

if TYPE_CHECKING:
    from qaa_framework._problem import Problem


@dataclass(frozen=True)
class _Computed:
    """A spectrum, with the keys of its levels; `convolved` is set if it came by convolution."""

    spectrum: Spectrum
    levels: Levels
    convolved: Tally | None = None


def lattice_for(problem: "Problem") -> Lattice:
    """The problem's oracle with integer coefficients."""
    if "lattice" not in problem._cache:
        problem._cache["lattice"] = lattice_of(problem.oracle)
    lattice: Lattice = problem._cache["lattice"]
    return lattice


def _is_marked(problem: "Problem") -> bool:
    return problem.oracle.degree == 0


def _exact(problem: "Problem", tally: Tally, *, convolved: bool = False) -> _Computed:
    lattice = lattice_for(problem)
    levels = lattice.levels(tally)
    costs = lattice.level_costs(levels)
    spectrum = Spectrum(problem.qubits, costs, levels.counts, problem.oracle.resolution)
    return _Computed(spectrum, levels, tally if convolved else None)


def _without_listing(problem: "Problem") -> _Computed | None:
    cache = problem._cache
    if cache.get("binned_for", np.inf) < limits.LEVELS.value:
        del cache["computed"], cache["binned_for"]
    if "computed" not in cache and _is_marked(problem):
        cache["computed"] = _exact(problem, marked.count(lattice_for(problem)))
    untried = cache.get("too_many_for", -np.inf) < limits.LEVELS.value
    if "computed" not in cache and problem.oracle.is_linear and untried:
        if tally := linear.convolve(lattice_for(problem)):
            cache["computed"] = _exact(problem, tally, convolved=True)
        else:
            cache["too_many_for"] = limits.LEVELS.value
    return cache.get("computed")


def _computed(problem: "Problem") -> _Computed:
    if found := _without_listing(problem):
        return found
    limits.check_enumeration(problem.oracle)
    lattice = lattice_for(problem)
    if not problem.oracle.is_linear and (tally := enumeration.count(lattice)):
        found = _exact(problem, tally)
    else:
        made = enumeration.binned(lattice)
        counts, resolution = made.levels.counts, problem.oracle.resolution
        spectrum = Spectrum(problem.qubits, made.costs, counts, resolution, made.width, made.bins)
        found = _Computed(spectrum, made.levels)
        problem._cache["binned_for"] = limits.LEVELS.value
    problem._cache["computed"] = found
    return found


def spectrum_of(problem: "Problem") -> Spectrum:
    return _computed(problem).spectrum


def convolved_spectrum(problem: "Problem") -> Spectrum | None:
    """The exact spectrum of a linear cost, or None if it has too many levels. Never enumerates."""
    found = _without_listing(problem) if problem.oracle.is_linear else None
    return found.spectrum if found and not found.spectrum.bins else None


def level_of(problem: "Problem", cost: float) -> tuple[float, int]:
    """The level at `cost` and its number of strings. A linear cost needs no spectrum for this."""
    cost = parse_number(cost)
    if problem.oracle.is_linear and not _is_spectrum_at_hand(problem):
        level, meeting = _meet(problem, cost)
        return level, meeting.count()
    spectrum = problem.spectrum()
    index = spectrum.index(cost)
    return float(spectrum.costs[index]), int(spectrum.counts[index])


def _is_spectrum_at_hand(problem: "Problem") -> bool:
    if known := problem._cache.get("computed"):
        return not known.spectrum.bins
    low, high = lattice_for(problem).bounds()
    return bool(min(high - low, 2**problem.qubits) <= min(2**16, limits.LEVELS.value - 1))


def _meet(problem: "Problem", cost: float) -> tuple[float, linear.Meeting]:
    met_at, meeting = problem._cache.get("meeting", (None, None))
    if met_at != cost:  # one run asks about its target several times
        meeting = linear.Meeting.at(lattice_for(problem), cost)
        problem._cache["meeting"] = cost, meeting
    around = meeting.nearest_costs()
    level = min(around, key=lambda near: abs(near - cost))
    if abs(level - cost) > problem.oracle.resolution:
        below, above = [c for c in around if c < cost], [c for c in around if c > cost]
        raise no_such_cost(cost, below[-1:] + above[:1])
    return level, meeting


def draw_at(problem: "Problem", cost: float, shots: int, rng: np.random.Generator) -> Bits:
    """Uniformly random strings of one cost. A linear cost needs no spectrum for this."""
    if problem.oracle.is_linear and not _is_spectrum_at_hand(problem) and shots:
        return _meet(problem, cost)[1].draw(shots, rng)
    return draw_strings(
        problem, np.full(shots, problem.spectrum().index(cost) if shots else 0), rng
    )


def draw_strings(problem: "Problem", levels: NDArray[np.intp], rng: np.random.Generator) -> Bits:
    """One uniformly random string from each of `levels`, which index the problem's spectrum."""
    if not len(levels):
        return np.empty((0, problem.qubits), np.uint8)
    found, lattice = _computed(problem), lattice_for(problem)
    _check_same(problem, found.spectrum)
    if _is_marked(problem):
        return marked.draw(lattice, found.levels, levels, rng)
    if found.convolved:
        return linear.draw(lattice, found.convolved, found.levels, levels, rng)
    return enumeration.draw(lattice, found.levels, levels, rng)


def _check_same(problem: "Problem", ours: Spectrum) -> None:
    """A subclass may compute the spectrum itself, and `levels` then index that one."""
    theirs = problem.spectrum()
    if theirs is not ours and not (
        np.array_equal(theirs.counts, ours.counts)
        and np.allclose(theirs.costs, ours.costs, rtol=0, atol=2 * ours.resolution)
    ):
        raise ExecutionError(
            f"The spectrum that the problem '{problem.name}' gives is not that of its oracle.",
            "Correct its spectrum() or its oracle.",
        )
