"""Spectra against brute force and exact arithmetic."""

import itertools
import math
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import InputError, LimitError, Oracle, Plan, Problem, limits, make_problem
from qaa_framework._problem import search_space
from tests.core.spectra.problems import linear, polynomial, qubo
from tests.reference import all_costs, final_state


def exact_levels(qubits, terms):
    """The spectrum in rational arithmetic."""
    found = Counter(
        sum(value for key, value in terms.items() if all(bits[index] for index in key))
        for bits in itertools.product((0, 1), repeat=qubits)
    )
    return sorted(found.items())


def assert_is_brute_force(problem):
    spectrum, costs = problem.spectrum(), np.sort(all_costs(problem))
    assert spectrum.binning_error == 0
    assert (np.diff(spectrum.costs) > spectrum.resolution).all()
    assert abs(np.repeat(spectrum.costs, spectrum.counts) - costs).max() <= 4 * spectrum.resolution


@given(
    st.dictionaries(
        st.frozensets(st.integers(0, 6), max_size=3).map(lambda key: tuple(sorted(key))),
        st.integers(-30, 30) | st.integers(-(10**9), 10**9),
        max_size=12,
    ),
    st.sampled_from([1, 10, 1000, 3, 7, 64]),
    st.integers(0, 3),
)
def test_rational_coefficients_give_the_levels_of_exact_arithmetic(multiples, divisor, degree):
    terms = {key: Fraction(n, divisor) for key, n in multiples.items() if len(key) <= degree}
    spectrum = Problem("p", Oracle(7, {key: float(v) for key, v in terms.items()})).spectrum()
    costs, counts = zip(*exact_levels(7, terms), strict=True)
    assert spectrum.counts.tolist() == list(counts)
    assert spectrum.costs == pytest.approx(list(map(float, costs)), rel=0, abs=spectrum.resolution)


def test_decimal_weights_share_levels_that_are_written_as_typed():
    spectrum = linear([0.1, 0.2, 0.3], offset=0.7).spectrum()
    assert spectrum.costs.tolist() == [0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3]
    assert spectrum.counts.tolist() == [1, 1, 1, 2, 1, 1, 1]


@pytest.mark.parametrize("unit", [0.1, 1 / 3, math.pi, 1e9, 1e-30, 1e40])
def test_a_common_unit_keeps_eighty_weights_on_few_levels(unit):
    whole = linear(range(1, 81)).spectrum()
    scaled = linear([unit * weight for weight in range(1, 81)]).spectrum()
    assert scaled.counts.tolist() == whole.counts.tolist()
    assert scaled.costs == pytest.approx(whole.costs * unit, rel=1e-14, abs=0)


def test_levels_apart_by_rounding_merge_without_a_common_unit():
    assert linear([0.1, 0.2, 0.3, math.e]).spectrum().counts.tolist() == [1, 1, 1, 2, 1, 1, 1] * 2


def test_two_hundred_weights_have_exact_counts():
    weights = [(-1) ** index * (index + 1) for index in range(200)]
    product = math.prod(1 + (1 << 208 * abs(weight)) for weight in weights[:100])
    for weight in weights[100:]:  # the generating polynomial at 2^208, as one integer
        product += product << 208 * abs(weight)
    digits = product.to_bytes(26 * 20101, "little")
    expected = [int.from_bytes(digits[at : at + 26], "little") for at in range(0, len(digits), 26)]
    spectrum = linear(weights).spectrum()
    assert spectrum.counts.tolist() == expected
    assert spectrum.costs[0] == sum(weight for weight in weights if weight < 0)
    assert spectrum.weights.sum() == pytest.approx(1)


def test_large_weights_are_not_allocated_by_their_range():
    spectrum = linear([10**9] * 50 + [10**9 + 1] * 50).spectrum()
    assert len(spectrum) == 51 * 51
    assert spectrum.counts[spectrum.index(30 * 10**9 + 10)] == math.comb(50, 20) * math.comb(50, 10)


@pytest.mark.parametrize("qubits", [3, 63, 1500])
def test_marked_strings_at_any_width(qubits):
    marked = {"1" + "0" * (qubits - 1): 1, "0" * qubits: 1, "1" * qubits: -2.5}
    spectrum = Problem("p", Oracle(qubits, {(): 1}, marked)).spectrum()
    assert spectrum.costs.tolist() == [-1.5, 1, 2]
    assert spectrum.counts.tolist() == [1, 2**qubits - 3, 2]
    assert spectrum.weights.sum() == pytest.approx(1)


def test_every_string_marked_leaves_no_empty_level():
    assert make_problem("marked", marked="0,1").spectrum().counts.tolist() == [2]


@pytest.mark.parametrize(
    "problem",
    [
        qubo(1, "integer"),
        qubo(12, "integer"),
        qubo(12, "real"),
        qubo(12, "huge"),
        qubo(12, "penalty"),
        polynomial(19),
        linear(np.random.default_rng(0).normal(size=12)),
    ],
)
def test_enumeration_is_brute_force(problem):
    assert_is_brute_force(problem)


@pytest.mark.parametrize("kind", ["integer", "real", "huge", "penalty"])
def test_each_route_in_shards_is_brute_force(route, kind):
    assert_is_brute_force(qubo(15, kind))


@pytest.mark.parametrize("kind", ["real", "huge", "crowded", "linear"])
def test_binning_keeps_both_ends_exact_and_states_its_error(route, short_ends, kind):
    problem = qubo(15, kind)
    with limits(spectrum_levels=500):
        spectrum = problem.spectrum()
    costs, starts = np.sort(all_costs(problem)), np.cumsum(spectrum.counts) - spectrum.counts
    errors = abs(np.repeat(spectrum.costs, spectrum.counts) - costs)
    worst, rounding = np.maximum.reduceat(errors, starts), 4 * spectrum.resolution
    assert 0 < len(spectrum.bins) <= 500
    assert min(spectrum.bins.start, len(spectrum) - spectrum.bins.stop) >= 20
    assert np.delete(worst, spectrum.bins).max() <= rounding
    assert worst.max() <= spectrum.binning_error
    means = np.add.reduceat(costs, starts) / spectrum.counts
    assert abs(
        means - spectrum.costs
    ).max() <= spectrum.binning_error * 2**-24 + rounding + 1e-4 * (
        kind == "huge"  # the rounding of this test's own sums
    )


@pytest.mark.parametrize("ones", [2, 3, 5])
def test_ends_that_meet_leave_nothing_to_bin(short_ends, ones):
    problem = linear([1000] * 9 + [1] * ones)
    with limits(spectrum_levels=2):
        spectrum = problem.spectrum()
    assert np.repeat(spectrum.costs, spectrum.counts).tolist() == sorted(all_costs(problem))


def test_a_target_among_the_bins_is_refused_with_the_way_to_reach_it(short_ends):
    problem = qubo(12, "real")
    middle = np.sort(all_costs(problem))[2000]
    with limits(spectrum_levels=100), pytest.raises(LimitError, match="spectrum_levels=4096"):
        problem.level(middle)
    with limits(spectrum_levels=100):
        spectrum = problem.spectrum()
        assert problem.level(problem.optimum())[1] == 1
    assert spectrum.find(spectrum.costs[spectrum.bins[5]]) is None
    with limits(spectrum_levels=4096):
        assert problem.level(middle)[1] == 1


@pytest.mark.parametrize(
    ("most", "scale", "theta"), [(300, 1, math.pi), (1500, 0.7, 4.1), (900, 3, 2)]
)
def test_the_binning_bound_holds_against_a_state_vector(short_ends, most, scale, theta):
    problem = qubo(13, "real")
    with limits(spectrum_levels=most):
        spectrum = problem.spectrum()
    ps, steps = scale * math.pi / (problem.oracle.mean - spectrum.costs[0]), 40
    state = np.ones(len(spectrum), complex)
    for _ in range(steps):
        state *= np.exp(1j * ps * spectrum.costs)
        state -= (1 - np.exp(1j * theta)) * (spectrum.weights @ state)
    true = abs(final_state(problem, Plan(ps, theta, steps))[np.argsort(all_costs(problem))]) ** 2
    by_level = np.add.reduceat(true, np.cumsum(spectrum.counts) - spectrum.counts)
    distance = abs(by_level - spectrum.weights * abs(state) ** 2).sum() / 2
    assert 0 < distance <= spectrum.binning_bound(steps * ps) < 0.9


@pytest.mark.parametrize(
    "weights",
    [np.random.default_rng(1).normal(size=9), [3, -5, 5, 0, 8, 2, -2], [0.1, 0.2, 0.3, math.e]],
)
def test_meeting_in_the_middle_finds_every_level_and_gap(weights):
    spectrum = linear(weights, offset=2).spectrum()
    problem = linear(weights, offset=2)
    with limits(spectrum_levels=32 if len(weights) > 7 else 12):
        for cost, count in zip(spectrum.costs, spectrum.counts, strict=True):
            assert problem.level(cost) == (pytest.approx(cost, abs=spectrum.resolution), count)
        for low, high in itertools.pairwise([-1e300, *spectrum.costs, 1e300]):
            with pytest.raises(InputError, match="No bit string") as refusal:
                problem.level(0.3 * low + 0.7 * high if low > -1e300 else low)
            named = refusal.value.remedy.removeprefix("The nearest: ").split(". ")[0].split(" and ")
            assert list(map(float, named)) == pytest.approx(
                [c for c in (low, high) if abs(c) < 1e9]
            )
    assert search_space(problem).known_spectrum is None


def test_a_level_of_forty_real_weights_needs_no_spectrum():
    problem = linear(np.random.default_rng(2).normal(size=40))
    (cost,) = problem.costs(["0110100010" * 4])
    assert problem.level(cost) == (pytest.approx(cost, abs=problem.oracle.resolution), 1)
    with pytest.raises(InputError, match=r"The nearest: \S+ and \S+\. "):
        problem.level(problem.optimum() + 1e-6)


def test_the_extremes_of_many_real_weights_are_in_reach_but_not_the_middle():
    problem = linear([0, 0, *np.random.default_rng(3).normal(size=148)])
    assert problem.level(problem.optimum())[1] == 4
    assert problem.level(problem.mirror(problem.optimum()))[1] == 4
    with limits(spectrum_levels=1000):
        assert search_space(problem).convolved_spectrum() is None
        with pytest.raises(LimitError, match="limit 'spectrum_levels'"):
            problem.level(problem.oracle.mean)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (qubo(40, "integer"), r"about \d+ minutes.*is 34.*--limit enumerated_variables=40"),
        (polynomial(27), r"seconds.*is 26.*--limit listed_variables=27"),
        (Problem("p", Oracle(5000, {tuple(range(70)): 1})), "years"),
        (linear([1e17, 1]), "double precision"),
        (linear([0.1, 0.2], offset=1e16), "double precision"),
    ],
)
def test_refusals_give_the_cost_and_the_remedy(problem, message):
    with pytest.raises(LimitError, match=message):
        problem.spectrum()


def test_a_long_convolution_is_refused_early():
    with pytest.raises(LimitError, match=r"minutes|seconds.*convolution_steps"):
        linear([1] * 15_000).spectrum()
    with limits(convolution_steps=1e4):
        with pytest.raises(LimitError, match=r"1.3e\+06 steps"):
            linear(range(1, 201)).spectrum()
        with pytest.raises(LimitError, match="convolution_steps"):
            linear([10**9, 10**9 + 1] * 50).spectrum()


def test_many_real_weights_are_too_many_levels_and_not_too_many_steps():
    with limits(convolution_steps=1e4, spectrum_levels=1000):
        assert (
            search_space(linear(np.random.default_rng(0).normal(size=200))).convolved_spectrum()
            is None
        )


def test_small_problems_import_no_compiler():
    script = """
import sys, numpy, qaa_framework as qaa
from qaa_framework._problem import search_space
problem = qaa.make_problem("qubo", qubits=20)
search_space(problem).draw(numpy.arange(5), numpy.random.default_rng(0))
assert not {"numba", "loky", "distributed"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.slow
def test_thirty_variables_in_two_independent_halves_are_the_convolution_of_the_halves():
    left, right = qubo(15, "integer", seed=1), qubo(15, "integer", seed=2)
    terms = {tuple(2 * v for v in key): value for key, value in left.oracle.terms.items() if key}
    terms |= {tuple(2 * v + 1 for v in key): value for key, value in right.oracle.terms.items()}
    halves = [all_costs(left) - left.oracle.offset, all_costs(right)]
    expected = np.convolve(*(np.bincount((costs - costs.min()).astype(int)) for costs in halves))
    spectrum = Problem("p", Oracle(30, terms)).spectrum()
    assert spectrum.counts.tolist() == expected[expected > 0].tolist()
    assert spectrum.costs.tolist() == list(np.flatnonzero(expected) + sum(map(min, halves)))
