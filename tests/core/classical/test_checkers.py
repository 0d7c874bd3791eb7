"""Checkers as plugins: whatever one says or does, the report stays true."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import qaa_builtin
import qaa_framework as qaa
from qaa_framework import Constraint, Oracle, Problem, testing
from qaa_framework._classical import check, checker_process, classical_check, exact, task_of
from qaa_framework._classical.judge import Judge
from qaa_framework.checkers import Answer, Checker
from qaa_framework.plugin import Component, component, components, hookimpl

DOCS = Path(__file__).parents[3] / "docs"
# 100, 010 and 001 cost -1, -2 and -3, and no two bits may be 1.
PROBLEM = Problem(
    "one of three",
    Oracle(3, {(0,): -1, (1,): -2, (2,): -3}),
    bit_constraints=[Constraint({(0,): 1, (1,): 1, (2,): 1}, upper=1)],
)


def judged(rival=None, **answers):
    judge = Judge(task_of(PROBLEM), rival)
    for name, answer in answers.items():
        judge.hear(name, answer)
    return judge


@pytest.mark.parametrize(
    "lie",
    [
        Answer("111", proven=True),
        Answer("00", proven=True),
        Answer("0x1"),
        Answer(None, proven=True),
        Answer("100", proven=True),
        Answer("100", bound=-1.5),
        Answer(None, bound=7),
    ],
    ids=str,
)
def test_a_lie_is_caught_by_another_checker_or_by_the_search(lie):
    honest = Answer("010", bound=-4)
    for judge in (judged(liar=lie, honest=honest), judged(honest=honest, liar=lie)):
        assert judge.verdict() == ("honest", "010", False, -4, "honest")
        assert list(judge.faults) == ["liar"]
    judge = judged("010", liar=lie, other=Answer("000"))
    assert (judge.verdict().proven, judge.verdict().bound) == (False, None)
    assert list(judge.faults) == ["liar"]


def test_one_checkers_bound_proves_the_string_of_another():
    judge = judged(finder=Answer("001"), bounder=Answer("100", bound=-3))
    assert judge.verdict() == ("finder and bounder", "001", True, -3, "bounder")


def test_a_later_and_worse_answer_loses_nothing():
    judge = judged(mine=Answer("010", bound=-4))
    judge.hear("mine", Answer("100", bound=-9))
    assert judge.verdict() == ("mine", "010", False, -4, "mine")


def test_no_method_can_reach_a_checker():
    assert [each.name for each in components("checker")] == ["highs", "annealing", "tabu"]
    for found in (*components("checker"), component("checker", "highs")):
        with pytest.raises(qaa.InputError, match="Only the classical check"):
            found.create()
    builtins = Path(qaa_builtin.__file__).parent
    searches = [builtins / "methods", builtins / "strategies"]
    searches.append(Path(qaa.__file__).parent / "_planning")
    files = [file for folder in searches for file in folder.rglob("*.py")]
    assert files
    assert [file for file in files if ".checkers" in file.read_text()] == []


def scripted(answers, ending=lambda: None):
    """A checker that prints, gives these answers, and then calls `ending`."""

    class Scripted(Checker):
        def answers(self, task, seconds):
            print("noise", end="")
            yield from answers
            ending()

    return Scripted


@pytest.fixture
def only(fresh_registry, monkeypatch):
    """Makes the given checkers the only ones, with no spectrum or local search to answer first."""
    monkeypatch.setattr(check, "exact_answer", lambda *_: None)
    monkeypatch.setattr(check, "_SHARE_FOR_LOCAL_SEARCH", -1)
    monkeypatch.setattr("qaa_framework.checkers._interface._GUESSES", 2)

    def install(**factories):
        class Plugin:
            @hookimpl
            def qaa_checkers(self):
                return [Component(name, "", factory) for name, factory in factories.items()]

        for each in components("checker"):
            qaa.disable_plugin(each.name)
        qaa.add_plugin(Plugin())

    return install


def test_a_checker_that_prints_and_then_dies_keeps_its_best_answers(only, capfd):
    # The best string and the best bound are each followed by many answers that add nothing.
    worse = [Answer("100", bound=-5 - step) for step in range(1000)]
    only(mine=scripted([Answer("010"), Answer(None, bound=-4), *worse], lambda: os._exit(9)))
    with qaa.limits(check_seconds=60):
        found, warnings = classical_check(PROBLEM, "100")
    assert (found.by, found.cost, found.bound, found.gap) == ("mine", -2, -4, 3)
    assert warnings == ["In the classical check, mine failed: exit code 9."]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("lie", [Answer("111"), Answer("100", True), Answer(None, True)], ids=str)
def test_a_lie_among_many_answers_reaches_the_judge(lie):
    answers = [Answer("000"), lie, Answer("001", True), Answer("010"), Answer(None)]
    kept = checker_process._extreme_answers({a: task_of(PROBLEM).loss(a.bits) for a in answers})
    assert {lie, Answer("001", True)} <= set(kept)
    assert Answer("010") not in kept


KILLED_PROGRAM = """
import os, subprocess, sys, time
import qaa_framework as qaa
from qaa_framework._classical import answers_of, task_of
from qaa_framework.plugin import Component

class Hanging:
    def answers(self, task, seconds, pipe=sys.argv[1]):
        assert sys.stdin.read() == ""
        with open(pipe, "w") as file:
            subprocess.run(["sh", "-c", "echo; sleep 100"], stdout=file)

answers_of(Component("mine", "", Hanging), task_of(qaa.load([1, -2])), time.monotonic() + 100)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It waits on a named pipe as Linux does.")
def test_a_killed_program_leaves_no_checker_and_no_file(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    command = [sys.executable, "-c", KILLED_PROGRAM, pipe]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as program:
        assert select.select([reader], [], [], 90)[0]
        assert os.read(reader, 1) == b"\n"
        assert list(tmp_path.glob("*/task"))
        program.send_signal(signal.SIGKILL)
    # The pipe ends once the checker and the solver that it started have both gone.
    assert select.select([reader], [], [], 30)[0]
    os.close(reader)
    assert list(tmp_path.iterdir()) == [pipe]


def test_a_checker_that_hangs_is_stopped_at_the_limit_and_named(only):
    only(mine=scripted([], lambda: time.sleep(600)))
    with qaa.limits(check_seconds=0.2):
        found, (warning,) = classical_check(PROBLEM)
    assert (found.by, found.proven) == ("local search", False)
    assert "no answer came within 0.2 s from: mine" in warning


@pytest.mark.slow
def test_each_failure_is_named_and_a_quick_false_proof_does_not_end_the_check(only):
    def slow():
        time.sleep(2)
        return scripted([Answer("001")])()

    only(
        liar=scripted([Answer("100", proven=True)]),
        raising=scripted([], lambda: 1 / 0),
        untyped=scripted(["001"]),
        missing="no_such_module:Checker",
        slow=slow,
    )
    with qaa.limits(check_seconds=60):
        found, warnings = classical_check(PROBLEM)
    assert (found.by, found.cost, found.proven) == ("slow", -3, False)
    reasons = ["liar failed: a feasible", "division by zero", "yield Answer", "no_such_module"]
    assert all(reason in warning for reason, warning in zip(reasons, warnings, strict=True))


@pytest.mark.slow
def test_a_large_spectrum_is_counted_in_another_process(only, monkeypatch):
    only()
    monkeypatch.setattr(exact, "_MAX_STRINGS_COUNTED_HERE", 4)
    with qaa.limits(check_seconds=60):
        found, warnings = classical_check(PROBLEM)
    assert (found.by, found.cost, found.proven, warnings) == ("the spectrum", -3, True, [])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Answer("0"), "Give 8 characters"),
        (Answer("0" * 8, proven=True), "called a loss of 0 proven"),
        (Answer(None, bound=0), "gave the bound 0"),
        (Answer("0" * 8), "least loss was 0"),
    ],
)
def test_the_conformance_check_finds_a_fault(answer, words, monkeypatch):
    monkeypatch.setattr(testing._checker, "answers_of", lambda *_: [answer])
    with pytest.raises(testing.ConformanceError, match=words):
        testing.check_checker("tabu")


def test_the_checker_that_the_manual_shows_is_the_file_that_it_loads():
    assert (DOCS / "examples/restarts_plugin.py").read_text() in (DOCS / "checking.md").read_text()
