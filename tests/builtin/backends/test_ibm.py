"""What is particular to the IBM backend."""

import json

import pytest
from qiskit import QuantumCircuit

import qaa_framework as qaa
from qaa_framework import InputError
from qaa_framework.backends import JobFailedError, SubmitRejectedError, TransientError, Usage
from tests.builtin.backends.helpers import (
    connect,
    job_for,
    lopsided,
    measure,
    open_backend,
    receipt_for,
    send,
)
from tests.network_guard import TOKEN


def test_a_sweep_is_one_circuit_in_one_job(ibm_cloud):
    backend = connect(ibm_cloud, max_qpu_seconds=90)
    measure(backend, lopsided(), [[0.1], [0.2], [0.3]])
    (job,) = ibm_cloud.jobs
    assert (len(job.body["layouts"]), len(job.points), job.body["cost"]) == (1, 3, 90)
    assert backend.split(2000, 10_000) == (1000, 10_000)
    assert "lab (pay-as-you-go)" in backend.device.description


@pytest.mark.parametrize(("shots", "twirls", "returned"), [(1000, 40, 1000), (101, 32, 128)])
def test_mitigation_twirls_and_decouples(ibm_cloud, shots, twirls, returned):
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    for _ in range(2):
        circuit.cx(1, 2)
    circuit.cx(1, 0)
    circuit.measure(range(3), range(3))
    assert measure(connect(ibm_cloud, mitigation=True), circuit, shots=shots) == [{"100": returned}]
    ((item, drawn),) = ibm_cloud.jobs[0].body["layouts"]
    assert item.shape == (twirls,)
    assert {"delay", "x"} <= set(item.circuit.count_ops())
    pulsed = {step.qubits[0] for step in item.circuit.data if step.name in ("x", "sx")}
    assert len(pulsed) == 3
    assert any(flips.any() for flips in drawn.values())


def test_a_circuit_off_the_target_is_not_sent(ibm_cloud):
    with pytest.raises(SubmitRejectedError, match="no rx gate"):
        connect(ibm_cloud).submit(job_for(open_backend("aer")))
    assert not ibm_cloud.seen("submit")


def test_a_coupler_out_of_service_is_refused(ibm_cloud):
    backend, circuit = connect(ibm_cloud), QuantumCircuit(2)
    circuit.cx(0, 1)
    backend.device.target["cx"][0, 1].error = 1.0
    with pytest.raises(InputError, match="out of service"):
        backend.to_native(circuit)


def test_a_fault_before_the_job_is_posted_is_a_refusal(ibm_cloud):
    backend = connect(ibm_cloud)
    ibm_cloud.fail("device", 500)
    with pytest.raises(SubmitRejectedError):
        send(backend)
    assert not ibm_cloud.seen("submit")


def test_a_fault_after_the_job_is_accepted_does_not_lose_it(ibm_cloud):
    backend, accept = connect(ibm_cloud), ibm_cloud.submit
    ibm_cloud.submit = lambda request: accept(request) | {"backend": "ibm_elsewhere"}
    job = job_for(backend)
    assert backend.fetch(receipt_for(job, backend.submit(job))) == [{"100": 1000}]


def test_an_empty_result_is_asked_for_again(ibm_cloud):
    ibm_cloud.empty_results = True
    with pytest.raises(TransientError, match="empty"):
        measure(connect(ibm_cloud))


def test_a_spent_allowance_is_told_before_anything_is_sent(ibm_cloud):
    ibm_cloud.allowance_spent = True
    device = connect(ibm_cloud).device
    assert ("used up" in device.warnings[0], device.seconds_left) == (True, 0)


def test_an_allowance_in_resource_units_alone_is_not_passed_over(ibm_cloud):
    ibm_cloud.allowance, ibm_cloud.units = 2.25, {"ru": 0.02}
    backend = connect(ibm_cloud)
    assert "0.045 resource units left" in backend.device.warnings[0]
    assert backend.usage(send(backend).job_id) == Usage(pytest.approx(0.045), "resource units")
    with pytest.raises(SubmitRejectedError, match="has 0 s left"):
        send(backend)


def test_a_job_beyond_the_allowance_or_the_users_cap_is_not_sent(ibm_cloud):
    ibm_cloud.allowance = 4
    with pytest.raises(SubmitRejectedError, match="max_qpu_seconds=2"):
        send(connect(ibm_cloud, max_qpu_seconds=2))
    backend = connect(ibm_cloud)
    assert measure(backend) == [{"100": 1000}]
    with pytest.raises(SubmitRejectedError, match=r"has 1\.75 s left"):
        send(backend)
    assert len(ibm_cloud.jobs) == 1


@pytest.mark.parametrize("rep_delay", [250, 4000])
def test_the_quote_is_what_is_billed(ibm_cloud, rep_delay):
    ibm_cloud.rep_delay = rep_delay
    backend = connect(ibm_cloud)
    job = job_for(backend, shots=4000)
    quote, job_id = backend.quote(job.circuit, 1, 4000), backend.submit(job)
    billed = 2 + 4000 * rep_delay / 1e6
    assert backend.usage(job_id) == Usage(pytest.approx(billed), "seconds")
    assert billed < quote.seconds < billed + 0.04  # the stand-in's gates take no time
    assert quote.usd == pytest.approx(1.6 * quote.seconds)
    ibm_cloud.usage_pending = True
    with pytest.raises(TransientError):
        backend.usage(job_id)


@pytest.mark.slow
def test_a_dry_run_with_no_account_uses_the_devices_own_pause(ibm_cloud, monkeypatch, tmp_path):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    monkeypatch.setenv("HOME", str(tmp_path))
    problem = qaa.make_problem("linear", qubits=3)
    bill = qaa.run(problem, backend="ibm", device="ibm_berlin", shots=10**6, dry_run=True)
    assert 6400 < bill.usd < 6500


def test_no_job_comes_near_the_three_hour_cap_or_the_limit_on_instructions(ibm_cloud):
    ibm_cloud.rep_delay = 4000
    backend = connect(ibm_cloud)
    circuit = job_for(backend).circuit
    for size in ((1000, 10_000), (1, 5_000_000)):
        assert backend.quote(circuit, *size).seconds > 10_800
        assert 4000 < backend.quote(circuit, *backend.split_circuit(circuit, *size)).seconds < 5403
    with pytest.raises(SubmitRejectedError, match="split"):
        send(backend, shots=5_000_000)
    long = QuantumCircuit(2)
    for _ in range(5350):
        long.cx(0, 1)
    assert backend.split_circuit(long, 5000, 1) == (26_800_000 // (50 + 5 * 5350), 1)


def test_a_job_that_ran_too_long_says_so(ibm_cloud):
    ibm_cloud.slowdown = 100
    backend = connect(ibm_cloud, max_qpu_seconds=5)
    receipt = send(backend)
    with pytest.raises(
        JobFailedError, match=r"code 1305: it ran past its time limit.*RAN TOO LONG"
    ):
        backend.fetch(receipt)
    assert backend.usage(receipt.job_id) == Usage(5, "seconds")


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({"twirling": True}, "twirling"),
        ({"mitigation": True, "twirling": "false"}, "dynamical decoupling"),
    ],
)
def test_twirling_and_decoupling_have_a_switch_each(ibm_cloud, options, method):
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    for control, target in ((1, 2), (1, 2), (1, 0)):
        circuit.cx(control, target)
    circuit.measure(range(3), range(3))
    backend = connect(ibm_cloud, **options)
    assert measure(backend, circuit) == [{"100": 1000}]
    ((item, _),) = ibm_cloud.jobs[0].body["layouts"]
    assert backend.device.mitigation == method
    assert ibm_cloud.jobs[0].mitigated == (method == "twirling")
    assert ("delay" in item.circuit.count_ops()) == (method != "twirling")
    up, down = backend.calibration(circuit).readout[0]
    assert (up == down) == (method == "twirling")


def test_the_calibration_is_that_of_the_qubits_in_use(ibm_cloud):
    from tests.clouds.ibm import stored

    circuit = QuantumCircuit(7, 2)
    circuit.cx(5, 3)
    circuit.measure([5, 3], [0, 1])
    found, sent = connect(ibm_cloud).calibration(circuit), stored("ibm_small", "properties")
    qubits = [{each["name"]: each["value"] for each in sent["qubits"][q]} for q in (5, 3)]
    assert found.readout == tuple((q["prob_meas1_prep0"], q["prob_meas0_prep1"]) for q in qubits)
    (gate,) = (gate for gate in sent["gates"] if gate["name"] == "cx5_3")
    assert found.gates == {"cx 5 3": gate["parameters"][0]["value"]}
    assert sent["last_update_date"][:7] in found.source


@pytest.mark.parametrize("device", ["ibm_small", "fake_perth"])
def test_a_run_stays_on_the_pinned_qubits(ibm_cloud, tmp_path, device):
    problem = qaa.make_problem("marked", marked=["110"])
    for number, (given, used) in enumerate([("4,5, 6", [4, 5, 6]), ([2, 1, 0], [0, 1, 2])]):
        result = qaa.run(
            problem,
            iterations=1,
            backend="ibm",
            device=device,
            options={"physical_qubits": given},
            yes=True,
            out=tmp_path / str(number),
            shots=1000,
        )
        assert result.circuit["physical_qubits"] == used
        assert result.measured.p_target > 0.5


@pytest.mark.parametrize(
    ("qubits", "reason"),
    [
        ("0,7", "no qubit 7"),
        ("0,1,5", r"lie \[2, 3, 4, 6\]"),
        ("1,1", "two or more"),
        ("0,1", "needs 3"),
    ],
)
def test_pinned_qubits_that_will_not_do_are_refused(qubits, reason):
    pytest.importorskip("qiskit_ibm_runtime")
    problem, options = qaa.make_problem("linear", qubits=3), {"physical_qubits": qubits}
    with pytest.raises(InputError, match=reason):
        qaa.run(problem, backend="ibm", device="fake_perth", options=options)


def test_a_fakes_errors_can_be_set_or_scaled():
    pytest.importorskip("qiskit_ibm_runtime")
    circuit = QuantumCircuit(3, 3)
    for _ in range(50):
        circuit.x(2)
        circuit.cx(0, 1)
    circuit.measure(range(3), range(3))

    def wrong(**options):
        (counts,) = measure(open_backend("ibm", "fake_perth", **options), circuit, shots=10**8)
        return [sum(n for bits, n in counts.items() if bits[i] == "1") / 10**8 for i in (0, 2)]

    found = wrong(one_qubit_error=1e-4, two_qubit_error=1e-3, readout_error=0.01)
    kept = [(1 - 4e-3 / 3) ** 50, (1 - 2e-4) ** 50]
    assert found == pytest.approx([(1 - each * 0.98) / 2 for each in kept], rel=0.005)
    assert wrong(noise_scale=0) == [0, 0]
    assert wrong(noise_scale=1) == wrong()
    assert wrong(noise_scale=0.02) == pytest.approx(
        [2 * p for p in wrong(noise_scale=0.01)], rel=0.03
    )


@pytest.mark.slow
def test_a_device_that_has_since_retired_takes_no_work_but_gives_up_its_results(ibm_cloud):
    receipt = send(connect(ibm_cloud))
    ibm_cloud.devices = lambda _: {"devices": [{"name": "ibm_fez"}]}
    ibm_cloud.fail("device", 404, after=3, times=99)
    backend = connect(ibm_cloud)
    assert backend.fetch(receipt) == [{"100": 1000}]
    with pytest.raises(InputError, match=r"retired.*ibm_fez"):
        backend.split(1, 1000)


def test_an_outage_is_not_taken_for_a_missing_device(ibm_cloud):
    ibm_cloud.fail("device", 503, times=99)
    with pytest.raises(TransientError):
        connect(ibm_cloud)


@pytest.mark.parametrize("variable", ["QISKIT_IBM_TOKEN", "QISKIT_IBM_INSTANCE"])
def test_a_wrong_key_or_instance_names_the_variable(ibm_cloud, monkeypatch, variable):
    monkeypatch.setenv(variable, "wrong")
    with pytest.raises(InputError, match=variable):
        connect(ibm_cloud)


@pytest.mark.slow
def test_a_saved_account_is_used_and_its_key_hidden(ibm_cloud, monkeypatch, tmp_path):
    saved = tmp_path / ".qiskit" / "qiskit-ibm.json"
    saved.parent.mkdir()
    url, channel = ibm_cloud.environment["QISKIT_IBM_URL"], "ibm_quantum_platform"
    saved.write_text(json.dumps({"mine": {"channel": channel, "token": TOKEN, "url": url}}))
    monkeypatch.setenv("HOME", str(tmp_path))
    default = "qiskit_ibm_runtime.accounts.management._DEFAULT_ACCOUNT_CONFIG_JSON_FILE"
    monkeypatch.setattr(default, str(saved))
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    backend = connect(ibm_cloud)
    assert measure(backend) == [{"100": 1000}]
    ibm_cloud.fail("submit", 400)
    with pytest.raises(SubmitRejectedError, match=r"injected for \*\*\*"):
        send(backend)
