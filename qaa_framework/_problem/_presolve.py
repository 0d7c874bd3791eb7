"""Presolve: removes fixed and slack variables from an integer program, and infers bounds.

Every feasible assignment is kept, so the result is right for either sense.
"""

import math
from collections import Counter
from fractions import Fraction

from qaa_framework._model import Polynomial, Rational, collect_terms, infeasible_error, substitute
from qaa_framework._problem._integer_program import Bound, IntegerProgram, ProgramRow, Variable
from qaa_framework._support import format_number


def presolve(given: IntegerProgram) -> IntegerProgram:
    """Simplify a copy of the program, repeating the steps until none of them changes it."""
    program = IntegerProgram(list(given.variables), given.objective, list(given.rows))
    fixed, slacks, bounded = [], [], []
    while True:
        program.variables = list(map(_with_rounded_bounds, program.variables))
        values = {i: v for i, v in program.remaining.items() if v.lower == v.upper}
        fixed += [f"{v.label} = {format_number(float(v.lower))}" for v in values.values()]
        _remove_variables(program, {i: {(): Fraction(v.lower)} for i, v in values.items()})
        if found := _eliminate_slacks(program):
            slacks += found
        elif found := _infer_integer_bounds(program):
            bounded += found
        else:
            break
    program.note("Fixed", fixed)
    program.note("Slacks eliminated", slacks)
    program.note("Bounds taken from constraints", bounded)
    return program


def _with_rounded_bounds(variable: Variable) -> Variable:
    """Round an integer's bounds inwards, and refuse a variable that can take no value."""
    lower, upper = variable.lower, variable.upper
    if variable.kind == "integer":
        lower = lower if isinstance(lower, float) else math.ceil(lower)
        upper = upper if isinstance(upper, float) else math.floor(upper)
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise infeasible_error(f"{variable} can take no value")
    return variable._replace(lower=lower, upper=upper)


def _remove_variables(program: IntegerProgram, definitions: dict[int, Polynomial]) -> None:
    """Substitute the definitions throughout the program, and record them for decoding."""
    program.objective = substitute(program.objective, definitions)
    program.rows = [row._replace(terms=substitute(row.terms, definitions)) for row in program.rows]
    earlier = {i: substitute(terms, definitions) for i, terms in program.definitions.items()}
    program.definitions = earlier | definitions


def _eliminate_slacks(program: IntegerProgram) -> list[str]:
    """Solve equalities for their slack variables, and return a note on each one removed.

    The slack's bounds take the place of the equality: with s >= 0, ``s + 2 x + 3 y = 4`` becomes
    ``4 - 2 x - 3 y >= 0``.
    """
    uses = Counter(index for row in program.rows for index in _indices(row.terms))
    definitions: dict[int, Polynomial] = {}
    mentioned: set[int] = set()  # no definition in one pass may rest on another
    found = []
    for place, row in enumerate(program.rows):
        if row.lower != row.upper or not definitions.keys().isdisjoint(_indices(row.terms)):
            continue
        for index in _linear_non_bit_variables(program, row):
            slack = program.variables[index]
            if index in mentioned or (slack.is_encodable and uses[index] > 1):
                continue
            definition = _solve_for(row, index, Fraction(row.lower))
            if slack.kind == "continuous" or _is_integer_valued(program, definition):
                definitions[index] = definition
                mentioned |= _indices(definition)
                program.rows[place] = ProgramRow({(index,): 1}, slack.lower, slack.upper, row.name)
                found.append(f"{slack.label} (by {row.name})")
                break
    _remove_variables(program, definitions)
    return found


def _infer_integer_bounds(program: IntegerProgram) -> list[str]:
    """Bound an integer by a constraint on it alone, or by an equality that defines it.

    The equality must stay, as in ``2 s + x + y = 2``, where it also rules out an odd x + y.
    """
    changed = []
    for row in program.rows:
        if row.lower != row.upper and len(_indices(row.terms)) > 1:
            continue
        for index in _linear_non_bit_variables(program, row):
            old = program.variables[index]
            if old.kind == "integer" and not old.is_encodable:
                low, high = _implied_bounds(program, row, index)
                new = _with_rounded_bounds(
                    old._replace(lower=max(low, old.lower), upper=min(high, old.upper))
                )
                if new.is_encodable or (new != old and len(_indices(row.terms)) == 1):
                    program.variables[index] = new
                    changed.append(f"{new.label} (by {row.name})")
    return changed


def _implied_bounds(program: IntegerProgram, row: ProgramRow, index: int) -> tuple[Bound, Bound]:
    """The bounds that a row puts on one variable, by interval arithmetic on its other terms."""
    low, high = row.lower, row.upper
    for key, value in row.terms.items():
        if key == (index,):
            continue
        ends: list[Bound] = [value]
        for factor in (program.variables[other] for other in key):
            if not factor.is_encodable:
                return -math.inf, math.inf
            ends = [end * bound for end in ends for bound in (factor.lower, factor.upper)]
        low, high = low - max(ends), high - min(ends)
    low, high = sorted(end / Fraction(row.terms[index,]) for end in (low, high))
    return low, high


def _linear_non_bit_variables(program: IntegerProgram, row: ProgramRow) -> list[int]:
    """The variables of a row that are not bits and are in no product.

    Those that would cost most to keep come first: the continuous ones, and then the widest.
    """

    def elimination_priority(index: int) -> tuple[bool, Bound]:
        variable = program.variables[index]
        return variable.kind == "continuous", variable.upper - variable.lower

    multiplied = {index for key in row.terms if len(key) > 1 for index in key}
    alone = (i for i in sorted(_indices(row.terms) - multiplied) if not program.variables[i].is_bit)
    return sorted(alone, key=elimination_priority, reverse=True)


def _solve_for(row: ProgramRow, index: int, total: Rational) -> Polynomial:
    """Solve ``row.terms = total`` for the variable `index`."""
    rest = [((), -total), *((key, value) for key, value in row.terms.items() if key != (index,))]
    return collect_terms((key, Fraction(-value, row.terms[index,])) for key, value in rest)


def _is_integer_valued(program: IntegerProgram, terms: Polynomial) -> bool:
    kinds = (program.variables[index].kind for index in _indices(terms))
    return "continuous" not in kinds and all(value.denominator == 1 for value in terms.values())


def _indices(terms: Polynomial) -> set[int]:
    return {index for key in terms for index in key}
