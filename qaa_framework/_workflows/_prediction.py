"""Attaches the simulator's prediction to a sweep, with the target's probability under noise."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from qaa_framework._jobs import Sweep, describe_error, noise_warning
from qaa_framework._problem import Problem, search_space
from qaa_framework._reports import plan_warnings
from qaa_framework._support import LimitError
from qaa_framework.simulation import Prediction, predict_hiding_spectrum
from qaa_framework.theory import probability_under_noise

_FIXED_BITS_WARNING = (
    "Some bits are fixed, and this run varies only the others. Its plan and prediction are for "
    "those, while the optimum and the classical check are those of the whole problem."
)


def with_prediction(
    sweep: Sweep,
    circuit: Mapping[str, Any] | None,
    *,
    tolerated: type[Exception] = LimitError,
    advise: Callable[[float], str | None] | None = None,
) -> Sweep:
    """Store the prediction in a sweep of one plan, so that showing a record needs no simulation.

    A `tolerated` error in the simulator becomes a warning that there is no prediction.
    If noise will erase the plan, `advise` is told its noisy probability, and may add a warning.
    """
    (plan,) = sweep.plans
    try:
        prediction = predict_hiding_spectrum(sweep.problem, plan)
    except tolerated as error:
        reason = str(error) if isinstance(error, LimitError) else describe_error(error)
        prediction = Prediction(warnings=(f"There is no prediction. {reason}",))
    success = circuit["estimated_success"] if circuit else None
    parts = circuit.get("independent_parts", 1) if circuit else 1
    p_noisy = noisy_probability(sweep.problem, prediction, success, parts)
    advice = advise(p_noisy) if advise and p_noisy is not None and noise_warning(circuit) else None
    has_fixed_bits = (sweep.problem.unpenalised or sweep.problem) is not sweep.problem.original
    fixed_bits = _FIXED_BITS_WARNING if has_fixed_bits else None
    warnings = (*prediction.warnings, *filter(None, [advice, fixed_bits]))
    prediction = replace(prediction, p_noisy=p_noisy, warnings=warnings)
    details: dict[str, Any] = {"prediction": prediction.to_dict()}
    original = sweep.problem.original
    # It is free by now. A blind plan's report says nothing that only the spectrum could tell.
    is_known = plan.knowledge == "spectrum" and search_space(original).known_spectrum is not None
    if original.is_linear or is_known:
        details["optimum"] = original.optimum()
    return replace(sweep, details=details, warnings=plan_warnings(plan, prediction, None))


def noisy_probability(
    problem: Problem, prediction: Prediction, success: float | None, parts: float
) -> float | None:
    """The target's `probability_under_noise`, or None if a figure that it needs is unknown."""
    if success is None or prediction.p_target is None or prediction.p_uniform is None:
        return None
    # `p_uniform` is for a guess among the searched strings. Rescale it to all 2^N.
    p_random = prediction.p_uniform * (problem.search_domain.size / (1 << problem.qubits))
    return probability_under_noise(prediction.p_target, p_random, success, parts)
