"""Every kind of start state, in the simulator and in circuits, against a plain state vector."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qaa_framework as qaa
from qaa_framework import InputError, LimitError, Oracle, Plan, Problem
from qaa_framework._jobs._circuit_check import planned_probabilities
from qaa_framework.backends import Device, PlanBackend
from qaa_framework.circuits import compile_plans, gate_count, to_qiskit
from qaa_framework.plugin import Component, hookimpl, start_state
from qaa_framework.simulation import (
    block_history,
    level_amplitudes,
    plan_curve,
    predict,
    sample,
    string_probabilities,
)
from tests import reference
from tests.core.start_states.cases import PROBLEMS, STARTS, amplified, by_string, start_vector

FREE = PROBLEMS["free"]
every_start = pytest.mark.parametrize("kind", STARTS)
every_problem = pytest.mark.parametrize("name", PROBLEMS)


def case(name, kind, oracle="threshold", iterations=2):
    problem = PROBLEMS[name]
    start, target = start_state(problem, STARTS[kind]), problem.optimum()
    plan = Plan(2.1, 2.6, iterations, target=target, oracle=oracle, start=start)
    return problem, plan, start_vector(problem, kind, plan)


@every_problem
@every_start
@pytest.mark.parametrize("oracle", ["threshold", "cost"])
def test_the_simulator_and_the_circuit_check_agree_with_a_state_vector(name, kind, oracle):
    problem, plan, start = case(name, kind, oracle)
    expected = amplified(problem, plan, start)
    hits = reference.feasible(problem) & (reference.all_costs(problem) == plan.target)
    found = predict(problem, plan)
    assert found.p_target == pytest.approx(expected[hits].sum(), abs=1e-12)
    assert found.p_start == pytest.approx((abs(start[hits]) ** 2).sum(), abs=1e-12)
    assert found.p_uniform == hits.sum() / problem.search_domain.size
    reference.assert_sampled_from(sample(problem, plan, 5000, 1), by_string(problem, expected))
    assert planned_probabilities(problem, plan) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
@every_problem
@every_start
@pytest.mark.parametrize("oracle", ["threshold", "cost"])
def test_circuits_agree_with_a_state_vector(name, kind, oracle):
    problem, plan, start = case(name, kind, oracle, iterations=1)
    expected = amplified(problem, plan, start)
    exported = Statevector(to_qiskit(problem, plan, measure=False))
    assert exported.probabilities([3, 2, 1, 0]) == pytest.approx(expected, abs=1e-10)
    counts = qaa.run(problem, plan=plan, backend="aer", shots=20_000, seed=1).counts
    reference.assert_sampled_from(counts, by_string(problem, expected))


def test_an_exported_circuit_tests_a_group_that_the_start_breaks():
    problem, plan, start = case("group", "near", iterations=1)
    exported = Statevector(to_qiskit(problem, plan, measure=False))
    assert exported.probabilities([3, 2, 1, 0]) == pytest.approx(amplified(problem, plan, start))


@pytest.mark.parametrize("sense", ["min", "max"])
def test_rounded_costs_are_marked_as_the_circuit_does_and_judged_by_the_true_cost(sense):
    terms = {(): 0.3, (0,): 1.2, (1,): -0.7, (0, 2): 0.45, (2, 3): -1.1, (3,): 0.6}
    problem = Problem("real", Oracle(4, terms), sense=sense)
    costs = reference.all_costs(problem)
    target = np.sort(costs)[2 if sense == "min" else -3]
    start = start_state(problem, STARTS["circuit"])
    plan = Plan("pi", "pi", 3, target=target, oracle="threshold", unit=0.5, start=start)
    expected = amplified(problem, plan, start_vector(problem, "circuit", plan))
    hits = problem.sense_sign * (costs - target) <= 1e-9
    assert predict(problem, plan).p_target == pytest.approx(expected[hits].sum())
    reference.assert_sampled_from(sample(problem, plan, 5000, 1), by_string(problem, expected))


def test_angles_may_vary_and_a_linear_cost_counts_its_inverse():
    problem = qaa.make_problem("linear", weights=[3, -2, 5.5, -1])
    start = start_state(problem, STARTS["probabilities"])
    plan = Plan((0.3, 0.5, 0.2), (1.0, 2.0, 3.0), 3, target=-3, start=start)
    expected = amplified(problem, plan, start_vector(problem, "probabilities", plan))
    found = predict(problem, plan)
    assert found.p_target == pytest.approx(expected[0b0101])
    assert found.p_with_inverse == pytest.approx(expected[0b0101] + expected[0b1010])


def test_a_very_light_target_is_amplified_to_certainty():
    problem = qaa.make_problem("linear", weights=[-1, -2, -3, -4])
    plan = qaa.make_plan(problem, start=[1e-5] * 4)
    assert plan.iterations == pytest.approx(math.pi / 4 * 1e10, abs=1)
    assert predict(problem, plan).p_target == pytest.approx(1)
    assert sample(problem, plan, 100, 1) == {"1111": 100}


@every_start
def test_the_default_plan_peaks_and_says_what_it_had_to_know(kind):
    result = qaa.run(PROBLEMS["both"], start=STARTS[kind], shots=100, seed=1)
    assert (result.plan.strategy, result.plan.knowledge) == ("threshold", "spectrum")
    assert result.prediction.p_target > 0.99
    assert result.to_dict()["plan"]["start"]["kind"] == kind


def test_a_given_weight_or_length_plans_blind_at_any_width():
    wide = qaa.make_problem("qubo", qubits=40)
    request = {"target": -3000, "start": "near:" + "01" * 20}
    by_weight = qaa.make_plan(wide, **request, options={"start_weight": 1e-4})
    assert (by_weight.iterations, by_weight.knowledge) == (78, "coefficients")
    assert qaa.make_plan(wide, **request, iterations=2).knowledge == "coefficients"
    with pytest.raises(LimitError, match="too wide to simulate"):
        qaa.make_plan(wide, **request)
    with pytest.raises(LimitError, match="too wide to simulate"):
        qaa.run(wide, plan=by_weight)


def test_a_target_with_no_weight_is_reported():
    with pytest.raises(InputError, match="gives no weight"):
        qaa.run(FREE, start=[0, 0, 0, 0])
    result = qaa.run(FREE, start=[0, 0, 0, 0], iterations=2, shots=10)
    assert result.counts == {"0000": 10}
    assert any("no weight" in warning for warning in result.warnings)


def test_every_preparation_is_counted_in_calls_and_gates():
    ramp = start_state(FREE, "ramp:5")
    plan = Plan("pi", "pi", 3, target=1, oracle="threshold", start=ramp)
    assert plan.oracle_calls == 3 + 7 * 5
    # A product state has no two-qubit gate, and a ramp one for each coupling in each layer.
    bare = replace(plan, start=start_state(FREE, [0.5] * 4))
    assert gate_count(FREE, plan)[0] - gate_count(FREE, bare)[0] == 7 * 5 * 3


def test_plans_from_different_starts_share_no_circuit():
    _, plan, _ = case("free", "near")
    with pytest.raises(InputError, match="start state"):
        compile_plans(FREE, [plan, replace(plan, start=None)])


def test_the_curve_begins_at_the_start_state():
    problem, plan, start = case("free", "near")
    hits = reference.all_costs(problem) == plan.target
    expected = [
        amplified(problem, replace(plan, iterations=k), start)[hits].sum() for k in range(5)
    ]
    assert plan_curve(problem, plan).probabilities == pytest.approx(expected)


@pytest.mark.parametrize("strategy", ["matched", "symmetric", "scan", "qaoa", "ramp", "grover"])
def test_other_strategies_refuse_by_name(strategy):
    with pytest.raises(InputError, match=f"'{strategy}' cannot honour a start state"):
        qaa.run(FREE, strategy=strategy, start="near:0111")


@pytest.mark.parametrize("simulate", [level_amplitudes, block_history, string_probabilities])
def test_simulations_that_assume_the_uniform_start_refuse(simulate):
    with pytest.raises(InputError, match="start state"):
        simulate(*case("free", "near", "cost")[:2])


def test_what_cannot_be_combined_with_a_start_is_refused():
    _, plan, _ = case("free", "near")
    with pytest.raises(InputError, match="symmetric oracle takes no start"):
        replace(plan, oracle="symmetric")
    with pytest.raises(InputError, match="Block diffusion"):
        qaa.run(FREE, start="near:0111", ps=1, theta=1, iterations=1, diffusion_block=2)
    with pytest.raises(InputError, match="whole plan"):
        qaa.run(FREE, plan=replace(plan, start=None), start="near:0111")
    with pytest.raises(InputError, match="has 4 qubits, and the problem 5"):
        qaa.run(qaa.make_problem("linear", qubits=5), plan=plan)


def test_a_backend_that_samples_plans_must_say_that_it_knows_start_states(fresh_registry):
    class Older(PlanBackend):
        phase_rules = ("cost", "threshold")
        device = Device("older", "ideal", "")

        def sample(self, problem, plan, shots, seed):
            return {"0000": shots}

    class Plugin:
        @hookimpl
        def qaa_backends(self):
            return [Component("older", "Knows no start state.", lambda settings: Older())]

    qaa.add_plugin(Plugin())
    with pytest.raises(InputError, match="older cannot sample a plan with a start state"):
        qaa.run(FREE, start="near:0111", backend="older")


@every_start
def test_a_record_holds_the_start_state_itself(kind, tmp_path):
    result = qaa.run(PROBLEMS["both"], start=STARTS[kind], shots=10, out=tmp_path / "run")
    header = json.loads((tmp_path / "run/record.jsonl").read_text().splitlines()[0])
    shown = qaa.read_record(tmp_path / "run").result()
    assert (header["format"], shown.plan, shown.prediction) == (3, result.plan, result.prediction)


def test_a_fit_to_the_device_keeps_plain_samples_where_noise_undoes_the_gain():
    settings = {"start": "ramp:2", "backend": "ionq", "dry_run": True}
    problem = qaa.make_problem("qubo", qubits=4)
    fitted = qaa.run(problem, fit_device=True, **settings).charges[0].sweep
    assert fitted.plans[0].iterations == 0
    assert fitted.plans[0].start == start_state(problem, "ramp:2")
