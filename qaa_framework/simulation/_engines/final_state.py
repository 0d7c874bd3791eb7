"""Computes the amplitude of every row after a plan, by the cheapest engine that is accurate."""

import math
from typing import NamedTuple

import numpy as np

from qaa_framework._model import Plan
from qaa_framework._support import InputError
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import (
    SECONDS,
    AccuracyGoal,
    check_iterations,
    check_seconds,
    probability_error,
)
from qaa_framework.simulation._engines.choice import SequentialEngineChooser
from qaa_framework.simulation._engines.eigenphases.engine import Eigenphases
from qaa_framework.simulation._engines.sequential import step_error
from qaa_framework.simulation._engines.stepping import schedule_seconds, step_schedule
from qaa_framework.simulation._engines.varying_series import VaryingAmplitudeFunction
from qaa_framework.simulation._numerics.angles import reduce_turns
from qaa_framework.simulation._numerics.floats import Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator
from qaa_framework.simulation._phases.table import PhaseTable


class FinalState(NamedTuple):
    """Each row's amplitude relative to its initial one, and an error bound for any probability."""

    relative_amplitudes: Complexes
    bound: float
    engine: str


class _EngineState(NamedTuple):
    """What `SequentialEngine.state` returns, and the engine."""

    relative_amplitudes: Complexes
    state_error: float
    engine: str


def _total_phase(plan: Plan) -> float:
    """The sum of |ps| over the iterations."""
    return sum(map(abs, plan.ps)) if isinstance(plan.ps, tuple) else abs(plan.ps) * plan.iterations


def constant_operator(table: PhaseTable, plan: Plan) -> IterationOperator | None:
    """The operator that the plan repeats, or None if its angles vary."""
    if isinstance(plan.ps, tuple) or isinstance(plan.theta, tuple):
        return None
    check_iterations(plan.iterations)
    return IterationOperator(table, plan.ps, plan.theta)


def final_state(table: PhaseTable, plan: Plan, goal: AccuracyGoal) -> FinalState:
    _ = table.rows  # listed first, which settles whether they are binned
    goal.check_grid(table.binned, _total_phase(plan))
    if operator := constant_operator(table, plan):
        state = _after_constant_angles(operator, plan.iterations, goal)
    else:
        state = _after_varying_angles(table, plan, goal)
    bound = probability_error(1.0, state.state_error) + table.binning_bound(_total_phase(plan))
    goal.check(bound, is_binned=table.binned is not None)
    return FinalState(state.relative_amplitudes, bound, state.engine)


def check_varying(table: PhaseTable, goal: AccuracyGoal) -> None:
    """Refuse an engine that was asked for by name and cannot follow angles that vary."""
    if goal.engine == "eigenphases" or (goal.engine == "series" and not table.bit_offsets):
        raise InputError(
            f"The engine '{goal.engine}' cannot follow angles that vary on this problem.",
            "Let the engine be chosen for you.",
        )


def varying_amplitude_function(table: PhaseTable, plan: Plan) -> VaryingAmplitudeFunction:
    check_seconds(
        timing.varying_series(table.qubits, plan.iterations),
        f"A series of {plan.iterations:,} varying angles",
    )
    return VaryingAmplitudeFunction(table, plan)


def _after_varying_angles(table: PhaseTable, plan: Plan, goal: AccuracyGoal) -> _EngineState:
    check_varying(table, goal)
    work = f"Taking {table.size:,} levels through {plan.iterations:,} varying iterations"
    check_seconds(schedule_seconds(table, plan), work)
    if goal.engine == "series":
        function = varying_amplitude_function(table, plan)
        return _EngineState(function.at(table.rows.offsets), function.state_error, "series")
    return _EngineState(*step_schedule(table, plan), "stepping")


def _after_constant_angles(
    operator: IterationOperator, iterations: int, goal: AccuracyGoal
) -> _EngineState:
    table = operator.table
    if operator.is_stationary or not iterations:  # the oracle and the diffusion commute
        turns = table.turns(operator.rate, iterations) + reduce_turns(
            iterations * operator.theta_turns
        )
        state_error = step_error(table.size, 0.0)  # phases alone change no probability
        return _EngineState(np.exp(2j * math.pi * turns), state_error, goal.engine or "stepping")
    sequential, eigenphases = SequentialEngineChooser(operator, goal), Eigenphases(operator)
    eigenphases.is_exhausted |= not goal.allows("eigenphases")
    sequential_seconds = sequential.seconds(iterations) + timing.series_values(
        table.size, iterations
    )
    if state := _by_roots(eigenphases, iterations, goal, sequential_seconds):
        bound = probability_error(1.0, state.state_error)
        if bound <= goal.tolerance or sequential_seconds > SECONDS.value:
            return state
        if not sequential.could_beat(bound, iterations):
            return state
    if goal.engine == "eigenphases":
        raise eigenphases.refusal()
    engine = sequential.choose(iterations, eigenphases.seconds(table.size))
    return _EngineState(*engine.state(iterations), engine.name)


def _by_roots(
    eigenphases: Eigenphases, iterations: int, goal: AccuracyGoal, sequential_seconds: float
) -> _EngineState | None:
    """The state from the eigenvectors that matter, or None if a sequential engine is cheaper."""
    allowed = goal.tolerance / 8
    time_budget = min(sequential_seconds, SECONDS.value)
    if eigenphases.seconds() > time_budget or not eigenphases.find_more_roots():
        return None
    # Add the roots beside the heavy poles, and then all roots, until little is missing.
    for left_out in (allowed**2 / 16, 0.0):
        if eigenphases.is_exhausted or eigenphases.state_errors(iterations)[0] <= 2 * allowed:
            break
        gaps = eigenphases.heaviest_gaps(left_out)
        if eigenphases.seconds(len(gaps)) > time_budget or not eigenphases.find_more_roots(gaps):
            if sequential_seconds <= SECONDS.value or not goal.accepts(
                2 * eigenphases.state_errors(iterations)[0]
            ):
                return None
            break
    # Polish the roots whose error, times the iterations, would show.
    fixed, phases = eigenphases.state_errors(iterations)
    if len(imprecise_roots := eigenphases.imprecise_roots(phases, allowed**2)):
        seconds = eigenphases.polishing_seconds(imprecise_roots)
        if seconds > sequential_seconds and sequential_seconds <= SECONDS.value:
            return None
        if seconds <= SECONDS.value or not goal.accepts(2 * math.sqrt(phases.sum())):
            check_seconds(seconds, f"Following {len(imprecise_roots):,} eigenphases so far")
            eigenphases.polish(imprecise_roots, allowed / float(iterations))
            fixed, phases = eigenphases.state_errors(iterations)
    state_error = fixed + math.sqrt(phases.sum())
    return _EngineState(eigenphases.state(iterations), state_error, eigenphases.name)
