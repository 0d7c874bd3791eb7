"""What a plan's oracle computes, which is not the problem's cost if the plan has a penalty."""

from qaa_framework._model import Constraint, Oracle, Plan
from qaa_framework._problem._problem import Problem
from qaa_framework._support import InputError, cached_per_object


def phase_polynomial(problem: Problem, plan: Plan) -> Oracle:
    """The C in the plan's exp(i ps C): the problem's cost, plus the plan's penalty, if any."""
    return phase_problem(problem, plan).oracle


def phase_problem(problem: Problem, plan: Plan) -> Problem:
    """The problem as the plan's circuit sees it. Strings must never be judged by this one.

    With a penalty, its cost includes the penalty, and its only constraints are the Dicke groups.
    With none, it is `problem` itself.
    """
    if plan.penalty is None:
        return problem
    known = _by_penalty(problem)
    if plan.penalty not in known:
        known.clear()  # a scan of the penalty's weight would otherwise keep every problem
        known[plan.penalty] = _with_penalty(problem, plan.penalty)
    return known[plan.penalty]


@cached_per_object
def _by_penalty(problem: Problem) -> dict[Oracle, Problem]:
    return {}


def _with_penalty(problem: Problem, penalty: Oracle) -> Problem:
    if penalty.qubits != problem.qubits:
        raise InputError(
            f"The plan's penalty has {penalty.qubits} variables, and the problem {problem.qubits}.",
            "Make the plan for this problem.",
        )
    terms, patterns = dict(problem.oracle.terms.items()), dict(problem.oracle.patterns)
    for key, value in penalty.terms.items():
        terms[key] = terms.get(key, 0.0) + value
    for bits, value in penalty.patterns.items():
        patterns[bits] = patterns.get(bits, 0.0) + value
    groups = [
        Constraint({(qubit,): 1 for qubit in qubits}, ones, ones)
        for qubits, ones in problem.search_domain.groups
    ]
    oracle = Oracle(problem.qubits, terms, patterns)
    return Problem(
        problem.name,
        oracle,
        variables=problem.variables,
        sense=problem.sense,
        bit_constraints=groups,
    )
