"""``qaa circuit``."""

import json
import re

import numpy as np
import pytest
from qiskit import qasm3

from qaa_framework import Oracle, Plan, Problem, make_problem
from qaa_framework.circuits import compile_plans
from tests import reference
from tests.core.circuits.devices import (
    BENCHES,
    decoded_state,
    measured_state,
    state_error,
)

WEIGHTS = "3,-2,5,1,8,-4"
BY_HAND = ("--weights", WEIGHTS, "--ps", 0.21, "--theta", 2.5, "--iterations", 1)


def test_json_follows_the_contract(qaa_cli):
    document = json.loads(qaa_cli("circuit", "--decomposition", "gray", "--json").stdout)
    assert {"format", "problem", "plan", "circuit"} <= document.keys()
    circuit = document["circuit"]
    assert (circuit["decomposition"], circuit["qubits"]) == ("gray", 5)
    assert circuit["two_qubit_gates"] == 30 * document["plan"]["iterations"] < circuit["depth"]


def test_forty_qubits_are_counted_side_by_side(qaa_cli):
    by_hand = "--ps", 0.01, "--theta", 1.234, "--iterations", 1
    result = qaa_cli("circuit", "--qubits", 40, *by_hand, "--compare")
    assert "generic" in result.stdout
    assert re.search(r"mcphase +40 +(5,9(28|30)|11,4(72|84))", result.stdout)  # by Qiskit version
    assert re.search(r"auto +chose ancilla +41 +228", result.stdout)
    assert re.search(r"gray .*1\.1e12", result.stdout)


@pytest.mark.parametrize("backend", ["aer", "ionq"])
def test_the_count_is_that_of_the_run(qaa_cli, backend):
    counted, ran = (
        json.loads(qaa_cli(command, "--backend", backend, "--seed", 5, "--json").stdout)["circuit"]
        for command in ("circuit", "run")
    )
    assert counted == ran


@pytest.mark.parametrize(
    "arguments",
    [
        ("circuit", "--qubits", 30, "--iterations", 1, "--decomposition", "gray", "--draw"),
        ("circuit", "--qubits", 40, "--target", 2, "--qasm", "long.qasm"),
        ("run", "--qubits", 30, "--iterations", 1, "--decomposition", "gray", "--backend", "aer"),
        ("run", "--iterations", 600_000, "--backend", "aer"),
        ("circuit", "--decomposition", "grey"),
        ("circuit", "-o", "max_ancillas=-1"),
        ("circuit", "--draw", "--json"),
        ("circuit", "--qasm", "."),
    ],
)
def test_refusals(qaa_cli, arguments):
    result = qaa_cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("Error: ")


def test_a_drawing_has_a_line_for_each_qubit(qaa_cli):
    drawing = qaa_cli("circuit", "--qubits", 3, "--iterations", 1, "--draw").stdout
    assert set(re.findall(r"q_(\d+):", drawing)) == {"0", "1", "2"}


@pytest.mark.parametrize(
    ("decomposition", "backend"),
    [
        ("parity", "ideal"),
        pytest.param("auto", "ionq", marks=pytest.mark.slow),
        *(pytest.param(name, "ideal", marks=pytest.mark.slow) for name in ("gray", "mcphase")),
    ],
)
def test_the_file_alone_gives_the_state(qaa_cli, tmp_path, decomposition, backend):
    """Six qubits, since Qiskit once wrote invalid OpenQASM from five controls up."""
    pytest.importorskip("qiskit_qasm3_import")
    path = tmp_path / "run.qasm"
    choice = "--decomposition", decomposition, "--backend", backend
    assert qaa_cli("circuit", *BY_HAND, *choice, "--qasm", path).exit_code == 0
    text = path.read_text()
    formulas = re.findall(r"// +variable \d \(x\d\) = (.*)", text)
    sources = [[int(bit) for bit in re.findall(r"c\[(\d)\]", each)] for each in formulas]
    assert (sources != [[bit] for bit in range(6)]) == (decomposition == "parity")
    state, raw = np.zeros(64, dtype=complex), measured_state(qasm3.loads(text))[:, 0]
    for bits, amplitude in zip(reference.all_strings(6), raw, strict=True):
        string = "".join(str(sum(int(bits[bit]) for bit in each) % 2) for each in sources)
        state[int(string, 2)] = amplitude
    expected = reference.final_state(make_problem("linear", weights=WEIGHTS), Plan(0.21, 2.5, 1))
    assert state_error(state, expected) < 1e-12


@pytest.mark.parametrize(
    "device", ["line", pytest.param("heavy-hex with rzz", marks=pytest.mark.slow)]
)
def test_export_keeps_angles_and_names_safe(device):
    pytest.importorskip("qiskit_qasm3_import")
    oracle = Oracle(3, {(0,): 1, (1, 2): -3})
    problem = Problem("named", oracle, variables=["a", "b\nx q[0];", "c"])
    plans = [Plan(0.3, 1, 2), Plan(np.pi / 2 + 2e-10, 3e-10, 2)]
    program = compile_plans(problem, plans, BENCHES[device])
    loaded = qasm3.loads(program.to_qasm(1, variables=problem.variables))
    expected = reference.final_state(problem, plans[1])
    assert state_error(decoded_state(program, loaded), expected) < 1e-12
