"""Chooses the unit to which the threshold oracle rounds a cost's coefficients."""

import math

import numpy as np

from qaa_framework._model import Rounding, rounded
from qaa_framework._problem import Problem
from qaa_framework._spectra import lattice_of
from qaa_framework._support import InputError
from qaa_framework.circuits import check_terms

# These two make the unit that with which the method `threshold` begins. A coarser unit would blur
# the best costs, and each halving of it adds a digit to every coefficient.
_UNIT_IN_STD = 2**-12
_MAX_EXACT_SUM = 2**40
# The gaps among the best 16 of 1,024 random strings are usually about std / 30. With a smaller
# share of a gap than this, ordinary costs would often be refined too.
_UNIT_IN_GAPS = 2**-4
_SAMPLED_STRINGS = 1024
_BEST_STRINGS = 16
# A register adds exactly while the coefficients' sum, times 2^degree, is below 2^53. One bit is
# kept spare, since rounding may enlarge the sum.
_EXACT_BITS = 52


def choose_rounding(problem: Problem, unit: float | None) -> Rounding | None:
    """The cost in the user's unit or a default one, or None if its coefficients share a unit."""
    oracle = problem.oracle
    check_terms(len(oracle.terms))
    if unit is None:
        lattice = lattice_of(oracle)
        whole = [*lattice.terms.values(), *lattice.patterns.values()]
        if not lattice.tolerance and sum(map(abs, whole)) < _MAX_EXACT_SUM:
            return None
    check_terms(sum(1 << len(key) for key in oracle.terms))  # rounding expands every product
    rounding = rounded(oracle, unit or _default_unit(problem))
    if rounding.error and not rounding.whole.magnitude:
        raise InputError(
            f"The unit {rounding.unit:g} rounds every coefficient to 0.", "Give a smaller one."
        )
    return rounding


def _default_unit(problem: Problem) -> float:
    """A power of two that tells good strings apart, as far as doubles can.

    Heavy penalties set the standard deviation, so a share of that alone would round the objective
    away. The method `threshold` refines its unit when it meets such near ties.
    """
    oracle = problem.oracle
    wanted = min(_UNIT_IN_STD * oracle.std, _UNIT_IN_GAPS * _gap_among_good_costs(problem))
    finest = math.log2(oracle.magnitude - abs(oracle.offset)) + oracle.degree - _EXACT_BITS
    return math.ldexp(1, max(math.floor(math.log2(wanted)), math.ceil(finest)))


def _gap_among_good_costs(problem: Problem) -> float:
    """The median step between the best distinct costs of some random strings."""
    strings = problem.search_domain.guess(_SAMPLED_STRINGS, np.random.default_rng(0))
    gaps = np.diff(np.unique(problem.sense_sign * problem.evaluate(strings)))
    # A smaller gap may be a tie whose terms were summed in another order.
    noise = np.finfo(float).eps * problem.oracle.magnitude
    gaps = gaps[gaps > noise][:_BEST_STRINGS]
    return float(np.median(gaps)) if len(gaps) else math.inf
