"""`classical_check` finds the best cost that classical methods can in a few seconds."""

import math
import time
from dataclasses import dataclass
from typing import Any, Self

from qaa_framework._classical.answer import Answer, Task
from qaa_framework._classical.exact import exact_answer
from qaa_framework._classical.solver_process import run_solver
from qaa_framework._problem import Problem, Sample, rank_samples, search_space
from qaa_framework._support import Limit, format_number

_SECONDS = Limit("check_seconds", 4, "Seconds for the solvers of a solve's classical check.")
# HiGHS goes first, since its proof leaves nothing for the annealer to do.
_SOLVERS = {"HiGHS": f"{__package__}.highs", "annealing": f"{__package__}.annealing"}
# A spectrum is counted for the check if that should take less than this share of its time.
_SHARE_FOR_COUNTING = 1 / 8


@dataclass(frozen=True)
class Check:
    """The best feasible `cost` known classically, what it was found `by`, and in what time.

    `best` is the string, with its assignment. It and `cost` are None if nothing feasible was found.
    `proven` says that no feasible string is better, or that there is none. `seconds` is rounded up
    to a tenth.
    """

    by: str
    best: Sample | None
    proven: bool
    seconds: float

    @classmethod
    def of(cls, problem: Problem, by: str, bits: str | None, proven: bool, seconds: float) -> Self:
        """Judge a string of the user's own model, which has no slack bits of penalties."""
        best = rank_samples(problem.unpenalised or problem, {bits: 1})[0] if bits else None
        return cls(by, best, proven, seconds)

    @property
    def cost(self) -> float | None:
        return None if self.best is None else self.best.cost

    def beats(self, problem: Problem, best: Sample | None) -> bool:
        """Whether this is better than a search's `best`, by more than rounding."""
        task = _task_of(problem)
        theirs = best.bits[: task.oracle.qubits] if best else None
        return task.is_better(self.best.bits if self.best else None, theirs)

    def to_dict(self) -> dict[str, Any]:
        found = self.best.to_dict() if self.best else {}
        kept = {key: found.get(key) for key in ("cost", "bits", "assignment")}
        return {"by": self.by, **kept, "proven": self.proven, "seconds": self.seconds}

    def __str__(self) -> str:
        if self.cost is None:
            found = "proved that no string is feasible" if self.proven else "found nothing feasible"
            return f"{self.by} {found}, within {self.seconds:g} s"
        proof = "proven optimal" if self.proven else "not proven optimal"
        return f"{format_number(self.cost)}, {proof}; by {self.by}, within {self.seconds:g} s"


def classical_check(problem: Problem, rival: str | None = None) -> tuple[Check | None, list[str]]:
    """Solve the problem classically. Give the result, if any, and a warning for each failure.

    `rival` is the string that a search found. It is no help to the solvers: it only withdraws a
    proof that it contradicts.
    """
    began, model = time.perf_counter(), problem.unpenalised or problem
    task = _task_of(problem)
    answers: list[Answer] = []
    warnings = []
    for name, module in {"counting": None, **_SOLVERS}.items():
        answer, failure = _attempt(module, task, model)
        if failure:
            warnings.append(f"In the classical check, {name} failed: {failure.rstrip('.')}.")
        if answer is None:
            continue
        if answer.bits is not None and task.loss(answer.bits) == math.inf:
            answer = Answer(answer.by, None)
        answers.append(answer)
        if answer.proven:
            break
    if not answers:
        return None, warnings
    best = min(answers, key=lambda each: (task.loss(each.bits), not each.proven))
    proven = best.proven and not task.is_better(rival and rival[: model.qubits], best.bits)
    seconds = math.ceil(10 * (time.perf_counter() - began)) / 10
    return Check.of(problem, best.by, best.bits, proven, seconds), warnings


def _task_of(problem: Problem) -> Task:
    model = problem.unpenalised or problem
    return Task(model.oracle, model.search_domain, model.sense_sign)


def _attempt(solver: str | None, task: Task, model: Problem) -> tuple[Answer | None, str | None]:
    """The answer of a solver, or with none the exact answer, and the reason for any failure."""
    seconds = max(_SECONDS.value, 0)
    try:
        if solver:
            return run_solver(solver, task, seconds / len(_SOLVERS))
        return exact_answer(task, search_space(model), seconds * _SHARE_FOR_COUNTING), None
    except Exception as error:  # whatever goes wrong, the search's result must still be reported
        return None, f"{type(error).__name__}: {error}"
