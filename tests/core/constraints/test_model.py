"""Encoding a model in bits, and decoding it: presolve, integers, refusals and penalties."""

import math
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings

from qaa_framework import Constraint, InfeasibleError, InputError, Model, Oracle, Problem
from tests.core.constraints.models import answers_of, models
from tests.reference import all_strings

INF = math.inf


def build(variables, objective, *rows):
    model = Model()
    for name in "xy":
        model.add_variable(name)
    for name, (lower, upper, *kind) in variables.items():
        model.add_variable(name, lower, upper, kind=kind[0] if kind else "integer")
    model.set_objective(objective)
    for terms, lower, upper in rows:
        model.add_constraint(terms, lower=lower, upper=upper)
    return model.to_problem()


@settings(max_examples=80)
@given(models())
def test_feasible_strings_are_the_feasible_assignments(drawn):
    try:
        found = answers_of(drawn.model().to_problem(), drawn.bounds)
    except InfeasibleError:
        found = {}
    assert found == drawn.answers()


@given(models(most_bits=3, most_integers=1))
def test_penalties_rank_every_broken_constraint_last(drawn):
    assume(drawn.answers())
    exact = drawn.model().to_problem()
    problem, sign = exact.with_penalties(), 1 if drawn.sense == "min" else -1
    assume(problem.qubits <= 12)
    strings = list(all_strings(problem.qubits))
    least = {}  # over the slack bits
    for bits, cost in zip(strings, sign * problem.costs(strings), strict=True):
        least[bits[: exact.qubits]] = min(cost, least.get(bits[: exact.qubits], INF))
    worst = max(sign * cost for cost in drawn.answers().values())
    for bits, is_feasible, cost in zip(
        least, exact.feasible(least), exact.costs(least), strict=True
    ):
        assert least[bits] == sign * cost if is_feasible else least[bits] > worst
    assert problem.search_domain.is_unconstrained


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 0, 1)])
def test_of_overlapping_groups_the_one_that_leaves_fewest_strings_is_the_dicke_state(order):
    # All three hold qubit 1. Of the 64 strings they leave 32, 16 and 20, so neither the
    # smallest group nor the largest is the best.
    groups = [((0, 1), 1), ((1, 2, 3, 4), 1), ((0, 1, 2, 3, 4, 5), 3)]
    constraints = [
        Constraint({(qubit,): 1 for qubit in qubits}, ones, ones, f"{ones} of {len(qubits)}")
        for qubits, ones in (groups[index] for index in order)
    ]
    domain = Problem("overlap", Oracle(6), bit_constraints=constraints).search_domain
    assert (domain.groups, domain.size) == ((((1, 2, 3, 4), 1),), 16)
    assert {condition.name for condition in domain.conditions} == {"1 of 2", "3 of 6"}


def test_a_fixed_variable_is_substituted_and_still_reported():
    problem = build({"k": (1, 1, "continuous")}, {"k": 7, "x": -2, ("k", "y"): 3})
    assert (problem.qubits, problem.optimum(), problem.presolve) == (2, 5, ("Fixed: k = 1.",))
    assert problem.assignment("10") == {"x": 1, "y": 0, "k": 1}


@pytest.mark.parametrize(
    ("variables", "rows", "qubits", "expected"),
    [
        ({"s": (0, INF)}, [({"s": 1, "x": 2, "y": 3}, 4, 4)], 2, {"00": 4, "01": 1, "10": 2}),
        ({"s": (0, INF)}, [({"s": 2, "x": 1, "y": 1}, 2, 2)], 3, {"00": 1, "11": 0}),
        (
            {"s": (0, 0.3, "continuous")},
            [({"s": -1, "x": 0.1, "y": 0.2}, 0, 0)],
            2,
            {"00": 0, "01": 0.2, "10": 0.1, "11": 0.3},
        ),
        (
            {"s": (0, INF), "t": (-INF, INF, "continuous")},
            [({"s": 1, "t": -1, "y": 1}, 0, 0), ({"t": 1, "x": -2, ("x", "y"): 1}, 0, 0)],
            2,
            {"00": 0, "10": 2, "11": 0},
        ),
        (  # s must be whole, though t need not be
            {"s": (0, 1e20), "t": (0, 1, "continuous")},
            [({"s": 1, "t": -1}, 0, 0), ({"t": 2, "x": -1, "y": -1}, 0, 0)],
            3,
            {"00": 0, "11": 1},
        ),
    ],
)
def test_slacks(variables, rows, qubits, expected):
    problem = build(variables, {"s": 1}, *rows)
    found = answers_of(problem, "xys")
    assert {f"{x}{y}": s for x, y, s in found} == expected
    assert list(found.values()) == pytest.approx([s for *_, s in found])
    assert problem.qubits == qubits


def test_a_constraint_on_one_variable_bounds_it():
    problem = build({"n": (-INF, INF)}, {"n": 1}, ({"n": -2}, -5, INF), ({"n": 1}, -1, INF))
    assert set(answers_of(problem, "nxy").values()) == {-1, 0, 1, 2}


def test_bits_of_an_integer_never_take_a_users_label():
    problem = build({"n": (-1, 1), "n.bit0": (0, 1)}, {})
    assert problem.variables == ("x", "y", "n.bit1", "n.bit0'", "n.bit0")
    assert problem.feasible(["00100", "00110"]).tolist() == [True, False]


def test_thirds_and_long_decimals_are_exact():
    thirds = build({}, {}, ({"x": 1 / 3, "y": 2 / 3}, 1, 1))
    cents = build({}, {}, ({"x": 1234567890.12, "y": 0.01}, 1234567890.13, 1234567890.13))
    assert list(answers_of(thirds, "xy")) == list(answers_of(cents, "xy")) == [(1, 1)]


@pytest.mark.parametrize(
    ("variables", "rows", "message"),
    [
        ({"t": (0, 1, "continuous")}, [], r"t \(continuous, 0 to 1\)"),
        ({"n": (0, INF)}, [({"n": 1, "x": 1}, 1, INF)], r"n \(integer, 0 to inf\)"),
        ({"s": (0, INF), "t": (0, INF)}, [({"s": 1, "t": -1, "x": 1}, 1, 1)], "unbounded: t"),
        ({"n": (0.2, 0.8)}, [], "infeasible: n .* no value"),
        ({}, [({"x": 1, "y": 1}, 3, INF)], "infeasible: .* constraint '#1'"),
        ({}, [({"x": 2, "y": 2}, 1, 1)], "infeasible"),
        ({"k": (2, 2)}, [({"k": 1}, 0, 1)], "infeasible"),
        ({}, [({"x": 2**53, "y": -1, ("x", "y"): 1 - 2**53}, 0, 1)], "too many digits"),
        ({}, [({"z": 1}, 0, 1)], "'z', in the constraint '#1', is not declared"),
        ({}, [({"x": math.nan}, 0, 1)], "In the constraint '#1'"),
        ({"x": (0, 1)}, [], "Two variables"),
        ({"n": (0, 1, "real")}, [], "Unknown kind"),
    ],
)
def test_refusals(variables, rows, message):
    with pytest.raises(InputError, match=message):
        build(variables, {}, *rows)


def test_penalties_refuse_what_would_make_them_wrong():
    problem = build({}, {"x": 1}, ({"x": 1, "y": 1}, 1, 1))
    with pytest.raises(InputError, match="other sense"):
        replace(problem.with_penalties(), sense="max")
    with pytest.raises(InputError, match="rounding would hide"):
        build({}, {"x": 1}, ({"x": 10**9, "y": 10**9 + 1}, 0, 10**9 + 1)).with_penalties()
