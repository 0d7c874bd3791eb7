"""The devices that run on this machine."""

import subprocess
import sys

import pytest
from qiskit import QuantumCircuit

import qaa_framework as qaa
from qaa_builtin.backends._aer import NoisySimulation
from tests.builtin.backends.helpers import expected, job_for, lopsided, measure, open_backend
from tests.reference import assert_sampled_from, probabilities

SDKS = {"ibm": "qiskit_ibm_runtime", "braket": "braket.devices"}
NOISELESS = [("aer", None), ("braket", None)]
NOISY = [("ionq", None), ("ionq", "emulator-aria"), ("ibm", "fake_perth")]


def opened(name, device=None, **keywords):
    pytest.importorskip(SDKS.get(name, "qiskit_aer"))
    return open_backend(name, device, **keywords)


def distance(counts, exact):
    shots = sum(counts.values())
    return sum(abs(counts.get(bits, 0) / shots - p) for bits, p in exact.items()) / 2


@pytest.mark.parametrize(("name", "device"), NOISELESS)
def test_a_noiseless_sweep_matches_the_state_vector(name, device):
    backend, rows = opened(name, device), [[0.3], [2.0], [-7.0]]
    for row, counts in zip(rows, measure(backend, lopsided(), rows, shots=20_000), strict=True):
        assert_sampled_from(counts, expected(lopsided(), row))
    assert measure(backend) == [{"100": 1000}]
    assert measure(backend, rows=[(), ()]) == [{"100": 1000}] * 2


@pytest.mark.parametrize(("name", "device"), NOISY)
def test_a_noisy_sweep_is_near_the_state_vector_but_not_on_it(name, device):
    backend, rows = opened(name, device), [[0.3], [2.0]]
    for row, counts in zip(rows, measure(backend, lopsided(), rows, shots=10**7), strict=True):
        assert sum(counts.values()) == 10**7
        assert 0.003 < distance(counts, expected(lopsided(), row)) < 0.1
    for counts in measure(backend) + measure(backend, rows=[(), ()]):
        assert counts["100"] > 880


@pytest.mark.parametrize(("name", "device"), NOISELESS + NOISY)
def test_a_seed_repeats_a_job_and_no_two_points_share_a_stream(name, device):
    """Qiskit/qiskit#13730. Neighbouring seeds must not give shifted copies either."""
    backend, rows = opened(name, device), [[2.0]] * 3
    first, again, other = (measure(backend, lopsided(), rows, seed=seed) for seed in (5, 5, 6))
    assert first == again
    assert len({tuple(sorted(counts.items())) for counts in first + other}) == 6


def test_shot_by_shot_noise_agrees_with_the_density_matrix(monkeypatch):
    backend, circuit = opened("ionq"), QuantumCircuit(4, 3)
    for _ in range(40):
        circuit.cx(0, 3)
    circuit.compose(lopsided(), inplace=True)
    (exact,) = measure(backend, circuit, [[2.0]], shots=10**8)
    monkeypatch.setattr(NoisySimulation, "method", lambda *_: "statevector")
    first, second = measure(backend, circuit, [[2.0]] * 2, shots=2000)
    assert first != second
    assert_sampled_from(first, {bits: count / 10**8 for bits, count in exact.items()})
    assert distance(exact, expected(circuit, [2.0])) > 0.05


@pytest.mark.parametrize(("name", "device"), NOISELESS + NOISY)
def test_no_local_device_claims_mitigation(name, device):
    about = opened(name, device, mitigation=True).device
    assert about.mitigation is None
    assert "Mitigation was not applied" in about.warnings[-1]
    assert "this machine" in about.description
    assert not about.is_remote


@pytest.mark.parametrize(
    ("name", "size", "limit"),
    [
        ("aer", (30, 100), "emulator_qubits"),
        ("aer", (5, 60_000_000), "emulator_gates"),
        ("aer", (26, 100_000), "emulator_seconds"),
        ("ionq", (17, 10), "noisy_qubits"),
        ("ionq", (14, 1000, 100, 10_000), "emulator_seconds"),
        ("braket", (5, 100_000, 100), "emulator_seconds"),
    ],
)
def test_hours_of_work_are_refused_until_the_limit_is_raised(name, size, limit):
    with pytest.raises(qaa.LimitError, match=f"--limit {limit}="):
        opened(name).check_size(*size)
    with qaa.limits(**{"emulator_seconds": 1e9, limit: 1e9}):
        opened(name).check_size(*size)


@pytest.mark.parametrize(
    "arguments",
    [
        ("--qubits", 30, "--decomposition", "gray"),
        ("--qubits", 40, "--target", 2),
        ("--iterations", 600_000),
    ],
)
def test_the_command_refuses_before_it_builds(qaa_cli, arguments):
    result = qaa_cli("run", "--backend", "aer", *arguments)
    assert result.exit_code == 2
    assert "--backend ideal" in " ".join(result.stderr.split())


@pytest.mark.parametrize("decomposition", ["gray", "mcphase"])
def test_aer_agrees_with_a_plain_state_vector_on_a_qubo(decomposition):
    problem = qaa.make_problem("qubo", qubits=6)
    result = qaa.run(problem, backend="aer", decomposition=decomposition, shots=50_000, seed=3)
    assert_sampled_from(result.execution.counts, probabilities(problem, result.plan))


@pytest.mark.parametrize(
    ("name", "device", "hint"),
    [
        ("aer", "statevec", "statevector"),
        ("ionq", "emulator-fort", "emulator-forte"),
        ("ionq", "forte-1", "qpu.forte-1"),
        ("ibm", "fake_fes", "fake_fez"),
        ("braket", "forte1", "forte-1"),
    ],
)
def test_a_misspelt_device_suggests_the_nearest(name, device, hint):
    with pytest.raises(qaa.InputError, match=f"Did you mean '{hint}'"):
        opened(name, device)


@pytest.mark.parametrize(
    ("name", "device", "current"),
    [
        ("ibm", "ibm_kyiv", "ibm_fez.*fake_kyiv"),
        ("ibm", "ibm_brisbane", "ibm_fez.*fake_brisbane"),
        ("ibm", "ibm_torino", "ibm_fez.*fake_torino"),
        ("ionq", "qpu.aria-1", "qpu.forte-1.*emulator-aria"),
        ("braket", "Aria-1", "forte-1"),
        ("braket", "arn:aws:braket:us-east-1::device/qpu/ionq/Aria-1", "forte-1"),
    ],
)
def test_a_retired_device_names_current_ones(name, device, current):
    with pytest.raises(qaa.InputError, match=f"retired.*{current}"):
        opened(name, device)


@pytest.mark.parametrize("name", ["ionq", *(pytest.param(n, marks=pytest.mark.slow) for n in SDKS)])
def test_the_default_device_opens_no_socket_although_credentials_are_set(name):
    pytest.importorskip(SDKS.get(name, "qiskit_ionq"))
    script = f"""
import sys
uses = []
watched = ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto")
sys.addaudithook(lambda event, _: event in watched and uses.append(event))
import qaa_framework as qaa
result = qaa.run(qaa.make_problem("linear"), backend={name!r}, seed=1)
print(len(uses), result.measured.p_with_inverse, "qiskit_ibm_runtime" in sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    uses, measured, imported_ibm = ran.stdout.split()
    assert uses == "0"
    assert ran.stderr == ""
    assert imported_ibm == str(name == "ibm")
    lowest, highest = (0.165, 0.195) if name == "braket" else (0.13, 0.17)  # of 0.180196
    assert lowest < float(measured) < highest


def test_a_gate_that_the_fake_lacks_is_refused_and_not_run_without_noise():
    backend = opened("ibm", "fake_perth")
    with pytest.raises(qaa.InputError, match="no rx gate"):
        backend.execute(job_for(opened("aer")))
    circuit = QuantumCircuit(7)
    circuit.cx(0, 6)
    with pytest.raises(qaa.InputError, match=r"no cx gate on qubits \[0, 6\]"):
        backend.to_native(circuit)


@pytest.mark.slow
def test_the_cut_down_noise_is_that_of_the_whole_fake():
    fakes = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
    circuit = QuantumCircuit(7, 3)
    circuit.x(6)
    circuit.sx(4)
    for _ in range(15):
        circuit.cx(6, 5)
        circuit.cx(4, 5)
    circuit.measure([6, 4, 5], range(3))
    (ours,) = measure(opened("ibm", "fake_perth"), circuit, shots=10**8)
    theirs = fakes.FakePerth().run(circuit, shots=40_000, seed_simulator=1).result().get_counts()
    assert_sampled_from(
        {bits[::-1]: count for bits, count in theirs.items()},
        {bits: count / 10**8 for bits, count in ours.items()},
    )
    assert distance(ours, expected(circuit)) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("device", ["fake_fez", "fake_torino", "fake_kyiv", "fake_brisbane"])
def test_the_fakes_of_the_papers_processors_run_a_plan(device):
    pytest.importorskip("qiskit_ibm_runtime")
    problem = qaa.make_problem("marked", marked=["110"])
    result = qaa.run(problem, iterations=1, backend="ibm", device=device, shots=10**6, seed=1)
    exact = probabilities(problem, result.plan)
    assert exact["110"] > 0.7
    assert 0.003 < distance(result.execution.counts, exact) < 0.15
