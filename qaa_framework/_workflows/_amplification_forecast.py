"""Forecasts for `inspect` how well the optimum amplifies, and explains it from the spectrum."""

import math

import numpy as np

from qaa_framework._model import Spectrum
from qaa_framework._planning import make_plan
from qaa_framework._problem import Problem, search_space
from qaa_framework._reports import Outlook, Verdict, worse_than_guessing_warning
from qaa_framework._support import QaaError, remedy_with_flags
from qaa_framework.simulation import Prediction, predict

# The bounds between verdicts are conventions, not measurements. docs/problems.md states the first
# three for users.
_STRONG_PROBABILITY = 0.5
_PARTIAL_PROBABILITY = 0.05
_MIN_GAIN_OVER_GUESSING = 2.0
_LONG_TAIL_RATIO = 1.25  # one tail is "long" if it reaches this many times as far as the other
# No device could run more: at a million iterations a second, one shot would take over a day.
_MOST_ITERATIONS = 10**11


def refusal_text(error: QaaError) -> str:
    """A refusal as `inspect` reports it, without advice about the flags of other commands."""
    return f"{error.cause} {remedy_with_flags(error.remedy, ['--limit'])}".strip()


def forecast_amplification(problem: Problem, spectrum: Spectrum | None) -> Outlook:
    """Plan with the default strategy, simulate the plan, and give a verdict with its reasons."""
    if spectrum is None:
        return Outlook("unknown", ("A forecast needs the spectrum.",))
    end = 0 if problem.sense == "min" else -1
    start_weight = float(spectrum.weights[end])
    p_guess = problem.search_domain.uniform_probability(int(spectrum.counts[end]))
    if p_guess >= _STRONG_PROBABILITY:
        return Outlook("unneeded", (f"Guessing finds the optimum with probability {p_guess:.3g}.",))
    remarks = _spectrum_remarks(problem, spectrum, start_weight)
    try:
        plan = make_plan(problem)
        prediction = predict(problem, plan)
    except QaaError as error:
        return Outlook("unknown", (f"No forecast could be made. {refusal_text(error)}", *remarks))
    if prediction.p_target is None:
        return Outlook(
            "unknown", (f"The strategy '{plan.strategy}' has no target.", *remarks), plan
        )
    figures = (
        f"With no noise, the strategy '{plan.strategy}' takes the optimum's probability from "
        f"{start_weight:.3g} to {prediction.p_target:.3g} in {plan.iterations:,} "
        f"iteration{'s' * (plan.iterations != 1)}"
    )
    if prediction.p_with_inverse is not None:
        figures += f", or {prediction.p_with_inverse:.3g} with its inverse"
    if warning := worse_than_guessing_warning(plan, prediction):
        return Outlook("poor", (f"{figures}. {warning}", *remarks), plan, prediction)
    if plan.iterations > _MOST_ITERATIONS:
        too_long = "Even at a million iterations a second, one shot would take over a day."
        return Outlook("poor", (f"{figures}. {too_long}", *remarks), plan, prediction)
    return Outlook(_verdict(prediction, p_guess), (f"{figures}.", *remarks), plan, prediction)


def _verdict(prediction: Prediction, p_guess: float) -> Verdict:
    chance = prediction.p_target or 0.0
    if chance < min(_MIN_GAIN_OVER_GUESSING * p_guess, _STRONG_PROBABILITY):
        return "poor"
    reached = prediction.p_with_inverse or chance  # flipping every bit of an inverse is free
    error = prediction.error_bound or 0.0
    if error > max(reached, _PARTIAL_PROBABILITY):
        return "unknown"
    if reached >= _STRONG_PROBABILITY:
        return "strong"
    return "partial" if reached >= _PARTIAL_PROBABILITY else "poor"


def _spectrum_remarks(problem: Problem, spectrum: Spectrum, start_weight: float) -> list[str]:
    """Say how the shape of the spectrum helps or hinders amplification.

    `start_weight` is the optimum's probability under the start state.
    """
    if problem.is_linear:
        return [
            "A linear cost is symmetric about its mean, so the optimum shares the amplification "
            "equally with its inverse, the worst string."
        ]
    if len(spectrum) + bool(spectrum.infeasible_weight) == 2:
        return ["With only two costs, this is Grover's search."]
    mean, std = search_space(problem).moments()
    order = slice(None, None, problem.sense_sign)
    costs, weights = spectrum.costs[order], spectrum.weights[order]
    to_best, to_worst = abs(costs[0] - mean), abs(costs[-1] - mean)
    if not (std and start_weight):  # too small for a double
        return []
    distances = (
        f"{to_best / std:.1f} standard deviations from the mean, against "
        f"{to_worst / std:.1f} for the worst cost"
    )
    if to_worst > _LONG_TAIL_RATIO * to_best:
        reasons = [
            f"The optimum is on the short tail, {distances}. Penalty terms often do this. "
            "Amplification works best on a cost far from all the rest, so this makes it harder."
        ]
    else:
        tail = (
            "on the long tail"
            if to_best > _LONG_TAIL_RATIO * to_worst
            else "at the end of an even spread"
        )
        reasons = [f"The optimum is {tail}, {distances}. The further out, the better it amplifies."]
    # Grover's search takes k = pi / (4 sqrt(weight)) iterations. At ps = pi / to_best, the phase of
    # a cost within to_best / k of the optimum drifts from the optimum's by less than pi in all.
    window = to_best * 4 * math.sqrt(start_weight) / math.pi
    rivals = float(np.sum(weights[1:][abs(costs[1:] - costs[0]) < window])) / start_weight
    if rivals >= 1:
        reasons.append(
            f"The optimum is crowded: for each optimal string, {rivals:,.0f} more lie within "
            f"{window:.3g} of its cost, close enough to compete with it."
        )
    return reasons
