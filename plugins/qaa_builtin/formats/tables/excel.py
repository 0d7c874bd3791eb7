"""The ``xlsx`` format: a table on one sheet of an Excel workbook.

openpyxl streams the rows, so a stray cell far from the table does not allocate the cells between.
"""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qaa_builtin.formats.common.archives import zip_members
from qaa_builtin.formats.common.terms import check_terms
from qaa_builtin.formats.tables.options import TableOptions
from qaa_builtin.formats.tables.rows import CellGrid, Row, normalise_cell
from qaa_builtin.formats.tables.to_problem import table_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source
from qaa_framework.plugin import short_list


@dataclass
class Xlsx(TableOptions, Format):
    sheet: str | None = None
    extensions = (".xlsx", ".xlsm")

    def recognises(self, source: Source) -> bool:
        return "xl/workbook.xml" in zip_members(source)

    def read(self, source: Source) -> Problem:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                title, others, rows = self._sheet(source)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets those of its parsers through
            raise source.error(
                f"Cannot read the workbook: {error}.", "Save the sheet again, or as CSV."
            ) from None
        grid = CellGrid(
            rows, "\t", [f"The sheet is {title!r}{f', not {short_list(others)}' * bool(others)}."]
        )
        return table_problem(source, grid, self)

    def _sheet(self, source: Source) -> tuple[str, list[str], list[Row]]:
        """The chosen sheet's title, the titles of the others, and the chosen sheet's rows."""
        from openpyxl import load_workbook

        values, formulas = (
            load_workbook(io.BytesIO(source.data), read_only=True, data_only=each, keep_links=False)
            for each in (True, False)
        )
        titles = [sheet.title for sheet in values.worksheets]

        def rows(title: str) -> Iterator[Row]:
            return _rows(source, values[title], formulas[title])

        if self.sheet is None:
            shown = [title for title in titles if values[title].sheet_state == "visible"]
            found = [title for title in shown if next(rows(title), None)]
        else:
            found = [title for title in titles if title.casefold() == self.sheet.casefold()]
            found = found or [title for n, title in enumerate(titles, 1) if str(n) == self.sheet]
        if len(found) != 1:
            cause = f"It has {len(found)} sheets with data."
            raise source.error(
                cause if self.sheet is None else f"It has no sheet {self.sheet!r}.",
                f"Choose with -o sheet= one of: {', '.join(found or titles)}.",
            )
        return found[0], [repr(t) for t in titles if t != found[0]], list(rows(found[0]))


def _rows(source: Source, values: Any, formulas: Any) -> Iterator[Row]:
    """The rows that hold anything. A formula with no saved result stays as text, to be refused."""
    values.reset_dimensions()  # the file's own claim may be wrong
    formulas.reset_dimensions()
    cells = 0
    for number, (row, written) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        texts = [_text(b if a is None else a) for a, b in zip(row, written, strict=True)]
        cells += len(texts) + 1
        check_terms(cells, source.name)
        if any(texts):
            yield Row(Line(source, number, "\t".join(texts)), texts)


def _text(value: Any) -> str:
    return "" if value is None else normalise_cell(str(value))
