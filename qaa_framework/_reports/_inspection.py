"""`Inspection`, which `inspect` returns: a problem's costs, its optimum and a forecast."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any

from qaa_framework._classical import Check
from qaa_framework._model import Spectrum, histogram
from qaa_framework._problem import Problem, search_space
from qaa_framework._reports._inspection_parts import Evaluated, Outlook
from qaa_framework._reports._inspection_tables import (
    costs_table,
    evaluated_table,
    level_tables,
    outlook_table,
)
from qaa_framework._reports._names import assignment_table
from qaa_framework._reports._plots.inspection import inspection_picture
from qaa_framework._support import InputError, format_number, int_if_whole, short_bits
from qaa_framework.output import JSON_FORMAT, Drawable, Picture, Table, Tabulated, report_text


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Tabulated, Drawable):
    """What `inspect` found. None stands for unknown, and `notes` say why.

    `best` is one of the `optimal_strings` strings that have the optimum. `levels` is the number of
    distinct costs. All figures are over the `feasible_strings`, except that the spectrum and
    `levels` of a penalty form are those of its oracle.

    Where `best` is unknown, `classical_best` is what classical solvers found in a few seconds. It
    is the optimum only if it says that it is `proven`.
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
    classical_best: Check | None = None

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
        plain = self.problem.unpenalised or self.problem
        # Without constraints the moments follow from the coefficients. With them, they need the
        # spectrum, which `inspect` found if it found the least cost.
        is_known = plain.search_domain.is_unconstrained or self.min is not None
        return search_space(plain).moments() if is_known else (None, None)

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
            **{
                name: None if value is None else int_if_whole(value)
                for name, value in figures.items()
            },
            "levels": self.levels,
            "best": self.best and self.best.to_dict(),
            "classical_best": self.classical_best and self.classical_best.to_dict(),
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
        costs = costs_table(
            self.problem,
            best=self.best,
            classical_best=self.classical_best,
            optimal_strings=self.optimal_strings,
            feasible_strings=self.feasible_strings,
            low=self.min,
            high=self.max,
            mean=self.mean,
            std=self.std,
            levels=self.levels,
            notes=self.notes,
        )
        named = self.best or (self.classical_best and self.classical_best.best)
        names = assignment_table(self.problem, named.assignment if named else None)
        tables = (
            *self.problem.tables(),
            costs,
            names if self.best else Table("Classical best by name", None, names.rows),
            *level_tables(self.problem, self.spectrum),
            outlook_table(self.amplification),
            evaluated_table(self.evaluated),
        )
        return [table for table in tables if table.rows]

    def picture(self) -> Picture:
        """The histogram of costs. Raises `InputError` if the spectrum is unknown."""
        if self.spectrum is None or self.best is None:
            raise InputError("There is no spectrum to draw.", " ".join(self.notes))
        verdict = self.amplification.verdict
        return inspection_picture(self.problem, self.spectrum, self.best.cost, verdict)

    __str__ = report_text

    def __repr__(self) -> str:
        best = "optimum unknown"
        if self.best:
            best = f"best {short_bits(self.best.bits)} at cost {format_number(self.best.cost)}"
        elif self.classical_best and self.classical_best.cost is not None:
            best = f"classical best {format_number(self.classical_best.cost)}"
        return (
            f"<Inspection of {self.problem.name} on {self.problem.qubits} qubits: {best}; "
            f"amplification: {self.amplification.verdict}>"
        )


def _json_count(count: int | None) -> int | None:
    """Readers of JSON fail on an integer that no double can hold."""
    return count if count is not None and count <= sys.float_info.max else None
