"""Detects the rows of a table that are sums or means of the others, so that they are skipped."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from qaa_builtin.formats.tables.options import TableOptions, ambiguity_error
from qaa_builtin.formats.tables.rows import CellGrid, Row, lines_remark
from qaa_builtin.formats.tables.vocabulary import (
    aggregate_kind,
    is_name,
    looks_numeric,
    share_name_pattern,
    split_words,
)
from qaa_framework import InputError

_DECIMALS = re.compile(r"[.,](\d+)(\s*%)?$")
# With fewer rows above it, the last is often their sum by chance, as in 1, 2, 3. This is a
# judgement between needless warnings and missed totals.
_MIN_ROWS_FOR_UNNAMED_TOTAL = 3


class CellSum(NamedTuple):
    """A sum of cells. `tolerance` is how far their rounding for display could have moved it.

    A cell shown as 0.33 may be off by 0.005. Three such cells sum to 0.99 with a tolerance of
    0.015, so they match a stated total of 1.00, which adds 0.005 of its own, but not one of 1.02.
    """

    total: float = 0.0
    tolerance: float = 0.0
    cells: int = 0

    def plus(self, other: "CellSum") -> "CellSum":
        return CellSum(
            self.total + other.total, self.tolerance + other.tolerance, self.cells + other.cells
        )

    def matches(self, stated: "CellSum", kind: str | None) -> bool:
        """Whether `stated` is this sum within the tolerance, or the mean if `kind` is "mean"."""
        divisor = max(self.cells, 1) if kind == "mean" else 1
        tolerance = self.tolerance / divisor + stated.tolerance
        return self.cells > 0 and abs(self.total / divisor - stated.total) <= tolerance


def numeric_cells(row: Row) -> dict[int, CellSum]:
    """The cells of a row that hold numbers, by position, each with its rounding tolerance."""
    found = {}
    for position, cell in enumerate(row.cells):
        with suppress(InputError):
            if looks_numeric(cell):
                value, shown = row.real(position), _DECIMALS.search(cell)
                rounding = 0.5 * 0.1 ** (len(shown[1]) + 2 * bool(shown[2])) if shown else 0
                found[position] = CellSum(value, rounding + 1e-12 * abs(value), 1)
    return found


def add_cells(parts: Sequence[CellSum]) -> CellSum:
    return CellSum(sum(p.total for p in parts), sum(p.tolerance for p in parts), len(parts))


def without_totals(
    rows: list[Row], header: Sequence[str], options: TableOptions, grid: CellGrid
) -> list[Row]:
    """The rows, less each that is labelled as a total and sums all the others or those above it."""
    if options.totals is False or len(rows) < 2 or len(rows[0].cells) < 2:
        return rows
    kinds = {n: kind for n, row in enumerate(rows) if (kind := _row_aggregate_kind(row, rows))}
    if not kinds and options.totals is None:
        return rows
    # Sum each column over all ordinary rows, and over the section above each labelled row.
    everything: dict[int, CellSum] = defaultdict(CellSum)
    above: dict[int, dict[int, CellSum]] = {}
    section: dict[int, CellSum] = defaultdict(CellSum)
    for number, row in enumerate(rows):
        if number in kinds:
            above[number], section = section, defaultdict(CellSum)
            continue
        for position, cell in numeric_cells(row).items():
            everything[position] = everything[position].plus(cell)
            section[position] = section[position].plus(cell)
    # Skip each labelled row that matches either sum. With none, totals=true means the last row.
    skipped = {len(rows) - 1} if options.totals and not kinds else set()
    for number, kind in kinds.items():
        stated = numeric_cells(rows[number])
        if options.totals or any(
            all(sums[position].matches(cell, kind) for position, cell in stated.items())
            for sums in (everything, above[number])
        ):
            skipped.add(number)
        else:
            is_variable = not set(_text_cells(rows[number])).isdisjoint(
                header[1:]
            )  # as in a matrix
            _report_mismatched_total(
                rows[number], number == len(rows) - 1 and not is_variable, grid
            )
    if len(skipped) == len(rows):
        return rows
    lines = [rows[number].line for number in sorted(skipped)]
    grid.remarks += lines_remark(lines, "a total, and skipped", "totals, and skipped")
    return [row for number, row in enumerate(rows) if number not in skipped]


def _text_cells(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell and not looks_numeric(cell)]


def _row_aggregate_kind(row: Row, rows: list[Row]) -> str | None:
    """Return "sum" or "mean" if the row's label, or its lack of one, suggests that."""
    names = _text_cells(row)
    if not names:  # a sum often stands under its column with no label
        is_bare = row is rows[-1] and not row.cells[0] and rows[0].cells[0] in _text_cells(rows[0])
        return "sum" if is_bare else None
    kind = aggregate_kind(names[0])
    if kind and len(names) > 1 and names[:2] == row.cells[:2]:  # a pair may hold a variable "sum"
        is_alone = row is rows[-1] and sum(each.cells.count(names[0]) for each in rows) == 1
        return kind if is_alone else None
    return kind


def _report_mismatched_total(row: Row, must_ask: bool, grid: CellGrid) -> None:
    """Refuse or warn of a row that is labelled as a total but is not the sum of the others."""
    label = next(iter(_text_cells(row)), "")
    if must_ask and len([word for word in split_words(label) if word not in ("grand", "sub")]) < 2:
        raise ambiguity_error(
            row.line,
            f"{label or row.line.text.strip()!r} is ambiguous: it could be a variable, or a total, "
            "though it is not the sum of the others.",
            "Pass -o totals=true to skip it, or -o totals=false to keep it.",
        )
    grid.warnings.append(
        f"Line {row.line.number}, {label!r}, is not the sum of the others, and is read as a "
        "variable. If it is a total, pass -o totals=true."
    )


def warn_of_unnamed_total(
    rows: Sequence[Row], names: Sequence[str], weights: Sequence[float], grid: CellGrid
) -> None:
    """Warn if the last weight is the sum of the others, since its label may mean "total".

    This catches totals in the languages that the vocabulary lacks.
    """
    *others, last = weights
    is_sum = abs(sum(others) - last) <= 1e-9 * abs(last)
    is_unlikely = sum(map(bool, others)) >= _MIN_ROWS_FOR_UNNAMED_TOTAL - share_name_pattern(
        names[:-1]
    )
    if is_sum and last and is_unlikely and is_name(names[-1]) and not share_name_pattern(names):
        grid.warnings.append(
            f"Line {rows[-1].line.number} is read as a variable, but equals the sum of the others. "
            "If it is a total, pass -o totals=true; if not, -o totals=false."
        )
