"""The classical check as a user meets it: in reports, warnings, plots and records."""

import json

import pytest

import qaa_framework as qaa
from qaa_framework import Plan
from qaa_framework._classical import check
from qaa_framework._jobs import RunState, WriteError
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
    assert any("a = 0, b = 1, c = 1, d = 0" in warning for warning in found.warnings)
    assert ("Set to 1", "b, c") in found.tables()[-1].rows
    assert qaa.read_record(tmp_path / "run").solution.to_dict() == found.to_dict()


def test_failing_solvers_lose_no_result(monkeypatch):
    monkeypatch.setattr(check, "exact_answer", raising(MemoryError()))
    monkeypatch.setattr(check, "run_solver", raising(OSError("no more processes")))
    found = qaa.solve(PROBLEM, seed=1)
    assert (found.best.cost, found.stopped, found.check) == (-5, "converged", None)
    assert "In the classical check, HiGHS failed: OSError: no more processes." in found.warnings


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
