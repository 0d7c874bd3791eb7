"""Finds the lines of a text file that carry a keyword or a directive.

A directive is a comment that changes the cost, such as ``# vartype=SPIN``.
"""

import itertools
import re
from collections.abc import Iterator

from qaa_framework.formats import Line, Source

OFFSET_DIRECTIVE = r"#[ \t]*ObjectiveOffset\b[ \t:=;,]*"
VARTYPE_DIRECTIVE = r"#[^\n]*?vartype[ \t]*[:=]"
MATRIX_MARKET_BANNER = r"%%?MatrixMarket\b"
_DIRECTIVES = {"qs": OFFSET_DIRECTIVE, "coo": VARTYPE_DIRECTIVE, "mtx": MATRIX_MARKET_BANNER}


def lines_starting_with(source: Source, pattern: str) -> Iterator[tuple[Line, str]]:
    """Each line that starts with `pattern`, in any case, and the rest of that line."""
    # A search for a newline is many times faster than one for the start of any line.
    line = rf"([ \t\"]*+{pattern}(.*))"
    first = re.match(line, source.text, re.IGNORECASE | re.MULTILINE)
    later = re.finditer(rf"\n{line}", source.text, re.IGNORECASE | re.MULTILINE)
    number, counted = 1, 0
    for match in itertools.chain([first] if first else [], later):
        number += source.text.count("\n", counted, match.start(1))
        counted = match.start(1)
        yield Line(source, number, match[1]), match[2].strip().rstrip(',;"')


def find_directive(source: Source, pattern: str) -> tuple[Line, str] | None:
    """The one line that starts with `pattern` and the value after it, or None if there is none."""
    found = list(itertools.islice(lines_starting_with(source, pattern), 2))
    if len(found) > 1:
        raise found[1][0].error(f"It repeats line {found[0][0].number}.", "Keep one of the two.")
    return found[0] if found else None


def refuse_other_directives(source: Source, own: str = "") -> None:
    """Refuse a directive of any format but `own`, which would be lost here as a mere comment."""
    for name, mark in _DIRECTIVES.items():
        if name != own and (found := find_directive(source, mark)):
            raise found[0].error(
                f"The meaning of {found[0].text.strip()!r} would be lost in this format.",
                f"Use --format {name}, or remove the line.",
            )
