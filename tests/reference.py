"""Plain brute force and a plain state vector, sharing no code with the product."""

import itertools
import math

import numpy as np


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
    values = abs(final_state(problem, plan)) ** 2
    return dict(zip(all_strings(problem.qubits), values, strict=True))


def assert_sampled_from(counts, expected, *, sigmas=5):
    """Each string's count lies within sampling error of its expected probability."""
    shots = sum(counts.values())
    assert set(counts) <= set(expected)
    for bits, probability in expected.items():
        allowed = sigmas * math.sqrt(shots * probability * max(1 - probability, 0)) + 2
        assert abs(counts.get(bits, 0) - shots * probability) <= allowed, bits
