"""Tells from the coefficients alone whether the spectrum is bell-shaped, by its skewness."""

import numpy as np

from qaa_framework import Problem

# A judgement, meant to part random QUBOs from those with penalty terms. A lower value sends more
# problems to the threshold method, which suits any spectrum but may take more gates.
_MAX_SKEWNESS = 0.45


def skewness(problem: Problem) -> float:
    """The skewness of a quadratic cost over all strings.

    Only triangles of couplings, or a coupling with its two fields, add to the third moment, so it
    is the trace of the cubed matrix of couplings.
    """
    oracle, size = problem.oracle, problem.qubits
    couplings = np.zeros((size + 1, size + 1))  # a field couples to one more spin
    for key, value in oracle.ising_terms.items():
        if key:
            couplings[(*key, size)[:2]] = value / oracle.std
    couplings += couplings.T
    return float(np.sum(couplings @ couplings * couplings))


def is_bell_shaped(problem: Problem) -> bool:
    """Whether the cost is an unconstrained quadratic without a long tail of bad costs.

    Penalty terms add such a tail, and crowd the good costs together.
    """
    oracle = problem.oracle
    if (
        oracle.degree > 2
        or oracle.patterns
        or not problem.search_domain.is_unconstrained
        or not oracle.std
    ):
        return False
    return skewness(problem) * problem.sense_sign < _MAX_SKEWNESS
