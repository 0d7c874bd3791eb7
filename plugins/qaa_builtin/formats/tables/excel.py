"""The ``xlsx`` format: a table on one sheet of an Excel workbook.

openpyxl streams the rows, so a stray cell far from the table does not allocate the cells between.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qaa_builtin.formats.common.archives import zip_members
from qaa_builtin.formats.common.terms import check_terms
from qaa_builtin.formats.tables.options import TableOptions
from qaa_builtin.formats.tables.rows import CellGrid, Row, normalise_cell
from qaa_builtin.formats.tables.to_problem import table_problem
from qaa_builtin.formats.tables.vocabulary import looks_numeric
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source
from qaa_framework.plugin import short_list

# A script cannot calculate formulas, so it asks the spreadsheet program to do so.
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_FORMULA_WITHOUT_RESULT = re.compile(rb"<(?:/(?:\w+:)?f|(?:\w+:)?f\b[^<>]*/)>\s*</(?:\w+:)?c>")
_CALCULATE_REMEDY = (
    "Open the workbook, recalculate it (in LibreOffice, with Ctrl+Shift+F9) and save it; "
    "or have the script write numbers."
)


class _RowCells(NamedTuple):
    number: int
    cells: list[tuple[Any, Any]]
    """Each cell twice: with its saved value, and as it was written, which may be a formula."""


@dataclass
class Xlsx(TableOptions, Format):
    sheet: str | None = None
    extensions = (".xlsx", ".xlsm")

    def recognises(self, source: Source) -> bool:
        return "xl/workbook.xml" in zip_members(source)

    def read(self, source: Source) -> Problem:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                title, others, rows, results = self._sheet(source)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets those of its parsers through
            raise source.error(
                f"Cannot read the workbook: {error}.", "Save the sheet again, or as CSV."
            ) from None
        grid = CellGrid(
            rows, "\t", [f"The sheet is {title!r}{f', not {short_list(others)}' * bool(others)}."]
        )
        if results.doubtful:
            grid.warnings.append(
                "The workbook was not calculated, so the 0 saved for "
                f"{short_list(results.doubtful)} may be a placeholder. {_CALCULATE_REMEDY}"
            )
        try:
            return table_problem(source, grid, self)
        except InputError as error:
            if not any(text in error.cause for text in results.missing):
                raise
            cause = f"{error.cause} It is a formula that was never calculated."
            raise InputError(cause, _CALCULATE_REMEDY) from None

    def _sheet(self, source: Source) -> tuple[str, list[str], list[Row], "_FormulaResults"]:
        """The chosen sheet's title, the titles of the others, and its rows and formulas."""
        from openpyxl import load_workbook

        values, formulas = (
            load_workbook(io.BytesIO(source.data), read_only=True, data_only=each, keep_links=False)
            for each in (True, False)
        )
        titles = [sheet.title for sheet in values.worksheets]

        def cells(title: str) -> Iterator[_RowCells]:
            return _filled_rows(source, values[title], formulas[title])

        if self.sheet is None:
            shown = [title for title in titles if values[title].sheet_state == "visible"]
            found = [title for title in shown if next(cells(title), None)]
        else:
            found = [title for title in titles if title.casefold() == self.sheet.casefold()]
            found = found or [title for n, title in enumerate(titles, 1) if str(n) == self.sheet]
        if len(found) != 1:
            cause = f"It has {len(found)} sheets with data."
            raise source.error(
                cause if self.sheet is None else f"It has no sheet {self.sheet!r}.",
                f"Choose with -o sheet= one of: {', '.join(found or titles)}.",
            )
        filled = list(cells(found[0]))
        results = _formula_results(source, filled)
        rows = []
        for number, row in filled:
            if any(texts := [results.text(*cell) for cell in row]):
                rows.append(Row(Line(source, number, "\t".join(texts)), texts))
        return found[0], [repr(t) for t in titles if t != found[0]], rows, results


@dataclass
class _FormulaResults:
    """Decides which of a sheet's saved results are real, and collects those that are not."""

    is_zero_placeholder: bool
    is_zero_doubtful: bool
    is_empty_text_real: bool
    missing: set[str] = field(default_factory=set)
    doubtful: list[str] = field(default_factory=list)

    def text(self, saved: Any, written: Any) -> str:
        """A cell's text. A formula with no result stays as it is written, to be refused if used."""
        if written.data_type != "f":
            return _text(saved.value)
        if saved.value is None and saved.data_type == "str" and self.is_empty_text_real:
            return ""
        if saved.value is None or (saved.value == 0 and self.is_zero_placeholder):
            formula = _text(getattr(written.value, "text", written.value))
            # In brackets, no formula can pass for a label or a heading.
            formula = formula if looks_numeric(formula) else f"=({formula.removeprefix('=')})"
            self.missing.add(formula)
            return formula
        if saved.value == 0 and self.is_zero_doubtful:
            self.doubtful.append(written.coordinate)
        return _text(saved.value)


def _formula_results(source: Source, rows: list[_RowCells]) -> _FormulaResults:
    """Judge the saved results. XlsxWriter saves 0 for each formula, unless it is given a result.

    The XML is searched directly. openpyxl reports a request for calculation where there is none,
    and does not tell an empty result from a missing one.
    """
    results = [saved.value for _, row in rows for saved, written in row if written.data_type == "f"]
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        is_uncalculated = bool(_ASKS_FOR_CALCULATION.search(archive.read("xl/workbook.xml")))
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        lacks_results = None in results and any(
            _FORMULA_WITHOUT_RESULT.search(archive.read(name)) for name in sheets
        )
    return _FormulaResults(is_uncalculated and not any(results), is_uncalculated, not lacks_results)


def _filled_rows(source: Source, values: Any, formulas: Any) -> Iterator[_RowCells]:
    """The rows that hold anything."""
    values.reset_dimensions()  # the file's own claim may be wrong
    formulas.reset_dimensions()
    cells = 0
    for number, (saved, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells += len(saved) + 1
        check_terms(cells, source.name)
        if any(_text(cell.value) for cell in written):
            yield _RowCells(number, list(zip(saved, written, strict=True)))


def _text(value: Any) -> str:
    return "" if value is None else normalise_cell(str(value))
