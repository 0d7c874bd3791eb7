"""Counts the strings of each cost, by the cheapest method that the problem allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Oracle, Spectrum
from qaa_framework._spectra import frontier, held, limits, linear, marked, timing
from qaa_framework._spectra.lattice import KeyRanges, Lattice
from qaa_framework._spectra.listing import Listing
from qaa_framework._support import Bits, Floats, InfeasibleError

Draw = Callable[[NDArray[np.intp], np.random.Generator], Bits]
"""Gives one uniformly random string from each of the levels with these indices.

The index after the last level stands for the infeasible strings of the start state.
"""


@dataclass(frozen=True)
class Census:
    spectrum: Spectrum
    draw: Draw


def without_listing(oracle: Oracle, domain: Domain, lattice: Lattice) -> Census | None:
    """Marked strings and linear costs need no string listed. None for any other problem."""
    if not domain.is_unconstrained:
        return None
    if oracle.degree == 0:
        ranges = lattice.ranges(marked.count(lattice))
        return Census(
            _spectrum(oracle, domain, lattice, ranges), partial(marked.draw, lattice, ranges)
        )
    if oracle.is_linear and (tally := linear.convolve(lattice)):
        ranges = lattice.ranges(tally)
        draw = partial(linear.draw, lattice, tally, ranges)
        return Census(_spectrum(oracle, domain, lattice, ranges), draw)
    return None


def refuse_if_too_dense(oracle: Oracle, domain: Domain) -> None:
    """At width w, n variables have at most w n pairs. Refusing here spares building a lattice."""
    if oracle.degree == 2 and len(oracle.terms) > (frontier.WIDEST + 2) * oracle.qubits:
        width = f" At width over {frontier.WIDEST}, a frontier is no quicker."
        limits.check_enumeration(oracle, domain, width)


def by_frontier_or_listing(oracle: Oracle, domain: Domain, lattice: Lattice) -> Census:
    """Whichever is quicker. Raises `LimitError` when both are too much work."""
    limit, seconds = limits.enumeration_cost(oracle, domain)
    is_listable = math.log2(domain.size) <= limit.value
    is_unsuited = oracle.patterns or (oracle.is_linear and domain.is_unconstrained)
    if is_unsuited or (is_listable and seconds < timing.QUICK_LISTING):
        return by_listing(oracle, domain, lattice)
    planned = frontier.Frontier.plan(oracle, domain, lattice, seconds if is_listable else math.inf)
    if (
        planned
        and planned.schedule.seconds < seconds
        and (planned.schedule.fits or not is_listable)
    ):
        return by_frontier(oracle, planned)
    width = planned.schedule.shape.width if planned else f"over {frontier.WIDEST}"
    limits.check_enumeration(oracle, domain, f" At width {width}, a frontier is no quicker.")
    return by_listing(oracle, domain, lattice)


def by_frontier(oracle: Oracle, planned: frontier.Frontier) -> Census:
    ranges, draw, bins, error = planned.count()
    spectrum = _spectrum(oracle, planned.domain, planned.lattice, ranges)
    return Census(replace(spectrum, bins=bins, binning_error=error, on_grid=bool(bins)), draw)


def by_listing(oracle: Oracle, domain: Domain, lattice: Lattice) -> Census:
    """Raises `LimitError` when there are too many strings."""
    limits.check_enumeration(oracle, domain)
    listing, was_convolved = Listing(lattice, domain), oracle.is_linear and domain.is_unconstrained
    if not was_convolved and (ranges := held.levels(listing)):
        return Census(_spectrum(oracle, domain, lattice, ranges), held.Draws(listing, ranges))
    from qaa_framework._spectra import enumeration  # which imports Numba

    if not was_convolved and (ranges := enumeration.levels(listing)):
        spectrum = _spectrum(oracle, domain, lattice, ranges)
    else:
        ranges, bins, means, width = enumeration.binned(listing)
        spectrum = _spectrum(oracle, domain, lattice, ranges, bins, means)
        spectrum = replace(spectrum, binning_error=width)
    # By size alone, so that a seed gives the same strings whichever way the levels were counted.
    if domain.size <= limits.HELD_STRINGS:
        return Census(spectrum, held.Draws(listing, ranges))
    return Census(spectrum, partial(enumeration.draw, listing, ranges))


def _spectrum(
    oracle: Oracle,
    domain: Domain,
    lattice: Lattice,
    ranges: KeyRanges,
    bins: range = range(0),
    means: Floats | None = None,
) -> Spectrum:
    """`means` are the costs of the `bins`, without the constant."""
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
