"""Caps on spending, prices of work that comes in rounds, and what the record keeps of both."""

import json

import pytest

import qaa_framework as qaa
from qaa_framework._jobs import _dispatch, with_spending_cap
from qaa_framework.backends import TransientError, Usage
from qaa_framework.execution import ConsentError, Session, UnfinishedError
from qaa_framework.plugin import Budget
from tests.core.execution.fake_cloud import RUN, Client, events, start, sweep


def said(ran):
    return " ".join(ran.stderr.split())


@pytest.mark.parametrize(
    "command", [RUN, ("experiment", 1, "--qubits", 3, "--points", 4, *RUN[3:])]
)
def test_max_usd_outranks_yes_and_a_dry_run_says_so(service, qaa_cli, command):
    usd = json.loads(qaa_cli(*command, "--dry-run", "--json").stdout)["estimate"]["usd"]
    refused = qaa_cli(*command, "--yes", "--max-usd", usd - 0.01)
    assert (refused.exit_code, "above --max-usd" in said(refused)) == (2, True)
    assert "would be refused" in said(qaa_cli(*command, "--dry-run", "--max-usd", usd - 0.01))
    assert qaa_cli(*command, "--max-usd", usd).exit_code == 2  # a cap is no consent
    assert not service.jobs
    assert qaa_cli(*command, "--yes", "--max-usd", usd).exit_code == 0


def test_max_usd_refuses_an_unknown_cost_and_bad_caps_but_never_free_work(service, folder):
    problem, service.price = qaa.make_problem("linear", qubits=3), None
    with pytest.raises(ConsentError, match="unknown") as raised:
        qaa.run(problem, backend="fake", device="qpu", yes=True, max_usd=1e9, out=folder)
    assert (raised.value.estimate.usd, service.jobs, folder.exists()) == (None, {}, False)
    for bad in (-1, float("nan"), "lots", True):
        with pytest.raises(qaa.InputError):
            qaa.run(problem, max_usd=bad)
    assert qaa.run(problem, max_usd=0, shots=7).execution.shots == 7


def test_max_usd_bounds_what_is_left_of_a_run_and_the_sum_of_all_consents(service, folder):
    with pytest.raises(ConsentError):
        start(folder, max_usd=3.89)
    service.failed = {"job-2"}
    with pytest.raises(UnfinishedError):
        start(folder, max_usd=3.9)
    with pytest.raises(ConsentError):
        qaa.resume(folder, yes=True, retry_failed=True, max_usd=1.29)
    assert qaa.resume(folder, yes=True, retry_failed=True, max_usd=1.3).is_complete
    yes = with_spending_cap(True, 5)
    Session(yes=yes).run([sweep()])
    with pytest.raises(ConsentError, match=r"after 3\.90 USD already"):
        Session(yes=yes).run([sweep()])


def test_a_strategy_is_held_to_its_rounds(climber):
    climber.stated = Budget(6, 50, 2, rounds=1)
    problem = qaa.make_problem("linear", qubits=3)
    with pytest.raises(qaa.ExecutionError, match="2 rounds, past its budget of 1"):
        qaa.run(problem, strategy="climb", backend="fake", device="qpu", yes=True)


def test_usage_is_waited_for_briefly_and_kept_for_each_attempt(service, folder, monkeypatch):
    replies = {"job-0": [TransientError("Soon."), Usage(2, "usd")], "job-1": [Usage(3, "usd")]}
    replies |= {"job-2": [Usage(0.5, "usd")], "job-3": [RuntimeError()]}

    def usage(self, job_id):
        if isinstance(reply := replies[job_id].pop(0), Exception):
            raise reply
        return reply

    monkeypatch.setattr(Client, "usage", usage)
    monkeypatch.setattr(_dispatch, "USAGE_PAUSES", (0,))
    service.failed = {"job-2"}
    with pytest.raises(UnfinishedError):
        start(folder)
    qaa.resume(folder, yes=True, retry_failed=True)
    record = qaa.read_record(folder)
    assert [job.usage for job in record.jobs] == [{"usd": 2}, {"usd": 3}, {"usd": 0.5}]
    assert record.warnings == ("The vendor gave the usage of only 2 of 3 jobs.",)
    assert events(folder)[0]["format"] == 2


def test_a_backend_may_have_its_own_use_for_the_newer_names(service, folder, monkeypatch):
    for name in ("usage", "calibration"):
        monkeypatch.setattr(Client, name, {"mine": 1})
    assert start(folder).is_complete
    assert events(folder)[0]["format"] == 1


def test_a_long_emulation_states_its_time_before_it_starts(qaa_cli, monkeypatch):
    def stop(self, job):
        raise qaa.ExecutionError("It began.")

    monkeypatch.setattr("qaa_builtin.backends._aer.AerSimulation.execute", stop)
    line = ("run", "--backend", "ionq", "--iterations", 1, "--qubits")
    assert " of emulation" in said(qaa_cli(*line, 12)).partition("It began")[0]
    assert " of emulation" in " ".join(qaa_cli(*line, 12, "--dry-run").stdout.split())
    assert "emulation" not in said(qaa_cli(*line, 3))


@pytest.mark.slow
def test_qaoa_on_ibm_is_quoted_what_its_rounds_are_billed(ibm_cloud, qaa_cli, folder):
    line = ("run", "--problem", "qubo", "--qubits", 3, "--strategy", "qaoa", "-o", "circuits=24")
    ran = qaa_cli(*line, *ibm_cloud.arguments, "--yes", "--json", "--out", folder)
    assert ran.exit_code == 0, ran.stderr
    (agreed,) = (event["estimate"] for event in events(folder) if event["event"] == "consent")
    billed = 3 * 2 + (24 * 500 + 10_000) * 250e-6
    assert agreed["jobs"] == len(ibm_cloud.jobs) == 3
    assert 1.6 * billed < agreed["usd"] < 1.6 * billed * 1.05  # the stand-in's gates take no time
    execution = json.loads(ran.stdout)["execution"]
    assert execution["usage"] == {"seconds": pytest.approx(billed)}
    assert "IBM's calibration of 20" in execution["calibration"]["source"]
    assert json.loads(qaa_cli("show", folder, "--json").stdout)["execution"] == execution
    assert "11.5 seconds, by the vendor" in " ".join(qaa_cli("show", folder).stdout.split())


def test_ibm_work_is_split_by_its_time_and_held_to_the_allowance_as_a_whole(ibm_cloud):
    on_ibm = {"backend": "ibm", "device": "ibm_small"}
    ibm_cloud.rep_delay = 4000
    (long,) = Session().estimate([sweep(3, shots=1_000_000, **on_ibm)]).charges
    assert (long.jobs, long.quote.seconds > 10_800) == (3, True)
    ibm_cloud.allowance = 4
    with pytest.raises(ConsentError, match=r"about 4\.8 s .* 4 s left"):
        Session(yes=True).run([sweep(1, **on_ibm)] * 2)
    assert not ibm_cloud.jobs
