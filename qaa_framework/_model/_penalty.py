"""Turns constraints into quadratic penalties on the cost: the usual method, for comparison."""

import math

from qaa_framework._model._constraint import Domain
from qaa_framework._model._oracle import Oracle
from qaa_framework._model._polynomial import (
    Polynomial,
    Rational,
    as_floats,
    collect_terms,
    multiply,
    shortest_decimal,
)
from qaa_framework._model._terms import Terms
from qaa_framework._support import InputError

# The rounding error allowed in the penalised cost, as a fraction of the objective's smallest
# coefficient. It is a judgement: a smaller value would refuse more problems.
_WORST_RESOLUTION = 1e-3


def add_penalties(objective: Oracle, domain: Domain, sense_sign: int) -> tuple[Oracle, int]:
    """Add a penalty for each constraint, and return the new cost and the penalty factor.

    A broken constraint worsens the cost by at least the penalty factor, which is more than the
    objective can vary. An inequality gets a slack variable s from 0 to ``upper - lower``, whose
    bits follow the problem's own, and the penalty ``(sum - lower - s)^2``.
    """
    if objective.patterns:
        raise InputError("A cost with patterns has no penalty form.", "Use --constraints exact.")
    sizes = [abs(value) for key, value in objective.terms.items() if key]
    penalty_factor, qubits = math.floor(math.fsum(sizes)) + 1, objective.qubits
    rows: list[tuple[Terms, int, int]] = [
        ({(q,): 1 for q in group}, ones, ones) for group, ones in domain.groups
    ]
    rows += [(form.terms, lower, upper) for form, lower, upper, _ in domain.conditions]
    terms: list[tuple[set[int], Rational]] = [
        (set(key), shortest_decimal(value)) for key, value in objective.terms.items()
    ]
    for form, lower, upper in rows:
        excess: Polynomial = {(): -lower, **{key: int(value) for key, value in form.items()}}
        # If the excess e may be 0 or 1, the penalty e (e - 1) / 2 needs no slack variable. For x +
        # y <= 1 it is x y. Both branches compute twice the penalty, to stay in integers.
        if upper - lower == 1:
            doubled = multiply(excess, {**excess, (): -upper})
        else:
            for step in _slack_steps(upper - lower):
                excess[qubits,] = -step
                qubits += 1
            doubled = multiply(excess, {key: 2 * value for key, value in excess.items()})
        on_bits = collect_terms((set(key), value) for key, value in doubled.items())
        terms += [
            (set(key), sense_sign * penalty_factor * (value // 2)) for key, value in on_bits.items()
        ]
    oracle = Oracle(qubits, as_floats(collect_terms(terms)))
    if oracle.resolution > max(_WORST_RESOLUTION * min(sizes, default=1), objective.resolution):
        raise InputError(
            "The penalties are so large that rounding would hide the objective.",
            "Use --constraints exact, or give the coefficients fewer digits.",
        )
    return oracle, penalty_factor


def _slack_steps(span: int) -> list[int]:
    """The value of each bit of a slack variable that runs from 0 to `span`.

    They are powers of two, except that the last is reduced: a span of 5 gives 1, 2 and 2.
    """
    return [min(2**bit, span + 1 - 2**bit) for bit in range(span.bit_length())]
