"""Graphs for max-cut: rudy and Gset files, plain edge lists, and adjacency in Matrix Market."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from qaa_builtin.formats._entries import (
    below_title,
    check_count,
    is_sized_list,
    opening,
    read_entries,
    refuse_marks,
    sizes,
)
from qaa_builtin.formats._table import Row, Table, labels, pairs, read_table, table_lines
from qaa_builtin.formats._terms import Term, cut_problem, labels_of
from qaa_builtin.formats.matrix_market import has_banner, read_stored
from qaa_builtin.formats.tables import has_graph_header, sample
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_NETWORKX_DATA = re.compile(r"\{(?:'weight': ([^{},\s]+))?\}\s*$")
_IF_QUBO = "If this is a QUBO, change --format."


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
            rows = opening(source)
            if is_sized_list(rows):
                return all(row[0] != row[1] for row in rows[1:])
        top = sample(source, _edge_lines(source))
        is_list = top.width in (2, 3) and len(top.rows) > 1
        return is_list and all(u != v for (u, v), _ in pairs(top, header=False))

    def read(self, source: Source) -> Problem:
        if has_banner(source):
            return _adjacency(source)
        refuse_marks(source)
        if _is_rudy(source):
            return _rudy(source)
        table = read_table(source, self.header, _edge_lines(source))
        if table.width not in (2, 3):
            raise table.rows[0].line.error("Expected 'u v' or 'u v weight'.", "Check --format.")
        first = table.rows[0]
        if self.header is None and not table.header and _are_sizes(first.cells, table.rows[1:]):
            raise first.line.error(
                f"{first.line.text.strip()!r} is ambiguous: it could be an edge, or the numbers "
                "of nodes and edges.",
                "Pass -o header=false or -o header=true.",
            )
        edges = _simple(table, self.header)
        if not _are_sizes(table.header, table.rows):
            return cut_problem(labels_of(edges), edges, table.remarks)
        check_variables(int(table.header[0]), source.name)
        return cut_problem(range(1, int(table.header[0]) + 1), edges, table.remarks)


def _are_sizes(cells: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether `cells` would do as the ``n m`` of these unweighted edges."""
    numbers = labels([*cells, *(cell for row in rows for cell in row.cells)])
    if len(cells) != 2 or not isinstance(numbers[0], int):
        return False
    size, count, *ends = numbers
    return count == len(rows) and all(1 <= end <= size for end in ends)


def _is_rudy(source: Source) -> bool:
    with suppress(InputError):  # no line starts with a number
        return is_sized_list(opening(source))
    return False


def _edge_lines(source: Source) -> Iterator[Line]:
    for line in table_lines(source):
        line.text = _NETWORKX_DATA.sub(lambda data: data[1] or "1", line.text)
        yield line


def _rudy(source: Source) -> Problem:
    lines, remarks = below_title(source)
    header = next(lines)
    size, count = sizes(header)
    entries = read_entries(map(_no_loop, lines), size, base=1)
    check_count(header, count, len(entries), "edges")
    edges: list[Term] = [((u + 1, v + 1), weight) for (u, v), weight in entries.items()]
    return cut_problem(range(1, size + 1), edges, remarks)


def _no_loop(line: Line) -> Line:
    if len(ends := line.fields[:2]) == 2 and line.whole(ends[0]) == line.whole(ends[1]):
        raise line.error(f"An edge joins {ends[0]} to itself.", _IF_QUBO)
    return line


def _simple(table: Table, header: bool | None) -> list[Term]:
    """The edges, none of which may be a loop or a repeat."""
    edges = pairs(table, header)
    seen = set()
    for row, ((u, v), _) in zip(table.rows, edges, strict=True):
        if u == v:
            raise row.line.error(f"An edge joins {u} to itself.", _IF_QUBO)
        if frozenset((u, v)) in seen:
            raise row.line.error(
                f"The edge {u} {v} is listed again, so its weight is ambiguous.",
                "List each edge once, in one direction only.",
            )
        seen.add(frozenset((u, v)))
    return edges


def _adjacency(source: Source) -> Problem:
    size, entries, _, _ = read_stored(source)
    weights: dict[tuple[int, ...], float] = {}
    for (u, v), weight in entries:
        if u == v and weight:
            raise source.error(f"An edge joins {u} to itself.", _IF_QUBO)
        weights[u, v] = weights.get((u, v), 0.0) + weight
    edges: dict[tuple[int, ...], float] = {}
    for (u, v), weight in weights.items():
        if weight and edges.setdefault((min(u, v), max(u, v)), weight) != weight:
            raise source.error(f"The edge {u} {v} has two weights.", "Give an undirected graph.")
    return cut_problem(range(1, size + 1), list(edges.items()), " The matrix is its adjacency.")
