"""Circuits that are counted without being unrolled."""

import json
import math

import pytest

from qaa_framework import Plan, limits, make_problem
from qaa_framework.backends import ErrorRates
from qaa_framework.circuits import _counting, compile_plans, count_circuit
from tests.core.circuits.devices import Bench, chip, line


def test_forty_qubits_are_counted_to_the_peak(qaa_cli):
    document = json.loads(qaa_cli("circuit", "--qubits", 40, "--target", 2, "--json").stdout)
    circuit, logical = document["circuit"], document["circuit"]["logical"]
    assert circuit["two_qubit_gates"] == 610_531 * 228
    # A diffusion gathers 40 wires into 3 and back, around one more Toffoli.
    assert (logical["qubits"], logical["toffolis"]) == (41, 610_531 * (2 * 37 + 1))
    assert logical["rotations"] == 610_531 * 40
    each = math.ceil(3 * math.log2(logical["rotations"] / logical["t_precision"]))
    assert logical["t_estimate"] == 4 * logical["toffolis"] + each * logical["rotations"]


@pytest.mark.parametrize("rule", ["cost", "symmetric", "threshold"])
def test_multiplying_gives_what_unrolling_does(monkeypatch, rule):
    monkeypatch.setattr(_counting, "_MAX_UNROLLED_GATES", 0)
    monkeypatch.setattr(_counting, "_SAMPLE_GATES", 0)
    problem = make_problem("portfolio", qubits=4)
    plan = Plan(0.0123, 2.0, 6, oracle=rule, target=0, unit=None if rule == "cost" else 40)
    backend = Bench(arbitrary_zz=True, error_rates=ErrorRates(1e-4, 1e-3, 1e-2))
    counted, built = count_circuit(problem, plan, backend), compile_plans(problem, [plan], backend)
    assert counted["notes"][-1].startswith("Not unrolled: 6 iterations x")
    for key in ("qubits", "two_qubit_gates", "logical"):
        assert counted[key] == built.to_dict()[key]
    for key in ("gates", "depth", "estimated_success"):
        assert counted[key] == pytest.approx(built.to_dict()[key], rel=0.02)


def test_on_a_chip_a_long_count_is_called_an_estimate(monkeypatch):
    monkeypatch.setattr(_counting, "_SAMPLE_GATES", 0)
    problem, plan, backend = make_problem("qubo", qubits=4), Plan(0.01, 2.0, 12), chip(line(4))
    with limits(circuit_gates=2000):
        counted = count_circuit(problem, plan, backend, decomposition="parity")
    built = compile_plans(problem, [plan], backend, decomposition="parity")
    assert "an estimate" in counted["notes"][-1]
    assert counted["two_qubit_gates"] == pytest.approx(built.two_qubit_gates, rel=0.1)


def test_what_is_too_large_to_build_has_only_its_two_qubit_gates():
    problem, backend = make_problem("linear", qubits=100), Bench(max_qubits=50)
    counted = count_circuit(problem, Plan(0.1, 1, 10**400), backend, decomposition="gray")
    assert (counted["two_qubit_gates"], counted["depth"]) == ((2**100 - 2) * 10**400, None)
    assert "cannot run" in counted["notes"][-1]


def test_clifford_rotations_are_not_counted():
    problem = make_problem("linear", weights=[1, 2, 3, 4])
    logical = count_circuit(problem, Plan(("pi/4", "pi/2"), ("pi", 1), 2))["logical"]
    assert (logical["toffolis"], logical["t_gates"], logical["rotations"]) == (3 + 2, 2, 7)


@pytest.mark.parametrize(
    ("theta", "toffolis", "t_gates"), [("pi", 1, 2), ("3pi", 1, 2), ("-pi", 1, 2), ("2pi", 0, 2)]
)
def test_exact_t_gates_are_not_synthesised(theta, toffolis, t_gates):
    problem = make_problem("linear", weights=[1, 2, 3])  # a T, an S, and a T with an S
    logical = count_circuit(problem, Plan("pi/4", theta, 1))["logical"]
    assert (logical["rotations"], logical["t_estimate"]) == (0, 4 * toffolis + t_gates)


def test_a_controlled_s_is_three_t_gates():
    problem = make_problem("linear", weights=[1, 2])
    assert count_circuit(problem, Plan("pi", "pi/2", 1))["logical"]["t_estimate"] == 3
