"""Every variant on offer is the phase gate, at the size that it claims."""

import cmath
import random
from collections import defaultdict

import numpy as np
import pytest
from qiskit.quantum_info import Operator, Statevector

from qaa_builtin.decompositions.catalogue import ANCILLA_SAFE_NETWORKS, NETWORKS_BY_SHAPE
from qaa_builtin.decompositions.networks import ParityNetwork
from qaa_framework import Plan, make_problem, run
from qaa_framework.circuits import PhaseRequest, compile_plans
from qaa_framework.plugin import component
from tests import reference
from tests.core.circuits.devices import DECOMPOSITIONS, HEAVY_HEX, line, state_error

SETTINGS = {
    "all-to-all": {},
    "zz": {"arbitrary_zz": True},
    "heavy-hex": {"coupling": tuple(HEAVY_HEX), "arbitrary_zz": True},
    "one spare": {"coupling": tuple(HEAVY_HEX), "spare_qubits": 1},
    "line": {"coupling": tuple(line(12))},
}


def variants(name, qubits, setting="all-to-all", **options):
    request = PhaseRequest(qubits, **SETTINGS[setting])
    return list(component("decomposition", name).create(**options).variants(request))


def image(variant, index):
    masks = enumerate(variant.masks or ())
    return sum((index & m).bit_count() % 2 << wire for wire, m in masks) if variant.masks else index


def assert_is_phase_gate(variant, qubits):
    """On a random state, which only the exact operator would survive."""
    generator = np.random.default_rng(qubits)
    theta = generator.uniform(-7, 7)
    start, expected = np.zeros((2, 2 ** (qubits + variant.ancillas)), dtype=complex)
    for index in range(2**qubits):
        start[index] = complex(*generator.normal(size=2))
        expected[image(variant, index)] = start[index] * (1 if index else cmath.exp(1j * theta))
    assert state_error(Statevector(start).evolve(variant.build(theta)).data, expected) < 1e-11


def cases(*names):
    return [(name, setting) for name in names for setting in SETTINGS]


@pytest.mark.parametrize(
    ("name", "setting"),
    [("gray", "all-to-all"), ("mcphase", "all-to-all"), *cases("parity", "ancilla")],
)
def test_the_operator(name, setting):
    for qubits in range(1, 8):
        offered = variants(name, qubits, setting)
        assert any(not variant.is_open for variant in offered)
        for variant in offered:
            assert_is_phase_gate(variant, qubits)
            if name != "mcphase":
                assert variant.build(1.0).num_nonlocal_gates() == variant.two_qubit_gates


@pytest.mark.parametrize("name", ["gray", "mcphase"])
def test_the_whole_unitary(name):
    (variant,) = variants(name, 5)
    matrix = Operator(variant.build(0.77)).data
    assert abs(matrix / matrix[1, 1] - np.diag([cmath.exp(0.77j)] + [1] * 31)).max() < 1e-13


def test_gray_is_in_the_order_that_the_paper_draws():
    circuit = variants("gray", 4)[0].build(1.0)
    pairs = [[circuit.find_bit(q).index for q in s.qubits] for s in circuit.data if s.name == "cx"]
    drawn = "01 01 02 12 02 12 03 23 13 23 03 23 13 23"
    assert " ".join(f"{control}{target}" for control, target in pairs) == drawn


def test_every_network_in_the_catalogue():
    free = [
        (size, text)
        for size in NETWORKS_BY_SHAPE
        for texts in NETWORKS_BY_SHAPE[size].values()
        for text in texts
    ]
    anchored = [
        (size, text) for size in ANCILLA_SAFE_NETWORKS for text in ANCILLA_SAFE_NETWORKS[size]
    ]
    for size, text in free + anchored:
        network = ParityNetwork(text)
        assert_is_phase_gate(network.variant(""), size)
        assert PhaseRequest(size, coupling=tuple(HEAVY_HEX)).fits(network.edges)
    for _, text in anchored:
        first, *others = ParityNetwork(text).masks
        assert first == 1
        assert not any(mask & 1 for mask in others)


def sparse_run(steps, index):
    """One basis state through a circuit that never spreads it far."""
    state = {index: 1.0}
    for matrix, wires in steps:
        following = defaultdict(complex)
        for key, amplitude in state.items():
            column = sum((key >> wire & 1) << i for i, wire in enumerate(wires))
            rest = key & ~sum(1 << wire for wire in wires)
            for row, entries in enumerate(matrix):
                if entries[column]:
                    bits = sum((row >> i & 1) << wire for i, wire in enumerate(wires))
                    following[rest | bits] += entries[column] * amplitude
        state = {key: value for key, value in following.items() if abs(value) > 1e-12}
    return state


@pytest.mark.parametrize(
    ("qubits", "setting"), [(9, "zz"), (10, "heavy-hex"), (13, "all-to-all"), (40, "all-to-all")]
)
def test_wide_ancilla_circuits_on_basis_states(qubits, setting):
    variant = variants("ancilla", qubits, setting)[0]
    circuit = variant.build(0.9)
    steps = [
        (step.operation.to_matrix().tolist(), [circuit.find_bit(q).index for q in step.qubits])
        for step in circuit.data
    ]
    draw = random.Random(qubits)
    singles = [1 << wire for wire in range(qubits)]
    others = [sum(draw.sample(singles, draw.choice([2, 3, qubits // 2]))) for _ in range(30)]
    expected = sparse_run(steps, 0)[0] * cmath.exp(-0.9j)
    for index in singles + others:
        assert sparse_run(steps, index) == {index: pytest.approx(expected)}


def two_qubit_gates(name, qubits, **options):
    problem, plans = make_problem("linear", qubits=qubits), [Plan(0.1, 1.234, 1)]
    return compile_plans(problem, plans, decomposition=name, options=options).two_qubit_gates


def test_counts_all_to_all():
    for qubits in range(2, 8):
        assert two_qubit_gates("gray", qubits) == 2**qubits - 2
        assert two_qubit_gates("parity", qubits) == 2**qubits - qubits - 1
        assert two_qubit_gates("parity", qubits, open_networks=False) == 2**qubits - 2
    for qubits in (*range(4, 13), 40):
        assert two_qubit_gates("ancilla", qubits) == 6 * qubits - 12
    assert two_qubit_gates("auto", 5, max_ancillas=0) == 26
    assert two_qubit_gates("auto", 5, max_ancillas=0, open_networks=False) == 30


def test_mcphase_does_not_grow_exponentially():
    """The bounds are the ancilla-free counts of Qiskit's pull request 11993."""
    for qubits, most in enumerate([20, 44, 84, 140, 220, 324, 452], 4):
        assert two_qubit_gates("mcphase", qubits) <= most


def test_arbitrary_zz_saves_a_gate():
    for name, expected in (("parity", [5, 13, 29]), ("ancilla", [5, 11, 17])):
        closed = [variants(name, size, "zz", open_networks=False) for size in (3, 4, 5)]
        assert [variant.two_qubit_gates for (variant,) in closed] == expected


@pytest.mark.parametrize("name", DECOMPOSITIONS)
def test_several_iterations_through_aer(name):
    problem = make_problem("qubo", qubits=6)
    fixed = {"ps": 0.11, "theta": 2.4, "iterations": 3}
    result = run(problem, backend="aer", decomposition=name, shots=40_000, seed=1, **fixed)
    expected = reference.probabilities(problem, result.plan)
    reference.assert_sampled_from(result.execution.counts, expected)
