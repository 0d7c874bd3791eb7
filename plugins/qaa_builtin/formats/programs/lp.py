"""The ``lp`` format: CPLEX LP files, parsed by recursive descent.

They are read here because HiGHS refuses quadratic and two-sided constraints, and drops a constant
on a constraint's left.
"""

import math

from qaa_builtin.formats.common.directives import lines_starting_with
from qaa_builtin.formats.programs.lp_tokens import TokenCursor
from qaa_builtin.formats.programs.program import (
    UNSUPPORTED_REMEDY,
    ProgramConstraint,
    ProgramVariable,
    program_problem,
)
from qaa_framework import Problem
from qaa_framework.formats import Format, Source

_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?(?=[ \t]*$|[ \t]+[^\s:]+[ \t]*:)"
_INFINITE = 1e20  # as CPLEX has it
_MIRRORED = {"<": ">", ">": "<", "=": "="}


class Lp(Format):
    extensions = (".lp",)

    def recognises(self, source: Source) -> bool:
        return any(lines_starting_with(source, _SENSE)) and any(
            lines_starting_with(source, r"end\s*$")
        )

    def read(self, source: Source) -> Problem:
        tokens = TokenCursor(source)
        constraints = _read_sections(tokens)  # seldom any, as the objective usually comes first
        if tokens.next.kind not in ("min", "max"):
            raise tokens.expected("Minimize or Maximize")
        maximise = tokens.take().kind == "max"
        tokens.label()
        objective = tokens.sum()
        constraints += _read_sections(tokens)
        if tokens.next.kind != "end":
            raise tokens.expected("a section or `end`")
        tokens.take()
        if tokens.take().kind != "nothing":
            raise tokens.error("There is more after `end`.", "Remove it, or move `end` below it.")
        for name in tokens.binaries:
            _make_binary(source, tokens.variables[name])
        reading = "[ ... ] / 2 is halved; variables in order of appearance"
        variables = list(tokens.variables.values())
        return program_problem(
            variables, objective, constraints, maximise=maximise, reading=reading
        )


def _read_sections(tokens: TokenCursor) -> list[ProgramConstraint]:
    """Read sections up to the objective or the end, and return the constraints in them."""
    constraints: list[ProgramConstraint] = []
    while tokens.at_heading and tokens.next.kind not in ("min", "max", "end", "nothing"):
        heading = tokens.take()
        while not tokens.at_heading:
            if heading.kind == "constraints":
                constraints.append(_read_constraint(tokens))
            elif heading.kind == "bounds":
                _read_bound(tokens)
            elif heading.kind == "unsupported":
                raise tokens.error(
                    f"The section '{heading.text}' is not supported.", UNSUPPORTED_REMEDY
                )
            else:
                tokens.variable(is_binary=heading.kind == "binary").kind = "integer"
    return constraints


def _make_binary(source: Source, variable: ProgramVariable) -> None:
    """Bound a variable to 0 and 1. Wider bounds are refused, as solvers disagree on which wins."""
    if -_INFINITE < variable.lower <= -1 or 2 <= variable.upper < _INFINITE:
        raise source.error(
            f"{variable.name} is ambiguous: it is binary, but has wider bounds.",
            "Remove the bounds, or list it under General.",
        )
    variable.lower, variable.upper = max(variable.lower, 0), min(variable.upper, 1)


def _read_constraint(tokens: TokenCursor) -> ProgramConstraint:
    """Read ``sum < b``, ``a < sum`` or ``a < sum < b``, with any comparison."""
    constraint = ProgramConstraint(tokens.label(), tokens.sum())
    first = tokens.comparison()
    if [key for key, _ in constraint.terms] != [()]:
        constraint = constraint.bounded(first, tokens.bound())
    else:
        constraint = ProgramConstraint(constraint.name, tokens.sum()).bounded(
            _MIRRORED[first], constraint.terms[0][1]
        )
        if tokens.next.kind == "comparison":
            constraint = constraint.bounded(_second_comparison(tokens, first), tokens.bound())
    if not (tokens.next.starts_line or tokens.next.kind == "label" or tokens.at_heading):
        raise tokens.expected("one number to end the constraint")
    return constraint


def _read_bound(tokens: TokenCursor) -> None:
    """Read one entry of the Bounds section, and apply it to its variable."""
    limits, first = [], ""
    if not tokens.at_variable:
        value, first = tokens.bound(), tokens.comparison()
        limits.append((_MIRRORED[first], value))
    variable = tokens.variable()
    if not first and tokens.next.text.lower() == "free":
        tokens.take()
        limits = [(">", -math.inf), ("<", math.inf)]
    elif not first or tokens.next.kind == "comparison":
        limits.append((_second_comparison(tokens, first), tokens.bound()))
    for comparison, value in limits:
        variable.lower = variable.lower if comparison == "<" else value
        variable.upper = variable.upper if comparison == ">" else value


def _second_comparison(tokens: TokenCursor, first: str) -> str:
    second = tokens.comparison()
    if first and (second != first or first == "="):
        raise tokens.error("Not valid LP: the two comparisons differ.", "Write a <= ... <= b.")
    return second
