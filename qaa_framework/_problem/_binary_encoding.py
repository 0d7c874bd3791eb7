"""Encodes an integer program's variables in binary, and records how to decode the bits."""

from collections.abc import Hashable, Iterable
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
from qaa_framework._problem._integer_program import IntegerProgram, ProgramRow, Variable
from qaa_framework._problem._presolve import presolve
from qaa_framework._support import InputError, format_number, short_list


class BitEncoding(NamedTuple):
    """A program over bits, whose names are `labels`.

    `decoding` gives each of the user's variables as terms in the bits. It is empty if the variables
    are simply the bits.
    """

    oracle: Oracle
    constraints: list[Constraint]
    labels: list[Hashable]
    decoding: dict[Hashable, Terms]
    notes: list[str]


def encode_in_bits(given: IntegerProgram) -> BitEncoding:
    """Presolve a program, and rewrite its objective and constraints over bits."""
    if not given.variables:
        raise InputError("The input has no variables.", "Give at least one.")
    program = presolve(given)
    if left := [each for each in program.remaining.values() if not each.is_encodable]:
        raise InputError(
            f"These variables are continuous or unbounded: {short_list(left)}.",
            "Declare each binary, or integer with both bounds. Any other must be fixed, or be a "
            "slack that an equality defines.",
        )
    labels, codes, unused_codes = _encode_variables(program)

    changed = {index: code for index, code in codes.items() if code != {(index,): 1}}

    def in_bits(terms: Polynomial) -> Polynomial:
        return collect_terms((set(key), value) for key, value in substitute(terms, changed).items())

    rows = [row._replace(terms=in_bits(row.terms)) for row in program.rows] + unused_codes
    constraints = list(filter(None, (integer_constraint(*row) for row in rows)))
    objective = as_floats(in_bits(program.objective))
    decoding: dict[Hashable, Terms] = {
        each.label: as_floats(in_bits(program.definitions.get(index, {(index,): 1})))
        for index, each in enumerate(program.variables)
    }
    if not labels:
        raise InputError(
            "There is nothing to search: the one feasible assignment has the objective "
            f"{format_number(objective.get((), 0))}. {' '.join(program.notes)}",
            "Leave at least one variable free.",
        )
    if decoding == {label: {(bit,): 1} for bit, label in enumerate(labels)}:
        decoding = {}
    return BitEncoding(Oracle(len(labels), objective), constraints, labels, decoding, program.notes)


def _encode_variables(
    program: IntegerProgram,
) -> tuple[list[Hashable], dict[int, Polynomial], list[ProgramRow]]:
    """Return the bits' labels, each variable in those bits, and rows that forbid unused codes.

    An integer is its lower bound plus a plain binary number, so each assignment is exactly one
    string and none is favoured. A variable from -2 to 3 is -2 + 4 a + 2 b + c, with the row ``4 a +
    2 b + c <= 5``.
    """
    taken = {each.label for each in program.variables}
    labels: list[Hashable] = []
    codes, unused_codes, integers = {}, [], []
    for index, variable in program.remaining.items():
        first, span = len(labels), int(variable.upper - variable.lower)
        powers = range(span.bit_length())[::-1]
        if variable.is_bit:
            labels.append(variable.label)
            code: Polynomial = {(first,): span}
        else:
            labels += bit_labels(variable.label, powers, taken)
            code = {(first + place,): 2**power for place, power in enumerate(powers)}
            unused_codes.append(ProgramRow(code, 0, span, f"bounds of {variable.label}"))
            integers.append(_describe_integer(variable, len(powers)))
        codes[index] = {(): int(variable.lower), **code} if variable.lower else code
    program.note("Integers, in binary above their lower bounds", integers)
    return labels, codes, unused_codes


def _describe_integer(variable: Variable, bits: int) -> str:
    return f"{variable.label} ({variable.lower} to {variable.upper}, {bits} bit{'s' * (bits > 1)})"


def bit_labels(owner: Hashable, numbers: Iterable[int], taken: set[Hashable]) -> list[str]:
    """Names for bits that are not the user's variables. They are added to `taken`."""
    labels = []
    for number in numbers:
        label = f"{owner}.bit{number}"
        while label in taken:
            label += "'"
        taken.add(label)
        labels.append(label)
    return labels
