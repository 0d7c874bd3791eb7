"""Presolve: shrinks an integer program before it is written in bits.

- `bounds` tightens bounds row by row, and `relaxation` by all rows together.
- `substitution` removes variables that are fixed, or that an equality defines.
- `rows` merges rows, and drops those that the others imply.
- `integrality` finds continuous variables that may be taken as whole.
- `objective` handles variables that the objective pushes against their rows, such as a makespan.

No step compares one assignment's cost with another's, so the search is left to the method. Every
feasible assignment of the discrete variables is kept, except by `objective`, which keeps every
optimal one.
"""

import math
from dataclasses import replace

from qaa_framework._model import LARGEST_EXACT_SUM, infeasible_error
from qaa_framework._problem._integer_program import (
    IntegerProgram,
    ProgramRow,
    Variable,
    magnitude,
    rounded_inwards,
)
from qaa_framework._problem._presolve.bounds import propagate_bounds
from qaa_framework._problem._presolve.integrality import mark_implied_integers
from qaa_framework._problem._presolve.objective import cap_integers, replace_objective_carriers
from qaa_framework._problem._presolve.relaxation import bound_by_relaxation
from qaa_framework._problem._presolve.rows import drop_redundant_rows, normalise_rows
from qaa_framework._problem._presolve.substitution import (
    remove_fixed,
    substitute_continuous,
    substitute_defined,
)
from qaa_framework._problem._tolerance import tolerance_of, with_tolerance

__all__ = ["drop_redundant_rows", "prepared", "presolve"]

# Modelling tools write infinity as 1e20 or 1e30.
_INFINITE_SIDE = 10**20
# Each step says whether it changed anything that an earlier one could use. Cheap ones come first.
_STEPS = (
    remove_fixed,
    normalise_rows,
    propagate_bounds,
    substitute_defined,
    bound_by_relaxation,
    replace_objective_carriers,
    mark_implied_integers,
    substitute_continuous,
    cap_integers,
)


def prepared(given: IntegerProgram) -> IntegerProgram:
    """A copy of the program with its infinities recognised and the feasibility rule applied."""
    program = IntegerProgram(objective=given.objective, sense_sign=given.sense_sign)
    program.variables = [_with_usable_bounds(program, each) for each in given.variables]
    program.rows = [with_tolerance(_with_open_sides(row)) for row in given.rows]
    return replace(program, declared=list(program.variables))


def presolve(program: IntegerProgram) -> None:
    """Simplify a `prepared` program, starting again from the first step after each change."""
    while any(step(program) for step in _STEPS):
        pass
    for index, new in program.remaining.items():
        if new[2:] != program.declared[index][2:]:
            program.note("Bounds tightened", f"{new.label} ({new.lower} to {new.upper})")


def _with_usable_bounds(program: IntegerProgram, variable: Variable) -> Variable:
    """Open huge bounds, round an integer's inwards, and refuse a variable with no value."""
    _, kind, lower, upper = variable
    if variable.span >= LARGEST_EXACT_SUM:  # dimod's integers end at 2^53 - 1
        lower = -math.inf if lower <= -LARGEST_EXACT_SUM else lower
        upper = math.inf if upper >= LARGEST_EXACT_SUM else upper
    if kind == "integer" and not variable.is_bit:
        exactly = rounded_inwards(lower, upper)
        lower, upper = rounded_inwards(lower - tolerance_of([lower]), upper + tolerance_of([upper]))
        if (lower, upper) != exactly:
            program.tolerated.append(f"bounds of {variable.label}")
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise infeasible_error(f"{variable} can take no value")
    return variable._replace(lower=lower, upper=upper)


def _with_open_sides(row: ProgramRow) -> ProgramRow:
    if row.lower == math.inf or row.upper == -math.inf:
        raise infeasible_error(f"no assignment meets the constraint '{row.name}'")
    if any(magnitude(value) >= LARGEST_EXACT_SUM for value in row.terms.values()):
        return row  # a side as large as that may be meant
    return row._replace(
        lower=-math.inf if row.lower <= -_INFINITE_SIDE else row.lower,
        upper=math.inf if row.upper >= _INFINITE_SIDE else row.upper,
    )
