"""The paper's experiments on IBM's layouts."""

import functools

import numpy as np
import pytest

from qaa_builtin.paper.experiment import experiment_sweeps, run_experiment
from qaa_framework import Plan, make_problem, run
from qaa_framework.circuits import compile_plans
from tests import reference
from tests.core.circuits.devices import Bench, assert_exact, assert_fits

fakes = pytest.importorskip("qiskit_ibm_runtime.fake_provider")

MOST_GATES = {
    "gray": {3: (7, 19), 4: (18, 41), 5: (38, 98)},
    "parity": {3: (5, 10), 4: (11, 22), 5: (27, 54), 6: (61, 122)},
    "ancilla": {4: (13, 25), 5: (20, 38), 6: (28, 54)},
}
CELLS = [(name, qubits) for name in MOST_GATES for qubits in MOST_GATES[name]]


@functools.cache
def bench(name):
    return Bench(target=getattr(fakes, name)().target)


def experiment(number, qubits):
    if number == 3:
        return make_problem("marked", qubits=qubits), [Plan(np.pi, x, 1) for x in (0.7, 2.9)]
    return make_problem("linear", qubits=qubits), [Plan(x, np.pi, 1) for x in (0.2, 0.9)]


@pytest.mark.parametrize(("name", "qubits"), CELLS)
def test_counts_on_fez(name, qubits):
    backend = bench("FakeFez")
    for number, most in zip((1, 3), MOST_GATES[name][qubits], strict=True):
        problem, plans = experiment(number, qubits)
        program = compile_plans(problem, plans, backend, decomposition=name, seed=qubits)
        assert program.two_qubit_gates <= most
        assert program.circuit.num_parameters == 1
        assert_fits(program, backend.device.target)
        assert_exact(program, problem, plans)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["FakeTorino", "FakeKyiv", "FakeBrisbane"])
def test_the_papers_other_devices(device):
    problem, plans = experiment(3, 5)
    program = compile_plans(problem, plans, bench(device), decomposition="ancilla")
    assert program.two_qubit_gates <= 38
    assert_fits(program, bench(device).device.target)
    assert_exact(program, problem, plans)


@pytest.mark.slow
def test_a_wide_spine_needs_no_swaps():
    program = compile_plans(*experiment(1, 20), bench("FakeFez"))
    assert (program.two_qubit_gates, program.qubits) == (8 * 20 - 20, 3 * 20 - 8)


@pytest.mark.slow
def test_auto_scores_higher_than_gray():
    def f_exp(name):
        sweeps = experiment_sweeps(2, qubits=5, backend="ibm", decomposition=name, points=20)
        return run_experiment(sweeps, seed=1)[0].f_exp

    assert f_exp("auto") >= f_exp("gray") + 0.04


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["ibm", "ionq"])
@pytest.mark.parametrize("name", ["parity", "ancilla"])
def test_several_iterations_through_a_noisy_backend(backend, name):
    """Noise blurs the distribution, but less than any two bits changing places would."""
    problem = make_problem("linear", weights=[1, -3, 2, 6])
    fixed = {"ps": 0.35, "theta": 2.8, "iterations": 3}
    result = run(problem, backend=backend, decomposition=name, shots=20_000, seed=1, **fixed)
    expected = reference.probabilities(problem, result.plan)
    measured = np.array([result.execution.counts.get(bits, 0) for bits in expected])
    exact = np.array(list(expected.values())).reshape(2, 2, 2, 2)
    assert np.corrcoef(measured, exact.ravel())[0, 1] > 0.995
    for a, b in ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)):
        assert np.corrcoef(measured, exact.swapaxes(a, b).ravel())[0, 1] < 0.99
