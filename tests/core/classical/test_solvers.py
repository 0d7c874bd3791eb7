"""Each way of solving classically, against brute force."""

import itertools

import dimod
import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.checkers import _highs, _sampling
from qaa_builtin.checkers._quadratic import quadratic_penalties
from qaa_framework import Constraint, Oracle, Problem
from qaa_framework._classical import classical_check, task_of
from qaa_framework._classical.exact import exact_answer
from qaa_framework._classical.judge import is_better
from qaa_framework._problem import rank_samples, search_space
from qaa_framework.checkers import Answer

N = 7
highs = _highs.HighsChecker()
annealing = _sampling.AnnealingChecker()
tabu = _sampling.TabuChecker()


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


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_small_problem_is_counted(name, seed):
    problem = family(name, seed)
    found, warnings = classical_check(problem)
    assert (found.cost, found.proven, warnings) == (brute_force(problem), True, [])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", FAMILIES)
def test_highs_proves_the_optimum_and_the_samplers_find_it(name, seed, monkeypatch):
    monkeypatch.setattr(_sampling, "_MAX_BATCHES", 6)
    problem = family(name, seed)
    for solver in (highs, annealing, tabu):
        *earlier, last = solver.answers(task_of(problem), 60)
        assert problem.costs([last.bits])[0] == brute_force(problem)
        assert last.proven == (solver is highs)
        assert not any(each.proven for each in earlier)
        bounds = [each.bound for each in earlier if each.bound is not None]
        assert all(bound <= task_of(problem).loss(last.bits) for bound in bounds)


def test_highs_proves_nothing_where_its_tolerance_is_worth_a_unit_of_a_constraint():
    limit = Constraint({(0,): 10**9, (1,): 10**9 + 1, (2,): 1}, upper=2 * 10**9)
    oracle = Oracle(3, {(0,): -5, (1,): -6, (2,): -1})
    task = task_of(Problem("", oracle, bit_constraints=[limit]))
    assert {(each.proven, each.bound) for each in highs.answers(task, 60)} == {(False, None)}
    assert next(each.bits for each in annealing.answers(task, 60) if each.bits) == "011"


@pytest.mark.parametrize("seed", range(3))
def test_a_task_judges_feasibility_as_the_problem_does_and_descends_to_a_local_optimum(seed):
    problem = family("constrained", seed)
    task = task_of(problem)
    strings = list(map("".join, itertools.product("01", repeat=N)))
    losses = {bits: task.loss(bits) for bits in strings}
    assert np.isfinite(list(losses.values())).tolist() == problem.feasible(strings).tolist()
    for start in itertools.compress(strings, problem.feasible(strings)):
        end = task.descend(start, 60)
        flips = [bits for bits in strings if (int(bits, 2) ^ int(end, 2)).bit_count() == 1]
        assert losses[end] <= min(losses[bits] for bits in [start, *flips])


def test_the_samplers_penalty_is_least_on_exactly_the_feasible_strings():
    constraints = [
        Constraint({(0,): 1, (1,): 1, (2,): 1}, 1, 1),
        Constraint({(2,): 1, (3,): 1}, upper=1),
        Constraint({(0,): 2, (3,): 3, (4,): 4}, upper=5),
        Constraint({(1, 4): 1, (3,): -1}, upper=0),
    ]
    problem = Problem("", Oracle(5), bit_constraints=constraints)
    lowest = dimod.ExactSolver().sample(quadratic_penalties(task_of(problem))).lowest()
    strings = list(map("".join, itertools.product("01", repeat=5)))
    least = {"".join(str(row[bit]) for bit in range(5)) for row in lowest.samples()}
    assert least == set(itertools.compress(strings, problem.feasible(strings)))


@pytest.mark.parametrize("seed", range(3))
def test_tabu_search_fills_a_quadratic_knapsack(seed, monkeypatch):
    monkeypatch.setattr(_sampling, "_MAX_BATCHES", 3)
    monkeypatch.setattr(_sampling, "_MAX_TABU_VARIABLES", 18)  # too few for any slack bit
    rng = np.random.default_rng(seed)
    profits = np.triu(rng.integers(1, 100, (18, 18)))
    weights = rng.integers(1, 50, 18)
    capacity = int(weights.sum()) // 2
    oracle = Oracle.from_arrays(18, np.argwhere(profits), profits[profits > 0])
    fits = Constraint({(bit,): int(weight) for bit, weight in enumerate(weights)}, upper=capacity)
    task = task_of(Problem("", oracle, sense="max", bit_constraints=[fits]))
    rows = (np.arange(2**18)[:, None] >> np.arange(18) & 1).astype(float)
    rows = rows[rows @ weights <= capacity]
    *_, last = tabu.answers(task, 60)
    assert -task.loss(last.bits) == (rows @ profits * rows).sum(axis=1).max()


def test_infeasibility_is_proven():
    odd_cycle = [Constraint({(i,): 1, ((i + 1) % 3,): 1}, 1, 1) for i in range(3)]
    problem = Problem("", Oracle(3, {(0,): 1}), bit_constraints=odd_cycle)
    assert list(highs.answers(task_of(problem), 60)) == [Answer(None, True, by="HiGHS")]
    found, _ = classical_check(problem)
    assert (found.cost, found.proven) == (None, True)


def test_a_rounded_spectrum_gives_the_true_optimum():
    problem = Problem("", Oracle(2, {(0,): -1.4, (1,): -1.3, (0, 1): 1.45}))
    space = search_space(problem)
    assert exact_answer(task_of(problem), space, 0) is None
    space.in_units(1.0)[1].spectrum()
    assert exact_answer(task_of(problem), space, 0) == Answer("10", True, by="the spectrum")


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
    assert not is_better(task, "001", "110")


def test_penalties_are_judged_by_the_model_itself():
    problem = qaa.make_problem("knapsack", qubits=5)
    found, _ = classical_check(problem.with_penalties())
    assert (found.cost, len(found.best.bits)) == (brute_force(problem), 5)


def test_linear_and_marked_costs_need_no_solver_at_any_size():
    linear = qaa.make_problem("linear", weights=[3, -2] * 100)
    marked = Problem("", Oracle(200, patterns={"1" * 200: 4, "10" * 100: 7}), sense="max")
    found = [classical_check(problem)[0] for problem in (linear, marked)]
    assert [(each.cost, each.proven) for each in found] == [(-200, True), (7, True)]


def test_highs_is_not_believed_within_its_tolerance(monkeypatch):
    """The two best strings differ by a part in 10^7, so HiGHS may call the worse one optimal."""
    oracle = Oracle(2, {(0,): -(2**0.5), (1,): -(2**0.5) - 1e-7})
    one = Constraint({(0,): 1, (1,): 1}, upper=1)
    milp = _highs.optimize.milp

    def within_tolerance(objective, **settings):
        result = milp(objective * [1 + 5e-7, 1], **settings)
        if result.x is not None:
            result.mip_dual_bound = objective @ result.x + 1e-7 * abs(objective).sum()
        return result

    monkeypatch.setattr(_highs.optimize, "milp", within_tolerance)
    first, *_, last = highs.answers(task_of(Problem("", oracle, bit_constraints=[one])), 60)
    assert (first.bits, first.proven) == ("10", False)
    assert first.bound <= -(2**0.5) - 1e-7
    assert (last.bits, last.proven) == ("01", True)


def folded(penalty, seed):
    """Three of seven bits are chosen by a penalty, to whose coefficients the costs are added."""
    rng = np.random.default_rng(seed)
    terms = {(bit,): -5 * penalty for bit in range(N)}
    terms |= dict.fromkeys(itertools.combinations(range(N), 2), 2 * penalty)
    terms = {key: value + round(rng.uniform(0, 10), 2) for key, value in terms.items()}
    return Problem("folded", Oracle(N, terms | {(): 9 * penalty}))


@pytest.mark.parametrize("penalty", [1e6, 1e12, 1e13, 1e14, 1e15])
def test_an_objective_inside_huge_coefficients_is_not_lost(penalty):
    for seed in range(4):
        problem = folded(penalty, seed)
        strings = list(map("".join, itertools.product("01", repeat=N)))
        found, warnings = classical_check(problem)
        assert (found.cost, found.proven, warnings) == (problem.costs(strings).min(), True, [])


def test_a_gain_that_is_small_beside_huge_coefficients_is_a_gain():
    problem = folded(1e13, 0)
    best, second = rank_samples(problem, dict.fromkeys(choices_of_three(), 1))[:2]
    assert 0.05 < second.cost - best.cost < problem.oracle.resolution
    found, _ = classical_check(problem, second.bits)
    assert found.beats(problem, second)
    assert found.gap == pytest.approx(1 - best.cost / second.cost)


def choices_of_three():
    return ["".join(bits) for bits in itertools.product("01", repeat=N) if bits.count("1") == 3]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_highs_bounds_a_problem_that_it_has_not_solved(sense, monkeypatch):
    milp = _highs.optimize.milp

    def stopped_early(objective, **settings):
        result = milp(objective, **settings)
        result.status = 1
        result.mip_dual_bound -= 2.5 * abs(objective[objective != 0]).min()
        return result

    monkeypatch.setattr(_highs.optimize, "milp", stopped_early)
    task = task_of(Problem("", Oracle(2, {(): 100, (0,): 1, (1,): -3, (0, 1): 4}), sense=sense))
    (answer,) = highs.answers(task, 60)
    assert (answer.proven, answer.bound) == (False, {"min": 97 - 2, "max": -102 - 2}[sense])


@pytest.mark.slow
def test_ten_thousand_variables_under_a_constraint():
    size = 10_000
    ring = np.column_stack([np.arange(size), np.roll(np.arange(size), 1)])
    few = Constraint({(bit,): 1 for bit in range(size)}, upper=size // 2)
    oracle = Oracle.from_arrays(size, np.vstack([ring, ring[:, [0, 0]]]), np.repeat([2, -1], size))
    task = task_of(Problem("", oracle, bit_constraints=[few]))
    assert task.loss(next(annealing.answers(task, 1)).bits) < -0.9 * size / 2
    assert list(tabu.answers(task, 1)) == []


@pytest.mark.slow
def test_a_hundred_and_twenty_variables():
    # The largest cut of an even ring takes every edge.
    terms = {(i,): 2 for i in range(120)} | {(i, (i + 1) % 120): -2 for i in range(120)}
    with qaa.limits(check_seconds=60):
        found, warnings = classical_check(Problem("ring", Oracle(120, terms), sense="max"))
    assert (found.by, found.cost, found.proven, warnings) == ("HiGHS", 120, True, [])
