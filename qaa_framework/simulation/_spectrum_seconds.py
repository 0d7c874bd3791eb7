"""`spectrum_seconds`: how long the ideal simulation of a threshold search would take."""

import math
from collections.abc import Iterator

from qaa_framework._model import Oracle, rounded
from qaa_framework._problem import Problem, checked_problem, sighted
from qaa_framework._spectra import CountForecast, forecast_count, lattice_of
from qaa_framework._support import (
    LimitError,
    cached_per_object,
    explains_wrong_types,
    limit_overrides,
)
from qaa_framework.simulation._phases.rules import MOST_QUBITS

# A threshold circuit adds whole numbers. A search rounds a cost to this part of its standard
# deviation if its coefficients share no unit, or one in which they add up to more than this.
_UNIT_IN_STD = 2**-12
_MAX_EXACT_SUM = 2**40
# Near the optimum, it usually has to round again, to units that are this much finer.
_REFINEMENTS = (16, 256)
# Rounding more terms takes too long for a forecast, and no cost with so many is quick to count.
_MOST_ROUNDED_TERMS = 30_000
# Each gain about halves the number of better strings, so a search takes about one round for each
# bit. Choosing a round's length, and its angles, takes this long for each bit too.
_ROUND_SECONDS_PER_BIT = 1e-4
# So many misses rule out a better string at the default risk. A gain would start them again.
_CONFIRMING_ROUNDS = 16


@explains_wrong_types
def spectrum_seconds(problem: Problem, *, confirming: bool = False) -> float:
    """Forecast the time that the ``ideal`` backend needs for a threshold search.

    That is the time to count the spectrum, and to draw the shots of every round from it. The
    forecast counts nothing, so a blind problem will do, and it is the same on every machine.

    Args:
        problem: The cost, and any constraints.
        confirming: The search starts from one of the best strings, so it takes few rounds.

    Returns:
        Rough seconds on one core. They are infinite if a limit would refuse the count. A threshold
        cannot be set among bins, so a binned spectrum makes them infinite too, unless `confirming`.

    Examples:
        >>> spectrum_seconds(qaa.make_problem("qubo", qubits=20)) < 1
        True
        >>> spectrum_seconds(qaa.make_problem("qubo", qubits=100))
        inf
    """
    domain = checked_problem(problem).search_domain
    if type(sighted(problem) or problem).spectrum is not Problem.spectrum:
        return 0.0  # it has a way of its own, which cannot be forecast
    if domain.size.bit_length() - 1 > MOST_QUBITS:
        return math.inf
    known = _known_counts(problem)
    if (limits := tuple(sorted(limit_overrides.get().items()))) not in known:
        known[limits] = _forecast_counts(problem)
    first, *_ = counts = known[limits]
    if math.isinf(first.seconds) or (first.is_binned and not confirming):
        return math.inf
    bits = math.log2(domain.size)
    rounds = min(bits, _CONFIRMING_ROUNDS) if confirming else bits
    round_seconds = first.draw_seconds + bits * _ROUND_SECONDS_PER_BIT
    return sum(each.seconds + each.first_draw_seconds for each in counts) + rounds * round_seconds


@cached_per_object
def _known_counts(problem: Problem) -> dict[object, list[CountForecast]]:
    """By the limits in force. A solve asks several times, and a forecast can take a second."""
    return {}


def _forecast_counts(problem: Problem) -> list[CountForecast]:
    domain = problem.search_domain
    forecasts = (forecast_count(each, domain) for each in _counted_costs(problem.oracle))
    first = next(forecasts)
    if math.isinf(first.seconds):
        return [first]
    # A search carries on without a finer unit that is refused.
    return [first, *(each for each in forecasts if math.isfinite(each.seconds))]


def _counted_costs(oracle: Oracle) -> Iterator[Oracle]:
    """Yield the costs whose spectra a search would need: this one, or its roundings in turn."""
    if len(oracle.terms) > _MOST_ROUNDED_TERMS or _is_exact(oracle):
        yield oracle
        return
    unit = 2.0 ** math.floor(math.log2(_UNIT_IN_STD * oracle.std))
    yield rounded(oracle, unit).whole
    for refinement in _REFINEMENTS:
        yield rounded(oracle, unit / refinement).whole


def _is_exact(oracle: Oracle) -> bool:
    """Whether a circuit can add the coefficients as they are."""
    try:
        lattice = lattice_of(oracle)
    except LimitError:  # some coefficients are lost beside the others
        return False
    low, high = lattice.bounds()
    return not lattice.tolerance and high - low < _MAX_EXACT_SUM
