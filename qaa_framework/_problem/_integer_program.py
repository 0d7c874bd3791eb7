"""The data of an integer program: numbered variables, a polynomial objective and constraints."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qaa_framework._model import LARGEST_EXACT_SUM, Polynomial, Rational
from qaa_framework._support import short_list

VariableKind = Literal["integer", "spin", "continuous"]
Bound = Rational | float
"""A bound is exact, unless it is infinite and so a float."""


class Variable(NamedTuple):
    label: Hashable
    kind: VariableKind
    lower: Bound
    upper: Bound

    @property
    def is_encodable(self) -> bool:
        """Whether it is discrete and bounded, so that it can be written in bits.

        A huge range counts as unbounded, since modelling tools write infinity as 1e20, 1e30 or 2^53
        - 1.
        """
        return self.kind != "continuous" and self.upper - self.lower < LARGEST_EXACT_SUM

    @property
    def is_bit(self) -> bool:
        return self.kind == "spin" or self[1:] == ("integer", 0, 1)

    def __str__(self) -> str:
        return f"{self.label} ({self.kind}, {float(self.lower):g} to {float(self.upper):g})"


class ProgramRow(NamedTuple):
    """The constraint ``lower <= terms <= upper``."""

    terms: Polynomial
    lower: Bound
    upper: Bound
    name: str


@dataclass
class IntegerProgram:
    """A model with its variables numbered.

    `definitions` gives each variable that presolve has removed, in terms of the others. `notes`
    tell the user what was done.
    """

    variables: list[Variable] = field(default_factory=list)
    objective: Polynomial = field(default_factory=dict)
    rows: list[ProgramRow] = field(default_factory=list)
    definitions: dict[int, Polynomial] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def remaining(self) -> dict[int, Variable]:
        """The variables that presolve has not removed, by index."""
        return {i: each for i, each in enumerate(self.variables) if i not in self.definitions}

    def note(self, what: str, items: Sequence[object]) -> None:
        if items:
            self.notes.append(f"{what}: {short_list(items)}.")
