"""The circuits of adders, against the costs themselves and against a plain state vector."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector

import qaa_framework as qaa
from qaa_framework.circuits import count_iteration, to_qiskit
from qaa_framework.circuits._adders.arithmetic import add, count_ones, flip_if_greater
from qaa_framework.circuits._adders.oracles import AdderCircuit
from qaa_framework.plugin import rounded
from tests import families, reference


def run_on_strings(gates, bits):
    """Each string's wires afterwards, and its phase. Each temporary AND must be what it claims."""
    wires = {index: column.astype(bool) for index, column in enumerate(np.transpose(bits))}
    zero = np.zeros(len(bits), bool)
    phases = np.zeros(len(bits))
    for name, (*controls, target), angle in gates:
        before = wires.get(target, zero)
        if name == "p":
            phases += angle * before
            continue
        flip = ~zero
        for control in controls:
            flip = flip & wires.get(control, zero)
        wires[target] = before ^ flip
        assert name in ("x", "cx", "and", "unand")
        assert not (name == "and" and before.any())
        assert not (name == "unand" and wires[target].any())
    return wires, phases


def phases_of(gates, bits):
    wires, phases = run_on_strings(gates, bits)
    variables = bits.shape[1]
    assert np.array_equal(np.transpose([wires[i] for i in range(variables)]), bits)
    assert not any(values.any() for wire, values in wires.items() if wire >= variables)
    return phases


def assert_same_phases(found, expected):
    """Up to a global phase."""
    turns = np.exp(1j * (found - expected))
    assert abs(turns - turns[0]).max() < 1e-7


def value_of(wires, register):
    return sum(wires[wire].astype(int) << place for place, wire in enumerate(register))


def threshold(target, ps=1.0, **settings):
    return qaa.Plan(ps, "pi", 1, oracle="threshold", target=float(target), **settings)


def plus_minus_one(size):
    rng = np.random.default_rng(size)
    return families.on_spins(size, {pair: rng.choice([-1, 1]) for pair in families.pairs(size)})


def meets_conditions(problem, bits):
    """Groups are left out: the start state keeps them, so no oracle tests them."""
    holds = [each.holds(bits) for each in problem.search_domain.conditions]
    return np.all([np.ones(len(bits), bool), *holds], axis=0)


def check_both_oracles(problem, bits, quantiles, unit=None):
    costs = problem.evaluate(bits)
    is_feasible = meets_conditions(problem, bits)
    ps = 3 / (np.ptp(costs) or 1)
    gates = AdderCircuit(problem, qaa.Plan(ps, "pi", 1, target=costs[0])).oracle(ps)
    expected = np.where(is_feasible, ps * (costs - costs[0]), math.pi)
    assert_same_phases(phases_of(gates, bits), expected)
    if unit:
        rounding = rounded(problem.oracle, unit)
        costs = rounding.origin + unit * rounding.whole.evaluate(bits)
    for target in np.quantile(costs, quantiles, method="nearest"):
        gates = AdderCircuit(problem, threshold(target, unit=unit)).oracle(1.0)
        is_marked = is_feasible & (problem.sense_sign * (costs - target) <= 0)
        assert np.array_equal(phases_of(gates, bits), is_marked)


@pytest.mark.parametrize("size", range(1, 10))
def test_ones_are_counted(size):
    bits = reference.all_bits(size)
    count = count_ones(tuple(range(size)), size)
    wires, _ = run_on_strings(count.gates, bits)
    assert np.array_equal(value_of(wires, count.wires), bits.sum(axis=1))
    assert sum(gate.name == "and" for gate in count.gates) == size - size.bit_count()


@pytest.mark.parametrize(("short", "long"), [(1, 1), (1, 4), (2, 3), (4, 4)])
def test_a_number_is_added(short, long):
    bits = reference.all_bits(short + long)
    addend, register = tuple(range(short)), tuple(range(short, short + long))
    before, _ = run_on_strings([], bits)
    after, _ = run_on_strings(add(addend, register, short + long), bits)
    total = value_of(before, addend) + value_of(before, register)
    assert np.array_equal(value_of(after, register), total % 2**long)
    assert np.array_equal(value_of(after, addend), value_of(before, addend))


@pytest.mark.parametrize("bound", range(-2, 10))
def test_a_register_is_compared_with_any_bound(bound):
    wires, _ = run_on_strings(flip_if_greater((0, 1, 2), bound, 3, 4), reference.all_bits(4)[::2])
    assert np.array_equal(wires[3], value_of(wires, (0, 1, 2)) > bound)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_every_string_of_a_small_problem_gets_its_phase(family):
    problem = families.FAMILIES[family](np.random.default_rng(1), 7)
    unit = None if problem.oracle.is_integer else 2.0 ** round(math.log2(problem.oracle.std / 999))
    check_both_oracles(problem, reference.all_bits(problem.qubits), [0, 0.3, 1], unit)


def awkward_problems():
    cubic = {(0, 1, 2): 3, (1,): -2, (2, 3): 7, (0, 1, 2, 3): 4, (): 5}
    between = qaa.Constraint({(0,): 2, (1, 2, 3): -3, (3,): 4}, lower=1, upper=4)
    equal = qaa.Constraint({(0,): 2, (1,): 1, (2,): 1}, lower=2, upper=2)
    return {
        "marked": qaa.make_problem("marked", marked="0110,1111"),
        "a term and a mark alike": qaa.Problem("", qaa.Oracle(4, cubic, {"1111": -4, "0000": 1})),
        "two bounds": qaa.Problem("", qaa.Oracle(4, cubic), bit_constraints=[between], sense="max"),
        "equality": qaa.Problem("", qaa.Oracle(4, cubic), bit_constraints=[equal, between]),
        "no cost": qaa.Problem("", qaa.Oracle(4), bit_constraints=[between]),
        "one bit": qaa.Problem("", qaa.Oracle(1, {(0,): -3})),
        "quarters": qaa.Problem("", qaa.Oracle(3, {(0,): 0.25, (1, 2): -0.75, (): 0.125})),
    }


@pytest.mark.parametrize("name", awkward_problems())
def test_marked_strings_high_degrees_and_two_sided_constraints(name):
    problem = awkward_problems()[name]
    check_both_oracles(problem, reference.all_bits(problem.qubits), np.linspace(0, 1, 9))


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("target", [-99, -2.5, 0.5, 99])
def test_a_threshold_between_or_beyond_the_costs(sense, target):
    problem = qaa.make_problem("linear", weights=[2, -4, 6], sense=sense)
    bits = reference.all_bits(3)
    phases = phases_of(AdderCircuit(problem, threshold(target)).oracle(1.0), bits)
    assert np.array_equal(phases, problem.sense_sign * (problem.evaluate(bits) - target) <= 0)


def long_products(size):
    terms = {tuple(range(50)): 5, tuple(range(40, size)): -9, (3,): 1, (60, 61): 2}
    return qaa.Problem("", qaa.Oracle(size, terms))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "make",
    [
        plus_minus_one,
        long_products,
        lambda size: qaa.make_problem("knapsack", qubits=size),
        slow(lambda size: qaa.make_problem("qubo", qubits=size)),
        slow(lambda size: families.max_3_sat(np.random.default_rng(0), size)),
    ],
)
def test_single_strings_of_64_variables(make):
    # Strings of every density reach both ends of a register.
    bits = np.random.default_rng(0).random((300, 64)) < np.linspace(0, 1, 300)[:, None]
    check_both_oracles(make(64), bits.astype(np.uint8), [0.4])


def test_a_weight_that_many_terms_share_is_added_whole():
    weights = [11, -11] * 20 + [7] * 24 + [5]
    bits = np.random.default_rng(0).integers(2, size=(200, 65), dtype=np.uint8)
    check_both_oracles(qaa.make_problem("linear", weights=weights), bits, [0, 0.5, 1])


def test_a_threshold_iteration_at_64_variables_is_within_its_targets():
    for problem, most in (plus_minus_one(64), 5000), (qaa.make_problem("qubo", qubits=64), 16000):
        counts = count_iteration(problem, threshold(problem.oracle.mean, ps="pi"))
        assert 2016 < counts.toffolis <= most
        assert counts.qubits <= 256
        assert counts.rotations == counts.t_gates == 0


def test_the_threshold_changes_no_count():
    problem = qaa.make_problem("qubo", qubits=8)
    targets = problem.spectrum().costs[:-1:20]
    assert len({count_iteration(problem, threshold(target)) for target in targets}) == 1


SMALL = {
    "QUBO": qaa.Problem("", qaa.Oracle(3, {(0, 1): 2, (1, 2): -2, (0,): -1, (2,): 1})),
    "cubic": qaa.Problem("", qaa.Oracle(3, {(0, 1, 2): -2, (1,): 1}), sense="max"),
    "constrained": qaa.Problem(
        "",
        qaa.Oracle(4, {(0,): 1, (3,): -1}),
        bit_constraints=[
            qaa.Constraint({(0,): 1, (1,): 1, (2,): 1}, 1, 1),
            qaa.Constraint({(2,): 1, (3,): 1}, upper=1),
        ],
    ),
}


@pytest.mark.parametrize("rule", ["cost", "threshold"])
@pytest.mark.parametrize("name", ["QUBO", "cubic", slow("constrained")])
def test_the_exported_circuit_gives_the_state_of_the_plan(name, rule):
    problem = SMALL[name]
    plan = qaa.Plan((0.7, 1.9), (2.1, "pi"), 2, oracle=rule, target=0)
    circuit = to_qiskit(problem, plan, measure=False, adders=True)
    state = Statevector(circuit).data[: 2**problem.qubits]  # where all work qubits are 0
    state = Statevector(state).reverse_qargs().data
    assert abs(np.vdot(reference.whole_state(problem, plan)[0], state)) == pytest.approx(1)


def flat_steps(circuit):
    return [step for part in circuit.data[1:] for step in part.operation.definition.data]


@pytest.mark.parametrize("rule", ["cost", "threshold"])
def test_the_counts_are_those_of_the_exported_circuit(rule):
    problem = qaa.make_problem("knapsack", qubits=9)
    plan = qaa.Plan(1.0, math.pi / 4, 1, oracle=rule, target=100)
    counts = count_iteration(problem, plan)
    circuit = to_qiskit(problem, plan, measure=False, adders=True)
    names = Counter(step.name for step in flat_steps(circuit))
    assert (names["ccx"], names["unand"]) == (counts.toffolis, counts.measurements)
    assert (names["p"] - 1, 1) == (counts.rotations, counts.t_gates)
    assert circuit.num_qubits == counts.qubits
    flat = circuit.decompose(["oracle", "diffusion"])
    depth = flat.depth(lambda step: step.name == "p" and step.params[0] != math.pi / 4)
    assert 0 < depth <= counts.rotation_depth <= counts.rotations


def test_a_measurement_can_stand_for_each_unand():
    from qiskit_aer import AerSimulator

    problem = SMALL["QUBO"]
    plan = threshold(problem.optimum(), ps="pi")
    exported = to_qiskit(problem, plan, measure=False, adders=True)
    circuit = QuantumCircuit(exported.num_qubits, 1)
    for step in exported.decompose(["prepare", "oracle", "diffusion"]).data:
        wires = [exported.find_bit(qubit).index for qubit in step.qubits]
        if step.name != "unand":
            circuit.append(step.operation, wires)
            continue
        circuit.h(wires[2])
        circuit.measure(wires[2], 0)
        with circuit.if_test((0, 1)):
            circuit.cz(*wires[:2])
            circuit.x(wires[2])
    circuit.save_statevector()
    state = AerSimulator().run(circuit, shots=1, seed_simulator=1).result().get_statevector()
    found = Statevector(state.data[:8]).reverse_qargs().data
    assert abs(np.vdot(reference.whole_state(problem, plan)[0], found)) == pytest.approx(1)


def test_the_circuit_is_written_as_openqasm():
    circuit = to_qiskit(SMALL["cubic"], qaa.Plan(0.7, 2.0, 1), measure=False, adders=True)
    assert Statevector(qasm3.loads(qasm3.dumps(circuit))).equiv(Statevector(circuit))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"oracle": "symmetric"}, "phase rule 'symmetric'"),
        ({"blocks": (qaa.Block((0, 1, 2), 1.0),)}, "block diffusion"),
        ({"start": qaa.Plan(0.1, 0.2, 1, blocks=(qaa.Block((0, 1, 2), 1.0),))}, "start state"),
    ],
)
def test_what_adders_do_not_build_is_refused_by_name(change, named):
    plan = replace(qaa.Plan(1.0, 1.0, 1, target=0), **change)
    with pytest.raises(qaa.InputError, match=named):
        to_qiskit(SMALL["QUBO"], plan, adders=True)


def test_too_much_is_refused_before_it_is_built():
    with pytest.raises(qaa.LimitError, match="circuit_gates"):
        to_qiskit(SMALL["QUBO"], qaa.Plan(1.0, 1.0, 10**9), adders=True)
    with qaa.limits(adder_terms=20), pytest.raises(qaa.LimitError, match="adder_terms"):
        count_iteration(qaa.make_problem("qubo", qubits=9), threshold(0))
