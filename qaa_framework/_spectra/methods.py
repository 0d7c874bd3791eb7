"""Chooses the cheapest algorithm that can count a problem's levels, and builds its spectrum."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qaa_framework._model import Domain, Oracle, Spectrum
from qaa_framework._spectra import elimination, limits, linear, marked, pruning, timing
from qaa_framework._spectra.enumeration import in_memory
from qaa_framework._spectra.enumeration.listing import Listing
from qaa_framework._spectra.keys import KeyRanges, LevelSampler
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._support import Floats, InfeasibleError


@dataclass(frozen=True)
class SpectrumAndSampler:
    """A spectrum, and a function that draws strings from its levels.

    `draws_by_a_pass` says that a draw from between the ends visits every string again.
    """

    spectrum: Spectrum
    draw: LevelSampler
    draws_by_a_pass: bool = False


def by_closed_form_or_convolution(
    oracle: Oracle, domain: Domain, lattice: Lattice
) -> SpectrumAndSampler | None:
    """Count marked strings or a linear cost without visiting any string.

    The result is None for any other problem, and for a linear cost with too many levels.
    """
    if not domain.is_unconstrained:  # both methods count over all 2^N strings
        return None
    if oracle.degree == 0:
        ranges = lattice.ranges(marked.count(lattice))
        return SpectrumAndSampler(
            _build_spectrum(oracle, domain, lattice, ranges), partial(marked.draw, lattice, ranges)
        )
    if oracle.is_linear and (tally := linear.convolve(lattice)):
        ranges = lattice.ranges(tally)
        draw = partial(linear.draw, lattice, tally, ranges)
        return SpectrumAndSampler(_build_spectrum(oracle, domain, lattice, ranges), draw)
    return None


def refuse_if_too_dense(oracle: Oracle, domain: Domain) -> None:
    """Refuse a large, dense QUBO before its lattice is built, which could take gigabytes.

    At width w, n variables have at most w n couplings, so more terms rule out elimination.
    """
    if oracle.degree == 2 and len(oracle.terms) > (elimination.MAX_WIDTH + 2) * oracle.qubits:
        width = f" At width over {elimination.MAX_WIDTH}, a frontier is no quicker."
        limits.check_enumeration(oracle, domain, width)


def by_elimination_or_enumeration(
    oracle: Oracle, domain: Domain, lattice: Lattice
) -> SpectrumAndSampler:
    """Count by the method with the lower estimate. Raise `LimitError` if both take too long."""
    if needs_no_planning(oracle, domain):
        return by_enumeration(oracle, domain, lattice)
    planned = plan_elimination(oracle, domain, lattice)
    if is_worth_pruning(oracle, domain, planned) and (
        listed := pruning.feasible_strings(lattice, domain)
    ):
        return SpectrumAndSampler(_build_spectrum(oracle, domain, lattice, listed.levels), listed)
    if planned and prefers_elimination(oracle, planned):
        return by_elimination(oracle, planned)
    width = planned.schedule.profile.width if planned else f"over {elimination.MAX_WIDTH}"
    limits.check_enumeration(oracle, domain, f" At width {width}, a frontier is no quicker.")
    return by_enumeration(oracle, domain, lattice)


def _allowed_enumeration_seconds(oracle: Oracle, domain: Domain) -> float:
    """The estimated time of an enumeration, which is infinite if there are too many strings."""
    limit, seconds = limits.enumeration_cost(oracle, domain)
    return seconds if math.log2(domain.size) <= limit.value else math.inf


def needs_no_planning(oracle: Oracle, domain: Domain) -> bool:
    """Whether enumeration is the only method left, or is too quick to seek another."""
    is_unsuited = bool(oracle.patterns) or (oracle.is_linear and domain.is_unconstrained)
    return is_unsuited or _allowed_enumeration_seconds(oracle, domain) < timing.QUICK_ENUMERATION


def plan_elimination(
    oracle: Oracle, domain: Domain, lattice: Lattice, stake: float = math.inf
) -> elimination.VariableElimination | None:
    """Plan an elimination, seeking its order no longer than a count of `stake` seconds deserves."""
    seconds = _allowed_enumeration_seconds(oracle, domain)
    return elimination.VariableElimination.plan(oracle, domain, lattice, seconds, stake)


def is_worth_pruning(
    oracle: Oracle, domain: Domain, planned: elimination.VariableElimination | None
) -> bool:
    seconds = limits.enumeration_cost(oracle, domain)[1]
    return min(seconds, planned.schedule.seconds if planned else math.inf) > timing.WORTH_PRUNING


def prefers_elimination(oracle: Oracle, planned: elimination.VariableElimination) -> bool:
    """Whether elimination is quicker than enumeration, and is not the only one to be refused."""
    schedule, domain = planned.schedule, planned.domain
    if schedule.seconds >= limits.enumeration_cost(oracle, domain)[1]:
        return False
    return schedule.fits or math.isinf(_allowed_enumeration_seconds(oracle, domain))


def checked_pass_seconds(oracle: Oracle, listing: Listing) -> float:
    """Estimate one pass over the strings. Refuse if their constraints make it too slow."""
    domain = listing.domain
    seconds = limits.enumeration_cost(oracle, domain)[1] + listing.extra_seconds
    limits.check_pass(oracle, domain, seconds)
    return seconds


def by_elimination(oracle: Oracle, planned: elimination.VariableElimination) -> SpectrumAndSampler:
    """Carry out a planned variable elimination."""
    ranges, draw, bins, error = planned.count()
    spectrum = _build_spectrum(oracle, planned.domain, planned.lattice, ranges)
    return SpectrumAndSampler(
        replace(spectrum, bins=bins, binning_error=error, on_grid=bool(bins)), draw
    )


def by_enumeration(oracle: Oracle, domain: Domain, lattice: Lattice) -> SpectrumAndSampler:
    """Visit every searched string. Raise `LimitError` if there are too many."""
    limits.check_enumeration(oracle, domain)
    listing = Listing(lattice, domain)
    checked_pass_seconds(oracle, listing)
    # Such a cost comes here only after convolution has found too many levels.
    has_too_many_levels = oracle.is_linear and domain.is_unconstrained
    if not has_too_many_levels and (ranges := in_memory.levels(listing)):
        return SpectrumAndSampler(
            _build_spectrum(oracle, domain, lattice, ranges),
            in_memory.SortedSampler(listing, ranges),
        )
    from qaa_framework._spectra.enumeration import compiled  # which imports Numba

    if not has_too_many_levels and (ranges := compiled.levels(listing)):
        spectrum = _build_spectrum(oracle, domain, lattice, ranges)
    else:
        ranges, bins, means, width = compiled.binned(listing)
        spectrum = _build_spectrum(oracle, domain, lattice, ranges, bins, means)
        spectrum = replace(spectrum, binning_error=width)
    # The sampler depends on the size alone, so that a seed always gives the same strings.
    if domain.size <= limits.MAX_IN_MEMORY_STRINGS:
        return SpectrumAndSampler(spectrum, in_memory.SortedSampler(listing, ranges))
    return SpectrumAndSampler(spectrum, compiled.PassSampler(listing, ranges), draws_by_a_pass=True)


def _build_spectrum(
    oracle: Oracle,
    domain: Domain,
    lattice: Lattice,
    ranges: KeyRanges,
    bins: range = range(0),
    means: Floats | None = None,
) -> Spectrum:
    """Turn counts by key into a spectrum. `means` are the bins' costs, without the constant.

    This is where counts become weights: given the number of searched strings, the spectrum takes
    each level's weight to be that of the uniform start state.
    """
    if not len(ranges.counts):
        raise InfeasibleError(
            "The model is infeasible: no assignment meets all of its constraints.",
            "Loosen or drop one of them.",
        )
    keys = ranges.middles
    costs = lattice.costs(keys)
    variable_costs = lattice.variable_costs(keys) if oracle.offset else costs
    if means is not None:
        variable_costs[bins.start : bins.stop] = means
        np.add(means, oracle.offset, out=costs[bins.start : bins.stop])
    return Spectrum(
        oracle.qubits,
        costs,
        ranges.counts,
        oracle.resolution,
        bins=bins,
        searched=domain.size,
        variable_costs=variable_costs,
    )
