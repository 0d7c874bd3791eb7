"""Predicts and samples plans with block diffusion, block by block or by a state vector.

Block diffusion gives strings of one cost different amplitudes. A linear cost with no constraints
makes each block a small independent problem. Anything else needs the state vector.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from qaa_framework._model import PHASE_RULES, Block, Plan
from qaa_framework._problem import Problem, phase_polynomial, search_space
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import (
    Counts,
    Floats,
    InputError,
    LimitError,
    cached_per_object,
    explains_wrong_types,
    to_strings,
)
from qaa_framework.simulation._blocks.linear import draw_linear, predict_linear
from qaa_framework.simulation._blocks.state_vector import StateVector, StringProbabilities
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._results import Prediction


def predict_blocks(problem: Problem, plan: Plan) -> Prediction:
    """`predict`, for a plan with blocks."""
    if plan.target is None:
        return Prediction()
    if _has_independent_blocks(problem, plan):
        return predict_linear(problem, plan, plan.target)
    vector = _vector(problem, plan)
    hits = vector.hits(plan.target)
    found = vector.probabilities(plan)
    probability = min(float(found.probabilities[hits].sum()), 1.0)
    p_uniform = problem.search_domain.uniform_probability(len(hits))
    return Prediction(probability, None, p_uniform, found.error_bound, "state vector")


def sample_blocks(problem: Problem, plan: Plan, shots: int, rng: np.random.Generator) -> Counts:
    """`sample`, for a plan with blocks."""
    if _has_independent_blocks(problem, plan):
        bits = draw_linear(problem, plan, shots, rng)
    else:
        bits = string_probabilities(problem, plan).draw(shots, rng)
    return dict(Counter(to_strings(bits)))


@explains_wrong_types
def string_probabilities(problem: Problem, plan: Plan) -> StringProbabilities:
    """The probability of every searched string after a plan, by the state vector.

    Args:
        problem: Under "exactly so many" constraints, only the start state's strings are held.
        plan: A plan of the cost oracle, usually with blocks. It needs no target.

    Returns:
        The probabilities, with the true cost and the feasibility of each string.

    Raises:
        InputError: The plan has another oracle. A `LimitError` if the vector is out of reach.

    Examples:
        >>> plan = qaa.Plan("pi", "pi", 1, blocks=[qaa.Block((0, 1), "pi")])
        >>> found = string_probabilities(qaa.make_problem("marked", marked="10"), plan)
        >>> found.bits([found.probabilities.argmax()]).tolist()
        [[1, 0]]
    """
    plan = _with_blocks(problem, plan)
    return _vector(problem, plan).probabilities(plan)


@explains_wrong_types
def block_history(problem: Problem, plan: Plan) -> Floats:
    """The probability of the plan's target after 0, 1, ..., k iterations, by the state vector.

    Args:
        problem: The cost, and any constraints.
        plan: A plan with blocks, whose k is to be chosen.

    Returns:
        k + 1 probabilities.

    Raises:
        InputError: The plan has no target. A `LimitError` if the state vector is out of reach.

    Examples:
        >>> plan = qaa.Plan("pi", "pi", 1, target=1, blocks=[qaa.Block((0, 1), "pi")])
        >>> block_history(qaa.make_problem("marked", marked="10"), plan).round(9)
        array([0.25, 1.  ])
    """
    if plan.target is None:
        raise InputError("The plan has no target.", "Give it one, as in Plan(..., target=-3).")
    vector = _vector(problem, plan)
    return vector.history(plan, vector.hits(plan.target))


@explains_wrong_types
def block_seconds(problem: Problem, plan: Plan) -> float:
    """Estimate how long `sample` would take to simulate a plan with blocks, on one core.

    The estimate reads only sizes, so a blind strategy or method may ask for it, and it is the same
    on every machine. It includes loading Numba where that is needed, but not drawing the shots.

    Args:
        problem: The cost, and any constraints.
        plan: A plan with blocks.

    Returns:
        Seconds, right to a factor of two or three; infinity if a limit would refuse the plan.

    Raises:
        InputError: The plan has no blocks, or they do not suit the problem.

    Examples:
        >>> plan = qaa.Plan(1, 1, 16, blocks=[qaa.Block((qubit,), 1) for qubit in range(40)])
        >>> block_seconds(qaa.make_problem("qubo", qubits=40), plan)
        inf
    """
    if not plan.blocks:
        raise InputError("The plan has no blocks.", "Only block diffusion has this estimate.")
    groups = plan.groups(problem.qubits)
    if _has_independent_blocks(problem, plan):
        return sum(timing.linear_block(len(group), plan.iterations) for group in groups)
    phase = phase_polynomial(problem, plan)
    vector = StateVector(problem.oracle, problem.search_domain, groups, phase)
    try:
        vector.check(plan)
    except LimitError:
        return math.inf
    return vector.seconds(plan)


def _has_independent_blocks(problem: Problem, plan: Plan) -> bool:
    return problem.is_linear and plan.penalty is None


def _refuse_start(plan: Plan) -> None:
    if plan.start is not None:
        raise InputError("The state vector takes no start state.", "Use predict or sample.")


def _with_blocks(problem: Problem, plan: Plan) -> Plan:
    """Write a full diffusion as one block."""
    _refuse_start(plan)
    if plan.blocks or not PHASE_RULES[plan.oracle].is_proportional_to_cost:
        return plan
    return replace(plan, blocks=(Block(tuple(range(problem.qubits)), plan.theta),))


def _vector(problem: Problem, plan: Plan) -> StateVector:
    """The plan's state vector, reused from the last plan if that had the same blocks and phase."""
    _refuse_start(plan)
    if not PHASE_RULES[plan.oracle].is_proportional_to_cost:
        raise InputError(f"The {plan.oracle} oracle has no blocks.", "Use curve or predict.")
    groups, phase = plan.groups(problem.qubits), phase_polynomial(problem, plan)
    cached = _last_vector(search_space(problem))
    if not cached or cached[0].groups != groups or cached[0].phase is not phase:
        cached[:] = [StateVector(problem.oracle, problem.search_domain, groups, phase)]
    cached[0].check(plan)
    return cached[0]


@cached_per_object
def _last_vector(space: SearchSpace) -> list[StateVector]:
    return []
