"""`plan_curve`: the probability against the number of iterations, for any kind of plan."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qaa_framework._model import (
    BinnedCostError,
    NoSuchCostError,
    Plan,
    with_iterations,
)
from qaa_framework._problem import Problem
from qaa_framework._support import InputError, explains_wrong_types
from qaa_framework.simulation._curve import curve
from qaa_framework.simulation._predict import predict_hiding_spectrum
from qaa_framework.simulation._results import Curve

# Points on a curve: many if one simulation gives them all, and few if each needs its own. Both are
# judgements of what looks smooth against what it costs.
_POINTS, _PREDICTED_POINTS = 600, 40


@explains_wrong_types
def plan_curve(problem: Problem, plan: Plan) -> Curve:
    """The probability of a plan's target, from no iterations to twice the plan's.

    Args:
        problem: What the plan is for.
        plan: If its angles vary, the curve ends where they do.

    Returns:
        The curve, at evenly spread k.

    Raises:
        InputError: The plan has no target, or is out of reach.

    Examples:
        >>> problem = qaa.make_problem("linear")
        >>> plan_curve(problem, qaa.make_plan(problem)).probabilities[[0, 2]].round(3)
        array([0.031, 0.09 ])
    """
    if plan.target is None:
        raise InputError("A curve needs a target, and the plan has none.", "Give --target.")
    last = max(2 * plan.iterations, 4) if plan.is_constant else plan.iterations
    is_plain = (
        not (plan.blocks or plan.unit or plan.slack_qubits or plan.start) and plan.aim is None
    )
    points = _POINTS if is_plain and plan.is_constant else _PREDICTED_POINTS
    steps = sorted({plan.iterations, *(last * point // points for point in range(points + 1))})
    if is_plain and not isinstance(plan.ps, tuple) and not isinstance(plan.theta, tuple):
        values = plan.target, plan.ps, plan.theta
        with suppress(
            NoSuchCostError, BinnedCostError
        ):  # `predict_hiding_spectrum` knows what may be said
            found = curve(problem, *values, steps, with_inverse=False, oracle=plan.oracle)
            return replace(found, planned=plan.iterations)
    each = [predict_hiding_spectrum(problem, with_iterations(plan, step)) for step in steps]
    return Curve(
        np.array(steps),
        np.array([one.p_target for one in each]),
        max(one.error_bound or 0.0 for one in each),
        each[-1].engine or "none",
        subject=f"{problem.name} on {problem.qubits} qubits",
        planned=plan.iterations,
    )
