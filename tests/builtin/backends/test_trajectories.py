"""The emulators sample a batch by trajectories, which must agree with Aer under the same noise."""

import numpy as np
import pytest
from scipy.stats import chi2

pytest.importorskip("qiskit_aer")

from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, SuperOp

import qaa_framework as qaa
from qaa_builtin.backends import _emulator, _trajectories
from qaa_framework.backends import Job, Settings
from qaa_framework.circuits import compile_plans
from qaa_framework.plugin import component

SHOTS = 2000
RAMP = qaa.Plan(
    (0.2, 0.5), (-1.1, -0.4), 2, blocks=[qaa.Block((qubit,), (-1.1, -0.4)) for qubit in range(4)]
)


def emulator(name, device, **options):
    pytest.importorskip({"ibm": "qiskit_ibm_runtime", "ionq": "qiskit_ionq"}[name])
    return component("backend", name).create(Settings(device), **options)


def chance_of_so_poor_a_fit(counts, exact):
    total = sum(exact.values())
    assert counts.keys() <= exact.keys()
    expected = {bits: SHOTS * count / total for bits, count in exact.items()}
    misfit = sum((counts.get(bits, 0) - mean) ** 2 / mean for bits, mean in expected.items())
    return chi2.sf(misfit, len(exact) - 1)


def by_both(backend, circuit, monkeypatch):
    """Counts by trajectories, and a great many from Aer's density matrix."""
    monkeypatch.setattr(_emulator, "_trajectory_seconds", lambda *size: 0.0)
    assert backend.method(4, 10**7) == "density_matrix"
    (counts,) = backend.execute(Job(circuit, np.empty((1, 0)), SHOTS, 1, "a", (circuit,)))
    (exact,) = backend.execute(Job(circuit, np.empty((1, 0)), 10**7, 2, "b"))
    return counts, exact


@pytest.mark.parametrize(
    ("name", "device", "scale"),
    [("ionq", "emulator-forte", 6), ("ionq", "emulator-aria", 6), ("ibm", "fake_manila", 2)],
)
def test_trajectories_agree_with_the_density_matrix(name, device, scale, monkeypatch):
    backend = emulator(name, device, noise_scale=scale)
    circuit = compile_plans(
        qaa.make_problem("qubo", qubits=4, instance_seed=3), [RAMP], backend
    ).circuit
    counts, exact = by_both(backend, circuit, monkeypatch)
    assert chance_of_so_poor_a_fit(counts, exact) > 1e-3
    _, noiseless = by_both(emulator(name, device, noise_scale=0), circuit, monkeypatch)
    assert chance_of_so_poor_a_fit(counts, noiseless) < 1e-6


def test_relaxation_depends_on_the_state_as_in_the_density_matrix(monkeypatch):
    backend = emulator("ibm", "fake_manila")
    for qubit, (t1, t2) in enumerate([(2e-6, 3e-6), (4e-6, 1e-6)]):
        backend.device.target.qubit_properties[qubit].t1 = t1
        backend.device.target.qubit_properties[qubit].t2 = t2
    circuit = QuantumCircuit(5, 2)
    for first, second in [(0, 1), (1, 0), (0, 1)]:
        circuit.sx(first)
        circuit.rz(0.7, first)
        circuit.x(second)
        circuit.cx(first, second)
    circuit.measure([1, 0], [0, 1])
    assert chance_of_so_poor_a_fit(*by_both(backend, circuit, monkeypatch)) > 1e-3


def test_each_gate_has_the_channel_that_aer_gives_it():
    backend, qubits = emulator("ibm", "fake_manila"), (1, 2)
    errors = backend.noise(qubits).gates._local_quantum_errors
    for name, places in [("sx", (0,)), ("x", (1,)), ("cx", (0, 1)), ("cx", (1, 0))]:
        noise = backend.gate_noise(name, tuple(qubits[place] for place in places))
        ours = SuperOp(Kraus(list(_trajectories._channel(noise, places).operators)))
        theirs = SuperOp(np.eye(16)).compose(errors[name][places].to_quantumchannel(), places)
        assert np.allclose(ours.data, theirs.data, atol=1e-10, rtol=0)
