"""Reads the constrained models of dimod, qiskit-optimization, its successor, and docplex.

None of those libraries is imported.
"""

from collections.abc import Hashable
from typing import Any

from qaa_builtin.formats.common.terms import Term, coefficient
from qaa_builtin.formats.objects.library_types import is_library_instance
from qaa_builtin.formats.programs.program import (
    ProgramConstraint,
    ProgramVariable,
    program_problem,
    refuse_unsupported,
)
from qaa_framework import InputError, Problem
from qaa_framework.formats import ModelFormat

_COMPARISONS = {"LE": "<", "GE": ">", "EQ": "="}
_KINDS = {"binary": "integer", "integer": "integer", "spin": "spin"}
_KINDS |= {"real": "continuous", "continuous": "continuous"}
_CONVENTION = "each coefficient counts once; variables in order of creation"


def _variable(label: Hashable, kind: str, lower: float, upper: float) -> ProgramVariable:
    known: Any = _KINDS.get(kind.lower())
    refuse_unsupported([] if known else [f"{label} ({kind.lower()})"])
    return ProgramVariable(label, known, float(lower), float(upper))


def dimod_program(model: Any, *, sorts_constraints: bool = False) -> Problem:
    """A `ConstrainedQuadraticModel`, or a `QuadraticModel` with mixed kinds of variable."""

    def terms(part: Any) -> list[Term]:
        linear = (((label,), bias) for label, bias in part.linear.items())
        biases = [((), part.offset), *linear, *part.quadratic.items()]
        return [(key, coefficient(bias, key)) for key, bias in biases]

    constraints = getattr(model, "constraints", {})
    if sorts_constraints:
        constraints = {name: constraints[name] for name in sorted(constraints, key=repr)}
    soft = [f"the soft constraint {name}" for name, c in constraints.items() if c.lhs.is_soft()]
    refuse_unsupported(soft)
    columns = [
        _variable(v, model.vartype(v).name, model.lower_bound(v), model.upper_bound(v))
        for v in model.variables
    ]
    rows = [
        ProgramConstraint(str(name), terms(each.lhs)).bounded(
            _COMPARISONS[each.sense.name.upper()], each.rhs
        )
        for name, each in constraints.items()
    ]
    objective = terms(getattr(model, "objective", model))
    return program_problem(columns, objective, rows, maximise=False, reading=_CONVENTION)


class QuadraticProgram(ModelFormat):
    def recognises(self, model: Any) -> bool:
        return is_library_instance(model, "qiskit_optimization", "QuadraticProgram")

    def read(self, model: Any) -> Problem:
        if model.status.name == "INFEASIBLE":  # what substitute_variables leaves is not the model
            raise InputError("The program is marked infeasible.", "Load the one it was made from.")

        def terms(part: Any) -> list[Term]:
            found = [((name,), value) for name, value in part.linear.to_dict(use_name=True).items()]
            if hasattr(part, "quadratic"):
                found += part.quadratic.to_dict(use_name=True).items()
            for products in getattr(part, "higher_order", {}).values():
                found += products.to_dict(use_name=True).items()
            return [(key, coefficient(value, key)) for key, value in found]

        columns = [
            _variable(v.name, v.vartype.name, v.lowerbound, v.upperbound) for v in model.variables
        ]
        rows = [
            ProgramConstraint(each.name, terms(each)).bounded(
                _COMPARISONS[each.sense.name], each.rhs
            )
            for kind in ("linear", "quadratic", "higher_order")
            for each in getattr(model, f"{kind}_constraints", ())
        ]
        goal = model.objective
        objective = [((), coefficient(goal.constant, "the constant")), *terms(goal)]
        maximise = goal.sense.name == "MAXIMIZE"
        return program_problem(columns, objective, rows, maximise=maximise, reading=_CONVENTION)


class OptimizationProblem(QuadraticProgram):
    """The successor of `QuadraticProgram`, which adds spins and products of any degree."""

    def recognises(self, model: Any) -> bool:
        return is_library_instance(model, "qiskit_addon_opt_mapper", "OptimizationProblem")


class Docplex(ModelFormat):
    """Identifies variables by name, since docplex's positions differ from one view to another."""

    def recognises(self, model: Any) -> bool:
        return is_library_instance(model, "docplex", "Model") and hasattr(model, "iter_constraints")

    def read(self, model: Any) -> Problem:
        refuse_unsupported(["several objectives"] * model.has_multi_objective())
        objective = _docplex_terms(model.objective_expr)
        constraints = [*model.iter_constraints(), *model.iter_lazy_constraints()]
        kinds = ("LinearConstraint", "RangeConstraint", "QuadraticConstraint")
        others = [each for each in constraints if type(each).__name__ not in kinds]
        refuse_unsupported([str(each) for each in (*others, *model.iter_sos())])
        rows = list(map(_docplex_constraint, constraints))
        variables = list(model.iter_variables())  # last, as reading a function adds its variable
        refuse_unsupported(
            [f"{v.origin or _docplex_name(v)} (a function)" for v in variables if v.is_generated()]
        )
        columns = [_variable(_docplex_name(v), v.vartype.short_name, v.lb, v.ub) for v in variables]
        maximise = model.objective_sense.is_maximize()
        return program_problem(columns, objective, rows, maximise=maximise, reading=_CONVENTION)


def _docplex_name(variable: Any) -> str:
    return str(variable.name or variable.lp_name)


def _docplex_terms(expression: Any, sign: int = 1) -> list[Term]:
    found = [(expression.get_constant(),), *expression.iter_terms()]
    if expression.is_quad_expr():
        found += expression.iter_quad_triplets()
    keyed = ((tuple(map(_docplex_name, factors)), value) for *factors, value in found)
    return [(key, sign * coefficient(value, key)) for key, value in keyed]


def _docplex_constraint(constraint: Any) -> ProgramConstraint:
    name = constraint.name or ""
    if type(constraint).__name__ == "RangeConstraint":
        return ProgramConstraint(
            name, _docplex_terms(constraint.expr), constraint.lb, constraint.ub
        )
    terms = _docplex_terms(constraint.left_expr) + _docplex_terms(constraint.right_expr, -1)
    return ProgramConstraint(name, terms).bounded(_COMPARISONS[constraint.sense.name], 0)
