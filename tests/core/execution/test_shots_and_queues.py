"""A solve's shots follow from the quote, and its estimate says how long its rounds queue."""

import pytest

import qaa_framework as qaa
from qaa_framework.backends import Device
from qaa_framework.execution import Session
from tests.core.execution.fake_cloud import sweep

PROBLEM = qaa.make_problem("linear", weights=[1, 2, -1, 1, -2, 1, 1])


def estimate(backend="fake", device="qpu", **settings):
    where = {"backend": backend, "device": device}
    return qaa.solve(PROBLEM, method="threshold", **where, dry_run=True, **settings)


@pytest.mark.parametrize(
    ("price", "settings", "shots"),
    [
        (0.08, {}, 1),  # a job is 0.30 besides
        (0.01, {}, 10),
        (0.0, {}, 100),  # 500 would be more than the 128 strings
        (None, {}, 1),
        (0.0, {"shots": 3}, 3),
        (0.0, {"max_calls": 50}, 1),
    ],
)
def test_shots_are_taken_while_they_are_nearly_free(service, price, settings, shots):
    service.price, service.device = price, Device("qpu", "hardware", "A stand-in.")
    bill = estimate(**settings)
    assert bill.shots == shots * bill.circuits
    assert (bill.queue_waits, bill.queue_seconds) == (bill.circuits, None)
    assert f"up to {bill.circuits} rounds of jobs queue one after another" in str(bill)


def test_planned_work_queues_once_and_local_work_never(service):
    assert Session(dry_run=True).estimate([sweep(), sweep()]).queue_waits == 1
    assert estimate("ideal", None).queue_waits == 0


@pytest.mark.slow
def test_ionqs_minimum_is_filled_with_shots_and_its_queue_is_added_up(ionq_cloud):
    ionq_cloud.job_cost_minimum, ionq_cloud.queue_milliseconds = 25, 3_600_000
    bill = estimate("ionq", "qpu.forte-1")
    assert (bill.shots, bill.usd) == (100 * bill.jobs, 25 * bill.jobs)
    assert bill.queue_seconds == 3600 * bill.jobs
    assert "in all by the vendor's prediction" in str(bill)
    assert not ionq_cloud.jobs
