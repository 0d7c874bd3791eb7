"""The conformance check for a classical checker: its strings and claims, against brute force."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from qaa_framework._classical import answers_of, task_of
from qaa_framework._model import Constraint, Oracle
from qaa_framework._problem import Problem
from qaa_framework._support import ExecutionError, registry
from qaa_framework.checkers import Answer, Task
from qaa_framework.testing._common import ConformanceError, all_bits, asymmetric_problem, require


def check_checker(name: str, problem: Problem | None = None, *, seconds: float = 20) -> None:
    """Check that a checker solves a small problem in time, and that no claim of its is false.

    It runs in a process of its own, as in a solve. On problems with constraints, longer products,
    marked strings or huge penalties it may give no answer, but any that it gives must be sound.

    Args:
        name: The checker's name.
        problem: A small problem that it suits; by default a QUBO.
        seconds: The time for each problem, which includes starting the process.

    Raises:
        ConformanceError: It breaks its contract.

    Examples:
        >>> check_checker("highs")
    """
    checker = registry().get("checker", name)
    problem = problem or asymmetric_problem(8)
    suited = [replace(problem, sense="min"), replace(problem, sense="max")]
    if problem.original is not problem or problem.presolved_for:  # its sense cannot be changed
        suited = [problem]
    for posed in [*suited, *_awkward_problems()]:
        task = task_of(posed)
        where = f"On the problem '{posed.name}', with the sense '{posed.sense}',"
        try:
            answers = answers_of(checker, task, time.monotonic() + seconds)
        except ExecutionError as error:
            raise ConformanceError(f"{where} {error}") from None
        least = float(task.losses(all_bits(task.oracle.qubits)).min())
        for answer in answers:
            _check_answer(task, answer, least, where)
        found = min((task.loss(each.bits) for each in answers), default=math.inf)
        require(
            posed not in suited or found <= least + task.oracle.resolution,
            f"{where} its least loss was {found:g}, and the optimum's is {least:g}.",
            "Minimise task.sign times the cost, and put the first variable on the left.",
        )


def _check_answer(task: Task, answer: Answer, least: float, where: str) -> None:
    bits = answer.bits
    require(
        bits is None or (len(bits) == task.oracle.qubits and not bits.strip("01")),
        f"{where} it answered {bits!r}.",
        f"Give {task.oracle.qubits} characters, each 0 or 1, and leave out any helper bits.",
    )
    loss = task.loss(bits)
    require(
        bits is None or loss < math.inf,
        f"{where} it answered {bits}, which breaks a constraint.",
        "Meet task.constraints, or sift the strings with task.best_of.",
    )
    # The oracle's resolution would forgive the very error that huge penalties cause.
    most = least + min(task.oracle.resolution, 1e-9 * max(abs(least), 1))
    require(
        not answer.proven or loss <= most,
        f"{where} it called a loss of {loss:.12g} proven, and the optimum's is {least:.12g}.",
        "Claim a proof only where the solver's tolerances leave no room for a better string.",
    )
    require(
        answer.bound is None or answer.bound <= most,
        f"{where} it gave the bound {answer.bound}, and the optimum's loss is {least:.12g}.",
        "Bound task.sign times the cost from below, with its constant, and allow for tolerances.",
    )


def _awkward_problems() -> Iterator[Problem]:
    """Problems with a feature that a checker could overlook, each of which moves the optimum."""
    terms = dict(asymmetric_problem(6).oracle.terms)
    constraints = [
        Constraint({(0,): 1, (1,): 1, (2,): 1}, 1, 1),
        Constraint({(2, 5): 2, (3,): -1}, upper=1),
    ]
    cubic = Oracle(6, terms | {(): -40, (1, 2, 5): 9})
    yield Problem("constrained cubic", cubic, bit_constraints=constraints)
    yield Problem("marked", Oracle(6, terms, {"100110": 90}), sense="max")
    # Three of six bits are chosen by a penalty, to whose coefficients small costs are added.
    rng = np.random.default_rng(0)
    folded: dict[tuple[int, ...], float] = {(): 9e13}
    folded |= {(bit,): -5e13 + rng.uniform(0, 1) for bit in range(6)}
    folded |= {pair: 2e13 + rng.uniform(0, 1) for pair in combinations(range(6), 2)}
    yield Problem("huge penalty", Oracle(6, folded))
