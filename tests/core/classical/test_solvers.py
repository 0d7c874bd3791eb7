"""Each way of solving classically, against brute force."""

import itertools

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework import Constraint, Oracle, Problem
from qaa_framework._classical import annealing, check, classical_check, highs, solver_process
from qaa_framework._classical.answer import Answer, Task
from qaa_framework._classical.exact import exact_answer
from qaa_framework._problem import search_space

N = 7


def polynomial(rng, degree, draw, count=16):
    keys = (rng.choice(N, rng.integers(1, degree + 1), replace=False) for _ in range(count))
    return {tuple(key.tolist()): float(draw()) for key in keys}


def family(name, seed):
    rng = np.random.default_rng(seed)
    whole, patterns, constraints = (lambda: rng.integers(-9, 10)), {}, []
    terms = polynomial(rng, 2, whole)
    if name == "quartic":
        terms = polynomial(rng, 4, rng.normal)
    elif name == "tiny":  # all within HiGHS's absolute gap
        terms = polynomial(rng, 2, lambda: 1e-9 * rng.normal())
    elif name == "mixed scales":  # all within its relative gap
        terms |= {(0,): -1e9, (1, 2): 1e9, (): 1e10}
    elif name == "marked":
        patterns = {"".join(map(str, rng.integers(2, size=N))): 9.0 * whole() for _ in range(40)}
    elif name == "constrained":
        constraints = [
            Constraint({(i,): 1 for i in range(4)}, 2, 2),
            Constraint({(i,): rng.integers(1, 9) for i in range(N)}, upper=20),
            Constraint({(0, 5): 1, (1, 4, 6): 2}, upper=1),
        ]
    sense = ("min", "max")[seed % 2]
    return Problem(name, Oracle(N, terms, patterns), sense=sense, bit_constraints=constraints)


FAMILIES = ["whole", "quartic", "tiny", "mixed scales", "marked", "constrained"]


def brute_force(problem):
    def value(terms, bits):
        return sum(v for key, v in terms.items() if all(bits[i] == "1" for i in key))

    costs = [
        value(problem.oracle.terms, bits) + problem.oracle.patterns.get(bits, 0)
        for bits in map("".join, itertools.product("01", repeat=problem.qubits))
        if all(c.lower <= value(c.terms, bits) <= c.upper for c in problem.bit_constraints)
    ]
    return pytest.approx((min if problem.sense == "min" else max)(costs), rel=1e-13, abs=1e-22)


def task_of(problem):
    return Task(problem.oracle, problem.search_domain, problem.sense_sign)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_small_problem_is_counted(name, seed):
    problem = family(name, seed)
    found, warnings = classical_check(problem)
    assert (found.cost, found.proven, warnings) == (brute_force(problem), True, [])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", FAMILIES)
def test_highs_proves_the_optimum_and_annealing_finds_it(name, seed, monkeypatch):
    monkeypatch.setattr(annealing, "_MAX_BATCHES", 6)
    problem = family(name, seed)
    for solver in (highs, annealing):
        *earlier, last = solver.answers(task_of(problem), 60)
        assert problem.costs([last.bits])[0] == brute_force(problem)
        assert last.proven == (solver is highs)
        assert not any(each.proven for each in earlier)


def test_highs_proves_nothing_where_its_tolerance_is_worth_a_unit_of_a_constraint():
    limit = Constraint({(0,): 10**9, (1,): 10**9 + 1, (2,): 1}, upper=2 * 10**9)
    oracle = Oracle(3, {(0,): -5, (1,): -6, (2,): -1})
    task = task_of(Problem("", oracle, bit_constraints=[limit]))
    assert {each.proven for each in highs.answers(task, 60)} == {False}
    assert next(each.bits for each in annealing.answers(task, 60) if each.bits) == "011"


def test_infeasibility_is_proven():
    odd_cycle = [Constraint({(i,): 1, ((i + 1) % 3,): 1}, 1, 1) for i in range(3)]
    problem = Problem("", Oracle(3, {(0,): 1}), bit_constraints=odd_cycle)
    assert list(highs.answers(task_of(problem), 60)) == [("HiGHS", None, True)]
    found, _ = classical_check(problem)
    assert (found.cost, found.proven) == (None, True)


def test_a_rounded_spectrum_gives_the_true_optimum():
    problem = Problem("", Oracle(2, {(0,): -1.4, (1,): -1.3, (0, 1): 1.45}))
    space = search_space(problem)
    assert exact_answer(task_of(problem), space, 0) is None
    space.in_units(1.0)[1].spectrum()
    assert exact_answer(task_of(problem), space, 0) == ("the spectrum", "10", True)


@pytest.mark.parametrize("huge", [1e13, 1e16, 1e19])
def test_small_terms_beside_a_huge_one_still_decide(huge):
    # The huge term's rounding is wider than the gaps between the strings that avoid it.
    terms = {(0,): -0.031, (1,): -0.0173, (2,): 0.0117, (3,): -0.0059, (0, 1): huge}
    problem = Problem("", Oracle(4, terms))
    found, warnings = classical_check(problem)
    assert (found.best.bits, found.proven, warnings) == ("1001", True, [])
    assert found.beats(problem, qaa.Sample("1000", -0.031, 1))
    assert [each.bits for each in highs.answers(task_of(problem), 60) if each.proven] == ["1001"]


def test_a_difference_of_rounding_alone_is_no_gain():
    task = task_of(Problem("", Oracle(3, {(0,): 0.1, (1,): 0.2, (2,): 0.3})))
    assert task.loss("001") < task.loss("110")
    assert not task.is_better("001", "110")


def test_penalties_are_judged_by_the_model_itself():
    problem = qaa.make_problem("knapsack", qubits=5)
    found, _ = classical_check(problem.with_penalties())
    assert (found.cost, len(found.best.bits)) == (brute_force(problem), 5)


def test_linear_and_marked_costs_need_no_solver_at_any_size():
    linear = qaa.make_problem("linear", weights=[3, -2] * 100)
    marked = Problem("", Oracle(200, patterns={"1" * 200: 4, "10" * 100: 7}), sense="max")
    found = [classical_check(problem)[0] for problem in (linear, marked)]
    assert [(each.cost, each.proven) for each in found] == [(-200, True), (7, True)]


def test_a_solver_is_not_believed(monkeypatch):
    pair = Constraint({(0,): 1, (1,): 1}, upper=1)
    problem = Problem("", Oracle(2, {(0,): -1, (1,): -2}), bit_constraints=[pair])
    monkeypatch.setattr(check, "exact_answer", lambda *_: Answer("infeasible", "11", True))
    monkeypatch.setattr(check, "run_solver", lambda *_: (Answer("too sure", "10", True), None))
    found, _ = classical_check(problem, rival="01")
    assert (found.by, found.cost, found.proven) == ("too sure", -1, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "failure"),
    [("os._exit(9)", "exit code 9"), ("1 / 0", "division by zero"), ("time.sleep(99)", "stopped")],
)
def test_a_solver_that_prints_and_then_dies_keeps_its_answer(
    ending, failure, tmp_path, monkeypatch, capfd
):
    lines = ["print('noise', end='')", "yield 'mine', '1', False", ending]
    source = "import os, time\ndef answers(task, seconds):\n    " + "\n    ".join(lines)
    (tmp_path / "dying_solver.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(solver_process, "_GRACE_SECONDS", 6 if "sleep" in ending else 60)
    answer, why = solver_process.run_solver("dying_solver", task_of(family("whole", 0)), 0)
    assert (answer, capfd.readouterr().out) == (("mine", "1", False), "")
    assert failure in why


@pytest.mark.slow
def test_a_hundred_and_twenty_variables():
    # The largest cut of an even ring takes every edge.
    terms = {(i,): 2 for i in range(120)} | {(i, (i + 1) % 120): -2 for i in range(120)}
    found, warnings = classical_check(Problem("ring", Oracle(120, terms), sense="max"))
    assert (found.by, found.cost, found.proven, warnings) == ("HiGHS", 120, True, [])
