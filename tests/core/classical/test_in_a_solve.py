"""The classical check as a user meets it: in reports, warnings, plots and records."""

import json
from dataclasses import replace

import pytest

import qaa_framework as qaa
from qaa_framework import Plan
from qaa_framework._classical import check
from qaa_framework._jobs import RunState, WriteError
from qaa_framework._reports._check_report import recorded_check
from qaa_framework.checkers import Answer
from qaa_framework.plugin import Component, Confirmation, ConfirmingMethod, hookimpl

# The optimum is 0110, at -5.
PROBLEM = qaa.Problem(
    "small", qaa.Oracle(4, {(0,): 1, (1,): -2, (2,): -4, (3,): 2, (1, 2): 1}), variables="abcd"
)


class Boaster(ConfirmingMethod):
    @hookimpl
    def qaa_methods(self):
        return [Component("boaster", "", lambda: self)]

    def longest(self, search):
        return Plan(0.3, "pi", 1)

    def solve(self, search):
        return Confirmation("Nothing is better.")


def raising(error):
    def fail(*arguments):
        raise error

    return fail


def test_the_command_reports_and_plots_it_unless_told_not_to(qaa_cli, tmp_path):
    command = ("solve", "--problem", "qubo", "--qubits", 5, "--seed", 1)
    checked = json.loads(qaa_cli(*command, "--json").stdout)
    plain = json.loads(qaa_cli(*command, "--json", "--no-check").stdout)
    optimum = qaa.make_problem("qubo", qubits=5).optimum()
    assert (checked["check"]["cost"], checked["check"]["proven"]) == (optimum, True)
    assert plain == checked | {"check": None}  # it changes neither the search nor its work
    assert "proven optimal" in qaa_cli(*command, "--plot", tmp_path / "plot.svg").stdout
    assert "proven optimum" in (tmp_path / "plot.svg").read_text()


def test_a_claim_that_the_check_refutes_is_not_converged(tmp_path, fresh_registry):
    qaa.add_plugin(Boaster())
    settings = {"method": "boaster", "initial": "1000", "seed": 1}
    assert qaa.solve(PROBLEM, **settings, check=False).stopped == "converged"
    found = qaa.solve(PROBLEM, **settings, out=tmp_path / "run")
    assert (found.stopped, found.best.bits, found.check.cost) == ("unconfirmed", "1000", -5)
    assert "Nothing is better" not in found.rule
    assert any("check beat this search" in warning for warning in found.warnings)
    text = " ".join([*found.warnings, *(str(table.rows) for table in found.tables())])
    text = text.replace(str(tmp_path), "")  # its name may hold those digits too
    assert [text.count(part) for part in ("-5", "0110", "b, c'")] == [1, 1, 1]
    assert (found.check.bound, found.check.gap) == (-5, 6)
    assert ("Gap", "6, or 600% of the best cost, from the optimum.") in found.tables()[0].rows
    assert ("Set to 1", "b, c") in found.tables()[-1].rows
    assert qaa.read_record(tmp_path / "run").solution.to_dict() == found.to_dict()


def test_a_record_without_a_bound_opens_and_its_false_proof_is_withdrawn():
    old = {"by": "HiGHS", "bits": "0110", "proven": True, "seconds": 0.1}
    best = qaa.Sample("0110", -5, 1)
    for changes, expected in [
        ({}, (True, -5, 0)),
        ({"proven": False}, (False, None, None)),
        ({"bits": "0010"}, (False, None, None)),
    ]:
        found, _ = recorded_check({"result": old | changes}, PROBLEM, best)
        assert (found.proven, found.bound, found.gap) == expected


@pytest.mark.parametrize(
    ("sense", "bits", "bound", "gap", "words"),
    [
        ("min", "0010", -6, 0.5, "below -6, by mine.'), ('Gap', '2, or 50% of the best cost, from"),
        ("max", "0001", 3, 0.5, "above 3, by mine.'), ('Gap', '1, or 50% of the best cost, from"),
        ("min", "0000", -6, None, "('Gap', '6 from the bound.')"),
    ],
)
def test_a_bound_and_the_gap_to_it_are_recorded_and_shown(
    sense, bits, bound, gap, words, monkeypatch, tmp_path, fresh_registry
):
    problem = replace(PROBLEM, sense=sense)
    answer = Answer(bits, bound=problem.sense_sign * bound, by="mine")
    monkeypatch.setattr(check, "exact_answer", lambda *_: answer)
    qaa.add_plugin(Boaster())
    with qaa.limits(check_seconds=0):
        qaa.solve(problem, method="boaster", initial=bits, seed=1, out=tmp_path / "run")
    found = qaa.read_record(tmp_path / "run").solution
    assert found.to_dict()["check"].items() >= {"bound": bound, "gap": gap}.items()
    assert words in str(found.tables()[0].rows)


def test_nothing_better_is_not_said_beside_a_better_number(fresh_registry):
    """The two strings differ by less than the rounding of their coefficients."""
    terms = {(): 1e14, (0,): -1e14 + 0.515625, (1,): -1e14 + 0.5, (0, 1): 2e14}
    qaa.add_plugin(Boaster())
    found = qaa.solve(qaa.Problem("", qaa.Oracle(2, terms)), method="boaster", initial="10", seed=1)
    assert (found.best.cost, found.check.cost) == (0.515625, 0.5)
    assert "but for the rounding" in dict(found.tables()[0].rows)["Classical check"]


def test_failing_solvers_lose_no_result(monkeypatch):
    monkeypatch.setattr(check, "exact_answer", raising(MemoryError()))
    monkeypatch.setattr(check, "start_checkers", raising(OSError("no more processes")))
    found = qaa.solve(PROBLEM, seed=1)
    assert (found.best.cost, found.stopped, found.check) == (-5, "converged", None)
    assert "the checkers failed: OSError: no more processes." in str(found.warnings)


def test_a_check_that_cannot_be_recorded_is_still_reported(monkeypatch, tmp_path):
    def write(self, kind, original=RunState.write, **fields):
        if kind == "check":
            raise WriteError("The disk is full.")
        original(self, kind, **fields)

    monkeypatch.setattr(RunState, "write", write)
    assert qaa.solve(PROBLEM, seed=1, out=tmp_path / "run").check.cost == -5


def test_an_interrupted_check_keeps_the_result_and_is_made_on_resuming(
    monkeypatch, tmp_path, qaa_cli
):
    with monkeypatch.context() as patch:
        patch.setattr(check, "exact_answer", raising(KeyboardInterrupt()))
        with pytest.raises(KeyboardInterrupt) as interrupt:
            qaa.solve(PROBLEM, seed=1, out=tmp_path / "run")
    assert (interrupt.value.solution.stopped, interrupt.value.solution.check) == ("converged", None)
    assert json.loads(qaa_cli("resume", tmp_path / "run", "--json").stdout)["check"]["cost"] == -5


@pytest.mark.parametrize("wanted", [True, False])
def test_a_resumed_search_is_checked_as_was_first_asked(wanted, tmp_path):
    qaa.solve(PROBLEM, seed=1, out=tmp_path / "run", check=wanted)
    path = tmp_path / "run" / "record.jsonl"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:3]))
    assert not qaa.read_record(path.parent).is_complete
    assert (qaa.resume(path.parent).solution.check is not None) == wanted
