"""The QUBO formats of Biq Mac, MQLib, QOBLIB and OR-Library, which list half a symmetric matrix.

They share a layout, and differ in sense and in whether there is an offset.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qaa_builtin.formats.common.directives import (
    OFFSET_DIRECTIVE,
    find_directive,
    refuse_other_directives,
)
from qaa_builtin.formats.common.entries import (
    Entries,
    check_count,
    fields_of,
    first_rows,
    has_size_and_count_header,
    read_entries,
    read_size_and_count,
    variable_count,
)
from qaa_builtin.formats.common.terms import matrix_problem
from qaa_builtin.formats.common.titles import lines_below_title
from qaa_builtin.problems.qubo import qubo_problem
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source
from qaa_framework.plugin import format_number


class _SymmetricQubo(Format):
    """Reads ``n m`` and then one triangle of Q, whose off-diagonal entries count twice."""

    problem = "qubo"
    sense: Literal["min", "max"] = "min"

    def resembles(self, source: Source) -> bool:
        return has_size_and_count_header(first_rows(source))

    def read(self, source: Source) -> Problem:
        offset = self._offset(source)
        lines, remarks = lines_below_title(source)
        size, entries, layout = self._triangle(next(lines), lines)
        terms = {key: value * len(set(key)) for key, value in entries.items()}
        plus = f" plus the offset {format_number(offset)}" if offset else ""
        description = (
            f"{self.sense.capitalize()}imum of x'Qx{plus}; {layout}; numbered from 1.{remarks}"
        )
        return qubo_problem(
            size,
            {**terms, (): offset},
            variables=range(1, size + 1),
            sense=self.sense,
            description=description,
        )

    def _offset(self, source: Source) -> float:
        refuse_other_directives(source)
        return 0.0

    def _triangle(self, header: Line, lines: Iterator[Line]) -> tuple[int, Entries, str]:
        """The number of variables, one triangle of Q, and how the file held it."""
        size, count = read_size_and_count(header)
        entries = read_entries(lines, size, base=1)
        check_count(header, count, len(entries))
        return size, entries, "each off-diagonal entry counts twice"


class Mqlib(_SymmetricQubo):
    sense = "max"


class Qs(_SymmetricQubo):
    extensions = (".qs",)

    def recognises(self, source: Source) -> bool:
        return find_directive(source, OFFSET_DIRECTIVE) is not None

    def _offset(self, source: Source) -> float:
        refuse_other_directives(source, own="qs")
        found = find_directive(source, OFFSET_DIRECTIVE)
        return found[0].real(found[1]) if found else 0.0


class BiqMac(_SymmetricQubo):
    extensions = (".sparse", ".mat")

    def resembles(self, source: Source) -> bool:
        first, *rest = rows = first_rows(source)
        is_dense = len(rest) > 1 and all(first == [str(len(row))] for row in rest)
        return is_dense or has_size_and_count_header(rows)

    def read(self, source: Source) -> Problem:
        lines, remarks = lines_below_title(source)
        if len((header := next(lines)).fields) != 1:
            return super().read(source)
        refuse_other_directives(source)
        size = variable_count(header, header.fields[0])
        rows = list(lines)
        lengths = [len(line.fields) for line in rows]
        check_count(header, size * size, sum(lengths), "matrix entries")
        cells = (line.real(field) for line in rows for field in line.fields)
        matrix = np.fromiter(cells, float).reshape(size, size)
        for i, j in np.argwhere(matrix != matrix.T)[:1].tolist():
            raise rows[np.cumsum(lengths).searchsorted(j * size + i, "right")].error(
                f"Q is not symmetric at row {j + 1}, column {i + 1}.",
                "To take a matrix as written, remove its size line and use --format csv.",
            )
        description = f"Minimum of x'Qx; Q is given in full; numbered from 1.{remarks}"
        return replace(matrix_problem(matrix, range(1, size + 1)), description=description)


@dataclass
class OrLibrary(_SymmetricQubo):
    instance: int | None = None
    sense = "max"

    def resembles(self, source: Source) -> bool:
        first, *rest = first_rows(source)
        return len(first) == 1 and has_size_and_count_header(rest)

    def _triangle(self, header: Line, lines: Iterator[Line]) -> tuple[int, Entries, str]:
        total = header.natural(*fields_of(header, "problems"))
        problems = []
        for start in lines:
            own = itertools.islice(lines, read_size_and_count(start)[1])
            problems.append(super()._triangle(start, own))
        check_count(header, total, len(problems), "problems")
        chosen = 1 if self.instance is None and total == 1 else self.instance
        if chosen is None or not 1 <= chosen <= total:
            raise header.source.error(
                f"It holds {total} problem{'s' * (total != 1)}.",
                f"Choose one with -o instance=N, from 1 to {total}.",
            )
        size, entries, layout = problems[chosen - 1]
        return size, entries, f"problem {chosen} of {total}; {layout}"
