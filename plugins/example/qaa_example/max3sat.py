"""An example of a problem plugin: MAX-3-SAT, which minimises the number of broken clauses."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from qaa_framework import InputError, Oracle, Problem
from qaa_framework.plugin import Component, Option, hookimpl, whole_number

Clause = tuple[int, ...]
"""Literals as in DIMACS: 2 is the second variable, and -2 its negation."""

_CLAUSES_PER_VARIABLE = 4.3  # where random formulas are hardest, and have few solutions


def broken_clause_terms(clauses: Sequence[Clause]) -> dict[tuple[int, ...], float]:
    """A clause is broken when each literal is false: multiply (1 - x) for x, and x for not x."""
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for clause in clauses:
        factors = [[((), 1), ((n - 1,), -1)] if n > 0 else [((-n - 1,), 1)] for n in clause]
        for choice in itertools.product(*factors):
            variables = tuple(index for indices, _ in choice for index in indices)
            terms[variables] += math.prod(sign for _, sign in choice)
    return terms


def _parse_clauses(value: Any) -> tuple[Clause, ...]:
    rows = [part.split() for part in value.split(",")] if isinstance(value, str) else value
    clauses = tuple(tuple(int(str(literal)) for literal in row) for row in rows)
    if not clauses or any(0 in clause or not 1 <= len(clause) <= 3 for clause in clauses):
        raise InputError(
            "Each clause needs one to three literals, none of them 0.",
            'Write them like "1 -2 3, -1 4".',
        )
    return clauses


def _random_clauses(qubits: int, seed: int) -> list[Clause]:
    rng = np.random.default_rng(whole_number("instance_seed", seed, 0))
    return [
        tuple(((rng.choice(qubits, 3, replace=False) + 1) * rng.choice((-1, 1), 3)).tolist())
        for _ in range(round(_CLAUSES_PER_VARIABLE * qubits))
    ]


def max3sat(clauses: Sequence[Clause] | None, qubits: int | None, instance_seed: int) -> Problem:
    if clauses is None:
        qubits = 6 if qubits is None else whole_number("The number of variables", qubits, 3)
        clauses = _random_clauses(qubits, instance_seed)
    elif qubits is None:
        qubits = max(abs(literal) for clause in clauses for literal in clause)
    return Problem(
        "max3sat",
        Oracle(qubits, broken_clause_terms(clauses)),
        variables=range(1, qubits + 1),
        description=f"The cost is how many of {len(clauses)} clauses are broken.",
    )


@hookimpl
def qaa_problems() -> list[Component]:
    options = (
        Option("clauses", _parse_clauses, None, 'Clauses, like "1 -2 3, -1 4"; else random ones.'),
        Option("qubits", int, None, "The number of variables."),
        Option("instance_seed", int, 0, "Which random formula."),
    )
    return [Component("max3sat", "Break as few clauses as possible.", max3sat, options=options)]
