"""`Check`: what the classical check found, beside the best string of a search."""

import math
from dataclasses import dataclass
from typing import Any, Self

from qaa_framework._classical.judge import is_better
from qaa_framework._problem import Problem, Sample
from qaa_framework._support import cached_per_object, format_number, int_if_whole
from qaa_framework.checkers import Task


@dataclass(frozen=True)
class Check:
    """The best feasible `cost` known classically, what it was found `by`, and in what time.

    `best` is the string, with its assignment. It and `cost` are None if nothing feasible was found.
    `proven` says that no feasible string is better, or that there is none. `seconds` is rounded up
    to a tenth.

    No feasible cost is better than `bound`, according to the solver `bound_by`. `gap` is the
    distance from the search's best cost to the bound, as a fraction of that cost. Each is None if
    it is unknown, as the gap also is for a cost of 0 that falls short of the bound.
    """

    by: str
    best: Sample | None
    proven: bool
    seconds: float
    bound: float | None = None
    gap: float | None = None
    bound_by: str = ""

    @classmethod
    def of(
        cls,
        problem: Problem,
        by: str,
        bits: str | None,
        proven: bool,
        seconds: float,
        *,
        bound: float | None = None,
        bound_by: str = "",
        rival: str | None = None,
    ) -> Self:
        """Judge a string of the user's own model, beside the `rival` string that a search found."""
        task = task_of(problem)
        rival = own_bits(problem, rival)
        best = None
        if bits:
            cost = float(problem.original.costs([bits])[0])
            best = Sample(bits, cost, 1, task.loss(bits) < math.inf, problem.original)
        if proven and is_better(task, rival, bits):
            return cls(by, best, False, seconds)
        if proven and best:
            bound = best.cost
        gap = None
        if bound is not None and (loss := task.loss(rival)) < math.inf:
            bound = task.sign * min(task.sign * bound, loss)  # rounding may have put it past
            is_optimal = proven and not is_better(task, bits, rival)
            gap = 0.0 if is_optimal else _relative_gap(loss, task.sign * bound)
        return cls(by, best, proven, seconds, bound, gap, bound_by)

    @property
    def cost(self) -> float | None:
        return None if self.best is None else self.best.cost

    def beats(self, problem: Problem, best: Sample | None) -> bool:
        """Whether this is better than a search's `best`, by more than rounding."""
        theirs = own_bits(problem, best.bits if best else None)
        return is_better(task_of(problem), self.best.bits if self.best else None, theirs)

    def to_dict(self) -> dict[str, Any]:
        found = self.best.to_dict() if self.best else {}
        return {
            "by": self.by,
            **{key: found.get(key) for key in ("cost", "bits", "assignment")},
            "proven": self.proven,
            "seconds": self.seconds,
            "bound": None if self.bound is None else int_if_whole(self.bound),
            "gap": self.gap,
        }

    def __str__(self) -> str:
        if self.cost is None:
            found = "proved that no string is feasible" if self.proven else "found nothing feasible"
            return f"{self.by} {found}, within {self.seconds:g} s"
        proof = "proven optimal" if self.proven else "not proven optimal"
        return f"{format_number(self.cost)}, {proof}; by {self.by}, within {self.seconds:g} s"


@cached_per_object
def task_of(problem: Problem) -> Task:
    """The task of solving the user's own model, whatever was made of it for the search."""
    model = problem.original
    return Task(model.oracle, model.search_domain, model.sense_sign)


def own_bits(problem: Problem, bits: str | None) -> str | None:
    """A search's string as one of the user's own model."""
    return bits and problem.restore(bits)


def _relative_gap(loss: float, bound: float) -> float | None:
    if loss == bound:
        return 0.0
    return (loss - bound) / abs(loss) if loss else None
