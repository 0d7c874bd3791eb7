"""A compiled circuit prepares the plan's state, on any device."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

from qaa_framework import Block, InputError, Oracle, Plan, Problem, make_problem
from qaa_framework.circuits import Readout, compile_plans, oracle_circuit
from tests import reference
from tests.core.circuits.devices import BENCHES, DECOMPOSITIONS, assert_exact, assert_fits

QUBO = Problem(
    "qubo",
    Oracle(
        4, {(): 2, (0,): 1, (2,): -2.5, (0, 1): 3, (0, 3): -1, (1, 2): 0.7, (1, 3): 2, (2, 3): 1}
    ),
)
# Clifford angles are where rewriting rules fire, and near them is where rounding would show.
ANGLES = st.sampled_from([0.0, np.pi, np.pi / 2, np.pi + 1e-7, 1e-6]) | st.floats(-7, 7)


@st.composite
def jobs(draw):
    qubits = draw(st.integers(1, 6))
    degree = draw(st.integers(0, 3))
    keys = st.frozensets(st.integers(0, qubits - 1), max_size=degree).map(tuple)
    values = st.integers(-4, 4) | st.floats(-3, 3)
    terms = draw(st.dictionaries(keys, values, min_size=1, max_size=10))
    strings = st.text("01", min_size=qubits, max_size=qubits)
    patterns = draw(st.dictionaries(strings, values, max_size=2 if qubits < 6 else 0))
    rounds, cut = draw(st.integers(0, 3)), draw(st.integers(0, qubits - 1))
    order = draw(st.permutations(range(qubits)))
    angles = ANGLES | st.tuples(*[ANGLES] * rounds)

    def plan():
        blocks = [Block(group, draw(angles)) for group in (order[:cut], order[cut:]) if cut]
        return Plan(draw(angles), draw(angles), rounds, blocks=blocks)

    plans = [plan() for _ in range(draw(st.integers(1, 2)))]
    return Problem("drawn", Oracle(qubits, terms, patterns)), plans


def check(problem, plans, device, decomposition):
    backend = BENCHES[device]
    program = compile_plans(problem, plans, backend, decomposition=decomposition)
    assert_exact(program, problem, plans)
    assert program.circuit.num_clbits == problem.qubits
    if backend and backend.device.target:
        assert_fits(program, backend.device.target)
        assert program.qubits <= (backend.device.max_qubits or 9)
    else:
        allowed = {"rx", "ry", "rz", "cx", "measure", "rzz" if backend else "cx"}
        assert set(program.circuit.count_ops()) <= allowed
    return program


@settings(max_examples=12, phases=[Phase.generate])
@given(jobs(), st.sampled_from(list(BENCHES)), st.sampled_from(DECOMPOSITIONS))
def test_any_job(job, device, decomposition):
    check(*job, device, decomposition)


@pytest.mark.slow
@settings(max_examples=80, phases=[Phase.generate])
@given(jobs(), st.sampled_from(list(BENCHES)), st.sampled_from(DECOMPOSITIONS))
def test_many_more_jobs(job, device, decomposition):
    check(*job, device, decomposition)


@pytest.mark.parametrize(
    "device",
    [
        pytest.param(name, marks=[] if name in ("zz", "heavy-hex") else pytest.mark.slow)
        for name in BENCHES
    ],
)
@pytest.mark.parametrize("decomposition", DECOMPOSITIONS[:-1])
def test_permutations_are_undone_over_several_iterations(device, decomposition):
    check(QUBO, [Plan((0.3, 0.5, -0.2), (1.0, 2.0, 2.9), 3)], device, decomposition)


@pytest.mark.parametrize("device", ["generic", "heavy-hex"])
@pytest.mark.parametrize("decomposition", ["parity", "ancilla"])
def test_a_lone_marked_string_needs_no_decoding(device, decomposition):
    problem = make_problem("marked", marked="11010")
    program = check(problem, [Plan(np.pi, 2.0, 3), Plan(1.1, 0.4, 3)], device, decomposition)
    assert program.readout.is_direct


@pytest.mark.parametrize(
    ("oracle", "open_networks"),
    [
        (Oracle(4, {(): 3}, {"1101": 1}), 4),
        (Oracle(4, {(0,): 1}, {"1101": 1}), 1),
        (Oracle(4, {}, {"1101": 1, "0100": 1}), 1),
    ],
)
def test_open_networks_are_used_wherever_valid_and_only_there(oracle, open_networks):
    program = check(Problem("marked", oracle), [Plan(1.1, 2.0, 2)], "generic", "parity")
    phase_gates = 2 * (1 + len(oracle.patterns))
    assert program.two_qubit_gates == 14 * phase_gates - 3 * open_networks


@pytest.mark.parametrize("device", ["generic", "heavy-hex"])
def test_blocks_are_diffused_side_by_side(device):
    problem = make_problem("linear", weights=[3, -1, 4, 1, -5, 9, 2, 6])
    blocks = Block((0, 5, 2, 7), (1.0, 2.0)), Block((1, 3, 4, 6), 0.7)
    program = check(problem, [Plan(0.2, 0, 2, blocks=blocks)], device, "ancilla")
    assert program.two_qubit_depth <= program.two_qubit_gates / 2


def test_a_sweep_has_a_parameter_only_for_what_varies():
    plans = [Plan(0.3, theta, 3) for theta in (0.5, 1.5, 2.5)]
    program = check(QUBO, plans, "generic", "auto")
    assert program.values.tolist() == [[0.5], [1.5], [2.5]]
    assert compile_plans(QUBO, plans[:1]).values.shape == (1, 0)


@pytest.mark.parametrize("unit", [1e-24, 1e24])
def test_a_sweep_is_exact_in_any_units(unit):
    terms = {key: value * unit for key, value in QUBO.oracle.terms.items()}
    problem = Problem("scaled", Oracle(4, terms, {"0111": unit}))
    check(problem, [Plan(ps / unit, 2.0, 2) for ps in (0.3, 0.8)], "generic", "auto")


def test_many_parameters_keep_their_columns():
    random = np.random.default_rng(0)
    plans = [Plan(random.random(7), random.random(7), 7) for _ in range(2)]
    assert check(QUBO, plans, "zz", "parity").values.shape == (2, 14)


@pytest.mark.parametrize(
    "plans",
    [
        [],
        [Plan(1, 1, 1), Plan(1, 1, 2)],
        [Plan(1, 1, 1, blocks=(Block((0, 1), 1),))],
        Plan(1, 1, 1),
    ],
)
def test_plans_that_share_no_circuit_are_refused(plans):
    with pytest.raises(InputError):
        compile_plans(QUBO, plans)


@pytest.mark.parametrize("device", ["generic", "heavy-hex"])
@pytest.mark.parametrize("theta", [1e-5, 1e-8, 1e-14])
def test_tiny_rotations_survive(device, theta):
    program = check(QUBO, [Plan(0.3, theta, 1)], device, "gray")
    usual = compile_plans(QUBO, [Plan(0.3, 1.0, 1)], BENCHES[device], decomposition="gray")
    assert program.two_qubit_gates == usual.two_qubit_gates
    if theta < 1e-9:
        angles = [abs(step.params[0]) for step in program.circuit.data if step.name == "rz"]
        assert angles.count(theta / 8) == 15


@pytest.mark.slow
def test_mcphase_is_exact_where_level_3_is_not():
    problem, plans = make_problem("linear", qubits=16), [Plan(0.03, 1.234, 1)]
    program = compile_plans(problem, plans, decomposition="mcphase")
    assert program.qubits == 16
    assert 840 <= program.two_qubit_gates <= 842
    assert_exact(program, problem, plans)


@pytest.mark.parametrize("qubits", [1, 4])
def test_the_oracle_circuit_is_the_cost_as_a_phase(qubits):
    terms = {(): 1.5, (0,): 2} | ({(1, 3): -3, (0, 1, 2): 0.7} if qubits > 1 else {})
    problem = Problem("mixed", Oracle(qubits, terms, {"0111"[:qubits]: 2.5}))
    expected = np.diag(np.exp(0.37j * reference.all_costs(problem)))
    symbolic = oracle_circuit(problem, Parameter("ps")).assign_parameters([0.37])
    for circuit in (oracle_circuit(problem, 0.37), symbolic):
        assert abs(Operator(circuit.reverse_bits()).data - expected).max() < 1e-12


def test_a_term_is_one_zz_and_a_zero_term_is_free():
    problem = Problem("sparse", Oracle(4, {(0, 1): 1, (2, 3): -2, (0, 2): 0, (1, 3): 3}))
    assert oracle_circuit(problem, "pi/7").num_nonlocal_gates() == 3
    for device, each in (("zz", 1), ("generic", 2)):
        assert check(problem, [Plan(0.3, 1, 1)], device, "gray").two_qubit_gates == 14 + 3 * each


def test_a_readout_is_plain_data():
    readout = Readout.from_dict({"masks": ["110", "010", "001"], "flips": "001"})
    assert readout.decode({"100": 3, "110": 2, "001": 1}) == {"111": 3, "101": 2, "000": 1}
    assert readout.formulas() == ["c[0]", "c[0] xor c[1]", "c[2] xor 1"]
    assert Readout.from_dict(readout.to_dict()) == readout
    with pytest.raises(InputError):
        readout.decode({"10": 1})
