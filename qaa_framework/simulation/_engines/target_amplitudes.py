"""Computes the target's amplitude at given iterations, by the cheapest engine that is accurate."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import (
    AccuracyGoal,
    check_iterations,
    check_seconds,
    probability_error,
)
from qaa_framework.simulation._engines.choice import SequentialEngineChooser
from qaa_framework.simulation._engines.eigenphases.engine import Eigenphases
from qaa_framework.simulation._engines.eigenphases.modes import Eigenmodes
from qaa_framework.simulation._engines.sequential import SequentialEngine
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator


class TargetAmplitudes(NamedTuple):
    """A row of amplitudes for each tracked level; `bound` is on the error in their probability."""

    amplitudes: Complexes
    bound: float
    engine: str


def target_amplitudes(
    operator: IterationOperator, iterations: NDArray[Any], goal: AccuracyGoal
) -> TargetAmplitudes:
    """The tracked amplitudes, up to a phase, by the cheapest engine that meets the goal."""
    table, last = operator.table, int(iterations.max(initial=0))
    check_iterations(last)
    if operator.is_stationary or not last:
        shape = len(operator.tracked), len(iterations)
        amplitudes = np.full(shape, math.sqrt(table.target_weight), complex)
        return TargetAmplitudes(
            amplitudes, 4 * EPSILON * operator.start_probability, goal.engine or "stepping"
        )
    goal.check_grid(table.binned, operator.ps * last)
    sequential, eigenphases = SequentialEngineChooser(operator, goal), Eigenphases(operator)
    eigenphases.is_exhausted |= not goal.allows("eigenphases")
    found, wanted = _by_roots(eigenphases, iterations, goal, sequential.seconds(last))
    if found is None or (
        found.bound > wanted
        and _should_run_sequentially(found, eigenphases, sequential, last, goal)
    ):
        if goal.engine == "eigenphases":
            raise eigenphases.refusal()
        iterated = _by_sequential_engine(
            sequential.choose(last, eigenphases.seconds(table.size)), iterations
        )
        found = found if found and found.bound < iterated.bound else iterated
    bound = found.bound + table.binning_bound(abs(operator.ps) * last)
    goal.check(bound, is_binned=table.binned is not None)
    return found._replace(bound=bound)


def _should_run_sequentially(
    found: TargetAmplitudes,
    eigenphases: Eigenphases,
    sequential: SequentialEngineChooser,
    last: int,
    goal: AccuracyGoal,
) -> bool:
    """Whether a sequential engine could improve on the eigenphases' result in the time allowed."""
    if not (goal.accepts(found.bound) or eigenphases.is_exhausted):
        return True  # if that takes too long, its refusal gives the user the time needed
    norm = float(eigenphases.operator.norms(found.amplitudes).max())
    is_affordable = sequential.seconds(last) <= goal.time_budget(found.bound)
    return is_affordable and sequential.could_beat(found.bound, last, norm)


def _by_sequential_engine(engine: SequentialEngine, iterations: NDArray[Any]) -> TargetAmplitudes:
    operator, order = engine.operator, np.argsort(iterations, kind="stable")
    steps, last = iterations[order].astype(np.int64), int(iterations.max())
    shape = len(operator.tracked), len(steps)
    amplitudes = np.full(shape, math.sqrt(operator.table.target_weight), complex)
    start, highest = 1, math.sqrt(operator.start_probability)
    for chunk in engine.run_to(last):
        inside = slice(*np.searchsorted(steps, [start, start + chunk.shape[1]]))
        amplitudes[:, order[inside]] = chunk[:, steps[inside] - start]
        start, highest = start + chunk.shape[1], max(highest, operator.norms(chunk).max())
    bound = probability_error(float(highest), float(engine.error(last, highest)))
    return TargetAmplitudes(amplitudes, bound, engine.name)


def _by_roots(
    eigenphases: Eigenphases,
    iterations: NDArray[Any],
    goal: AccuracyGoal,
    sequential_seconds: float,
) -> tuple[TargetAmplitudes | None, float]:
    """The best that eigenphases give in less time than a sequential run, and the bound wanted."""
    operator, last = eigenphases.operator, np.array([float(iterations.max())])
    found, wanted = None, goal.tolerance
    while found is None or found.bound > wanted:
        time_budget = min(
            goal.time_budget(found.bound if found else math.inf), sequential_seconds / 2
        )
        summing = timing.modes(len(iterations), eigenphases.next_count)
        if eigenphases.seconds() + summing > time_budget or not eigenphases.find_more_roots():
            break
        modes = Eigenmodes(eigenphases)
        if (
            modes.fixed_error < goal.tolerance
            or eigenphases.is_exhausted
            or time_budget < 8 * summing
        ):
            effects = (np.abs(modes.sizes) * np.minimum(2, last * modes.rate_errors)).sum(axis=0)
            allowed = min(goal.tolerance, modes.highest) / 64
            imprecise_roots = eigenphases.imprecise_roots(effects, allowed)
            seconds = eigenphases.polishing_seconds(imprecise_roots)
            seconds += timing.modes(len(iterations), len(imprecise_roots), are_polished=True)
            if len(imprecise_roots) and seconds <= time_budget:
                eigenphases.polish(imprecise_roots, 1e-3 * goal.tolerance / last[0])
                modes = Eigenmodes(eigenphases)
            elif len(imprecise_roots) and not goal.accepts(float(effects.sum())):
                if sequential_seconds > seconds:
                    check_seconds(seconds, f"Following {len(imprecise_roots):,} eigenphases so far")
                return None, wanted
        amplitudes = modes.at(iterations)
        highest = float(operator.norms(amplitudes).max())
        bound = probability_error(highest, float(modes.errors(last)[0]))
        found, wanted = (
            TargetAmplitudes(amplitudes, bound, eigenphases.name),
            goal.bound_for(highest**2),
        )
    return found, wanted
