"""A table as a problem: a matrix, rows of i, j, value, or weights."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qaa_builtin.formats._entries import is_words
from qaa_builtin.formats._layout import ColumnRoles
from qaa_builtin.formats._rows import Grid, Hints, Row, clean, comma_in_doubt, doubt
from qaa_builtin.formats._table import CellTable, Column, labels, pairs, table_of
from qaa_builtin.formats._terms import (
    aligned,
    counts_up,
    labelled_problem,
    labels_of,
    matrix_problem,
)
from qaa_builtin.formats._totals import warn_of_unnamed_total
from qaa_builtin.formats._words import are_alike, is_amount
from qaa_builtin.problems.linear import linear_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Line, Source, check_variables
from qaa_framework.plugin import short_list


def layout_of(source: Source, grid: Grid, hints: Hints, *, wants_qubo: bool = False) -> ColumnRoles:
    table = table_of(source, grid, hints)
    if (
        hints.header is None
        and not table.header
        and _has_numbered_columns(table, hints, wants_qubo)
    ):
        table = table.with_header()
    return ColumnRoles(table, hints, wants_qubo=wants_qubo)


def _has_numbered_columns(table: CellTable, hints: Hints, wants_qubo: bool) -> bool:
    """Whether a first row of 0, 1, 2, ... is a header, which only the shape can give away."""
    if table.starts_like_pandas and len(table.rows) == 2 and table.width > 2:
        return not wants_qubo and hints.table in (None, "weights")
    is_above_square = len(table.rows) - 1 == table.width > 1 and counts_up(table.rows[0].cells)
    if not is_above_square or hints.table:
        return is_above_square and hints.table == "matrix"
    return table.width > 2 or (wants_qubo and not table.columns[0].counts_up)


def table_problem(source: Source, grid: Grid, hints: Hints, *, wants_qubo: bool = False) -> Problem:
    layout = layout_of(source, grid, hints, wants_qubo=wants_qubo)
    read = {"matrix": _matrix, "triplets": _triplets, "weights": _weights}[layout.decide()]
    return grid.reported_in(read(layout))


def records_problem(
    source: Source, header: Sequence[Any], rows: Iterable[Iterable[Any]], hints: Hints
) -> Problem:
    """A table that comes as values, in rows that are numbered from 1 below any `header`."""
    found = [
        Row(Line(source, number, ""), ["" if cell is None else clean(str(cell)) for cell in row])
        for number, row in enumerate([header, *rows])
        if number or header
    ]
    hints = replace(hints, header=bool(header) or not any(map(is_amount, found[0].cells)))
    try:
        problem = table_problem(source, Grid(found, "\t"), hints)
    except InputError as error:
        raise type(error)(error.cause.replace(", line ", ", row ", 1), error.remedy) from None
    return replace(problem, description=problem.description.replace(" Line 0 is a header.", ""))


def _account_for(
    table: CellTable, values: Sequence[Column], names: Iterable[Column | None]
) -> None:
    """Say what became of the columns that are not read as they stand."""
    used = {*values, *names}
    if skipped := [c for c in table.columns if c not in used and (c.heading or any(c.cells))]:
        subject = (
            f"Columns {short_list(skipped)} are" if len(skipped) > 1 else f"Column {skipped[0]} is"
        )
        table.grid.remarks.append(f"{subject} skipped.")
    if any(cell.endswith("%") for column in values for cell in column.cells):
        table.grid.remarks.append("A percentage is a fraction: 12% is 0.12.")


def _refuse_column(layout: ColumnRoles, what: str) -> None:
    if layout.hints.column:
        raise InputError(f"Option 'column' does not apply to {what}.", "Leave it out.")


def _matrix(layout: ColumnRoles) -> Problem:
    table, block, index = layout.table, layout.block, layout.row_labels
    line = table.rows[-1].line
    _refuse_column(layout, "a matrix")
    check_variables(len(block), line.source.name)
    if not layout.is_square:
        for row in table.rows:  # a cell that is no number may be the cause
            for column in table.columns if index is None else block:
                row.real(column.place)
        raise line.error(
            f"The table ends as {layout.height} by {len(block)}, which is not a square matrix.",
            "Give a square, or rows of i,j,value. For weights, use --format weights.",
        )
    is_zero = _blank_triangle(layout)
    values = np.zeros((len(block), len(block)))
    for i, row in enumerate(table.rows):
        values[i] = [0 if is_zero[i, j] else row.real(c.place) for j, c in enumerate(block)]
    if index:
        table.grid.remarks.append(f"Column {index.place + 1} is an index.")
    _account_for(table, block, [index])
    headings = [column.heading for column in block] if table.header else []
    return matrix_problem(*aligned(values, labels(index.cells if index else ()), labels(headings)))


def _blank_triangle(layout: ColumnRoles) -> np.ndarray:
    """The blanks, if they are one whole triangle; any other blank may be a value left out."""
    table = layout.table
    blank = np.array([[not cell for cell in column.cells] for column in layout.block]).T
    lower = [np.tri(len(blank), k=k, dtype=bool) for k in (-1, 0)]
    if not blank.any() or not any((blank == t).all() or (t == blank.T).all() for t in lower):
        return np.zeros_like(blank)
    is_vouched_for = table.header or layout.row_labels or layout.hints.table
    if table.has_margin and not is_vouched_for:
        raise doubt(
            table.rows[0].line,
            "The triangle is ambiguous: it could start on the diagonal, or beside a blank one.",
            "Pass -o table=matrix if it starts on the diagonal; if not, write the zeros.",
        )
    table.grid.remarks.append("The blank triangle is 0, so each pair counts once.")
    return blank


def _value_column(layout: ColumnRoles, ends: Sequence[Column] = ()) -> Column:
    wanted, found = layout.hints.column, layout.values(ends)
    line = layout.table.rows[0].line
    if wanted is not None:
        others = [column for column in layout.columns if column not in ends]
        found = [c for c in others if c.heading.casefold() == wanted.casefold()]
        found = found or [c for c in others if str(c.place + 1) == wanted]
        if len(found) != 1:
            raise line.source.error(
                f"No single column is called {wanted!r}.",
                f"Give -o column= one of {short_list(others)}, or its position from 1.",
            )
    if len(found) == 1:
        return found[0]
    if not found:
        raise line.error("No column holds numbers to use.", "Name one with -o column=NAME.")
    knapsack = " For values and weights under a capacity, use --format knapsack." * (not ends)
    matrix = " For a QUBO, pass -o table=matrix and leave out --problem." * layout.is_square
    raise doubt(
        line,
        f"The table is ambiguous: the cost could be any of the columns {short_list(found)}.",
        f"Choose one with -o column={found[0].heading or found[0]}.{knapsack}{matrix}",
    )


def _triplets(layout: ColumnRoles) -> Problem:
    table = layout.table
    if table.width < 3 or (not layout.ends and table.width > 3):
        raise table.rows[0].line.error(
            f"Expected i,j,value, but found {table.width} cells.", "Check --format."
        )
    if layout.hints.header is None and table.width == 3 and table.starts_like_pandas:
        raise table.header_in_doubt()
    ends = layout.ends or table.columns[:2]
    rest = [column for column in table.columns if column not in ends]
    value = rest[0] if len(rest) == 1 and not layout.hints.column else _value_column(layout, ends)
    used = {cell for end in ends for cell in end.cells}
    for third in layout.names:
        if third not in (*ends, value) and used.intersection(third.cells):
            raise table.rows[0].line.error(
                f"Column {third} names variables too, but a row couples only two.",
                "For products of three or more, give a dictionary, as --format json reads it.",
            )
    terms = pairs(table, [end.place for end in ends], value.place)
    if layout.is_star and not layout.hints.table:
        table.grid.warnings.append(
            f"Every row couples {ends[0].cells[0]!r} with another variable. If that is a category, "
            "pass -o table=weights; if not, -o table=triplets."
        )
    if table.header or value.place != 2:
        table.grid.remarks.append(f"The pairs are columns {short_list(ends)}; the values, {value}.")
    _account_for(table, [value], ends)
    description = "Rows of i, j, value; each counts once, and repeats add."
    return labelled_problem(labels_of(terms), terms, description)


def _weights(layout: ColumnRoles) -> Problem:
    table = layout.table
    check_variables(max(table.width, layout.height), table.rows[0].line.source.name)
    if layout.is_one_row and not layout.hints.column:
        # Without a header, a word that starts a lone row may be a weight gone wrong.
        index = table.columns[0] if table.header else None
        index = index if index is layout.row_labels else None
        remarks = [c for c in table.columns if c.is_text and c.role == "remark"]
        totals = set(layout.numeric) - set(layout.block)
        columns = [c for c in table.columns if c is not index and c not in {*remarks, *totals}]
        weights = [table.rows[0].real(column.place) for column in columns]
        names: Sequence[str] = [column.heading for column in columns] if table.header else ()
        _account_for(table, columns, [index])
    else:
        weights, names = _weights_down(layout)
    return linear_problem(weights, variables=() if counts_up(names) else labels(names))


def _weights_down(layout: ColumnRoles) -> tuple[list[float], Sequence[str]]:
    table, first = layout.table, layout.table.rows[0].line
    if layout.height > 1 and not table.header and not layout.hints.column:
        if table.width == 1 and layout.hints.header is None and table.starts_like_pandas:
            raise table.header_in_doubt()
        if table.grid.delimiter == "," and first.source.decimal is None and _splits(table):
            raise comma_in_doubt(first)
    value = (
        table.columns[0] if table.width == 1 and not layout.hints.column else _value_column(layout)
    )
    weights = [row.real(value.place) for row in table.rows]
    index = _item_names(layout, value)
    seen = set()
    for (line, _), name in zip(table.rows, index.cells if index else (), strict=False):
        if not name or name in seen:
            cause = f"The label {name!r} is used twice." if name else "The row has no label."
            raise line.error(cause, "Give each variable one label of its own.")
        seen.add(name)
    if index:
        table.grid.remarks.append(f"The labels are column {index}; the weights, {value}.")
        if layout.hints.totals is None:
            warn_of_unnamed_total(table.rows, index.cells, weights, table.grid)
    _account_for(table, [value], [index])
    return weights, index.cells if index else ()


def _item_names(layout: ColumnRoles, value: Column) -> Column | None:
    """The column that best tells the rows apart. One on the right may hold mere remarks."""

    def is_complete(column: Column) -> bool:
        return column.is_unique and all(column.cells)

    names = [c for c in layout.columns if c.is_text and c is not value]
    names = [
        column
        for column in names
        if column.role == "label"
        or (column.role != "remark" and is_complete(column))
        or (column.place < value.place and (is_complete(column) or column.role != "remark"))
    ]
    names.sort(key=lambda c: (not is_complete(c), c.role == "remark", c.role != "label"))
    numbering = None if layout.numbering is value else layout.numbering
    is_better = any(
        is_complete(c) and (c.role == "label" or (not c.role and c.place < value.place))
        for c in names[:1]
    )
    return names[0] if is_better or (names and not numbering) else numbering


def _splits(table: CellTable) -> bool:
    """Whether two columns could be one column of numbers, cut at their decimal commas."""
    if table.width != 2 or not all(cell.isdecimal() for cell in table.columns[1].cells):
        return False
    starts = table.columns[0].cells  # numbers, or labels with a number after a blank
    is_labelled = all(re.search(r"\s\S?\d+$", cell) for cell in starts) and not are_alike(starts)
    return is_labelled or not any(map(is_words, starts))
