import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.methods._posterior import MarkedCountPosterior
from qaa_framework import Oracle, Problem
from qaa_framework.circuits import gate_count
from qaa_framework.execution import read_record
from tests.reference import all_costs

METHODS = ["threshold", "resonance"]


def polynomial(qubits, degree, seed, *, scale=1.0, **settings):
    keys = [k for n in range(degree + 1) for k in itertools.combinations(range(qubits), n)]
    values = np.random.default_rng(seed).normal(size=len(keys)) * scale
    return Problem("p", Oracle(qubits, dict(zip(keys, values.tolist(), strict=True))), **settings)


def market_split(qubits, seed):
    rows = np.random.default_rng(seed).integers(50, size=(2, qubits))
    totals = rows @ (np.arange(qubits) % 2)
    return qaa.load(rows.T @ rows - 2 * np.diag(totals @ rows))


def brute_force(problem):
    return (np.min if problem.sense == "min" else np.max)(all_costs(problem))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "problem",
    [
        polynomial(8, 3, 1, sense="max", scale=1e-7),
        polynomial(7, 2, 2, scale=1e9),
        qaa.make_problem("marked", marked="1011001"),
        qaa.make_problem("linear", weights=[3]),
        Problem("flat", Oracle(3, {(): 2.5})),
    ],
    ids=["cubic", "huge", "marked", "one bit", "flat"],
)
def test_any_cost_is_solved(method, problem):
    found = qaa.solve(problem, method=method, seed=3)
    assert (found.best.cost, found.stopped) == (pytest.approx(brute_force(problem)), "converged")


@pytest.mark.parametrize("name", ["knapsack", "portfolio", "assignment"])
def test_the_best_is_the_best_feasible(name):
    problem = qaa.make_problem(name)
    found = qaa.solve(problem, seed=1)
    assert (found.method, found.best.feasible) == ("ramp", True)
    assert found.best.cost == pytest.approx(problem.optimum())


def test_a_penalty_form_is_answered_in_the_users_objective():
    problem = qaa.make_problem("knapsack", qubits=4)
    found = qaa.solve(problem.with_penalties(), seed=1)
    assert (found.best.cost, found.best.feasible) == (problem.optimum(), True)


def test_the_confirmation_finds_what_a_weak_ramp_misses():
    problem = market_split(14, 0)
    found = qaa.solve(problem, seed=1)
    by_ramp = [each for each in found.rounds if each.method == "ramp"]
    assert by_ramp[-1].best_cost > found.best.cost == brute_force(problem)
    assert by_ramp[-1].so_far.two_qubit_gates < found.total.two_qubit_gates / 10


def test_small_real_gains_under_heavy_penalties_are_resolved():
    heavy, light = market_split(8, 1).oracle.terms, polynomial(8, 1, 4, scale=0.01).oracle.terms
    square = dict.fromkeys(itertools.combinations(range(8), 2), 2e4) | {
        (i,): -7e4 for i in range(8)
    }
    for penalty in (heavy, square):
        terms = {key: penalty.get(key, 0) + light.get(key, 0) for key in {*penalty, *light}}
        problem = Problem("p", Oracle(8, terms))
        assert qaa.solve(problem, seed=0).best.cost == pytest.approx(brute_force(problem), abs=1e-8)


@pytest.mark.parametrize("shots", [1, 5])
def test_the_thresholds_stopping_rule_is_true_for_every_number_of_better_strings(shots):
    found = qaa.solve(qaa.make_problem("qubo", qubits=10), method="threshold", seed=2, shots=shots)
    angles = np.arcsin(np.sqrt(np.arange(1, 1024) / 1024))
    last = [each for each in found.rounds if each.threshold == found.best.cost]
    missed = math.prod(np.cos((2 * r.iterations + 1) * angles) ** (2 * r.shots) for r in last)
    assert missed.max() < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_the_work_is_that_of_the_plans_on_record(method, tmp_path):
    problem = qaa.make_problem("qubo", qubits=7)
    found = qaa.solve(problem, method=method, seed=5, shots=2, out=tmp_path / "r")
    plans = [outcome.plans[0] for outcome in read_record(tmp_path / "r").outcomes]
    sizes = [gate_count(problem, plan) for plan in plans]
    assert found.total.two_qubit_gates == 2 * sum(size.two_qubit_gates for size in sizes)
    assert (found.qubits, found.total.shots) == (max(s.qubits for s in sizes), 2 * len(plans))
    classical = found.total.oracle_calls - 2 * sum(plan.iterations + 1 for plan in plans)
    assert found.rounds[0].so_far.oracle_calls <= classical <= (4 if method == "threshold" else 80)
    first = next(each for each in found.rounds if each.best_cost == found.best.cost)
    assert found.found_at == first.so_far != found.total


@pytest.mark.slow
def test_a_chain_of_140_variables_is_solved():
    terms = {(i,): -1 for i in range(140)} | {(i, i + 1): 2 for i in range(139)}
    found = qaa.solve(Problem("independent set", Oracle(140, terms)), seed=0)
    assert (found.best.cost, found.stopped) == (-70, "converged")


@pytest.mark.parametrize("method", METHODS)
def test_a_search_cut_short_is_resumed_to_the_same_end(method, tmp_path):
    whole = qaa.solve(polynomial(7, 2, 3), method=method, seed=2, out=tmp_path)
    lines = (tmp_path / "record.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "record.jsonl").write_bytes(b"".join(lines[: len(lines) // 2]))
    assert len(read_record(tmp_path).solution.rounds) < len(whole.rounds)
    resumed = qaa.resume(tmp_path).solution.to_dict()
    expected = whole.to_dict()
    del resumed["check"]["seconds"], expected["check"]["seconds"]  # the check is made again
    assert resumed == expected


def test_a_constant_changes_no_round():
    problem = qaa.make_problem("qubo", qubits=8)
    raised = replace(problem, oracle=Oracle(8, {**problem.oracle.terms, (): 3e11}))
    assert qaa.solve(raised, seed=1).total == qaa.solve(problem, seed=1).total


@pytest.mark.slow
@pytest.mark.parametrize(("method", "most_calls"), [("threshold", 2.5), ("resonance", 30)])
def test_dense_qubos_are_solved_in_about_the_square_root(method, most_calls):
    problems = [qaa.make_problem("qubo", qubits=12, instance_seed=900 + n) for n in range(12)]
    # One seed for all would give every run the same luck, and the median would be a single draw.
    runs = [qaa.solve(each, method=method, seed=n) for n, each in enumerate(problems)]
    assert sum(run.best.cost == brute_force(run.problem) for run in runs) >= 11
    assert np.median([run.found_at.oracle_calls for run in runs]) <= most_calls * 2**6


@pytest.mark.slow
def test_the_answer_is_that_of_qiskits_grover_optimizer():
    pytest.importorskip("qiskit_optimization")
    from tests.benchmarks.solving import by_grover_optimizer, small_qubo

    problem = small_qubo(3, 0)
    assert qaa.solve(problem, seed=0).best.cost == by_grover_optimizer(problem, 0).cost


def test_the_worked_case_of_the_posterior():
    posterior = MarkedCountPosterior(4, 5, 4, 2.0)
    posterior.after_hits(np.array([0.0, 0.0, 0.0, 1.0]), 1)
    assert posterior.counts.tolist() == [1, 2, 3, 4]
    assert posterior.probabilities == pytest.approx([0.3013, 0.2921, 0.2640, 0.0277], abs=5e-5)
