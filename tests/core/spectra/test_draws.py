"""Drawn strings lie in their levels, and are uniform there."""

import math
from collections import Counter

import numpy as np
import pytest

from qaa_framework import ExecutionError, Oracle, Problem, Spectrum, limits
from qaa_framework._problem import search_space
from qaa_framework._spectra.linear import sampling
from qaa_framework._support._bits import to_strings
from qaa_framework.parallel import workers
from tests.core.spectra.problems import linear, polynomial, qubo
from tests.reference import all_costs, all_strings, assert_sampled_from


def assert_uniform_in_levels(problem, shots=30_000):
    """Levels drawn by their weights, then strings within them, are uniform over all strings."""
    rng, spectrum = np.random.default_rng(0), problem.spectrum()
    levels = rng.choice(len(spectrum), shots, p=spectrum.weights)
    bits = search_space(problem).draw(levels, rng)
    allowed = spectrum.binning_error + 2 * spectrum.resolution
    assert abs(problem.evaluate(bits) - spectrum.costs[levels]).max() <= allowed
    size = 2**problem.qubits
    seen = np.bincount(bits @ (1 << np.arange(problem.qubits)), minlength=size)
    chi_squared = ((seen - shots / size) ** 2).sum() * size / shots
    assert abs(chi_squared - (size - 1)) < 5 * math.sqrt(2 * size)


@pytest.mark.parametrize(
    "problem",
    [
        linear([3, -1, 0, 2, -2, 5, 1]),
        linear([0.1, 0.2, -0.3, 0.3, math.e, 0.1]),
        linear([4]),
        linear([0, 0, 0]),
        qubo(7, "integer"),
        qubo(7, "real"),
        polynomial(8),
        Problem("few", Oracle(5, patterns={"10000": 1, "11010": 1, "00010": 2})),
        Problem("most", Oracle(4, patterns=dict.fromkeys(all_strings(4)[2:-1], 1))),
    ],
)
def test_strings_are_uniform_in_their_levels(problem):
    assert_uniform_in_levels(problem)


@pytest.mark.parametrize("kind", ["integer", "penalty", "crowded"])
def test_a_second_pass_in_shards_is_uniform(route, short_ends, kind):
    with limits(spectrum_levels=2000):
        assert_uniform_in_levels(qubo(15, kind))


def test_a_few_shots_from_large_levels_favour_no_string(route):
    """Here the pass keeps only a small share of each level, and two levels share a cell."""
    terms = {(0, 14): 10**9, (3, 9): 1, (1, 2): 1, (12,): 1}
    problem, rng = Problem("p", Oracle(15, terms)), np.random.default_rng(0)
    levels = np.repeat([1, 3], [20, 5])
    bits = np.concatenate([search_space(problem).draw(levels, rng) for _ in range(100)])
    strings = np.array([list(map(int, text)) for text in all_strings(15)])
    for cost in (1, 3):
        drawn = bits[problem.evaluate(bits) == cost]
        assert len(drawn) == 100 * (levels == cost).sum()
        expected = strings[all_costs(problem) == cost].mean(axis=0)
        assert abs(drawn.mean(axis=0) - expected).max() < 2.2 / math.sqrt(len(drawn))


def test_results_do_not_depend_on_the_workers(route, short_ends):
    outcomes = []
    for count in (1, 3):
        with workers(count), limits(spectrum_levels=300):
            problem = qubo(16, "real")
            bits = search_space(problem).draw(np.arange(0, 200, 3), np.random.default_rng(5))
            outcomes.append((problem.spectrum().costs.tolist(), bits.tolist()))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize(("qubits", "stored"), [(40, 2**23), (40, 500), (200, 2**23)])
def test_wide_linear_levels_are_drawn_uniformly(monkeypatch, qubits, stored):
    monkeypatch.setattr(sampling, "_STORED_ENTRIES", stored)
    problem = linear(range(1, qubits + 1))
    spectrum, rng = problem.spectrum(), np.random.default_rng(0)
    levels = np.repeat([10, len(spectrum) // 3], 2000)
    bits = search_space(problem).draw(levels, rng)
    assert problem.evaluate(bits).tolist() == spectrum.costs[levels].tolist()
    partitions = Counter(to_strings(bits[:2000]))
    assert len(partitions) == 10  # of ten into distinct parts
    assert_sampled_from(partitions, dict.fromkeys(partitions, 0.1))
    cost = int(spectrum.costs[levels[-1]])
    share = linear(range(1, qubits)).level(cost - qubits)[1] / spectrum.counts[cost]
    assert bits[2000:, -1].mean() == pytest.approx(share, abs=0.045)


def test_counts_past_the_largest_double_can_be_drawn():
    problem = linear([1] * 1100)
    assert (
        search_space(problem).draw_at(550, 3, np.random.default_rng(0)).sum(axis=1).tolist()
        == [550] * 3
    )


@pytest.mark.parametrize("end", ["low", "high"])
def test_one_level_of_forty_real_weights_is_drawn_without_a_spectrum(end):
    rng = np.random.default_rng(0)
    problem = linear(
        [0.1, 0.2, -0.3, 0.3, 0.1, 0.2, *rng.uniform(1, 2, 34) * rng.choice([-1, 1], 34)]
    )
    cost = problem.optimum() + 0.3
    cost = cost if end == "low" else problem.mirror(cost)
    counts = Counter(to_strings(search_space(problem).draw_at(cost, 3000, rng)))
    assert len(counts) == problem.level(cost)[1] == 6
    assert problem.costs(counts) == pytest.approx(cost, abs=1e-12)
    assert_sampled_from(counts, dict.fromkeys(counts, 1 / 6))


def test_a_subclass_with_a_wrong_spectrum_is_caught():
    class Wrong(Problem):
        def spectrum(self):
            return Spectrum(2, np.array([0.0, 1.0]), np.array([2, 2]))

    wrong = Wrong("p", Oracle(2, {(0, 1): 1}))
    with pytest.raises(ExecutionError, match="not that of its oracle"):
        search_space(wrong).draw(np.array([1]), np.random.default_rng(0))
