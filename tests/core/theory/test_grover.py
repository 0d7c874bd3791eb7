import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import InputError, Plan, make_problem, theory
from tests import reference

angles = st.floats(-7, 7)


def one_iteration(qubits, phi, theta, marked=1):
    """G and |s> on (|m>, |n>), straight from the definitions."""
    start = np.sqrt([marked / 2**qubits, 1 - marked / 2**qubits])
    diffusion = np.eye(2) - (1 - np.exp(1j * theta)) * np.outer(start, start)
    return diffusion @ np.diag([np.exp(1j * phi), 1]), start


@given(st.integers(3, 12), st.integers(1, 8), angles, angles, st.integers(0, 60))
def test_power_and_amplitude_match_repeated_multiplication(qubits, marked, phi, theta, t):
    step, start = one_iteration(qubits, phi, theta, marked)
    power = np.linalg.matrix_power(step, t)
    assert theory.grover_power(qubits, t, phi, theta, marked=marked) == pytest.approx(
        power, abs=1e-11
    )
    assert theory.grover_amplitude(qubits, t, phi, theta, marked=marked) == pytest.approx(
        (power @ start)[0], abs=1e-11
    )


@given(st.integers(1, 12), angles, angles)
def test_eigenvalues_have_the_trace_and_determinant_of_g(qubits, phi, theta):
    step, _ = one_iteration(qubits, phi, theta)
    values = theory.grover_eigenvalues(qubits, phi, theta)
    assert (values.sum(), values.prod()) == pytest.approx(
        (np.trace(step), np.linalg.det(step)), abs=1e-12
    )


def test_first_iteration_matches_a_state_vector():
    problem = make_problem("marked", marked="0010,0111,1100")
    state = reference.final_state(problem, Plan(2.1, 0.8, 1))
    expected = math.sqrt(3) * state[0b0010], math.sqrt(13) * state[0]
    assert theory.grover_first_iteration(4, 2.1, 0.8, marked=3) == pytest.approx(expected)


def test_arguments_broadcast():
    steps, phis = np.arange(4)[:, None], np.array([1.0, 2.0, 3.0])
    amplitudes = theory.grover_amplitude(6, steps, phis)
    assert amplitudes.shape == (4, 3)
    assert amplitudes[2, 1] == pytest.approx(theory.grover_amplitude(6, 2, 2.0))
    assert theory.grover_first_iteration(3, theta=phis).shape == (3, 2)
    assert theory.grover_eigenvalues(3, phis).shape == (3, 2)


@pytest.mark.parametrize("qubits", [20, 60, 200])
def test_grovers_k_finds_the_marked_strings_at_any_size(qubits):
    steps = round(theory.grover_iterations(qubits, marked=2))
    assert abs(theory.grover_amplitude(qubits, steps, marked=2)) == pytest.approx(1, abs=1e-5)
    assert abs(theory.grover_amplitude(qubits, steps // 2, marked=2)) ** 2 == pytest.approx(
        0.5, abs=2e-3
    )


@pytest.mark.parametrize(("phi", "theta"), [(3.13, math.pi), (3.1, math.pi), (2.01, 2), (2, 2)])
def test_peak_probability_is_the_highest_that_stepping_reaches(phi, theta):
    step, state = one_iteration(16, phi, theta)
    highest = 0
    for _ in range(400):
        state = step @ state
        highest = max(highest, abs(state[0]) ** 2)
    assert theory.grover_peak_probability(16, phi, theta) == pytest.approx(highest, abs=5e-3)


def test_no_diffusion_has_no_peak():
    assert theory.grover_peak_probability(8, 0, 0) == 0


@pytest.mark.parametrize(("qubits", "marked"), [(3, 1), (10, 1), (10, 5), (30, 1)])
def test_width_spans_the_points_at_half_height(qubits, marked):
    edge = math.pi + theory.grover_resonance_width(qubits, marked=marked) / 2
    assert theory.grover_peak_probability(qubits, edge, marked=marked) == pytest.approx(0.5)


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="never falls to half"):
        theory.grover_resonance_width(2)
    with pytest.raises(InputError, match="Cannot mark 5"):
        theory.grover_iterations(2, marked=5)


class TestMisprints:
    """The printed forms, at N = 10, theta = 2.9 and phi = 3."""

    theta, phi, beta = 2.9, 3.0, math.asin(2**-5)
    pull = 2 * math.sin(theta / 2) * math.sin(beta) ** 2
    w = math.acos(math.cos((phi - theta) / 2) - pull * math.sin(phi / 2))
    x = math.atan2(
        math.sin(theta / 2) * math.sin(2 * beta),
        math.sin(w) + math.sin((phi - theta) / 2) + pull * math.cos(phi / 2),
    )

    def test_printed_eigenvalues_are_not_those_of_g(self):
        true = np.linalg.eigvals(one_iteration(10, self.phi, self.theta)[0])
        for w in (self.w, -self.w):
            printed = -np.exp(0.5j * (self.theta + self.phi) + w)
            assert abs(true - printed).min() > 1
            assert abs(true - np.exp(1j * ((self.theta + self.phi) / 2 + w))).min() < 1e-12

    def test_printed_amplitude_has_the_wrong_sign_of_phi(self):
        def probability(sign, t=5):
            across = np.exp(sign * 0.5j * self.phi) * math.cos(self.beta) * math.sin(2 * self.x)
            along = math.sin(self.beta) * math.cos(2 * self.x)
            start = math.sin(self.beta) * math.cos(self.w * t)
            return abs(start + 1j * (across + along) * math.sin(self.w * t)) ** 2

        ours = abs(theory.grover_amplitude(10, 5, self.phi, self.theta)) ** 2
        assert (ours, probability(-1)) == pytest.approx((0.109818, 0.109818), abs=1e-6)
        assert probability(+1) == pytest.approx(0.075112, abs=1e-6)

    def test_printed_width_is_the_angle_at_half_height(self):
        printed = 2 * math.acos(2 / math.sqrt(2**10 - 4))
        assert theory.grover_peak_probability(10, printed) == pytest.approx(0.5)
        assert theory.grover_resonance_width(10) == pytest.approx(2 * (math.pi - printed))
        assert theory.grover_resonance_width(10) == pytest.approx(0.250654, abs=1e-6)
