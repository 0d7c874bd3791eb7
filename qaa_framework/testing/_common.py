"""What the conformance checks share: their error, a test problem and exact probabilities."""

import numpy as np

from qaa_framework._jobs import planned_probabilities
from qaa_framework._model import Oracle, Plan
from qaa_framework._problem import Problem
from qaa_framework._support import Bits, from_indices, to_strings


class ConformanceError(AssertionError):
    """A plugin breaks its contract."""


def require(holds: object, seen: str, remedy: str) -> None:
    """Unless `holds`, raise a `ConformanceError` that says what was seen and what to change."""
    if not holds:
        raise ConformanceError(f"{seen} {remedy}")


def asymmetric_problem(qubits: int) -> Problem:
    """A quadratic cost that looks different with its bits reversed or inverted."""
    terms: dict[tuple[int, ...], float] = {
        (i,): (3, -2, -4, 5, 1, -7)[i % 6] for i in range(qubits)
    }
    terms |= {(0, i): i + 1 for i in range(1, qubits)}
    return Problem("qubo", Oracle(qubits, terms))


def all_bits(qubits: int) -> Bits:
    return from_indices(np.arange(2**qubits), qubits)


def exact_probabilities(problem: Problem, plan: Plan) -> dict[str, float]:
    """The probability of each string, from a plain state vector and no simulation engine."""
    chances = planned_probabilities(problem, plan).tolist()
    return dict(zip(to_strings(all_bits(problem.qubits)), chances, strict=True))
