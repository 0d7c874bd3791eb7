"""Spectra and draws under constraints, against brute force."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qaa_framework import LimitError, Oracle, limits
from qaa_framework._model import Condition, Constraint, Domain, Group
from qaa_framework._spectra import SearchSpace
from qaa_framework._spectra.enumeration import listing
from qaa_framework._support import InfeasibleError, from_indices, to_strings
from tests.core.spectra.problems import qubo
from tests.reference import assert_sampled_from


def choose(ones, qubits):
    return Constraint({(qubit,): 1 for qubit in qubits}, ones, ones)


def space_of(oracle, *constraints):
    return SearchSpace(oracle, Domain.of(oracle.qubits, constraints))


def start_state(domain):
    bits = from_indices(np.arange(2**domain.qubits), domain.qubits)
    return bits[Domain(domain.qubits, domain.groups).is_feasible(bits)]


def assert_lists(space, bits):
    """The spectrum is that of the feasible rows of `bits`, and draws lie in their levels."""
    oracle, domain, spectrum = space.oracle, space.domain, space.spectrum()
    costs = np.sort(oracle.evaluate(bits[domain.is_feasible(bits)]))
    allowed = spectrum.binning_error + 4 * spectrum.resolution
    assert spectrum.searched == len(bits)
    assert abs(np.repeat(spectrum.costs, spectrum.counts) - costs).max() <= allowed
    levels = np.arange(0, len(spectrum), len(spectrum) // 200 + 1)
    spoilt = np.full(5 if len(costs) < len(bits) else 0, len(spectrum))
    drawn = space.draw(np.concatenate((levels, spoilt)), np.random.default_rng(0))
    assert Domain(domain.qubits, domain.groups).is_feasible(drawn).all()
    assert domain.is_feasible(drawn).tolist() == [True] * len(levels) + [False] * len(spoilt)
    assert abs(oracle.evaluate(drawn[: len(levels)]) - spectrum.costs[levels]).max() <= allowed


@st.composite
def spaces(draw):
    qubits, rng = draw(st.integers(1, 13)), np.random.default_rng(draw(st.integers(0, 2**32)))

    def terms(degree, values):
        return {tuple(rng.integers(qubits, size=rng.integers(degree + 1))): v for v in values}

    degree, size = draw(st.integers(0, 4)), draw(st.integers(0, 40))
    values = rng.normal(size=size) if draw(st.booleans()) else rng.integers(-9, 10, size)
    marked = to_strings(rng.integers(2, size=(draw(st.sampled_from([0, 0, 9])), qubits)))
    homes = rng.integers(draw(st.integers(1, 4)), size=qubits) + draw(st.integers(0, 1))
    members = [tuple(np.flatnonzero(homes == home).tolist()) for home in set(homes) - {0}]
    groups = tuple(Group(each, int(rng.integers(len(each) + 1))) for each in members)
    conditions = []
    for order in draw(st.lists(st.integers(1, 3), max_size=3)):
        form = {key: v for key, v in terms(order, rng.integers(-5, 6, 12)).items() if key}
        lower = draw(st.integers(-8, 2))
        conditions.append(Condition(Oracle(qubits, form), lower, lower + rng.integers(16), ""))
    oracle = Oracle(qubits, terms(degree, values), dict.fromkeys(marked, 3))
    return SearchSpace(oracle, Domain(qubits, groups, tuple(conditions)))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None)
@given(space=spaces())
def test_any_cost_under_any_constraints_is_brute_force(route, space):
    bits = start_state(space.domain)
    if space.domain.is_feasible(bits).any():
        assert_lists(space, bits)
    else:
        with pytest.raises(InfeasibleError, match="model is infeasible"):
            space.spectrum()


@pytest.mark.parametrize("kind", ["integer", "real", "linear", "penalty"])
@pytest.mark.parametrize("most", [300, 2**22])
def test_shards_and_bins_hold_only_feasible_strings(route, short_ends, kind, most):
    knapsack = Constraint({(qubit,): qubit + 1 for qubit in range(17)}, upper=75)
    apart = Constraint({(0, 16): 1, (3, 9): 1, (1, 2): -1}, upper=0)
    space = space_of(qubo(17, kind).oracle, choose(5, range(2, 14)), knapsack, apart)
    with limits(spectrum_levels=most):
        assert_lists(space, start_state(space.domain))


@pytest.mark.parametrize(("qubits", "ones"), [(150, 1), (90, 2), (70, 68)])
def test_a_small_start_state_may_have_many_variables(qubits, ones):
    few = min(ones, qubits - ones)
    bits = np.full((math.comb(qubits, few), qubits), few != ones, np.uint8)
    np.put_along_axis(bits, np.array([*itertools.combinations(range(qubits), few)]), few == ones, 1)
    assert_lists(space_of(qubo(qubits, "integer").oracle, choose(ones, range(qubits))), bits)


def test_five_of_forty_has_the_counts_of_partitions():
    """The square of the sum of the chosen numbers, counted by a recurrence."""
    ways = np.zeros((6, 200), int)
    ways[0, 0] = 1
    for number in range(1, 41):
        ways[1:, number:] += ways[:-1, :-number].copy()
    terms = {(i, j): (i + 1) * (j + 1) for i in range(40) for j in range(40)}
    spectrum = space_of(Oracle(40, terms), choose(5, range(40))).spectrum()
    assert spectrum.searched == 658_008
    assert spectrum.costs.tolist() == (np.flatnonzero(ways[5]) ** 2).tolist()
    assert spectrum.counts.tolist() == ways[5][ways[5] > 0].tolist()


def test_rare_infeasible_strings_are_drawn_uniformly(route):
    nearly_all = Constraint({(qubit,): 1 for qubit in range(14)}, upper=12)
    space = space_of(qubo(14, "real").oracle, nearly_all)
    bits = space.draw(np.full(3000, len(space.spectrum())), np.random.default_rng(0))
    counts = Counter(to_strings(bits))
    assert len(counts) == 15
    assert bits.sum(axis=1).min() == 13
    assert_sampled_from(counts, dict.fromkeys(counts, 1 / 15))


def test_draws_are_uniform_over_the_start_state(route):
    light = Constraint({(qubit,): qubit for qubit in range(10)}, upper=20)
    space = space_of(qubo(10, "integer").oracle, choose(3, range(1, 9)), light)
    spectrum, rng = space.spectrum(), np.random.default_rng(0)
    chances = [*spectrum.weights, spectrum.infeasible_weight]
    counts = Counter(to_strings(space.draw(rng.choice(len(chances), 20_000, p=chances), rng)))
    assert_sampled_from(counts, dict.fromkeys(to_strings(start_state(space.domain)), 1 / 224))


def test_later_draws_make_no_pass_and_do_not_depend_on_earlier_ones(monkeypatch):
    used, fresh = (space_of(qubo(16, "integer").oracle) for _ in range(2))
    levels = np.array([0, 90, 90, 200])
    expected = fresh.draw(levels, np.random.default_rng(1))
    used.draw(np.arange(50), np.random.default_rng(2))
    monkeypatch.delattr(listing.Listing, "blocks")
    assert used.draw(levels, np.random.default_rng(1)).tolist() == expected.tolist()


def test_the_limit_goes_by_the_strings_that_are_searched():
    space = space_of(qubo(30, "real").oracle, choose(4, range(30)))
    with limits(enumerated_variables=14), pytest.raises(LimitError, match=r"2\^14.7 .*=15"):
        space.spectrum()
    with limits(enumerated_variables=15):
        assert space.spectrum().counts.sum() == math.comb(30, 4)
