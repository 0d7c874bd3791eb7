"""MPS files with a quadratic objective.

HiGHS misreads these without a word: it minimises under ``OBJSENSE MAXIMIZE``, and loses the costs
after a column called ``name``. With no constraints to store, the format is short to read here.
"""

import math
import re
from collections.abc import Callable
from typing import Literal

from qaa_builtin.formats._entries import marked_lines, setting
from qaa_builtin.formats._programs import Column, program_problem, refuse_unless_qubo
from qaa_builtin.formats._terms import Term
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_SENSE = re.compile(r"(min|max)(?:imi[sz]e|imum)?", re.IGNORECASE)
_CONSTRAINT_SECTIONS = ("SOS", "SETS", "INDICATORS", "QCMATRIX", "CSECTION", "GENCONS", "LAZYCONS")
_FIXED_BOUNDS: dict[str, dict[str, object]] = {
    "BV": {"kind": "integer", "lower": 0.0, "upper": 1.0},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
}
_GIVEN_BOUNDS = {
    "UP": ("upper",), "UI": ("upper",), "SC": ("upper",),
    "LO": ("lower",), "LI": ("lower",), "FX": ("lower", "upper"),
}  # fmt: skip
_KINDS = {"UI": "integer", "LI": "integer", "SC": "semi-continuous"}
_FREE_LAYOUT = "Separate fields with blanks, and use no blanks in names."


class Mps(Format):
    extensions = (".mps", ".qps")
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return all(any(marked_lines(source, rf"{word}[ \t]*$")) for word in ("ROWS", "COLUMNS"))

    def read(self, source: Source) -> Problem:
        reader = _Reader(source)
        for line in source.lines(comment=None):
            if not line.text.startswith("*"):
                reader.take(line, line.text.split())
        return reader.problem()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.section = ""
        self.sense: Literal["min", "max"] | None = None
        self.objective: str | None = None
        self.constraints: dict[str, None] = {}
        self.columns: dict[str, Column] = {}
        self.bounded: set[str] = set()
        self.is_integer = False
        self.entries: dict[tuple[str, ...], float] = {}
        self.quadratic_section = ""
        self.handlers: dict[str, Callable[[Line, list[str]], None]] = {
            "OBJSENSE": self._sense,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._right_side,
            "RANGES": self._right_side,
            "BOUNDS": self._bound,
            **dict.fromkeys(("QUADOBJ", "QSECTION", "QMATRIX"), self._quadratic),
        }
        if found := setting(source, r"\*SENSE:"):  # PuLP's only record of the sense
            self._sense(found[0], [found[1]])

    def take(self, line: Line, fields: list[str]) -> None:
        word = fields[0].upper()
        if self.section == "ENDATA":
            raise line.error("There is more after ENDATA.", "Remove it, or move ENDATA below it.")
        # Free layout need not indent data, so a keyword counts only where no data would fit.
        is_heading = len(fields) == 1 or not self.section or not line.text[0].isspace()
        if is_heading and word in _CONSTRAINT_SECTIONS:
            refuse_unless_qubo(self.source, [*self.constraints, f"{word} on line {line.number}"])
        elif not self.section and word == "NAME":
            self.section = word
        elif word == "OBJSENSE" and is_heading:
            self.section = word
            if fields[1:]:
                self._sense(line, fields[1:])
        elif word == "QSECTION" and is_heading and len(fields) == 2:
            if fields[1] != self.objective:
                refuse_unless_qubo(self.source, list({**self.constraints, fields[1]: None}))
            self.section = word
        elif len(fields) == 1 and word in (*self.handlers, "ENDATA"):
            self.section = word
        elif self.section in self.handlers:
            self.handlers[self.section](line, fields)
        else:
            raise line.error(
                f"Expected a section such as ROWS, but found {line.text.strip()!r}.",
                "Start a comment with *, or check --format.",
            )

    def problem(self) -> Problem:
        if self.section != "ENDATA":
            raise self.source.error("There is no ENDATA line.", "The file may be cut short.")
        columns = list(self.columns.values())
        reading = "c'x + x'Qx / 2"
        for column in columns:
            if column.kind == "integer" and column.name not in self.bounded:
                column.upper = 1.0
                reading = "c'x + x'Qx / 2; integers with no bounds are binary"
        refuse_unless_qubo(self.source, list(self.constraints), columns)
        terms: list[Term] = []
        for key, value in self.entries.items():
            is_square = self.quadratic_section == "QMATRIX"
            if is_square and self.entries.get(key[::-1]) != value:
                raise self.source.error(
                    f"QMATRIX is not symmetric at {' '.join(key)}.",
                    "List both triangles, or call the section QUADOBJ.",
                )
            is_halved = len(key) == 2 and (is_square or key[0] == key[1])
            terms.append((key, value / 2 if is_halved else value))
        return program_problem(columns, terms, self.sense or "min", reading)

    def _sense(self, line: Line, fields: list[str]) -> None:
        match = _SENSE.fullmatch(" ".join(fields))
        if match is None or self.sense not in (None, match[1].lower()):
            raise line.error(f"The sense cannot be {' '.join(fields)!r}.", "State MIN or MAX once.")
        self.sense = "max" if match[1].lower() == "max" else "min"

    def _row(self, line: Line, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise line.error("Expected N, L, G or E, and a row's name.", _FREE_LAYOUT)
        if fields[0].upper() != "N":
            self.constraints[fields[1]] = None
        elif self.objective is None:
            self.objective = fields[1]
        else:
            raise line.error(f"{fields[1]!r} is a second objective.", "Keep one row of type N.")

    def _column(self, line: Line, fields: list[str]) -> None:
        if fields[1:] in (["'MARKER'", "'INTORG'"], ["'MARKER'", "'INTEND'"]):
            self.is_integer = fields[2] == "'INTORG'"
            return
        name = fields[0]
        if name not in self.columns:
            self.columns[name] = Column(name, "integer" if self.is_integer else "continuous")
            check_variables(len(self.columns), self.source.name)
        for value in self._objective_values(line, fields[1:]):
            self._store(line, (name,), value)

    def _right_side(self, line: Line, fields: list[str]) -> None:
        for value in self._objective_values(line, fields[len(fields) % 2 :]):  # any set's name
            if self.section == "RANGES":
                raise line.error("The objective has a range.", "Remove it.")
            self._store(line, (), -value)

    def _objective_values(self, line: Line, fields: list[str]) -> list[float]:
        values = _named_values(line, fields)
        for row, _ in values:
            if row != self.objective and row not in self.constraints:
                raise line.error(f"The row {row!r} is not declared.", "List it under ROWS.")
        return [value for row, value in values if row == self.objective]

    def _bound(self, line: Line, fields: list[str]) -> None:
        kind, *rest = fields
        kind = kind.upper()
        if kind in _GIVEN_BOUNDS and len(rest) in (2, 3):
            name = rest[-2]
            is_infinite = re.fullmatch(r"[+-]?inf(inity)?", rest[-1].lower())
            value = float(rest[-1]) if is_infinite else line.real(rest[-1])
            changes: dict[str, object] = dict.fromkeys(_GIVEN_BOUNDS[kind], value)
        elif kind in _FIXED_BOUNDS and len(rest) in (1, 2, 3):
            name, changes = rest[min(len(rest) - 1, 1)], _FIXED_BOUNDS[kind]
        else:
            raise line.error(f"{line.text.strip()!r} is not a bound.", _FREE_LAYOUT)
        column = self._declared(line, name)
        if kind == "BV" and name in self.bounded and (column.lower > 0 or column.upper < 1):
            raise line.error(f"BV contradicts an earlier bound on {name}.", "Keep one of them.")
        vars(column).update(changes)
        column.kind = _KINDS.get(kind, column.kind)
        self.bounded.add(name)

    def _quadratic(self, line: Line, fields: list[str]) -> None:
        if self.quadratic_section not in ("", self.section):
            raise line.error("There are two quadratic sections.", "Keep one.")
        self.quadratic_section = self.section
        for other, value in _named_values(line, fields[1:]):
            pair = [self._declared(line, name).name for name in (fields[0], other)]
            self._store(line, tuple(pair if self.section == "QMATRIX" else sorted(pair)), value)

    def _declared(self, line: Line, name: str) -> Column:
        if name not in self.columns:
            raise line.error(f"The column {name!r} is not declared.", "List it under COLUMNS.")
        return self.columns[name]

    def _store(self, line: Line, key: tuple[str, ...], value: float) -> None:
        if key in self.entries:
            raise line.error(
                f"The value for {' '.join(key) or 'the constant'} is given again.",
                "Give each once. QUADOBJ lists one triangle; QMATRIX lists both.",
            )
        self.entries[key] = value


def _named_values(line: Line, fields: list[str]) -> list[tuple[str, float]]:
    if len(fields) not in (2, 4):
        raise line.error(f"Cannot read {line.text.strip()!r} as names and values.", _FREE_LAYOUT)
    return list(zip(fields[::2], map(line.real, fields[1::2]), strict=True))
