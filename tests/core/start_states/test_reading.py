"""What ``--start`` and ``start=`` read, and what they refuse."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.quantum_info import Statevector, random_statevector, random_unitary

from qaa_framework import InputError, Plan, make_problem
from qaa_framework.plugin import CircuitState, start_state
from tests.core.start_states.cases import PROBLEMS, entangling_circuit

FREE = PROBLEMS["free"]


def distribution(circuit):
    return Statevector(circuit).reverse_qargs().probabilities()


def circuit_with(add, qubits=4):
    circuit = QuantumCircuit(qubits, 1)
    add(circuit)
    return circuit


@pytest.mark.parametrize("writer", [qasm2, pytest.param(qasm3, marks=pytest.mark.slow)])
def test_a_file_gives_the_state_of_its_circuit(writer, tmp_path):
    path = tmp_path / "start.qasm"
    path.write_text("\ufeff" + writer.dumps(entangling_circuit()), encoding="utf-8")
    assert start_state(FREE, path) == start_state(FREE, str(path))
    assert start_state(FREE, path).distribution() == pytest.approx(
        distribution(entangling_circuit())
    )


def test_a_gate_that_a_file_defines_keeps_its_own_meaning(tmp_path):
    path = tmp_path / "own.qasm"
    path.write_text('OPENQASM 2.0; include "qelib1.inc"; gate sx a { x a; } qreg q[4]; sx q[1];')
    assert start_state(FREE, path).distribution()[0b0100] == 1


@pytest.mark.parametrize(
    "add",
    [
        lambda c: c.prepare_state(random_statevector(8, seed=1), [0, 2, 3]),
        lambda c: c.unitary(random_unitary(4, seed=1), [3, 1]),
        lambda c: (c.h(range(3)), c.id(3), c.mcx([0, 1, 2], 3)),
    ],
)
def test_higher_gates_are_rewritten_exactly(add):
    circuit = circuit_with(add)
    assert start_state(FREE, circuit).distribution() == pytest.approx(distribution(circuit))


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (circuit_with(lambda c: c.measure(0, 0)), "has a measure"),
        (circuit_with(lambda c: c.reset(0)), "has a reset"),
        (circuit_with(lambda c: c.initialize([0, 1], 0)), "prepare_state"),
        (circuit_with(lambda c: c.if_test((0, 1), QuantumCircuit(1), [0], [])), "if_else"),
        (circuit_with(lambda c: c.rx(Parameter("a"), 0)), "unbound parameters: a"),
        (circuit_with(lambda c: c.append(Gate("secret", 1, []), [0])), "secret"),
        (circuit_with(lambda c: c.h(0), 5), "has 5 qubits, and the problem 4"),
        ([0.5] * 3, "has 3 qubits"),
        ([0.5, 0.5, 0.5, 1.5], "probability 1.5"),
        ([0.5, 0.5, 0.5, np.nan], "nan"),
        ({0: 0.5, 1: 0.5, 2: 0.5, 3: 0.5}, "no variable 0, 1, 2, 3"),
        (0.5, "cannot be this float"),
        ("near:011", "4 bits"),
        ("near:01x1", "4 bits"),
        ("0110", "near:0110"),
        ("ramp:0", "layers"),
        ("ramp:deep", "layers"),
        ("matched", "does not make a start state"),
        ("rampp", "no start state or file"),
        ("missing.qasm", "Cannot read"),
        (Plan(1, 1, 1), "with blocks"),
    ],
)
def test_a_bad_start_is_refused(start, cause):
    with pytest.raises(InputError, match=cause):
        start_state(FREE, start)


@pytest.mark.parametrize("content", [b"OPENQASM 2.0; qreg q[4]; nonsense q;", b"\xff\xfe\x00"])
def test_a_file_that_holds_no_circuit_is_refused(content, tmp_path):
    (tmp_path / "bad.qasm").write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.qasm"):
        start_state(FREE, tmp_path / "bad.qasm")


@pytest.mark.parametrize("gate", [("t", (0,), None), ("cx", (0, 0), None), ("x", (2,), None)])
def test_a_circuit_state_holds_only_gates_that_can_be_undone(gate):
    with pytest.raises(InputError, match="cannot hold"):
        CircuitState(2, [gate])


def test_the_command_line_takes_a_start(qaa_cli):
    flags = ("--problem", "labs", "--qubits", 4, "--json", "--start")
    assert json.loads(qaa_cli("run", *flags, "uniform").stdout)["plan"]["start"] is None
    start = json.loads(qaa_cli("run", *flags, "0.1,0.5,0.5,0.9").stdout)["plan"]["start"]
    assert start["probabilities"] == [0.1, 0.5, 0.5, 0.9]
    shown = qaa_cli("run", *flags[:4], "--start", "ramp:3", "--iterations", 1).stdout
    assert "10 oracle calls" in shown
    assert "Start state" in shown


def test_the_start_file_is_not_overwritten(qaa_cli, tmp_path):
    path = tmp_path / "start.qasm"
    path.write_text(text := qasm2.dumps(entangling_circuit()))
    ran = qaa_cli("circuit", "--qubits", 4, "--start", path, "--qasm", path)
    assert (ran.exit_code, path.read_text()) == (2, text)


def test_a_circuit_whose_qubits_the_transpiler_moved_is_refused():
    problem, circuit = make_problem("linear", qubits=3), QuantumCircuit(3)
    circuit.x(0)
    circuit.swap(0, 2)
    kept = transpile(circuit, coupling_map=[[0, 2], [2, 1]], optimization_level=0)
    assert start_state(problem, kept).distribution()[0b001] == pytest.approx(1)
    # This level drops the swap, and notes it in the layout.
    moved = transpile(circuit, basis_gates=["u", "cx"], optimization_level=2)
    with pytest.raises(InputError, match="permuted"):
        start_state(problem, moved)


def test_amplitudes_are_refused_with_the_way_to_give_them():
    with pytest.raises(InputError, match="prepare_state"):
        start_state(make_problem("linear", qubits=2), Statevector.from_label("+0"))
