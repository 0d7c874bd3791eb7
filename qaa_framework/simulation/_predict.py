"""`predict` and `level_amplitudes`: what a noiseless device would measure after a plan."""

import math
from fractions import Fraction

import numpy as np

from qaa_framework._model import PHASE_RULES, BinnedCostError, NoSuchCostError, Plan
from qaa_framework._problem import Problem, search_space
from qaa_framework._support import Floats, LimitError, explains_wrong_types
from qaa_framework.simulation._blocks.simulate import predict_blocks
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import (
    TOLERANCE,
    AccuracyGoal,
    Engine,
    probability_error,
)
from qaa_framework.simulation._engines.choice import no_spectrum_error
from qaa_framework.simulation._engines.final_state import (
    check_varying,
    constant_operator,
    final_state,
    varying_amplitude_function,
)
from qaa_framework.simulation._engines.stepping import schedule_seconds
from qaa_framework.simulation._engines.target_amplitudes import target_amplitudes
from qaa_framework.simulation._from_start import predict_from_start
from qaa_framework.simulation._numerics.angles import in_turns, reduce_turns
from qaa_framework.simulation._phases.hits import hits_of
from qaa_framework.simulation._phases.rules import PhaseLayout, layout_of
from qaa_framework.simulation._phases.table import PhaseTable, uniform_probabilities
from qaa_framework.simulation._results import LevelAmplitudes, Prediction


@explains_wrong_types
def predict(
    problem: Problem, plan: Plan, *, tolerance: float = TOLERANCE, engine: Engine | None = None
) -> Prediction:
    """The probability of the plan's target, judged by the true cost of feasible strings.

    Args:
        problem: The cost, and any constraints.
        plan: Under the threshold oracle, strings better than its target count too.
        tolerance: The error in probability to aim for.
        engine: By default, the cheapest.

    Returns:
        The probability, that of guessing, and a bound on the error.

    Raises:
        InputError: No string has the target's cost. A `LimitError` if the plan is out of reach.

    Examples:
        >>> plan = qaa.Plan("pi/103", "pi", 652, target=2)
        >>> round(predict(qaa.make_problem("linear", qubits=20), plan).p_with_inverse, 6)
        0.764389
    """
    goal = AccuracyGoal(tolerance, engine)
    if plan.target is None:
        return Prediction()
    if plan.blocks:
        return predict_blocks(problem, plan)
    if plan.start is not None:
        return predict_from_start(problem, plan, goal)
    layout = layout_of(problem, plan, for_hits=True)
    if layout.rounding or not layout.is_aimed or plan.aimed_at != plan.target:
        return _from_the_whole_state(problem, plan, layout, goal)
    table = layout.table
    if operator := constant_operator(table, plan):
        amplitudes, bound, name = target_amplitudes(
            operator, np.array([plan.iterations], object), goal
        )
        probabilities = np.tile(np.abs(amplitudes[:, 0]) ** 2, operator.copies)
    else:
        probabilities, bound, name = _after_varying_angles(table, plan, goal)
    return Prediction(
        min(float(probabilities[0]), 1.0),
        min(float(probabilities.sum()), 1.0) if table.bit_offsets else None,
        table.uniform_probability,
        bound,
        name,
        operator.warnings() if operator else (),
    )


def predict_hiding_spectrum(problem: Problem, plan: Plan) -> Prediction:
    """Like `predict`, but an error about a blind plan never names a cost of the spectrum.

    A blind plan was made without the spectrum, so its target may be a cost that no string has. That
    gives a probability of zero, where `predict` would refuse and name the nearest costs.
    """
    try:
        return predict(problem, plan)
    except (NoSuchCostError, BinnedCostError) as error:
        if plan.knowledge == "spectrum":
            raise
        if isinstance(error, NoSuchCostError):
            return Prediction(0.0, None, 0.0, 0.0)
        raise LimitError(
            "The simulator cannot keep the target's level apart from its neighbours.",
            "Raise --limit spectrum_levels.",
        ) from None


def _from_the_whole_state(
    problem: Problem, plan: Plan, layout: PhaseLayout, goal: AccuracyGoal
) -> Prediction:
    """Add up the hits over every level, for plans whose hits are not one row of the table."""
    hits, state = hits_of(problem, plan, layout), final_state(layout.table, plan, goal)
    probabilities = layout.probabilities(state.relative_amplitudes)[:-1]
    spectrum = layout.space.spectrum()
    sampled = float((probabilities * hits.errors).max())
    warning = (
        "Too many strings lie within the rounding of the target to list, so they were sampled."
    )
    return Prediction(
        min(float(probabilities @ hits.fractions), 1.0),
        None,
        float(uniform_probabilities(spectrum.counts, spectrum.searched) @ hits.fractions),
        min(state.bound + sampled, 1.0),
        state.engine,
        (warning,) if sampled > goal.tolerance else (),
    )


def _after_varying_angles(
    table: PhaseTable, plan: Plan, goal: AccuracyGoal
) -> tuple[Floats, float, str]:
    """The probabilities of the target and any inverse, their error bound, and the engine."""
    check_varying(table, goal)
    offsets = [0, table.inverse] if table.with_inverse else [0]
    series_seconds = timing.varying_series(table.qubits, plan.iterations)
    is_series_cheaper = series_seconds < schedule_seconds(table, plan) / 4
    may_use_series = table.bit_offsets and goal.allows("series")
    if may_use_series and (goal.engine or is_series_cheaper or not table.has_rows):
        function = varying_amplitude_function(table, plan)
        sizes = function.sizes(np.array(offsets, float))
        bound = probability_error(1.0, function.state_error)
        goal.check(bound, is_binned=False)
        return table.target_weight * sizes**2, bound, "series"
    if not table.has_rows:
        raise no_spectrum_error(goal.engine)
    state = final_state(table, plan, goal)
    sizes = np.abs(state.relative_amplitudes[[table.index(offset) for offset in offsets]])
    return table.target_weight * sizes**2, state.bound, state.engine


@explains_wrong_types
def level_amplitudes(
    problem: Problem, plan: Plan, *, tolerance: float = TOLERANCE, engine: Engine | None = None
) -> LevelAmplitudes:
    """The amplitude of every collective state after the plan. This takes the spectrum.

    Args:
        problem: The cost, and any constraints.
        plan: It may have no blocks.
        tolerance: The error in probability to aim for.
        engine: By default, the cheapest.

    Returns:
        The costs, their amplitudes, and a bound on the error.

    Raises:
        LimitError: The plan has blocks, or is out of reach.

    Examples:
        >>> problem = qaa.make_problem("marked", marked="10")
        >>> state = level_amplitudes(problem, qaa.Plan("pi", "pi", 1))
        >>> state.costs, abs(state.amplitudes).round(9)
        (array([0., 1.]), array([0., 1.]))
    """
    goal = AccuracyGoal(tolerance, engine)
    if plan.blocks:
        raise LimitError(
            "Block diffusion does not keep one amplitude for each level.", "Use predict or sample."
        )
    if plan.start is not None:
        raise LimitError(
            "A start state does not give the strings of a level one amplitude.",
            "Use predict or sample.",
        )
    layout = layout_of(problem, plan)
    state, costs = final_state(layout.table, plan, goal), layout.space.spectrum().costs
    if layout.rounding:
        costs = layout.rounding.origin + layout.rounding.unit * costs
    ps_turns = (
        plan.iterations * in_turns(plan.ps)
        if not isinstance(plan.ps, tuple)
        else sum(map(in_turns, plan.ps))
    )
    # The engines leave out the phase of the table's own target.
    turns = ps_turns * layout.origin + Fraction(layout.half_turns * plan.iterations, 2)
    angles = np.angle(layout.first_branch(state.relative_amplitudes)) + math.tau * reduce_turns(
        turns
    )
    amplitudes = np.sqrt(layout.probabilities(state.relative_amplitudes)[:-1]) * np.exp(1j * angles)
    repeats = PHASE_RULES[plan.oracle].is_proportional_to_cost and not isinstance(plan.ps, tuple)
    return LevelAmplitudes(
        costs,
        amplitudes,
        state.bound,
        state.engine,
        subject=f"{problem.name} on {problem.qubits} qubits, after k = {plan.iterations:,}",
        weights=layout.space.spectrum().weights,
        target=plan.target,
        next_phases=np.multiply(plan.ps, costs) if repeats else None,
    )


@explains_wrong_types
def level_probabilities(
    problem: Problem, plan: Plan, *, tolerance: float = TOLERANCE, engine: Engine | None = None
) -> Floats:
    """The probability of each level of the spectrum: `level_amplitudes`, squared.

    Args:
        problem: The cost, and any constraints.
        plan: It may have no blocks, and no unit that changes a cost.
        tolerance: The error in probability to aim for.
        engine: By default, the cheapest.

    Returns:
        One probability for each level. Infeasible strings have what is missing from 1.

    Raises:
        LimitError: The plan has blocks or such a unit, or is out of reach.

    Examples:
        >>> level_probabilities(qaa.make_problem("linear", qubits=2), qaa.Plan(0, 0, 0))
        array([0.25, 0.25, 0.25, 0.25])
    """
    state = level_amplitudes(problem, plan, tolerance=tolerance, engine=engine)
    if plan.unit and search_space(problem).in_units(plan.unit)[0].error > problem.oracle.resolution:
        raise LimitError(
            "Rounding to the plan's unit gives strings of one cost different amplitudes.",
            "Use level_amplitudes, which names the rounded costs, or predict or sample.",
        )
    return np.abs(state.amplitudes) ** 2
