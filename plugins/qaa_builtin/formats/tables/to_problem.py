"""Builds the problem from a table, in whichever of the three layouts the table has."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qaa_builtin.formats.common.labels import (
    align_rows_to_columns,
    are_pauli_strings,
    is_numbering,
    labels_of,
)
from qaa_builtin.formats.common.terms import (
    SPINS_HINT,
    labelled_problem,
    matrix_problem,
    weights_problem,
)
from qaa_builtin.formats.common.titles import starts_with_word
from qaa_builtin.formats.tables.cell_table import (
    CellTable,
    Column,
    build_table,
    parse_labels,
    read_pair_terms,
)
from qaa_builtin.formats.tables.layout import ColumnRoles
from qaa_builtin.formats.tables.options import TableOptions, ambiguity_error, ambiguous_comma_error
from qaa_builtin.formats.tables.rows import CellGrid, Row, normalise_cell
from qaa_builtin.formats.tables.totals import warn_of_unnamed_total
from qaa_builtin.formats.tables.vocabulary import (
    likely_pair_columns,
    looks_numeric,
    pair_columns,
    share_name_pattern,
)
from qaa_framework import InputError, Problem
from qaa_framework.formats import Line, Source, check_variables
from qaa_framework.plugin import short_list


def analyse_layout(
    source: Source, grid: CellGrid, options: TableOptions, *, wants_qubo: bool = False
) -> ColumnRoles:
    """Build the table from its rows, and work out the roles that its columns could have."""
    table = build_table(source, grid, options)
    if (
        options.header is None
        and not table.header
        and _has_numbered_columns(table, options, wants_qubo)
    ):
        table = table.with_header()
    return ColumnRoles(table, options, wants_qubo=wants_qubo)


def _has_numbered_columns(table: CellTable, options: TableOptions, wants_qubo: bool) -> bool:
    """Whether a first row of 0, 1, 2, ... is a header, which only the shape can give away."""
    if table.starts_like_pandas and len(table.rows) == 2 and table.width > 2:
        return not wants_qubo and options.table in (None, "weights")
    is_above_square = len(table.rows) - 1 == table.width > 1 and is_numbering(table.rows[0].cells)
    if not is_above_square or options.table:
        return is_above_square and options.table == "matrix"
    return table.width > 2 or (wants_qubo and not table.columns[0].is_numbering)


def table_problem(
    source: Source, grid: CellGrid, options: TableOptions, *, wants_qubo: bool = False
) -> Problem:
    """The problem in rows of cells, with a description of how they were read."""
    layout = analyse_layout(source, grid, options, wants_qubo=wants_qubo)
    chosen = layout.choose_layout()
    if options.vartype == "spin" and chosen != "triplets":
        raise InputError(
            "Option 'vartype' applies only to rows of i,j,value.", "Give the spins' terms as those."
        )
    read = {"matrix": _read_matrix, "triplets": _read_triplets, "weights": _read_weights}[chosen]
    return grid.add_remarks_to(read(layout))


def records_problem(
    source: Source, header: Sequence[Any], rows: Iterable[Iterable[Any]], options: TableOptions
) -> Problem:
    """The problem in a table of Python values. Errors count rows from 1, below any `header`."""
    found = [
        Row(
            Line(source, number, ""),
            ["" if cell is None else normalise_cell(str(cell)) for cell in row],
        )
        for number, row in enumerate([header, *rows])
        if number or header
    ]
    options = replace(options, header=bool(header) or not any(map(looks_numeric, found[0].cells)))
    try:
        problem = table_problem(source, CellGrid(found, "\t"), options)
    except InputError as error:
        raise type(error)(error.cause.replace(", line ", ", row ", 1), error.remedy) from None
    return replace(problem, description=problem.description.replace(" Line 0 is a header.", ""))


def _remark_on_columns(
    table: CellTable, values: Sequence[Column], names: Iterable[Column | None]
) -> None:
    """Add remarks that name the skipped columns, and say how percentages were read."""
    used = {*values, *names}
    if skipped := [c for c in table.columns if c not in used and (c.heading or any(c.cells))]:
        subject = (
            f"Columns {short_list(skipped)} are" if len(skipped) > 1 else f"Column {skipped[0]} is"
        )
        table.grid.remarks.append(f"{subject} skipped.")
    if any(cell.endswith("%") for column in values for cell in column.cells):
        table.grid.remarks.append("A percentage is a fraction: 12% is 0.12.")


def _refuse_column_option(layout: ColumnRoles, what: str) -> None:
    if layout.options.column:
        raise InputError(f"Option 'column' does not apply to {what}.", "Leave it out.")


def _read_matrix(layout: ColumnRoles) -> Problem:
    table, matrix_columns, index = layout.table, layout.matrix_columns, layout.row_labels
    line = table.rows[-1].line
    _refuse_column_option(layout, "a matrix")
    check_variables(len(matrix_columns), line.source.name)
    if not layout.is_square:
        for row in table.rows:  # a cell that is no number may be the cause
            for column in table.columns if index is None else matrix_columns:
                row.real(column.position)
        raise line.error(
            f"The table ends as {layout.height} by {len(matrix_columns)}, "
            "which is not a square matrix.",
            "Give a square, or rows of i,j,value. For weights, use --format weights.",
        )
    is_zero = _blank_triangle(layout)
    values = np.zeros((len(matrix_columns), len(matrix_columns)))
    for i, row in enumerate(table.rows):
        values[i] = [
            0 if is_zero[i, j] else row.real(c.position) for j, c in enumerate(matrix_columns)
        ]
    if index:
        table.grid.remarks.append(f"Column {index.position + 1} is an index.")
    _remark_on_columns(table, matrix_columns, [index])
    headings = [column.heading for column in matrix_columns] if table.header else []
    return matrix_problem(
        *align_rows_to_columns(
            values, parse_labels(index.cells if index else ()), parse_labels(headings)
        )
    )


def _blank_triangle(layout: ColumnRoles) -> np.ndarray:
    """A mask of the blank cells to read as 0.

    They must form one whole triangle, since any other blank may be a value that was left out.
    """
    table = layout.table
    blank = np.array([[not cell for cell in column.cells] for column in layout.matrix_columns]).T
    lower = [np.tri(len(blank), k=k, dtype=bool) for k in (-1, 0)]
    if not blank.any() or not any((blank == t).all() or (t == blank.T).all() for t in lower):
        return np.zeros_like(blank)
    is_diagonal_known = table.header or layout.row_labels or layout.options.table
    if table.has_empty_border and not is_diagonal_known:
        raise ambiguity_error(
            table.rows[0].line,
            "The triangle is ambiguous: it could start on the diagonal, or beside a blank one.",
            "Pass -o table=matrix if it starts on the diagonal; if not, write the zeros.",
        )
    table.grid.remarks.append("The blank triangle is 0, so each pair counts once.")
    return blank


def _value_column(layout: ColumnRoles, endpoints: Sequence[Column] = ()) -> Column:
    """The column of values: the one that the user named, or else the only candidate."""
    wanted, found = layout.options.column, layout.value_candidates(endpoints)
    line = layout.table.rows[0].line
    if wanted is not None:
        others = [column for column in layout.columns if column not in endpoints]
        found = [c for c in others if c.heading.casefold() == wanted.casefold()]
        found = found or [c for c in others if str(c.position + 1) == wanted]
        if len(found) != 1:
            raise line.source.error(
                f"No single column is called {wanted!r}.",
                f"Give -o column= one of {short_list(others)}, or its position from 1.",
            )
    if len(found) == 1:
        return found[0]
    if not found:
        raise line.error("No column holds numbers to use.", "Name one with -o column=NAME.")
    knapsack = " For values and weights under a capacity, use --format knapsack." * (not endpoints)
    matrix = " For a QUBO, pass -o table=matrix and leave out --problem." * layout.is_square
    raise ambiguity_error(
        line,
        f"The table is ambiguous: the cost could be any of the columns {short_list(found)}.",
        f"Choose one with -o column={found[0].heading or found[0]}.{knapsack}{matrix}",
    )


def _read_triplets(layout: ColumnRoles) -> Problem:
    table = layout.table
    if table.width < 3 or (not layout.endpoints and table.width > 3):
        raise table.rows[0].line.error(
            f"Expected i,j,value, but found {table.width} cells.", "Check --format."
        )
    if layout.options.header is None and table.width == 3 and table.starts_like_pandas:
        raise table.ambiguous_header_error()
    endpoints = layout.endpoints or table.columns[:2]
    rest = [column for column in table.columns if column not in endpoints]
    value = (
        rest[0]
        if len(rest) == 1 and not layout.options.column
        else _value_column(layout, endpoints)
    )
    used = {cell for endpoint in endpoints for cell in endpoint.cells}
    for third in layout.names:
        if third not in (*endpoints, value) and used.intersection(third.cells):
            raise table.rows[0].line.error(
                f"Column {third} names variables too, but a row couples only two.",
                "For products of three or more, give a dictionary, as --format json reads it.",
            )
    terms = read_pair_terms(table, [endpoint.position for endpoint in endpoints], value.position)
    if layout.is_star and not layout.options.table:
        table.grid.warnings.append(
            f"Every row couples {endpoints[0].cells[0]!r} with another variable. "
            "If that is a category, pass -o table=weights; if not, -o table=triplets."
        )
    if not layout.options.column and _is_value_a_guess(table, endpoints, value):
        table.grid.warnings.append(
            f"The header does not say which column holds the values, and {value} is taken. "
            "To choose, pass -o table=triplets and -o column=NAME."
        )
    if table.header or value.position != 2:
        table.grid.remarks.append(
            f"The pairs are columns {short_list(endpoints)}; the values, {value}."
        )
    _remark_on_columns(table, [value], endpoints)
    description = "Rows of i, j, value; each counts once, and repeats add."
    if layout.options.vartype == "spin":
        description += " They are spins, with bit 1 as spin +1, and i, i is a field."
        terms = [(tuple(dict.fromkeys(pair)), value) for pair, value in terms]
        return labelled_problem(labels_of(terms), terms, description, spin_of_one=1)
    if layout.options.vartype is None:
        table.grid.remarks.append(SPINS_HINT)
    return labelled_problem(labels_of(terms), terms, description)


def _is_value_a_guess(table: CellTable, endpoints: Sequence[Column], value: Column) -> bool:
    """Whether the values could as well be indices, and no heading tells the columns apart."""
    columns = sorted([*endpoints, value], key=lambda column: column.position)
    headings = [column.heading for column in columns]
    if not all(headings) or is_numbering(headings) or not all(c.holds_indices for c in columns):
        return False
    if value.role == "value" or all(column.role == "label" for column in endpoints):
        return False
    pair = [columns[position] for position in likely_pair_columns(headings)]
    return not pair_columns(table.header) and pair != list(endpoints)


def _read_weights(layout: ColumnRoles) -> Problem:
    table = layout.table
    check_variables(max(table.width, layout.height), table.rows[0].line.source.name)
    if layout.has_weights_in_one_row and not layout.options.column:
        # Without a header, a word that starts a lone row may be a weight gone wrong.
        index = table.columns[0] if table.header else None
        index = index if index is layout.row_labels else None
        remarks = [c for c in table.columns if c.is_text and c.role == "remark"]
        totals = set(layout.numeric) - set(layout.matrix_columns)
        columns = [c for c in table.columns if c is not index and c not in {*remarks, *totals}]
        weights = [table.rows[0].real(column.position) for column in columns]
        names: Sequence[str] = [column.heading for column in columns] if table.header else ()
        _remark_on_columns(table, columns, [index])
    else:
        weights, names = _read_weight_column(layout)
    # One label may be mistyped, or be that of a total.
    if 2 * sum(are_pauli_strings([name]) for name in names) > len(names):
        table.grid.warnings.append(
            "The labels look like Pauli strings, but each is read as one variable. If they are, "
            "save only them and their coefficients as text, for --format pauli-list, or give a "
            "SparsePauliOp."
        )
    return weights_problem(weights, variables=() if is_numbering(names) else parse_labels(names))


def _read_weight_column(layout: ColumnRoles) -> tuple[list[float], Sequence[str]]:
    """The weights and their labels, from a table with one row for each variable."""
    table, first = layout.table, layout.table.rows[0].line
    if layout.height > 1 and not table.header and not layout.options.column:
        if table.width == 1 and layout.options.header is None and table.starts_like_pandas:
            raise table.ambiguous_header_error()
        if (
            table.grid.delimiter == ","
            and first.source.decimal is None
            and _may_be_split_decimals(table)
        ):
            raise ambiguous_comma_error(first)
    value = (
        table.columns[0]
        if table.width == 1 and not layout.options.column
        else _value_column(layout)
    )
    weights = [row.real(value.position) for row in table.rows]
    index = _item_names(layout, value)
    seen = set()
    for (line, _), name in zip(table.rows, index.cells if index else (), strict=False):
        if not name or name in seen:
            cause = f"The label {name!r} is used twice." if name else "The row has no label."
            raise line.error(cause, "Give each variable one label of its own.")
        seen.add(name)
    if index:
        table.grid.remarks.append(f"The labels are column {index}; the weights, {value}.")
        if layout.options.totals is None:
            warn_of_unnamed_total(table.rows, index.cells, weights, table.grid)
    _remark_on_columns(table, [value], [index])
    return weights, index.cells if index else ()


def _item_names(layout: ColumnRoles, value: Column) -> Column | None:
    """The column that best labels the rows. Text to the right of the values may be mere remarks."""

    def is_complete(column: Column) -> bool:
        return column.is_unique and all(column.cells)

    names = [c for c in layout.columns if c.is_text and c is not value]
    names = [
        column
        for column in names
        if column.role == "label"
        or (column.role != "remark" and is_complete(column))
        or (column.position < value.position and (is_complete(column) or column.role != "remark"))
    ]
    names.sort(key=lambda c: (not is_complete(c), c.role == "remark", c.role != "label"))
    id_column = None if layout.id_column is value else layout.id_column
    is_better = any(
        is_complete(c) and (c.role == "label" or (not c.role and c.position < value.position))
        for c in names[:1]
    )
    return names[0] if is_better or (names and not id_column) else id_column


def _may_be_split_decimals(table: CellTable) -> bool:
    """Whether two columns could be one column of numbers, cut at their decimal commas."""
    if table.width != 2 or not all(cell.isdecimal() for cell in table.columns[1].cells):
        return False
    starts = table.columns[0].cells  # numbers, or labels with a number after a blank
    is_labelled = all(re.search(r"\s\S?\d+$", cell) for cell in starts) and not share_name_pattern(
        starts
    )
    return is_labelled or not any(map(starts_with_word, starts))
