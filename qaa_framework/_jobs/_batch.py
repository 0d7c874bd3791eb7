"""Defines `Batch`: a sweep whose plans each have a circuit of their own, often on a sub-problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from qaa_framework._jobs._sweep import Setup, Sweep
from qaa_framework._model import Plan
from qaa_framework._problem import Problem, Reduction
from qaa_framework.circuits import Program

# A search makes sub-problems by the ten thousand, and a run keeps all its sweeps. So a batch holds
# only the fixed bits, and a sub-problem is made again if it is needed after its maker has let go.
_ALIVE = WeakValueDictionary[Reduction[Problem], Problem]()


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Sweep):
    """Each plan is for `problem` with the bits of its reduction fixed, or with None for all of it.

    Its counts are in the bits of that sub-problem.
    """

    reductions: Sequence[Reduction[Problem] | None] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, setup: Setup, parts: Sequence[tuple[Problem, Plan]], **changes: object) -> "Batch":
        """Each part's problem is that of `setup`, or one that its `with_fixed_bits` gave."""
        reductions = []
        for problem, _ in parts:
            reduction = None if problem is setup.problem else problem.reduction
            reductions.append(reduction)
            if reduction:
                _ALIVE[reduction] = problem
        plans = [plan for _, plan in parts]
        return cls(plans=plans, reductions=tuple(reductions), **{**vars(setup), **changes})


@dataclass(frozen=True, eq=False)
class BatchProgram(Program):
    """The circuit of each plan of a batch. Its own figures are those of the longest."""

    parts: Sequence[Program] = field(default=(), kw_only=True, repr=False)

    @classmethod
    def of(cls, parts: Sequence[Program]) -> "BatchProgram":
        longest = max(parts, key=lambda part: (part.two_qubit_gates, part.gates))
        return cls(**vars(longest), parts=tuple(parts))


def reduction_at(sweep: Sweep, point: int) -> Reduction[Problem] | None:
    """The fixed bits of one of the sweep's plans, or None if it is for the whole problem."""
    return sweep.reductions[point] if isinstance(sweep, Batch) else None


def problem_at(sweep: Sweep, point: int) -> Problem:
    """The problem that one of the sweep's plans is for."""
    if (reduction := reduction_at(sweep, point)) is None:
        return sweep.problem
    problem = _ALIVE.get(reduction)
    if problem is None:
        problem = sweep.problem.with_fixed_bits(reduction.held, reduction.kept)
        _ALIVE[reduction] = problem
    return problem


def width_at(sweep: Sweep, point: int) -> int:
    """The number of variables of `problem_at`."""
    reduction = reduction_at(sweep, point)
    return len(reduction.kept) if reduction else sweep.problem.qubits
