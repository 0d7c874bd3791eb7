"""Rewrites a task as the unconstrained quadratic model that dimod's samplers take.

Constraints become penalties, and longer products get helper bits.
"""

import dimod
import numpy as np

from qaa_framework import Constraint, InputError, Oracle, Problem
from qaa_framework.checkers import Task

# With more terms of degree three and up, or more terms in the penalties, building the model takes
# all of a few seconds.
_MAX_LONG_TERMS = 5_000
_MAX_PENALTY_TERMS = 300_000
# With more terms, the copies that a sampler makes take over half a gigabyte.
_MAX_TERMS = 3_000_000


def quadratic_objective(task: Task) -> dimod.BinaryQuadraticModel | None:
    """The loss, scaled so that no bit changes it by more than 1, or None if it is too large."""
    reach = np.zeros(task.oracle.qubits)
    for variables, values in task.term_arrays.values():
        for column in variables.T:
            reach += np.bincount(column, abs(values), len(reach))
    return _quadratic(task, task.sign / (float(reach.max()) or 1), "cost")


def quadratic_penalties(task: Task) -> dimod.BinaryQuadraticModel | None:
    """A penalty that is least on feasible strings, or None if there is none of a usable size."""
    constraints = task.constraints
    if not 0 < sum(len(each.terms) ** 2 for each in constraints) <= _MAX_PENALTY_TERMS:
        return None
    model = _general_penalties(task.oracle.qubits, [c for c in constraints if not _is_tight(c)])
    if model is None:
        return None
    # dimod squares these itself, which is many times quicker where there are thousands. If the sum
    # may take two values, half of its squared distance from their middle is level on both.
    for each in filter(_is_tight, constraints):
        terms = [(bit, value) for (bit,), value in each.terms.items()]
        weight = 1 if each.lower == each.upper else 1 / 2
        model.add_linear_equality_constraint(terms, weight, -(each.lower + each.upper) / 2)
    return model


def _is_tight(constraint: Constraint) -> bool:
    """Whether it is linear and allows at most two sums, so that it needs no slack bits."""
    is_linear = all(len(key) == 1 for key in constraint.terms)
    return is_linear and constraint.upper - constraint.lower <= 1


def _general_penalties(
    bits: int, constraints: list[Constraint]
) -> dimod.BinaryQuadraticModel | None:
    try:
        penalised = Problem("", Oracle(bits), bit_constraints=constraints).with_penalties()
    except InputError:  # the constraints have too many digits to be squared
        return None
    return _quadratic(Task(penalised.oracle, penalised.search_domain, 1), 1, "penalty")


def _quadratic(task: Task, scale: float, name: str) -> dimod.BinaryQuadraticModel | None:
    """The task's polynomial times `scale`, with helper bits that are labelled with `name`."""
    arrays = task.term_arrays
    long = [terms for degree, terms in arrays.items() if degree > 2]
    too_long = sum(len(values) for _, values in long) > _MAX_LONG_TERMS
    if too_long or len(task.oracle.terms) > _MAX_TERMS:
        return None
    pairs, couplings = arrays.get(2, (np.zeros((0, 2), int), np.zeros(0)))
    first, second = pairs.T.astype(np.int32)
    model = dimod.BinaryQuadraticModel.from_numpy_vectors(
        scale * task.oracle.weights, (first, second, scale * couplings), 0, "BINARY"
    )
    if long:
        products = {
            tuple(key): scale * value
            for variables, values in long
            for key, value in zip(variables.tolist(), values.tolist(), strict=True)
        }
        reduced = dimod.make_quadratic(products, 2 * max(map(abs, products.values())), "BINARY")
        reduced.relabel_variables({v: (name, v) for v in reduced.variables if isinstance(v, str)})
        model.update(reduced)
    return model
