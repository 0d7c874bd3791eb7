"""Every phase rule, start state and constraint, against the definition."""

import math
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from qaa_framework import (
    Block,
    InputError,
    LimitError,
    Oracle,
    Plan,
    Problem,
    limits,
    make_problem,
    run,
)
from qaa_framework._model import Constraint
from qaa_framework._problem import blind
from qaa_framework.circuits import compile_plans, gate_count, oracle_circuit, to_qiskit
from qaa_framework.circuits._logical import comparators
from tests import reference
from tests.core.circuits.devices import BENCHES, DECOMPOSITIONS, HEAVY_HEX, chip, state_error

RULES = ("cost", "symmetric", "threshold")
ROWS = [[-3, 2, 0, 4, -1, 1], [-2, 3, -2, 0, 2], [1, -4, 2, -3], [-1, 3, 1], [-4, 2], [-2]]
SIX = Problem(
    "six", Oracle(6, {(i, i + j): v for i, row in enumerate(ROWS) for j, v in enumerate(row)})
)
FOUR = Oracle(4, {(): 2, (0,): 1, (2,): -2, (0, 1): 3, (0, 3): -1, (1, 2): 1, (1, 3): 2})
DEVICES = {name: BENCHES[name] for name in ("generic", "zz")} | {
    "chip": chip(HEAVY_HEX, max_qubits=16)
}


def outcome(program, point=0):
    """The probability of each string, and how many unmeasured qubits are not left in 0."""
    circuit = program.circuit.assign_parameters(program.values[point])
    steps = [(s, [circuit.find_bit(q).index for q in s.qubits]) for s in circuit.data]
    reads = {circuit.find_bit(s.clbits[0]).index: on[0] for s, on in steps if s.name == "measure"}
    measured = [reads[bit] for bit in range(circuit.num_clbits)]
    others = sorted({qubit for _, on in steps for qubit in on} - set(measured))
    place = {qubit: index for index, qubit in enumerate([*others, *reversed(measured)])}
    small = QuantumCircuit(len(place))
    for step, on in steps:
        if step.name != "measure":
            small.append(step.operation, [place[qubit] for qubit in on], copy=False)
    small.save_probabilities()
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    table = simulator.run(small).result().data()["probabilities"].reshape(2 ** len(measured), -1)
    found = np.zeros(len(table))
    for bits, share in zip(reference.all_strings(len(measured)), table.sum(axis=1), strict=True):
        (string,) = program.readout.decode({bits: 1})
        found[int(string, 2)] = share
    return found, int(np.bitwise_or.reduce(np.flatnonzero(table.sum(axis=0) > 1e-18))).bit_count()


def exactly(ones, qubits):
    return Constraint({(qubit,): 1 for qubit in qubits}, ones, ones)


def check(problem, plans, device="zz", decomposition=None):
    with limits(enumerated_variables=1):
        program = compile_plans(blind(problem), plans, DEVICES[device], decomposition=decomposition)
    for point, plan in enumerate(plans):
        found, unclean = outcome(program, point)
        assert abs(found - list(reference.probabilities(problem, plan).values())).max() < 1e-10
        assert unclean == (plan.oracle == "symmetric") + plan.slack_qubits
    return program


@pytest.mark.parametrize(
    ("iterations", "expected"), [(1, 0.055921), (2, 0.128475), (3, 0.113982), (4, 0.151234)]
)
def test_the_symmetric_oracle_gives_the_reference_values(iterations, expected):
    plan = Plan(2 * np.pi / 19.5, "pi", iterations, oracle="symmetric", target=-8)
    found, _ = outcome(check(SIX, [plan], "generic"))
    assert found[reference.all_costs(SIX) == -8].sum() == pytest.approx(expected, abs=1e-6)


@st.composite
def jobs(draw):
    qubits = draw(st.integers(1, 5))
    variables = st.integers(0, qubits - 1)

    def terms(degree, most):
        keys = st.frozensets(variables, max_size=degree).map(tuple)
        return draw(st.dictionaries(keys, st.integers(-3, 3), min_size=1, max_size=most))

    bits = np.array(draw(st.lists(st.booleans(), min_size=qubits, max_size=qubits)))
    constraints = []
    for kind in draw(st.lists(st.sampled_from(["group", "=", "<=", ">=", "range"]), max_size=3)):
        form = terms(draw(st.integers(1, 2)), 6)
        if kind == "group":
            form = {(variable,): 1 for variable in draw(st.sets(variables, min_size=1))}
        value = sum(v * bits[list(key)].all() for key, v in form.items())
        below, above = {"<=": (math.inf, 0), ">=": (0, math.inf), "range": (1, 1)}.get(kind, (0, 0))
        constraints.append(Constraint(form, value - below, value + above))
    strings = st.text("01", min_size=qubits, max_size=qubits)
    patterns = draw(st.dictionaries(strings, st.integers(-3, 3), max_size=1))
    oracle = Oracle(qubits, {**terms(draw(st.integers(0, 3)), 10), (0,): 1}, patterns)
    sense, rule = draw(st.sampled_from(["min", "max"])), draw(st.sampled_from(RULES))
    extra = {"oracle": rule, "target": draw(st.integers(-12, 12)) / 2}
    if rule != "cost":
        extra["unit"] = draw(st.sampled_from([None, 0.7, 2]))
    if rule == "symmetric":
        extra["slack_qubits"] = draw(st.integers(0, 2))
    angles, rounds = st.sampled_from([np.pi, 0.37, -1.9, 2.4]), draw(st.sampled_from([2, 1, 0]))
    plans = [
        Plan(draw(angles), draw(angles), rounds, **extra) for _ in range(draw(st.integers(1, 2)))
    ]
    problem = Problem("drawn", oracle, sense=sense, bit_constraints=constraints)
    assume(gate_count(problem, plans[0]).qubits <= 13)
    return problem, plans


@settings(max_examples=8, phases=[Phase.generate])
@given(jobs(), st.sampled_from(["generic", "zz"]))
def test_any_rule_with_any_constraints(job, device):
    check(*job, device)


@pytest.mark.slow
@settings(max_examples=50, phases=[Phase.generate])
@given(
    jobs(), st.sampled_from(list(DEVICES)), st.sampled_from(DECOMPOSITIONS), st.sampled_from([0, 6])
)
def test_many_more(job, device, decomposition, by_cases):
    with mock.patch.object(comparators, "_MAX_VARIABLES_BY_CASES", by_cases):
        assume(gate_count(replace(job[0]), job[1][0]).qubits <= 13)
        check(*job, device, decomposition)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_reordered_wires_are_followed_on_a_chip(rule):
    constraints = [exactly(1, (0, 2)), Constraint({(0,): 1, (1,): 1, (3,): 1}, lower=1)]
    problem = Problem("chip", FOUR, bit_constraints=constraints)
    check(problem, [Plan(0.9, 2.1, 2, oracle=rule, target=1)], "chip", "parity")


@pytest.mark.parametrize(("qubits", "ones"), [(2, 1), (5, 1), (5, 4), (6, 3), (7, 2), (3, 3)])
def test_a_dicke_state_is_prepared_and_reflected_about(qubits, ones):
    oracle = make_problem("linear", qubits=qubits).oracle
    problem = Problem("dicke", oracle, bit_constraints=[exactly(ones, range(qubits))])
    check(problem, [Plan(0.4, 2.0, 2)])
    if ones == 1:
        assert gate_count(problem, Plan(0, 0, 0)).two_qubit_gates == 2 * (qubits - 1)


@pytest.mark.parametrize(("lower", "upper"), [(-math.inf, 4), (3, math.inf), (2, 6), (4, 4)])
def test_a_wide_condition_goes_through_a_register(lower, upper):
    form = {(i,): w for i, w in enumerate([1, 2, -1, 3, 1, -2, 2])} | {(0, 1): 1}
    oracle = make_problem("linear", qubits=7).oracle
    problem = Problem("wide", oracle, bit_constraints=[Constraint(form, lower, upper)])
    assert check(problem, [Plan(0.4, 2.0, 1, target=3)]).qubits > 10


def test_a_small_condition_is_one_toffoli():
    problem = Problem(
        "small", Oracle(2, {(0,): 1}), bit_constraints=[Constraint({(0,): 1, (1,): 1}, upper=1)]
    )
    program = check(problem, [Plan(0.4, "pi", 1, target=0)])
    assert (program.qubits, program.logical["toffolis"]) == (3, 2)


@pytest.mark.parametrize("sense", ["min", pytest.param("max", marks=pytest.mark.slow)])
def test_the_register_overflows_at_no_threshold(sense):
    """The bounds are reached here, and the targets pass both."""
    oracle = Oracle(3, {(): 0.05, (0,): 0.1, (1,): 0.3, (2,): -0.4})
    problem = Problem("tenths", oracle, sense=sense)
    for tenths in (-1e9, *range(-5, 6), 0.5, 1e9):
        check(problem, [Plan(2.0, 2.0, 1, oracle="threshold", target=0.05 + tenths / 10)])


def test_slack_is_in_the_unit_that_the_coefficients_share():
    problem = Problem("halves", Oracle(3, {(0,): 1.5, (1, 2): -2.5, (2,): 0.5}), sense="max")
    plan = Plan(0.8, "pi", 2, oracle="symmetric", target=0.5, slack_qubits=2)
    expected = list(reference.probabilities(problem, replace(plan, unit=0.5)).values())
    assert abs(outcome(compile_plans(problem, [plan]))[0] - expected).max() < 1e-10


@pytest.mark.parametrize("rule", [*RULES[:2], pytest.param("threshold", marks=pytest.mark.slow)])
def test_neither_a_constant_nor_the_units_matter(rule):
    def found(scale, offset):
        terms = {key: value * scale for key, value in FOUR.terms.items()} | {(): offset}
        limit = Constraint({(0,): 1, (1,): 1}, upper=1)
        ps = [each / (1 if rule == "threshold" else scale) for each in (0.3, 0.8)]
        plans = [Plan(each, 2.0, 2, oracle=rule, target=offset - scale) for each in ps]
        problem = Problem("scaled", Oracle(4, terms), bit_constraints=[limit])
        return outcome(compile_plans(problem, plans), 1)[0]

    for other in (found(1, 5e12), found(2.0**-70, 0)):
        assert abs(other - found(1, 0)).max() < 1e-10


def test_blocks_keep_each_group_whole_or_are_refused():
    constraints = [exactly(1, (0, 2)), Constraint({(1,): 1, (2,): 1}, upper=1)]
    problem = Problem("blocks", FOUR, bit_constraints=constraints)
    plan = Plan(0.4, 0, 2, target=0, blocks=(Block((2, 0, 3), 1.0), Block((1,), 2.0)))
    state = start = reference.start_state(problem).reshape(2, 2, 2, 2)
    phases = np.where(reference.feasible(problem), 0.4 * reference.all_costs(problem), np.pi)
    for _ in range(2):
        state = state * np.exp(1j * phases).reshape(start.shape)
        for axes, theta, strings in (((0, 2, 3), 1.0, 4), (1, 2.0, 2)):
            mean = state.sum(axes, keepdims=True) / strings
            state = state - (1 - np.exp(1j * theta)) * mean * (start != 0)
    assert abs(outcome(compile_plans(problem, [plan]))[0] - abs(state.ravel()) ** 2).max() < 1e-10
    with pytest.raises(InputError, match="block of the diffusion splits"):
        compile_plans(problem, [replace(plan, blocks=(Block((0, 1), 1), Block((2, 3), 2)))])


def test_what_cannot_honour_constraints_or_share_a_circuit_is_refused():
    problem = Problem("held", FOUR, bit_constraints=[Constraint({(1,): 1, (2,): 1}, upper=1)])
    with pytest.raises(InputError, match="constraints"):
        oracle_circuit(problem, 0.3)
    with pytest.raises(InputError, match="no target"):
        compile_plans(problem, [Plan(0.3, 1, 1)])
    plan = Plan(0.3, 1, 1, target=0, oracle="threshold")
    for other in (replace(plan, target=1), replace(plan, oracle="symmetric")):
        with pytest.raises(InputError, match="phase rule or aim"):
            compile_plans(problem, [plan, other])
    with pytest.raises(InputError, match="too many digits"):
        compile_plans(Problem("fine", Oracle(2, {(0,): 1, (0, 1): 2**52 - 1})), [plan])


def dense(qubits):
    random = np.random.default_rng(qubits)
    keys = [(i, j) for i in range(qubits) for j in range(i, qubits)]
    return Problem(
        "dense",
        Oracle(qubits, {key: random.integers(1, 101) * random.choice([-1, 1]) for key in keys}),
    )


@pytest.mark.parametrize("rule", RULES)
def test_the_quick_count_is_that_of_the_compiled_circuit(rule):
    slack = 3 * (rule == "symmetric")
    plan = Plan(0.01, 2.0, 2, oracle=rule, target=-300, slack_qubits=slack)
    program = compile_plans(dense(8), [plan], DEVICES["zz"])
    gates, qubits = gate_count(dense(8), plan)
    assert qubits == program.qubits
    # The compiler drops the few rotations of a register that are whole turns.
    assert 0 <= gates - program.two_qubit_gates <= (rule == "threshold") * gates / 100


def test_the_symmetric_oracle_costs_one_gate_a_term():
    plans = [Plan(0.01, "pi", k, oracle="symmetric", target=0, slack_qubits=4) for k in (1, 2)]
    first, second = (gate_count(dense(20), plan).two_qubit_gates for plan in plans)
    assert second - first - (6 * 25 - 13) == 190 + 20 + 1


@pytest.mark.slow
def test_the_quick_count_imports_no_qiskit():
    script = (
        "import sys, qaa_framework as q; from qaa_framework.circuits import gate_count\n"
        "gate_count(q.make_problem('qubo'), q.Plan(1, 1, 9, oracle='threshold', target=0))\n"
        "assert 'qiskit' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "constraints", [[], [exactly(1, (0, 2)), Constraint({(1, 3): 1}, upper=0)]]
)
@pytest.mark.parametrize("rule", RULES)
def test_the_qiskit_circuit_has_the_defined_amplitudes(rule, constraints):
    problem = Problem("export", FOUR, bit_constraints=constraints)
    slack = int(rule == "symmetric")
    plan = Plan((0.9, 0.3), 2.1, 2, oracle=rule, target=1, slack_qubits=slack)
    circuit, expected = (
        to_qiskit(problem, plan, measure=False),
        reference.whole_state(problem, plan).T,
    )
    assert [step.name for step in circuit.data] == ["prepare", *["oracle", "diffusion"] * 2]
    found = Statevector(circuit).reverse_qargs().data.reshape(expected.size, -1)[:, 0]
    assert state_error(found, expected.ravel()) < 1e-10


def test_the_counts_of_the_qiskit_circuit_are_the_problems_own_strings():
    problem = make_problem("marked", marked="1101")
    sampled = StatevectorSampler(seed=1).run([to_qiskit(problem, Plan("pi", "pi", 3))], shots=100)
    assert sampled.result()[0].data.bits.get_counts()["1101"] > 85
    with pytest.raises(LimitError, match="circuit_gates"):
        to_qiskit(problem, Plan("pi", "pi", 10**9))


@pytest.mark.parametrize("strategy", ["matched", "symmetric", "threshold"])
def test_aer_agrees_with_ideal(strategy):
    constraints = [exactly(1, (0, 2)), Constraint({(1,): 2, (2,): 1, (3,): 3}, upper=4)]
    problem = Problem("both", FOUR, bit_constraints=constraints)
    ideal, aer = (
        run(problem, strategy=strategy, target=problem.optimum(), backend=name, seed=1)
        for name in ("ideal", "aer")
    )
    assert aer.plan == ideal.plan
    assert aer.plan.iterations > 0
    for result in (ideal, aer):
        reference.assert_sampled_from(result.counts, reference.probabilities(problem, aer.plan))


@pytest.mark.parametrize("device", ["generic", "zz"])
def test_the_threshold_oracle_has_under_a_third_of_qiskits_gates(device):
    """`QuadraticForm` has, for each value qubit, a doubly controlled phase for each pair."""
    problem, plan = dense(12), Plan("pi", "pi", 1, oracle="threshold", target=-400)
    program = compile_plans(problem, [plan], DEVICES[device])
    theirs = 2 * (program.qubits - 12) * 66 * (5 if device == "zz" else 6)
    assert program.two_qubit_gates < theirs / 3
