"""Writes an ensemble's summary as CSV, to compute with, and as LaTeX tables, to publish."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_type_hints

from qaa_builtin.ensemble._summary import QUARTILE_NAMES, Quartiles, Study
from qaa_framework.output import Table, plain, write_csv, write_file

# A LaTeX table cannot break across pages, and a longer one with its caption would not fit on one.
_MOST_ROWS = 32
_TEXT_COLUMNS = ("Family", "Method", "Had to know")
_ESCAPES = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # Bare, these could be read as an argument of the line break before them, or join a ligature.
    **{char: f"{{{char}}}" for char in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}
# The accents that LaTeX's default fonts have, by their combining characters.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def write_summary_csv(study: Study, path: Path) -> None:
    """A line of `Study.summary` in each row, with a column for each quartile."""
    rows = [_flat(line) | {"ran_on": study.ran_on} for line in study.summary]
    write_csv(path, list(rows[0]) if rows else [], (list(row.values()) for row in rows))


def _flat(line: Any) -> dict[str, Any]:
    types = get_type_hints(type(line))
    cells: dict[str, Any] = {}
    for name, value in asdict(line).items():
        if types[name] == Quartiles | None:
            names = (f"{name}_{part}" for part in QUARTILE_NAMES)
            cells |= zip(names, value or (None, None, None), strict=True)
        else:
            cells[name] = value
    return cells


def write_summary_tex(study: Study, path: Path) -> None:
    """The printed tables, for ``\\input``. Each caption has the notes, so it can stand alone."""
    notes = " ".join(study.notes)
    if study.failures:
        notes += f" Failed rows left out: {len(study.failures)}."
    floats = [
        _float(table._replace(rows=table.rows[first : first + _MOST_ROWS]), notes)
        for table in study.tables()
        for first in range(0, len(table.rows), _MOST_ROWS)
    ]
    heading = "% Written by qaa ensemble, which replaces it on each run. It needs no package.\n"
    write_file(path, heading + "\n".join(floats))


def _float(table: Table, notes: str) -> str:
    header = table.header or ()
    is_text = [name in _TEXT_COLUMNS for name in header]

    def line(cells: Sequence[str]) -> str:
        return "    " + " & ".join(cells) + r" \\"

    body = [
        line([(latex_text if t else _number)(cell) for cell, t in zip(row, is_text, strict=True)])
        for row in table.rows
    ]
    lines = [
        r"\begin{table*}",
        r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"  \caption{{{latex_text(f'{table.title}. {notes}')}}}",
        r"  \smallskip",
        rf"  \begin{{tabular}}{{{''.join('l' if t else 'r' for t in is_text)}}}",
        r"    \hline",
        line(list(map(latex_text, header))),
        r"    \hline",
        *body,
        r"    \hline",
        r"  \end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def _number(cell: str) -> str:
    """A cell of figures, with its ranges, minus signs and powers of ten typeset."""
    text = re.sub(r"(?<=\d)-(?=[\di])", "--", latex_text(cell))
    text = re.sub(r"(^| )-(?=\d)", r"\1$-$", text)
    return re.sub(r"(?<=\d)e([+-]\d+)", lambda power: rf"$\times10^{{{int(power[1])}}}$", text)


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it is. A character that its fonts lack is given as U+XXXX."""
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", plain(text))))
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)  # or two would join into one sign


def _latex_character(char: str) -> str:
    if char.isascii():
        return _ESCAPES.get(char, char)
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(char):04X})"
