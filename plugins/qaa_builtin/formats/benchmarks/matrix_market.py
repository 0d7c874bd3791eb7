"""The ``mtx`` format: a QUBO matrix in a Matrix Market file.

It is read here because SciPy's reader stops at the first character that it does not expect, and so
takes 1,5 for 1.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from qaa_builtin.formats.common.directives import MATRIX_MARKET_BANNER, find_directive
from qaa_builtin.formats.common.entries import check_count, fields_of, variable_count
from qaa_builtin.formats.common.terms import MATRIX_CONVENTION, Term, labelled_problem
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source

_KEYWORDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric"),
)


class StoredMatrix(NamedTuple):
    """The entries as listed, numbered from 1: a symmetric matrix has only one triangle."""

    size: int
    entries: list[Term]
    is_symmetric: bool
    is_pattern: bool


def has_banner(source: Source) -> bool:
    return find_directive(source, MATRIX_MARKET_BANNER) is not None


def read_stored(source: Source) -> StoredMatrix:
    """Parse the file, without deciding whether its matrix is a QUBO or a graph's adjacency."""
    banner, layout, field, symmetry = _banner(source)
    lines = source.lines(comment="%")
    header = next(lines, None)
    if header is None:
        raise banner.error("No sizes follow the banner.", "The file may be cut short.")
    names = ("rows", "columns") if layout == "array" else ("rows", "columns", "entries")
    rows, columns, *count = fields_of(header, *names)
    size = variable_count(header, rows)
    if header.natural(columns) != size:
        raise header.error(f"The matrix is {rows} by {columns}.", "Give a square matrix.")
    is_symmetric, is_pattern = symmetry == "symmetric", field == "pattern"
    if layout == "array":
        entries = _array_entries(header, lines, size, is_symmetric)
    else:
        entries = list(_coordinate_entries(lines, size, is_symmetric, is_pattern))
        check_count(header, header.natural(*count), len(entries))
    return StoredMatrix(size, entries, is_symmetric, is_pattern)


def _banner(source: Source) -> tuple[Line, str, str, str]:
    found = find_directive(source, MATRIX_MARKET_BANNER)
    if found is None:
        raise source.error("There is no %%MatrixMarket banner.", "Check --format.")
    banner = found[0]
    fields = fields_of(banner, "%%MatrixMarket", "matrix", "layout", "field", "symmetry")
    words = [word.lower() for word in fields[1:]]
    for word, known in zip(words, _KEYWORDS, strict=True):
        if word not in known:
            raise banner.error(f"{word!r} describes no cost.", f"Use {' or '.join(known)}.")
    return banner, words[1], words[2], words[3]


def _array_entries(
    header: Line, lines: Iterator[Line], size: int, is_symmetric: bool
) -> list[Term]:
    """The nonzero entries of the array layout, which lists values column by column."""
    values = [line.real(*fields_of(line, "value")) for line in lines]
    check_count(header, size * (size + 1) // 2 if is_symmetric else size * size, len(values))
    indices = range(1, size + 1)
    places = (
        itertools.combinations_with_replacement(indices, 2)
        if is_symmetric
        else itertools.product(indices, repeat=2)
    )
    return [((i, j), value) for (j, i), value in zip(places, values, strict=True) if value]


def _coordinate_entries(
    lines: Iterator[Line], size: int, is_symmetric: bool, is_pattern: bool
) -> Iterator[Term]:
    seen = set()
    for line in lines:
        fields = fields_of(line, "i", "j", *(() if is_pattern else ("value",)))
        i, j = map(line.natural, fields[:2])
        if not (1 <= i <= size and 1 <= j <= size):
            raise line.error(f"The indices are not between 1 and {size}.", "Correct the line.")
        if is_symmetric and i != j and (j, i) in seen:
            raise line.error(
                f"The pair {i} {j} is listed in both triangles of a symmetric matrix.",
                "List one triangle, or declare the matrix general.",
            )
        seen.add((i, j))
        yield (i, j), 1.0 if is_pattern else line.real(fields[2])


class MatrixMarket(Format):
    extensions = (".mtx",)
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return has_banner(source)

    def read(self, source: Source) -> Problem:
        size, entries, is_symmetric, _ = read_stored(source)
        description = f"A general matrix: {MATRIX_CONVENTION}."
        if is_symmetric:
            entries = [(pair, value * len(set(pair))) for pair, value in entries]
            description = "A symmetric matrix: x'Qx, so each off-diagonal entry counts twice."
        return labelled_problem(range(1, size + 1), entries, description)
