"""Nothing is sent to a cloud device without consent to its estimate."""

import json
from dataclasses import replace

import pytest

from qaa_framework import InputError, LimitError, add_plugin, make_problem, run
from qaa_framework.backends import Device, PlanBackend
from qaa_framework.cli import _spending
from qaa_framework.execution import ConsentError, Session, UnfinishedError, resume
from qaa_framework.plugin import Component, Strategy, hookimpl
from tests.core.execution.fake_cloud import RUN, events, start, sweep


def test_without_a_terminal_the_estimate_is_shown_and_nothing_is_sent(service, qaa_cli, tmp_path):
    ran = qaa_cli(*RUN, input="y\n")
    assert (ran.exit_code, ran.stdout, service.jobs) == (2, "", {})
    for words in ("1 circuit and 100 shots", "1.30 USD", "2026-01", "Quantum hardware", "--yes"):
        assert words in ran.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("answer", "code"), [("y\n", 0), ("n\n", 2), ("\n", 2), ("", 2)])
def test_on_a_terminal_only_a_yes_sends(service, qaa_cli, monkeypatch, answer, code):
    monkeypatch.setattr(_spending, "_has_terminal", lambda: True)
    ran = qaa_cli(*RUN, input=answer)
    assert (ran.exit_code, len(service.jobs)) == (code, int(code == 0))
    assert ran.stderr.index("1.30 USD") < ran.stderr.index("Send it?")


def test_yes_still_shows_the_estimate_and_announces_the_default_folder(service, qaa_cli, tmp_path):
    ran = qaa_cli(*RUN, "--yes", "--json")
    (folder,) = (tmp_path / "qaa-runs").iterdir()
    execution = json.loads(ran.stdout)["execution"]
    assert (execution["record"], execution["job_ids"]) == (str(folder), ["job-0"])
    assert "1.30 USD" in ran.stderr
    assert f"Recording in {folder}" in ran.stderr


@pytest.mark.parametrize("yes", [False, lambda _: False, lambda _: "no", lambda _: None])
def test_python_needs_the_same_consent(service, folder, yes):
    with pytest.raises(ConsentError) as caught:
        start(folder, yes=yes)
    assert caught.value.estimate.usd == pytest.approx(3 * 1.3)
    assert not service.jobs
    assert not folder.exists()


@pytest.mark.parametrize("yes", ["no", 1, None])
def test_a_value_that_is_merely_true_is_not_consent(yes):
    with pytest.raises(InputError, match="'yes' cannot be"):
        Session(yes=yes)


def test_one_consent_covers_every_sweep_and_matches_what_is_sent(service, folder):
    service.most, seen = (2, 60), []
    sweeps = [sweep(3), sweep(2, mitigation=True, shots=50), sweep(4, backend="ideal", device=None)]
    record = start(folder, sweeps, yes=lambda estimate: seen.append(estimate) or True)
    (estimate,) = seen
    assert (estimate.circuits, estimate.shots, estimate.jobs) == (9, 800, 9)
    billed = sum(len(job.values) * (0.3 + 0.01 * job.shots) for job in service.jobs.values())
    assert estimate.usd == pytest.approx(billed)
    assert [outcome.device.mitigation for outcome in record.outcomes] == [None, "magic", None]
    assert events(folder)[1]["estimate"]["usd"] == estimate.usd


@pytest.mark.parametrize("price", [None, float("nan")])
def test_an_unknown_price_is_never_shown_as_free(service, price):
    service.price = price
    estimate = Session().estimate([sweep(), sweep(backend="ideal", device=None)])
    assert estimate.usd is None
    assert "unknown cost" in str(estimate)


def test_a_dry_run_sends_and_writes_nothing_even_with_yes(service, qaa_cli, tmp_path):
    ran = qaa_cli(*RUN, "--dry-run", "--yes", "--out", "here", "--json")
    document = json.loads(ran.stdout)
    assert document["estimate"]["usd"] == pytest.approx(1.3)
    assert document["circuit"]["two_qubit_gates"] > 0
    assert document["prediction"]["p_target"] > document["prediction"]["p_uniform"]
    assert "dry run" in qaa_cli(*RUN, "--dry-run").stdout
    with pytest.raises(InputError, match="dry run"):
        Session(dry_run=True, yes=True).run([sweep()])
    assert not service.jobs
    assert not list(tmp_path.iterdir())


def test_doubts_are_shown_before_the_question(service, qaa_cli):
    service.device = replace(service.device, warnings=("A bucket will be made.",))
    ran = qaa_cli(*RUN, "--ps", 0, "--theta", 1, "--iterations", 1)
    assert "A bucket will be made." in ran.stderr
    assert "Nothing is amplified" in ran.stderr


def test_a_cloud_device_must_be_named(service, folder):
    with pytest.raises(InputError, match="--device qpu"):
        start(folder, [sweep(device=None)])


def test_typing_the_same_command_again_points_to_its_record(service, qaa_cli):
    qaa_cli(*RUN, "--yes")
    assert "The same work has a record" in qaa_cli(*RUN).stderr
    assert "The same work" not in qaa_cli(*RUN, "--shots", 101).stderr


def test_a_session_runs_once(service):
    session = Session(yes=True)
    session.run([sweep(1)])
    with pytest.raises(InputError, match="already run"):
        session.run([sweep(1)])
    assert len(service.jobs) == 1


class NeverAsked(Strategy):
    def plan(self, request):
        raise AssertionError("planned before refusing")

    @hookimpl
    def qaa_strategies(self):
        return [Component("never", "", NeverAsked)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"qubits": 7}, "needs 7 qubits"),
        ({"options": {"flavor": 1}}, "flavour"),
        ({"shots": 0}, "shots"),
        ({"shots": 10**8}, "limit 'jobs'"),
        ({"shots": 10**30}, "limit 'circuit_shots'"),
        ({"timeout": -1}, "timeout"),
        ({"timeout": float("nan")}, "finite"),
        ({"mitigation": "no"}, "True or False"),
        ({"decomposition": "grey"}, "gray"),
        ({"out": "."}, "not empty"),
        ({"out": ""}, "not the name of a folder"),
        ({"out": "notes.txt"}, "Cannot keep a record"),
        ({"out": "notes.txt/below"}, "Cannot keep a record"),
    ],
)
def test_what_can_be_refused_is_refused_before_planning(service, tmp_path, changes, words):
    add_plugin(NeverAsked())
    (tmp_path / "notes.txt").write_text("mine")
    settings = {"backend": "fake", "device": "qpu", "yes": True, **changes}
    problem = make_problem("linear", qubits=settings.pop("qubits", 3))
    with pytest.raises(InputError, match=words):
        run(problem, strategy="never", **settings)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_bad_last_sweep_stops_the_first_from_being_sent(service, folder):
    wide = replace(sweep(), problem=make_problem("linear", qubits=7))
    with pytest.raises(LimitError):
        start(folder, [sweep(), wide])
    assert not service.jobs


def test_a_remote_backend_without_circuits_needs_consent_and_is_not_repeated(service, folder):
    class Annealer(PlanBackend):
        device = Device("far", "hardware", "")

        def sample(self, problem, plan, shots, seed):
            service.called("sample")
            return {"001": shots}

        @hookimpl
        def qaa_backends(self):
            return [Component("far", "", lambda settings: self)]

    add_plugin(Annealer())
    sweeps = [sweep(backend="far", device="far")]
    with pytest.raises(ConsentError, match="unknown cost"):
        start(folder, sweeps, yes=False)
    service.faults["sample", 1] = ConnectionError("dropped")
    with pytest.raises(UnfinishedError):
        start(folder, sweeps)
    with pytest.raises(UnfinishedError, match="2 done, 1 of unknown fate"):
        resume(folder, yes=True)
    assert service.calls.count("sample") == 3
