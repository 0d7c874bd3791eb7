"""`Sample`: a measured bit string with its cost, feasibility and assignment; and their ranking."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from qaa_framework._problem._problem import Problem, original_costs
from qaa_framework._support import InputError, int_if_whole, to_array


@dataclass(frozen=True)
class Sample:
    """A measured bit string, how often it came up, and whether it meets every constraint.

    `cost` is the user's objective, without any penalties.
    """

    bits: str
    cost: float
    shots: int
    feasible: bool = True
    problem: InitVar[Problem | None] = None

    def __post_init__(self, problem: Problem | None) -> None:
        vars(self)["problem"] = problem  # no field, so that asdict() gives plain values

    @property
    def assignment(self) -> dict[Hashable, float]:
        """The value of each of the user's variables."""
        problem: Problem | None = vars(self)["problem"]
        if problem is None:
            raise InputError("The sample belongs to no problem.", "Call problem.assignment(bits).")
        return problem.assignment(self.bits)

    def to_dict(self) -> dict[str, Any]:
        """The object that stands for ``best`` in JSON."""
        values = self.assignment
        names = list(map(str, values))
        if len(set(names)) < len(names):  # such as 1 and "1"
            names = [f"{name} ({index})" for index, name in enumerate(names)]
        return {
            "bits": self.bits,
            "cost": int_if_whole(self.cost),
            "feasible": self.feasible,
            "assignment": dict(zip(names, map(_json_value, values.values()), strict=True)),
        }


def _json_value(value: Any) -> Any:
    """A subclass's `assignment` may give values that JSON has no form for."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return list(map(_json_value, value))
    return value if isinstance(value, int | float | None) else str(value)


def rank_samples(problem: Problem, counts: Mapping[str, int]) -> list[Sample]:
    """Make a sample of each measured string, and sort them: feasible first, then by best cost."""
    sense_sign = problem.sense_sign
    feasible = Problem.feasible(problem, counts).tolist()  # a subclass may have its own meaning
    costs = original_costs(problem, to_array(counts, problem.qubits)).tolist()
    rows = zip(counts, costs, counts.values(), feasible, strict=True)
    samples = (Sample(*row, problem) for row in rows)
    return sorted(samples, key=lambda s: (not s.feasible, sense_sign * s.cost, -s.shots, s.bits))


def best_feasible(samples: list[Sample]) -> Sample | None:
    """The first of the samples from `rank_samples`, or None if none of them is feasible."""
    return samples[0] if samples and samples[0].feasible else None


def best_distinct(problem: Problem, samples: Iterable[Sample], count: int) -> list[Sample]:
    """Up to so many of the best feasible samples. Of two that are one answer, the first is kept."""
    kept: dict[str, Sample] = {}
    for sample in sorted(samples, key=lambda each: problem.sense_sign * each.cost):
        if sample.feasible and len(kept) < count:
            kept.setdefault(problem.restore(sample.bits), sample)
    return list(kept.values())
