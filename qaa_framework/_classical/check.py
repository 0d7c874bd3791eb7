"""`classical_check` finds the best cost that classical methods can in a few seconds."""

import math
import time

import numpy as np

from qaa_framework._classical.checker_process import POLL_SECONDS, CheckerProcess, start_checkers
from qaa_framework._classical.exact import counting_checkers, exact_answer
from qaa_framework._classical.judge import Judge
from qaa_framework._classical.result import Check, own_bits, task_of
from qaa_framework._problem import Problem, search_space
from qaa_framework._support import Limit, registry
from qaa_framework.checkers import Answer, Task

_SECONDS = Limit("check_seconds", 4, "Seconds on the clock for a solve's classical check.")
# A spectrum is counted for the check if that should take less than this share of its time. A larger
# share would take a core from the checkers for a count that a busy machine does not finish.
_SHARE_FOR_COUNTING = 1 / 8
# This share of the time is kept for stopping the checkers and judging their last answers. With
# less, a large problem's check ends after its limit.
_SHARE_FOR_ENDING = 0.05
# While the checkers start, a local search gets this share of the time, so that there is an answer
# even on a machine that is too busy to start them. A larger share would slow their start.
_SHARE_FOR_LOCAL_SEARCH = 0.1


def classical_check(problem: Problem, rival: str | None = None) -> tuple[Check | None, list[str]]:
    """Solve the problem classically. Give the result, if any, and a warning for each failure.

    `rival` is the string that a search found. It is no help to the checkers: it only withdraws a
    claim that it contradicts, and sets the gap.
    """
    began = time.monotonic()
    seconds = max(_SECONDS.value, 0)
    task = task_of(problem)
    judge = Judge(task, own_bits(problem, rival))
    failures: dict[str, str] = {}
    late: list[str] = []
    # Whatever goes wrong in either step, the search's result must still be reported.
    try:
        space = search_space(problem.original)
        if answer := exact_answer(task, space, seconds * _SHARE_FOR_COUNTING):
            judge.hear("counting", answer)
    except Exception as error:
        failures["counting"] = f"{type(error).__name__}: {error}"
    try:
        if seconds and not _is_proven(judge):
            for process in _run_checkers(task, judge, began, seconds):
                if process.failure:
                    failures[process.name] = process.failure
                elif not process.has_ended and not judge.has_heard(process.name):
                    late.append(process.name)
    except Exception as error:
        failures["running the checkers"] = f"{type(error).__name__}: {error}"
    warnings = [
        f"In the classical check, {name} failed: {reason.rstrip('.')}."
        for name, reason in (judge.faults | failures).items()
    ]
    if late and not _is_proven(judge):
        warnings.append(
            f"In the classical check, no answer came within {seconds:g} s from: {', '.join(late)}. "
            f"To allow longer, pass --limit {_SECONDS.name}={4 * seconds:g}."
        )
    found = judge.verdict()
    if found is None:
        return None, warnings
    check = Check.of(
        problem,
        found.by,
        found.bits,
        found.proven,
        math.ceil(10 * (time.monotonic() - began)) / 10,
        bound=None if found.bound is None else task.sign * found.bound,
        bound_by=found.bound_by,
        rival=rival,
    )
    return check, warnings


def _is_proven(judge: Judge) -> bool:
    found = judge.verdict()
    return found is not None and found.proven


def _run_checkers(task: Task, judge: Judge, began: float, seconds: float) -> list[CheckerProcess]:
    """Run all the checkers side by side, until they end, a proof stands or the time is up."""
    deadline = began + seconds * (1 - _SHARE_FOR_ENDING)
    checkers = [entry.component for entry in registry().active("checker").values()]
    checkers += counting_checkers(task, seconds * _SHARE_FOR_COUNTING)
    with start_checkers(checkers, task, deadline) as processes:
        if start := task.best_row(task.guesses(np.random.default_rng(0))):
            found = task.descend(start, seconds * _SHARE_FOR_LOCAL_SEARCH)
            judge.hear("local search", Answer(found))
        while True:
            for process in processes:
                for answer in process.new_answers():
                    judge.hear(process.name, answer)
            running = [each.name for each in processes if not each.has_ended]
            # A proof ends the check only once every other checker has had a chance to refute it.
            is_settled = _is_proven(judge) and all(map(judge.has_heard, running))
            if is_settled or not running or time.monotonic() >= deadline:
                return processes
            time.sleep(POLL_SECONDS)
