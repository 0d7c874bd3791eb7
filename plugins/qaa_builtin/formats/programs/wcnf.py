"""The ``wcnf`` format: weighted MaxSAT, as the MaxSAT Evaluations publish it.

A soft clause costs its weight when it is false, and a hard clause must hold. The older syntax has a
line ``p wcnf variables clauses top``, and a weight from `top` upwards marks a hard clause. The
syntax of 2022 has no such line, and writes ``h`` in place of a hard clause's weight.
"""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from qaa_builtin.formats.common.directives import lines_starting_with
from qaa_builtin.formats.common.entries import check_count, fields_of, variable_count
from qaa_builtin.formats.common.literals import violation_size, violation_terms
from qaa_builtin.formats.common.terms import Term, check_terms
from qaa_builtin.formats.programs.program import (
    LARGEST_EXACT_INTEGER,
    ProgramConstraint,
    ProgramVariable,
    program_problem,
)
from qaa_framework import InfeasibleError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_CLAUSE = re.compile(r"\s*(h|[1-9]\d*+)(?:\s++-?[1-9]\d*+)++\s++0\s*", re.IGNORECASE)
# Detection looks at this many lines. It is a judgement: more would cost time on every file.
_LINES_SAMPLED = 60
# A weight of up to this many digits is compared with `top` exactly. Both may be near 2^64.
_MOST_DIGITS = 100
_ALL_HARD = "The header's top weight, its last number, makes every clause hard."
_TOP_REMEDY = "If some clauses are soft, raise it above their weights, or leave it out."


class _Clause(NamedTuple):
    line: Line
    weight: float | None
    """None for a hard clause."""
    literals: set[int]


class Wcnf(Format):
    extensions = (".wcnf",)

    def recognises(self, source: Source) -> bool:
        if any(lines_starting_with(source, r"p[ \t]+wcnf[ \t]+\d")):
            return True
        return self.resembles(source) and any(lines_starting_with(source, r"h[ \t]"))

    def resembles(self, source: Source) -> bool:
        top = list(itertools.islice(_data_lines(source), _LINES_SAMPLED))
        return bool(top) and all(_CLAUSE.fullmatch(line.text) for line in top)

    def read(self, source: Source) -> Problem:
        lines = list(_data_lines(source))
        has_header = bool(lines) and lines[0].text.split()[0].lower() == "p"
        size, clauses = (_read_with_header if has_header else _read_without_header)(source, lines)
        soft = [(weight, literals) for _, weight, literals in clauses if weight is not None]
        if sum(weight for weight, _ in soft) > LARGEST_EXACT_INTEGER:
            raise source.error(
                "The soft clauses' weights add up to more than 2^53, so costs would be rounded.",
                "Divide the weights by a common factor, or make the heaviest clauses hard.",
            )
        check_terms(sum(violation_size(literals) for _, literals in soft), source.name)
        objective = [
            (key, weight * sign)
            for weight, literals in soft
            for key, sign in violation_terms(literals)
        ]
        hard = [_as_constraint(clause) for clause in clauses if clause.weight is None]
        warnings = []
        if not (has_header or hard or source.suffix in self.extensions):
            warnings.append(
                "Each line's first number is taken as a weight. If the clauses have no weights, "
                "add a line 'p cnf variables clauses'; if they have, name the file .wcnf."
            )
        blames_header = has_header and bool(hard) and not soft
        blames_header &= any(clause.line.text.split()[0].lower() != "h" for clause in clauses)
        if blames_header:
            warnings.append(f"Line {lines[0].number}: {_ALL_HARD} {_TOP_REMEDY}")
        try:
            return program_problem(
                [ProgramVariable(number, "integer", 0, 1) for number in range(1, size + 1)],
                objective,
                hard,
                maximise=False,
                reading=f"it is the weight of the false clauses among {len(soft)} soft ones; "
                f"hard clauses ({len(hard)}) are constraints; 1 is true",
                warnings=warnings,
            )
        except InfeasibleError:
            if not blames_header:
                raise
            error = lines[0].error(f"{_ALL_HARD} They cannot all hold.", _TOP_REMEDY)
            raise InfeasibleError(error.cause, error.remedy) from None


def _data_lines(source: Source) -> Iterator[Line]:
    return (line for line in source.lines() if line.text.lstrip()[0] not in "cC")


def _read_with_header(source: Source, lines: list[Line]) -> tuple[int, list[_Clause]]:
    header, *rest = lines
    names = ("p", "wcnf", "variables", "clauses", "top")
    _, kind, variables, count, *top = fields_of(header, *names[: max(len(header.fields), 4)])
    if kind.lower() != "wcnf":
        raise header.error(f"It starts with 'p {kind}', not 'p wcnf'.", "Check --format.")
    size, least_hard = variable_count(header, variables), _weight(header, *top) if top else math.inf
    clauses = [_read_clause(line, least_hard) for line in rest]
    for line, _, literals in clauses:
        if (largest := max(map(abs, literals), default=0)) > size:
            raise line.error(f"There is no variable {largest}.", "Correct the header.")
    check_count(header, header.natural(count), len(clauses), "clauses")
    return size, clauses


def _read_without_header(source: Source, lines: list[Line]) -> tuple[int, list[_Clause]]:
    clauses = [_read_clause(line, math.inf) for line in lines]
    size = max((abs(literal) for clause in clauses for literal in clause.literals), default=0)
    if not size:
        raise source.error("No clause has a variable.", "Give a file that holds a problem.")
    check_variables(size, source.name)
    return size, clauses


def _read_clause(line: Line, least_hard: float) -> _Clause:
    first, *rest = line.text.split()
    weight = math.inf if first.lower() == "h" else _weight(line, first)
    literals = list(map(line.whole, rest))
    if literals[-1:] != [0] or 0 in literals[:-1]:
        raise line.error(
            "Expected a weight or h, then the literals, and one 0 to end the line.",
            "Write each clause on a line of its own.",
        )
    return _Clause(line, None if weight >= least_hard else weight, set(literals[:-1]))


def _weight(line: Line, text: str) -> float:
    weight = int(text) if text.isdecimal() and len(text) <= _MOST_DIGITS else line.real(text)
    if weight < 0:
        raise line.error(f"The weight {text} is negative.", "Start each clause with its weight.")
    return weight


def _as_constraint(clause: _Clause) -> ProgramConstraint:
    """At least one literal is true. The clause {1, -2} gives x1 + (1 - x2) >= 1."""
    terms: list[Term] = [((abs(n),), 1 if n > 0 else -1) for n in sorted(clause.literals, key=abs)]
    negated = sum(n < 0 for n in clause.literals)
    return ProgramConstraint(f"line {clause.line.number}", terms, lower=1 - negated)
