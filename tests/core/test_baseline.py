"""Measured strings beside as many random ones, and beside the classical check."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner

import qaa_framework as qaa
from qaa_framework import Constraint, Oracle, Plan, Problem
from qaa_framework.cli import main
from qaa_framework.execution import read_record

WEIGHTS = np.array([3, -2, 5, 1, 8, -4])
COST = Oracle(6, {(i,): int(weight) for i, weight in enumerate(WEIGHTS)})
AT_MOST_TWO = Constraint({(i,): 1 for i in range(6)}, upper=2)
LIMITED = Problem("limited", COST, sense="max", bit_constraints=[AT_MOST_TWO])
NO_BETTER = "no better than random"


def test_both_columns_are_judged_by_the_true_cost_and_constraints():
    result = qaa.run(LIMITED, strategy="ramp", iterations=3, shots=4000, seed=1)
    shots = np.array([[*map(int, bits)] for bits, n in result.counts.items() for _ in range(n)])
    costs = shots[shots.sum(axis=1) <= 2] @ WEIGHTS
    measured, random = result.baseline.measured, result.baseline.random
    assert (measured.strings, random.strings) == (4000, 4000)
    assert (measured.best, measured.p_feasible) == (costs.max(), len(costs) / 4000)
    assert measured.mean == pytest.approx(costs.mean())
    assert measured.mean_error == pytest.approx(costs.std(ddof=1) / len(costs) ** 0.5)
    every = [WEIGHTS @ bits for bits in itertools.product((0, 1), repeat=6) if sum(bits) <= 2]
    assert random.p_feasible == pytest.approx(len(every) / 64, abs=0.03)
    assert random.mean == pytest.approx(np.mean(every), abs=4 * random.mean_error)
    assert (result.check.cost, result.check.proven) == (max(every), True)
    assert "Feasible share" in result._repr_html_()
    assert NO_BETTER not in str(result.warnings)


def test_shots_that_are_guesses_are_called_so():
    result = qaa.run(Problem("free", COST), plan=Plan(0, 0, 1), shots=1000, seed=1)
    assert NO_BETTER in str(result.warnings)


def test_the_check_never_changes_the_best_string_of_a_run(tmp_path):
    problem = qaa.make_problem("qubo", qubits=12)
    settings = {"strategy": "ramp", "iterations": 1, "shots": 2, "seed": 1}
    result = qaa.run(problem, out=tmp_path / "run", **settings)
    unchecked = qaa.run(problem, check=False, **settings)
    assert unchecked.check is None
    assert result.best == unchecked.best
    assert result.best.cost > result.check.cost == problem.optimum()
    reread = read_record(tmp_path / "run").result()
    assert (reread.baseline, reread.check.cost) == (result.baseline, result.check.cost)


@pytest.mark.parametrize(
    ("flags", "is_checked"),
    [
        ("--strategy ramp", True),
        ("--strategy ramp --no-check", False),
        ("", False),
        ("--check", True),
    ],
)
def test_a_run_is_checked_by_default_only_if_it_has_no_target(flags, is_checked):
    printed = CliRunner().invoke(main, f"run --problem linear --json {flags}")
    assert bool(json.loads(printed.stdout)["check"]) == is_checked


def test_a_solve_compares_only_the_shots_of_its_ramp():
    solution = qaa.solve(qaa.make_problem("qubo", qubits=8), seed=1)
    shots = sum(each.shots for each in solution.rounds if each.method == "ramp")
    assert solution.baseline.random.strings == shots < solution.total.shots
    legend = solution.plot().axes[1].get_legend()
    assert {"measured", "proven optimum"} < {text.get_text() for text in legend.get_texts()}


def test_a_ramp_that_is_drawn_to_infeasible_strings_says_so_and_the_remedy_works():
    values, weights = (3, 4, 2, 5, 1), (2, 3, 1, 4, 2)
    rules = [
        Constraint({(i,): weight for i, weight in enumerate(weights)}, upper=6),
        Constraint({(0,): 1, (1,): 1, (4,): 1}, 1, 1),
    ]
    cost = Oracle(5, {(i,): value for i, value in enumerate(values)})
    knapsack = Problem("knapsack", cost, sense="max", bit_constraints=rules)
    light = qaa.run(knapsack, strategy="ramp", seed=1)
    assert light.baseline.measured.p_feasible < 0.02
    assert "a larger -o penalty_weight" in str(light.warnings)
    heavy = qaa.run(knapsack, strategy="ramp", seed=1, options={"penalty_weight": 6})
    assert heavy.baseline.measured.p_feasible > heavy.baseline.random.p_feasible
    assert not heavy.warnings
