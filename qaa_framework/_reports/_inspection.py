"""What is known of a problem before anything runs: its costs, its optimum and its prospects."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from qaa_framework._model import Plan, Spectrum, histogram
from qaa_framework._problem import Problem, Sample, ranked, search_space
from qaa_framework._reports._inspection_report import inspection_picture, inspection_tables
from qaa_framework._support import format_number, tidy
from qaa_framework.output import JSON_FORMAT, Drawable, Picture, Table, Tabulated
from qaa_framework.simulation import Prediction

if TYPE_CHECKING:
    pass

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


class _Costed(NamedTuple):
    bits: str
    cost: float


class Evaluated(_Costed):
    """A string and its objective, as a pair. It also has `feasible` and `assignment`."""

    _sample: Sample

    @classmethod
    def of(cls, problem: Problem, strings: list[str]) -> tuple[Self, ...]:
        found = {}
        for sample in ranked(problem, dict.fromkeys(strings, 0)):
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


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Tabulated, Drawable):
    """What `inspect` found. None stands for unknown, and `notes` say why.

    `best` is one of the `optimal_strings` strings that have the optimum. `levels` is the number of
    distinct costs. All figures are over the `feasible_strings`, except that the spectrum and
    `levels` of a penalty form are those of its oracle.
    """

    problem: Problem
    spectrum: Spectrum | None
    min: float | None
    max: float | None
    best: Evaluated | None
    optimal_strings: int | None
    evaluated: tuple[Evaluated, ...]
    amplification: Outlook
    notes: tuple[str, ...]
    feasible_strings: int | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.problem.warnings)

    @property
    def mean(self) -> float | None:
        return self._moments[0]

    @property
    def std(self) -> float | None:
        return self._moments[1]

    @property
    def _moments(self) -> tuple[float, float] | tuple[None, None]:
        own = self.problem.unpenalised or self.problem
        is_known = own.search_domain.is_unconstrained or self.min is not None
        return search_space(own).moments() if is_known else (None, None)

    @property
    def levels(self) -> int | None:
        return None if self.spectrum is None or self.spectrum.bins else len(self.spectrum)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``qaa inspect --json`` prints."""
        figures = {name: getattr(self, name) for name in ("min", "max", "mean", "std")}
        bars = None if self.spectrum is None else histogram(self.spectrum)
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.to_dict(),
            **{name: None if value is None else tidy(value) for name, value in figures.items()},
            "levels": self.levels,
            "best": self.best and self.best.to_dict(),
            "optimal_strings": _json_count(self.optimal_strings),
            "feasible_strings": _json_count(self.feasible_strings),
            "evaluated": [each.to_dict() for each in self.evaluated],
            "histogram": bars
            and [{**b._asdict(), "strings": _json_count(b.strings)} for b in bars],
            "amplification": self.amplification.to_dict(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def tables(self) -> list[Table]:
        return inspection_tables(self)

    def picture(self) -> Picture:
        """The histogram of costs. Raises `InputError` if the spectrum is unknown."""
        return inspection_picture(self)

    def __repr__(self) -> str:
        best = "optimum unknown"
        if self.best:
            best = f"best {self.best.bits} at cost {format_number(self.best.cost)}"
        return (
            f"<Inspection of {self.problem.name} on {self.problem.qubits} qubits: {best}; "
            f"amplification: {self.amplification.verdict}>"
        )


def _json_count(count: int | None) -> int | None:
    """Readers of JSON fail on an integer that no double can hold."""
    return count if count is not None and count <= sys.float_info.max else None
