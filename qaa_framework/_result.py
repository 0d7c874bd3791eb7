"""The outcome of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qaa_framework._bits import Counts
from qaa_framework._numbers import tidy
from qaa_framework._plan import Plan
from qaa_framework._problem import Problem
from qaa_framework.execution import Execution
from qaa_framework.simulation import Prediction

JSON_FORMAT = 1


@dataclass(frozen=True)
class Sample:
    """A measured bit string, its cost, and how often it came up."""

    bits: str
    cost: float
    shots: int


@dataclass(frozen=True, eq=False)
class Result:
    """What was planned, predicted and measured.

    `circuit` is `Program.to_dict()`, or None if no circuit was run. `run_warnings` arose while
    running; `warnings` adds those of the plan and the prediction.
    """

    problem: Problem
    plan: Plan
    prediction: Prediction
    circuit: Mapping[str, Any] | None
    execution: Execution
    run_warnings: tuple[str, ...] = ()

    @property
    def counts(self) -> Counts:
        return self.execution.counts

    @cached_property
    def samples(self) -> list[Sample]:
        """Every measured string, best first."""
        sign = 1 if self.problem.sense == "min" else -1
        costs = self.problem.costs(self.counts).tolist()
        samples = map(Sample, self.counts, costs, self.counts.values())
        return sorted(samples, key=lambda sample: (sign * sample.cost, -sample.shots, sample.bits))

    @property
    def best(self) -> Sample:
        return self.samples[0]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.plan.warnings, *self.run_warnings)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.to_dict(),
            "plan": self.plan.to_dict(),
            "prediction": self.prediction.to_dict(),
            "circuit": self.circuit,
            "execution": self.execution.to_dict(),
            "best": {"bits": self.best.bits, "cost": tidy(self.best.cost)},
            "warnings": list(self.warnings),
        }
