"""The mean, standard deviation and skew of an instance's costs."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from qaa_framework import LimitError, Oracle, Problem

# The work grows as the square of the terms, and with more it would take several seconds.
_MOST_PAIRED_TERMS = 5000


class CostStatistics(NamedTuple):
    """Over the feasible strings, each counted once. None stands for unknown or undefined."""

    mean: float | None = None
    std: float | None = None
    skew: float | None = None


def cost_statistics(problem: Problem) -> CostStatistics:
    """From the coefficients where they suffice, or else from the spectrum if it is in reach."""
    oracle = problem.oracle
    if not problem.search_domain.is_unconstrained:
        return _from_spectrum(problem)
    if not oracle.std:
        return CostStatistics(oracle.mean, 0.0)
    if oracle.patterns or (oracle.degree > 2 and len(oracle.ising_terms) > _MOST_PAIRED_TERMS):
        skew = _from_spectrum(problem).skew
    else:
        skew = _quadratic_skew(oracle) if oracle.degree <= 2 else _polynomial_skew(oracle)
    return CostStatistics(oracle.mean, oracle.std, skew)


def _from_spectrum(problem: Problem) -> CostStatistics:
    try:
        spectrum = problem.spectrum()
    except LimitError:
        return CostStatistics()
    least = float(spectrum.costs[0])
    gaps = spectrum.gaps(least)
    mean = float(np.average(gaps, weights=spectrum.weights))
    std = math.sqrt(np.average((gaps - mean) ** 2, weights=spectrum.weights))
    if not std:
        return CostStatistics(least, 0.0)
    skew = np.average(((gaps - mean) / std) ** 3, weights=spectrum.weights)
    return CostStatistics(least + mean, std, float(skew))


def _polynomial_skew(oracle: Oracle) -> float:
    """The mean of the cube of the standardised cost, written in spins.

    A product of three terms has the mean 1 if every spin occurs in it twice, and otherwise 0.
    """
    terms = {
        sum(1 << index for index in key): value / oracle.std
        for key, value in oracle.ising_terms.items()
        if key
    }
    pairs = itertools.combinations(terms.items(), 2)
    return 2 * math.fsum(a * b * terms.get(one ^ other, 0) for (one, a), (other, b) in pairs)


def _quadratic_skew(oracle: Oracle) -> float:
    """`_polynomial_skew` by matrices: 3 h'Jh + trace(J^3), for the fields h and couplings J."""
    from scipy import sparse

    terms = oracle.ising_terms
    fields = np.array([terms.get((index,), 0) for index in range(oracle.qubits)]) / oracle.std
    pairs = [key for key in terms if len(key) == 2]
    values = np.array([terms[pair] for pair in pairs]) / oracle.std
    rows, columns = np.array(pairs, dtype=int).reshape(-1, 2).T
    upper = sparse.csr_array((values, (rows, columns)), shape=(oracle.qubits, oracle.qubits))
    couplings = upper + upper.T
    triangles = (couplings @ couplings).multiply(couplings).sum()
    return 3 * float(fields @ (couplings @ fields)) + float(triangles)
