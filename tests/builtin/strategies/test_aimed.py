"""The symmetric and threshold strategies, and every strategy under constraints."""

import json
from dataclasses import replace

import numpy as np
import pytest

from qaa_builtin.strategies import symmetric
from qaa_framework import (
    Constraint,
    InputError,
    Oracle,
    PiMultiple,
    Problem,
    limits,
    make_plan,
    make_problem,
    run,
)
from qaa_framework.simulation import predict
from tests import reference
from tests.core.simulation.exact import qubo

VALUES = [135, 42, 677, 773, 333, 24, 819, 184, 683, 895]
WEIGHTS = [291, 80, 76, 111, 687, 87, 567, 969, 967, 392]
KNAPSACK = Problem(
    "knapsack",
    Oracle(10, {(i,): value for i, value in enumerate(VALUES)}),
    sense="max",
    bit_constraints=[Constraint({(i,): weight for i, weight in enumerate(WEIGHTS)}, upper=2114)],
)


def banded(qubits, reach, seed=0):
    rng = np.random.default_rng(seed)
    pairs = [(i, j) for i in range(qubits) for j in range(i, min(i + reach + 1, qubits))]
    return Problem("banded", Oracle(qubits, {key: int(rng.integers(-100, 101)) for key in pairs}))


def true_chance(problem, plan):
    """By the state vector."""
    gaps = (reference.all_costs(problem) - plan.target) * (1 if problem.sense == "min" else -1)
    hits = reference.feasible(problem) & (
        (gaps if plan.oracle == "threshold" else abs(gaps)) < 1e-9
    )
    return np.array([*reference.probabilities(problem, plan).values()])[hits].sum()


@pytest.mark.parametrize(
    ("strategy", "least"),
    [
        (None, 0.75),
        ("symmetric", 0.74),
        ("threshold", 0.99),
        pytest.param("scan", 0.69, marks=pytest.mark.slow),
    ],
)
def test_the_knapsack(strategy, least):
    plan = make_plan(KNAPSACK, strategy=strategy)
    assert (plan.target, plan.knowledge) == (3847, "spectrum")
    assert predict(KNAPSACK, plan).p_target == pytest.approx(true_chance(KNAPSACK, plan))
    assert true_chance(KNAPSACK, plan) > least


@pytest.mark.parametrize("strategy", ["exact", "grover", "moments", "qaoa"])
@pytest.mark.parametrize("backend", ["ideal", "aer"])
def test_other_strategies_refuse_constraints(strategy, backend):
    with pytest.raises(InputError, match=f"'{strategy}' cannot honour constraints"):
        run(KNAPSACK, strategy=strategy, target=3847, backend=backend)


def test_blocks_refuse_constraints():
    with pytest.raises(InputError, match="Block diffusion"):
        make_plan(KNAPSACK, diffusion_block=2)


def test_one_feasible_cost_is_amplified_by_the_flag_alone():
    both = Constraint({(0,): 2, (1,): 3, (2,): 1}, lower=5)
    problem = Problem("flat", Oracle(3), bit_constraints=[both])
    for strategy in ("matched", "scan", "symmetric", "threshold"):
        assert true_chance(problem, make_plan(problem, strategy=strategy)) > 0.99


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("strategy", "least"), [("symmetric", 0.5), ("threshold", 0.99)])
def test_given_the_target_nothing_is_enumerated(strategy, least, real):
    problem = replace(qubo(11, 0, real=real), sense="max")
    target = reference.all_costs(problem).max()
    with limits(enumerated_variables=1):
        plan = make_plan(problem, strategy=strategy, target=target)
    assert plan.knowledge == "coefficients"
    assert (plan.unit is not None) == (real and strategy == "threshold")
    assert predict(problem, plan).p_target == pytest.approx(true_chance(problem, plan))
    assert true_chance(problem, plan) > least


def test_threshold_counts_every_better_string_and_sizes_k_for_them():
    problem = qubo(10, penalty=300)
    target = np.sort(reference.all_costs(problem))[40] + 0.5
    strings = int((reference.all_costs(problem) <= target).sum())
    for options, least in (({}, 0.9), ({"target_strings": strings}, 0.99)):
        result = run(problem, strategy="threshold", target=target, options=options, seed=1)
        assert result.prediction.p_uniform == strings / 1024
        assert min(result.measured.p_target, true_chance(problem, result.plan)) > least


def test_a_few_different_hits_among_the_draws_are_enough_to_size_k():
    problem = make_problem("qubo", qubits=16, instance_seed=7)
    plans = [make_plan(problem, strategy="threshold", target=-680, seed=seed) for seed in range(9)]
    assert np.median([predict(problem, plan).p_target for plan in plans]) > 0.7


def test_lumping_the_levels_keeps_the_symmetric_peak(monkeypatch):
    problem = qubo(13, real=True)
    whole = predict(problem, make_plan(problem, strategy="symmetric")).p_target
    monkeypatch.setattr(symmetric, "_MAX_LEVELS", 1000)
    lumped = predict(problem, make_plan(problem, strategy="symmetric")).p_target
    assert lumped == pytest.approx(whole, abs=0.03)


@pytest.mark.parametrize("strings", [1, 3, 5, 7])
def test_threshold_ends_on_the_peak_however_many_are_marked(strings):
    problem, options = make_problem("linear", weights=[1, 2, 4]), {"target_strings": strings}
    plan = make_plan(problem, strategy="threshold", target=strings - 1, options=options)
    assert true_chance(problem, plan) == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"strategy": "symmetric", "target": 0.5}, "whole number"),
        ({"strategy": "symmetric", "target": 1e300}, "do not reach"),
        ({"strategy": "symmetric", "options": {"target_strings": 65}}, "Only 64 strings"),
        ({"strategy": "threshold", "options": {"target_strings": 0}}, "at least 1"),
        ({"strategy": "threshold", "options": {"unit": 0}}, "positive"),
        ({"strategy": "threshold", "diffusion_block": 2}, "block diffusion"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(qubo(6), **settings)


def test_the_report_names_the_rule_and_what_it_had_to_know(qaa_cli):
    arguments = ("run", "--problem", "qubo", "--qubits", 8, "--strategy", "symmetric")
    text = " ".join(qaa_cli(*arguments).stdout.split())
    assert "by a sign qubit" in text
    assert "read from the spectrum" in text
    report = json.loads(qaa_cli(*arguments, "--json").stdout)
    assert report["plan"]["oracle"] == "symmetric"
    assert {*map(len, report["execution"]["counts"])} == {8}


def test_a_poor_cost_oracle_points_to_threshold():
    plan = make_plan(qubo(10, penalty=10_000), strategy="matched", target=0)
    assert "--strategy threshold" in " ".join(plan.warnings)


@pytest.mark.slow
def test_symmetric_holds_where_moments_falls_and_says_so():
    problem = banded(100, 2)
    target, strings = problem.level(problem.optimum())
    settings = {"target": target, "options": {"target_strings": strings}}
    plan = make_plan(problem, strategy="symmetric", **settings)
    assert isinstance(plan.ps, PiMultiple)
    assert predict(problem, plan).p_target > 0.9
    assert "--strategy symmetric" in make_plan(problem, strategy="moments", **settings).warnings[0]


@pytest.mark.slow
def test_matched_gives_theta_the_digits_that_a_narrow_resonance_needs():
    problem = banded(130, 1)
    plan = make_plan(problem)
    assert predict(problem, plan).p_target > 0.95
    assert predict(problem, replace(plan, theta=float(plan.theta))).p_target < 0.5
    assert any(plan.theta.text in note for note in plan.notes)


@pytest.mark.parametrize("strategy", ["symmetric", "threshold"])
@pytest.mark.parametrize(("qubits", "is_said"), [(8, True), (14, False)])
def test_draws_that_cover_a_small_problem_are_owned_up_to(strategy, qubits, is_said):
    problem = make_problem("qubo", qubits=qubits)
    plan = make_plan(problem, strategy=strategy, target=problem.optimum())
    assert ("amount to the spectrum" in " ".join(plan.notes)) is is_said
