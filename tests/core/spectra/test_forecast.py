"""`spectrum_seconds` foresees what counting would do, and counts nothing."""

import itertools
import math

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework._problem import blind, search_space
from qaa_framework._spectra import forecast_count, pruning
from qaa_framework._spectra.enumeration.products import product_count, products
from qaa_framework.simulation import spectrum_seconds


def banded(qubits, reach, largest, constraints=()):
    rng = np.random.default_rng(0)
    pairs = ((i, j) for i in range(qubits) for j in range(i + 1, min(i + reach + 1, qubits)))
    terms = {pair: int(rng.integers(-largest, largest + 1)) for pair in pairs}
    terms |= {(i,): int(rng.integers(-largest, largest + 1)) for i in range(qubits)}
    return qaa.Problem("banded", qaa.Oracle(qubits, terms), bit_constraints=constraints)


def exactly(ones, qubits):
    return qaa.Constraint({(i,): 1 for i in qubits}, lower=ones, upper=ones)


def at_most(total, qubits, seed=0):
    weights = np.random.default_rng(seed).integers(1, 9, qubits).tolist()
    return qaa.Constraint({(i,): weight for i, weight in enumerate(weights)}, upper=total)


def assignment_with_side_constraints():
    """Under 2^34 strings, whose many constraints make a pass take several minutes."""
    rows = [exactly(1, range(start, start + 10)) for start in range(0, 100, 10)]
    return banded(100, 100, 3, [*rows, *(at_most(45, 100, seed) for seed in range(11))])


QUICK = {
    "marked": lambda: qaa.make_problem("marked", marked="10" * 20),
    "linear": lambda: qaa.make_problem("linear", qubits=40),
    "dense": lambda: banded(14, 14, 100),
    "sparse": lambda: banded(70, 2, 3),
    "tight": lambda: banded(40, 40, 9, [at_most(5, 40)]),
}
REFUSED = {
    "dense": lambda: banded(40, 40, 9),
    "very dense": lambda: banded(200, 200, 9),
    "loose": lambda: banded(40, 40, 9, [at_most(60, 40)]),
    "slow pass": assignment_with_side_constraints,
}


@pytest.mark.parametrize("make", QUICK.values(), ids=QUICK)
def test_what_is_quick_to_count_is_forecast_so_without_counting(make):
    problem = make()
    assert spectrum_seconds(blind(problem)) == spectrum_seconds(problem) < 3
    assert search_space(problem).known_spectrum is None
    assert not problem.spectrum().bins


@pytest.mark.parametrize("make", REFUSED.values(), ids=REFUSED)
def test_what_is_refused_is_forecast_as_infinite(make):
    problem = make()
    assert spectrum_seconds(problem) == spectrum_seconds(problem, confirming=True) == math.inf
    with pytest.raises(qaa.LimitError):
        problem.spectrum()


def test_the_forecast_follows_the_limits():
    problem = qaa.make_problem("linear", qubits=40)
    with qaa.limits(convolution_steps=100):
        assert spectrum_seconds(problem) == math.inf
    with qaa.limits(enumerated_variables=40):
        assert 300 < spectrum_seconds(assignment_with_side_constraints()) < math.inf


def test_bins_stop_a_search_and_not_a_confirmation():
    problem = banded(14, 14, 10**6)
    with qaa.limits(spectrum_levels=1000):
        assert forecast_count(problem.oracle, problem.search_domain).is_binned
        assert spectrum_seconds(problem) == math.inf
        assert spectrum_seconds(problem, confirming=True) < 1


def test_large_coefficients_with_few_levels_are_not_taken_for_bins():
    terms = dict.fromkeys(itertools.combinations(range(26), 2), 10**7) | {(0,): 1}
    assert spectrum_seconds(qaa.Problem("few", qaa.Oracle(26, terms))) < 10


def test_the_rounds_of_a_wide_linear_cost_outweigh_its_count():
    problem = qaa.make_problem("linear", qubits=1000)
    assert forecast_count(problem.oracle, problem.search_domain).seconds < 20
    assert spectrum_seconds(problem, confirming=True) > 120
    assert spectrum_seconds(banded(1001, 1, 1)) == math.inf  # a double cannot hold 2^-1001


@pytest.mark.parametrize(("total", "is_listed"), [(6, True), (40, False)])
def test_pruning_is_forecast_from_a_sample(total, is_listed):
    problem = banded(48, 1, 3, [at_most(total, 48)])
    lattice, domain = search_space(problem).lattice, problem.search_domain
    with qaa.limits(spectrum_levels=10**5):
        assert math.isfinite(pruning.forecast_seconds(lattice, domain)) == is_listed


@pytest.mark.parametrize(("qubits", "ones"), [(8, 3), (30, 6), (130, 2)])
def test_products_are_counted_without_being_made(qubits, ones):
    domain = banded(qubits, 1, 1, [exactly(ones, range(qubits))]).search_domain
    assert product_count(domain) == len(list(products(domain)))
