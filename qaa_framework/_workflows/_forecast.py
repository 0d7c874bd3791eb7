"""Sets the simulator's prediction beside a plan."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from qaa_framework._jobs import Sweep, describe, noise_caution
from qaa_framework._problem import Problem
from qaa_framework._reports import cautions
from qaa_framework._support import LimitError
from qaa_framework.simulation import Prediction, predicted


def with_prediction(
    sweep: Sweep,
    circuit: Mapping[str, Any] | None,
    *,
    tolerated: type[Exception] = LimitError,
    advise: Callable[[float], str | None] | None = None,
) -> Sweep:
    """A sweep of one plan, carrying its prediction so that a record can be shown without it.

    If noise will erase the plan, `advise` is told its noisy probability, and may add a warning.
    """
    (plan,) = sweep.plans
    try:
        prediction = predicted(sweep.problem, plan)
    except tolerated as error:
        reason = str(error) if isinstance(error, LimitError) else describe(error)
        prediction = Prediction(warnings=(f"There is no prediction. {reason}",))
    success = circuit["estimated_success"] if circuit else None
    p_noisy = noisy_chance(sweep.problem, prediction, success)
    advice = advise(p_noisy) if advise and p_noisy is not None and noise_caution(circuit) else None
    warnings = (*prediction.warnings, *filter(None, [advice]))
    prediction = replace(prediction, p_noisy=p_noisy, warnings=warnings)
    details = {"prediction": prediction.to_dict()}
    return replace(sweep, details=details, warnings=cautions(plan, prediction, None))


def noisy_chance(problem: Problem, prediction: Prediction, success: float | None) -> float | None:
    """A model: a shot with no error is as predicted, and any other is a random string.

    An error leaves the start state, so that string is one of all 2^N.
    """
    if success is None or prediction.p_target is None or prediction.p_uniform is None:
        return None
    guess = prediction.p_uniform * (problem.search_domain.size / (1 << problem.qubits))
    return success * prediction.p_target + (1 - success) * guess
