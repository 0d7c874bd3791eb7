"""Builds a problem from a mathematical program: variables, an objective and constraints.

The readers in this folder and those of the modelling libraries all produce these parts.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from qaa_builtin.formats.common.terms import Term, coefficient
from qaa_framework import InputError, Model, Problem
from qaa_framework.formats import check_variables
from qaa_framework.plugin import format_number, short_list

# Gurobi and Pyomo write an objective's constant as a variable that is fixed at 1.
_CONSTANT_VARIABLES = ("Constant", "ONE_VAR_CONSTANT")
LARGEST_EXACT_INTEGER = 2**53  # in a double
UNSUPPORTED_REMEDY = "Write that with linear or quadratic constraints on bounded integers."


@dataclass
class ProgramVariable:
    """A variable, which MPS calls a column. The default bounds are those of LP and MPS."""

    name: Hashable
    kind: Literal["integer", "spin", "continuous"] = "continuous"
    lower: float = 0.0
    upper: float = math.inf


@dataclass
class ProgramConstraint:
    """The constraint ``lower <= sum of terms <= upper``, which MPS calls a row."""

    name: str
    terms: list[Term] = field(default_factory=list)
    lower: float = -math.inf
    upper: float = math.inf

    def bounded(self, comparison: str, value: float) -> "ProgramConstraint":
        """A copy whose sum must be "<", ">" or "=" `value`. The first two allow equality."""
        lower = self.lower if comparison == "<" else value
        return replace(self, lower=lower, upper=self.upper if comparison == ">" else value)


def refuse_unsupported(features: Sequence[str]) -> None:
    if features:
        raise InputError(f"These are not supported: {short_list(features)}.", UNSUPPORTED_REMEDY)


def program_problem(
    variables: Sequence[ProgramVariable],
    objective: Iterable[Term],
    constraints: Iterable[ProgramConstraint],
    *,
    maximise: bool,
    reading: str,
    warnings: Sequence[str] = (),
) -> Problem:
    """The program as a problem over bits. `reading` tells the user the format's conventions.

    It is named "constrained" if presolve leaves a constraint, and otherwise "qubo" or "polynomial".
    """
    check_variables(len(variables), "The input")
    fixed_at_one: set[Hashable] = {
        v.name for v in variables if v.name in _CONSTANT_VARIABLES and v.lower == v.upper == 1
    }
    model, costs = Model(), _combine_like_terms(objective, fixed_at_one)
    for variable in variables:
        if variable.name not in fixed_at_one:
            model.add_variable(variable.name, variable.lower, variable.upper, kind=variable.kind)
    model.set_objective(costs, "max" if maximise else "min")
    for constraint in constraints:
        terms = _combine_like_terms(constraint.terms, fixed_at_one)
        model.add_constraint(
            terms, lower=constraint.lower, upper=constraint.upper, name=constraint.name
        )
    plus = f", with the constant {format_number(costs[()])}" if costs.get(()) else ""
    description = f"{'Maximum' if maximise else 'Minimum'} of the objective{plus}; {reading}."
    problem = model.to_problem("constrained", description=description, default_strategy="matched")
    if warnings:
        problem = replace(problem, warnings=(*problem.warnings, *warnings))
    if problem.bit_constraints:
        return problem
    return replace(problem, name="qubo" if problem.oracle.degree <= 2 else "polynomial")


def _combine_like_terms(
    terms: Iterable[Term], fixed_at_one: set[Hashable]
) -> dict[tuple[Hashable, ...], float]:
    """Add up the terms of each product, leaving out the variables that are fixed at 1.

    The sums are taken in decimal arithmetic, because 1.1 - 1 must be exactly the 0.1 that an
    equality constraint compares with.
    """
    sums: dict[tuple[Hashable, ...], float] = {}
    repeated: dict[tuple[Hashable, ...], Decimal] = {}
    for names, given in terms:
        key = tuple(name for name in names if name not in fixed_at_one) if fixed_at_one else names
        value = coefficient(given, names)
        if key in sums:
            repeated[key] = repeated.get(key, Decimal(repr(sums[key]))) + Decimal(repr(value))
        sums[key] = value
    return sums | {key: float(value) for key, value in repeated.items()}
