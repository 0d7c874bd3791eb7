"""`peak` and `peaks`: the number of iterations at which the target's probability is highest."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

from qaa_framework._model import PhaseRule
from qaa_framework._problem import Problem
from qaa_framework._support import (
    PI,
    InputError,
    check_time_limit,
    explains_wrong_types,
    parse_angle,
    unknown_name,
    whole_number,
)
from qaa_framework.output import progress
from qaa_framework.simulation._engines.budget import (
    TOLERANCE,
    AccuracyGoal,
    Engine,
    check_iterations,
)
from qaa_framework.simulation._engines.peak_rule import (
    FALL_RATIOS,
)
from qaa_framework.simulation._engines.peak_search import PeakSearch, Rule
from qaa_framework.simulation._numerics.floats import EPSILON
from qaa_framework.simulation._phases.iteration import IterationOperator
from qaa_framework.simulation._phases.rules import target_table
from qaa_framework.simulation._results import Peak

# The default horizon, in multiples of Grover's k. It is a judgement: a longer one finds slower
# resonances, and costs more where P never falls.
_HORIZON_FACTOR = 16
# The share of a coarse tolerance that the series may use up to save time. It is a judgement, small
# enough that a search seldom has to be repeated.
_SERIES_TOLERANCE_SHARE = 0.01


@explains_wrong_types
def peak(
    problem: Problem,
    target: float,
    ps: float | str,
    theta: float | str = PI,
    *,
    rule: Rule = "peak",
    horizon: int | None = None,
    tolerance: float = TOLERANCE,
    engine: Engine | None = None,
    with_inverse: bool = True,
    oracle: PhaseRule = "cost",
) -> Peak:
    """The largest P(k) before P first falls below half of its running maximum.

    Args:
        problem: The cost, and any constraints.
        target: The cost whose probability is P.
        ps: The oracle's phase scale.
        theta: The diffusion angle.
        rule: "first" gives the first local maximum instead.
        horizon: The last iteration searched; by default, 16 times Grover's k.
        tolerance: The error in P to aim for.
        engine: By default, the cheapest.
        with_inverse: Whether P includes the inverse strings, for a linear cost and oracle="cost".
        oracle: The phase rule, as in a `Plan`.

    Returns:
        k, P and a bound on its error.

    Raises:
        InputError: No string meets the target. A `LimitError` if the peak is out of reach.

    Examples:
        >>> top = peak(qaa.make_problem("linear", qubits=20), 2, "pi/103")
        >>> top.iterations, round(top.probability, 6)
        (652, 0.764389)
    """
    goal = AccuracyGoal(tolerance, engine)
    if rule not in FALL_RATIOS:
        raise unknown_name("rule", str(rule), FALL_RATIOS)
    if rule == "first" and engine == "eigenphases":
        raise InputError(
            "The first local maximum takes every iteration in turn, which eigenphases skip.",
            "Let the engine be chosen for you.",
        )
    table = target_table(problem, target, oracle, with_inverse=with_inverse)
    operator = IterationOperator(table, parse_angle(ps), parse_angle(theta))
    grover_k = math.pi / 4 / math.sqrt(operator.start_probability)
    last = (
        math.ceil(_HORIZON_FACTOR * grover_k)
        if horizon is None
        else whole_number("The horizon", horizon, 1)
    )
    if horizon is not None:
        check_iterations(last)
    if operator.is_stationary:
        return Peak(
            0,
            operator.start_probability,
            EPSILON * operator.start_probability,
            engine or "stepping",
        )
    goal.check_grid(table.binned, operator.ps * min(last, grover_k))  # no resonance peaks sooner
    find = partial(PeakSearch, operator, goal, rule, last, grover_k)
    allowed_error = (
        0.0
        if goal.is_fine or rule == "first"
        else _SERIES_TOLERANCE_SHARE * min(goal.tolerance, 1e-3)
    )
    so_far, name = (first := find(allowed_error)).run()
    if (
        allowed_error
        and so_far.bound > goal.bound_for(so_far.norm**2)
        and first.series_may_limit_accuracy(name)
    ):
        so_far, name = find(0.0).run()
    bound = so_far.bound + table.binning_bound(abs(operator.ps) * so_far.iterations)
    goal.check(bound, is_binned=table.binned is not None)
    warnings = operator.warnings()
    if not so_far.has_fallen:
        warnings += (f"The search for the peak ended at its horizon of {last:,} iterations.",)
    probability = min(so_far.norm**2, 1.0) if so_far.iterations else operator.start_probability
    return Peak(so_far.iterations, probability, bound, name, not so_far.has_fallen, warnings)


@explains_wrong_types
def peaks(
    problem: Problem,
    targets: float | Iterable[float],
    ps: float | str | Iterable[float | str],
    theta: float | str | Iterable[float | str] = PI,
    *,
    rule: Rule = "peak",
    horizon: int | None = None,
    tolerance: float = TOLERANCE,
    engine: Engine | None = None,
    with_inverse: bool = True,
    oracle: PhaseRule = "cost",
) -> list[Peak]:
    """`peak` for many settings.

    Args:
        problem: The cost, and any constraints.
        targets: One cost, or one for each peak.
        ps: One angle, or one for each peak.
        theta: Likewise.
        rule: As in `peak`.
        horizon: As in `peak`.
        tolerance: As in `peak`.
        engine: As in `peak`.
        with_inverse: As in `peak`.
        oracle: As in `peak`.

    Returns:
        The peaks, in order.

    Raises:
        InputError: The sequences differ in length, or `peak` refuses.

    Examples:
        >>> found = peaks(qaa.make_problem("linear", qubits=20), 2, ["pi/103", 0])
        >>> [top.iterations for top in found]
        [652, 0]
    """
    given: list[Any] = [targets, ps, theta]
    columns = {
        place: list(each)
        for place, each in enumerate(given)
        if isinstance(each, Iterable) and not isinstance(each, str)
    }
    lengths = sorted({*map(len, columns.values())}) or [1]
    if len(lengths) > 1:
        raise InputError(
            f"The targets and angles differ in length: {lengths}.",
            "Give one value of each, or one for each peak.",
        )
    find = partial(
        peak,
        problem,
        rule=rule,
        horizon=horizon,
        tolerance=tolerance,
        engine=engine,
        with_inverse=with_inverse,
        oracle=oracle,
    )
    found = []
    with progress("Finding peaks", lengths[0]) as advance:
        for row in range(lengths[0]):
            check_time_limit()
            for place, column in columns.items():
                given[place] = column[row]
            found.append(find(*given))
            advance(1)
    return found
