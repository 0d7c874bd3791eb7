"""Turns rows of cells into a rectangular table, finding its title, its header and its columns."""

import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qaa_builtin.formats.common.labels import is_numbering
from qaa_builtin.formats.common.terms import Term, check_terms
from qaa_builtin.formats.common.titles import starts_with_word, title_remark
from qaa_builtin.formats.tables.options import (
    AmbiguousTableError,
    TableOptions,
    ambiguity_error,
    ambiguous_comma_error,
)
from qaa_builtin.formats.tables.rows import CellGrid, Row
from qaa_builtin.formats.tables.totals import without_totals
from qaa_builtin.formats.tables.vocabulary import (
    Role,
    is_name,
    is_text,
    looks_numeric,
    pair_columns,
    role,
    share_name_pattern,
)
from qaa_framework.formats import Source, is_number

INDEX_NAMES = ("", "unnamed: 0", "index")
_NEVER_VARIABLES = ("item", "name", "id", "label", "variable")
_YEAR = re.compile(r"199\d|20[0-5]\d")
_INDEX = re.compile(r"\+?\d+(?:[.,]0*)?|\d\.\d+e\+?\d+", re.IGNORECASE)
# A column's type is judged from this many cells. It is a judgement that bounds the time taken.
_ROWS_SAMPLED = 200
_HEADER_REMEDY = "Pass -o header=false or -o header=true."


@dataclass(eq=False)
class Column:
    """One column's heading and cells. `position` counts from 0."""

    position: int
    heading: str
    cells: Sequence[str]

    def __str__(self) -> str:
        return repr(self.heading) if self.heading else str(self.position + 1)

    @cached_property
    def role(self) -> Role | None:
        return role(self.heading)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether at least half of the filled cells look numeric, or the heading names a value.

        A column with a few mistyped numbers thus stays numeric, and those cells are refused.
        """
        filled = [cell for cell in self.cells if cell][:_ROWS_SAMPLED]
        numeric_count = sum(map(looks_numeric, filled))
        return 2 * numeric_count >= len(filled) > 0 or (
            self.role == "value" and len(self.heading) > 1
        )

    @property
    def is_text(self) -> bool:
        return not self.is_numeric and any(self.cells)

    @cached_property
    def is_unique(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    @cached_property
    def holds_indices(self) -> bool:
        return all(map(_INDEX.fullmatch, self.cells))

    def is_called(self, name: str) -> bool:
        """Whether `name` is this column's heading, or its position from 1."""
        return name.casefold() in (self.heading.casefold(), str(self.position + 1))

    @cached_property
    def is_numbering(self) -> bool:
        return is_numbering(self.cells)


@dataclass
class CellTable:
    """Rows of one width. `header` is empty if the table has none."""

    grid: CellGrid
    rows: list[Row]
    header: Sequence[str] = ()
    has_empty_border: bool = False
    """Whether empty columns stood round it."""

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @cached_property
    def columns(self) -> list[Column]:
        cells = zip(*(row.cells for row in self.rows), strict=True)
        headings = self.header or [""] * self.width
        return [Column(position, headings[position], each) for position, each in enumerate(cells)]

    @property
    def starts_like_pandas(self) -> bool:
        """Whether the first row is 0, 1, 2, ...: the header of a frame with unnamed columns."""
        is_counted = self.rows[0].cells == list(map(str, range(self.width)))
        return is_counted and len(self.rows) > 1 and not self.header

    def with_header(self) -> "CellTable":
        """The same table with its first row taken as the header."""
        first, *rows = self.rows
        if not rows:
            raise first.line.error("There is no data below the header.", "Check --format.")
        self.grid.remarks.append(f"Line {first.line.number} is a header.")
        return CellTable(self.grid, rows, first.cells, self.has_empty_border)

    def ambiguous_header_error(
        self, header: str = "the header that pandas writes"
    ) -> AmbiguousTableError:
        line, cells = self.rows[0]
        cause = f"{','.join(cells)!r} is ambiguous: it could be data, or {header}."
        return ambiguity_error(line, cause, _HEADER_REMEDY)


def build_table(source: Source, grid: CellGrid, options: TableOptions) -> CellTable:
    """Drop blank rows and the title, pad short rows, find the header and drop totals."""
    rows = grid.rows
    rows = [
        row for row, below in zip(rows, [*rows[1:], None], strict=False) if _is_data_row(row, below)
    ]
    if not any(any(row.cells) for row in rows):
        raise source.error("It holds no data.", "Give a file that holds a problem.")
    start = _count_title_rows(rows, grid.delimiter)
    if start:
        grid.remarks.append(title_remark([row.line.number for row in rows[:start]]).strip())
    table = _make_rectangular(grid, rows[start:])
    has_header = _starts_with_header(table) if options.header is None else options.header
    if start and options.header is None and _title_may_be_data(rows[start - 1], table, has_header):
        raise rows[start - 1].line.error(
            "This is ambiguous: it could be a title, or part of the table.",
            "If it is a title, start the line with '# '.",
        )
    if has_header:
        table = table.with_header()
        if table.width == 3 and not any(table.header[:2]):  # pandas merges a stack's outer labels
            for above, row in itertools.pairwise(table.rows):
                row.cells[0] = row.cells[0] or (above.cells[0] if row.cells[1] else "")
    elif (
        options.header is None
        and grid.comment_above
        and _comment_is_header(grid.comment_above, table)
    ):
        grid.remarks.append(f"Line {grid.comment_above.line.number} names the columns.")
        table.header = grid.comment_above.cells
    return replace(table, rows=without_totals(table.rows, table.header, options, grid))


def _comment_is_header(comment: Row, table: CellTable) -> bool:
    """Whether the comment above the table names its columns, as ``numpy.savetxt`` writes it."""
    cells = comment.cells
    is_header = pair_columns(cells) or {"label", "value"} == set(map(role, cells))
    return bool(is_header) and len(cells) == table.width and all(map(is_text, cells))


def _title_may_be_data(title: Row, table: CellTable, has_header: bool) -> bool:
    """Whether the last line of the supposed title could instead be a damaged part of the table."""
    line, cells = table.rows[0]
    if line.number > title.line.number + 1:  # set apart
        return False
    if table.width > 1:  # a labelled row with cells missing
        return not has_header and starts_with_word(cells[0])
    if has_header:  # the true header, above a value gone wrong
        return role(cells[0]) != "value"
    return is_number(_filled_cells(title)[-1])


def _is_data_row(row: Row, below: Row | None) -> bool:
    """Whether to keep a row. Empty cells make a blank line, but a lone one is a missing value."""
    return any(row.cells) or (len(row.cells) == 1 and not (below and is_text(below.cells[0])))


def _filled_cells(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _count_title_rows(rows: list[Row], delimiter: str | None) -> int:
    """How many rows at the top are a title: they start with words and do not fit the table."""
    width = len(_filled_cells(rows[-1]))
    for position, row in enumerate(rows[:-1]):
        filled, below = _filled_cells(row), _filled_cells(rows[position + 1])
        if not filled or not is_text(filled[0].lstrip("#%") if " " in filled[0] else filled[0]):
            return position
        if _belongs_to_table(filled, below):
            return position
        if width == 1 and not (delimiter and len(below) > 1):
            # The last single word above a column is its header.
            is_title = len(filled) > 1 or (bool(below) and is_text(below[0]))
        elif delimiter is None:
            is_title = len(filled) != width
        elif row.cells[0]:
            is_title = len(filled) == 1 or len(row.cells) < width
        else:  # pandas leaves the cell above its index empty
            is_title = len(filled) == 1 and not any(map(looks_numeric, below))
        if not is_title or _lacks_corner(row, rows[position + 1], delimiter):
            return position
    return len(rows) - 1


def _belongs_to_table(cells: list[str], below: list[str]) -> bool:
    """Whether a row belongs to the table, though a remark or a blank makes others wider."""
    if len(cells) < 2 or not any(map(looks_numeric, below)):
        return False
    is_row = (
        looks_numeric(cells[1]) and len(below) > 1 and is_text(below[0]) and looks_numeric(below[1])
    )
    is_header = all(map(is_text, cells)) and {"label", "value"} <= set(map(role, cells))
    return is_row or is_header or (len(cells) == len(below) and share_name_pattern(cells))


def _lacks_corner(row: Row, below: Row, delimiter: str | None) -> bool:
    """Whether `row` is a header with no cell above the index, as R's ``write.table`` writes it."""
    is_short = 1 < len(row.cells) == len(below.cells) - 1 and all(map(is_text, row.cells))
    return is_short and delimiter != "," and below.cells[0] in row.cells


def _make_rectangular(grid: CellGrid, rows: list[Row]) -> CellTable:
    """The rows at one length, without the empty columns round them."""
    if len(rows) > 1 and _lacks_corner(rows[0], rows[1], grid.delimiter):
        rows[0].cells.insert(0, "")
    _pad_triangle(rows, grid.delimiter)
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell} or {0}
    start, stop = min(used) if len(rows) > 1 else 0, max(used) + 1
    line, shortest = min(rows, key=lambda row: len(row.cells))
    if len(shortest) < stop:
        for widest in rows:  # only remarks may be left off
            if any(cell and not is_text(cell) for cell in widest.cells[len(shortest) :]):
                if grid.delimiter == "," and stop == 2 and is_number(",".join(widest.cells)):
                    raise ambiguous_comma_error(widest.line)
                raise line.error(
                    f"This row has {len(shortest) - start} of the {stop - start} cells that line "
                    f"{widest.line.number} has.",
                    "Give every row the same length.",
                )
        check_terms(len(rows) * stop, line.source.name)
    has_empty_border = start > 0 or len(shortest) > stop
    rows = [Row(line, (cells + [""] * (stop - len(cells)))[start:stop]) for line, cells in rows]
    return CellTable(grid, rows, (), has_empty_border)


def _pad_triangle(rows: list[Row], delimiter: str | None) -> None:
    """Give a triangle, whose rows each have one cell more or fewer, the blanks that it lacks."""
    body = rows if any(map(looks_numeric, rows[0].cells)) else rows[1:]
    label_width = int(all(is_text(row.cells[0]) for row in body))
    lengths = [len(row.cells) - label_width for row in body]
    size = len(body)
    is_upper = lengths == list(range(size, 0, -1))
    if size > 2 and (is_upper or (lengths == list(range(1, size + 1)) and delimiter)):
        for row, length in zip(body, lengths, strict=True):
            gap = label_width if is_upper else len(row.cells)
            row.cells[gap:gap] = [""] * (size - length)


def _starts_with_header(table: CellTable) -> bool:
    """Whether the first row is a header, judged by its words and by the columns below it."""
    first, height = table.rows[0].cells, len(table.rows)
    below = CellTable(table.grid, table.rows[1 : _ROWS_SAMPLED + 1]).columns if height > 1 else []
    # The headings name a pair, or start with the corner cell above an index.
    if pair_columns(first) or first == ["", "", "0"]:  # the second is a stacked pandas frame
        return True
    is_corner = table.width > 1 and first[0].lower() in INDEX_NAMES
    if is_corner and (all(map(is_text, first[1:])) or is_numbering(first[1:])):
        return True
    # The first column repeats the first row, as the labels of a matrix do.
    index = [row.cells[0] for row in table.rows[1:]]
    repeated = len(set(index).intersection(first[1:]))  # all of it, or all but a total
    if not is_number(first[0]) and repeated >= max(len(index) - 1, 1 + bool(first[0])):
        return True
    # A row of data with a word for a value must fail, not pass for a header.
    if not any(map(is_number, first)):
        is_generic = first[0].lower() in _NEVER_VARIABLES and not any(map(looks_numeric, first))
        if is_generic and all(first) and any(column.is_numeric for column in below[1:]):
            return True
        first_and_below = zip(first, below, strict=False)
        return any(
            is_text(cell) and (c.is_numeric or looks_numeric(c.cells[-1]))
            for cell, c in first_and_below
        )
    if height == table.width > 1 and starts_with_word(first[0]) and is_numbering(first[1:]):
        return height > 2 or not below[0].is_text
    return bool(below) and _has_numbers_for_headings(table, below)


def _has_numbers_for_headings(table: CellTable, below: list[Column]) -> bool:
    """Whether a first row such as ``item,2024`` is a header. If that is unclear, it is refused."""
    first = table.rows[0].cells
    numbers = [(cell, column) for cell, column in zip(first, below, strict=True) if is_number(cell)]
    names = [
        (cell, column) for cell, column in zip(first, below, strict=True) if not is_number(cell)
    ]
    if not names or any(share_name_pattern([cell, *column.cells]) for cell, column in names):
        return False
    are_years = all(_YEAR.fullmatch(cell) for cell, _ in numbers)
    is_generic = any(cell.lower() in _NEVER_VARIABLES for cell, _ in names)
    if are_years and any(role(cell) == "label" or not cell for cell, _ in names):
        return True
    if is_generic and is_numbering([cell for cell, _ in numbers]) and numbers[0][0] == "0":
        return True
    stands_out = any(
        len(column.cells) > 1 and share_name_pattern(column.cells) for _, column in names
    ) or all(
        statistics.median(len(re.split("[.,]", cell)[0].lstrip("-")) for cell in column.cells) != 4
        for _, column in numbers
    )
    if is_generic or (are_years and stands_out):
        raise table.ambiguous_header_error("a header")
    return False


def parse_labels(cells: Sequence[str]) -> list[Any]:
    """Integers if every cell is one as it stands; otherwise the text."""
    is_plain = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", cell) for cell in cells)
    return list(map(int, cells)) if is_plain else list(cells)


def read_pair_terms(table: CellTable, endpoints: Sequence[int], value: int | None) -> list[Term]:
    """Each row as two labels and a value, which is 1 if there is no column for it."""
    is_named = is_name(table.rows[0].cells[endpoints[0]])
    terms: list[Term] = []
    for row in table.rows:
        names = [row.cells[endpoint] for endpoint in endpoints]
        for name in names:
            if not name or (is_named and is_number(name)):
                raise row.line.error(
                    f"{name!r} stands where a name is expected.",
                    "Label the variables all with names or all with numbers.",
                )
        key = tuple(names if is_named else map(row.line.natural, names))
        terms.append((key, 1.0 if value is None else row.real(value)))
    return terms
