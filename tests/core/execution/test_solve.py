import json
import random
from contextlib import nullcontext
from dataclasses import replace

import pytest

import qaa_framework as qaa
from qaa_framework import ExecutionError, InputError, Plan
from qaa_framework.backends import ErrorRates
from qaa_framework.execution import ConsentError, UnfinishedError, read_record, resume
from qaa_framework.output import progress_listener
from qaa_framework.plugin import Component, Method, hookimpl
from qaa_framework.testing import ConformanceError, check_method
from tests.core.execution.fake_cloud import Crash, events

PROBLEM = qaa.load([[-1, 2, 0, -1], [0, -1, 1, 0], [0, 0, 1, -2], [0, 0, 0, 1]])
QUBO = ("solve", "--problem", "qubo", "--qubits", 8, "--seed", 1)
CLOUD = {"backend": "fake", "device": "qpu", "method": "resonance", "seed": 4, "yes": True}


class Scripted(Method):
    """Three rounds that depend on the counts, so that a replay must be given the same."""

    def __init__(self, fault=lambda search: None):
        self.fault = fault

    @hookimpl
    def qaa_methods(self):
        return [Component("scripted", "", lambda: self)]

    def longest(self, search):
        return Plan(0.3, "pi", 2, target=0, oracle="symmetric")

    def solve(self, search):
        search.guess(1)
        for length in (1, 2, 1):
            self.fault(search)
            plan = replace(self.longest(search), iterations=length, target=search.best[1] - 1)
            search.measure(replace(plan, ps=0.3 + search.rng.random()))
        return "Three rounds."


@pytest.fixture
def scripted(service):
    qaa.add_plugin(method := Scripted())
    return method


def on_cloud(out=None, **changes):
    return qaa.solve(PROBLEM, **{**CLOUD, "method": "scripted", "out": out, **changes})


def test_the_json_and_the_record_tell_the_same(qaa_cli, folder):
    document = json.loads(qaa_cli(*QUBO, "--json", "--out", folder).stdout)
    assert document["best"]["cost"] == qaa.make_problem("qubo", qubits=8).optimum()
    assert "".join(map(str, document["best"]["assignment"].values())) == document["best"]["bits"]
    assert {"threshold", "iterations", "shots", "best_cost"} <= set(document["rounds"][0])
    shots = sum(each["shots"] for each in document["rounds"])
    assert shots == document["total"]["shots"] == document["execution"]["shots"]
    assert json.loads(qaa_cli("show", folder, "--json").stdout) == document
    assert events(folder)[0]["format"] == 3


def test_the_report_says_what_was_emulated_and_why_it_stopped(qaa_cli, tmp_path):
    words = " ".join(qaa_cli(*QUBO, "--plot", "search.svg").stdout.split())
    assert "not quantum hardware" in words
    assert "converged. Had there been better strings" in words
    assert "uniform guessing" in (tmp_path / "search.svg").read_text()


@pytest.mark.parametrize("method", ["threshold", "resonance"])
@pytest.mark.parametrize("most", [1, 7, 30])
def test_the_budget_is_never_passed(method, most):
    found = qaa.solve(qaa.make_problem("qubo", qubits=10), method=method, max_calls=most, seed=0)
    assert found.stopped == "budget"
    assert most - 2 <= found.total.oracle_calls <= most


def test_a_known_solution_is_beaten_and_a_cost_good_enough_ends_the_search():
    problem = qaa.make_problem("qubo", qubits=8, sense="max")
    top = qaa.inspect(problem, forecast=False).best
    kept = qaa.solve(problem, initial=top.bits, seed=0)
    assert (kept.best.bits, kept.found_at.oracle_calls, kept.stopped) == (top.bits, 1, "converged")
    early = qaa.solve(problem, initial="0" * 8, stop_at=top.cost / 2, seed=0)
    assert (early.stopped, early.found_at) == ("reached", early.total)
    assert early.best.cost >= top.cost / 2 > early.rounds[-2].best_cost


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"initial": "01"}, "01"),
        ({"max_calls": 0}, "at least 1"),
        ({"stop_at": "low"}, "not a number"),
        ({"method": "treshold"}, "Did you mean 'threshold'"),
        ({"options": {"risk": 2}}, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        qaa.solve(PROBLEM, **arguments)


@pytest.mark.parametrize("method", ["threshold", pytest.param("resonance", marks=pytest.mark.slow)])
def test_circuits_solve_with_no_enumeration(method):
    with qaa.limits(enumerated_variables=1):
        found = qaa.solve(replace(PROBLEM), backend="aer", method=method, seed=1)
    assert (found.best.cost, found.execution.backend) == (-2, "aer")
    assert found.total.shots > 0


def test_one_consent_covers_every_round_and_bounds_the_bill(service, scripted):
    with pytest.raises(ConsentError):
        on_cloud(yes=False)
    asked = []
    found = on_cloud(yes=lambda estimate: asked.append((estimate, len(service.jobs))) or True)
    ((estimate, sent_before),) = asked
    assert (sent_before, len(found.execution.job_ids)) == (0, 3)
    assert str(estimate).startswith("at most")
    assert estimate.usd >= 3 * 0.31


def test_a_round_that_would_pass_the_agreed_price_is_not_sent(service, scripted):
    scripted.fault = lambda search: setattr(service, "price", 100 if service.jobs else 0.01)
    found = on_cloud()
    assert (found.stopped, len(service.jobs)) == ("budget", 1)


def test_rounds_that_each_fit_the_agreed_price_stop_before_their_sum_passes_it(service, scripted):
    agreed = []

    def raise_the_price(search):
        service.price = 0.4 * agreed[0] - 0.3  # with the task's 0.3, a round costs 40% of the whole

    scripted.fault = raise_the_price
    found = on_cloud(shots=1, yes=lambda estimate: agreed.append(estimate.usd) or True)
    assert (found.stopped, len(service.jobs)) == ("budget", 2)
    assert "price agreed to" in found.rule


@pytest.mark.parametrize(
    "ask",
    [
        lambda search: search.guess(1),
        lambda search: search.measure(Plan(1, 1, 1)),
        lambda search: search.in_units("0000", 1),
    ],
)
def test_a_method_gets_no_costs_before_its_work_is_priced(service, scripted, ask):
    scripted.longest = ask
    with pytest.raises(ExecutionError, match="before its work was priced"):
        on_cloud()
    assert not service.jobs


def test_noise_is_told_before_anything_is_spent(service, scripted):
    service.device = replace(service.device, error_rates=ErrorRates(0.01, 0.2, 0.01))
    assert "Noise will erase" in " ".join(on_cloud(dry_run=True).warnings)
    assert not service.jobs


def test_misses_that_noise_explains_are_no_convergence(service):
    service.device = replace(service.device, max_qubits=16, error_rates=ErrorRates(0, 0.2, 0))
    service.tamper = lambda results: [{"0000": 1}]
    with qaa.limits(rounds_per_variable=-8):
        found = qaa.solve(PROBLEM, **{**CLOUD, "method": "threshold"})
    assert found.stopped == "budget"


@pytest.mark.parametrize(("call", "nth"), [("submit", 0), ("accepted", 1), ("fetch", 2)])
def test_resuming_pays_for_no_round_twice(service, scripted, tmp_path, folder, call, nth):
    expected = on_cloud(tmp_path / "whole")
    service.jobs, service.calls, service.faults = {}, [], {(call, nth): Crash()}
    with pytest.raises(Crash):
        on_cloud(folder)
    assert read_record(folder).solution.stopped == "interrupted"
    record = resume(folder, yes=True)
    assert (record.is_complete, record.solution.rounds) == (True, expected.rounds)
    assert len(set(service.seeds)) == len(service.jobs) == 3
    assert [e["round"] for e in events(folder) if e["event"] == "round"] == [0, 1, 2, 3]


def test_a_wait_that_runs_out_tells_the_best_so_far(service, scripted, folder):
    service.held = {"job-1"}
    with pytest.raises(UnfinishedError, match="The best so far is") as stopped:
        on_cloud(folder, timeout=0)
    assert len(stopped.value.record.solution.rounds) == 2


def test_ctrl_c_reports_the_best_so_far(scripted, qaa_cli):
    def interrupt(search):
        raise KeyboardInterrupt

    scripted.fault = interrupt
    ran = qaa_cli(*QUBO, "--method", "scripted", "--json")
    document = json.loads(ran.stdout)
    assert (ran.exit_code, document["stopped"]) == (130, "interrupted")
    assert document["best"]["cost"] == document["rounds"][0]["best_cost"]


def test_progress_names_the_best_so_far():
    shown = []
    token = progress_listener.set(
        lambda text, total: shown.append(text) or nullcontext(lambda done: None)
    )
    try:
        found = qaa.solve(PROBLEM, seed=1)
    finally:
        progress_listener.reset(token)
    assert f"Round {len(found.rounds)}: best -2 after" in " ".join(shown)


def test_a_method_is_blind_and_held_to_its_longest_plan(scripted):
    scripted.fault = lambda search: search.problem.spectrum()
    with pytest.raises(ExecutionError, match="claims not to read it"):
        qaa.solve(PROBLEM, method="scripted")
    scripted.fault = lambda search: search.measure(Plan(1, 1, 3))
    with pytest.raises(ExecutionError, match="3 iterations, past its budget"):
        qaa.solve(PROBLEM, method="scripted")


@pytest.mark.parametrize(
    ("fault", "lesson"),
    [
        (lambda search: None, "the optimum is"),
        (lambda search: search.problem.optimum(), "claims not to read it"),
        (lambda search: search.problem.costs(f"{n:08b}" for n in range(256)), "were counted"),
        (lambda search: search.guess(random.randrange(2000, 10**4)), "one seed differ"),
    ],
)
def test_the_conformance_check_fails_a_faulty_method(scripted, fault, lesson):
    scripted.fault = fault
    with pytest.raises(ConformanceError, match=lesson):
        check_method("scripted")


@pytest.mark.parametrize("large", [{(): 1e17}, {(0,): 1e17}])
def test_an_objective_lost_to_rounding_is_refused(large):
    oracle = qaa.Oracle(4, {(1,): 1, (2,): -2, (3,): 3, **large})
    with pytest.raises(qaa.LimitError, match="cannot tell costs within"):
        qaa.solve(qaa.Problem("lost", oracle))


@pytest.mark.parametrize(("offset", "is_doubted"), [(5e12, True), (1e6, False)])
def test_terms_near_the_rounding_get_a_warning(offset, is_doubted):
    problem = qaa.Problem("near", qaa.Oracle(2, {(): offset, (0,): 0.013, (1,): -0.024}))
    found = qaa.solve(problem, seed=1)
    assert found.best.bits == "01"
    assert any("others are too small" in text for text in found.warnings) == is_doubted
