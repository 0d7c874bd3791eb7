"""What the coefficients say of the spectrum's shape."""

import numpy as np

from qaa_framework import Problem

_MOST_SKEW = 0.45


def skewness(problem: Problem) -> float:
    """Of a quadratic cost. Only triangles of couplings, or one with its two fields, add to it."""
    oracle, size = problem.oracle, problem.qubits
    couplings = np.zeros((size + 1, size + 1))  # a field couples to one more spin
    for key, value in oracle.ising_terms.items():
        if key:
            couplings[(*key, size)[:2]] = value / oracle.std
    couplings += couplings.T
    return float(np.sum(couplings @ couplings * couplings))


def is_bell_shaped(problem: Problem) -> bool:
    """Penalties add a long tail of bad costs, and crowd the good ones together."""
    oracle = problem.oracle
    if (
        oracle.degree > 2
        or oracle.patterns
        or not problem.search_domain.is_unconstrained
        or not oracle.std
    ):
        return False
    return skewness(problem) * problem.sense_sign < _MOST_SKEW
