"""The feasibility rule, against exact arithmetic on every string."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

from qaa_framework import Constraint, InfeasibleError, Model, Oracle, Problem
from tests.core.constraints.models import answers_of

INF = math.inf


def one_row(weights, lower, upper, *, presolve=True):
    model = Model()
    for index in range(len(weights)):
        model.add_variable(index)
    model.add_constraint(dict(enumerate(weights)), lower=lower, upper=upper, name="row")
    return model.to_problem(presolve=presolve)


def misses(weights, lower, upper, point):
    total = sum(Fraction(repr(weight)) for weight, bit in zip(weights, point, strict=True) if bit)
    low, high = (Fraction(repr(end)) if math.isfinite(end) else end for end in (lower, upper))
    return max(low - total, total - high, 0)


@pytest.mark.parametrize(
    ("weights", "upper", "all_fit"),
    [
        ([0.666666666667] * 3, 2, True),
        ([0.6666667] * 3, 2, True),
        ([0.00666666666667] * 3, 0.02, True),
        ([0.6, 0.40000095], 1, True),
        ([0.6, 0.40000105], 1, False),
        ([0.666667] * 3, 2, False),  # short decimals are exact
        ([1, 1e-9], 1, False),
        ([10**12, 1], 10**12, False),
        ([1.23456789e-8, 2.34567891e-8], 3.5e-8, False),  # tiny units do not vanish
        ([1e12 * math.pi, 1e12 * math.e], 1e12 * (math.pi + math.e) - 0.001, True),
    ],
)
def test_the_edge(weights, upper, all_fit):
    problem = one_row(weights, -INF, upper)
    assert ((1,) * len(weights) in answers_of(problem, range(len(weights)))) == all_fit
    assert ("tolerance of 1e-06" in problem.description) == all_fit


@pytest.mark.parametrize("seed", range(24))
def test_the_rule_holds_for_every_string(seed):
    rng = random.Random(seed)
    draw = [
        lambda: rng.uniform(-3, 3),
        lambda: float(f"{rng.randint(-9, 9) / rng.choice([3, 7]):.12g}"),
        lambda: round(rng.randint(1, 4) / 3 + rng.uniform(-6e-7, 6e-7), 9),
    ][seed % 3]
    weights = [1.234567891, *(draw() for _ in range(6))]
    edge = round(sum(rng.sample(weights, 3)), rng.choice([6, 7, 12]))
    ends = [(-INF, edge), (edge, INF), (edge, edge), (edge - 1, edge)][seed % 4]
    missed = {point: misses(weights, *ends, point) for point in np.ndindex((2,) * 7)}
    expected = {point for point, miss in missed.items() if miss < Fraction(1, 10**6)}
    assert set(answers_of(one_row(weights, *ends), range(7))) == expected
    said = "tolerance" in one_row(weights, *ends, presolve=False).description
    assert said == any(missed[point] for point in expected)


@pytest.mark.parametrize("scale", [1, 1e7])
@pytest.mark.parametrize(("miss", "fits"), [(0, True), (8e-7, True), (1.1e-6, False)])
def test_a_row_too_long_to_search_keeps_the_rule(scale, miss, fits):
    weights = (scale * np.random.default_rng(0).uniform(1, 2, 40)).tolist()
    tolerance = max(1, 1e-6 * (sum(weights) + sum(weights[:20])))  # in millionths
    problem = one_row(weights, -INF, math.fsum(weights[:20]) - miss * tolerance)
    assert problem.feasible(["1" * 20 + "0" * 20]).tolist() == [fits]


def test_registers_stay_small():
    def coefficients(*row):
        (constraint,) = one_row(*row).bit_constraints
        return list(constraint.terms.values()), constraint.upper

    assert coefficients([2**0.5, 3**0.5, 5**0.5], -INF, 4) == ([1, 1, 1], 2)
    assert coefficients([0.333333333333, 0.666666666667] * 50, -INF, 9) == ([1, 2] * 50, 27)
    assert coefficients([2**0.5, 8**0.5] * 50, -INF, 9) == ([1, 2] * 50, 6)
    weights = np.random.default_rng(0).uniform(1, 2, 12).tolist()
    assert sum(coefficients(weights, -INF, 9)[0]) < 2**14


def test_rounded_bounds_and_substitutions_follow_the_rule():
    model = Model()
    model.add_variable("n", 0, 2.99999999999)
    model.add_variable("t", 0, INF, kind="continuous")
    model.add_constraint({"t": 1, "n": -0.666666666667}, lower=0, upper=0)
    model.add_constraint({"t": 1}, upper=2, name="hours")
    problem = model.to_problem()
    assert set(answers_of(problem, "n")) == {(0,), (1,), (2,), (3,)}
    assert problem.description.endswith("bounds of n, hours.")


def test_an_equality_in_thirds_can_define_an_integer():
    model = Model()
    for name in "nm":
        model.add_variable(name, 0, INF)
    model.add_constraint({"n": 0.333333333333, "m": 0.666666666667}, lower=2, upper=2)
    problem = model.to_problem()
    assert (problem.qubits, set(answers_of(problem, "nm"))) == (2, {(6, 0), (4, 1), (2, 2), (0, 3)})


def test_a_constraint_on_bits_is_exact_as_records_store_it():
    thirds = Constraint({(i,): 0.666666666667 for i in range(3)}, upper=2)
    assert not Problem("stored", Oracle(3), bit_constraints=[thirds]).feasible(["111"])[0]


def test_an_equality_that_no_string_nears_is_infeasible():
    with pytest.raises(InfeasibleError, match="'row'"):
        one_row([2**0.5, 3**0.5, 5**0.5, 7**0.5], 4, 4, presolve=False)
