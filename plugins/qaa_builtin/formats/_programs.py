"""What LP and MPS files share: a mathematical program, which must turn out to be a QUBO."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from qaa_builtin.formats._terms import Term, labelled_problem, some
from qaa_framework import Problem
from qaa_framework.formats import Source
from qaa_framework.plugin import format_number

# Gurobi and Pyomo write an objective's constant as a variable that is fixed at 1.
_CONSTANTS = ("Constant", "ONE_VAR_CONSTANT")


@dataclass
class Column:
    name: str
    kind: str = "continuous"
    lower: float = 0.0
    upper: float = math.inf

    @property
    def is_binary(self) -> bool:
        return self.kind == "integer" and -1 < self.lower <= 0 and 1 <= self.upper < 2

    @property
    def is_constant(self) -> bool:
        return self.name in _CONSTANTS and self.lower == self.upper == 1

    def __str__(self) -> str:
        return f"{self.name} ({self.kind}, {self.lower:g} to {self.upper:g})"


def refuse_unless_qubo(
    source: Source, constraints: Sequence[str], columns: Sequence[Column] = ()
) -> None:
    others = [column for column in columns if not (column.is_binary or column.is_constant)]
    reasons, remedies = [], []
    if constraints:
        count = len(constraints)
        reasons.append(f"it has {count} constraint{'s' * (count > 1)}: {some(constraints)}")
        remedies.append("Move each constraint into the objective as a penalty.")
    if others:
        reasons.append(f"it has variables that are not binary: {some(others)}")
        remedies.append("Declare each variable binary, or encode it in bits.")
    if reasons:
        raise source.error(f"This is not a QUBO: {'; and '.join(reasons)}.", " ".join(remedies))


def program_problem(
    columns: Sequence[Column], terms: Sequence[Term], sense: Literal["min", "max"], reading: str
) -> Problem:
    constants = {column.name for column in columns if column.is_constant}
    terms = [(tuple(name for name in key if name not in constants), value) for key, value in terms]
    offset = sum(value for key, value in terms if not key)
    plus = f", with the constant {format_number(offset)}" if offset else ""
    names = [column.name for column in columns if not column.is_constant]
    description = f"{sense.capitalize()}imum of the objective{plus}; {reading}."
    return labelled_problem(names, terms, description, sense=sense)
