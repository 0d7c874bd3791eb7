"""Whether a problem's optimum amplifies, and what in its spectrum bears on that."""

import math

import numpy as np

from qaa_framework._model import Spectrum
from qaa_framework._planning import make_plan
from qaa_framework._problem import Problem, search_space
from qaa_framework._reports import Outlook, Verdict, dearer_than_guessing
from qaa_framework._support import QaaError
from qaa_framework.simulation import Prediction, predict

_STRONG = 0.5
_PARTIAL = 0.05
_LEAST_GAIN = 2.0
_LOPSIDED = 1.25


def outlook(problem: Problem, spectrum: Spectrum | None) -> Outlook:
    if spectrum is None:
        return Outlook("unknown", ("A forecast needs the spectrum.",))
    uniform = float(spectrum.weights[0 if problem.sense == "min" else -1])
    if uniform >= _STRONG:
        return Outlook("unneeded", (f"Guessing finds the optimum with probability {uniform:.3g}.",))
    shape = _shape(problem, spectrum, uniform)
    try:
        plan = make_plan(problem)
        prediction = predict(problem, plan)
    except QaaError as error:
        return Outlook("unknown", (f"No forecast could be made. {error}", *shape))
    if prediction.p_target is None:
        return Outlook("unknown", (f"The strategy '{plan.strategy}' has no target.", *shape), plan)
    figures = (
        f"With no noise, the strategy '{plan.strategy}' takes the optimum's probability from "
        f"{uniform:.3g} to {prediction.p_target:.3g} in {plan.iterations:,} "
        f"iteration{'s' * (plan.iterations != 1)}"
    )
    if prediction.p_with_inverse is not None:
        figures += f", or {prediction.p_with_inverse:.3g} with its inverse"
    if dear := dearer_than_guessing(plan, prediction):
        return Outlook("poor", (f"{figures}. {dear}", *shape), plan, prediction)
    return Outlook(_verdict(prediction, uniform), (f"{figures}.", *shape), plan, prediction)


def _verdict(prediction: Prediction, uniform: float) -> Verdict:
    chance = prediction.p_target or 0.0
    if chance < min(_LEAST_GAIN * uniform, _STRONG):
        return "poor"
    reached = prediction.p_with_inverse or chance  # flipping every bit of an inverse is free
    error = prediction.error_bound or 0.0
    if error > max(reached, _PARTIAL):
        return "unknown"
    return "strong" if reached >= _STRONG else "partial" if reached >= _PARTIAL else "poor"


def _shape(problem: Problem, spectrum: Spectrum, uniform: float) -> list[str]:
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
    near, far = abs(costs[0] - mean), abs(costs[-1] - mean)
    if not (std and uniform):  # too small for a double
        return []
    distances = (
        f"{near / std:.1f} standard deviations from the mean, against "
        f"{far / std:.1f} for the worst cost"
    )
    if far > _LOPSIDED * near:
        reasons = [
            f"The optimum is on the short tail, {distances}. Penalty terms often do this. "
            "Amplification works best on a cost far from all the rest, so this makes it harder."
        ]
    else:
        tail = "on the long tail" if near > _LOPSIDED * far else "at the end of an even spread"
        reasons = [f"The optimum is {tail}, {distances}. The further out, the better it amplifies."]
    # Over Grover's k rounds at ps = pi / near, costs within near / k drift apart by less than pi.
    window = near * 4 * math.sqrt(uniform) / math.pi
    crowd = float(np.sum(weights[1:][abs(costs[1:] - costs[0]) < window])) / uniform
    if crowd >= 1:
        reasons.append(
            f"The optimum is crowded: for each optimal string, {crowd:,.0f} more lie within "
            f"{window:.3g} of its cost, close enough to compete with it."
        )
    return reasons
