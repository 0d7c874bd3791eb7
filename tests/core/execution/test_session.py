import json
import threading

import numpy as np
import pytest

from qaa_framework import ExecutionError, InputError, make_problem, run
from qaa_framework._jobs import _dispatch
from qaa_framework._workflows import _prediction
from qaa_framework.backends import ServiceBusyError, SubmitRejectedError, TransientError
from qaa_framework.execution import (
    Session,
    UnfinishedError,
    read_record,
    resume,
)
from qaa_framework.simulation import Prediction
from tests import reference
from tests.core.execution.fake_cloud import RUN, events, start, states, sweep


@pytest.mark.parametrize("decomposition", ["gray", "auto"])
def test_jobs_split_by_points_and_shots_merge_into_the_right_counts(service, folder, decomposition):
    service.most = (2, 4000)
    work = sweep(5, shots=8003, decomposition=decomposition)
    (outcome,) = start(folder, [work]).outcomes
    sizes = [(len(job.values), job.shots) for job in service.jobs.values()]
    assert sizes == [(points, shots) for points in (2, 2, 1) for shots in (2667, 2668, 2668)]
    assert len(set(service.seeds)) == len(set(service.tags)) == 9
    assert outcome.warnings == ()
    for plan, counts in zip(work.plans, outcome.counts, strict=True):
        assert sum(counts.values()) == 8003
        reference.assert_sampled_from(counts, reference.probabilities(work.problem, plan))


def test_results_that_arrive_out_of_order_keep_their_points(service, tmp_path):
    expected = start(tmp_path / "in order").outcomes[0].counts
    service.calls.clear()
    service.held = {"job-3", "job-4"}
    service.faults = {
        ("fetch", 3): lambda: service.held.remove("job-4"),
        ("fetch", 5): service.held.clear,
    }
    assert start(tmp_path / "late").outcomes[0].counts == expected
    assert [e["job"] for e in events(tmp_path / "late") if e["event"] == "counts"] == [2, 1, 0]


def test_a_seed_repeats_a_run_but_no_two_sweeps_or_points_share_a_stream(tmp_path):
    def counts(seed):
        work = sweep(1, backend="ideal", device=None, shots=10_000)
        twice = type(work)(work.problem, work.plans * 2)
        outcomes = Session(seed=seed).run([twice, twice]).outcomes
        return [str(each) for outcome in outcomes for each in outcome.counts]

    assert counts(5) == counts(5)
    assert len({*counts(5), *counts(6)}) == 8
    assert not list(tmp_path.iterdir())


def test_the_reported_seed_repeats_an_unseeded_run():
    problem = make_problem("linear", weights=[1, 2, -5])
    first = run(problem, backend="aer")
    assert run(problem, backend="aer", seed=first.execution.seed).to_dict() == first.to_dict()


def test_each_step_is_on_the_disk_before_the_next(service, folder, monkeypatch):
    synced, seen = [], []
    monkeypatch.setattr("os.fsync", lambda _: synced.append(len(events(folder))))

    def look():
        assert synced[-1] == len(events(folder))
        seen.append(events(folder)[-1]["event"])

    service.faults = {("submit", None): look, ("fetch", None): look}
    start(folder, [sweep(2)])
    assert seen == ["intent", "intent", "submitted", "counts"]
    assert sorted(set(synced)) == list(range(len(events(folder)) + 1))


def test_shares_are_of_the_shots_that_came_back(service, qaa_cli):
    service.tamper = lambda _: [{"001": np.int64(33), "100": 66.0, "111": 0}]
    document = json.loads(qaa_cli(*RUN, "--decomposition", "gray", "--yes", "--json").stdout)
    assert document["execution"]["shots"] == 99
    assert sorted(document["execution"]["counts"].values()) == [33, 66]
    assert any("99 shots, where 100 were asked" in text for text in document["warnings"])


@pytest.mark.parametrize(
    "reply",
    [
        [{"01": 100}],
        [{"011": 50, "0110": 50}],
        [{"0x1": 100}],
        [{3: 100}],
        [{"011": -1, "010": 101}],
        [{"011": 0.5}],
        [{"011": float("nan")}],
        [{"011": "100"}],
        [{}],
        [],
        [{"011": 100}] * 2,
        {"011": 100},
    ],
    ids=str,
)
def test_malformed_counts_are_kept_but_never_used_or_bought_again(service, folder, reply):
    service.tamper = lambda _: reply
    with pytest.raises(UnfinishedError, match="The backend returned"):
        start(folder, [sweep(1)])
    assert events(folder)[-1]["reply"] == repr(reply)
    assert read_record(folder).outcomes == ()
    service.tamper = lambda counts: counts  # the backend is mended
    assert resume(folder, yes=True, retry_failed=True).is_complete
    assert len(service.jobs) == 1


def test_a_rejection_stops_the_sweep_and_keeps_what_is_in(service, folder):
    service.faults["submit", 1] = SubmitRejectedError("401.", "Set FAKE_KEY.")
    with pytest.raises(UnfinishedError, match=r"Set FAKE_KEY.*qaa resume '.*my run'") as caught:
        start(folder)
    assert states(caught.value.record) == states(read_record(folder)) == ["done", *["unsent"] * 2]


def test_a_busy_service_is_tried_a_few_times(service, tmp_path):
    service.faults = dict.fromkeys([("submit", 1), ("submit", 2)], ServiceBusyError("429."))
    assert start(tmp_path / "a").is_complete
    assert len(service.jobs) == 3
    service.faults = {("submit", None): ServiceBusyError("429.")}
    with pytest.raises(UnfinishedError, match=r"3 never sent.*429"):
        start(tmp_path / "b")


def test_a_lost_answer_to_a_submit_is_found_by_its_tag(service, folder):
    service.faults["accepted", 1] = ConnectionError("dropped")
    assert start(folder).is_complete
    assert len(service.jobs) == 3


def test_a_submit_that_is_not_found_at_once_may_still_arrive(service, folder):
    service.faults["submit", 1] = TimeoutError("504")
    with pytest.raises(UnfinishedError, match="504"):
        start(folder)
    assert states(read_record(folder)) == ["done", "unknown", "unsent"]
    assert service.calls.count("submit") == 2


def test_trouble_with_one_job_does_not_hold_up_the_rest(service, folder):
    service.faults = {
        ("fetch", 0): ExecutionError("Unreadable."),
        ("fetch", 1): TransientError("503."),
        ("fetch", 2): KeyError("queueInfo"),
    }
    with pytest.raises(UnfinishedError, match="Unreadable"):
        start(folder)
    assert states(read_record(folder)) == ["waiting", "done", "done"]


def test_an_sdk_that_always_raises_is_not_asked_until_the_deadline(service, folder):
    service.faults["fetch", None] = KeyError("queueInfo")
    with pytest.raises(UnfinishedError, match="KeyError: 'queueInfo'"):
        start(folder, [sweep(1)], timeout=float("inf"))


def test_the_deadline_ends_the_wait_and_says_what_is_still_billed(service, qaa_cli, folder):
    service.hold_all = True
    ran = qaa_cli(*RUN, "--yes", "--out", folder, "--timeout", 0.05)
    assert (ran.exit_code, ran.stdout) == (1, "")
    for words in ("1 waiting", "billed", "--cancel", "qaa resume"):
        assert words in ran.stderr


@pytest.mark.parametrize(
    ("call", "expected"), [("fetch", ["waiting"] * 3), ("submit", ["unknown", "unsent", "unsent"])]
)
def test_the_deadline_holds_when_a_call_never_returns(
    service, folder, monkeypatch, hang, call, expected
):
    monkeypatch.setattr(_dispatch, "MIN_POLL_SECONDS", 0.05)
    if call == "submit":
        monkeypatch.setattr(_dispatch, "CALL_SECONDS", 0.05)
    service.faults[call, None] = hang
    before = set(threading.enumerate())
    with pytest.raises(UnfinishedError, match="no answer"):
        start(folder, timeout=0.05)
    assert states(read_record(folder)) == expected
    assert all(thread.daemon for thread in set(threading.enumerate()) - before)


def test_one_status_call_that_hangs_is_made_afresh(service, folder, monkeypatch, hang):
    monkeypatch.setattr(_dispatch, "CALL_SECONDS", 0.05)
    service.faults["fetch", 0] = hang
    assert start(folder).is_complete


@pytest.mark.slow
def test_a_picture_that_fails_loses_no_shot(service, qaa_cli, folder, tmp_path):
    service.faults["fetch", 0] = (tmp_path / "late.png").mkdir
    ran = qaa_cli(*RUN, "--yes", "--json", "--out", folder, "--plot", "late.png")
    assert ran.exit_code != 0
    assert json.loads(ran.stdout)["execution"]["counts"] == read_record(folder).result().counts


def test_the_warnings_of_a_prediction_are_kept(folder, monkeypatch):
    doubted = Prediction(0.5, None, 0.1, warnings=("It was binned.",))
    monkeypatch.setattr(_prediction, "predict_hiding_spectrum", lambda problem, plan: doubted)
    assert "It was binned." in run(make_problem("linear"), out=folder).warnings
    assert read_record(folder).result().prediction == doubted


def test_details_that_a_record_cannot_hold_are_refused_at_once():
    with pytest.raises(InputError, match="cannot hold"):
        Session(details={"score": float("nan")})
    with pytest.raises(InputError, match="cannot hold"):
        sweep(details={"model": object()})
