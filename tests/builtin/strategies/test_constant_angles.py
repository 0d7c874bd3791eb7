"""The strategies exact, matched, grover and scan, judged by a plain state vector."""

import itertools
import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import PI, InputError, Oracle, Problem, make_plan, make_problem, theory
from qaa_framework.simulation import predict
from tests import reference

QUBO = make_problem("qubo", qubits=10)
LINEAR = make_problem("linear", weights=[3, -7, 5, 11, 2, 8, -4, 6, 9, 5])
MARKED = make_problem("marked", marked="00101101,11100010")
HOME = {"exact": LINEAR, "matched": QUBO, "grover": MARKED, "scan": QUBO}


def chance(problem, plan):
    state = reference.final_state(problem, plan)
    return (abs(state[np.isclose(reference.all_costs(problem), plan.target)]) ** 2).sum()


def independent_set(penalty):
    """The largest independent set of a ring of 11 with two chords."""
    edges = [(i, (i + 1) % 11) for i in range(11)] + [(0, 4), (2, 7)]
    return Problem("set", Oracle(11, {(i,): -1 for i in range(11)} | dict.fromkeys(edges, penalty)))


def cubic():
    rng = np.random.default_rng(3)
    keys = [key for size in (1, 2, 3) for key in itertools.combinations(range(10), size)]
    return Problem("cubic", Oracle(10, {key: rng.normal() / len(key) ** 2 for key in keys}))


@pytest.mark.parametrize("strategy", HOME)
@pytest.mark.parametrize(
    "fixed",
    [
        keys
        for size in range(4)
        for keys in itertools.combinations(("ps", "theta", "iterations"), size)
    ],
)
def test_any_values_of_a_good_plan_can_be_fixed_and_the_rest_found(strategy, fixed):
    problem = HOME[strategy]
    free = make_plan(problem, strategy=strategy)
    kept = {key: getattr(free, key) for key in fixed}
    plan = make_plan(problem, strategy=strategy, **kept)
    assert {key: getattr(plan, key) for key in fixed} == kept
    assert chance(problem, plan) > 0.95 * chance(problem, free) > 0.2


@pytest.mark.parametrize("strategy", HOME)
@pytest.mark.parametrize("theta", [1.9, 4.5])
def test_a_fixed_theta_gets_the_ps_that_resonates(strategy, theta):
    problem = HOME[strategy]
    assert chance(problem, make_plan(problem, strategy=strategy, theta=theta)) > 0.6


@pytest.mark.parametrize("strategy", HOME)
@pytest.mark.parametrize(
    ("fixed", "cause"),
    [({"ps": 0}, "same phase"), ({"ps": "2pi"}, "same phase"), ({"theta": 0}, "do nothing")],
)
def test_futile_angles_are_explained(strategy, fixed, cause):
    plan = make_plan(HOME[strategy], strategy=strategy, **fixed)
    assert plan.iterations == 0
    assert cause in plan.warnings[0]


@pytest.mark.parametrize("strategy", ["matched", "grover", "scan"])
@pytest.mark.parametrize(
    "problem",
    [make_problem("linear", weights=[0, 0]), make_problem("marked", marked="00,01,10,11")],
)
def test_a_constant_cost_needs_no_iterations(strategy, problem):
    plan = make_plan(problem, strategy=strategy)
    assert plan.iterations == 0
    assert "same cost" in plan.warnings[0]


@pytest.mark.slow
@given(
    st.sampled_from(list(HOME)),
    st.dictionaries(
        st.lists(st.integers(0, 2), max_size=3).map(tuple),
        st.sampled_from([-3, -1, 0.1, 1, 2, math.e]),
        max_size=4,
    ),
    st.sampled_from(["min", "max"]),
)
def test_tiny_problems_get_a_plan_no_worse_than_guessing_or_a_refusal(strategy, terms, sense):
    problem = Problem("tiny", Oracle(3, terms), sense=sense)
    costs = reference.all_costs(problem)
    levels = len(np.unique(costs.round(9)))
    if (strategy == "exact" and levels == 1) or (strategy == "grover" and levels > 2):
        with pytest.raises(InputError, match="--strategy matched"):
            make_plan(problem, strategy=strategy)
        return
    plan = make_plan(problem, strategy=strategy)
    assert plan.target == pytest.approx(getattr(costs, sense)())
    assert chance(problem, plan) >= np.isclose(costs, plan.target).mean() - 1e-9


@pytest.mark.parametrize("strategy", ["exact", "matched", "grover"])
def test_block_diffusion_is_handed_over(strategy):
    plan = make_plan(make_problem("marked", marked="0111"), strategy=strategy, diffusion_block=2)
    assert [block.qubits for block in plan.blocks] == [(0, 1), (2, 3)]


def test_scan_refuses_block_diffusion():
    with pytest.raises(InputError, match="all the qubits together"):
        make_plan(QUBO, strategy="scan", diffusion_block=2)


class TestExact:
    @pytest.mark.parametrize(
        ("qubits", "target", "iterations", "joint"),
        [(5, 0, 2, 0.180196), (20, 2, 652, 0.764389), (40, 2, 610531, 0.909776)],
    )
    def test_reference_peaks(self, qubits, target, iterations, joint):
        problem = make_problem("linear", qubits=qubits)
        plan = make_plan(problem, target=target)
        assert (plan.strategy, plan.theta, plan.iterations) == ("exact", PI, iterations)
        assert plan.ps.ratio == 1 / (Fraction(qubits * (qubits + 1), 4) - target)
        assert predict(problem, plan).p_with_inverse == pytest.approx(joint, abs=1e-6)
        assert not plan.warnings

    @pytest.mark.parametrize("unit", [1, 0.1])
    def test_two_hundred_qubits(self, unit):
        problem = make_problem("linear", weights=[round(unit * w, 1) for w in range(1, 201)])
        plan = make_plan(problem, target=2 * unit)
        ratio = plan.iterations / theory.grover_iterations(200, marked=2)
        assert ratio == pytest.approx(1.008453, abs=1e-5)
        assert predict(problem, plan).p_with_inverse == pytest.approx(0.983307, abs=1e-5)

    def test_only_a_simulated_k_takes_the_spectrum(self):
        assert make_plan(LINEAR).knowledge == "spectrum"
        assert make_plan(LINEAR, iterations=3).knowledge == "coefficients"
        assert make_plan(LINEAR, iterations=3, theta=4).knowledge == "spectrum"

    def test_a_given_target_and_k_need_no_enumeration(self):
        plan = make_plan(
            make_problem("qubo", qubits=60), strategy="exact", target=-4000, iterations=2
        )
        assert plan.knowledge == "coefficients"
        assert "too large to check" in plan.warnings[0]

    @pytest.mark.parametrize("problem", [QUBO, MARKED, cubic()])
    def test_is_only_a_guess_unless_linear(self, problem):
        assert "only a guess" in make_plan(problem, strategy="exact").warnings[0]

    def test_a_target_at_the_mean_is_refused_with_a_remedy_that_works(self, qaa_cli):
        arguments = "run", "--weights", "1,2,3,4", "--target", 5, "--json"
        refused = qaa_cli(*arguments)
        assert refused.exit_code == 2
        assert "--strategy matched" in refused.stderr
        prediction = json.loads(qaa_cli(*arguments, "--strategy", "matched").stdout)["prediction"]
        assert prediction["p_target"] > 2 * prediction["p_uniform"]


class TestMatched:
    @pytest.mark.parametrize(
        ("problem", "least"),
        [
            (QUBO, 0.7),
            (replace(QUBO, sense="max"), 0.4),
            (LINEAR, 0.6),
            (MARKED, 0.94),
            (cubic(), 0.22),  # two costs lie close to its minimum
        ],
        ids=["min", "max", "linear", "marked", "cubic"],
    )
    def test_theta_obeys_the_closed_form_and_amplifies(self, problem, least):
        plan = make_plan(problem, strategy="matched")
        gaps = plan.target - reference.all_costs(problem)
        terms = 1 / np.tan(gaps[abs(gaps) > 1e-9] * plan.ps / 2)
        assert 1 / math.tan(plan.theta / 2) == pytest.approx(terms.sum() / len(gaps), abs=1e-9)
        assert chance(problem, plan) > least
        assert (plan.knowledge, plan.warnings) == ("spectrum", ())

    def test_is_the_default_for_a_problem_that_names_none(self):
        assert make_plan(Problem("tiny", Oracle(2, {(0, 1): -1}))).strategy == "matched"

    def test_amplifies_a_target_that_is_not_the_optimum(self):
        second = np.unique(reference.all_costs(QUBO))[1]
        plan = make_plan(QUBO, target=second)
        assert plan.target == second
        assert chance(QUBO, plan) > 0.2

    @pytest.mark.parametrize("qubits", range(1, 5))
    def test_small_problems_get_a_high_probability(self, qubits):
        problem = make_problem("qubo", qubits=qubits)
        assert chance(problem, make_plan(problem)) > 0.6

    @pytest.mark.parametrize("penalty", [1000, pytest.param(1000.5, marks=pytest.mark.slow)])
    def test_wrapped_phases_undo_a_heavy_penalty(self, penalty):
        problem = independent_set(penalty)
        plan = make_plan(problem)
        assert plan.ps > 10 * theory.exact_ps(problem, plan.target)
        assert chance(problem, plan) > 0.6

    def test_a_gain_lost_in_rounding_earns_no_iterations(self):
        assert make_plan(QUBO, ps=1e-300).iterations == 0

    def test_slack_trades_probability_for_oracle_calls(self):
        plans = [make_plan(QUBO, options={"slack": slack}) for slack in (0.01, 1)]
        high, cheap = (chance(QUBO, plan) for plan in plans)
        assert high > cheap
        assert plans[0].iterations / high > plans[1].iterations / cheap
        with pytest.raises(InputError, match="from 0 to 1"):
            make_plan(QUBO, options={"slack": 2})

    @pytest.mark.parametrize("iterations", [1, 5])
    def test_a_fixed_k_beats_a_grid_over_both_angles(self, iterations):
        plan = make_plan(QUBO, iterations=iterations)
        grid = itertools.product(np.linspace(5e-4, 8e-3, 16), np.linspace(0.4, 6, 15))
        best = max(chance(QUBO, replace(plan, ps=ps, theta=theta)) for ps, theta in grid)
        assert chance(QUBO, plan) >= best

    def test_says_why_a_crowded_target_amplifies_poorly(self):
        problem = make_problem("linear", weights=[2**i * math.sqrt(2) for i in range(11)])
        assert "crowd the target" in make_plan(problem, strategy="matched").warnings[0]
        assert "common costs" in make_plan(QUBO, target=QUBO.spectrum().costs[280]).warnings[0]

    @pytest.mark.parametrize(
        ("qubits", "least"), [(60, 0.9), pytest.param(200, 0.49, marks=pytest.mark.slow)]
    )
    def test_falls_back_on_exact_angles_where_doubles_are_too_coarse(self, qubits, least):
        problem = make_problem("linear", qubits=qubits)
        prediction = predict(problem, make_plan(problem, strategy="matched"))
        assert prediction.p_target - prediction.error_bound > least


class TestGrover:
    @pytest.mark.parametrize("marked", range(1, 17))
    def test_k_is_the_first_maximum(self, marked):
        problem = make_problem("marked", marked=reference.all_strings(5)[3 : 3 + marked])
        plan = make_plan(problem)
        chances = [chance(problem, replace(plan, iterations=k)) for k in range(6)]
        first = next(k for k in range(5) if chances[k + 1] < chances[k] + 1e-9)
        assert (plan.ps, plan.theta, plan.iterations) == (PI, PI, first)
        assert plan.knowledge == "coefficients"
        assert bool(plan.warnings) == (marked == 16)

    @pytest.mark.parametrize("fixed", [{}, {"ps": 2.0}, {"theta": "pi/3"}])
    def test_two_hundred_qubits(self, fixed):
        problem = make_problem("marked", qubits=200)
        assert predict(problem, make_plan(problem, **fixed)).p_target == pytest.approx(1)

    @pytest.mark.parametrize("fixed", [{}, {"ps": 0.3}, {"theta": 2}])
    def test_any_two_costs_will_do(self, fixed):
        problem = Problem("and", Oracle(8, {(): 2, (0, 1, 3, 4, 6, 7): -5}))
        plan = make_plan(problem, strategy="grover", **fixed)
        assert chance(problem, plan) > 0.98
        assert plan.knowledge == "spectrum"

    def test_more_costs_are_refused_without_enumeration(self):
        with pytest.raises(InputError, match="two costs"):
            make_plan(make_problem("qubo", qubits=60), strategy="grover")


def test_scan_keeps_the_usual_diffusion_and_beats_the_guess():
    plan = make_plan(QUBO, strategy="scan")
    assert (plan.theta, plan.knowledge) == (PI, "spectrum")
    assert chance(QUBO, plan) > chance(QUBO, make_plan(QUBO, strategy="exact")) + 0.03
