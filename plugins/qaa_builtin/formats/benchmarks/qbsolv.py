"""The ``qbsolv`` format: ``.qubo`` files, with a ``p qubo`` line and then ``i j value`` entries."""

from collections.abc import Iterator

from qaa_builtin.formats.common.directives import (
    find_directive,
    lines_starting_with,
    refuse_other_directives,
)
from qaa_builtin.formats.common.entries import check_count, fields_of, read_entries, variable_count
from qaa_builtin.formats.common.titles import starts_with_word, title_remark
from qaa_builtin.problems.qubo import qubo_problem
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source
from qaa_framework.plugin import format_number

_PROGRAM_FIELDS = ("p", "qubo", "topology", "maxNodes", "nNodes", "nCouplers")


class Qbsolv(Format):
    extensions = (".qubo",)
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return any(lines_starting_with(source, r"p[^\w\n]+qubo\b"))

    def read(self, source: Source) -> Problem:
        refuse_other_directives(source)
        lines = (line for line in source.lines() if line.text.lstrip()[0] not in "cC")
        header, title = _program_line(source, lines)
        *_, nodes, diagonals, couplers = fields_of(header, *_PROGRAM_FIELDS)
        size = variable_count(header, nodes)
        terms = read_entries(lines, size, base=0)
        on_diagonal = sum(i == j for i, j in terms)
        check_count(header, header.natural(diagonals), on_diagonal, "diagonal entries")
        check_count(header, header.natural(couplers), len(terms) - on_diagonal, "couplers")
        description = "Each coupler counts once; numbered from 0; the file states no sense."
        # QUBOTools keeps these two in comments.
        scale, offset = (
            _number_in_comment(source, "scale", 1.0),
            _number_in_comment(source, "offset", 0.0),
        )
        if (scale, offset) != (1, 0):
            terms = {key: scale * value for key, value in {**terms, (): offset}.items()}
            description += (
                f" By its comments, the cost is {format_number(scale)} * "
                f"({format_number(offset)} + the terms)."
            )
        return qubo_problem(size, terms, variables=range(size), description=description + title)


def _program_line(source: Source, lines: Iterator[Line]) -> tuple[Line, str]:
    """The ``p qubo`` line, and a remark on any title above it."""
    title: list[int] = []
    for line in lines:
        if [field.lower() for field in line.fields[:2]] == ["p", "qubo"]:
            return line, title_remark(title)
        if not starts_with_word(line.text):
            raise line.error(
                f"Expected '{' '.join(_PROGRAM_FIELDS)}' before the data.",
                "If this is not a qbsolv file, name its format with --format.",
            )
        title.append(line.number)
    raise source.error("There is no 'p qubo' line.", "Check --format.")


def _number_in_comment(source: Source, name: str, default: float) -> float:
    found = find_directive(source, rf"c[ \t]+{name}[ \t]*[:=]")
    return found[0].real(found[1]) if found else default
