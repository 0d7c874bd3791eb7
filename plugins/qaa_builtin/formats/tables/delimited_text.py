"""The ``csv`` and ``weights`` formats: a QUBO or a linear cost in delimited text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from qaa_builtin.formats.common.directives import refuse_other_directives
from qaa_builtin.formats.common.nested_values import is_nested_value
from qaa_builtin.formats.common.terms import weights_problem
from qaa_builtin.formats.tables.dense_matrix import dense_problem
from qaa_builtin.formats.tables.layout import ColumnRoles
from qaa_builtin.formats.tables.options import AmbiguousTableError, TableOptions
from qaa_builtin.formats.tables.rows import CellGrid, check_thousands, read_grid
from qaa_builtin.formats.tables.to_problem import analyse_layout, table_problem
from qaa_builtin.formats.tables.vocabulary import GRAPH_COLUMNS, known_pair_columns
from qaa_framework import InputError, LimitError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

# Detection reads the top of a file: up to this many lines or characters, but at least the minimum
# of lines however long they are. All three are judgements that trade evidence against time.
_LINES_SAMPLED = 200
_CHARACTERS_SAMPLED = 20_000
_MIN_LINES_SAMPLED = 8
_DATA_LINE = re.compile(r"^[^\n#%\d]*+\d", re.MULTILINE)
_GRAPH_WORD = re.compile("|".join(first for first, _ in GRAPH_COLUMNS), re.IGNORECASE)


def top_lines(source: Source) -> Iterator[Line]:
    """Enough of a table to judge its layout by."""
    size = count = 0
    for line in source.lines(comment=None):
        if count >= _LINES_SAMPLED or (size > _CHARACTERS_SAMPLED and count >= _MIN_LINES_SAMPLED):
            return
        if not line.text.lstrip().startswith(("# ", "% ")):
            size, count = size + len(line.text), count + 1
        yield line


def text_grid(
    source: Source, options: TableOptions, lines: Iterable[Line] | None = None
) -> CellGrid:
    """Split the source, or only the given `lines` of it, into rows of cells."""
    if is_nested_value(source):
        raise source.error("It holds brackets, not a table.", "Use --format json.")
    grid = read_grid(source, source.lines(comment=None) if lines is None else lines, options)
    if options.thousands is None and options.table not in ("matrix", "triplets"):
        check_thousands(grid)
    return grid


def text_problem(source: Source, options: TableOptions, *, wants_qubo: bool = False) -> Problem:
    """The problem in delimited text, by the fast path for dense matrices where that applies."""
    refuse_other_directives(source)
    dense = None if options.vartype == "spin" else dense_problem(source, options)
    return dense or table_problem(
        source, text_grid(source, options), options, wants_qubo=wants_qubo
    )


def _sample_layout(source: Source, options: TableOptions) -> ColumnRoles:
    """The roles of the columns, judged from the top of the file alone."""
    return analyse_layout(source, text_grid(source, options, top_lines(source)), options)


def has_graph_header(source: Source) -> bool:
    """Whether a CSV file has headings such as source and target.

    It may then hold a graph or a QUBO, so both formats recognise it and the user is asked.
    """
    if source.suffix not in Csv.extensions or not _GRAPH_WORD.search(
        source.text[:_CHARACTERS_SAMPLED]
    ):
        return False
    return bool(
        known_pair_columns(_sample_layout(source, TableOptions()).table.header, GRAPH_COLUMNS)
    )


def _is_list(source: Source) -> bool:
    return re.match(r"\s*\[", source.text) is not None and not is_nested_value(source)


def _holds_weights(source: Source, options: TableOptions) -> bool:
    """Whether the top of the file looks like a list of weights, and not the start of a matrix."""
    if _is_list(source):
        return True
    try:
        top = _sample_layout(source, options)
        is_top_of_matrix = len(top.matrix_columns) > top.height >= _MIN_LINES_SAMPLED - 2
        return top.choose_layout() == "weights" and not (is_top_of_matrix and not options.column)
    except LimitError:
        raise
    except InputError:
        return False


class Csv(TableOptions, Format):
    extensions = (".csv", ".tsv")
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return has_graph_header(source)

    def resembles(self, source: Source) -> bool:
        if _holds_weights(source, self):
            return False
        if source.suffix in self.extensions:
            return True
        try:
            top = _sample_layout(source, self)
        except AmbiguousTableError:
            return True
        is_wide = top.table.width > 2 or (top.is_square and top.height > 1)
        return is_wide and top.height > 1 and bool(top.numeric)

    def read(self, source: Source) -> Problem:
        return text_problem(source, self, wants_qubo=True)


class Weights(TableOptions, Format):
    extensions = (".csv", ".tsv", ".weights")
    problem = "linear"

    def resembles(self, source: Source) -> bool:
        return _holds_weights(source, self)

    def read(self, source: Source) -> Problem:
        refuse_other_directives(source)
        if self.table not in (None, "weights"):
            raise source.error(f"A table of weights is no {self.table}.", "Use --format csv.")
        if source.text.lstrip().startswith("["):
            weights = _read_bracketed_list(source)
            check_variables(len(weights), source.name)
            return weights_problem(weights)
        # Count before building the table. The first line with a digit may be a header.
        check_variables(sum(1 for _ in _DATA_LINE.finditer(source.text)) - 1, source.name)
        return table_problem(source, text_grid(source, self), replace(self, table="weights"))


def _read_bracketed_list(source: Source) -> list[float]:
    """The numbers of a flat list, as Python, NumPy or JSON prints it."""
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
