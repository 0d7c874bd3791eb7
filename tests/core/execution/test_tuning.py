import json

import pytest

from qaa_framework import ExecutionError, Plan, make_problem, run
from qaa_framework._workflows import _prediction
from qaa_framework.execution import ConsentError, read_record, resume
from qaa_framework.plugin import Budget
from tests.core.execution.fake_cloud import RUN, WEIGHTS, Crash


def climb(out=None, **changes):
    settings = {"backend": "fake", "device": "qpu", "shots": 100, "yes": True, "seed": 3, **changes}
    problem = make_problem("linear", weights=WEIGHTS)
    return run(problem, strategy="climb", theta="3pi/4", options={"step": 0.3}, out=out, **settings)


def test_the_budget_is_confirmed_once_and_bounds_the_bill(service, climber, folder):
    asked = []
    result = climb(folder, yes=lambda estimate: asked.append((estimate, len(service.jobs))) or True)
    ((estimate, sent_before),) = asked
    assert (sent_before, estimate.circuits, estimate.shots) == (0, 7, 400)
    assert str(estimate).startswith("at most")
    assert estimate.usd == pytest.approx(sum(0.3 + 0.01 * j.shots for j in service.jobs.values()))
    most = max(job.circuit.num_nonlocal_gates() for job in service.jobs.values())
    assert estimate.charges[0].circuit["two_qubit_gates"] >= most
    assert len(set(service.seeds)) == 7
    assert result.plan.knowledge == "measurements"
    assert len(read_record(folder).trials) == 3
    assert read_record(folder).result().to_dict() == result.to_dict()


def test_no_trial_runs_without_consent_or_in_a_dry_run(service, climber, qaa_cli):
    with pytest.raises(ConsentError):
        climb(yes=False)
    document = json.loads(qaa_cli(*RUN, "--strategy", "climb", "--dry-run", "--json").stdout)
    assert (document["plan"], document["estimate"]["circuits"]) == (None, 7)
    assert not service.jobs


@pytest.mark.parametrize(
    ("name", "value", "sent", "words"),
    [
        ("stated", Budget(5, 50, 2), 4, "6 circuits, past its budget of 5"),
        ("shots", 51, 0, "51 shots"),
        ("iterations", 3, 0, "3 iterations"),
    ],
)
def test_a_strategy_is_held_to_its_budget(service, climber, name, value, sent, words):
    setattr(climber, name, value)
    with pytest.raises(ExecutionError, match=words):
        climb()
    assert len(service.jobs) == sent


def test_a_strategy_without_a_budget_cannot_measure(service, climber):
    climber.stated = None
    climber.plan = lambda request: request.measure([Plan(1, 1, 1)], 10)
    with pytest.raises(ExecutionError, match="budget"):
        climb()
    assert not service.jobs


def test_a_final_plan_longer_than_was_agreed_needs_consent_again(service, climber):
    climber.final_iterations, answers = 3, iter([True, False])
    with pytest.raises(ConsentError, match="record is kept"):
        climb(yes=lambda _: next(answers))
    assert len(service.jobs) == 6


def test_a_backend_without_circuits_offers_no_measure(climber):
    assert climb(backend="ideal", device=None).plan.knowledge == "coefficients"


@pytest.mark.parametrize(
    ("call", "nth", "left"),
    [("submit", 0, 7), ("accepted", 2, 4), ("fetch", 5, 1), ("fetch", 6, 0)],
)
def test_resuming_pays_for_no_trial_twice(service, climber, tmp_path, folder, call, nth, left):
    expected = climb(tmp_path / "whole")
    service.jobs, service.calls, service.faults, asked = {}, [], {(call, nth): Crash()}, []
    with pytest.raises(Crash):
        climb(folder)
    assert not read_record(folder).is_complete
    result = resume(folder, yes=lambda estimate: asked.append(estimate.circuits) or True).result()
    assert (result.plan, result.counts) == (expected.plan, expected.counts)
    assert asked == ([left] if left else [])
    assert len(set(service.seeds)) == len(service.jobs) == 7


def test_a_strategy_that_replays_differently_gets_no_stale_counts(service, climber, folder):
    service.faults["accepted", 2] = Crash()
    with pytest.raises(Crash):
        climb(folder)
    climber.drift = 1e-6
    with pytest.raises(ExecutionError, match="trial 1 as it was recorded"):
        resume(folder, yes=True)
    assert len(service.jobs) == 3


def test_a_prediction_that_fails_does_not_waste_the_trials(service, climber, monkeypatch):
    monkeypatch.setattr(_prediction, "predict_hiding_spectrum", lambda problem, plan: 1 / 0)
    result = climb()
    assert (result.execution.shots, result.prediction.p_target) == (100, None)
    assert "There is no prediction. ZeroDivisionError" in " ".join(result.warnings)
