"""Removes the variables that are fixed, or that an equality defines in terms of others."""

from collections import Counter
from collections.abc import Callable, Collection
from fractions import Fraction

from qaa_framework._model import Polynomial, Rational, collect_terms, substitute
from qaa_framework._problem._integer_program import (
    Bound,
    IntegerProgram,
    ProgramRow,
    indices_of,
    magnitude,
    multiplied_indices,
    scaled,
)
from qaa_framework._problem._tolerance import is_rounded, with_tolerance
from qaa_framework._support import format_number


def remove_fixed(program: IntegerProgram) -> bool:
    fixed = {index: each for index, each in program.remaining.items() if not each.span}
    for each in fixed.values():
        program.note("Fixed", f"{each.label} = {format_number(float(each.lower))}")
    values = {i: collect_terms([((), _exact(each.lower))]) for i, each in fixed.items()}
    remove_variables(program, values, [i for i, each in fixed.items() if is_rounded(each.lower)])
    return bool(fixed)


def _exact(bound: Bound) -> Rational:
    assert not isinstance(bound, float)
    return bound


def remove_variables(
    program: IntegerProgram, definitions: dict[int, Polynomial], inexact: Collection[int]
) -> None:
    """Substitute the definitions throughout the program, and record them for decoding.

    The definitions of the `inexact` variables have rounded numbers, so their rows get a tolerance.
    """
    if not definitions:
        return

    def rewritten(terms: Polynomial) -> Polynomial:
        is_untouched = definitions.keys().isdisjoint(indices_of(terms))
        return terms if is_untouched else substitute(terms, definitions)

    for place, row in enumerate(program.rows):
        if inexact and not indices_of(row.terms).isdisjoint(inexact):
            row = with_tolerance(row, is_inexact=True)
        program.rows[place] = row._replace(terms=rewritten(row.terms))
    program.objective = rewritten(program.objective)
    program.definitions = {i: rewritten(t) for i, t in program.definitions.items()} | definitions


def bounds_row(program: IntegerProgram, index: int, name: str, factor: Rational = 1) -> ProgramRow:
    """A variable's bounds as a row, to outlive it. Those that other rows imply are left out."""
    variable = (program.variables if index in program.pinned else program.declared)[index]
    ends = variable.lower, variable.upper
    row = ProgramRow({(index,): factor}, *scaled(ends, factor), name)
    return with_tolerance(row, is_inexact=True) if any(map(is_rounded, ends)) else row


def solve_for(row: ProgramRow, index: int, total: Bound) -> Polynomial:
    """Solve ``row.terms = total`` for the variable `index`."""
    rest = [((), -_exact(total)), *(term for term in row.terms.items() if term[0] != (index,))]
    return collect_terms((key, Fraction(-value, row.terms[index,])) for key, value in rest)


def substitute_defined(program: IntegerProgram) -> bool:
    """Remove variables that an equality defines in terms of discrete ones.

    A bit is removed only by an equality such as ``z = x + y``, with coefficients of one size. Bits
    in a row "exactly c of these" stay, since a Dicke state enforces that row with no flag qubit.
    """
    uses = Counter(index for row in program.rows for index in indices_of(row.terms))
    grouped = {i for row in program.rows if _is_group(program, row) for i in indices_of(row.terms)}

    def is_allowed(row: ProgramRow, index: int) -> bool:
        variable, own = program.variables[index], row.terms[index,]
        rest = {key: value for key, value in row.terms.items() if key != (index,)}
        if variable.kind == "continuous":
            return program.is_discrete(rest)
        if variable.kind == "spin" or row.tolerance or abs(own) != 1:
            return False
        is_linear = not multiplied_indices(rest)
        if program.declared[index].is_bit:
            has_one_size = all(abs(value) == 1 for value in rest.values())
            is_among_bits = all(program.variables[i].is_bit for i in indices_of(rest))
            return index not in grouped and is_linear and has_one_size and is_among_bits
        if index in grouped and uses[index] > 1:
            return False
        # A product would raise the degree of every other row that has the variable. The rows are
        # normalised, so a coefficient of 1 among discrete variables makes the definition whole.
        is_cheap = is_linear or uses[index] == 1 or not program.declared[index].is_encodable
        return is_cheap and program.is_discrete(rest)

    return _substitute(program, is_allowed)


def substitute_continuous(program: IntegerProgram) -> bool:
    """Remove continuous variables that an equality defines in terms of any others."""
    return _substitute(program, lambda _, index: program.variables[index].kind == "continuous")


def _substitute(program: IntegerProgram, is_allowed: Callable[[ProgramRow, int], bool]) -> bool:
    """Solve each equality for the variable that would cost most to keep, of those allowed.

    That variable's bounds take the place of the equality: with s >= 0, ``s + 2 x + 3 y = 4``
    becomes ``4 - 2 x - 3 y >= 0``.
    """

    def cost_to_keep(index: int) -> tuple[bool, Bound, Bound]:
        variable = program.variables[index]
        return variable.kind == "continuous", variable.span, program.declared[index].span

    definitions: dict[int, Polynomial] = {}
    mentioned: set[int] = set()  # no definition in one pass may rest on another
    inexact = []
    for place, row in enumerate(program.rows):
        if row.lower != row.upper or not definitions.keys().isdisjoint(indices_of(row.terms)):
            continue
        alone = sorted(indices_of(row.terms) - multiplied_indices(row.terms))
        ranked = sorted(alone, key=cost_to_keep, reverse=True)
        index = next((each for each in ranked if is_allowed(row, each)), None)
        if index is None or index in mentioned:
            continue
        definitions[index] = solve_for(row, index, row.lower)
        mentioned |= indices_of(definitions[index])
        inexact += [index] * bool(row.tolerance)
        bounds = bounds_row(program, index, row.name, magnitude(row.terms[index,]))
        program.rows[place] = bounds._replace(tolerance=row.tolerance or bounds.tolerance)
        program.note("Substituted", f"{program.variables[index].label} (by {row.name})")
    remove_variables(program, definitions, inexact)
    return bool(definitions)


def _is_group(program: IntegerProgram, row: ProgramRow) -> bool:
    return (
        row.lower == row.upper
        and len(set(row.terms.values())) == 1
        and all(len(key) == 1 and program.variables[key[0]].is_bit for key in row.terms)
    )
