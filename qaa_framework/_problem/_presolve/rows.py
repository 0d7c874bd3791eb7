"""Puts rows in a normal form, merges those with the same terms, and drops the redundant ones."""

from qaa_framework._model import common_unit, infeasible_error
from qaa_framework._problem._integer_program import (
    IntegerProgram,
    ProgramRow,
    indices_of,
    is_finite,
    rounded_inwards,
    scaled,
)
from qaa_framework._problem._presolve.relaxation import Relaxation
from qaa_framework._problem._whole_rows import by_simple_fractions, without_constant

DROPPED = "Redundant constraints dropped"
# Each row takes a linear program of a few milliseconds. A model with more is far past any device.
_MOST_ROWS_FOR_RELAXATION = 150


def normalise_rows(program: IntegerProgram) -> bool:
    """Give each exact row coprime whole coefficients, and merge rows that then have the same ones.

    No earlier step can use that, so the result is always False.
    """
    merged: dict[object, ProgramRow] = {}
    for place, given in enumerate(program.rows):
        if not (is_finite(given.lower) or is_finite(given.upper)):
            continue
        row = _normalised(program, given)
        key: object = place
        if row.terms and not row.tolerance:
            sign = 1 if row.terms[min(row.terms)] > 0 else -1
            key = frozenset((product, sign * value) for product, value in row.terms.items())
        if first := merged.get(key):
            low, high = scaled((row.lower, row.upper), 1 if row.terms == first.terms else -1)
            ends = max(low, first.lower), min(high, first.upper)
            if ends == (first.lower, first.upper):
                name = first.name
                program.note(DROPPED, row.name)
            elif ends == (low, high):
                name = row.name
                program.note(DROPPED, first.name)
            else:
                name = f"{first.name} and {row.name}"
            row = ProgramRow(first.terms, *ends, name)
        if row.lower > row.upper:
            raise infeasible_error(f"no assignment meets the constraint '{row.name}'")
        merged[key] = row
    program.rows = list(merged.values())
    return False


def _normalised(program: IntegerProgram, given: ProgramRow) -> ProgramRow:
    row = without_constant(given)
    if row.tolerance:
        row = _exact_equality(program, row)
    if row.tolerance:
        return row
    unit = common_unit(row.terms.values())
    ends = scaled((row.lower, row.upper), 1 / unit)
    return ProgramRow(
        {key: value * unit.denominator // unit.numerator for key, value in row.terms.items()},
        *(rounded_inwards(*ends) if program.is_discrete(row.terms) else ends),
        row.name,
    )


def _exact_equality(program: IntegerProgram, row: ProgramRow) -> ProgramRow:
    """Restore the fractions of an equality on integers, so that it can define one of them."""
    has_only_bits = all(program.variables[index].is_bit for index in indices_of(row.terms))
    if row.lower == row.upper and not has_only_bits and program.is_encodable(row.terms):
        for found in by_simple_fractions(row, list(map(program.product_range, row.terms))):
            if found.row.lower == found.row.upper:
                program.tolerated += [row.name] * found.used_tolerance
                program.pinned |= indices_of(row.terms)
                return found.row
    return row


def drop_redundant_rows(program: IntegerProgram, unreported: int) -> None:
    """Drop each exact inequality that the bounds and the other rows imply.

    The last `unreported` rows are not the user's. Equalities stay unless the bounds alone imply
    them, since any of them may be the best Dicke group.
    """
    own = len(program.rows) - unreported
    relaxation = Relaxation(program) if 1 < len(program.rows) <= _MOST_ROWS_FOR_RELAXATION else None
    kept = []
    for place, row in enumerate(program.rows):
        if row.tolerance or not _is_implied(program, place, relaxation):
            kept.append(row)
            continue
        if relaxation:
            relaxation.leave_out(place)
        if place < own:
            program.note(DROPPED, row.name)
    program.rows = kept


def _is_implied(program: IntegerProgram, place: int, relaxation: Relaxation | None) -> bool:
    row = program.rows[place]
    least, most = program.range_of(row.terms)
    if row.lower <= least and most <= row.upper:
        return True
    if relaxation is None or row.lower == row.upper:
        return False
    # The row's sum is a whole number, so it is enough that it cannot reach the next one.
    return (row.lower <= least or relaxation.least(row.terms, place) > row.lower - 1) and (
        most <= row.upper or relaxation.most(row.terms, place) < row.upper + 1
    )
