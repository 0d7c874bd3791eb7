"""Plain brute force and a plain state vector, sharing no simulation with the product."""

import itertools
import math

import numpy as np

from qaa_framework import Problem
from qaa_framework._model import rounded


def all_strings(qubits):
    return ["".join(bits) for bits in itertools.product("01", repeat=qubits)]


def all_costs(problem):
    """The cost of every string, in the order of `all_strings`."""
    qubits = problem.qubits
    index = np.arange(2**qubits)
    costs = np.zeros(2**qubits)
    for key, value in problem.oracle.terms.items():
        mask = sum(1 << (qubits - 1 - variable) for variable in key)
        costs += value * (index & mask == mask)
    for bits, value in problem.oracle.patterns.items():
        costs[int(bits, 2)] += value
    return costs


def final_state(problem, plan):
    costs, shape = all_costs(problem), (2,) * problem.qubits
    state = np.full(len(costs), len(costs) ** -0.5, dtype=complex)
    blocks = [(b.qubits, b.theta) for b in plan.blocks] or [(None, plan.theta)]
    for step in range(plan.iterations):
        state = (state * np.exp(1j * _at(plan.ps, step) * costs)).reshape(shape)
        for axes, theta in blocks:
            state = state - (1 - np.exp(1j * _at(theta, step))) * state.mean(axes, keepdims=True)
        state = state.ravel()
    return state


def _at(angles, step):
    return angles[step] if isinstance(angles, tuple) else angles


def probabilities(problem, plan):
    """Bit string to its exact probability."""
    state = final_state(problem, plan)[None] if plan.blocks else whole_state(problem, plan)
    values = (abs(state) ** 2).sum(axis=0)
    return dict(zip(all_strings(problem.qubits), values, strict=True))


def assert_sampled_from(counts, expected, *, sigmas=5):
    """Each string's count lies within sampling error of its expected probability."""
    shots = sum(counts.values())
    assert set(counts) <= set(expected)
    for bits, probability in expected.items():
        allowed = sigmas * math.sqrt(shots * probability * max(1 - probability, 0)) + 2
        assert abs(counts.get(bits, 0) - shots * probability) <= allowed, bits


def all_bits(qubits):
    return np.arange(2**qubits)[:, None] >> np.arange(qubits)[::-1] & 1


def feasible(problem):
    """For each string, whether it meets every constraint as the user wrote it."""
    bits, holds = all_bits(problem.qubits), np.ones(2**problem.qubits, bool)
    for constraint in problem.bit_constraints:
        sums = sum(v * bits[:, list(key)].all(axis=1) for key, v in constraint.terms.items())
        holds &= (constraint.lower - 1e-9 <= sums) & (sums <= constraint.upper + 1e-9)
    return holds


def start_state(problem):
    bits, state = all_bits(problem.qubits), np.ones(2**problem.qubits, complex)
    for qubits, ones in problem.search_domain.groups:
        state *= bits[:, list(qubits)].sum(axis=1) == ones
    return state / np.linalg.norm(state)


def _phases(problem, plan, ps):
    """A row for each value of the sign and slack qubits, and a column for each string."""
    costs, aim, is_feasible = all_costs(problem), plan.aimed_at, feasible(problem)
    sense_sign, unit = 1 if problem.sense == "min" else -1, plan.unit or 1
    if plan.oracle == "cost":
        return np.where(is_feasible, ps * costs, ps * (aim or 0) + math.pi)[None]
    if plan.unit:  # how to round is the product's choice, and has tests of its own
        rounding = rounded(problem.oracle, unit)
        costs, aim = unit * all_costs(Problem("", rounding.whole)), unit * rounding.nearest(aim)
    if plan.oracle == "threshold":
        return ps * (is_feasible & (sense_sign * (costs - aim) <= 1e-9))[None]
    assert plan.oracle == "symmetric", f"the reference does not know {plan.oracle}"
    slack = sense_sign * unit * np.arange(2**plan.slack_qubits)[:, None]
    half = np.where(is_feasible, math.pi + ps * (costs + slack - aim), 0)
    return np.concatenate((half, -half))


def whole_state(problem, plan):
    """As `final_state`, for any phase rule and constraints. With no unit, slack counts in ones."""
    branches = len(_phases(problem, plan, 0.0))
    state = start = np.tile(start_state(problem), (branches, 1)) / math.sqrt(branches)
    for step in range(plan.iterations):
        state = state * np.exp(1j * _phases(problem, plan, _at(plan.ps, step)))
        state = state - (1 - np.exp(1j * _at(plan.theta, step))) * np.vdot(start, state) * start
    return state
