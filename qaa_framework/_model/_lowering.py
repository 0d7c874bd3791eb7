"""From a model's variables to bits, with the way back."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from qaa_framework._model._constraint import Constraint, whole_constraint
from qaa_framework._model._oracle import Oracle
from qaa_framework._model._polynomial import Polynomial, as_floats, collected, substituted
from qaa_framework._model._presolve import presolved
from qaa_framework._model._program import Program, Row, Variable
from qaa_framework._model._terms import Terms
from qaa_framework._support import InputError, format_number, short_list


class Lowered(NamedTuple):
    """`decoding` is empty if the variables are simply the bits, whose names are `labels`."""

    oracle: Oracle
    constraints: list[Constraint]
    labels: list[Hashable]
    decoding: dict[Hashable, Terms]
    notes: list[str]


def lowered(given: Program) -> Lowered:
    if not given.variables:
        raise InputError("The input has no variables.", "Give at least one.")
    program = presolved(given)
    if left := [each for each in program.remaining.values() if not each.is_encodable]:
        raise InputError(
            f"These variables are continuous or unbounded: {short_list(left)}.",
            "Declare each binary, or integer with both bounds. Any other must be fixed, or be a "
            "slack that an equality defines.",
        )
    labels, codes, unused_codes = _encoded(program)

    changed = {index: code for index, code in codes.items() if code != {(index,): 1}}

    def in_bits(terms: Polynomial) -> Polynomial:
        return collected((set(key), value) for key, value in substituted(terms, changed).items())

    rows = [row._replace(terms=in_bits(row.terms)) for row in program.rows] + unused_codes
    constraints = list(filter(None, (whole_constraint(*row) for row in rows)))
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
    return Lowered(Oracle(len(labels), objective), constraints, labels, decoding, program.notes)


def _encoded(program: Program) -> tuple[list[Hashable], dict[int, Polynomial], list[Row]]:
    """The bits' labels, each variable in those bits, and the rows that forbid unused codes.

    Plain binary above the lower bound makes each assignment one string, so none is favoured.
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
            unused_codes.append(Row(code, 0, span, f"bounds of {variable.label}"))
            integers.append(_width(variable, len(powers)))
        codes[index] = {(): int(variable.lower), **code} if variable.lower else code
    program.note("Integers, in binary above their lower bounds", integers)
    return labels, codes, unused_codes


def _width(variable: Variable, bits: int) -> str:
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
