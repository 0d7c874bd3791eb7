"""`curve`: the target's probability after each of several numbers of iterations."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import PHASE_RULES, PhaseRule
from qaa_framework._problem import Problem
from qaa_framework._support import (
    Floats,
    InputError,
    explains_wrong_types,
    parse_angle,
    whole_number,
)
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import (
    TOLERANCE,
    AccuracyGoal,
    Engine,
    check_seconds,
)
from qaa_framework.simulation._engines.target_amplitudes import target_amplitudes
from qaa_framework.simulation._phases.iteration import IterationOperator
from qaa_framework.simulation._phases.rules import target_table
from qaa_framework.simulation._results import Curve


@explains_wrong_types
def curve(
    problem: Problem,
    target: float,
    ps: float | str,
    theta: float | str,
    iterations: Iterable[int],
    *,
    tolerance: float = TOLERANCE,
    engine: Engine | None = None,
    with_inverse: bool = True,
    oracle: PhaseRule = "cost",
) -> Curve:
    """The target's probability P(k) under constant angles.

    Args:
        problem: The cost, and any constraints.
        target: The cost whose probability is P.
        ps: The oracle's phase scale.
        theta: The diffusion angle.
        iterations: The values of k, in any order.
        tolerance: As in `peak`.
        engine: As in `peak`.
        with_inverse: As in `peak`.
        oracle: As in `peak`.

    Returns:
        The probabilities, and a bound on their error.

    Examples:
        >>> problem = qaa.make_problem("marked", marked="101")
        >>> curve(problem, 1, "pi", "pi", [0, 2]).probabilities.round(4)
        array([0.125 , 0.9453])
    """
    goal, steps = AccuracyGoal(tolerance, engine), _whole_numbers(iterations)
    table = target_table(problem, target, oracle, with_inverse=with_inverse)
    operator = IterationOperator(table, parse_angle(ps), parse_angle(theta))
    found = target_amplitudes(operator, steps, goal)
    probabilities: Floats = np.minimum(operator.norms(found.amplitudes) ** 2, 1.0)
    keeps_mirror = PHASE_RULES[oracle].is_proportional_to_cost
    is_paired = with_inverse and keeps_mirror and problem.mirror(0) is not None
    return Curve(
        steps,
        probabilities,
        found.bound,
        found.engine,
        subject=f"{problem.name} on {problem.qubits} qubits",
        counted="the target and its inverse" if is_paired else "the target",
    )


def _whole_numbers(iterations: Iterable[int]) -> NDArray[Any]:
    """The numbers of iterations as a checked array, of Python integers if 64 bits are too few."""
    if not isinstance(iterations, Iterable) or getattr(iterations, "ndim", 1) != 1:
        raise InputError(
            f"The iterations cannot be {iterations!r}.", "Give a list, such as range(100)."
        )
    if isinstance(iterations, range) and max(abs(iterations.start), abs(iterations.stop)) < 2**62:
        check_seconds(
            timing.curve_points(len(iterations)), f"A curve of {len(iterations):,} points"
        )
        iterations = np.arange(iterations.start, iterations.stop, iterations.step)
    if isinstance(iterations, np.ndarray) and iterations.dtype.kind == "i":
        whole_number("A number of iterations", int(iterations.min(initial=0)), 0)
        return iterations.astype(np.int64)
    values = [whole_number("A number of iterations", each, 0) for each in iterations]
    return np.array(values, np.int64 if max(values, default=0) < 2**63 else object)
