"""Decides whether a table is a matrix, rows of i, j, value (triplets), or a list of weights.

Each layout is graded by the header's words, the columns' types and the table's shape. The best
grade wins, and a tie is refused as ambiguous.
"""

import itertools
from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from qaa_builtin.formats.tables.cell_table import INDEX_NAMES, CellTable, Column
from qaa_builtin.formats.tables.options import TableOptions, ambiguity_error
from qaa_builtin.formats.tables.totals import add_cells, numeric_cells
from qaa_builtin.formats.tables.vocabulary import (
    aggregate_kind,
    are_variable_names,
    is_text,
    known_pair_columns,
    likely_pair_columns,
    pair_columns,
    share_name_pattern,
)

_LAYOUT_DESCRIPTIONS = {
    "matrix": "a matrix",
    "triplets": "rows of i,j,value",
    "weights": "a list of items with their weights",
}
# Only this many text columns are tried in pairs. It is a judgement that bounds quadratic work.
_MAX_NAME_COLUMNS = 8
# Fewer numbered items than this may look symmetric or triangular by chance. It is a judgement.
_MIN_ROWS_FOR_PATTERN = 4


class Evidence(IntEnum):
    """How strongly a table suggests one layout, from weakest to strongest."""

    NONE = 0
    POSSIBLE = 1
    SHAPE_FITS = 2
    """The shape and the columns' types fit."""
    HEADER_FITS = 3
    """So do the header's words."""
    CERTAIN = 4


class ColumnRoles:
    """The part that each column would play in each layout, and the evidence for that layout.

    `wants_qubo` says that the reader expects a QUBO, which decides some small tables.
    """

    def __init__(
        self, table: CellTable, options: TableOptions, *, wants_qubo: bool = False
    ) -> None:
        self.table, self.options, self.wants_qubo = table, options, wants_qubo
        self.columns, self.height = table.columns, len(table.rows)
        self.numeric = [column for column in self.columns if column.is_numeric]
        self.names = [c for c in self.columns if c.is_text and c.role != "remark"]

    def choose_layout(self) -> str:
        """Return "matrix", "triplets" or "weights", or refuse the table as ambiguous."""
        if self.options.table:
            return self.options.table
        evidence = {
            "matrix": self._matrix_evidence(),
            "triplets": self._triplets_evidence(),
            "weights": self._weights_evidence(),
        }
        best = max(evidence.values())
        found = [name for name, strength in evidence.items() if strength == best]
        # Naming a column of values implies weights, unless the table is surely triplets.
        if self.options.column and "triplets" not in found[: best == Evidence.CERTAIN]:
            return "weights"
        if not best:  # reading it in the nearest layout gives the most useful error
            return "triplets" if self.table.width == 3 and not self.is_square else "matrix"
        if len(found) > 1:
            column = " Or name the weights with -o column=NAME." * ("weights" in found)
            raise ambiguity_error(
                self.table.rows[0].line,
                "The table is ambiguous: it could be "
                f"{', or '.join(_LAYOUT_DESCRIPTIONS[n] for n in found)}.",
                f"Pass {' or '.join(f'-o table={name}' for name in found)}.{column}",
            )
        return found[0]

    @cached_property
    def _header_repeat(self) -> Column | None:
        """The column that repeats the header's names, as a matrix's row labels do."""
        headings = {name.casefold() for name in self.table.header if name}
        if not headings:
            return None
        first = self.columns[0]
        index = set(first.cells)
        rest = [name for name in self.table.header[1:] if name in index or not is_text(name)]
        if sorted(first.cells) == sorted(rest):
            return first
        for column in self.columns:
            if column.is_text and column.is_unique:
                repeated = headings.intersection(map(str.casefold, column.cells))
                if 2 * len(repeated - {column.heading.casefold()}) > max(self.height, 2):
                    return column
        return None

    @cached_property
    def row_labels(self) -> Column | None:
        """The column that would label the rows of a matrix, if there is one."""
        first, size = self.columns[0], len(self._numeric_without_total)
        is_corner = bool(self.table.header) and first.heading.lower() in INDEX_NAMES
        if self._header_repeat or (is_corner and self.table.width > 1):
            return self._header_repeat or first
        for column in self.names:  # on the right, text with gaps or repeats is remarks
            if column is first or (column.is_unique and all(column.cells)):
                return column
        return first if size == self.height + 1 > 2 and first.is_numbering else None

    @cached_property
    def _numeric_without_total(self) -> list[Column]:
        """The columns of numbers, less a last one that is the total of each row."""
        if not self.numeric or self.options.totals is False:
            return self.numeric
        *others, last = self.numeric
        if not others or not (kind := aggregate_kind(last.heading)):
            return self.numeric
        start = 1 if self._header_repeat is others[0] or not others[0].heading else 0
        for row in self.table.rows:
            cells = numeric_cells(row)
            parts = add_cells([cells[c.position] for c in others[start:] if c.position in cells])
            if last.position in cells and not (
                self.options.totals or parts.matches(cells[last.position], kind)
            ):
                return self.numeric
        return others

    @cached_property
    def matrix_columns(self) -> list[Column]:
        """The columns of a matrix, or of a single row of weights."""
        labels = (
            {cell.casefold() for cell in self._header_repeat.cells}
            if self._header_repeat
            else set()
        )
        inside = set(self._numeric_without_total)
        matrix_columns = [
            column
            for column in self.columns
            if column is not self.row_labels
            and (column in inside or column.heading.casefold() in labels)
        ]
        is_numbered = (
            len(matrix_columns) > self.height
            and self._header_repeat
            and matrix_columns[0].is_numbering
        )
        return (
            matrix_columns[1:]
            if is_numbered and matrix_columns[0].heading.casefold() not in labels
            else matrix_columns
        )

    @property
    def is_square(self) -> bool:
        return len(self.matrix_columns) == self.height

    def _matrix_evidence(self) -> Evidence:
        if self.height == 1:
            return Evidence.POSSIBLE if self.wants_qubo and self.is_square else Evidence.NONE
        if self._header_repeat:
            return (
                Evidence.CERTAIN
                if not pair_columns(self.table.header) or self.is_square
                else Evidence.NONE
            )
        is_whole = (
            self.is_square
            and self.matrix_columns[-1].position - self.matrix_columns[0].position < self.height
        )
        has_blank_heading = self.table.header and not all(c.heading for c in self.matrix_columns)
        return Evidence.SHAPE_FITS if is_whole and not has_blank_heading else Evidence.NONE

    @cached_property
    def endpoints(self) -> Sequence[Column]:
        """The two columns that would name a pair of variables in triplets, or none."""
        if named := pair_columns(self.table.header):
            return [self.columns[position] for position in named]
        candidates = list(itertools.combinations(self.names[:_MAX_NAME_COLUMNS], 2))
        if candidates:
            return next((pair for pair in candidates if _share_names(*pair)), candidates[0])
        numbers = [column for column in self.numeric if column.role != "remark"]
        if self.table.header and (len(numbers) == 4 or not self.columns[0].heading):
            is_indexed = numbers and numbers[0].is_numbering and len(numbers) > 3
            numbers = numbers[1:] if is_indexed else numbers
        if len(numbers) != 3 or (self.names and self.names[0].position < numbers[-1].position):
            return ()
        others = [column for column in numbers if column.role != "value"]
        headings = [column.heading for column in numbers]
        if self.options.table == "triplets" and (wanted := self.options.column):
            others = [column for column in numbers if not column.is_called(wanted)]
        elif len(others) == 3 and not numbers[0].role:
            others = [numbers[position] for position in likely_pair_columns(headings)]
        return others if len(others) == 2 else numbers[:2]

    @property
    def is_star(self) -> bool:
        """Whether the rows look like a star graph: each pairs the same first name with another.

        That column could also be a category, but one that never varies would tell the reader
        nothing.
        """
        first, *others = self.columns
        is_bare = len(others) == 2 and (
            not self.table.header or are_variable_names(self.table.header[:2])
        )
        is_hub = first.is_text and len(set(first.cells)) == 1 < self.height
        return is_bare and is_hub and others[0].is_text and not _share_names(first, others[0])

    def _triplets_evidence(self) -> Evidence:
        if not self.endpoints or not self.value_candidates(self.endpoints):
            return Evidence.NONE
        one, other = self.endpoints
        if (
            self._header_repeat
            and self._header_repeat not in self.endpoints
            and self._header_repeat.is_text
            and self.is_square
        ):
            return Evidence.NONE  # a matrix whose variables are called i and j
        if pair_columns(self.table.header) or self.is_star:
            return Evidence.CERTAIN
        # Columns of names are endpoints if they share names, or a pattern of names.
        if one.is_text:
            is_adjacent = other.position == one.position + 1
            if _share_names(one, other):
                return Evidence.CERTAIN if is_adjacent else self._weights_evidence()
            if share_name_pattern([*one.cells, *other.cells]):
                is_item_and_category = one.role != other.role and one.is_unique
                return (
                    Evidence.CERTAIN
                    if is_adjacent and not is_item_and_category
                    else self._weights_evidence()
                )
            if not is_adjacent or len(self.value_candidates(self.endpoints)) > 1:
                return Evidence.NONE
            return Evidence.SHAPE_FITS if one.is_unique or other.is_unique else Evidence.CERTAIN
        # Columns of numbers must hold indices, and may still be a list of numbered items.
        if not (one.holds_indices and other.holds_indices) or "value" in (one.role, other.role):
            return Evidence.NONE
        if self.height == 1 and not self.wants_qubo:
            return Evidence.SHAPE_FITS if self.columns[-1].role == "value" else Evidence.NONE
        if self._is_item_list(one, other):
            return max(self._weights_evidence(), Evidence.SHAPE_FITS)
        if self.value_candidates(self.endpoints)[0].role == "value" and not are_variable_names(
            self.table.header
        ):
            return Evidence.CERTAIN
        return Evidence.SHAPE_FITS

    def _is_item_list(self, one: Column, other: Column) -> bool:
        """Whether rows of three numbers could be numbered items, each with two quantities."""
        has_words = min(len(one.heading), len(other.heading)) > 2 or one.heading.lower() == "id"
        is_numbered = one.is_unique and one.holds_indices
        return has_words and is_numbered and not share_name_pattern([one.heading, other.heading])

    def value_candidates(self, endpoints: Sequence[Column] = ()) -> list[Column]:
        """The columns that could hold the weights, or the coefficients of these `endpoints`."""
        numbers = [column for column in self.numeric if column not in endpoints]
        found = [c for c in numbers if c is not self.id_column and c.role != "remark"]
        is_only_number = len(numbers) == 1 and (
            endpoints or numbers[0].position > 0 or not self.table.header
        )
        return found or (numbers if is_only_number or self.table.width == 1 else [])

    @cached_property
    def id_column(self) -> Column | None:
        """The column of numbers that merely identifies the rows."""
        for column in self.numeric:
            is_index = column.role == "label" and not are_variable_names(self.table.header)
            if self.table.header and column.position == 0 and column.heading.lower() in INDEX_NAMES:
                return column
            if is_index and column.holds_indices and (column.is_unique or column.position == 0):
                return column
        first = self.columns[0]
        return first if first.is_numbering and first.role != "value" and self.height > 1 else None

    @cached_property
    def has_weights_in_one_row(self) -> bool:
        """Whether the weights would run across the table, and not down it."""
        first, *others = self.columns
        is_item = first.role == "label" and any(column.role == "value" for column in others)
        if len(self.numeric) - first.is_numeric == 1:
            is_item |= is_text(first.cells[0]) or not all(map(is_text, self.table.header))
        return self.height == 1 and bool(others) and not is_item

    @property
    def _has_matrix_pattern(self) -> bool:
        """Whether the numbers are symmetric or triangular, which is unlikely in a list of items."""
        if not self.is_square or self.names or self.options.column:
            return False
        ids = [
            column
            for column in self.matrix_columns
            if column.role == "label" and column.holds_indices
        ]
        if self.height < _MIN_ROWS_FOR_PATTERN and any(c.is_unique or self.height < 3 for c in ids):
            return False
        cells = np.array([column.cells for column in self.matrix_columns], dtype=object)
        is_set = np.array([[bool(cell.strip("-0.,")) for cell in row] for row in cells])
        is_triangle = not (np.tril(is_set, -1).any() and np.triu(is_set, 1).any())
        return is_triangle or bool((cells == cells.T).all())

    def _weights_evidence(self) -> Evidence:
        if self.has_weights_in_one_row or self.table.width == 1:
            return Evidence.NONE if self.wants_qubo else Evidence.SHAPE_FITS
        if known_pair_columns(self.table.header):
            return Evidence.NONE
        value_candidates, has_text = (
            self.value_candidates(),
            any(column.is_text for column in self.columns),
        )
        headings = [column.heading for column in self.matrix_columns]
        has_words = bool(self.table.header) and not are_variable_names(headings)
        if has_words and self._has_matrix_pattern:
            return Evidence.POSSIBLE
        named = (
            [column for column in value_candidates if column.role == "value"] if has_words else []
        )
        keys = [*self.names, *filter(None, [self.id_column])]
        is_labelled = any(c.role == "label" and c.is_unique for c in keys) and has_words
        if (named and (is_labelled or self.id_column or len(self.names) == 1)) or (
            is_labelled and len(value_candidates) == 1
        ):
            return Evidence.HEADER_FITS
        if len(value_candidates) == 1:
            is_bare_square = self.is_square and not (has_words or has_text)
            return Evidence.POSSIBLE if is_bare_square else Evidence.SHAPE_FITS
        if has_words and (has_text or 2 * len(named) >= len(value_candidates) > 0):
            return Evidence.SHAPE_FITS
        if len(self.endpoints) == 2 and self._is_item_list(*self.endpoints):
            return Evidence.SHAPE_FITS
        return Evidence.POSSIBLE if value_candidates and (has_text or has_words) else Evidence.NONE


def _share_names(one: Column, other: Column) -> bool:
    """Whether two columns name some of the same things."""
    return not (set(one.cells) - {""}).isdisjoint(other.cells)
