import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import PI, InputError, Oracle, Plan, Problem, make_problem, theory
from tests import reference

PROBLEMS = [
    make_problem("linear", weights=[3, -1, 4, 1.5, -9]),
    Problem("shifted", Oracle(3, {(): 7, (0,): 1, (1,): 2, (2,): -4})),
    make_problem("qubo", qubits=5),
    make_problem("marked", marked="0010,0111"),
    Problem("cubic", Oracle(4, {(0, 1, 3): 5, (1,): -2, (2, 3): 1})),
]
angles = st.floats(-7, 7)


@given(st.sampled_from(PROBLEMS), angles, angles)
def test_first_iteration_matches_a_state_vector(problem, ps, theta):
    state, costs = reference.final_state(problem, Plan(ps, theta, 1)), reference.all_costs(problem)
    levels = [state[costs == cost] for cost in np.unique(costs)]
    expected = [level.sum() / math.sqrt(len(level)) for level in levels]
    assert theory.first_iteration(problem, ps, theta) == pytest.approx(expected, abs=1e-11)


@given(st.sampled_from(PROBLEMS), angles)
def test_mean_amplitude_and_sigma_match_their_definitions(problem, ps):
    phases = ps * reference.all_costs(problem)
    mean = np.exp(1j * phases).mean() / math.sqrt(len(phases))
    assert theory.mean_amplitude(problem, ps) == pytest.approx(mean, abs=1e-12)
    assert theory.sigma(problem, ps) == pytest.approx(phases.std(), abs=1e-12)


def test_angles_broadcast():
    problem, grid = PROBLEMS[2], np.array([0.1, 0.2, 0.3])
    states = theory.first_iteration(problem, grid[:, None], grid[:2])
    assert states.shape == (3, 2, len(problem.spectrum()))
    assert states[2, 1] == pytest.approx(theory.first_iteration(problem, 0.3, 0.2))
    assert theory.mean_amplitude(PROBLEMS[0], grid).shape == (3,)


@pytest.mark.parametrize(
    ("weights", "target", "ratio"),
    [
        ([1, 2, 3, 4, 5], 0, Fraction(2, 15)),
        ([1, 2, 3, 4, 5], 15, Fraction(-2, 15)),
        (range(1, 201), 2, Fraction(1, 10048)),
        ([0.1, 0.2, 0.4], 0.1 + 0.2, Fraction(20)),
        ([10**15 + 1, 2], 0, Fraction(2, 10**15 + 3)),
    ],
)
def test_exact_ps_is_an_exact_multiple_of_pi(weights, target, ratio):
    assert theory.exact_ps(make_problem("linear", weights=weights), target).ratio == ratio


def test_exact_ps_puts_the_mean_opposite_the_target():
    problem = make_problem("linear", weights=[math.e, -math.sqrt(2), 1.7, 1 / 3])
    ps = theory.exact_ps(problem, problem.optimum())
    turn = theory.mean_amplitude(problem, ps) / np.exp(1j * ps * problem.optimum())
    assert turn / abs(turn) == pytest.approx(-1)


def test_exact_ps_refuses_the_mean():
    with pytest.raises(InputError, match=r"mean cost.*--strategy matched"):
        theory.exact_ps(make_problem("linear", weights=[0.1, 0.2, 0.3]), 0.3)


def test_matched_phase_resonates_in_a_state_vector():
    problem = make_problem("qubo", qubits=14, instance_seed=0)
    target = problem.optimum()
    ps = 0.7 * theory.exact_ps(problem, target)
    match = theory.match_phase(problem, target, ps)

    def probability(theta):
        state = reference.final_state(problem, Plan(ps, theta, round(match.iterations)))
        return (abs(state[reference.all_costs(problem) == target]) ** 2).sum()

    assert probability(match.theta) == pytest.approx(match.probability, abs=0.05)
    assert probability(match.theta) > 0.5 > 5 * probability(math.pi)


def test_matched_phase_of_thirty_weights():
    match = theory.match_phase(make_problem("linear", qubits=30), 0, 0.75 * math.pi / 232.5)
    assert match.theta == pytest.approx(3.986148, abs=1e-6)
    assert (match.probability, match.iterations) == pytest.approx((0.917813, 29450), rel=1e-3)


@pytest.mark.parametrize(
    ("qubits", "joint", "ratio"), [(40, 0.909776, 1.048414), (100, 0.966062, 1.017414)]
)
def test_the_papers_rule_is_matched_at_pi_and_shared_with_the_inverse(qubits, joint, ratio):
    problem = make_problem("linear", qubits=qubits)
    match = theory.match_phase(problem, 2, theory.exact_ps(problem, 2))
    assert match.theta is PI
    assert 2 * match.probability == pytest.approx(joint, abs=1e-5)
    assert match.iterations / theory.grover_iterations(qubits, marked=2) == pytest.approx(
        ratio, abs=1e-5
    )


def test_extreme_scales_do_not_overflow():
    assert theory.match_phase(PROBLEMS[3], 1, 1e-300).iterations == 0
    with pytest.raises(InputError, match="lost in rounding"):
        theory.match_phase(PROBLEMS[3], 1, 1e308)


def test_nothing_resonates_when_every_phase_is_the_same():
    assert theory.match_phase(PROBLEMS[3], 1, "2pi") == theory.PhaseMatch(PI, 1 / 8, 0)
