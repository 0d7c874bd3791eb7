import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qaa_framework as qaa
from qaa_framework.plugin import Limit, parse_angle, parse_number
from tests import reference

coefficients = st.one_of(st.integers(-50, 50), st.floats(-50, 50).map(lambda x: round(x, 6)))
oracles = st.builds(
    qaa.Oracle,
    st.just(5),
    st.dictionaries(st.lists(st.integers(0, 4), max_size=4).map(tuple), coefficients, max_size=12),
    st.dictionaries(st.sampled_from(reference.all_strings(5)), coefficients, max_size=3),
)


@given(oracles)
def test_an_oracle_agrees_with_brute_force(oracle):
    problem = qaa.Problem("any", oracle)
    costs = reference.all_costs(problem)
    assert problem.costs(reference.all_strings(5)) == pytest.approx(costs, abs=1e-11)
    assert oracle.mean == pytest.approx(costs.mean(), abs=1e-11)
    assert oracle.std**2 == pytest.approx(costs.var(), abs=1e-9)
    assert problem.optimum() == pytest.approx(costs.min(), abs=1e-11)


@given(oracles)
def test_the_ising_form_is_the_same_cost(oracle):
    problem = qaa.Problem("any", qaa.Oracle(5, oracle.terms))
    for bits, cost in zip(reference.all_strings(5), reference.all_costs(problem), strict=True):
        ising = oracle.ising_terms.items()
        total = sum(value * math.prod(1 - 2 * int(bits[i]) for i in key) for key, value in ising)
        assert total == pytest.approx(cost, abs=1e-11)


def test_like_terms_merge_and_zero_terms_go():
    oracle = qaa.Oracle(3, {(0, 1): 2, (1, 0): 3, (2, 2): 4, (2,): -4, (0,): 0})
    assert oracle.terms == {(0, 1): 5}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qaa.Oracle(0), "at least 1"),
        (lambda: qaa.Oracle(2, {(2,): 1}), "does not exist"),
        (lambda: qaa.Oracle(2, {(-1,): 1}), "does not exist"),
        (lambda: qaa.Oracle(2, {(0,): math.nan}), "finite"),
        (lambda: qaa.Oracle(2, {(0,): np.complex128(1j)}), "not a number"),
        (lambda: qaa.Oracle(2, {(0,): 1e308, (1,): 1e308}), "common factor"),
        (lambda: qaa.Oracle(2, patterns={"101": 1}), "2 bits"),
        (lambda: qaa.Problem("p", qaa.Oracle(2), variables="aa"), "label"),
        (lambda: qaa.Problem("p", qaa.Oracle(2), sense="least"), "'min' or 'max'"),
        (lambda: qaa.Problem("p", qaa.Oracle(3)).costs(["1x1"]), "3 bits"),
        (lambda: qaa.Plan(1, 1, -1), "at least 0"),
        (lambda: qaa.Plan(1, 1, 2.5), "whole number"),
        (lambda: qaa.Plan((1, 2), 1, 3), "2 angles for 3"),
        (lambda: qaa.Plan(math.inf, 1, 3), "finite"),
        (lambda: qaa.Plan(1, 1, 1, knowledge="luck"), "spectrum"),
        (lambda: qaa.Plan(1, 1, 1, blocks=(qaa.Block((0, 0), 1),)).groups(2), "share out"),
    ],
)
def test_bad_values_are_refused(build, message):
    with pytest.raises(qaa.InputError, match=message):
        build()


def test_a_constant_plan_of_any_length_takes_no_memory():
    plan = qaa.Plan("pi/7", "pi", 10**15)
    assert next(plan.layers()) == (pytest.approx(math.pi / 7), (math.pi,))
    assert plan.to_dict()["iterations"] == 10**15
    assert len(pickle.dumps(plan)) < 1000


def test_angles_may_vary_by_iteration_and_by_block():
    blocks = (qaa.Block((0,), 1.0), qaa.Block((1, 2), [2.0, 3.0]))
    plan = qaa.Plan(np.array([0.1, 0.2]), 0, 2, blocks=blocks)
    assert list(plan.layers()) == [(0.1, (1.0, 2.0)), (0.2, (1.0, 3.0))]
    assert not plan.is_constant


@pytest.mark.parametrize(
    ("text", "ratio"),
    [("pi", 1), ("3pi/4", "3/4"), ("\u2212\u03c0/2", "-1/2"), ("0.5 * PI", "1/2"), ("0pi", 0)],
)
def test_multiples_of_pi_stay_exact(text, ratio):
    angle = pickle.loads(pickle.dumps(parse_angle(text)))
    assert angle.ratio == Fraction(ratio) == parse_angle(angle.text).ratio
    assert angle == pytest.approx(math.pi * Fraction(ratio))


@pytest.mark.parametrize("text", ["pi/0", "pie", "nan", "", "1e999", "1_0", "9" * 400 + "pi"])
def test_what_is_no_angle_is_refused(text):
    with pytest.raises(qaa.InputError, match="radians"):
        parse_angle(text)


def test_numbers_may_have_a_unicode_minus_or_an_exponent():
    assert parse_number("\u22121e\u22123") == -0.001


def test_a_limit_names_the_option_that_raises_it(monkeypatch):
    monkeypatch.setattr("qaa_framework._support._limits.declared_limits", {})
    limit = Limit("widgets", 10, "")
    with pytest.raises(qaa.LimitError, match=r"Too many\..* is 10\..*--limit widgets=12$"):
        limit.check(11.5, "Too many.")
    with qaa.limits(widgets=12):
        assert limit.value == 12
    assert limit.value == 10
    with pytest.raises(qaa.InputError, match="Did you mean 'widgets'"), qaa.limits(widget=1):
        pass


def test_the_deviation_of_tiny_costs_does_not_underflow():
    assert qaa.Oracle(2, {(0,): 6e-200, (1,): 8e-200}).std == pytest.approx(
        5e-200, rel=1e-12, abs=0
    )
