"""Decompositions written by others: simple, cheap, wrong and broken."""

from dataclasses import replace

import pytest
from qiskit import QuantumCircuit

from qaa_builtin.decompositions.auto import Auto
from qaa_builtin.decompositions.gray import Gray
from qaa_framework import LimitError, Plan, QaaError, add_plugin, disable_plugin, make_problem
from qaa_framework.circuits import (
    Decomposition,
    PhaseRequest,
    compare_decompositions,
    compile_plans,
)
from qaa_framework.circuits._variant_check import check_variant
from qaa_framework.plugin import Component, hookimpl
from tests.core.circuits.devices import BENCHES, assert_exact

pytestmark = pytest.mark.usefixtures("fresh_registry")

PROBLEM = make_problem("linear", weights=[3, -1, 4, 2, 7])
SWEEP = [Plan(0.3, 1.2, 2), Plan(0.3, 2.2, 2)]


def install(factory):
    class Plugin:
        @hookimpl
        def qaa_decompositions(self):
            return [Component("theirs", "A third party's.", factory)]

    add_plugin(Plugin())


class Flagged(Decomposition):
    """Qiskit would take the flag, or an idle data wire, as scratch for the first `mcx`."""

    def phase(self, qubits, theta):
        circuit = QuantumCircuit(qubits + 1)
        circuit.mcx(list(range(qubits - 1)), qubits)
        circuit.cp(theta, qubits - 1, qubits)
        circuit.mcx(list(range(qubits - 1)), qubits)
        return circuit


class Exponential(Decomposition):
    def phase(self, qubits, theta):
        assert qubits <= 13
        (variant,) = Gray().variants(PhaseRequest(qubits))
        circuit = QuantumCircuit(qubits)
        circuit.x(range(qubits))
        return circuit.compose(variant.build(theta)).compose(circuit)


class CheapAndWrong(Decomposition):
    def phase(self, qubits, theta):
        circuit = QuantumCircuit(qubits)
        circuit.cp(theta, 0, 1)
        return circuit


class NumbersOnly(Exponential):
    def phase(self, qubits, theta):
        return super().phase(qubits, float(theta))


@pytest.mark.parametrize("device", ["generic", "line"])
def test_a_few_lines_make_a_decomposition(device):
    install(Flagged)
    program = compile_plans(PROBLEM, SWEEP, BENCHES[device], decomposition="theirs")
    assert (program.decomposition, program.ancillas) == ("theirs", 1)
    assert_exact(program, PROBLEM, SWEEP)


def test_auto_takes_a_third_party_when_it_is_best():
    install(Exponential)
    for name in ("gray", "parity", "ancilla"):
        disable_plugin(name)
    program = compile_plans(PROBLEM, SWEEP)
    assert (program.requested, program.decomposition) == ("auto", "theirs")
    assert program.notes[0].startswith("auto chose theirs")
    assert_exact(program, PROBLEM, SWEEP)


@pytest.mark.slow
def test_an_exponential_circuit_is_sized_without_building_it():
    install(Exponential)
    (variant,) = Exponential().variants(PhaseRequest(30))
    assert variant.two_qubit_gates == pytest.approx(2**30, rel=0.05)
    with pytest.raises(LimitError):
        compile_plans(make_problem("linear", qubits=30), SWEEP, decomposition="theirs")


@pytest.mark.parametrize("qubits", [5, 30])
def test_a_wrong_circuit_is_never_used(qubits):
    install(CheapAndWrong)
    problem = make_problem("linear", qubits=qubits)
    program = compile_plans(problem, SWEEP)
    assert program.decomposition == "ancilla"
    assert "'theirs' is not the phase gate" in program.notes[1]
    with pytest.raises(QaaError, match="not the phase gate"):
        compile_plans(problem, SWEEP, decomposition="theirs")


def test_a_broken_plugin_does_not_stop_the_others(caplog):
    install(Decomposition)
    outcomes = compare_decompositions(PROBLEM, SWEEP)
    assert outcomes["auto"].decomposition == "ancilla"
    assert "must define phase() or variants()" in str(outcomes["theirs"])
    assert "passed over the decomposition 'theirs'" in caplog.text


def test_two_choosers_do_not_ask_each_other_for_ever():
    install(Auto)
    assert compile_plans(PROBLEM, SWEEP).decomposition == "ancilla"


def test_a_plugin_without_parameters_serves_runs_but_not_sweeps():
    install(NumbersOnly)
    assert compile_plans(PROBLEM, SWEEP[:1], decomposition="theirs").two_qubit_gates == 60
    with pytest.raises(QaaError, match="as in a sweep"):
        compile_plans(PROBLEM, SWEEP, decomposition="theirs")


def test_the_check_finds_each_kind_of_fault():
    (good,) = Flagged().variants(PhaseRequest(3))
    check_variant(good, 3)

    def followed_by(action):
        def build(theta):
            circuit = good.build(theta)
            action(circuit)
            return circuit

        return replace(good, build=build)

    faulty = [
        replace(good, build=lambda theta: good.build(-theta)),
        replace(good, masks=(2, 1, 4)),
        replace(good, masks=(1, 1, 4)),
        replace(good, ancillas=0),
        followed_by(lambda circuit: circuit.cx(0, 3)),
        followed_by(lambda circuit: circuit.rz(1e-6, 1)),
        followed_by(lambda circuit: circuit.reset(3)),
    ]
    for variant in faulty:
        with pytest.raises(QaaError):
            check_variant(variant, 3)
