"""The ``mps`` format: MPS files, which may have a quadratic objective and quadratic constraints.

They are read here because HiGHS misreads some without warning: it minimises under ``OBJSENSE
MAXIMIZE``, and loses the costs after a column called ``name``.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Literal

from qaa_builtin.formats.common.directives import find_directive, lines_starting_with
from qaa_builtin.formats.common.terms import Term
from qaa_builtin.formats.programs.program import (
    UNSUPPORTED_REMEDY,
    ProgramConstraint,
    ProgramVariable,
    program_problem,
)
from qaa_builtin.formats.programs.scip_comments import unapplied_scaling_warnings
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source, check_variables
from qaa_framework.plugin import format_number, short_list

_SENSE = re.compile(r"(min|max)(?:imi[sz]e|imum)?", re.IGNORECASE)
_UNSUPPORTED = ("SOS", "SETS", "INDICATORS", "CSECTION", "GENCONS", "PWLOBJ", "USERCUTS")
_FULL_MATRIX_SECTIONS = ("QMATRIX", "QCMATRIX")
_COMPARISONS = {"L": "<", "G": ">", "E": "="}
_BOUNDS_WITHOUT_VALUE: dict[str, dict[str, object]] = {
    "BV": {"kind": "integer", "lower": 0.0, "upper": 1.0},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
}
_BOUNDS_WITH_VALUE = {
    "UP": ("upper",), "UI": ("upper",),
    "LO": ("lower",), "LI": ("lower",), "FX": ("lower", "upper"),
}  # fmt: skip
_RANGE = ("the", "range", "of the row")  # no product has three columns
_GLPK_HEADER = r"\*[ \t]*Format:[ \t]+(?:Free|Fixed)[ \t]+MPS[ \t]*$"
_FREE_LAYOUT_REMEDY = "Separate fields with blanks, and use no blanks in names."


class Mps(Format):
    extensions = (".mps", ".qps")

    def recognises(self, source: Source) -> bool:
        return all(
            any(lines_starting_with(source, rf"{word}[ \t]*$")) for word in ("ROWS", "COLUMNS")
        )

    def read(self, source: Source) -> Problem:
        reader = _MpsParser(source)
        for line in source.lines(comment=None):
            if not line.text.startswith("*"):
                reader.read_line(line, line.text.split())
        return reader.problem()


class _MpsParser:
    """Collects a file line by line. In MPS a row is a constraint and a column is a variable."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.section = ""
        self.sense: Literal["min", "max"] | None = None
        self.objective: str | None = None
        self.named_objective: str | None = None  # by the section OBJNAME
        self.kinds: dict[str, str] = {}  # of each row, the objective too
        self.columns: dict[str, ProgramVariable] = {}
        self.bounds: dict[str, set[str]] = defaultdict(set)  # the ends that each column was given
        self.bounded_twice: dict[str, None] = {}
        self.is_integer = False
        self.values: dict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
        """By row: each product of columns, then () for the right side and _RANGE for its range."""
        self.quadratic_row = ""
        self.quadratic_sections: dict[str, str] = {}  # which held each row's quadratic part
        self.sets: dict[str, str] = {}  # the name of the one set in RHS, RANGES and BOUNDS
        self.handlers: dict[str, Callable[[Line, list[str]], None]] = {
            "OBJSENSE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_row,
            "LAZYCONS": self._read_row,
            "COLUMNS": self._read_column,
            "RHS": self._read_right_side,
            "RANGES": self._read_right_side,
            "BOUNDS": self._read_bound,
            **dict.fromkeys(("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX"), self._read_quadratic),
        }
        if found := find_directive(source, r"\*SENSE:"):  # PuLP's only record of the sense
            self._read_sense(found[0], [found[1]])

    def read_line(self, line: Line, fields: list[str]) -> None:
        """Start a new section, or pass a line of data to the current section's handler."""
        word = fields[0].upper()
        if self.section == "ENDATA":
            raise line.error("There is more after ENDATA.", "Remove it, or move ENDATA below it.")
        if "$" in line.text:
            fields = self._without_comment(fields)
        # Free layout need not indent data, so a keyword counts only where no data would fit.
        is_heading = len(fields) == 1 or not self.section or not line.text[0].isspace()
        if is_heading and word in _UNSUPPORTED:
            raise line.error(f"The section {word} is not supported.", UNSUPPORTED_REMEDY)
        if not self.section and word == "NAME":
            self.section = word
        elif is_heading and (word == "OBJSENSE" or (word == "OBJNAME" and not self.kinds)):
            self.section = word
            if fields[1:]:
                self.handlers[word](line, fields[1:])
        elif word in ("QSECTION", "QCMATRIX") and is_heading and len(fields) == 2:
            self.section, self.quadratic_row = word, self._known_row(line, fields[1])
            if (word == "QSECTION") != (fields[1] == self.objective):
                raise line.error(
                    f"Whether {word} is halved for {fields[1]!r} is ambiguous.",
                    "Use QUADOBJ for the objective, and QCMATRIX for a constraint.",
                )
        elif len(fields) == 1 and word in (*self.handlers, "ENDATA") and word != "QCMATRIX":
            self.section, self.quadratic_row = word, self.objective or ""
        elif self.section in self.handlers:
            self.handlers[self.section](line, fields)
        else:
            raise line.error(
                f"Expected a section such as ROWS, but found {line.text.strip()!r}.",
                "Start a comment with *, or check --format.",
            )

    def _without_comment(self, fields: list[str]) -> list[str]:
        """The fields before one that starts with $, unless that one is the name of something."""
        first = 2 if self.section in ("ROWS", "LAZYCONS", "BOUNDS") else 1
        for position, field in enumerate(fields[first:], first):
            if field.startswith("$") and field not in self.kinds and field not in self.columns:
                return fields[:position]
        return fields

    def problem(self) -> Problem:
        if self.section != "ENDATA":
            raise self.source.error("There is no ENDATA line.", "The file may be cut short.")
        if self.named_objective not in (None, self.objective):
            raise self.source.error(
                f"OBJNAME gives {self.named_objective!r}, which is no row of type N.", "Correct it."
            )
        reading, warnings = "c'x + x'Qx / 2", self._disagreement_warnings()
        for name, column in self.columns.items():
            if column.kind == "integer" and name not in self.bounds:
                column.upper = 1.0
                reading = "c'x + x'Qx / 2; integers with no bounds are binary"
            elif column.upper < 0 and "lower" not in self.bounds[name]:
                column.lower = -math.inf
        rows = [self._constraint(name) for name, kind in self.kinds.items() if kind != "N"]
        name = self.objective or ""
        constant = -self.values[name].get((), 0.0)
        if any(lines_starting_with(self.source, _GLPK_HEADER)):
            constant = -constant
            warnings += self._glpk_warnings(constant)
        objective = [*self._terms(name), ((), constant)]
        warnings += unapplied_scaling_warnings(self.source, objective)
        columns, maximise = list(self.columns.values()), self.sense == "max"
        return program_problem(
            columns, objective, rows, maximise=maximise, reading=reading, warnings=warnings
        )

    def _disagreement_warnings(self) -> list[str]:
        """A warning for each thing in the file that the solvers do not all read in one way."""
        free_rows = [name for name, kind in self.kinds.items() if kind == "N"]
        negative = [
            name
            for name, column in self.columns.items()
            if column.upper < 0 and "lower" not in self.bounds[name]
        ]
        doubts = {
            "The last of two bounds is used for {}, as in SCIP. HiGHS uses the first, and CPLEX "
            "refuses the file. Give each bound once.": list(self.bounded_twice),
            "A negative upper bound removes the lower bound 0 of {}, as in CPLEX. HiGHS keeps it "
            "and finds no solution. State the lower bound with LO or MI.": negative,
            "CPLEX takes a field that starts with $ for a comment. Here, as in HiGHS, these are "
            "names: {}. Rename them.": [n for n in (*self.kinds, *self.columns) if n[0] == "$"],
            "The objective is the row that OBJNAME gives, as in CPLEX and SCIP. HiGHS takes the "
            "first row of type N, {}. Remove that row.": [
                name for name in free_rows[:1] if name != self.objective
            ],
        }
        return [text.format(short_list(names)) for text, names in doubts.items() if names]

    def _glpk_warnings(self, constant: float) -> list[str]:
        warnings = []
        if self.sense is None:
            warnings.append(
                "GLPK wrote this file, and does not record the sense. The default is to minimise, "
                "so a model that was maximised needs --maximize, or a section OBJSENSE."
            )
        if constant:
            warnings.append(
                f"The objective's constant is {format_number(constant)}, as GLPK means it. HiGHS, "
                f"CPLEX and SCIP read {format_number(-constant)}; to do the same, remove the "
                "comment '* Format:'."
            )
        return warnings

    def _constraint(self, name: str) -> ProgramConstraint:
        kind, values = self.kinds[name], self.values[name]
        row = ProgramConstraint(name, self._terms(name))
        if _RANGE not in values:
            return row.bounded(_COMPARISONS[kind], values.get((), 0.0))
        # In decimals, because 0.3 - 0.2 must be the 0.1 that a sum can equal.
        side, width = (Decimal(repr(values.get(key, 0.0))) for key in ((), _RANGE))
        other = side + {"L": -abs(width), "G": abs(width), "E": width}[kind]
        return replace(row, lower=float(min(side, other)), upper=float(max(side, other)))

    def _terms(self, row: str) -> list[Term]:
        """A row's terms. The objective's quadratic part is x'Qx / 2, so its entries are halved.

        An off-diagonal entry that is listed in one triangle stands for two, and is kept whole.
        """
        values, layout = self.values[row], self.quadratic_sections.get(row)
        terms: list[Term] = []
        for key, value in values.items():
            if len(key) == 2 and layout in _FULL_MATRIX_SECTIONS and values.get(key[::-1]) != value:
                raise self.source.error(
                    f"{layout} is not symmetric at {' '.join(key)}.",
                    "List both triangles. Only QUADOBJ lists one.",
                )
            if (
                len(key) == 2
                and row == self.objective
                and (layout in _FULL_MATRIX_SECTIONS or key[0] == key[1])
            ):
                value /= 2
            if key not in ((), _RANGE):
                terms.append((key, value))
        return terms

    def _read_sense(self, line: Line, fields: list[str]) -> None:
        match = _SENSE.fullmatch(" ".join(fields))
        if match is None or self.sense not in (None, match[1].lower()):
            raise line.error(f"The sense cannot be {' '.join(fields)!r}.", "State MIN or MAX once.")
        self.sense = "max" if match[1].lower() == "max" else "min"

    def _read_objective_name(self, line: Line, fields: list[str]) -> None:
        if len(fields) != 1 or self.named_objective or self.kinds:
            raise line.error("OBJNAME must give one row's name, above ROWS.", "Correct it.")
        self.named_objective = fields[0]

    def _read_row(self, line: Line, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise line.error("Expected N, L, G or E, and a row's name.", _FREE_LAYOUT_REMEDY)
        kind, name = fields[0].upper(), fields[1]
        if name in self.kinds:
            raise line.error(f"The row {name!r} is declared again.", "Give each row its own name.")
        if kind == "N" and self.objective is not None and not self.named_objective:
            raise line.error(
                f"{name!r} is a second objective.",
                "Keep one row of type N, or name the one to use in a section OBJNAME above ROWS.",
            )
        self.kinds[name] = kind
        if kind == "N" and self.named_objective in (None, name):
            self.objective = name

    def _read_column(self, line: Line, fields: list[str]) -> None:
        if fields[1:] in (["'MARKER'", "'INTORG'"], ["'MARKER'", "'INTEND'"]):
            self.is_integer = fields[2] == "'INTORG'"
            return
        name = fields[0]
        if name not in self.columns:
            self.columns[name] = ProgramVariable(
                name, "integer" if self.is_integer else "continuous"
            )
            check_variables(len(self.columns), self.source.name)
        for row, value in _named_values(line, fields[1:]):
            self._store(line, self._known_row(line, row), (name,), value)

    def _read_right_side(self, line: Line, fields: list[str]) -> None:
        is_named, is_range = len(fields) % 2, self.section == "RANGES"
        pairs = _named_values(line, fields[is_named:])
        if is_named:
            self._check_set(line, fields[0])
        for row, value in pairs:
            if row == self.objective and is_range:
                raise line.error("The objective has a range.", "Remove it.")
            self._store(line, self._known_row(line, row), _RANGE if is_range else (), value)

    def _check_set(self, line: Line, name: str) -> None:
        """Refuse a second set of values. CPLEX and SCIP ignore it, but HiGHS uses parts of it."""
        if (first := self.sets.setdefault(self.section, name)) != name:
            raise line.error(
                f"{name!r} is a second set of {self.section}, and solvers disagree on its meaning.",
                f"Remove its lines, or rename it {first!r} if the two sets are meant as one.",
            )

    def _known_row(self, line: Line, name: str) -> str:
        if name not in self.kinds:
            raise line.error(f"The row {name!r} is not declared.", "List it under ROWS.")
        return name

    def _read_bound(self, line: Line, fields: list[str]) -> None:
        kind, *rest = fields
        kind = kind.upper()
        if kind in ("SC", "SI"):
            raise line.error(
                f"The semi-continuous bound {' '.join(rest)!r} is not supported.",
                UNSUPPORTED_REMEDY,
            )
        if kind in _BOUNDS_WITH_VALUE and len(rest) in (2, 3):
            name = rest[-2]
            is_infinite = re.fullmatch(r"[+-]?inf(inity)?", rest[-1].lower())
            value = float(rest[-1]) if is_infinite else line.real(rest[-1])
            changes: dict[str, object] = dict.fromkeys(_BOUNDS_WITH_VALUE[kind], value)
        elif kind in _BOUNDS_WITHOUT_VALUE and len(rest) in (1, 2, 3):
            name, changes = rest[min(len(rest) - 1, 1)], _BOUNDS_WITHOUT_VALUE[kind]
        else:
            raise line.error(f"{line.text.strip()!r} is not a bound.", _FREE_LAYOUT_REMEDY)
        column = self._known_column(line, name)
        if len(rest) > (2 if kind in _BOUNDS_WITH_VALUE else 1):
            self._check_set(line, rest[0])
        if kind == "BV" and name in self.bounds and (column.lower > 0 or column.upper < 1):
            raise line.error(f"BV contradicts an earlier bound on {name}.", "Keep one of them.")
        if any(vars(column)[end] != changes[end] for end in self.bounds[name] & changes.keys()):
            self.bounded_twice[name] = None
        vars(column).update(changes)
        column.kind = "integer" if kind in ("UI", "LI") else column.kind
        self.bounds[name].update(changes)

    def _read_quadratic(self, line: Line, fields: list[str]) -> None:
        if self.quadratic_sections.setdefault(self.quadratic_row, self.section) != self.section:
            raise line.error("There are two quadratic sections.", "Keep one.")
        for other, value in _named_values(line, fields[1:]):
            pair = [str(self._known_column(line, name).name) for name in (fields[0], other)]
            key = tuple(pair if self.section in _FULL_MATRIX_SECTIONS else sorted(pair))
            self._store(line, self.quadratic_row, key, value)

    def _known_column(self, line: Line, name: str) -> ProgramVariable:
        if name not in self.columns:
            raise line.error(f"The column {name!r} is not declared.", "List it under COLUMNS.")
        return self.columns[name]

    def _store(self, line: Line, row: str, key: tuple[str, ...], value: float) -> None:
        if key in self.values[row]:
            raise line.error(
                f"The value for {' '.join(key) or 'the right side'} is given again.",
                "Give each once. QUADOBJ lists one triangle; QMATRIX lists both.",
            )
        self.values[row][key] = value


def _named_values(line: Line, fields: list[str]) -> list[tuple[str, float]]:
    if len(fields) not in (2, 4):
        raise line.error(
            f"Cannot read {line.text.strip()!r} as names and values.", _FREE_LAYOUT_REMEDY
        )
    return list(zip(fields[::2], map(line.real, fields[1::2]), strict=True))
