"""Warnings that a plan amplifies little, that its prediction is rough, or that noise erases it."""

from collections.abc import Mapping
from typing import Any

from qaa_framework._jobs import noise_warning
from qaa_framework._model import Plan
from qaa_framework.simulation import Prediction

# These bounds are conventions, not measurements. A gain is the ratio of the target's probability
# to that of guessing it.
_NO_GAIN = 1.01
_LITTLE_GAIN = 2.0
_POOR_PROBABILITY = 0.05
_ROUGH_ERROR = 0.01


def plan_warnings(
    plan: Plan, prediction: Prediction, circuit: Mapping[str, Any] | None
) -> tuple[str, ...]:
    """Reasons to expect little of a run, all known before it starts."""
    weak = _weak_plan_warning(plan, prediction) or worse_than_guessing_warning(plan, prediction)
    found = (weak, _rough_prediction_warning(prediction), noise_warning(circuit))
    return (*prediction.warnings, *filter(None, found))


def _weak_plan_warning(plan: Plan, prediction: Prediction) -> str | None:
    chance, uniform = prediction.p_target, prediction.p_uniform
    if plan.start is not None:
        return _weak_start_warning(plan, prediction)
    if plan.iterations == 0:
        return "Nothing is amplified: with no iterations, this is uniform guessing."
    if chance is None or uniform is None:
        return None
    if uniform == 0:
        return "Nothing is amplified: the simulator finds no string that meets the target."
    figures = f"the simulator gives the target {chance:.3g}, against {uniform:.3g} by guessing"
    if chance <= _NO_GAIN * uniform:
        return f"Nothing is amplified: {figures}."
    if chance < min(_LITTLE_GAIN * uniform, 0.5):
        return f"This plan amplifies little: {figures}."
    if (prediction.p_with_inverse or chance) < _POOR_PROBABILITY:
        return f"This plan amplifies poorly: after {plan.iterations:,} iterations {figures}."
    return None


def _weak_start_warning(plan: Plan, prediction: Prediction) -> str | None:
    """Compare a plan with plain samples of its own start state, by the preparations for a hit."""
    chance, sampled = prediction.p_target, prediction.p_start
    if sampled == 0:
        return "Nothing is amplified: the start state gives no weight to the target."
    if plan.iterations == 0:
        return "Nothing is amplified: with no iterations, these are samples of the start state."
    preparations = 2 * plan.iterations + 1
    if chance is None or sampled is None or chance > preparations * sampled:
        return None
    return (
        f"Amplifying does not pay: by the simulator, a shot of {preparations:,} preparations gives "
        f"the target {chance:.3g}, and each plain sample of the start state {sampled:.3g}."
    )


def worse_than_guessing_warning(plan: Plan, prediction: Prediction) -> str | None:
    """Warn if hitting the target takes more oracle calls, on average, than guessing would."""
    chance, uniform = prediction.p_target, prediction.p_uniform
    if not (chance and uniform) or plan.oracle_calls * uniform <= chance:
        return None
    return (
        f"This is no better than guessing: by the simulator a hit takes "
        f"{plan.oracle_calls / chance:,.1f} oracle calls, against {1 / uniform:,.1f}."
    )


def _rough_prediction_warning(prediction: Prediction) -> str | None:
    if (prediction.error_bound or 0) <= _ROUGH_ERROR:
        return None
    return f"The prediction is rough: it may be wrong by up to {prediction.error_bound:.2g}."
