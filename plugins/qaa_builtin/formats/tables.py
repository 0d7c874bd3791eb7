"""Delimited text: a QUBO as a matrix or as rows of i, j, value, and a linear cost's weights."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qaa_builtin.formats._entries import is_words, refuse_marks
from qaa_builtin.formats._table import (
    GRAPH_COLUMNS,
    Table,
    comma_in_doubt,
    is_name,
    labels,
    pair_columns,
    pairs,
    read_table,
    table_lines,
)
from qaa_builtin.formats._terms import (
    aligned,
    counts_up,
    labelled_problem,
    labels_of,
    matrix_problem,
)
from qaa_builtin.problems.linear import linear_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_LINES_SAMPLED = 200
_DATA_LINE = re.compile(r"^[^\n#%\d]*+\d", re.MULTILINE)
_TOTALS = ("total", "totals", "grand total", "sum")


def sample(source: Source, lines: Iterable[Line] = ()) -> Table:
    """The top of a table: enough to judge its layout by."""
    return read_table(source, None, itertools.islice(lines or table_lines(source), _LINES_SAMPLED))


def has_graph_header(source: Source) -> bool:
    """Such a table may hold a graph or a QUBO, so both formats lay claim to it."""
    return source.suffix in Csv.extensions and bool(
        pair_columns(sample(source).header, GRAPH_COLUMNS)
    )


@dataclass
class Csv(Format):
    table: str | None = None
    header: bool | None = None
    extensions = (".csv", ".tsv")
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return has_graph_header(source)

    def resembles(self, source: Source) -> bool:
        if source.suffix in self.extensions:
            return not _is_vector(source)
        top = sample(source)
        is_numeric = not any(is_name(row.cells[-1]) for row in top.rows)
        return is_numeric and len(top.rows) > 1 and (top.width > 2 or _is_matrix(top))

    def read(self, source: Source) -> Problem:
        refuse_marks(source)
        table = read_table(source, self.header)
        layout = self.table or self._layout(source, table)
        return self._matrix(table) if layout == "matrix" else self._triplets(table)

    def _layout(self, source: Source, table: Table) -> str:
        if table.index and sorted(table.index) == sorted(table.header):
            return "matrix"
        if pair_columns(table.header):
            return "triplets"
        if table.width != 3 or not counts_up(table.index):
            return "matrix"
        if not _is_square(self._labelled(table)):
            return "triplets"
        try:
            pairs(table, header=False)
        except InputError:
            return "matrix"
        if any(is_name(cell) for row in self._labelled(table).rows for cell in row.cells[:2]):
            return "triplets"
        raise source.error(
            "The table is ambiguous: it could be a matrix, or rows of i,j,value.",
            "Pass -o table=matrix or -o table=triplets.",
        )

    def _labelled(self, table: Table) -> Table:
        """The table with a header or index that only the shape of a square gives away."""
        height = len(table.rows)
        if not table.header and self.header is None and table.width > 1:
            first = table.rows[0].cells
            if height == table.width + 1 and counts_up(first):
                return table.with_header()
            if height == table.width and is_words(first[0]) and counts_up(first[1:]):
                return table.with_header().with_index()
        names = table.first_column
        is_index = all(map(is_name, names)) or counts_up(names) or names == table.header[1:]
        is_wide = table.width == height + 1 and not table.index
        return table.with_index() if is_wide and is_index else table

    def _matrix(self, table: Table) -> Problem:
        table = self._labelled(table)
        line = table.rows[-1].line
        check_variables(table.width, line.source.name)
        values = [row.reals() for row in table.rows]
        if not _is_square(table):
            raise line.error(
                f"The table ends as {len(values)} by {table.width}, which is not a square matrix.",
                "Give a square, or rows of i,j,value. For one row or column, use --format weights.",
            )
        matrix, names = aligned(np.array(values), labels(table.index), labels(table.header))
        return matrix_problem(matrix, names, table.remarks)

    def _triplets(self, table: Table) -> Problem:
        if table.width == 4 and table.header and counts_up(table.first_column):
            table = table.with_index()
        if table.width != 3:
            raise table.rows[0].line.error(
                f"Expected i,j,value, but found {table.width} cells.", "Check --format."
            )
        terms = pairs(table, self.header)
        description = f"Rows of i, j, value; each counts once, and repeats add.{table.remarks}"
        return labelled_problem(labels_of(terms), terms, description)


def _is_square(table: Table) -> bool:
    return table.width == len(table.rows)


def _is_matrix(table: Table) -> bool:
    return table.width > 1 and _is_square(table) and not is_name(table.first_column[0])


def _is_vector(source: Source) -> bool:
    if source.text.lstrip().startswith("["):
        return True
    try:
        top = sample(source)
    except InputError:
        return False
    return not _is_matrix(top) and _vector(top, None) is not None


def _vector(table: Table, header: bool | None) -> Table | None:
    """The table as a single row or column of values, if it is one."""
    if header is None and not table.header and table.width > 2 and len(table.rows) == 2:
        table = table.with_header() if table.starts_like_pandas else table
    names = table.first_column
    if not table.index and table.width > 1 and 1 in (table.width - 1, len(names)):
        is_numbered = len(names) > 1 and counts_up(names)
        # A word that starts a lone row may be a weight gone wrong, such as n/a.
        is_named = all(map(is_name, names)) and (len(names) > 1 or bool(table.header))
        table = table.with_index() if is_numbered or is_named else table
    return table if 1 in (table.width, len(table.rows)) else None


@dataclass
class Weights(Format):
    header: bool | None = None
    extensions = (".csv", ".tsv", ".weights")
    problem = "linear"

    def resembles(self, source: Source) -> bool:
        return _is_vector(source) and not source.text.lstrip().startswith("[[")

    def read(self, source: Source) -> Problem:
        refuse_marks(source)
        if source.text.lstrip().startswith("["):
            weights = _bracketed(source)
            check_variables(len(weights), source.name)
            return linear_problem(weights)
        # Count before building the table. The first line with a digit may be a header.
        check_variables(sum(1 for _ in _DATA_LINE.finditer(source.text)) - 1, source.name)
        table = self._table(source)
        check_variables(max(table.width, len(table.rows)), source.name)
        weights = [value for row in table.rows for value in row.reals()]
        names = table.index if table.width == 1 else table.header
        if names and names[-1].lower() in _TOTALS:
            raise table.rows[-1].line.error(
                f"{names[-1]!r} is ambiguous: it could be a variable, or the sum of the others.",
                "Remove it, or rename it.",
            )
        remarks = table.remarks.strip(" .").replace(". ", "; ").lower()
        variables = () if counts_up(names) else labels(names)
        return linear_problem(weights, variables=variables, source=remarks)

    def _table(self, source: Source) -> Table:
        table = read_table(source, self.header)
        first = table.rows[0].line
        is_column = len(table.rows) > 1 and not table.header
        if is_column and table.width == 1 and self.header is None and table.starts_like_pandas:
            raise table.header_in_doubt()
        if is_column and table.is_comma_separated and source.decimal is None and _splits(table):
            raise comma_in_doubt(first)
        vector = _vector(table, self.header)
        if vector is None:
            raise first.error(
                f"Weights are one row or one column, but this is {len(table.rows)} by "
                f"{table.width}.",
                "For a QUBO, use --format csv and leave out --problem.",
            )
        return vector


def _splits(table: Table) -> bool:
    """Whether two columns could be one column of numbers, cut at their decimal commas."""
    return table.width == 2 and all(
        not is_words(cells[0]) and cells[1].isdecimal() for _, cells in table.rows
    )


def _bracketed(source: Source) -> list[float]:
    """A list as Python, NumPy or JSON prints it."""
    check_variables(source.text.count(","), source.name)
    lines = list(source.lines())
    first, last = lines[0], lines[-1]
    if not last.text.rstrip().endswith("]"):
        raise last.error("The list has no closing bracket.", "The file may be cut short.")
    first.text = first.text.lstrip()[1:]
    last.text = last.text.rstrip()[:-1]
    return [line.real(field) for line in lines for field in _items(line)]


def _items(line: Line) -> list[str]:
    return line.text.strip().removesuffix(",").split(",") if "," in line.text else line.fields
