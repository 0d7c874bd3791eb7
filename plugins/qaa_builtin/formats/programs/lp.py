"""The ``lp`` format: CPLEX LP files, parsed by recursive descent.

They are read here because HiGHS refuses quadratic and two-sided constraints, and drops a constant
on a constraint's left.
"""

import math

from qaa_builtin.formats.common.directives import find_directive, lines_starting_with
from qaa_builtin.formats.common.terms import Term
from qaa_builtin.formats.programs.lp_tokens import TokenCursor
from qaa_builtin.formats.programs.program import (
    UNSUPPORTED_REMEDY,
    ProgramConstraint,
    ProgramVariable,
    program_problem,
)
from qaa_builtin.formats.programs.scip_comments import unapplied_scaling_warnings
from qaa_framework import Problem
from qaa_framework.formats import Format, Source
from qaa_framework.plugin import format_number, short_list

_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?(?=[ \t]*$|[ \t]+[^\s:]+[ \t]*:)"
_GLPK_CONSTANT = r"\\\*[ \t]*constant[ \t]+term[ \t]*="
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
        objective = tokens.sum(is_objective=True)
        constraints += _read_sections(tokens)
        if tokens.next.kind != "end":
            raise tokens.expected("a section or `end`")
        tokens.take()
        if tokens.take().kind != "nothing":
            raise tokens.error("There is more after `end`.", "Remove it, or move `end` below it.")
        for name in tokens.binaries:
            _make_binary(source, tokens.variables[name])
        warnings = [*_add_glpk_constant(source, objective), *_unbounded_integers_warning(tokens)]
        warnings += unapplied_scaling_warnings(source, objective)
        reading = "[ ... ] / 2 is halved; variables in order of appearance"
        variables = list(tokens.variables.values())
        return program_problem(
            variables, objective, constraints, maximise=maximise, reading=reading, warnings=warnings
        )


def _add_glpk_constant(source: Source, objective: list[Term]) -> list[str]:
    """Add the constant that GLPK writes in a comment, and return a warning if there was one."""
    if not (found := find_directive(source, _GLPK_CONSTANT)):
        return []
    line, rest = found
    constant = line.real(rest.partition("*")[0].strip())
    if any(value and not key for key, value in objective):
        raise line.error(
            "The objective's constant is ambiguous: it has one, and this comment gives another.",
            "Remove one of the two.",
        )
    objective.append(((), constant))
    return [
        f"The constant {format_number(constant)}, which GLPK wrote as a comment on line "
        f"{line.number}, is added to the objective. Solvers that read this file leave it out; "
        "to do the same, remove the comment."
    ]


def _unbounded_integers_warning(tokens: TokenCursor) -> list[str]:
    bounded = tokens.given_upper_bound.union(tokens.binaries)
    if not (names := [name for name in tokens.integers if name not in bounded]):
        return []
    return [
        f"No upper bound is assumed for {short_list(names)}, as in HiGHS, SCIP and GLPK. Under the "
        "heading Integers, CPLEX assumes 1. State the bound, or use the heading General or Binary."
    ]


def _read_sections(tokens: TokenCursor) -> list[ProgramConstraint]:
    """Read sections up to the objective or the end, and return the constraints in them."""
    constraints: list[ProgramConstraint] = []
    while tokens.at_section and tokens.next.kind not in ("min", "max", "end", "nothing"):
        heading = tokens.take()
        while not tokens.at_section:
            if heading.kind == "constraints":
                constraints.append(_read_constraint(tokens))
            elif heading.kind == "bounds":
                _read_bound(tokens)
            elif heading.kind == "unsupported":
                raise tokens.error(
                    f"The section '{heading.text}' is not supported.", UNSUPPORTED_REMEDY
                )
            else:
                variable = tokens.variable(is_binary=heading.kind == "binary")
                variable.kind = "integer"
                if heading.text.lower().startswith("int"):
                    tokens.integers.append(str(variable.name))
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
        if comparison != ">":
            variable.upper = value
            tokens.given_upper_bound.add(variable.name)


def _second_comparison(tokens: TokenCursor, first: str) -> str:
    second = tokens.comparison()
    if first and (second != first or first == "="):
        raise tokens.error("Not valid LP: the two comparisons differ.", "Write a <= ... <= b.")
    return second
