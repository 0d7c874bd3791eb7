"""Options that have no effect are named, and absurd sizes are refused before any work."""

import itertools

import numpy as np
import pytest
from click.testing import CliRunner

import qaa_framework as qaa
from qaa_builtin.strategies.ramp import Ramp, _scale
from qaa_framework.cli import main

QUBO = qaa.make_problem("qubo", qubits=5)
ONE_HOT = qaa.Constraint({(0,): 1, (1,): 1}, 1, 1)
GROUPED = qaa.Problem("grouped", QUBO.oracle, bit_constraints=[ONE_HOT])


def idle(result):
    return [text.split("'")[1] for text in result.warnings if "has no effect" in text]


@pytest.mark.parametrize(
    ("strategy", "options", "idle_under"),
    [
        ("matched", {"slack": 0.3}, {"iterations": 2}),
        ("matched", {"slack": 0.3}, {"ps": 0.01}),
        ("threshold", {"target_strings": 2}, {"iterations": 2}),
        ("qaoa", {"circuits": 5}, {"ps": 0.01, "theta": 1}),
    ],
)
def test_an_option_is_named_only_where_it_changes_nothing(strategy, options, idle_under):
    assert idle(qaa.make_plan(QUBO, strategy=strategy, options=options)) == []
    plain = qaa.make_plan(QUBO, strategy=strategy, **idle_under)
    plan = qaa.make_plan(QUBO, strategy=strategy, options=options, **idle_under)
    assert (idle(plain), idle(plan)) == ([], list(options))
    assert (plan.ps, plan.theta, plan.iterations) == (plain.ps, plain.theta, plain.iterations)


@pytest.mark.parametrize(
    ("problem", "named"),
    [(QUBO, True), (GROUPED, True), (qaa.make_problem("knapsack"), False)],
    ids=["free", "grouped", "knapsack"],
)
def test_a_penalty_weight_with_nothing_to_penalise_is_named(problem, named):
    options = {"penalty_weight": 3}
    expected = ["penalty_weight"] * named
    assert idle(qaa.make_plan(problem, strategy="ramp", options=options)) == expected
    assert idle(qaa.solve(problem, method="ramp", options=options, check=False)) == expected
    assert Ramp(**options).plan(problem, 2).warnings == ()  # a method may set it for any problem


@pytest.mark.parametrize(
    "command",
    [
        "run --strategy ramp --iterations 100000000",
        "run --strategy labs-ramp --iterations 100000000",
        "run --start ramp:100000000",
        "solve --method ramp -o layers=100000000",
        "solve --method amplified -o layers=100000000",
    ],
)
def test_an_absurd_depth_is_refused(command):
    result = CliRunner().invoke(main, f"{command} --problem qubo")
    assert result.exit_code != 0
    assert "The limit 'ramp_layers'" in result.output


def test_a_huge_export_is_refused_without_listing_the_spin_form(tmp_path, monkeypatch):
    monkeypatch.setattr(qaa.Oracle, "ising_terms", None)
    arguments = ["circuit", "--problem", "qubo", "--qubits", "360", "--strategy", "ramp", "--qasm"]
    result = CliRunner().invoke(main, [*arguments, str(tmp_path / "x")])
    assert "two-qubit gates. The limit 'circuit_gates'" in result.output


def test_the_scale_of_many_terms_is_that_of_the_spin_form(monkeypatch):
    rng = np.random.default_rng(0)
    terms = {key: rng.normal() for d in (1, 2) for key in itertools.combinations(range(12), d)}
    problem = qaa.Problem("offset", qaa.Oracle(12, terms | {(): 1e14}))
    listed = Ramp().plan(problem, 3)
    monkeypatch.setattr(_scale, "_MANY_TERMS", 0)
    assert Ramp().plan(problem, 3).ps == pytest.approx(listed.ps, rel=1e-12)
