import json
import math
from dataclasses import replace

import numpy as np
import pytest

from qaa_builtin.strategies.qaoa import Qaoa
from qaa_builtin.strategies.qaoa._simulated import Objective
from qaa_framework import (
    InputError,
    LimitError,
    Oracle,
    Plan,
    Problem,
    make_plan,
    make_problem,
    run,
)
from qaa_framework.plugin import Budget, PlanRequest
from qaa_framework.simulation import predict
from tests.reference import all_costs, all_strings, assert_sampled_from, final_state, probabilities

QUBO = make_problem("qubo", qubits=6)


def chances(problem, plan):
    return abs(final_state(problem, plan)) ** 2


def best_chance(problem, plan):
    costs = all_costs(problem)
    best = costs.min() if problem.sense == "min" else costs.max()
    return chances(problem, plan)[costs == best].sum()


class Device:
    """Counts from the plain state vector, with a log of what was asked."""

    def __init__(self, problem):
        self.problem, self.rng, self.batches = problem, np.random.default_rng(0), []

    def __call__(self, plans, shots):
        self.batches.append((list(plans), shots))
        strings = all_strings(self.problem.qubits)
        draws = (self.rng.multinomial(shots, chances(self.problem, plan)) for plan in plans)
        return [{s: int(n) for s, n in zip(strings, row, strict=True) if n} for row in draws]


def test_the_value_and_gradient_match_a_state_vector_and_its_finite_differences():
    rng, spectrum = np.random.default_rng(0), QUBO.spectrum()
    landscape = Objective(spectrum.costs, spectrum.weights, np.cos(spectrum.costs))
    angles = rng.normal(size=(2, 4)) * [[0.01], [2]]

    def plain(angles):
        return chances(QUBO, Plan(*angles, 4)) @ np.cos(all_costs(QUBO))

    value, gradient = landscape.value_and_gradient(angles)
    nudges = 1e-7 * np.eye(8).reshape(8, 2, 4)
    slopes = [(plain(angles + nudge) - plain(angles - nudge)) / 2e-7 for nudge in nudges]
    assert value == pytest.approx(plain(angles), abs=1e-13)
    assert gradient.ravel() == pytest.approx(slopes, rel=1e-5, abs=1e-8)


def test_joining_close_levels_keeps_the_value():
    problem = make_problem("linear", weights=np.random.default_rng(0).normal(size=14))
    spectrum = problem.spectrum()
    exact = Objective(spectrum.costs, spectrum.weights, np.eye(1, len(spectrum))[0])
    coarse, angles = exact.coarsened(1024, 0), np.repeat([[0.5], [4.2]], 8, axis=1)
    assert len(coarse.costs) <= 1025
    value = exact.value_and_gradient(angles)[0]
    assert coarse.value_and_gradient(angles)[0] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("problem", [QUBO, replace(QUBO, sense="max"), make_problem("linear")])
def test_tuned_layers_beat_constant_angles_within_the_quadratic_bound(problem):
    plan = make_plan(problem, strategy="qaoa", iterations=3)
    constant = make_plan(problem, strategy="matched", iterations=3)
    assert len(set(plan.ps)) > 1
    assert len(plan.theta) == 3
    assert best_chance(problem, constant) < best_chance(problem, plan) <= 49 / 2**problem.qubits
    assert plan.knowledge == "spectrum"


def test_on_a_marked_string_it_finds_grover():
    problem = make_problem("marked", marked="1101000")
    plan = make_plan(problem, strategy="qaoa", options={"layers": 4})
    assert best_chance(problem, plan) == pytest.approx(math.sin(9 * math.asin(2**-3.5)) ** 2, 1e-5)


def test_evaluations_on_the_spectrum_are_capped_and_counted(monkeypatch):
    calls, original = [], Objective.value_and_gradient
    monkeypatch.setattr(Objective, "value_and_gradient", lambda *a: calls.append(1) or original(*a))
    plan = make_plan(QUBO, strategy="qaoa", options={"layers": 5, "circuits": 25})
    assert (len(calls), plan.tuning_calls) == (25, 125)


def test_each_objective_is_best_at_its_own_measure():
    by_mean, by_chance = (
        make_plan(QUBO, strategy="qaoa", iterations=3, options={"objective": objective})
        for objective in ("mean", "probability")
    )
    assert (chances(QUBO, by_mean) - chances(QUBO, by_chance)) @ all_costs(QUBO) < 0
    assert best_chance(QUBO, by_chance) > best_chance(QUBO, by_mean)


@pytest.mark.parametrize("circuits", [1, 4, 7, 30, 60])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_device_is_used_within_the_budget_and_without_the_spectrum(circuits, sense, monkeypatch):
    for name in ("spectrum", "level", "optimum"):
        monkeypatch.delattr(Problem, name)
    problem, strategy = replace(QUBO, sense=sense), Qaoa(3, circuits, 200)
    device = Device(problem)
    request = PlanRequest(problem, measure=device)
    assert strategy.budget(request) == Budget(circuits, 200, 3)
    assert not device.batches
    plan = strategy.plan(request)
    trials = [trial for plans, _ in device.batches for trial in plans]
    assert len(trials) <= circuits
    assert len(device.batches) <= strategy.budget(request).rounds <= 5
    assert {(trial.iterations, shots) for p, shots in device.batches for trial in p} == {(3, 200)}
    assert (plan.knowledge, plan.target) == ("measurements", None)
    assert plan.tuning_calls == len(trials) * 200 * 3
    assert best_chance(problem, plan) > (2 if circuits < 30 else 5) / 64


def test_the_counts_decide_the_plan():
    def plan(seen, seed=0):
        return Qaoa().plan(PlanRequest(QUBO, seed=seed, measure=Device(seen)))

    assert plan(QUBO) == plan(QUBO)
    assert plan(QUBO) != plan(QUBO, seed=1)
    # A device whose oracle is twice as strong as asked needs a smaller ps.
    strong = Problem("p", Oracle(6, {key: 2 * value for key, value in QUBO.oracle.terms.items()}))
    assert best_chance(strong, plan(strong)) > 1.5 * best_chance(strong, plan(QUBO))


def test_an_error_of_the_device_passes_unchanged():
    def refuse(plans, shots):
        raise InputError("No consent.")

    with pytest.raises(InputError, match="No consent"):
        Qaoa().plan(PlanRequest(QUBO, measure=refuse))


def test_counts_with_no_signal_are_warned_of():
    request = PlanRequest(QUBO, measure=lambda plans, shots: [{"000000": shots}] * len(plans))
    assert "guess" in Qaoa().plan(request).warnings[0]


@pytest.mark.parametrize("on_device", [False, True])
@pytest.mark.parametrize("fixed", [{"ps": -0.007}, {"theta": 2.0}, {"theta": -2.0}], ids=str)
def test_a_fixed_angle_is_kept_and_the_other_tuned(fixed, on_device):
    measure = Device(QUBO) if on_device else None
    plan = Qaoa(2).plan(PlanRequest(QUBO, measure=measure, **fixed))
    assert all(getattr(plan, key) == value for key, value in fixed.items())
    assert best_chance(QUBO, plan) > 3 / 64


@pytest.mark.parametrize("fixed", [{"iterations": 0}, {"ps": 0.1, "theta": 2.0}], ids=str)
def test_nothing_is_spent_when_nothing_is_open(fixed):
    request = PlanRequest(QUBO, measure=Device(QUBO), **fixed)
    assert Qaoa().budget(request) is None
    assert Qaoa().plan(request).tuning_calls == len(request.measure.batches) == 0


def test_refusals_come_before_any_spending():
    request = PlanRequest(QUBO, measure=Device(QUBO))
    with pytest.raises(InputError, match="block diffusion"):
        Qaoa().budget(replace(request, diffusion_block=2))
    with pytest.raises(InputError, match="same thing"):
        Qaoa(layers=2).budget(replace(request, iterations=3))
    with pytest.raises(InputError, match="--target"):
        Qaoa(objective="probability").budget(request)
    with pytest.raises(InputError, match="at least 1"):
        Qaoa(shots=0)
    with pytest.raises(LimitError, match="qaoa_updates"):
        make_plan(QUBO, strategy="qaoa", iterations=50_000)


def test_forty_qubits_stay_cheap_on_levels():
    problem = make_problem("linear", qubits=40)
    plan = make_plan(problem, strategy="qaoa", iterations=8)
    assert 0.5 < predict(problem, plan).p_target * 2**40 / 17**2 <= 1


def test_a_run_on_aer_is_tuned_from_its_counts():
    problem = make_problem("qubo", qubits=4)
    result = run(problem, strategy="qaoa", backend="aer", seed=1, options={"circuits": 24})
    assert (result.plan.knowledge, result.plan.tuning_calls) == ("measurements", 24 * 500 * 2)
    assert_sampled_from(result.execution.counts, probabilities(problem, result.plan))
    assert best_chance(problem, result.plan) > 3 / 16


def test_the_json_lists_an_angle_for_each_layer(qaa_cli):
    outcome = qaa_cli("run", "--strategy", "qaoa", "-o", "layers=3", "--json")
    plan = json.loads(outcome.stdout)["plan"]
    assert (len(plan["ps"]), len(plan["theta"]), plan["knowledge"]) == (3, 3, "spectrum")
