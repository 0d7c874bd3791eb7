"""`inspect`, which finds a problem's range of costs and its optimum, and forecasts a run."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qaa_framework._model import Spectrum
from qaa_framework._problem import Problem, checked_problem, search_space, to_bits
from qaa_framework._reports import Evaluated, Inspection, Outlook
from qaa_framework._support import (
    LimitError,
    explains_wrong_types,
    refuse_if_out_of_memory,
    to_strings,
)
from qaa_framework._workflows._amplification_forecast import forecast_amplification
from qaa_framework.formats import as_problem

_PENALTY_NOTE = "The distinct costs and the histogram include the penalties; the rest do not."


@explains_wrong_types
@refuse_if_out_of_memory("inspecting this problem")
def inspect(
    problem: Problem | Any,
    *,
    evaluate: Iterable[str | Sequence[int]] | str = (),
    forecast: bool = True,
) -> Inspection:
    """Describe a problem's costs, optimum and prospects. What would pass a limit is left unknown.

    Args:
        problem: What to describe: a `Problem`, or anything that `load` reads.
        evaluate: Bit strings, or lists of bits, to give the cost and feasibility of.
        forecast: Whether to plan and simulate the default strategy, to see the optimum amplify.

    Returns:
        What was found, over the feasible strings.

    Raises:
        InputError: A string does not fit the problem.
        InfeasibleError: No string meets the constraints.

    Examples:
        >>> found = inspect(qaa.make_problem("linear", weights=[3, -2]), evaluate=["11"])
        >>> found.best.bits, found.evaluated[0].cost
        ('01', 1.0)
    """
    problem = checked_problem(as_problem(problem))
    given = [evaluate] if isinstance(evaluate, str) else evaluate
    strings = [each if isinstance(each, str) else to_bits(problem, each)[0] for each in given]
    evaluated = Evaluated.of(problem, strings)
    original = problem.original
    feasible, notes = _spectrum_and_notes(original)
    low, high, best, count = _extremes(original, feasible)
    feasible_count: int | None = original.search_domain.size
    if original.search_domain.conditions:
        feasible_count = None if feasible is None else int(feasible.counts.sum())
    spectrum = feasible
    if problem.unpenalised:
        spectrum, more = _spectrum_and_notes(problem)
        best = _extremes(problem, spectrum)[2]  # with its slack bits
        notes = (*dict.fromkeys(notes + more), _PENALTY_NOTE)
    outlook = Outlook("unknown", ("No forecast was asked for.",))
    if forecast:
        outlook = forecast_amplification(problem, spectrum)
    return Inspection(
        problem, spectrum, low, high, best, count, evaluated, outlook, notes, feasible_count
    )


def _spectrum_and_notes(problem: Problem) -> tuple[Spectrum | None, tuple[str, ...]]:
    try:
        spectrum = problem.spectrum()
    except LimitError as error:
        return None, (f"The spectrum is unknown. {error}",)
    if not spectrum.bins:
        return spectrum, ()
    return spectrum, (
        "There are too many distinct costs to count. Those at both ends are exact; the rest are "
        f"in bins {spectrum.binning_error:.2g} wide, so the histogram is approximate.",
    )


def _extremes(
    problem: Problem, spectrum: Spectrum | None
) -> tuple[float | None, float | None, Evaluated | None, int | None]:
    """The least and greatest cost, a best string, and how many strings are as good."""
    end = 0 if problem.sense == "min" else -1
    if problem.is_linear:  # the signs of the weights give both ends, at any size
        weights = problem.oracle.weights
        ends = np.array([weights < 0, weights > 0], dtype=np.uint8)
        costs = problem.evaluate(ends) if spectrum is None else spectrum.costs
        bits = to_strings(ends)[end]
    elif spectrum is not None:
        costs = spectrum.costs
        (bits,) = to_strings(search_space(problem).draw_at(costs[end], 1, np.random.default_rng(0)))
    else:
        return None, None, None, None
    count = None if spectrum is None else int(spectrum.counts[end])
    return float(costs[0]), float(costs[-1]), Evaluated.of(problem, [bits])[0], count
