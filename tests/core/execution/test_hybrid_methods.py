"""What a method may propose, and that only the framework judges it."""

import json
from dataclasses import replace

import pytest

import qaa_framework as qaa
from qaa_framework import Constraint, ExecutionError, InputError, Oracle, Plan, Problem
from qaa_framework.execution import UnfinishedError, read_record, resume
from qaa_framework.plugin import (
    Component,
    Confirmation,
    ConfirmingMethod,
    Finding,
    Method,
    Option,
    hookimpl,
)
from tests import reference
from tests.core.execution.fake_cloud import Crash, events

QUBO = qaa.make_problem("qubo", qubits=9)
COSTS = reference.all_costs(QUBO)
OPTIMUM = f"{COSTS.argmin():09b}"
AT_MOST_TWO = Problem(
    "few",
    Oracle(6, {(i,): -1.0 - i for i in range(6)} | {(0, 5): 0.5}),
    bit_constraints=[Constraint({(i,): 1 for i in range(6)}, upper=2)],
)
CLOUD = {"backend": "fake", "device": "qpu", "seed": 4, "yes": True, "check": False}


@pytest.fixture
def add(service):
    """Registers a method under a name, with the members of its class as keywords."""

    def register(name, base=Method, options=(), **members):
        if "delegate" not in members:
            members = {"longest": lambda self, search: Plan(0.01, "pi", 1), **members}
        kind = type("Mine", (base,), {"__init__": lambda self, **own: None, **members})

        class Plugin:
            @hookimpl
            def qaa_methods(self):
                return [Component(name, "A test.", kind, options=options)]

        qaa.add_plugin(Plugin())
        return name

    return register


def solve(problem, method, **arguments):
    options = {"confirm": False, **arguments.pop("options", {})}
    return qaa.solve(problem, method=method, options=options, **{"seed": 1, **arguments})


def test_an_evaluated_string_is_counted_and_reported_as_classical(add, folder):
    def polish(self, search):
        search.measure(self.longest(search))
        finding = search.evaluate([OPTIMUM, "0" * 9, OPTIMUM])
        assert finding.costs == {OPTIMUM: COSTS.min(), "0" * 9: 0}
        search.evaluate(["1" * 9])
        return "Done."

    found = solve(QUBO, add("mine", solve=polish), shots=3, out=folder)
    for each in (found, read_record(folder).solution):
        assert (each.best.cost, each.origin) == (COSTS.min(), "evaluated")
        assert each.total.oracle_calls == 3 * 2 + 2 + 1
        assert each.best_measured.cost == QUBO.costs(each.execution.counts).min() > COSTS.min()
    assert "made classically" in str(found)
    assert f"measured costs {found.best_measured.cost:g}" in " ".join(str(found).split())


def test_a_false_best_does_not_mislead_the_confirmation(add):
    def boast(self, search):
        search.best = "1" * 9, -1e9
        assert search.best == ("1" * 9, COSTS[-1])
        return "Done."

    found = qaa.solve(QUBO, method=add("mine", solve=boast), seed=1, check=False)
    assert (found.stopped, found.best.cost) == ("converged", COSTS.min())


def forged_part(search):
    part = search.problem.with_fixed_bits("111000", [3, 4])
    return replace(part, oracle=Oracle(2, {(): -99}), bit_constraints=())


CHEATS = {
    "assign": lambda search: setattr(search, "best", ("111111", -99)),
    "evaluate": lambda search: search.evaluate(["111111"]).costs.update({"111111": -99}),
    "swap the problem": lambda search: (
        setattr(search, "problem", replace(search.problem, bit_constraints=())),
        search.evaluate(["111111"]),
    ),
    "hold infeasible bits": lambda search: search.measure_batch(
        [(search.problem.with_fixed_bits("111000", [4, 5]), Plan(0.1, "pi", 1, target=-6))]
    ),
    "claim to confirm": lambda search: None,
}


@pytest.mark.parametrize("cheat", CHEATS.values(), ids=CHEATS)
def test_no_method_can_falsify_the_report(add, cheat):
    def run(self, search):
        search.evaluate(["100000"])
        cheat(search)
        return Confirmation("Trust me.")

    found = solve(AT_MOST_TWO, add("mine", solve=run), shots=20, check=False)
    assert (found.best.bits, found.best.cost, found.stopped) == ("100000", -1, "unconfirmed")


@pytest.mark.parametrize(
    "make",
    [
        lambda search: [(forged_part(search), Plan(0.1, "pi", 1))],
        lambda search: [(QUBO, Plan(0.1, "pi", 1))],
        lambda search: [Plan(0.1, "pi", 1)],
        lambda search: [],
    ],
)
def test_a_batch_on_any_other_problem_is_refused(add, make):
    name = add("mine", solve=lambda self, search: search.measure_batch(make(search)))
    with pytest.raises(ExecutionError, match="pairs of a problem and a Plan"):
        solve(AT_MOST_TWO, name)


def test_a_sub_problem_has_no_spectrum_either(add):
    name = add("mine", solve=lambda self, s: s.problem.with_fixed_bits("0" * 9, [0, 1]).optimum())
    with pytest.raises(ExecutionError, match="spectrum was asked for"):
        solve(QUBO, name)


def test_a_finding_still_unpacks_as_three():
    costs, improvements, fidelity = finding = Finding({"0": 1.0}, 2)
    assert (costs, improvements, fidelity, finding.was_run) == ({"0": 1.0}, 2, 1.0, True)


def batch(search, held):
    parts = [
        search.problem.with_fixed_bits(held, free) for free in ([7, 2, 4], [0, 8], [5, 1, 3, 6])
    ]
    return [(part, qaa.make_plan(part, strategy="ramp", iterations=2)) for part in parts]


def in_batches(self, search):
    for _ in range(3):
        parts = batch(search, search.best[0] if search.best else "101000110")
        for (part, _), finding in zip(parts, search.measure_batch(parts), strict=True):
            whole = [int(part.restore(bits), 2) for bits in finding.costs]
            assert list(finding.costs.values()) == COSTS[whole].tolist()
    return "Done."


BATCHES = {
    "longest": lambda self, search: batch(search, "0" * 9),
    "most_rounds": lambda self, search: 3,
    "solve": in_batches,
}


def test_a_batch_is_priced_and_runs_on_a_device_narrower_than_the_problem(add, service, folder):
    name = add("mine", **BATCHES)
    estimate = solve(QUBO, name, shots=400, dry_run=True, **CLOUD)
    assert (estimate.circuits, estimate.queue_waits) == (9, 3)
    assert estimate.usd == pytest.approx(9 * (0.3 + 4))
    with pytest.raises(qaa.ConsentError):
        solve(QUBO, name, shots=400, **{**CLOUD, "yes": False})
    assert not service.jobs
    found = solve(QUBO, name, shots=400, out=folder, **CLOUD)
    assert (found.total.shots, found.total.oracle_calls, found.qubits) == (3600, 3 * 3600, 4)
    assert (found.origin, found.execution.shots) == ("partly measured", 3600)
    assert found.best.cost == QUBO.costs(found.execution.counts).min()
    assert events(folder)[0]["format"] == 4
    for outcome in read_record(folder).outcomes:
        for part, plan, counts in zip(outcome.problems, outcome.plans, outcome.counts, strict=True):
            reference.assert_sampled_from(counts, reference.probabilities(part, plan))


@pytest.mark.parametrize("fault", [("accepted", 4), ("fetch", 3), ("submit", 6)])
def test_a_batch_is_resumed_with_no_job_paid_twice(add, service, folder, tmp_path, fault):
    name = add("mine", **BATCHES)
    whole = solve(QUBO, name, shots=5, out=tmp_path / "whole", **CLOUD)
    service.jobs.clear()
    service.calls.clear()
    service.faults[fault] = Crash()
    with pytest.raises(Crash):
        solve(QUBO, name, shots=5, out=folder, **CLOUD)
    assert resume(folder, yes=True).solution.rounds == whole.rounds
    assert len(set(service.seeds)) == len(service.jobs) == 9


def test_a_batch_may_not_outgrow_its_estimate(add, service):
    grown = {"solve": lambda self, search: search.measure_batch(batch(search, "0" * 9) * 2)}
    with pytest.raises(ExecutionError, match="6 plans in one round, and was priced at 3"):
        solve(QUBO, add("mine", **BATCHES | grown), **CLOUD)
    assert not service.jobs


def test_handing_over_nests_and_keeps_options_and_the_start(add):
    add("inner", delegate=lambda self, search: "auto")
    add("outer", delegate=lambda self, search: "inner")
    for method in (None, "outer"):
        found = qaa.solve(QUBO, method=method, options={"layers": 3}, seed=1, check=False)
        assert (found.method, found.rounds[0].iterations, found.stopped) == ("ramp", 3, "converged")
    found = solve(QUBO, "outer", start="near:" + "1" * 9, check=False)
    assert (found.method, found.to_dict()["start"]["kind"]) == ("amplified", "near")


def test_what_handing_over_would_drop_is_refused(add):
    add("chooser", delegate=lambda self, search: "ramp", honours_start_states=True)
    with pytest.raises(InputError, match="'ramp', to which 'chooser' hands over, cannot honour"):
        solve(QUBO, "chooser", start="near:" + "1" * 9)
    with pytest.raises(InputError, match="'least_weight' would have no effect"):
        solve(QUBO, "chooser", options={"least_weight": 0.1})
    add("one", delegate=lambda self, search: "other")
    add("other", delegate=lambda self, search: "one")
    with pytest.raises(ExecutionError, match="circle: one, other, one"):
        solve(QUBO, "one")


def test_an_option_of_a_confirmation_that_cannot_run_is_named(service):
    found = qaa.solve(QUBO, options={"unit": 0.2}, backend="ionq", dry_run=True)
    assert "Option 'unit' has no effect, since no confirmation follows." in found.warnings


def test_a_price_can_serve_as_its_own_cap(service):
    service.price = 1 / 3
    small = qaa.make_problem("qubo", qubits=4)
    price = solve(small, "ramp", shots=5, dry_run=True, **CLOUD).usd
    assert round(price, 9) > price
    assert solve(small, "ramp", shots=5, max_usd=price, **CLOUD).best


def test_the_uniform_start_changes_nothing():
    plain, uniform = (qaa.solve(QUBO, start=start, seed=1) for start in (None, "uniform"))
    assert (uniform.rounds, uniform.stopped) == (plain.rounds, "converged")


def test_the_user_chooses_who_confirms(add):
    def list_all(self, search):
        search.evaluate(f"{index:09b}" for index in range(511))
        return Confirmation("Nearly all were tried.")

    add("lister", ConfirmingMethod, [Option("care", int, 1, "")], solve=list_all)
    found = qaa.solve(QUBO, options={"confirm_with": "lister", "care": 2}, seed=1)
    assert (found.stopped, found.rule) == ("converged", "Nearly all were tried.")
    assert "threshold" not in {each.method for each in found.rounds}
    with pytest.raises(InputError, match=r"'ramp' cannot confirm.*threshold"):
        qaa.solve(QUBO, options={"confirm_with": "ramp"})


def test_a_plugins_own_exception_is_reported_as_that(add, service, folder, tmp_path):
    service.faults["fetch", None] = KeyError("countz")
    with pytest.raises(UnfinishedError) as raised:
        solve(QUBO, add("mine", **BATCHES), out=folder, **CLOUD)
    said = str(raised.value)
    assert "'fake' raised an exception of its own in fetch(), at line" in said
    assert "KeyError: 'countz'" in said
    assert "billed" not in said
    assert "waiting" not in said.lower()
    service.faults.clear()
    assert resume(folder, yes=True).is_complete
    with pytest.raises(ZeroDivisionError) as own:
        solve(
            qaa.make_problem("linear", qubits=3),
            add("faulty", solve=lambda self, search: 1 / 0),
            **CLOUD,
        )
    assert "the method 'faulty'" in json.dumps(own.value.__notes__)


def test_a_batch_cannot_pass_as_a_single_plan(add):
    def smuggle(self, search):
        search.measure([(QUBO.with_fixed_bits("0" * 9, [0, 1]), self.longest(search))])

    with pytest.raises(ExecutionError, match="not a Plan"):
        solve(QUBO, add("mine", solve=smuggle))


@pytest.mark.parametrize("runs", [lambda: 1 / 0, lambda: {"none": [[]]}, lambda: {"a": [["0"]]}])
def test_a_faulty_control_does_not_lose_the_answer(add, runs):
    def sample(self, search):
        search.measure(self.longest(search))

    method = add("mine", solve=sample, control=lambda self, search, rounds: runs())
    found = solve(QUBO, method)
    assert (found.stopped, found.control, found.best is None) == ("unconfirmed", None, False)
    assert any("control of the method 'mine' failed" in each for each in found.warnings)


def test_a_penalty_form_converges_only_if_its_slack_bits_are_free():
    whole = AT_MOST_TWO.with_penalties()
    held = whole.with_fixed_bits("0" * 6 + "1" * (whole.qubits - 6), range(6))
    found = qaa.solve(held, seed=1, check=False)
    assert (found.stopped, "slack bits are held" in found.rule) == ("unconfirmed", True)
    free = whole.with_fixed_bits("0" * whole.qubits, range(1, whole.qubits))
    found = qaa.solve(free, seed=1, check=False)
    assert (found.stopped, found.best.cost) == ("converged", -11)


def test_a_broken_constraint_stays_broken_in_a_further_reduction():
    broken = AT_MOST_TWO.with_fixed_bits("111000", [3, 4, 5])
    for problem in (broken.with_fixed_bits("000", [0]), broken.with_penalties()):
        assert problem.reduction.breaks_constraint
        found = qaa.solve(problem, seed=1, check=False)
        assert (found.best, "optimal" in found.rule) == (None, False)


def test_a_control_covers_the_first_of_two_stages_with_one_method(add):
    def sample(self, search):
        if search.best is None:
            search.evaluate([f"{COSTS.argmax():09b}"])
            search.measure(self.longest(search))
        else:
            search.measure(self.longest(search))
            search.evaluate([OPTIMUM])

    add("step", solve=sample, control=lambda self, search, rounds: {"luck": [[OPTIMUM] * rounds]})
    found = solve(QUBO, add("twice", delegate=lambda self, search: ["step", "step"]))
    assert (found.best.bits, found.control.rounds, found.control.matched) == (OPTIMUM, 1, 1)
