"""Presolve: the qubits that it saves, and that it never changes the optimum."""

import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import qaa_framework as qaa
from qaa_framework import InfeasibleError, InputError, Model
from qaa_framework.execution import read_record
from tests.builtin.formats.samples import read
from tests.core.constraints.models import answers_of

CASES, INF = Path(__file__).parent / "cases", math.inf
OPTIMA_AND_QUBITS = {
    "two_thirds": (3, 3),
    "thirds_equal": (6, 4),
    "float_weights": (9, 3),
    "implied_bounds": (28, 5),
    "wide_integer": (428, 9),
    "two_wide_integers": (42, 9),
    "loose_bounds": (16, 11),
    "split_1000": (2, 4),
    "makespan": (7, 4),
    "one_answer": (3, 1),
}


def lp(objective, rows, rest="", **options):
    lines = "".join(f" r{i}: {row}\n" for i, row in enumerate(rows.split(";")))
    return read(f"{objective}\nst\n{lines}{rest}\nEnd\n", "model.lp", **options)


@pytest.mark.parametrize("name", OPTIMA_AND_QUBITS)
def test_cases(name):
    problem = qaa.load(CASES / f"{name}.lp")
    assert (problem.optimum(), problem.qubits) == OPTIMA_AND_QUBITS[name]
    assert ("tolerance" in problem.description) == ("thirds" in name)
    assert problem.is_settled == (name == "one_answer")


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIMA_AND_QUBITS)
def test_cases_are_solved(qaa_cli, name):
    ran = qaa_cli("solve", "--file", CASES / f"{name}.lp", "--seed", 0, "--json")
    found = json.loads(ran.stdout)
    assert found["best"]["cost"] == found["check"]["cost"] == OPTIMA_AND_QUBITS[name][0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thirds_equal", "float_weights", "makespan"])
def test_circuits_judge_feasibility_as_the_simulation_does(name):
    problem = qaa.load(CASES / f"{name}.lp")
    result = qaa.run(problem, strategy="threshold", backend="aer", shots=200, seed=1)
    assert result.best.cost == OPTIMA_AND_QUBITS[name][0]
    assert result.measured.p_target == pytest.approx(result.prediction.p_target, abs=0.05)


@pytest.mark.parametrize(
    "flags",
    [
        ["inspect"],
        ["run"],
        ["solve"],
        ["run", "--backend", "ionq", "--device", "qpu.forte-1", "--correct-readout"],
        ["solve", "--backend", "ionq", "--device", "qpu.forte-1"],
        ["solve", "--constraints", "penalty"],
    ],
    ids=" ".join,
)
def test_a_settled_model_is_an_answer_and_uses_no_device(qaa_cli, flags):
    ran = qaa_cli(*flags, "--file", CASES / "one_answer.lp", "--json")
    assert ran.exit_code == 0, ran.stderr
    found = json.loads(ran.stdout)
    assert (found["best"]["cost"], found["best"]["assignment"]) == (3, {"a": 1})
    assert "nothing to search" in " ".join(found["problem"]["presolve"])
    assert flags == ["inspect"] or found["execution"]["kind"] == "ideal"


@pytest.mark.parametrize("call", [qaa.inspect, qaa.run, qaa.solve])
def test_equalities_that_settle_everything_in_python(call):
    best = call(lp("max n - m", "2 n + 3 m = 1200; 3 n - 2 m = 500", "gen n m")).best
    assert (best.cost, best.assignment) == (100, {"n": 300, "m": 200})


@pytest.mark.parametrize(
    ("objective", "rows", "rest", "optimum", "qubits"),
    [
        ("max n + m", "2 n - m <= 3; 2 m - n <= 3", "gen n m", 6, 4),  # only together
        ("max n + m", "[ n^2 + m^2 ] <= 13", "gen n m", 5, 4),
        ("max n + m", "[ n * m ] <= 4; n >= 1; m >= 1", "gen n m", 5, 4),
        ("min 3 n + 2 m", "2 n + m >= 3", "gen n m", 5, 4),  # by the objective
        ("max x + y - z", "z - x - y = 0", "bin x y z", 0, 2),
        ("min t", "t - 2.5 x >= 0; t + 1.5 x >= 2", "gen t\nbin x", 2, 2),  # t is 2 or 3
        ("max t", "t - 0.7 x <= 1; t + 0.2 y <= 1.5; t - y <= 1.25", "bin x y", 1.3, 5),
        ("min s + t", "s - 2.5 x >= -1; t + 3.5 x >= 1", "bin x", 1, 3),
        (  # a flow, whose amounts are whole at every vertex
            "min 5 x + 5 y + a + 3 b",
            "a + b >= 3; a - 2 x <= 0; b - 3 y <= 0",
            "bin x y",
            14,
            5,  # y is 1, and a and b take two bits each
        ),
    ],
)
def test_what_presolve_accepts(objective, rows, rest, optimum, qubits):
    problem = lp(objective, rows, rest)
    assert (problem.optimum(), problem.qubits) == (pytest.approx(optimum), qubits)


@pytest.mark.parametrize(
    ("objective", "rows", "rest", "message"),
    [
        ("max n", "n - m <= 3", "gen n m", r"n \(integer, 0 to inf\), m .* both bounds"),
        ("max t", "t - x >= 0", "bin x", r"unbounded: t \("),
        ("max s + t", "2 s + 3 t <= 4", "", r"s \(continuous.* smaller units"),
        ("max a + b + c", "a + b <= 1; b + c <= 1; a + c <= 1", "", r"a \(continuous"),
        ("max n", "n - m >= 1; m - k >= 1; k - n >= 1", "gen n m k", "infeasible"),
    ],
)
def test_what_remains_is_refused_by_name(objective, rows, rest, message):
    with pytest.raises(InputError, match=message):
        lp(objective, rows, rest)


def test_redundant_rows_are_dropped_and_reported():
    rows = "x + y <= 1; y + z <= 1; 2 x + 2 y <= 3; x + 2 y + z <= 2; x + z <= 2"
    problem = lp("max x + y + z", rows, "bin x y z")
    assert [each.name for each in problem.bit_constraints] == ["r3"]
    assert problem.presolve == ("Redundant constraints dropped: r2, r0, r1, r4.",)
    assert set(answers_of(problem, "xyz")) == {
        (0, 0, 0),
        (0, 0, 1),
        (0, 1, 0),
        (1, 0, 0),
        (1, 0, 1),
    }


def test_a_makespan_keeps_every_schedule_once_with_its_true_length():
    problem = lp("min t", "t - a - b >= 0; t + a + b >= 2", "bin a b")
    expected = {(0, 0, 2): 2, (0, 1, 1): 1, (1, 0, 1): 1, (1, 1, 2): 2}
    assert answers_of(problem, "abt") == expected


def test_presolve_follows_a_sense_that_is_overridden():
    parts = "min t", "t - 2.5 x <= 1; t + x <= 3; t - x >= 0", "bin x"
    assert lp(*parts).optimum() == 0
    changed = lp(*parts, sense="max")
    assert (changed.optimum(), changed.description.count("changed to max")) == (2, 1)
    with pytest.raises(InputError, match="other sense"):
        replace(lp(*parts), sense="max")


def test_a_record_keeps_a_presolved_problem(tmp_path):
    result = qaa.run(qaa.load(CASES / "makespan.lp"), seed=1, out=tmp_path / "run")
    again = read_record(tmp_path / "run").result()
    assert (again.problem.presolved_for, again.best.assignment) == ("min", result.best.assignment)


def mixed_program(seed):
    """A program around a feasible point, with open bounds and continuous variables."""
    rng = random.Random(seed)
    size, is_network = rng.randint(3, 6), rng.random() < 0.4
    is_whole = [rng.random() < 0.7 for _ in range(size)]
    point = [rng.randint(0, 1) for _ in range(size)]
    bounds = [(rng.choice([0, 0, 0, -2, -INF]), rng.choice([1, 1, 3, 5, INF])) for _ in point]
    values = [0, 0, 1, -1] + ([] if is_network else [2, -3, 0.5, 1.25])
    rows = [[rng.choice(values) for _ in point] for _ in range(rng.randint(1, 5))]
    sides = []
    for row in rows:
        below, above = rng.choice([(0, 0), (INF, 0), (INF, 2), (1, INF), (0, INF), (1, 2)])
        total = np.dot(row, point) + (rng.random() < 0.05)
        sides.append((total - below, total + above))
    return [rng.randint(-4, 4) for _ in point], is_whole, bounds, rows, sides


def agrees_with_highs(seed):
    """Check one program, and return whether its optimum was compared."""
    costs, is_whole, bounds, rows, sides = mixed_program(seed)
    model = Model()
    for index, ends in enumerate(bounds):
        model.add_variable(index, *ends, kind="integer" if is_whole[index] else "continuous")
    model.set_objective(dict(enumerate(costs)))
    for row, (lower, upper) in zip(rows, sides, strict=True):
        model.add_constraint(dict(enumerate(row)), lower=lower, upper=upper)
    (least, most), (low, high) = np.transpose(bounds), np.transpose(sides)
    try:
        problem = model.to_problem()
        if problem.qubits > 14:
            return False
        found = answers_of(problem, range(len(costs)))
    except InfeasibleError:
        found = {}
    except InputError as error:
        if "continuous or unbounded" not in str(error):
            raise
        return False
    highs = milp(
        costs,
        integrality=is_whole,
        bounds=Bounds(np.maximum(least, -1000), np.minimum(most, 1000)),
        constraints=LinearConstraint(rows, low, high),
        options={"presolve": False},
    )
    assert min(found.values(), default=None) == pytest.approx(highs.fun, abs=1e-4), seed
    for point, cost in found.items():
        totals = np.dot(rows, point)
        assert ((low - 1e-9 <= totals) & (totals <= high + 1e-9)).all(), seed
        assert ((least - 1e-9 <= point) & (point <= most + 1e-9)).all(), seed
        assert np.dot(costs, point) == pytest.approx(cost, abs=1e-9), seed
        assert (np.compress(is_whole, point) % 1 == 0).all(), seed
    return True


@pytest.mark.parametrize("count", [12, pytest.param(150, marks=pytest.mark.slow)])
def test_presolve_never_changes_the_optimum(count):
    assert sum(map(agrees_with_highs, range(count))) > count / 3


def test_large_sums_are_not_taken_for_a_contradiction():
    n, m = 98_765_432_101, 12_345_678_917
    rows = f"3 n + 7 m >= {3 * n + 7 * m}; 11 n - 13 m = {11 * n - 13 * m}; n <= {n}"
    assert qaa.inspect(lp("max n", rows, "gen n m")).best.assignment == {"n": n, "m": m}
