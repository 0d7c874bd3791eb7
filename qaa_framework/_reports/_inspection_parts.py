"""The values inside an `Inspection`: the amplification forecast, and a string with its cost."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from qaa_framework._model import Plan
from qaa_framework._problem import Problem, Sample, rank_samples
from qaa_framework.simulation import Prediction

Verdict = Literal["strong", "partial", "poor", "unneeded", "unknown"]


@dataclass(frozen=True)
class Outlook:
    """The verdict on the default strategy's `plan`, from its noiseless `prediction`."""

    verdict: Verdict
    reasons: tuple[str, ...]
    plan: Plan | None = None
    prediction: Prediction | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "reasons": list(self.reasons),
            "plan": self.plan and self.plan.to_dict(),
            "prediction": self.prediction and self.prediction.to_dict(),
        }


class _BitsAndCost(NamedTuple):
    bits: str
    cost: float


class Evaluated(_BitsAndCost):
    """A string and its objective, as a pair. It also has `feasible` and `assignment`."""

    _sample: Sample

    @classmethod
    def of(cls, problem: Problem, strings: list[str]) -> tuple[Self, ...]:
        found = {}
        for sample in rank_samples(problem, dict.fromkeys(strings, 0)):
            found[sample.bits] = cls(sample.bits, sample.cost)
            found[sample.bits]._sample = sample
        return tuple(found[bits] for bits in strings)

    @property
    def feasible(self) -> bool:
        return self._sample.feasible

    @property
    def assignment(self) -> dict[Hashable, float]:
        return self._sample.assignment

    def to_dict(self) -> dict[str, Any]:
        return self._sample.to_dict()
