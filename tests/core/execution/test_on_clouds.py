"""The vendors' real SDKs, against the loopback stand-ins."""

import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from qaa_framework._jobs._batch import problem_at
from qaa_framework.execution import read_record
from tests import reference
from tests.network_guard import TOKEN

pytestmark = pytest.mark.slow

SWEEPS = ("experiment", 1, 2, 3, "--qubits", 3, "--points", 3, "--shots", 2000, "--seed", 1)
WIDE_SOLVE = (
    *("solve", "--problem", "qubo", "--qubits", 40, "--method", "neighbourhoods", "--no-check"),
    *("-o", "rounds=3", "-o", "neighbourhood_size=4", "-o", "layers=2"),
    *("--shots", 500, "--seed", 1),
)


@contextmanager
def qaa_process(*arguments):
    line = [sys.executable, "-m", "qaa_framework", *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_each_circuit_ran_once(cloud, folder):
    record = read_record(folder)
    assert record.is_complete
    assert sum(len(job.points) for job in cloud.jobs) == 9
    assert sorted(job.id for job in cloud.jobs) == sorted(job.job_id for job in record.jobs)
    for outcome in record.outcomes:
        for plan, counts in zip(outcome.plans, outcome.counts, strict=True):
            expected = reference.probabilities(outcome.sweep.problem, plan)
            reference.assert_sampled_from(counts, expected)
    assert TOKEN not in (folder / "record.jsonl").read_text()


def test_a_process_killed_as_a_job_is_accepted_is_resumed(cloud, qaa_cli, folder):
    with qaa_process(*SWEEPS, *cloud.arguments, "--yes", "--out", folder) as process:
        cloud.on_accept = lambda job: job.number == 1 and (process.kill(), process.wait())
        process.communicate(timeout=300)
    assert [job.state for job in read_record(folder).jobs][:3] == ["waiting", "unknown", "unsent"]
    cloud.out_of_order = True
    with qaa_process("resume", folder, "--yes", "--json") as process:  # where no SDK is loaded yet
        printed, said = process.communicate(timeout=300)
    assert process.returncode == 0, said
    assert_each_circuit_ran_once(cloud, folder)
    assert len(cloud.seen("submit")) == len(cloud.jobs)
    assert "compiles differently" not in said  # another process built the very same circuit
    requests = len(cloud.requests)
    assert json.loads(qaa_cli("show", folder, "--json").stdout) == json.loads(printed)
    assert len(cloud.requests) == requests


@pytest.mark.parametrize(
    ("vendor", "device"),
    [("ionq", "qpu.forte-1"), ("ibm", "ibm_small"), ("braket", "emerald")],
)
def test_a_wide_solve_is_killed_and_resumed(vendor, device, request, qaa_cli, folder):
    cloud = request.getfixturevalue(f"{vendor}_cloud")
    cloud.out_of_order = True
    where = ("--backend", vendor, "--device", device)
    with qaa_process(*WIDE_SOLVE, *where, "--yes", "--out", folder) as process:
        cloud.on_accept = lambda job: job.number == 1 and (process.kill(), process.wait())
        _, said = process.communicate(timeout=300)
    assert [job.state for job in read_record(folder).jobs] == ["done", "unknown"], said
    ran = qaa_cli("resume", folder, "--yes")
    assert ran.exit_code == 0, ran.output
    record = read_record(folder)
    assert record.is_complete
    assert len(cloud.seen("submit")) == len(record.outcomes) == 3
    assert [job.id for job in cloud.jobs] == [job.job_id for job in record.jobs]
    for outcome in record.outcomes:
        assert len(outcome.plans) >= 16
        for point, (plan, counts) in enumerate(zip(outcome.plans, outcome.counts, strict=True)):
            expected = reference.probabilities(problem_at(outcome.sweep, point), plan)
            reference.assert_sampled_from(counts, expected)
        with pytest.raises(AssertionError):  # so counts in the wrong order would have shown
            reference.assert_sampled_from(outcome.counts[0], expected)


def test_qiskit_may_be_first_imported_inside_a_call():
    script = (
        "from qaa_framework._jobs._timeouts import BackgroundCall\n"
        "def use(): import qiskit; c = qiskit.QuantumCircuit(3); c.cx(0, 1); c.copy()\n"
        "for _ in range(20): BackgroundCall(use).result(300); __import__('time').sleep(0.01)\n"
        "use()"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_every_kind_of_fault_in_turn_costs_nothing_extra(cloud, qaa_cli, folder):
    cloud.fail("submit", 429)
    cloud.fail("submit", 504, accepted=True)
    cloud.fail("submit", 401)
    cloud.fail("submit", 503)
    cloud.fail("submit", "drop", accepted=True)
    cloud.fail("status", 500)
    cloud.fail("result", "drop")
    runs = [qaa_cli(*SWEEPS, *cloud.arguments, "--yes", "--out", folder)]
    while runs[-1].exit_code and len(runs) < 4:
        runs.append(qaa_cli("resume", folder, "--yes"))
    assert [ran.exit_code for ran in runs] == [1, 1, 0]
    assert_each_circuit_ran_once(cloud, folder)
    assert not any(TOKEN in ran.output for ran in runs)


def test_cancelling_and_retrying(cloud, qaa_cli, folder):
    cloud.held, cloud.failing, cloud.lost = {0}, {1}, 0.1
    ran = qaa_cli(*SWEEPS, *cloud.arguments, "--yes", "--out", folder, "--timeout", 0)
    sent = len(cloud.jobs)
    assert (ran.exit_code, qaa_cli("resume", folder, "--cancel").exit_code) == (1, 0)
    assert [job.number for job in cloud.jobs if job.cancelled] == [0]
    assert (qaa_cli("resume", folder, "--yes").exit_code, len(cloud.jobs)) == (1, sent)
    ran = qaa_cli("resume", folder, "--yes", "--retry-failed")
    assert (ran.exit_code, len(cloud.jobs)) == (0, sent + 2)
    assert "returned 5,400 shots, where 6,000 were asked" in ran.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_a_second_process_is_refused_and_ctrl_c_leaves_a_hung_call(ionq_cloud, qaa_cli, folder):
    arrived = threading.Event()
    ionq_cloud.on_accept = lambda job: arrived.set()
    ionq_cloud.fail("submit", "hang", accepted=True)
    previous = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # an ignored one is inherited
    with qaa_process(*SWEEPS, *ionq_cloud.arguments, "--yes", "--out", folder) as process:
        signal.signal(signal.SIGINT, previous)
        while not arrived.wait(0.1):
            assert process.poll() is None, process.stderr.read()
        assert "Another process" in qaa_cli("resume", folder, "--yes").stderr
        process.send_signal(signal.SIGINT)
        _, said = process.communicate(timeout=300)
    assert (process.returncode, "qaa resume" in said, "Traceback" in said) == (1, True, False)
    assert qaa_cli("resume", folder, "--yes").exit_code == 0
    assert_each_circuit_ran_once(ionq_cloud, folder)


def test_qaoa_keeps_to_its_budget_across_an_interruption(ionq_cloud, qaa_cli, folder):
    tuned = ("run", "--problem", "qubo", "--qubits", 3, "--strategy", "qaoa", "-o", "circuits=20")
    ionq_cloud.fail("submit", 401, after=11)
    first = qaa_cli(*tuned, *ionq_cloud.arguments, "--yes", "--out", folder)
    second = qaa_cli("resume", folder, "--yes", "--json")
    assert (first.exit_code, first.stderr.count("In all: at most 21 circuits")) == (1, 1)
    assert second.stderr.count("In all: at most 10 circuits") == 1
    assert json.loads(second.stdout)["plan"]["knowledge"] == "measurements"
    assert 11 < len(ionq_cloud.jobs) == len(read_record(folder).jobs) <= 21
