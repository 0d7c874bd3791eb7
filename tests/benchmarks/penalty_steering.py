"""Measures the method ``ramp`` under constraints, with a steered penalty weight and a fixed one.

Run ``python -m tests.benchmarks.penalty_steering``. The rule was tuned on seeds below 100.
A gain is the chance that a shot gives the optimum in a solve, divided by a guess's.
It is the geometric mean over the instances, and "worse" counts those with a gain below 1.
"""

import itertools
import statistics
from unittest import mock

import numpy as np

import qaa_framework as qaa
from qaa_framework import Constraint, Oracle, Problem
from qaa_framework._workflows._adaptive._counted_search import CountedSearch
from qaa_framework.simulation import string_probabilities
from tests.benchmarks.timing import print_table

SEEDS = range(1000, 1012)


def _row(weights, **bounds):
    return Constraint({(bit,): int(weight) for bit, weight in enumerate(weights)}, **bounds)


def _linear(values):
    return Oracle(len(values), {(bit,): int(value) for bit, value in enumerate(values)})


def _dense(size, rng):
    keys = [key for degree in (1, 2) for key in itertools.combinations(range(size), degree)]
    return Oracle(size, {key: int(rng.integers(-100, 101)) for key in keys})


def knapsack(size, rng, rows=1, share=0.25):
    weights = rng.integers(1, 30, (rows, size))
    limits = [_row(each, upper=max(int(share * each.sum()), each.min())) for each in weights]
    return _linear(-rng.integers(1, 30, size)), limits


def weighted_equality(size, rng):
    weights = rng.integers(1, 8, size)
    total = int(weights[rng.permutation(size)[: size // 3]].sum())
    return _linear(-rng.integers(1, 30, size)), [_row(weights, lower=total, upper=total)]


def independent_set(size, rng):
    edges = [pair for pair in itertools.combinations(range(size), 2) if rng.random() < 3.5 / size]
    rows = [Constraint({(one,): 1, (other,): 1}, upper=1) for one, other in edges]
    return _linear(-rng.integers(5, 15, size)), rows


def set_cover(size, rng):
    covers = [rng.permutation(size) < 3 for _ in range(size)]
    return _linear(rng.integers(1, 30, size)), [_row(each, lower=1) for each in covers]


def qubo_with_budget(size, rng):
    weights = rng.integers(1, 10, size)
    return _dense(size, rng), [_row(weights, upper=int(0.3 * weights.sum()))]


def assignment(size, rng):
    side = round(size**0.5 + 0.4)
    cells = np.arange(side**2).reshape(side, side)
    lines = [np.isin(cells.ravel(), line) for line in (*cells, *cells.T)]
    return _linear(rng.integers(1, 30, side**2)), [_row(each, lower=1, upper=1) for each in lines]


FAMILIES = {
    "tight knapsack": knapsack,
    "loose knapsack": lambda size, rng: knapsack(size, rng, share=0.7),
    "three knapsacks": lambda size, rng: knapsack(size, rng, rows=3, share=0.5),
    "weighted equality": weighted_equality,
    "independent set": independent_set,
    "set cover": set_cover,
    "QUBO with a budget": qubo_with_budget,
    "assignment": assignment,
}


def instance(family, size, seed):
    oracle, rows = FAMILIES[family](size, np.random.default_rng([size, seed]))
    return Problem(family, oracle, bit_constraints=rows)


def rounds_of(problem, **settings):
    """Solve, and give the plan and the shots of each round, and the solution."""
    rounds = []
    measure = CountedSearch.measure

    def spy(search, plan, shots):
        rounds.append((plan, shots))
        return measure(search, plan, shots)

    with mock.patch.object(CountedSearch, "measure", spy):
        return rounds, qaa.solve(problem, method="ramp", check=False, **settings)


def gain(problem, seed, options):
    """On the noiseless backend, from each round's exact probabilities."""
    rounds, _ = rounds_of(problem, seed=seed, options=options)
    gains = []
    for plan, _ in rounds:
        found = string_probabilities(problem, plan)
        is_best = found.is_feasible & (found.costs == problem.optimum())
        gains.append(found.probabilities[is_best].sum() / is_best.mean())
    return np.average(gains, weights=[shots for _, shots in rounds])


def main():
    rows = []
    for family, size in itertools.product(FAMILIES, (6, 10, 14)):
        problems = {seed: instance(family, size, seed) for seed in SEEDS}
        row = [family, size]
        for options in ({"penalty_weight": 2}, {}):
            gains = [gain(each, seed, options) for seed, each in problems.items()]
            row += [f"{statistics.geometric_mean(gains):.3g}", sum(each < 1 for each in gains)]
        rows.append(row)
    print_table(
        "Penalty weights", ("Family", "Size", "Fixed gain", "Worse", "Steered gain", "Worse"), rows
    )


if __name__ == "__main__":
    main()
