"""Predicts and samples a plan whose start state is not uniform.

The strings that get one phase form a run of the `StartStrings`. Each run becomes a row of a phase
table, weighted by its probability, which the engines evolve like any other.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import PHASE_RULES, Plan, implementation_of
from qaa_framework._problem import Problem, search_space
from qaa_framework._support import (
    Counts,
    Floats,
    InputError,
    check_time_limit,
    refuse_if_out_of_memory,
    to_strings,
)
from qaa_framework.simulation._blocks.indexing import Indices
from qaa_framework.simulation._engines.budget import AccuracyGoal
from qaa_framework.simulation._engines.final_state import final_state
from qaa_framework.simulation._phases.table import PhaseTable, Rows
from qaa_framework.simulation._results import Prediction
from qaa_framework.simulation._start_strings import StartStrings, start_strings

# Engines that need more digits than a double has read a row's weight as a count over a total, so
# weights are written as multiples of 2^-this. A lighter row would take over 10^24 iterations to
# amplify, and counts as empty.
_WEIGHT_BITS = 160
_LARGEST_BATCH = 2**20  # shots drawn at a time, so that memory does not grow with them


class _Runs(NamedTuple):
    """Run i reaches from ``edges[i]`` to ``edges[i + 1]``, and gets the phase ps `unit` offset.

    Offsets are uncertain by `rounding`. With `ends_infeasible`, the last run gets half a turn more.
    """

    edges: Indices
    offsets: Floats
    unit: int
    rounding: float = 0.0
    ends_infeasible: bool = False


class _Amplified(NamedTuple):
    """The probability of each run of `strings`, before the plan and after it."""

    strings: StartStrings
    edges: Indices
    before: Floats
    after: Floats
    bound: float
    engine: str


@refuse_if_out_of_memory("simulating the start state")
def predict_from_start(problem: Problem, plan: Plan, goal: AccuracyGoal) -> Prediction:
    """`predict`, for a plan with a start state and a target."""
    assert plan.target is not None
    state, resolution = _amplify(problem, plan, goal), problem.oracle.resolution
    strings, scores = state.strings, state.strings.scores
    if plan.unit is not None:  # judge by the true cost
        true_scores = problem.sense_sign * strings.values(problem.oracle)
        scores = np.where(np.isfinite(scores), true_scores, np.inf)

    def chances(is_hit: NDArray[np.bool_]) -> tuple[float, float]:
        places = np.flatnonzero(is_hit)
        runs = np.searchsorted(state.edges, places, side="right") - 1
        weights = np.where(state.before[runs] > 0, strings.weights[places], 0.0)
        shares = weights / np.where(weights > 0, state.before[runs], 1.0)
        return min(float(weights.sum()), 1.0), min(float(shares @ state.after[runs]), 1.0)

    gaps, rule = scores - _score(problem, plan.target), PHASE_RULES[plan.oracle]
    hits = (gaps if rule.counts_better_costs else abs(gaps)) <= resolution
    (p_start, p_target), p_with_inverse = chances(hits), None
    if rule.is_proportional_to_cost and (mirror := problem.mirror(plan.target)) is not None:
        p_with_inverse = chances(hits | (abs(scores - _score(problem, mirror)) <= resolution))[1]
    p_uniform = problem.search_domain.uniform_probability(int(hits.sum()))
    return Prediction(
        p_target, p_with_inverse, p_uniform, state.bound, state.engine, p_start=p_start
    )


@refuse_if_out_of_memory("simulating the start state")
def sample_from_start(
    problem: Problem, plan: Plan, shots: int, rng: np.random.Generator, goal: AccuracyGoal
) -> Counts:
    """`sample`, for a plan with a start state. A shot picks a run, and then a string of it."""
    state, counts = _amplify(problem, plan, goal), Counter[str]()
    for done in range(0, shots, _LARGEST_BATCH):
        check_time_limit()
        size = min(shots - done, _LARGEST_BATCH)
        runs = rng.choice(len(state.after), size, p=state.after / state.after.sum())
        counts.update(to_strings(state.strings.draw(state.edges[runs], state.edges[runs + 1], rng)))
    return dict(counts)


def _amplify(problem: Problem, plan: Plan, goal: AccuracyGoal) -> _Amplified:
    assert plan.start is not None
    find_runs = implementation_of(plan.oracle, _RULE_RUNS, "simulator of start states")
    strings = start_strings(problem, plan.start, plan.unit)
    runs = find_runs(problem, plan, strings.scores)
    before = strings.weights_between(runs.edges)
    before[before < 2.0**-_WEIGHT_BITS] = 0
    after, kept = before.copy(), np.flatnonzero(before)
    # The start state is prepared 2k + 1 times, and so its error can grow.
    bound, engine = strings.error_bound * min(2 * plan.iterations + 1, 2**60), "state vector"
    if len(kept) > 1 and plan.iterations:
        state = final_state(_table(runs, before, kept), plan, goal)
        after[kept] *= abs(state.relative_amplitudes) ** 2 / before.sum()
        bound, engine = bound + state.bound, state.engine
    return _Amplified(strings, runs.edges, before, after, min(bound, 1.0), engine)


def _table(runs: _Runs, weights: Floats, kept: Indices) -> PhaseTable:
    """The table of the runs that are `kept`. Engines measure phases from the row at zero."""
    has_infeasible_row = runs.ends_infeasible and kept[-1] == len(weights) - 1
    offsets, weights = runs.offsets[kept], weights[kept] / weights.sum()
    feasible = offsets[:-1] if has_infeasible_row else offsets
    counts = np.array([int(each) for each in np.ldexp(weights, _WEIGHT_BITS).tolist()], object)
    offsets = offsets - feasible[abs(feasible).argmin()]
    rows = Rows(offsets, counts, int(counts.sum()), weights, bool(has_infeasible_row))
    table = PhaseTable(rows, Fraction(runs.unit), runs.rounding)
    table.cache = {}
    return table


def _score(problem: Problem, cost: float) -> float:
    return problem.sense_sign * (cost - problem.oracle.offset)


def _threshold_runs(problem: Problem, plan: Plan, scores: Floats) -> _Runs:
    """Two runs: the marked strings, and the rest at a phase of -ps."""
    assert plan.aimed_at is not None
    if plan.unit is None:
        worst = _score(problem, plan.aimed_at) + problem.oracle.resolution
    else:
        rounding = search_space(problem).in_units(plan.unit)[0]
        worst = problem.sense_sign * rounding.nearest(plan.aimed_at)
    edges = np.array([0, np.searchsorted(scores, float(worst), side="right"), len(scores)])
    return _Runs(edges, np.array([0.0, 1.0]), -1)


def _cost_runs(problem: Problem, plan: Plan, scores: Floats) -> _Runs:
    """A run for each level, with the phase ps (C - T), and one for any infeasible strings."""
    feasible, oracle = int(np.searchsorted(scores, np.inf)), problem.oracle
    is_new = np.diff(scores[:feasible], prepend=-np.inf) > oracle.resolution
    edges = np.flatnonzero(is_new)
    if feasible < len(scores) and plan.aimed_at is None:
        raise InputError(
            "Infeasible strings get the phase opposite the target's, and there is no target.",
            "Give the plan one.",
        )
    aim = 0.0 if plan.aimed_at is None else _score(problem, plan.aimed_at)
    is_whole = oracle.is_integer and aim.is_integer()
    rounding = 0.0 if is_whole else oracle.resolution + math.ulp(oracle.magnitude + abs(aim))
    offsets, ends_infeasible = scores[edges] - aim, feasible < len(scores)
    if ends_infeasible:
        edges, offsets = np.append(edges, feasible), np.append(offsets, 0.0)
    edges = np.append(edges, len(scores))
    return _Runs(edges, offsets, problem.sense_sign, rounding, ends_infeasible)


_RULE_RUNS = {"cost": _cost_runs, "threshold": _threshold_runs}
