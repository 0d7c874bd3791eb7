"""Forecasts the time that a spectrum takes, without counting it.

It follows the choice of `methods.py`. It reads no clock and its trial strings have a fixed seed, so
it is the same on every machine.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from qaa_framework._model import Domain, Oracle
from qaa_framework._spectra import elimination, limits, methods, pruning, timing
from qaa_framework._spectra.enumeration.listing import Listing
from qaa_framework._spectra.lattice import Lattice, lattice_of
from qaa_framework._support import LimitError

# The search for an order is cut to what a count of so many seconds would get. With more, the
# forecast itself is slow; with less, it overrates problems whose greedy order is poor.
_ORDERING_STAKE = 6.25
# Choosing an order takes time that grows with the square of the variables, too long past so many.
_MOST_ORDERED_VARIABLES = 1000
# With fewer trial strings, too few costs repeat to tell a million levels from ten million.
_TRIAL_STRINGS = 2**14
# The trial strings of a wider problem would take longer to evaluate than a forecast may.
_MOST_TRIED_VARIABLES = 256
# Repeats show only the crowded levels. The tails of a bell curve add about twice as many.
_LEVELS_PER_CROWDED_LEVEL = 3


class CountForecast(NamedTuple):
    """The seconds, on one core, to count a spectrum and then for each draw of a few strings.

    The first draw takes `first_draw_seconds` more. `is_binned` says that only the levels at the two
    ends would be kept apart.
    """

    seconds: float
    draw_seconds: float = 0.0
    first_draw_seconds: float = 0.0
    is_binned: bool = False


def forecast_count(oracle: Oracle, domain: Domain) -> CountForecast:
    """Forecast the count. Its seconds are infinite if a limit would refuse it."""
    try:
        methods.refuse_if_too_dense(oracle, domain)
        lattice = lattice_of(oracle)
        if domain.is_unconstrained and oracle.degree == 0:
            return CountForecast(0.0)
        if domain.is_unconstrained and oracle.is_linear and (found := _convolution(lattice)):
            return found
        return _elimination_or_enumeration(oracle, domain, lattice)
    except LimitError:
        return CountForecast(math.inf)


def _convolution(lattice: Lattice) -> CountForecast | None:
    """The forecast for a linear cost, or None if it may have too many levels to convolve."""
    length = subsets = 1
    entries = largest_sum = 0
    for weight, repeats in sorted(Counter(map(abs, lattice.weights)).items()):
        for taken in range(1, repeats + 1):
            entries += length
            largest_sum += weight
            length = min(largest_sum + 1, subsets * (taken + 1))
        if length > limits.LEVELS.value:
            return None
        subsets = min(subsets * (repeats + 1), 2**62)
    limits.check_convolution(entries, lattice.qubits)
    steps = limits.convolution_steps(entries, lattice.qubits)
    # A draw convolves again, since the tables before each weight are too large to keep.
    return CountForecast(steps * timing.PER_ADDITION, steps * timing.PER_ADDITION)


def _elimination_or_enumeration(oracle: Oracle, domain: Domain, lattice: Lattice) -> CountForecast:
    if methods.needs_no_planning(oracle, domain) or oracle.qubits > _MOST_ORDERED_VARIABLES:
        return _enumeration(oracle, domain, lattice)
    planned = methods.plan_elimination(oracle, domain, lattice, _ORDERING_STAKE)
    if methods.is_worth_pruning(oracle, domain, planned):
        seconds = pruning.forecast_seconds(lattice, domain)
        if math.isfinite(seconds):
            return CountForecast(seconds)
    if planned and methods.prefers_elimination(oracle, planned):
        return _elimination(planned)
    return _enumeration(oracle, domain, lattice)


def _elimination(planned: elimination.VariableElimination) -> CountForecast:
    schedule = planned.schedule
    schedule.check()
    is_binned = planned.rounding is not None
    return CountForecast(schedule.seconds, schedule.draw_seconds, is_binned=is_binned)


def _enumeration(oracle: Oracle, domain: Domain, lattice: Lattice) -> CountForecast:
    limits.check_enumeration(oracle, domain)
    seconds = methods.checked_pass_seconds(oracle, Listing(lattice, domain))
    is_binned = _has_too_many_levels(oracle, domain, lattice)
    passes = timing.PASSES_OF_BINNING if is_binned else 1
    return CountForecast(passes * seconds, first_draw_seconds=seconds, is_binned=is_binned)


def _has_too_many_levels(oracle: Oracle, domain: Domain, lattice: Lattice) -> bool:
    """Estimate the number of levels from how often the costs of random strings repeat."""
    low, high = lattice.bounds()
    if min(high - low, domain.size) <= limits.LEVELS.value:
        return False
    if domain.qubits > _MOST_TRIED_VARIABLES:
        return True
    bits = domain.guess(_TRIAL_STRINGS, np.random.default_rng(0))
    if domain.is_feasible(bits).mean() * domain.size <= limits.LEVELS.value:
        return False
    _, repeats = np.unique(oracle.evaluate(bits), return_counts=True)
    equal_pairs = max(int((repeats * (repeats - 1)).sum()), 1)
    return _LEVELS_PER_CROWDED_LEVEL * _TRIAL_STRINGS**2 / equal_pairs > limits.LEVELS.value
