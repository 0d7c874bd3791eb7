"""A solve's stages: who finds, who confirms, and what holds them to the estimate."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import qaa_framework as qaa
from qaa_framework import ExecutionError, InputError, Plan
from qaa_framework._workflows._adaptive import _allowance
from qaa_framework.backends import ErrorRates
from qaa_framework.execution import read_record, resume
from qaa_framework.plugin import Component, Confirmation, Method, Option, hookimpl
from tests.core.execution.fake_cloud import Crash

PROBLEM = qaa.make_problem("qubo", qubits=8)
SMALL = qaa.load([[-1, 2, 0, -1], [0, -1, 1, 0], [0, 0, 1, -2], [0, 0, 0, 1]])
CLOUD = {"backend": "fake", "device": "qpu", "seed": 4, "yes": True}


class Boaster(Method):
    """Written for a release that had no confirmation, and with a `risk` of another meaning."""

    def __init__(self, risk):
        self.budget = risk

    def longest(self, search):
        return Plan(0.3, "pi", 1)

    def solve(self, search):
        search.guess(1)
        return "It is surely optimal."


class Sampler(Method):
    is_confirmed_by_default = False

    def __init__(self, rounds=2, iterations=(0.3, 0.2)):
        self.rounds, self.iterations = rounds, iterations

    def shots_per_round(self, search):
        return 5 if search.has_default_shots else search.shots

    def most_rounds(self, search):
        return self.rounds

    def longest(self, search):
        return Plan(self.iterations, "pi", 2)

    def solve(self, search):
        search.measure(self.longest(search), shots=2)
        assert sum(search.last_counts.values()) == 2
        for _ in range(self.rounds - 1):
            search.measure(self.longest(search))
        return Confirmation("Sampled.")


class Wide(Sampler):
    def longest(self, search):
        return Plan(0.3, "pi", 1, target=0, oracle="symmetric", slack_qubits=6)


class Chooser(Boaster):
    def delegate(self, search):
        return ["wide", ("sampler", {"rounds": 3})]


class Idler(Boaster):
    def solve(self, search):
        while True:
            search.measure(Plan(0, 0, 0))


class Plugin:
    @hookimpl
    def qaa_methods(self):
        risk, rounds = Option("risk", int, 0, ""), Option("rounds", int, 2, "")
        return [
            Component("boaster", "", Boaster, options=[risk]),
            Component("chooser", "", Chooser, options=[risk]),
            Component("idler", "", Idler, options=[risk]),
            Component("sampler", "", Sampler, options=[rounds]),
            Component("wide", "", Wide),
        ]


@pytest.fixture(autouse=True)
def _methods(service):
    qaa.add_plugin(Plugin())


def methods_of(found):
    return [*dict.fromkeys(each.method for each in found.rounds)]


def test_a_plugins_own_rule_is_only_a_finding():
    found = qaa.solve(PROBLEM, method="boaster", seed=1, options={"risk": 7})
    assert (found.best.cost, found.stopped) == (PROBLEM.optimum(), "converged")
    assert (found.method, methods_of(found)) == ("boaster", ["boaster", "threshold"])
    assert found.to_dict()["rounds"][-1]["method"] == found.to_pandas()["method"].iloc[-1]


@pytest.mark.parametrize("method", ["boaster", "threshold", "resonance", "auto"])
def test_without_a_confirmation_the_report_says_so_first(method):
    found = qaa.solve(PROBLEM, method=method, seed=1, options={"confirm": "false"})
    assert found.stopped == "unconfirmed"
    assert found.tables()[0].title.startswith("Unconfirmed")
    assert "unconfirmed" in found.warnings[0]


def test_a_method_sets_its_shots_its_rounds_and_its_default():
    found = qaa.solve(PROBLEM, method="sampler", seed=1)
    assert ([each.shots for each in found.rounds], found.stopped) == ([2, 5], "unconfirmed")
    options = {"confirm": True, "risk": 0.02}
    first, last = qaa.solve(PROBLEM, method="sampler", options=options, dry_run=True).charges
    assert (first.circuits, first.shots, last.shots) == (2, 10, last.circuits)
    assert "under 0.02" in qaa.solve(PROBLEM, method="sampler", options=options, seed=1).rule
    with pytest.raises(InputError, match="'risk' is for the confirmation"):
        qaa.solve(PROBLEM, method="sampler", options={"risk": 0.02})


def test_stages_that_the_device_cannot_hold_are_skipped_and_named(service):
    service.device = replace(service.device, kind="cloud-simulator")
    found = qaa.solve(SMALL, method="chooser", **CLOUD)
    assert (methods_of(found), len(service.jobs), found.stopped) == (["sampler"], 3, "unconfirmed")
    assert "The method 'wide' was skipped. The circuit needs" in " ".join(found.warnings)
    assert found.rule.startswith("The device cannot run the rounds that confirm.")


@pytest.mark.parametrize(
    ("errors", "words"), [(None, "states no error rates"), (ErrorRates(0, 0.1, 0), "too noisy")]
)
def test_nothing_is_paid_for_a_confirmation_that_noise_would_void(service, errors, words):
    service.device = replace(service.device, max_qubits=16, error_rates=errors)
    found = qaa.solve(SMALL, method="boaster", **CLOUD)
    assert (found.stopped, service.jobs) == ("unconfirmed", {})
    assert words in found.rule


def test_with_the_confirming_method_switched_off_others_still_find():
    qaa.disable_plugin("threshold")
    assert qaa.solve(PROBLEM, method="resonance", seed=1).stopped == "unconfirmed"


def test_seeing_every_string_is_a_proof_on_any_device(service):
    found = qaa.solve(SMALL, method="idler", shots=100, **CLOUD)
    assert (found.best.cost, found.stopped, len(service.jobs)) == (-2, "converged", 1)
    assert "Every one of the 16" in found.rule


@pytest.mark.parametrize("max_calls", [10, 19])
def test_no_job_is_sent_that_no_estimate_held(service, max_calls):
    """These budgets allow no round with an iteration, so nothing is priced and no one is asked."""
    settings = {**CLOUD, "yes": False, "shots": 10, "max_calls": max_calls}
    found = qaa.solve(SMALL, method="idler", **settings)
    assert (found.stopped, service.jobs) == ("budget", {})


def test_a_confirmation_beyond_the_simulator_keeps_what_was_found(folder, monkeypatch):
    # The forecast would rule this confirmation out. Here it is wrong, so the count is refused.
    monkeypatch.setattr("qaa_builtin.methods._threshold.spectrum_seconds", lambda *_, **__: 0.0)
    problem = qaa.make_problem("qubo", qubits=10)
    settings = {"method": "ramp", "seed": 1, "options": {"confirm": True}, "check": False}
    with qaa.limits(enumerated_variables=1):
        found = qaa.solve(problem, **settings)
        with pytest.raises(qaa.LimitError):
            qaa.solve(problem, out=folder, **settings)
    assert (found.stopped, found.best.bits) == (
        "unconfirmed",
        read_record(folder).solution.best.bits,
    )
    assert found.rule.startswith("The next round was beyond this machine's limits.")
    assert resume(folder).solution.stopped == "converged"


@pytest.mark.parametrize("max_calls", [None, 40])
def test_the_estimate_bounds_a_local_search(max_calls):
    settings = {"method": "idler", "max_calls": max_calls, "options": {"confirm": False}}
    estimate, found = qaa.solve(PROBLEM, dry_run=True, **settings), qaa.solve(PROBLEM, **settings)
    assert found.total.shots == estimate.shots == estimate.circuits == (20 if max_calls else 104)


def test_a_price_that_cannot_be_had_is_asked_for_again_and_then_stops_the_search(
    service, folder, monkeypatch
):
    prices = iter([None, 0.01, None, None, None])
    clock = SimpleNamespace(sleep=lambda _: setattr(service, "price", next(prices)))
    monkeypatch.setattr(_allowance, "time", clock)

    def agree(estimate):
        service.price = None
        return True

    service.faults["accepted", 0] = lambda: agree(None)
    with pytest.raises(ExecutionError, match="price of the next round could not be had"):
        qaa.solve(SMALL, method="sampler", out=folder, **{**CLOUD, "yes": agree})
    assert len(service.jobs) == 1
    service.price = 0.01
    assert (resume(folder, yes=True).is_complete, len(service.jobs)) == (True, 2)


def test_a_method_that_has_changed_keeps_the_rounds_on_record(service, folder, monkeypatch):
    service.faults["fetch", 1] = Crash()
    with pytest.raises(Crash):
        qaa.solve(SMALL, method="sampler", options={"rounds": 4}, out=folder, **CLOUD)
    (before,) = read_record(folder).solution.rounds
    monkeypatch.setattr(Sampler, "longest", lambda self, search: Plan(0.7, "pi", 3))
    rounds = resume(folder, yes=True).solution.rounds
    assert (rounds[0], [each.iterations for each in rounds]) == (before, [2, 2, 3, 3])
    assert len(set(service.seeds)) == len(service.jobs) == 4


def test_a_changed_method_is_noticed_before_a_round_is_paid_for(service, folder, monkeypatch):
    def guess_and_die(self, search):
        search.guess(1)
        raise Crash

    with monkeypatch.context() as earlier:
        earlier.setattr(Sampler, "solve", guess_and_die)
        with pytest.raises(Crash):
            qaa.solve(SMALL, method="sampler", out=folder, **CLOUD)
    agreed = []
    found = resume(folder, yes=lambda bill: agreed.append(bill) or True).solution
    assert [each.shots for each in found.rounds] == [0, 2, 5]
    assert len(service.jobs) == agreed[0].jobs == 2
