import itertools
import math
import statistics
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_builtin.strategies._target import symmetry_degeneracy
from qaa_builtin.strategies.moments._quadrature import other_levels
from qaa_builtin.strategies.moments._standard_moments import standard_moments
from qaa_framework import (
    InputError,
    LimitError,
    Oracle,
    Problem,
    Spectrum,
    limits,
    make_plan,
    make_problem,
)
from qaa_framework.simulation import predict
from qaa_framework.theory import match_phase
from tests.reference import all_costs, final_state


def polynomial(qubits, degree, seed=0):
    keys = [key for n in range(degree + 1) for key in itertools.combinations(range(qubits), n)]
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 30, len(keys)) * rng.choice([-1, 1], len(keys))
    return Problem("p", Oracle(qubits, dict(zip(keys, values.tolist(), strict=True))))


def max_cut(qubits):
    rng, terms = np.random.default_rng(0), {}
    for a, b in itertools.combinations(range(qubits), 2):
        weight = int(rng.integers(-20, 21)) / 10
        terms |= {(a, b): -2 * weight, (a,): terms.get((a,), 0) + weight}
        terms[(b,)] = terms.get((b,), 0) + weight
    return Problem("cut", Oracle(qubits, terms), sense="max")


def planned(problem, **arguments):
    return make_plan(problem, strategy="moments", **{"target": problem.optimum(), **arguments})


def chance(problem, **arguments):
    return predict(problem, planned(problem, **arguments)).p_target


def assert_moments_are_right(problem, order):
    costs = all_costs(problem)
    scaled = (costs - costs.mean()) / costs.std()
    expected = [np.mean(scaled**n) for n in range(order + 1)]
    assert standard_moments(problem.oracle, order) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@given(st.integers(1, 8), st.integers(1, 4), st.integers(3, 8), st.integers(0, 999))
def test_moments_match_brute_force(qubits, degree, order, seed):
    assert_moments_are_right(polynomial(qubits, degree, seed), order)


@pytest.mark.parametrize("order", [9, pytest.param(11, marks=pytest.mark.slow)])
def test_the_highest_moments_of_a_qubo(order):
    assert_moments_are_right(polynomial(12, 2), order)


def test_moments_of_a_cubic_past_64_variables():
    narrow = polynomial(4, 3).oracle
    wide = Oracle(80, {tuple(25 * i for i in key): v for key, v in narrow.terms.items()})
    assert standard_moments(wide) == pytest.approx(standard_moments(narrow))


def test_the_levels_keep_the_moments():
    moments = standard_moments(polynomial(14, 2).oracle)
    levels = other_levels(moments, -6.0, 0.0, 1.0)
    found = [levels.weights @ (levels.gaps - 6) ** n for n in range(len(moments))]
    assert len(levels.gaps) > 5
    assert found == pytest.approx(moments, abs=1e-8)


@pytest.mark.parametrize(("qubits", "degree", "depth"), [(40, 1, 5.0), (40, 2, 5.5), (18, 3, 4.2)])
def test_planning_never_enumerates_or_evaluates(qubits, degree, depth, monkeypatch):
    problem = polynomial(qubits, degree)

    def forbidden(*arguments):
        raise AssertionError("enumerated")

    for name in ("spectrum", "level", "optimum", "evaluate"):
        monkeypatch.setattr(Problem, name, forbidden)
    monkeypatch.setattr(Oracle, "evaluate", forbidden)
    target = round(problem.oracle.mean - depth * problem.oracle.std)
    plan = make_plan(problem, strategy="moments", target=target)
    assert (plan.knowledge, plan.tuning_calls, plan.target) == ("coefficients", 0, target)
    assert 1 < plan.iterations / (math.pi / 4 * 2 ** (problem.qubits / 2)) < 2


def test_the_median_at_twenty_variables():
    problems = [make_problem("qubo", qubits=20, instance_seed=seed) for seed in range(12)]
    ours = statistics.median(map(chance, problems))
    rule = statistics.median(predict(p, make_plan(p, strategy="exact")).p_target for p in problems)
    assert ours >= max(0.4, 2 * rule)


@pytest.mark.parametrize(
    "problem",
    [
        polynomial(14, 1),
        polynomial(14, 2),
        replace(polynomial(14, 2), sense="max"),
        polynomial(13, 3),
    ],
)
def test_the_plan_amplifies_on_a_plain_state_vector(problem):
    plan = planned(problem)
    hits = all_costs(problem) == plan.target
    assert (abs(final_state(problem, plan)[hits]) ** 2).sum() > 0.3
    assert plan.theta == pytest.approx(match_phase(problem, plan.target, plan.ps).theta, abs=0.02)


@pytest.mark.parametrize(("qubits", "least"), [(2, 0.4), (5, 0.2), (40, 0.9), (120, 0.45)])
def test_a_linear_cost_needs_no_target(qubits, least):
    problem = make_problem("linear", qubits=qubits)
    assert chance(problem, target=None) > least


class TwoHalves(Problem):
    """Two QUBOs side by side, so that the spectrum of 40 variables is a convolution."""

    def spectrum(self):
        return self.known

    @classmethod
    def dense(cls, seed):
        halves = [make_problem("qubo", qubits=20, instance_seed=2 * seed + n) for n in (0, 1)]
        terms = {tuple(20 + i for i in key): v for key, v in halves[1].oracle.terms.items()}
        problem = cls("qubo", Oracle(40, halves[0].oracle.terms | terms))
        left, right = (half.spectrum() for half in halves)
        counts = np.convolve(
            *(np.bincount((s.costs - s.costs[0]).astype(int), s.counts) for s in (left, right))
        )
        costs = np.flatnonzero(counts) + left.costs[0] + right.costs[0]
        problem.known = Spectrum(40, costs, counts[counts > 0].astype(np.int64))
        return problem


def test_the_plan_resonates_on_forty_variables():
    assert statistics.median(chance(TwoHalves.dense(seed)) for seed in range(3)) > 0.4


def test_fixed_values_are_kept_and_matched():
    problem = make_problem("qubo", qubits=18, instance_seed=1)
    free = planned(problem)
    assert planned(problem, theta=free.theta).ps == pytest.approx(free.ps, rel=1e-9)
    assert planned(problem, theta=-free.theta).ps == pytest.approx(-free.ps, rel=1e-9)
    assert chance(problem, ps=0.8 * free.ps) > 0.9 * chance(problem)
    assert planned(problem, iterations=3).iterations == 3


def test_symmetry_sets_the_number_of_target_strings():
    problem = max_cut(14)
    assert symmetry_degeneracy(problem.oracle) == problem.level(problem.optimum())[1] == 2
    assert symmetry_degeneracy(Oracle(5, {(0, 1): 1, (2,): 1})) == 4
    assert "exactly 2 strings" in planned(problem).notes[1]
    assert chance(problem) > 1.4 * chance(problem, options={"target_strings": 1})


def test_stating_the_number_of_target_strings_corrects_k():
    problem = make_problem("linear", qubits=24)
    assert problem.level(6)[1] == 4
    assert chance(problem, target=6) < 0.1
    assert chance(problem, target=6, options={"target_strings": 4}) > 0.7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": None}, "--target"),
        ({"target": -900}, "moments rule it out"),
        ({"target": -(10**6)}, "do not reach so far"),
        ({"target": -1e300}, "do not reach so far"),
        ({"target": -100.5}, "whole number"),
        ({"options": {"target_strings": 500}}, "as many as 500"),
        ({"options": {"target_strings": 0}}, "at least 1"),
        ({"options": {"order": 2}}, "3 to 11"),
        ({"diffusion_block": 2}, "block diffusion"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        planned(make_problem("qubo", qubits=10), **arguments)


def test_marked_and_constant_costs_are_refused():
    with pytest.raises(InputError, match="grover"):
        planned(make_problem("marked"))
    with pytest.raises(InputError, match="same cost"):
        planned(Problem("flat", Oracle(3, {(): 1})))


@pytest.mark.parametrize("degree", [2, 3])
def test_the_order_falls_to_what_is_affordable(degree):
    problem = polynomial(10, degree)
    with limits(moment_products=100 if degree == 2 else 40_000):
        assert f"order {7 if degree == 2 else 4} " in planned(problem).notes[0]
    with limits(moment_products=1), pytest.raises(LimitError, match="moment_products"):
        planned(problem)


def test_doubtful_plans_say_so():
    problem = make_problem("qubo", qubits=22)
    assert not planned(problem).warnings
    assert "common costs" in planned(problem, target=round(problem.oracle.mean)).warnings[0]
    assert "far end" in planned(problem, theta="pi").warnings[0]
    assert not planned(make_problem("linear", qubits=22), theta="pi").warnings
    assert "wraps" in planned(problem, ps=1).warnings[0]
    assert "may miss" in planned(problem, options={"order": 4}).warnings[0]


def test_a_heavy_penalty_is_warned_of():
    base = polynomial(14, 1).oracle.terms
    terms = dict.fromkeys(itertools.combinations(range(14), 2), 1000)
    terms |= {(i,): base[(i,)] - 6500 for i in range(14)}  # 500 (sum of bits - 7)^2
    problem = Problem("choose seven", Oracle(14, terms))
    assert chance(problem) < 0.1
    assert planned(problem).warnings


@given(st.integers(1, 5), st.integers(1, 3), st.integers(0, 999), st.integers(0, 31))
def test_every_true_cost_of_a_tiny_problem_gets_a_plan(qubits, degree, seed, index):
    problem = polynomial(qubits, degree, seed)
    target = all_costs(problem)[index % 2**qubits]
    assert planned(problem, target=target).target == target
