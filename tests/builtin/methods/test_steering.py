"""The method ``ramp`` steers its penalty weight by the share of feasible shots."""

from dataclasses import replace

import pytest

import qaa_framework as qaa
from qaa_builtin.backends.ideal import Ideal
from qaa_builtin.strategies.ramp import Ramp, steered_weight
from tests.benchmarks.penalty_steering import gain, instance, rounds_of

TIGHT = instance("weighted equality", 6, 2001)


def test_the_weight_follows_the_share_and_stays_within_bounds():
    assert steered_weight(2, 0.05) > steered_weight(2, 0.5) == 2 > steered_weight(2, 0.95)
    heavy = light = 2
    for _ in range(50):
        heavy = steered_weight(heavy, 0)
        light = steered_weight(light, 1)
    assert (light, heavy) == (1, 8)


def test_steering_mends_a_ramp_that_was_worse_than_guessing():
    assert gain(TIGHT, 0, {"penalty_weight": 2}) < 1 < gain(TIGHT, 0, {})


def test_a_steered_plan_says_what_it_had_to_know():
    rounds, solution = rounds_of(TIGHT, seed=0)
    assert [rounds[end][0].knowledge for end in (0, -1)] == ["coefficients", "measurements"]
    assert "steered the penalty weight" in solution.rule


def test_a_weight_that_the_user_gives_is_kept():
    rounds, _ = rounds_of(TIGHT, seed=0, options={"penalty_weight": 1.5})
    assert len(rounds) > 3
    assert {plan.penalty for plan, _ in rounds} == {Ramp(penalty_weight=1.5).plan(TIGHT, 1).penalty}


def test_an_emulator_divides_the_same_shots_among_rounds():
    rounds, _ = rounds_of(TIGHT, seed=0, backend="aer")
    assert [shots for _, shots in rounds] == [16] * 4
    assert rounds[-1][0].penalty != rounds[0][0].penalty
    easy, _ = rounds_of(instance("independent set", 7, 2000), seed=0, backend="aer")
    assert sum(shots for _, shots in easy) == 128  # though the best comes up often


@pytest.fixture
def paid(monkeypatch, tmp_path):
    """Makes the default backend one that needs consent."""
    monkeypatch.chdir(tmp_path)
    opens = Ideal.__init__

    def opens_as_hardware(backend, *arguments, **options):
        opens(backend, *arguments, **options)
        backend.device = replace(backend.device, kind="hardware")

    monkeypatch.setattr(Ideal, "__init__", opens_as_hardware)


def test_a_paid_device_gets_no_more_jobs_and_is_told_a_weight_to_try(paid):
    rounds, solution = rounds_of(TIGHT, seed=0, device="ideal", yes=True)
    assert [shots for _, shots in rounds] == [64]
    assert "-o penalty_weight=3." in solution.rule
    rounds, solution = rounds_of(TIGHT, seed=0, device="ideal", yes=True, shots=16)
    assert len(rounds) == 4
    assert "steered the penalty weight" in solution.rule


def test_a_spectrum_out_of_reach_is_an_obstacle_to_confirming():
    problem = qaa.make_problem("qubo", qubits=12)
    with qaa.limits(enumerated_variables=4, frontier_seconds=0):
        solution = qaa.solve(problem, method="ramp", options={"confirm": True}, check=False)
    assert solution.stopped == "unconfirmed"
    assert any("could not count" in text for text in solution.warnings)
