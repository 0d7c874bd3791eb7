"""Placement, estimates, refusals and repeatability."""

import itertools
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from qaa_framework import InputError, LimitError, Plan, limits, make_problem
from qaa_framework.backends import ErrorRates
from qaa_framework.circuits import PhaseRequest, compile_plans
from qaa_framework.circuits._transpile import candidates
from tests.core.circuits.devices import HEAVY_HEX, Bench, assert_exact, chip, line

ONE_ROUND = [Plan(0.3, 1.2, 1)]


def linear(qubits):
    return make_problem("linear", qubits=qubits)


def test_the_best_calibrated_qubits_are_taken():
    backend = chip(line(12), errors={(6, 7): 1e-4, (7, 8): 1e-4})
    for decomposition in ("gray", "parity"):
        program = compile_plans(linear(3), ONE_ROUND, backend, decomposition=decomposition)
        assert program.physical_qubits == (6, 7, 8)


def test_a_dead_coupler_is_never_used():
    backend = chip(line(9), errors={(2, 3): 1.0})
    program = compile_plans(make_problem("qubo", qubits=6), ONE_ROUND, backend)
    assert program.physical_qubits == (3, 4, 5, 6, 7, 8)
    with pytest.raises(InputError, match="has 6 that are in service"):
        compile_plans(linear(7), ONE_ROUND, backend)


def test_auto_goes_by_success_and_not_by_count():
    """The 20-gate ancilla circuit needs two forks, and here one of them is poor."""
    edges = [(0, 1), (1, 2), (2, 3), (2, 4), (0, 5), (0, 6)]
    even = compile_plans(linear(5), ONE_ROUND, chip(edges))
    uneven = compile_plans(linear(5), ONE_ROUND, chip(edges, errors={(0, 5): 0.1, (0, 6): 0.1}))
    assert (even.decomposition, even.two_qubit_gates) == ("ancilla", 20)
    assert (uneven.decomposition, uneven.two_qubit_gates) == ("parity", 27)


def test_success_is_the_product_over_the_calibration():
    backend = chip(HEAVY_HEX)
    program = compile_plans(linear(4), ONE_ROUND, backend)
    circuit, target = program.circuit, backend.device.target
    errors = (
        target[step.name][tuple(circuit.find_bit(q).index for q in step.qubits)].error
        for step in circuit.data
    )
    assert program.estimated_success == pytest.approx(math.prod(1 - error for error in errors))
    assert program.depth == circuit.depth()
    assert program.two_qubit_depth == circuit.depth(lambda step: len(step.qubits) == 2)
    assert program.two_qubit_gates == circuit.count_ops()["cz"]
    assert program.gates == circuit.size() - 4


def test_figures_are_those_of_the_native_circuit():
    class Padded(Bench):
        def to_native(self, circuit):
            padded = circuit.copy_empty_like()
            padded.cz(0, 1)
            return padded.compose(circuit)

    backend = Padded(error_rates=ErrorRates(one_qubit=0, two_qubit=0.01, readout=0.02))
    program = compile_plans(linear(3), ONE_ROUND, backend, decomposition="gray")
    assert program.two_qubit_gates == 7
    assert program.estimated_success == pytest.approx(0.99**7 * 0.98**3)
    assert compile_plans(linear(3), ONE_ROUND).estimated_success is None


def test_a_qubo_is_routed_so_that_the_diffusion_needs_no_swaps():
    problem, backend = make_problem("qubo", qubits=5), chip(HEAVY_HEX)
    program = compile_plans(problem, ONE_ROUND, backend, decomposition="parity")
    terms = sum(len(key) == 2 for key in problem.oracle.terms)
    assert program.two_qubit_gates <= 27 + 2 * terms + 6
    assert_exact(program, problem, ONE_ROUND)


def test_a_request_knows_what_fits():
    request = PhaseRequest(4, spare_qubits=1, coupling=tuple(HEAVY_HEX))
    assert request.fits([(0, 1), (1, 2), (1, 3)])
    assert not request.fits([(0, 1), (0, 2), (0, 3), (0, 4)])
    assert not request.fits(itertools.combinations(range(3), 2))
    assert (request.allows(1), request.allows(2)) == (True, False)


def test_ancillas_stay_within_the_device():
    full = Bench(max_qubits=6)
    assert compile_plans(linear(6), ONE_ROUND, full).qubits == 6
    with pytest.raises(InputError, match="spare qubits"):
        compile_plans(linear(6), ONE_ROUND, full, decomposition="ancilla")


def test_an_emulator_is_spared_a_wide_circuit():
    on_hardware = compile_plans(linear(7), ONE_ROUND, chip(HEAVY_HEX), decomposition="ancilla")
    assert (on_hardware.qubits, on_hardware.two_qubit_gates) == (13, 36)
    emulator = chip(HEAVY_HEX, kind="emulator")
    emulated = compile_plans(linear(7), ONE_ROUND, emulator, decomposition="ancilla")
    assert emulated.qubits == 8
    assert "13 qubits" in emulated.notes[0]


@pytest.mark.parametrize(
    ("qubits", "iterations", "decomposition", "backend", "message"),
    [
        (30, 1, "gray", None, "1,073,741,822 of them.*--limit circuit_gates="),
        (1000, 10**15, "gray", None, "e316 gates"),
        (20, 600_000, "auto", Bench(), "600,000 iterations.*circuit_gates"),
        (5, 10**15, "auto", None, "circuit_gates"),
        (5, 200, "auto", Bench(max_gates=2000), "200 iterations.*takes 2,000"),
        (9, 1, "auto", Bench(max_qubits=8), "9 qubits.*takes 8"),
    ],
)
def test_too_much_is_refused_before_it_is_built(
    monkeypatch, qubits, iterations, decomposition, backend, message
):
    monkeypatch.setattr(candidates, "build_variant", lambda *_: pytest.fail("It was built."))
    plans = [Plan(0.1, 1, iterations)]
    with pytest.raises(LimitError, match=message):
        compile_plans(linear(qubits), plans, backend, decomposition=decomposition)


def test_the_limit_can_be_changed():
    with limits(circuit_gates=20), pytest.raises(LimitError):
        compile_plans(linear(5), ONE_ROUND)


def test_the_gate_limit_is_exact_once_the_circuit_is_built():
    gates = compile_plans(linear(5), ONE_ROUND, chip(line(5))).gates
    assert compile_plans(linear(5), ONE_ROUND, chip(line(5), max_gates=gates)).gates == gates
    with pytest.raises(LimitError):
        compile_plans(linear(5), ONE_ROUND, chip(line(5), max_gates=gates - 1))


def test_a_circuit_that_cannot_run_can_be_counted():
    program = compile_plans(linear(9), ONE_ROUND, Bench(max_qubits=8), must_run=False)
    assert program.two_qubit_gates == 42
    assert "cannot run" in program.notes[-1]


COMPILE = """
from qaa_framework import Plan, make_problem
from qaa_framework.circuits import compile_plans
from tests.core.circuits.devices import DECOMPOSITIONS, HEAVY_HEX, chip
for problem in make_problem("qubo", qubits=5), make_problem("marked", qubits=5):
    for name in DECOMPOSITIONS:
        plans = [Plan("pi", 1, 2), Plan("pi", 2, 2)]
        program = compile_plans(problem, plans, chip(HEAVY_HEX), decomposition=name, seed=7)
        print(program.to_dict(), program.to_qasm(1), [p.uuid for p in program.circuit.parameters])
"""


@pytest.mark.slow
def test_another_process_compiles_the_same_circuit():
    def compiled(number):
        varied = {"PYTHONHASHSEED": number, "RAYON_NUM_THREADS": number}
        return subprocess.run(
            [sys.executable, "-B", "-c", COMPILE],
            env=os.environ | varied,
            cwd=Path(__file__).parents[3],
            capture_output=True,
            check=True,
        ).stdout

    assert compiled("1") == compiled("3")
