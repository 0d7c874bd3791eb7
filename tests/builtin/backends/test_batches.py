"""Jobs of several different circuits, through the vendors' real SDKs against the stand-ins."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qaa_builtin.backends._local import LocalSimulation
from qaa_framework import ExecutionError
from qaa_framework.backends import Job, JobFailedError, SubmitRejectedError
from qaa_framework.testing import ConformanceError, check_backend
from tests import reference
from tests.builtin.backends.helpers import (
    connect,
    expected,
    job_for,
    lopsided,
    receipt_for,
)

BATCHING_DEVICES = {"ionq": "qpu.forte-1", "ibm": "ibm_small", "braket": "emerald"}
SHOTS = 1000


def circuits():
    narrow = QuantumCircuit(2, 2)
    narrow.rx(np.pi, 0)
    narrow.measure([1, 0], [0, 1])
    return [lopsided().assign_parameters([0.3]), narrow, lopsided().assign_parameters([2.0])]


def batch_for(backend):
    batch = tuple(job_for(backend, circuit).circuit for circuit in circuits())
    return Job(batch[0], np.empty((len(batch), 0)), SHOTS, 1, "tag", batch)


def run_and_check(backend):
    job = batch_for(backend)
    receipt = receipt_for(job, backend.submit(job))
    while (results := backend.fetch(receipt)) is None:
        pass
    for counts, circuit in zip(results, circuits(), strict=True):
        assert sum(counts.values()) == SHOTS
        reference.assert_sampled_from(counts, expected(circuit))
    return receipt.job_id


def test_a_batch_is_one_job_whose_counts_reach_the_right_circuits(cloud):
    cloud.out_of_order = True
    backend = connect(cloud, BATCHING_DEVICES[cloud.backend])
    job_id = run_and_check(backend)
    assert [(job.id, len(job.points)) for job in cloud.jobs] == [(job_id, 3)]
    assert backend.find("tag") == job_id


@pytest.mark.slow
def test_ibm_twirls_a_batch(ibm_cloud):
    run_and_check(connect(ibm_cloud, mitigation=True))
    assert [job.mitigated for job in ibm_cloud.jobs] == [True]


def test_ibm_adds_its_overhead_once_for_a_batch(ibm_cloud):
    backend = connect(ibm_cloud)
    batch = batch_for(backend).batch
    apart = sum(backend.quote(circuit, 1, SHOTS).seconds for circuit in batch)
    quoted = backend.quote_batch(batch, SHOTS).seconds
    assert quoted == pytest.approx(apart - 2 * 2)
    assert backend.usage(run_and_check(backend)).amount <= quoted
    assert backend.batch_size(batch, 4_000_000) == 2


def test_ionq_prices_its_minimum_for_each_circuit_and_checks_the_whole_batch(ionq_cloud):
    ionq_cloud.job_cost_minimum = 80
    backend = connect(ionq_cloud)
    job = batch_for(backend)
    assert backend.quote_batch(job.batch, SHOTS).usd == 240
    assert backend.usage(run_and_check(backend)).amount == 240
    assert [len(body["input"]["circuits"]) for body in ionq_cloud.dry_runs] == [3]
    ionq_cloud.markup = 2
    with pytest.raises(SubmitRejectedError, match="was quoted"):
        backend.submit(replace(job, tag="dearer"))
    assert len(ionq_cloud.jobs) == 1
    assert backend.batch_size(job.batch * 40, SHOTS) == 100


def test_ionq_children_without_names_are_read_in_order_and_a_missing_one_is_refused(ionq_cloud):
    ionq_cloud.keeps_names = False
    backend = connect(ionq_cloud, "simulator")
    job_id = run_and_check(backend)
    ionq_cloud.jobs[0].body["input"]["circuits"].pop()
    with pytest.raises(ExecutionError, match="do not match its 3 circuits"):
        backend.fetch(receipt_for(batch_for(backend), job_id))


@pytest.mark.parametrize(
    ("device", "limits", "size"),
    [
        ("forte-1", {}, 1),
        ("emerald", {"maximumExecutables": 2}, 2),
        ("emerald", {"maximumTotalShots": 2999}, 2),
        ("emerald", {"maximumTotalShots": 999}, 1),
    ],
)
def test_braket_keeps_to_the_limits_of_a_program_set(braket_cloud, device, limits, size):
    braket_cloud.set_limits |= limits
    backend = connect(braket_cloud, device)
    job = batch_for(backend)
    assert backend.batch_size(job.batch, SHOTS) == size
    with pytest.raises(SubmitRejectedError, match="too large"):
        backend.submit(job)
    assert not braket_cloud.seen("submit")


def test_braket_prices_one_task_and_reports_a_circuit_that_failed(braket_cloud):
    backend = connect(braket_cloud, "emerald")
    assert backend.quote_batch(batch_for(backend).batch, SHOTS).usd == pytest.approx(6.3)
    braket_cloud.edit_result = lambda result: {"failureMetadata": {"failureReason": "too deep"}}
    with pytest.raises(JobFailedError, match="too deep"):
        run_and_check(backend)


def test_the_conformance_check_finds_a_batch_out_of_order(monkeypatch):
    usual = LocalSimulation.submit

    def submit(self, job):
        return usual(self, replace(job, batch=job.batch[::-1]))

    monkeypatch.setattr(LocalSimulation, "submit", submit)
    with pytest.raises(ConformanceError, match="should read 100, 001 read 001, 100"):
        check_backend("ionq")
