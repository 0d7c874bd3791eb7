"""A model as its user wrote it, with the variables numbered."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qaa_framework._model._constraint import LARGEST_SUM
from qaa_framework._model._polynomial import Exact, Polynomial
from qaa_framework._support import short_list

VariableKind = Literal["integer", "spin", "continuous"]
Bound = Exact | float
"""A float only if it is infinite."""


class Variable(NamedTuple):
    label: Hashable
    kind: VariableKind
    lower: Bound
    upper: Bound

    @property
    def is_encodable(self) -> bool:
        """Modelling tools write "unbounded" as 1e20, 1e30 or 2^53 - 1."""
        return self.kind != "continuous" and self.upper - self.lower < LARGEST_SUM

    @property
    def is_bit(self) -> bool:
        return self.kind == "spin" or self[1:] == ("integer", 0, 1)

    def __str__(self) -> str:
        return f"{self.label} ({self.kind}, {float(self.lower):g} to {float(self.upper):g})"


class Row(NamedTuple):
    terms: Polynomial
    lower: Bound
    upper: Bound
    name: str


@dataclass
class Program:
    """`definitions` give the variables that presolve has removed, in terms of the others."""

    variables: list[Variable] = field(default_factory=list)
    objective: Polynomial = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    definitions: dict[int, Polynomial] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def remaining(self) -> dict[int, Variable]:
        return {i: each for i, each in enumerate(self.variables) if i not in self.definitions}

    def note(self, what: str, items: Sequence[object]) -> None:
        if items:
            self.notes.append(f"{what}: {short_list(items)}.")
