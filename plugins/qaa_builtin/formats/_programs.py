"""What LP and MPS files and the modelling libraries share: a mathematical program."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from qaa_builtin.formats._terms import Term, coefficient
from qaa_framework import InputError, Model, Problem
from qaa_framework.formats import check_variables
from qaa_framework.plugin import format_number, short_list

# Gurobi and Pyomo write an objective's constant as a variable that is fixed at 1.
_CONSTANTS = ("Constant", "ONE_VAR_CONSTANT")
REWRITE = "Write that with linear or quadratic constraints on bounded integers."


@dataclass
class Column:
    name: Hashable
    kind: Literal["integer", "spin", "continuous"] = "continuous"
    lower: float = 0.0
    upper: float = math.inf


@dataclass
class Row:
    name: str
    terms: list[Term] = field(default_factory=list)
    lower: float = -math.inf
    upper: float = math.inf

    def bounded(self, comparison: str, value: float) -> "Row":
        """With the sum held to "<", ">" or "=" `value`. The first two allow equality."""
        lower = self.lower if comparison == "<" else value
        return replace(self, lower=lower, upper=self.upper if comparison == ">" else value)


def refuse_unsupported(features: Sequence[str]) -> None:
    if features:
        raise InputError(f"These are not supported: {short_list(features)}.", REWRITE)


def program_problem(
    columns: Sequence[Column],
    objective: Iterable[Term],
    rows: Iterable[Row],
    *,
    maximise: bool,
    reading: str,
) -> Problem:
    """Named "qubo" if no constraint is left after presolve, and otherwise "constrained"."""
    check_variables(len(columns), "The input")
    ones: set[Hashable] = {
        c.name for c in columns if c.name in _CONSTANTS and c.lower == c.upper == 1
    }
    model, costs = Model(), _summed(objective, ones)
    for column in columns:
        if column.name not in ones:
            model.add_variable(column.name, column.lower, column.upper, kind=column.kind)
    model.set_objective(costs, "max" if maximise else "min")
    for row in rows:
        terms = _summed(row.terms, ones)
        model.add_constraint(terms, lower=row.lower, upper=row.upper, name=row.name)
    plus = f", with the constant {format_number(costs[()])}" if costs.get(()) else ""
    description = f"{'Maximum' if maximise else 'Minimum'} of the objective{plus}; {reading}."
    problem = model.to_problem("constrained", description=description, default_strategy="matched")
    if problem.bit_constraints:
        return problem
    return replace(problem, name="qubo" if problem.oracle.degree <= 2 else "polynomial")


def _summed(terms: Iterable[Term], ones: set[Hashable]) -> dict[tuple[Hashable, ...], float]:
    """In decimals, because 1.1 - 1 must be the 0.1 that a sum can equal."""
    sums: dict[tuple[Hashable, ...], float] = {}
    repeated: dict[tuple[Hashable, ...], Decimal] = {}
    for names, given in terms:
        key = tuple(name for name in names if name not in ones) if ones else names
        value = coefficient(given, names)
        if key in sums:
            repeated[key] = repeated.get(key, Decimal(repr(sums[key]))) + Decimal(repr(value))
        sums[key] = value
    return sums | {key: float(value) for key, value in repeated.items()}
