import json

import pytest
from qiskit import QuantumCircuit

from qaa_framework import InputError
from qaa_framework.backends import SubmitRejectedError, TransientError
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
    assert "used up" in connect(ibm_cloud).device.warnings[0]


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
