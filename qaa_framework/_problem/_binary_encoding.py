"""Encodes an integer program's variables in binary, and records how to decode the bits."""

from collections.abc import Hashable
from typing import NamedTuple

from qaa_framework._model import (
    Constraint,
    Oracle,
    Polynomial,
    Terms,
    as_floats,
    collect_terms,
    integer_constraint,
    substitute,
)
from qaa_framework._problem._integer_program import (
    IntegerProgram,
    ProgramRow,
    Variable,
    new_labels,
)
from qaa_framework._problem._presolve import drop_redundant_rows, prepared, presolve
from qaa_framework._problem._whole_rows import whole_row
from qaa_framework._support import InputError, short_list

_SETTLED = (
    "Every variable is settled, so there is nothing to search. The one bit is a placeholder, and "
    "is always 0."
)


class BitEncoding(NamedTuple):
    """A program over bits, whose names are `labels`.

    `decoding` gives each of the user's variables as terms in the bits. It is empty if the variables
    are simply the bits. The last two fields are those of the presolved `IntegerProgram`.
    """

    oracle: Oracle
    constraints: list[Constraint]
    labels: list[Hashable]
    decoding: dict[Hashable, Terms]
    notes: list[str]
    used_sense: bool
    tolerated: list[str]


def encode_in_bits(given: IntegerProgram, *, should_presolve: bool) -> BitEncoding:
    """Presolve a program, and rewrite its objective and constraints over bits."""
    if not given.variables:
        raise InputError("The input has no variables.", "Give at least one.")
    program = prepared(given)
    if should_presolve:
        presolve(program)
    _refuse_unencodable(program)
    labels, codes = _encode_variables(program)
    added = _forbid_unused_codes(program)
    if should_presolve:
        drop_redundant_rows(program, added)

    changed = {index: code for index, code in codes.items() if code != {(index,): 1}}

    def in_bits(terms: Polynomial) -> Polynomial:
        return collect_terms((set(key), value) for key, value in substitute(terms, changed).items())

    rows = (row._replace(terms=in_bits(row.terms)) for row in program.rows)
    constraints = list(filter(None, (_exact_constraint(program, row) for row in rows)))
    objective = as_floats(in_bits(program.objective))
    decoding: dict[Hashable, Terms] = {
        each.label: as_floats(in_bits(program.definitions.get(index, {(index,): 1})))
        for index, each in enumerate(given.variables)
    }
    notes = program.notes
    if not labels:  # a problem has at least one bit
        labels += new_labels("settled", [0], set(decoding))
        constraints, notes = [Constraint({(0,): 1}, 0, 0, "settled")], [*notes, _SETTLED]
    if decoding == {label: {(bit,): 1} for bit, label in enumerate(labels)}:
        decoding = {}
    oracle = Oracle(len(labels), objective)
    return BitEncoding(
        oracle, constraints, labels, decoding, notes, program.used_sense, program.tolerated
    )


def _refuse_unencodable(program: IntegerProgram) -> None:
    left = [each for each in program.remaining.values() if not each.is_encodable]
    remedies = {
        "integer": "Give each integer both bounds, or a constraint that limits it.",
        "continuous": "Declare each continuous variable binary or integer, in smaller units if "
        "need be. It can stay continuous only if the other variables settle its best value.",
    }
    if left:
        raise InputError(
            f"These variables are continuous or unbounded: {short_list(left)}.",
            " ".join(dict.fromkeys(remedies[each.kind] for each in left)),
        )


def _exact_constraint(program: IntegerProgram, row: ProgramRow) -> Constraint | None:
    if row.tolerance:
        row, used_tolerance = whole_row(row)
        program.tolerated += [row.name] * used_tolerance
    return integer_constraint(row.terms, row.lower, row.upper, row.name)


def _encode_variables(program: IntegerProgram) -> tuple[list[Hashable], dict[int, Polynomial]]:
    """Return the bits' labels, and each variable in those bits.

    An integer is its lower bound plus a plain binary number, so each assignment is exactly one
    string and none is favoured. A variable from -2 to 3 is -2 + 4 a + 2 b + c.
    """
    taken = {each.label for each in program.variables}
    labels: list[Hashable] = []
    codes = {}
    for index, variable in program.remaining.items():
        first, span = len(labels), int(variable.span)
        powers = range(span.bit_length())[::-1]
        if variable.is_bit:
            labels.append(variable.label)
            code: Polynomial = {(first,): span}
        else:
            labels += new_labels(f"{variable.label}.bit", powers, taken)
            code = {(first + place,): 2**power for place, power in enumerate(powers)}
            program.note(
                "Integers, in binary above their lower bounds", _describe(variable, len(powers))
            )
        codes[index] = {(): int(variable.lower), **code} if variable.lower else code
    return labels, codes


def _forbid_unused_codes(program: IntegerProgram) -> int:
    """Let each integer range over all its codes, with its upper bound as a row. Count those rows.

    As a row, the bound can be dropped where the others already rule the higher codes out.
    """
    before = len(program.rows)
    for index, each in program.remaining.items():
        highest = each.lower + 2 ** int(each.span).bit_length() - 1
        if each.kind == "integer" and highest > each.upper:
            program.variables[index] = each._replace(upper=highest)
            name = f"bounds of {each.label}"
            program.rows.append(ProgramRow({(index,): 1}, each.lower, each.upper, name))
    return len(program.rows) - before


def _describe(variable: Variable, bits: int) -> str:
    return f"{variable.label} ({variable.lower} to {variable.upper}, {bits} bit{'s' * (bits > 1)})"
