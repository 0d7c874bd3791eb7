"""Formats the settings and resonances of a scan as tables."""

from collections.abc import Sequence

from qaa_framework._problem import Problem
from qaa_framework._support import PiMultiple, angle_text, format_number
from qaa_framework.output import Table
from qaa_framework.resonance._scan_curve import Resonance


def scan_tables(
    problem: Problem, theta: float, resonances: Sequence[Resonance], with_inverse: bool
) -> list[Table]:
    counted = "the target and its inverse together" if with_inverse else "the target"
    about = [
        ("Method", f"Noiseless simulation at theta = {angle_text(theta)}"),
        ("Height", f"The peak probability of {counted}, reached after k iterations"),
        ("Width", "In ps, at half height"),
    ]
    header = ("Target", "ps", "Height", "Width", "k")
    rows = [_row(resonance) for resonance in resonances]
    tables = (
        *problem.tables(),
        Table("Scan", None, about),
        Table("Resonances", header, rows),
    )
    return [table for table in tables if table.rows]


def _row(found: Resonance) -> tuple[str, ...]:
    width = "past the range" if found.width is None else f"{found.width:.4g}"
    height = f"{found.probability:.6g}"
    if found.error_bound >= 1e-6:
        height += f" +/- {found.error_bound:.1e}"
    needs_digits = (found.width or 1) < 1e-12 * abs(found.ps)
    ps = (
        found.ps.text
        if isinstance(found.ps, PiMultiple) and needs_digits
        else repr(float(found.ps))
    )
    return format_number(found.target), ps, height, width, str(found.iterations)
