"""What is particular to the IonQ backend."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit_ionq import GPIGate, MSGate, ZZGate
from qiskit_ionq.helpers import qiskit_circ_to_ionq_circ, resolve_credentials

from qaa_builtin.backends.ionq._native import normalise_angles, to_native
from qaa_framework import ExecutionError, InputError
from qaa_framework.backends import (
    ErrorRates,
    Job,
    JobFailedError,
    ServiceBusyError,
    SubmitRejectedError,
    TransientError,
    Usage,
)
from tests.builtin.backends.helpers import (
    connect,
    expected,
    job_for,
    lopsided,
    measure,
    open_backend,
    send,
)
from tests.clouds.gates import probabilities
from tests.clouds.ionq import native_gate
from tests.network_guard import TOKEN
from tests.reference import assert_sampled_from

ANGLES = st.floats(-20, 20) | st.integers(-8, 8).map(lambda n: n * math.pi / 2)
STEPS = st.tuples(
    st.sampled_from(["rx", "ry", "rz", "cx", "rzz"]),
    st.permutations(range(3)),
    ANGLES,
    st.sampled_from(["fixed", "linear", "squared"]),
)


@given(st.lists(STEPS, max_size=12), ANGLES, st.sampled_from(["zz", "ms"]))
def test_native_gates_are_measured_as_the_circuit_is(steps, value, entangler):
    circuit, swept = QuantumCircuit(3, 3), Parameter("swept")
    circuit.ry(1.0, range(3))
    for name, qubits, angle, form in steps:
        angle = {"fixed": angle, "linear": angle - 1.5 * swept, "squared": swept * swept}[form]
        arguments = {"cx": qubits[:2], "rzz": [angle, *qubits[:2]]}.get(name, [angle, qubits[0]])
        getattr(circuit, name)(*arguments)
    circuit.rx(0.8, range(3))
    circuit.measure(range(3), range(3))
    native = to_native(circuit, entangler)
    assert native.num_nonlocal_gates() == circuit.num_nonlocal_gates()
    bound = normalise_angles(native.assign_parameters({swept: value}, strict=False))
    sent, _, _ = qiskit_circ_to_ionq_circ(bound, "native")
    found = probabilities([native_gate(gate, entangler) for gate in sent], range(3))
    assert found == pytest.approx(expected(circuit, [value] * circuit.num_parameters), abs=1e-7)


@pytest.mark.parametrize(
    ("device", "options", "one", "two", "readout"),
    [
        ("emulator-forte", {}, 0.0002, 0.004, 0.005),
        ("emulator-aria", {}, 0.0005, 0.004, 0.0039),
        ("emulator-forte", {"two_qubit_error": "1e-3", "noise_scale": 2}, 0.0004, 0.001, 0.01),
        ("emulator-forte", {"readout_error": 0.1, "noise_scale": 0}, 0, 0, 0.1),
    ],
)
def test_the_emulator_has_the_error_rates_published_or_set(device, options, one, two, readout):
    entangler = ZZGate(0.0) if "forte" in device else MSGate(0.1, 0.2, 0.0)
    backend = open_backend("ionq", device, **options)
    assert backend.device.error_rates == ErrorRates(one, two, readout)
    assert ("changed by you" in backend.device.description) == bool(options)
    circuit = QuantumCircuit(4, 4)
    for _ in range(100):
        circuit.append(GPIGate(0.3), [1])
        circuit.append(entangler, [2, 3])
    circuit.measure(range(4), range(4))
    (counts,) = backend.execute(Job(circuit, np.empty((1, 0)), 10**8, 1, ""))
    wrong = [sum(n for bits, n in counts.items() if bits[i] == "1") / 10**8 for i in range(4)]
    kept = np.array([1, 1 - 2 * one, 1 - 4 * two / 3, 1 - 4 * two / 3]) ** 100
    assert wrong == pytest.approx((1 - kept * (1 - 2 * readout)) / 2, rel=0.01)


@pytest.mark.parametrize("device", ["emulator-forte", "emulator-aria"])
def test_the_emulator_runs_a_swept_zz_gate(device):
    circuit = QuantumCircuit(2, 2)
    circuit.ry(1.2, [0, 1])
    circuit.rz(0.7, 0)
    circuit.rzz(Parameter("angle"), 0, 1)
    circuit.rx(0.9, [0, 1])
    circuit.measure([0, 1], [0, 1])
    rows = [[0.5], [-4.0]]
    results = measure(open_backend("ionq", device), circuit, rows, shots=10**7)
    for row, counts in zip(rows, results, strict=True):
        found = {bits: count / 10**7 for bits, count in counts.items()}
        assert found == pytest.approx(expected(circuit, row), abs=0.012)


@pytest.mark.parametrize(
    ("device", "options", "gates"),
    [
        ("qpu.forte-1", {}, {"gpi", "gpi2", "zz"}),
        ("qpu.forte-1", {"gateset": "qis"}, {"rx", "ry", "rz", "x"}),
        ("simulator", {}, {"gpi", "gpi2", "ms"}),
        ("simulator", {"noise_model": "aria-1"}, {"gpi", "gpi2", "ms"}),
    ],
)
def test_what_is_sent(ionq_cloud, device, options, gates):
    """unitaryfoundation/metriq-gym#734: a job is as wide as the circuit, not as the device."""
    (counts,) = measure(connect(ionq_cloud, device, **options), lopsided(), [[2.0]], shots=9999)
    assert_sampled_from(counts, expected(lopsided(), [2.0]))
    body = ionq_cloud.jobs[0].body
    assert {gate["gate"] for gate in body["input"]["circuit"]} <= gates
    assert body["input"]["qubits"] == 4
    assert body["settings"]["error_mitigation"] == {
        "debiasing": False,
        "symmetry_verification": False,
    }
    assert ionq_cloud.seen("result")[0].query == {"sharpen": "false"}
    if device == "simulator":
        assert body["noise"]["model"] == options.get("noise_model", "ideal")


@pytest.mark.parametrize("shots", [100, 101, 1])
def test_rounding_loses_no_shot(ionq_cloud, shots):
    """qiskit-community/qiskit-ionq#19."""
    ionq_cloud.result = lambda *_: dict.fromkeys(("1", "2", "4"), 1 / 3)
    (counts,) = measure(connect(ionq_cloud), shots=shots)
    assert sum(counts.values()) == shots
    assert max(counts.values()) == math.ceil(shots / 3)


def test_the_ideal_simulator_is_sampled_once_for_each_seed(ionq_cloud):
    """microsoft/azure-quantum-python#323, Qiskit/qiskit#13730."""
    backend = connect(ionq_cloud, "simulator", mitigation=True)
    first, second = (send(backend, lopsided(), [[2.0]], seed=seed) for seed in (1, 2))
    counts = backend.fetch(first)
    ionq_cloud.out_of_order = True
    assert backend.fetch(first) == counts != backend.fetch(second)
    assert sum(counts[0].values()) == 1000
    assert backend.device.mitigation is None
    assert backend.device.kind == "cloud-simulator"


def test_noisy_results_are_not_sampled_a_second_time(ionq_cloud):
    ionq_cloud.result = lambda *_: {"1": 0.25, "6": 0.75}
    backend = connect(ionq_cloud, "simulator", noise_model="forte-1")
    assert measure(backend) == [{"100": 250, "011": 750}]


@pytest.mark.parametrize("reply", [{}, {"1": 500, "2": 500}, {"child": {"1": 1.0}}, {"0x1": 1.0}])
def test_a_result_that_is_no_distribution_is_not_read(ionq_cloud, reply):
    ionq_cloud.result = lambda *_: reply
    with pytest.raises(ExecutionError, match="not a set of probabilities"):
        measure(connect(ionq_cloud))


def test_debiasing_needs_500_shots_in_every_job(ionq_cloud):
    backend = connect(ionq_cloud, mitigation=True)
    assert backend.split(100, 10_200) == (1, 3400)
    with pytest.raises(InputError, match="--shots 500"):
        backend.split(1, 499)


def test_a_dot_env_file_cannot_redirect_the_key(ionq_cloud, monkeypatch):
    assert resolve_credentials()["url"].startswith("http://127.0.0.1:")
    stray = {"IONQ_API_URL": "http://127.0.0.1:9", "IONQ_API_KEY": "another"}
    monkeypatch.setattr("qiskit_ionq.helpers.dotenv_values", lambda: stray)
    assert measure(connect(ionq_cloud)) == [{"100": 1000}]


def test_a_key_with_stray_characters_is_not_quoted(ionq_cloud, monkeypatch):
    monkeypatch.setenv("IONQ_API_KEY", f"{TOKEN}\n")
    connect(ionq_cloud)
    monkeypatch.setenv("IONQ_API_KEY", "first\nsecond")
    with pytest.raises(InputError, match="stray characters") as raised:
        connect(ionq_cloud)
    assert "second" not in str(raised.value)


def test_a_gate_that_cannot_be_sent_is_a_refusal(ionq_cloud):
    with pytest.raises(SubmitRejectedError, match="not supported"):
        connect(ionq_cloud).submit(job_for(open_backend("aer")))


def test_a_device_that_has_since_retired_takes_no_work_but_gives_up_its_results(ionq_cloud):
    receipt = send(connect(ionq_cloud))
    ionq_cloud.devices["qpu.forte-1"]["status"] = "retired"
    backend = connect(ionq_cloud)
    assert backend.fetch(receipt) == [{"100": 1000}]
    with pytest.raises(InputError, match=r"retired.*qpu\.forte-enterprise-1"):
        backend.quote(job_for(backend).circuit, 1, 1000)


def test_a_quote_has_the_minimum_for_a_job_and_the_predicted_wait(ionq_cloud):
    ionq_cloud.job_cost_minimum, ionq_cloud.queue_milliseconds = 25, 90_000
    backend = connect(ionq_cloud)
    quotes = [backend.quote(job_for(backend).circuit, 2, shots) for shots in (1, 1000)]
    assert [(quote.usd, quote.queue_seconds) for quote in quotes] == [(50, 90), (100, 90)]


def test_a_price_is_unknown_unless_given_in_dollars(ionq_cloud):
    backend = connect(ionq_cloud)
    circuit = job_for(backend).circuit
    ionq_cloud.fail("estimate", 500)
    quote = backend.quote(circuit, 1, 100)
    assert (quote.usd, "HTTP 500" in quote.basis) == (None, True)
    reply = {"estimated_cost": 7, "cost_unit": "credits", "estimated_at": "2026-01-02"}
    ionq_cloud.estimate = lambda _: reply
    quote = backend.quote(circuit, 1, 100)
    assert (quote.usd, "7 credits" in quote.basis) == (None, True)


def test_options_that_the_emulator_cannot_honour_are_not_passed_over_in_silence():
    assert "not applied" in open_backend("ionq", gateset="qis").device.warnings[0]
    with pytest.raises(InputError, match="--device simulator"):
        open_backend("ionq", noise_model="aria-1")
    with pytest.raises(InputError, match="Only an emulator's errors can be set"):
        open_backend("ionq", "qpu.forte-1", readout_error=0)
    for bad in ({"readout_error": 0.5}, {"one_qubit_error": "nan"}, {"noise_scale": -1}):
        with pytest.raises(InputError, match=next(iter(bad))):
            open_backend("ionq", **bad)


def test_a_wrong_key_or_a_rate_limit_does_not_pass_a_dry_run(ionq_cloud, monkeypatch):
    backend = connect(ionq_cloud, dry_run=True)
    circuit = job_for(backend).circuit
    ionq_cloud.fail("estimate", 429)
    with pytest.raises(TransientError, match="HTTP 429"):
        backend.quote(circuit, 1, 100)
    monkeypatch.setenv("IONQ_API_KEY", "wrong")
    backend = connect(ionq_cloud, dry_run=True)  # anyone may read about a device
    with pytest.raises(InputError, match=r"HTTP 401.*IONQ_API_KEY"):
        backend.quote(circuit, 1, 100)
    monkeypatch.delenv("IONQ_API_KEY")
    assert connect(ionq_cloud, dry_run=True).quote(circuit, 1, 100).usd is None


@pytest.mark.parametrize(("status", "field"), [("failed", "message"), ("canceled", "error")])
def test_a_job_that_ended_badly_gives_its_code_and_message(ionq_cloud, status, field):
    failure = {"code": "QuotaExhaustedError", field: "No credit."}
    ionq_cloud.status = lambda *_: {"status": status, "failure": failure}
    with pytest.raises(JobFailedError, match=r": QuotaExhaustedError: No credit\.$"):
        measure(connect(ionq_cloud))


def test_each_circuit_has_one_dry_run_before_it_is_paid_for(ionq_cloud):
    backend = connect(ionq_cloud)
    job = job_for(backend, tag="first")
    ids = [backend.submit(job), backend.submit(dataclasses.replace(job, tag="second"))]
    (dry,) = ionq_cloud.dry_runs
    assert dry["input"] == ionq_cloud.jobs[0].body["input"]
    assert [backend.find("first"), backend.find("second")] == ids
    assert backend.usage(ids[0]) == Usage(50, "usd")
    for free in (connect(ionq_cloud, preflight=False), connect(ionq_cloud, "simulator")):
        receipt = send(free)
    assert len(ionq_cloud.dry_runs) == 1
    assert free.usage(receipt.job_id) is None


@pytest.mark.parametrize(
    ("reply", "markup", "reason"),
    [
        ({"status": "failed", "failure": {"code": "TooManyGates"}}, 1, "TooManyGates"),
        ({"settings": {"error_mitigation": {"debiasing": False}}}, 1, "would not debias"),
        ({}, 2, r"\$100.00; \$50.00 was quoted"),
    ],
)
def test_nothing_is_paid_for_after_a_bad_dry_run(ionq_cloud, reply, markup, reason):
    ionq_cloud.dry_run_reply, ionq_cloud.markup = reply, markup
    with pytest.raises(SubmitRejectedError, match=reason):
        send(connect(ionq_cloud, mitigation=True))
    assert not ionq_cloud.jobs


def test_a_dry_run_that_breaks_off_or_lingers_leaves_the_job_unsent(ionq_cloud):
    backend = connect(ionq_cloud, request_timeout=0.5)
    job = job_for(backend)
    ionq_cloud.fail("dry run", 503)
    with pytest.raises(SubmitRejectedError, match="503"):
        backend.submit(job)
    ionq_cloud.dry_run_reply = {"status": "ready"}
    with pytest.raises(ServiceBusyError, match="preflight=false"):
        backend.submit(job)
    ionq_cloud.dry_run_reply = {}
    backend.submit(job)
    assert (len(ionq_cloud.dry_runs), len(ionq_cloud.jobs)) == (1, 1)


def test_the_calibration_is_the_days_or_says_that_it_is_not(ionq_cloud):
    backend = connect(ionq_cloud)
    found = backend.calibration(job_for(backend).circuit)
    assert found.gates == {"one_qubit": 0.0002, "two_qubit": 0.007}
    assert (found.readout, "2026-01-02" in found.source) == (((0.0088, 0.0088),) * 3, True)
    ionq_cloud.fidelity = {"spam": {"median": 0}}
    found = connect(ionq_cloud).calibration(job_for(backend).circuit)
    assert (found.readout[0], "published" in found.source) == ((0.005, 0.005), True)
