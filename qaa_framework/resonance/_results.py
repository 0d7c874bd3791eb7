"""`Scan`, the result of a scan, with its export as JSON, CSV, tables and a plot."""

from __future__ import annotations

from dataclasses import asdict, astuple, dataclass, field, fields
from typing import Any

from qaa_framework._problem import Problem
from qaa_framework._support import PiMultiple, format_number, int_if_whole
from qaa_framework.output import (
    JSON_FORMAT,
    Drawable,
    Picture,
    StrPath,
    Table,
    Tabulated,
    data_frame,
    report_text,
    write_csv,
)
from qaa_framework.resonance._scan_curve import FAINT_PROBABILITY, Resonance, ScanCurve
from qaa_framework.resonance._scan_plot import scan_picture
from qaa_framework.resonance._scan_tables import scan_tables


@dataclass(frozen=True, eq=False)
class Scan(Tabulated, Drawable):
    """A curve for each target. For a linear cost, probabilities include the target's inverse."""

    problem: Problem = field(repr=False)
    theta: float
    curves: tuple[ScanCurve, ...]
    ps_range: tuple[float, float] | None = field(default=None, repr=False)

    @property
    def resonances(self) -> tuple[Resonance, ...]:
        return tuple(found for curve in self.curves for found in curve.resonances)

    @property
    def with_inverse(self) -> bool:
        return self.problem.is_linear

    @property
    def warnings(self) -> tuple[str, ...]:
        faint = (
            f"The cost {format_number(curve.target)} "
            f"{'resonates only faintly' if curve.resonances else 'does not resonate'} in this "
            "range of ps; another theta may do better."
            for curve in self.curves
            if not curve.resonances or curve.resonances[0].probability < FAINT_PROBABILITY
        )
        return (*self.problem.warnings, *faint)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``qaa scan --json`` prints."""
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.to_dict(),
            "theta": float(self.theta),
            "with_inverse": self.with_inverse,
            "resonances": [
                {**asdict(found), "target": int_if_whole(found.target), "ps": float(found.ps)}
                | {"ps_exact": found.ps.text if isinstance(found.ps, PiMultiple) else None}
                for found in self.resonances
            ],
            "curves": [curve.to_dict() for curve in self.curves],
            "warnings": list(self.warnings),
        }

    def write_csv(self, path: StrPath) -> None:
        """Write a row for each resonance."""
        rows = ((int_if_whole(found.target), *astuple(found)[1:]) for found in self.resonances)
        write_csv(path, [each.name for each in fields(Resonance)], rows)

    def write_curves(self, path: StrPath) -> None:
        """Write a CSV row for each simulated point."""
        header = ("target", "ps", "detuning", "probability", "iterations")
        rows = (
            (columns["target"], *point)
            for columns in map(ScanCurve.to_dict, self.curves)
            for point in zip(*(columns[name] for name in header[1:]), strict=True)
        )
        write_csv(path, header, rows)

    def to_pandas(self) -> Any:
        """A row for each resonance, as in `write_csv`."""
        return data_frame([each.name for each in fields(Resonance)], map(astuple, self.resonances))

    __str__ = report_text

    def tables(self) -> list[Table]:
        return scan_tables(self.problem, self.theta, self.resonances, self.with_inverse)

    def picture(self) -> Picture:
        """The curves against ps; when they are mere spikes, also each against its own width."""
        return scan_picture(self.problem, self.theta, self.curves, self.ps_range, self.with_inverse)
