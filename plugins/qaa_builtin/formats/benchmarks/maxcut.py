"""The ``maxcut`` format: a graph in a rudy or Gset file, an edge list, DIMACS or Matrix Market."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from qaa_builtin.formats.benchmarks.dimacs import Dimacs, has_problem_line
from qaa_builtin.formats.benchmarks.knapsack import may_start_with_capacity
from qaa_builtin.formats.benchmarks.matrix_market import has_banner, read_stored
from qaa_builtin.formats.common.directives import refuse_other_directives
from qaa_builtin.formats.common.entries import (
    check_count,
    first_rows,
    has_size_and_count_header,
    has_size_header,
    read_entries,
    read_size_and_count,
    variable_count,
)
from qaa_builtin.formats.common.labels import labels_of
from qaa_builtin.formats.common.terms import Term, maxcut_problem
from qaa_builtin.formats.common.titles import lines_below_title
from qaa_builtin.formats.tables.cell_table import (
    CellTable,
    build_table,
    parse_labels,
    read_pair_terms,
)
from qaa_builtin.formats.tables.delimited_text import has_graph_header, text_grid, top_lines
from qaa_builtin.formats.tables.options import TableOptions
from qaa_builtin.formats.tables.rows import Row, without_comment
from qaa_builtin.formats.tables.vocabulary import likely_pair_columns, pair_columns
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_NETWORKX_DATA = re.compile(r"\{(?:'weight': ([^{},\s]+))?\}\s*$")
_QUBO_REMEDY = "If this is a QUBO, change --format."


@dataclass
class MaxCut(Format):
    header: bool | None = None
    extensions = (".mc", ".rudy", ".rud", ".gset", ".edgelist", ".edges")
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        if not has_banner(source):
            return has_graph_header(source)
        # The Matrix Market format claims such a file too, so the user is asked.
        stored = read_stored(source)
        return stored.is_pattern or not any(i == j and value for (i, j), value in stored.entries)

    def resembles(self, source: Source) -> bool:
        with suppress(InputError):
            rows = first_rows(source)
            if has_size_and_count_header(rows):
                return all(row[0] != row[1] for row in rows[1:])
        count, table = _edge_table(source, None, top_lines(source))
        edges = _simple_graph_edges(table, False) if count else _edges(table, False)
        if count:
            _nodes(count, edges)
        return len(edges) > 1 and all(u != v for (u, v), _ in edges) and _may_be_graph(table)

    def read(self, source: Source) -> Problem:
        if has_banner(source):
            return _read_adjacency(source)
        if has_problem_line(source):
            return Dimacs("maxcut").read(source)
        refuse_other_directives(source)
        if _is_rudy(source):
            return _read_rudy(source)
        count, table = _edge_table(source, self.header, source.lines(comment=None))
        first = table.rows[0]
        may_have_header = self.header is None and not table.header and not count
        if may_have_header and _are_sizes(first.cells, table.rows[1:]):
            raise first.line.error(
                f"{first.line.text.strip()!r} is ambiguous: it could be an edge, or the numbers "
                "of nodes and edges.",
                "Pass -o header=false or -o header=true. If it is a knapsack's capacity and "
                "count, use --format knapsack.",
            )
        edges = _simple_graph_edges(table, False if count else self.header)
        nodes: Sequence[object] = _nodes(count, edges) if count else labels_of(edges)
        if _are_sizes(table.header, table.rows):
            check_variables(int(table.header[0]), source.name)
            nodes = range(1, int(table.header[0]) + 1)
        if count:
            table.grid.remarks.append(f"Line {count.number} counts the nodes, from {nodes[0]}.")
        is_unnamed = source.suffix not in self.extensions and self.header is None
        if is_unnamed and table.width == 2 and may_start_with_capacity(source):
            table.grid.warnings.append(
                "The pairs are read as edges. If they are a knapsack's items under its capacity, "
                "use --format knapsack; if not, name the file .edgelist."
            )
        return table.grid.add_remarks_to(maxcut_problem(nodes, edges))


def _edge_table(
    source: Source, header: bool | None, lines: Iterable[Line]
) -> tuple[Line | None, CellTable]:
    """The line that holds only the number of nodes, if there is one, and the edges."""
    kept, count = list(lines), None
    with suppress(InputError):  # no line starts with a number
        if has_size_header(first_rows(source)):
            count = next(lines_below_title(source)[0])
            kept = [line for line in kept if line.number > count.number]
    for line in kept:
        if "{" in line.text:
            line.text = _NETWORKX_DATA.sub(lambda data: data[1] or "1", without_comment(line.text))
    options = TableOptions(header=header, thousands=False)
    table = build_table(source, text_grid(source, options, kept), options)
    if table.header and table.width > 2 and not table.header[0]:  # pandas's index
        rows = [Row(line, cells[1:]) for line, cells in table.rows]
        table = CellTable(table.grid, rows, table.header[1:])
        table.grid.remarks.append("Column 1 is an index.")
    return count, table


def _edges(table: CellTable, header: bool | None) -> list[Term]:
    if table.width not in (2, 3):
        raise table.rows[0].line.error("Expected 'u v' or 'u v weight'.", "Check --format.")
    if header is None and table.width == 3 and table.starts_like_pandas:
        raise table.ambiguous_header_error()
    others = [column.position for column in table.columns if column.role != "value"]
    ends = pair_columns(table.header) or (
        others if len(others) == 2 else likely_pair_columns(table.header) or [0, 1]
    )
    return read_pair_terms(
        table, ends, next((p for p in range(table.width) if p not in ends), None)
    )


def _nodes(count: Line, edges: list[Term]) -> range:
    """The nodes that `count` declares, numbered from 0 if an edge uses 0, or else from 1."""
    size, used = variable_count(count, count.fields[0]), labels_of(edges)
    nodes = range(size) if 0 in used else range(1, size + 1)
    if not all(node in nodes for node in used):
        raise count.error(f"It declares {size} nodes, but {used[-1]} is used.", "Correct it.")
    return nodes


def _may_be_graph(table: CellTable) -> bool:
    """Whether the columns could be edges, which those headed ``item,cost``, say, are not."""
    if pair_columns(table.header):
        return True
    roles = [column.role for column in table.columns]
    one, other, *weights = table.columns
    if (one.is_text or other.is_text) and not weights:  # any two lines of two words would do
        is_joined = {*table.rows[0].cells} & {*one.cells[1:], *other.cells[1:]}
        return one.is_text and other.is_text and bool(is_joined)
    if (one.role == "label") != (other.role == "label") and set(one.cells).isdisjoint(other.cells):
        return False
    return "remark" not in roles and roles.count("value") <= len(weights)


def _are_sizes(cells: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether `cells` would do as the ``n m`` of these unweighted edges."""
    numbers = parse_labels([*cells, *(cell for row in rows for cell in row.cells)])
    if len(cells) != 2 or not isinstance(numbers[0], int):
        return False
    size, count, *ends = numbers
    return count == len(rows) and all(1 <= end <= size for end in ends)


def _is_rudy(source: Source) -> bool:
    with suppress(InputError):  # no line starts with a number
        return has_size_and_count_header(first_rows(source))
    return False


def _read_rudy(source: Source) -> Problem:
    lines, remarks = lines_below_title(source)
    header = next(lines)
    size, count = read_size_and_count(header)
    entries = read_entries(map(_refuse_loop, lines), size, base=1)
    check_count(header, count, len(entries), "edges")
    edges: list[Term] = [((u + 1, v + 1), weight) for (u, v), weight in entries.items()]
    return maxcut_problem(range(1, size + 1), edges, remarks)


def _refuse_loop(line: Line) -> Line:
    if len(ends := line.fields[:2]) == 2 and line.natural(ends[0]) == line.natural(ends[1]):
        raise line.error(f"An edge joins {ends[0]} to itself.", _QUBO_REMEDY)
    return line


def _simple_graph_edges(table: CellTable, header: bool | None) -> list[Term]:
    """The edges, none of which may be a loop or a repeat."""
    edges = _edges(table, header)
    seen = set()
    for row, ((u, v), _) in zip(table.rows, edges, strict=True):
        if u == v:
            raise row.line.error(f"An edge joins {u} to itself.", _QUBO_REMEDY)
        if frozenset((u, v)) in seen:
            raise row.line.error(
                f"The edge {u} {v} is listed again, so its weight is ambiguous.",
                "List each edge once, in one direction only.",
            )
        seen.add(frozenset((u, v)))
    return edges


def _read_adjacency(source: Source) -> Problem:
    """The graph whose adjacency matrix is in a Matrix Market file."""
    size, entries, _, _ = read_stored(source)
    weights: dict[tuple[int, ...], float] = {}
    for (u, v), weight in entries:
        if u == v and weight:
            raise source.error(f"An edge joins {u} to itself.", _QUBO_REMEDY)
        weights[u, v] = weights.get((u, v), 0.0) + weight
    edges: dict[tuple[int, ...], float] = {}
    for (u, v), weight in weights.items():
        if weight and edges.setdefault((min(u, v), max(u, v)), weight) != weight:
            raise source.error(f"The edge {u} {v} has two weights.", "Give an undirected graph.")
    return maxcut_problem(range(1, size + 1), list(edges.items()), " The matrix is its adjacency.")
