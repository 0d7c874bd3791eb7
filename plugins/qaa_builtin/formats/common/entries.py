"""Parses text files that list ``i j value`` entries below a header of sizes."""

import itertools
from collections.abc import Iterable

from qaa_builtin.formats.common.titles import (
    lines_below_title,
)
from qaa_framework.formats import Line, Source, check_variables

Entries = dict[tuple[int, ...], float]
# Detection looks at this many lines. It is a judgement: more would cost time on every file.
_LINES_SAMPLED = 60


def first_rows(source: Source) -> list[list[str]]:
    """The fields of the first few lines below any title: enough to judge a layout by."""
    return [line.fields for line in itertools.islice(lines_below_title(source)[0], _LINES_SAMPLED)]


def has_size_and_count_header(rows: list[list[str]]) -> bool:
    """Whether the rows start as ``n m`` and then ``i j value``."""
    return list(map(len, rows[:2])) == [2, 3] and all(map(str.isdecimal, rows[0]))


def has_size_header(rows: list[list[str]]) -> bool:
    """Whether the rows start as ``n`` and then ``i j value``, and are not a symmetric matrix."""
    if len(rows) < 2 or len(rows[0]) != 1 or not rows[0][0].isdecimal():
        return False
    size, *rest = rows
    is_matrix = size == [str(len(rest))] and [*map(list, zip(*rest, strict=False))] == rest
    return not is_matrix and all(len(row) > 1 and (row[0] + row[1]).isdecimal() for row in rest)


def fields_of(line: Line, *names: str) -> list[str]:
    """The line's fields, of which there must be one for each of `names`."""
    fields = line.fields
    if len(fields) != len(names):
        raise line.error(
            f"Expected '{' '.join(names)}', but found {line.text.strip()!r}.",
            "Correct the line, or check --format.",
        )
    return fields


def variable_count(line: Line, text: str) -> int:
    """A header's field as a number of variables, which must be positive and within the limit."""
    size = line.natural(text)
    if size == 0:
        raise line.error("The header declares no variables.", "Check --format.")
    check_variables(size, f"{line.source.name}, by line {line.number},")
    return size


def read_size_and_count(header: Line) -> tuple[int, int]:
    """The variables and entries that an ``n m`` line declares."""
    size, count = fields_of(header, "variables", "entries")
    return variable_count(header, size), header.natural(count)


def read_entries(lines: Iterable[Line], size: int, *, base: int) -> Entries:
    """``i j value`` lines, keyed by the pair in ascending order and counted from 0."""
    entries: Entries = {}
    for line in lines:
        first, second, value = fields_of(line, "i", "j", "value")
        _add_entry(entries, line, (first, second), line.real(value), range(base, base + size))
    return entries


def _add_entry(
    entries: Entries, line: Line, pair: tuple[str, str], value: float, indices: range
) -> None:
    low, high = sorted(map(line.natural, pair))
    if low not in indices or high not in indices:
        raise line.error(
            f"The index {high if low in indices else low} is not between {indices[0]} and "
            f"{indices[-1]}.",
            f"This format numbers from {indices[0]}. Correct the header, or check --format.",
        )
    key = (low - indices[0], high - indices[0])
    if key in entries:
        raise line.error(
            f"The pair {low} {high} is listed again, so its value is ambiguous.",
            "List each pair once, in one order only.",
        )
    entries[key] = value


def check_count(header: Line, declared: int, found: int, what: str = "entries") -> None:
    """Refuse a file whose header declares another number of entries than it has."""
    if declared != found:
        raise header.error(
            f"The header declares {declared} {what}, but the file has {found}.",
            "The file may be cut short; if not, correct the header.",
        )
