"""Resuming after a crash or a fault finishes the run, and pays for each job once."""

import errno
import itertools
import json
import os
import shutil
import signal
import threading
from dataclasses import replace

import pytest

from qaa_framework import Block, Constraint, InputError, Plan, make_problem
from qaa_framework._jobs import _circuit_check, _connections, _dispatch
from qaa_framework._jobs.records import _file
from qaa_framework.backends import SubmitRejectedError
from qaa_framework.circuits import compile_plans
from qaa_framework.execution import (
    ConsentError,
    UnfinishedError,
    cancel,
    read_record,
    resume,
)
from tests import reference
from tests.core.execution.fake_cloud import RUN, Crash, events, lines, start, states, sweep


def stopped(service, folder, call, nth, sweeps=None):
    service.faults[call, nth] = Crash()
    with pytest.raises(Crash):
        start(folder, sweeps)
    service.faults.clear()


def fail_a_write(monkeypatch, nth, error, kept):
    """The nth line of a record gets only its bytes up to `kept`, and then the writing fails."""
    counter = itertools.count()

    class Faulty:
        def __getattr__(self, name):
            return getattr(os, name)

        def write(self, descriptor, data):
            if next(counter) == nth:
                os.write(descriptor, data[:kept])
                raise error
            return os.write(descriptor, data)

    monkeypatch.setattr(_file, "os", Faulty())


@pytest.mark.parametrize(
    "kept", [40, *(pytest.param(kept, marks=pytest.mark.slow) for kept in (0, -1, None))]
)
def test_dying_at_any_line_loses_nothing_and_buys_nothing_twice(
    service, tmp_path, monkeypatch, kept
):
    expected = start(tmp_path / "whole", [sweep(2)]).outcomes[0].counts
    for line in range(3, len(lines(tmp_path / "whole"))):
        folder = tmp_path / str(line)
        service.jobs.clear()
        fail_a_write(monkeypatch, line, Crash(), kept)
        with pytest.raises(Crash):
            start(folder, [sweep(2)])
        before = b"".join(lines(folder))
        record = resume(folder, yes=True)
        assert (record.outcomes[0].counts, record.warnings, len(service.jobs)) == (expected, (), 2)
        assert read_record(folder).outcomes[0].counts == expected
        assert read_record(folder).warnings == ()
        assert b"".join(lines(folder)).startswith(before)


def test_dying_again_while_closing_off_a_torn_line(service, folder, monkeypatch):
    for line, kept, step in ((4, 40, start), (0, 3, resume), (0, 20, resume)):
        fail_a_write(monkeypatch, line, Crash(), kept)
        with pytest.raises(Crash):
            step(folder, yes=True)
    assert resume(folder, yes=True).warnings == ()
    assert len(service.jobs) == 3


@pytest.mark.parametrize("line", [0, 1, 2])
def test_dying_before_the_work_is_described_sends_nothing(service, folder, monkeypatch, line):
    fail_a_write(monkeypatch, line, Crash(), 40)
    with pytest.raises(Crash):
        start(folder)
    with pytest.raises(InputError, match="nothing was sent"):
        resume(folder, yes=True)
    assert not service.jobs


@pytest.mark.parametrize(
    ("line", "sent", "printed"),
    [(3, 0, "Free some space"), (4, 1, '"id": "job-0"'), (5, 1, '"counts": [{')],
    ids=["intent", "id", "counts"],
)
def test_a_full_disk_stops_the_run_and_prints_what_it_could_not_keep(
    service, qaa_cli, folder, monkeypatch, line, sent, printed
):
    fail_a_write(monkeypatch, line, OSError(errno.ENOSPC, "No space left on device"), 30)
    ran = qaa_cli(*RUN, "--yes", "--out", folder)
    assert (ran.exit_code, len(service.jobs)) == (1, sent)
    assert printed in ran.stderr
    assert "No space left" in ran.stderr
    assert qaa_cli("resume", folder, "--yes").exit_code == 0
    assert len(service.jobs) == 1


def test_only_the_remainder_is_priced_and_refusing_it_still_collects(service, qaa_cli, folder):
    stopped(service, folder, "accepted", 1)
    before = lines(folder)
    preview = json.loads(qaa_cli("resume", folder, "--dry-run", "--yes", "--json").stdout)
    assert (preview["estimate"]["circuits"], lines(folder)) == (1, before)
    with pytest.raises(ConsentError) as caught:
        resume(folder)
    assert (caught.value.estimate.shots, caught.value.estimate.usd) == (100, pytest.approx(1.3))
    assert states(read_record(folder)) == ["done", "done", "unsent"]
    assert qaa_cli("resume", folder).exit_code == 2
    assert len(service.jobs) == 2


def test_collecting_needs_no_consent_no_price_and_no_compiler(service, folder, monkeypatch):
    stopped(service, folder, "fetch", 1)
    monkeypatch.delattr(_connections, "compile_plans")
    service.faults["split", None] = InputError("Retired.")
    assert resume(folder).is_complete
    before, service.calls = lines(folder), []
    assert resume(folder).is_complete
    assert (lines(folder), service.calls) == (before, [])


@pytest.mark.parametrize("arrived", [True, False])
def test_when_no_search_is_possible_the_user_decides(service, qaa_cli, folder, arrived):
    service.can_find = False
    stopped(service, folder, "accepted" if arrived else "submit", 2)
    tag = read_record(folder).jobs[2].tag
    ran = qaa_cli("resume", folder, "--yes", "--retry-failed")
    assert (ran.exit_code, service.calls.count("submit")) == (1, 3)
    assert f"--attach {tag}=JOB_ID" in ran.stderr
    if arrived:
        assert "is that of" in qaa_cli("resume", folder, "--attach", f"{tag}=job-0").stderr
        assert qaa_cli("resume", folder, "--attach", f"{tag}=typo").exit_code == 1
        assert "given by hand" in qaa_cli("resume", folder, "--attach", f"{tag}=job-2").stderr
    else:
        assert qaa_cli("resume", folder, "--resend", "typo", "--yes").exit_code == 2
        assert qaa_cli("resume", folder, "--resend", tag).exit_code == 2
        assert qaa_cli("resume", folder, "--resend", tag, "--yes").exit_code == 0
    assert read_record(folder).is_complete
    assert len(set(service.seeds)) == len(service.jobs) == 3


def test_a_request_still_on_its_way_is_given_time_to_arrive(service, folder, monkeypatch):
    stopped(service, folder, "accepted", 2)
    late = {"job-2": service.jobs.pop("job-2")}
    monkeypatch.setattr(_dispatch, "ARRIVAL_SECONDS", 10_000)
    monkeypatch.setattr(_dispatch.time, "sleep", lambda _: service.jobs.update(late))
    assert resume(folder, yes=True).is_complete
    assert service.calls.count("submit") == 3


def test_a_full_disk_does_not_prevent_cancelling(service, folder, monkeypatch):
    service.hold_all = True
    stopped(service, folder, "accepted", 2)
    fail_a_write(monkeypatch, 0, OSError(errno.ENOSPC, "No space left on device"), 0)
    with pytest.raises(UnfinishedError, match="No space"):
        cancel(folder)
    assert service.failed == set(service.jobs)


def test_resend_is_overruled_by_a_job_that_turns_up(service, folder):
    stopped(service, folder, "accepted", 2)
    service.held = {"job-2"}
    with pytest.raises(InputError, match="is alive"):
        resume(folder, yes=True, resend=service.tags[2:])
    service.held.clear()
    assert resume(folder, yes=True, resend=service.tags[2:]).is_complete
    assert len(service.jobs) == 3


def test_a_failed_job_is_sent_again_only_on_request_and_with_consent(service, folder):
    service.failed = {"job-1"}
    with pytest.raises(UnfinishedError, match=r"job-1 failed.*--retry-failed"):
        start(folder)
    with pytest.raises(UnfinishedError):
        resume(folder, yes=True)
    with pytest.raises(ConsentError):
        resume(folder, retry_failed=True)
    assert len(service.jobs) == 3
    record = resume(folder, yes=True, retry_failed=True)
    assert record.outcomes[0].job_ids == ("job-0", "job-3", "job-2")
    assert service.tags[3] == service.tags[1] + "r1"


def test_a_copy_of_the_folder_does_not_buy_the_rest_again(service, folder, tmp_path):
    service.faults["submit", 1] = SubmitRejectedError("No.")
    with pytest.raises(UnfinishedError):
        start(folder)
    copy = shutil.copytree(folder, tmp_path / "copy")
    expected = resume(folder, yes=True).outcomes[0].counts
    record = resume(copy, yes=True)
    assert (record.outcomes[0].counts, len(service.jobs)) == (expected, 3)
    assert "this copy of the record" in record.warnings[0]


def test_cancel_stops_what_waits_and_keeps_what_is_in(service, qaa_cli, folder):
    service.held = {"job-1", "job-2"}
    stopped(service, folder, "accepted", 2, [sweep(4)])
    assert qaa_cli("resume", folder, "--cancel", "--dry-run").exit_code == 2
    assert qaa_cli("resume", folder, "--cancel").exit_code == 0
    assert states(read_record(folder)) == ["done", "failed", "failed", "unsent"]
    assert len(service.jobs) == 3


def test_a_job_that_cannot_be_cancelled_is_an_error_and_spares_no_other(service, folder):
    service.hold_all = True
    with pytest.raises(UnfinishedError):
        start(folder, timeout=0)
    service.faults["cancel", 0] = RuntimeError("409")
    with pytest.raises(UnfinishedError, match=r"1 job could not be cancelled.*409"):
        cancel(folder)
    assert states(read_record(folder)) == ["waiting", "failed", "failed"]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_during_a_submit_keeps_its_id(service, qaa_cli, folder, monkeypatch):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach only the main thread")
    noticed = threading.Event()
    monkeypatch.setattr("qaa_framework._jobs._dispatch.notice", lambda _: noticed.set())

    def interrupt():
        noticed.wait(0.2)  # let the caller start waiting
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        noticed.wait(30)

    service.faults["accepted", 0] = interrupt
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        ran = qaa_cli(*RUN, "--yes", "--out", folder)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (ran.exit_code, events(folder)[-1]["id"]) == (1, "job-0")
    assert "qaa resume" in ran.stderr
    assert resume(folder).is_complete


def test_a_folder_in_use_can_be_read_but_not_resumed_or_reused(service, folder):
    seen = []

    def intrude():
        for attempt in (resume, cancel, start):
            with pytest.raises(InputError) as caught:
                attempt(folder)
            seen.append(caught.value.cause.split()[:2])
        seen.append(states(read_record(folder)))

    service.faults["submit", 1] = intrude
    start(folder)
    busy = ["Another", "process"]
    assert seen == [busy, busy, ["The", "folder"], ["waiting", "unknown", "unsent"]]


def test_a_folder_taken_while_the_question_waits_is_not_overwritten(service, folder):
    with pytest.raises(InputError, match="already holds a record"):
        start(folder, yes=lambda _: start(folder, [sweep(1)]).is_complete)
    assert len(read_record(folder).jobs) == len(service.jobs) == 1


def test_a_local_run_resumes_to_the_same_counts_unasked(tmp_path, folder, monkeypatch):
    sweeps = [sweep(2, backend=backend, device=None) for backend in ("ideal", "aer")]
    expected = [outcome.counts for outcome in start(tmp_path / "whole", sweeps).outcomes]
    fail_a_write(monkeypatch, 3, Crash(), 40)
    with pytest.raises(Crash):
        start(folder, sweeps)
    record = resume(folder)
    assert ([outcome.counts for outcome in record.outcomes], record.warnings) == (expected, ())


def before_measuring(change):
    def rewrite(circuit):
        altered = circuit.copy_empty_like()
        change(altered)
        return altered.compose(circuit)

    return rewrite


def test_a_circuit_that_compiles_differently_is_checked_and_decoded_as_itself(
    service, folder, monkeypatch
):
    service.most, work = (1, 4000), sweep(shots=4000)
    stopped(service, folder, "accepted", 0, [work])
    compile_plans = _connections.compile_plans

    def with_bits_rotated(*arguments, **settings):
        program = compile_plans(*arguments, **settings)
        circuit = program.circuit.copy_empty_like().compose(program.circuit, clbits=[1, 2, 0])
        masks = program.readout.masks
        readout = replace(program.readout, masks=(masks[2], masks[0], masks[1]))
        return replace(program, circuit=circuit, readout=readout)

    monkeypatch.setattr(_connections, "compile_plans", with_bits_rotated)
    with pytest.raises(ConsentError) as caught:
        resume(folder)
    assert "simulation shows that it computes" in caught.value.estimate.warnings[0]
    resume(folder, yes=True)
    (outcome,) = read_record(folder).outcomes
    assert "compiled differently" in outcome.warnings[0]
    for plan, counts in zip(work.plans, outcome.counts, strict=True):
        reference.assert_sampled_from(counts, reference.probabilities(work.problem, plan))


def test_a_circuit_that_now_computes_something_else_is_not_sent(service, folder, monkeypatch):
    stopped(service, folder, "accepted", 0)
    service.rewrite = before_measuring(lambda circuit: circuit.ry(0.001, 0))
    with pytest.raises(UnfinishedError, match="no longer computes the recorded plans"):
        resume(folder, yes=True)
    assert states(read_record(folder)) == ["done", "unsent", "unsent"]
    monkeypatch.setattr(_circuit_check, "_MAX_QUBITS", 2)
    with pytest.raises(ConsentError) as caught:
        resume(folder)
    assert "cannot be checked" in caught.value.estimate.warnings[0]


def test_the_check_follows_blocks_and_quadratic_costs(service):
    blocks = (Block((0, 2), (0.7, 2.0)), Block((1, 3), 1.1))
    plan = Plan((0.01, 0.03), 0, 2, blocks=blocks)
    work = replace(sweep(), problem=make_problem("qubo", qubits=4), plans=[plan])
    program = _connections.ConnectionPool().connect(work).program(work)
    assert _circuit_check.computes_plans(program, work, [0])
    assert not _circuit_check.computes_plans(
        program, replace(work, plans=[replace(plan, ps=0.01)]), [0]
    )


@pytest.mark.parametrize(
    "rule", [{}, {"oracle": "threshold", "unit": 2}, {"oracle": "symmetric", "slack_qubits": 1}]
)
def test_the_check_follows_every_phase_rule_under_constraints(rule):
    limits = [Constraint({(0,): 1, (1,): 1}, 1, 1), Constraint({(1,): 1, (2,): 1}, upper=1)]
    problem = replace(sweep().problem, sense="max", bit_constraints=limits)
    plan = Plan(0.7, 2.0, 2, target=2, **rule)
    program = compile_plans(problem, [plan])
    for target, expected in ((2, True), (-4, False)):
        work = replace(sweep(), problem=problem, plans=[replace(plan, target=target)])
        assert _circuit_check.computes_plans(program, work, [0]) is expected


def test_another_device_under_the_old_name_is_refused(service, folder):
    stopped(service, folder, "accepted", 0)
    service.device = replace(service.device, kind="emulator")
    with pytest.raises(InputError, match="began on qpu"):
        resume(folder, yes=True)


def test_a_device_that_is_gone_does_not_hold_up_the_others(service, folder):
    stopped(service, folder, "accepted", 0, [sweep(2), sweep(2, mitigation=True)])
    service.faults["open", 2] = InputError("Gone.")
    with pytest.raises(UnfinishedError, match="Gone"):
        resume(folder, yes=True)
    assert states(read_record(folder)) == ["unknown", "unsent", "done", "done"]
    assert resume(folder, yes=True).is_complete
    assert len(service.jobs) == 4
