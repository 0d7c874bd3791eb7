"""Every phase rule and start state, against a state vector that holds the extra qubits too."""

import math
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from qaa_framework import PI, Block, Constraint, InputError, Oracle, PiMultiple, Plan, Problem
from qaa_framework.simulation import (
    curve,
    level_amplitudes,
    level_probabilities,
    peak,
    predict,
    sample,
)
from qaa_framework.simulation._phases import hits as hits_module
from qaa_framework.testing._common import exact_probabilities
from tests import reference
from tests.core.simulation.exact import linear, peak_of, qubo, w1

ENGINES = [None, "stepping", "series", "eigenphases"]
THREE_OF_SIX = Constraint({(i,): 1 for i in range(6)}, 3, 3)
CAPACITY = Constraint({(i,): w for i, w in enumerate([3, 5, 2, 7, 4, 6, 1])}, upper=13)
PROBLEMS = {
    "free": qubo(7),
    "maximised": replace(qubo(7, 1), sense="max"),
    "linear": linear(3, -5, 2, 7, 4, -6, 1, offset=2),
    "start state": replace(qubo(7, 2), bit_constraints=[THREE_OF_SIX]),
    "flag": replace(linear(4, 9, 2, 8, 6, 7, 3), bit_constraints=[CAPACITY], sense="max"),
    "both": replace(qubo(7, 3), bit_constraints=[THREE_OF_SIX, CAPACITY]),
}
RULES = {
    "cost": {},
    "symmetric": {"oracle": "symmetric"},
    "slack": {"oracle": "symmetric", "slack_qubits": 3},
    "between costs": {"oracle": "symmetric", "slack_qubits": 1, "aim": 0.25},
    "beyond every cost": {"oracle": "symmetric", "aim": -900},
    "symmetric, rounded": {"oracle": "symmetric", "slack_qubits": 2, "unit": 3.7},
    "threshold": {"oracle": "threshold"},
    "threshold, rounded": {"oracle": "threshold", "unit": 6},
    "nothing or all marked": {"oracle": "threshold", "aim": -900},
}


def second_best(problem):
    costs = np.unique(reference.all_costs(problem)[reference.feasible(problem)])
    return float(costs[1 if problem.sense == "min" else -2])


def hits(problem, plan):
    gaps = (reference.all_costs(problem) - plan.target) * (1 if problem.sense == "min" else -1)
    return reference.feasible(problem) & (
        (gaps if plan.oracle == "threshold" else abs(gaps)) < 1e-9
    )


def chances(problem, plan):
    return np.array([*reference.probabilities(problem, plan).values()])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", PROBLEMS)
def test_predictions_and_shots_follow_the_state_vector(name, rule):
    problem = PROBLEMS[name]
    plan = Plan(0.083, 2.6, 9, target=second_best(problem), **RULES[rule])
    varying, still = replace(plan, ps=(0.1, 0.4, PI), iterations=3), replace(plan, ps=0)
    cases = [(plan, engine) for engine in ENGINES[: 3 if "marked" in rule else 4]]
    for each, engine in [*cases, (varying, None), (still, None), (replace(plan, theta=PI), None)]:
        found, truth = predict(problem, each, engine=engine), chances(problem, each)
        assert abs(found.p_target - truth[hits(problem, each)].sum()) <= found.error_bound + 1e-14
        assert found.error_bound < 1e-6
    guessing = abs(reference.start_state(problem)) ** 2
    assert found.p_uniform == pytest.approx(guessing[hits(problem, plan)].sum())
    expected = reference.probabilities(problem, plan)
    assert exact_probabilities(problem, plan) == pytest.approx(expected)
    reference.assert_sampled_from(sample(problem, plan, 4000, 1), expected)


@pytest.mark.parametrize("oracle", ["cost", "symmetric", "threshold"])
@pytest.mark.parametrize("name", ["linear", "both"])
def test_curves_peaks_and_amplitudes(name, oracle):
    problem, ps = PROBLEMS[name], 3.0 if oracle == "threshold" else 0.11
    plan = Plan(ps, PI, 5, target=second_best(problem), oracle=oracle)
    plans = (replace(plan, iterations=k) for k in range(25))
    truth = np.array([chances(problem, each)[hits(problem, plan)].sum() for each in plans])
    for engine in ENGINES:
        options = {"oracle": oracle, "engine": engine, "with_inverse": False}
        found = curve(problem, plan.target, ps, PI, range(25), **options)
        np.testing.assert_allclose(found.probabilities, truth, atol=1e-9)
        assert peak(problem, plan.target, ps, horizon=24, **options).iterations == peak_of(truth)
    whole, is_feasible = reference.whole_state(problem, plan), reference.feasible(problem)
    state, spectrum = level_amplitudes(problem, plan), problem.spectrum()
    levels = [*map(spectrum.index, reference.all_costs(problem)[is_feasible])]
    strings = (state.amplitudes / np.sqrt(spectrum.counts * len(whole)))[levels]
    np.testing.assert_allclose(strings, whole[0, is_feasible], atol=1e-10)


def test_the_symmetric_oracle_gives_the_reference_values():
    rows = [[-3, 2, 0, 4, -1, 1], [-2, 3, -2, 0, 2], [1, -4, 2, -3], [-1, 3, 1], [-4, 2], [-2]]
    terms = {(i, i + j): value for i, row in enumerate(rows) for j, value in enumerate(row)}
    problem = Problem("qubo", Oracle(6, terms))
    found = curve(problem, -8, "2pi/19.5", PI, range(1, 5), oracle="symmetric").probabilities
    assert found.round(6).tolist() == [0.055921, 0.128475, 0.113982, 0.151234]


def test_the_symmetric_peak_at_100_qubits_is_that_of_the_two_level_formula():
    problem, ps = w1(100), PiMultiple(Fraction(4, 11223))
    spectrum = problem.spectrum()
    stiffness = spectrum.weights[1:] @ np.sin(ps * spectrum.costs[1:] / 2) ** -2.0
    top = peak(problem, 0, ps, oracle="symmetric")
    assert top.probability == pytest.approx(1 / stiffness, abs=1e-6)
    assert top.iterations == pytest.approx(math.pi / 4 * math.sqrt(stiffness * 2**100), rel=1e-3)


def test_infeasible_strings_keep_their_phase_over_a_very_long_plan():
    """With one feasible cost, the flag is Grover's oracle."""
    problem = Problem("flat", Oracle(7, {(): 2}), bit_constraints=[CAPACITY])
    share, k = reference.feasible(problem).mean(), 10**12 + 1
    with mpmath.workprec(200):
        expected = float(mpmath.sin((2 * k + 1) * mpmath.asin(mpmath.sqrt(share))) ** 2)
    for oracle in ("cost", "symmetric", "threshold"):
        found = predict(problem, Plan(PI, PI, k, target=2, oracle=oracle))
        assert abs(found.p_target - expected) <= found.error_bound < 1e-6


def test_too_many_strings_near_the_target_are_sampled_within_the_bound(monkeypatch):
    monkeypatch.setattr(hits_module, "_MOST_LISTED", 1)
    problem = qubo(8, real=True)
    plan = Plan(PI, PI, 2, target=second_best(problem) + 1, oracle="threshold", unit=0.9)
    found = predict(problem, plan)
    assert abs(found.p_target - chances(problem, plan)[hits(problem, plan)].sum()) > 0
    assert found.p_target == pytest.approx(
        chances(problem, plan)[hits(problem, plan)].sum(), abs=found.error_bound
    )
    assert "sampled" in found.warnings[0]


def test_blocks_under_a_tested_constraint_agree_with_a_state_vector():
    problem, halves = PROBLEMS["flag"], (Block((0, 1, 2), PI), Block((3, 4, 5, 6), PI))
    plan, state = (
        Plan(0.1, PI, 2, target=problem.optimum(), blocks=halves),
        np.ones((8, 16)) / math.sqrt(128),
    )
    for _ in range(2):
        state = state * np.exp(1j * reference._phases(problem, plan, 0.1)).reshape(8, 16)
        for axis in (0, 1):
            state = state - 2 * state.mean(axis, keepdims=True)
    hits = reference.feasible(problem) & (reference.all_costs(problem) == plan.target)
    assert hits.any()
    assert predict(problem, plan).p_target == pytest.approx((abs(state.ravel()[hits]) ** 2).sum())


def test_what_cannot_be_honoured_is_refused():
    halves = (Block((0, 1, 2), PI), Block((3, 4, 5, 6), PI))
    for function in (predict, lambda *given: sample(*given, 10)):
        with pytest.raises(InputError, match="splits the variables"):
            function(PROBLEMS["start state"], Plan(0.1, PI, 2, target=0, blocks=halves))
    with pytest.raises(InputError, match="no target"):
        sample(PROBLEMS["flag"], Plan(0.1, PI, 2), 10)
    with pytest.raises(InputError, match="share no unit"):
        sample(qubo(9, real=True), Plan(1, PI, 2, target=0, oracle="symmetric", slack_qubits=1), 9)
    with pytest.raises(InputError, match="different amplitudes"):
        level_probabilities(qubo(6), Plan(PI, PI, 2, target=0, oracle="threshold", unit=7))
    with pytest.raises(InputError, match="or better"):
        peak(qubo(6), -900, PI, oracle="threshold")
