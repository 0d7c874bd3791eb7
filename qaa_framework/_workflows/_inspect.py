"""`inspect`, which finds a problem's range of costs and its optimum, and forecasts a run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qaa_framework._classical import Check, classical_check
from qaa_framework._model import Spectrum, infeasible_error
from qaa_framework._problem import Problem, checked_problem, rank_samples, search_space, to_bits
from qaa_framework._reports import Evaluated, Inspection, Outlook
from qaa_framework._support import (
    InputError,
    Limit,
    LimitError,
    TimeLimitReached,
    check_time_limit,
    declared_limits,
    explains_wrong_types,
    limit_overrides,
    refuse_if_out_of_memory,
    time_limit,
    to_strings,
)
from qaa_framework._workflows._amplification_forecast import forecast_amplification, refusal_text
from qaa_framework.formats import as_problem

_SECONDS = Limit("inspect_seconds", 120, "Seconds for the spectrum, or the forecast, of inspect.")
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

    If that includes the optimum, the classical check seeks a good string instead.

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
    _check_fixed_bits(problem)
    plain = problem.unpenalised or problem
    feasible, notes = _spectrum_and_notes(plain)
    low, high, best, count = _extremes(plain, feasible)
    feasible_count: int | None = plain.search_domain.size
    if plain.search_domain.conditions:
        feasible_count = None if feasible is None else int(feasible.counts.sum())
    spectrum = feasible
    if problem.unpenalised:
        spectrum, more = _spectrum_and_notes(problem)
        best = _extremes(problem, spectrum)[2]  # with its slack bits
        notes = (*dict.fromkeys(notes + more), _PENALTY_NOTE)
    classical_best = None
    if best is None:
        classical_best, failures = _classical_best(plain)
        notes += tuple(failures)
    outlook = Outlook("unknown", ("No forecast was asked for.",))
    if forecast:
        outlook = _outlook(problem, spectrum)
    return Inspection(
        problem,
        spectrum,
        low,
        high,
        best,
        count,
        evaluated,
        outlook,
        notes,
        feasible_count,
        classical_best,
    )


def _check_fixed_bits(problem: Problem) -> None:
    """Refuse a sub-problem whose own costs and constraints are not those of the user's model."""
    step = problem.unpenalised or problem
    while source := step.reduction.source:
        if step.unpenalised:
            raise InputError(
                "inspect cannot tell the objective from the penalties once bits have been fixed.",
                "Call with_fixed_bits() first, and with_penalties() on its result.",
            )
        if step.reduction.breaks_constraint:
            raise infeasible_error("its fixed bits break a constraint")
        step = source


def _classical_best(problem: Problem) -> tuple[Check | None, list[str]]:
    """The classical check's answer. It would solve the whole model, so fixed bits are hidden."""
    if not problem.fixed_bits:
        return classical_check(problem)
    check, failures = classical_check(replace(problem, fixed_bits=None))
    if check and check.best:
        check = replace(check, best=rank_samples(problem, {check.best.bits: 1})[0])
    return check, failures


def _allowed_seconds() -> float:
    """The time for each slow step. Whoever raised another limit has agreed to wait for its work."""
    changed = limit_overrides.get()
    others = changed.keys() - {"check_seconds"}  # that one allows no further counting
    is_raised = any(changed[name] > declared_limits[name].default for name in others)
    return math.inf if is_raised and _SECONDS.name not in changed else _SECONDS.value


def _outlook(problem: Problem, spectrum: Spectrum | None) -> Outlook:
    seconds = _allowed_seconds()
    try:
        with time_limit(seconds):
            return forecast_amplification(problem, spectrum)
    except TimeLimitReached:
        check_time_limit()  # the limit may have been the caller's
        reason = f"No forecast was made within {seconds:g} s, which is the limit '{_SECONDS.name}'."
        return Outlook("unknown", (reason,))


def _spectrum_and_notes(problem: Problem) -> tuple[Spectrum | None, tuple[str, ...]]:
    try:
        seconds = search_space(problem).seconds_to_count()
        # What another limit refuses is left to that limit, which says why.
        if _allowed_seconds() < seconds < math.inf:
            _SECONDS.check(seconds, f"Counting it would take about {seconds:,.0f} s on one core.")
        spectrum = problem.spectrum()
    except LimitError as error:
        return None, (f"The spectrum is unknown. {refusal_text(error)}",)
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
