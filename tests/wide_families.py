"""Seeded problems of 40 to 600 variables, too wide for any whole-problem method."""

import itertools

import networkx as nx
import numpy as np

from qaa_framework import Constraint, Model, Oracle, Problem
from tests import families


def linear(values):
    return {(int(index),): float(value) for index, value in dict(values).items()}


def constrained(qubits, terms, constraints, sense="min"):
    return Problem("wide", Oracle(qubits, terms), bit_constraints=constraints, sense=sense)


def sparse_qubo(rng, n=200, degree=20):
    pairs = rng.integers(n, size=(n * degree // 2, 2))
    return Problem("wide", Oracle.from_arrays(n, pairs, rng.integers(-100, 101, len(pairs))))


def cut(n, edges, weights):
    terms = {}
    for (a, b), weight in zip(edges, weights, strict=True):
        for key, factor in (((a,), 1), ((b,), 1), ((a, b), -2)):
            terms[key] = terms.get(key, 0) + factor * weight
    return Problem("wide", Oracle(n, terms), sense="max")


def dense_cut(rng, n=70):
    edges = families.random_edges(rng, n, 0.5)
    return cut(n, edges, [1] * len(edges))


def torus_glass(rng, rows=10, columns=60):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns, periodic=True))
    return cut(rows * columns, grid.edges, rng.choice([-1, 1], 2 * rows * columns).tolist())


def cubic_chain(rng, n=150):
    keys = [tuple(range(start, start + size)) for size in (1, 2, 3) for start in range(n - 2)]
    keys += [tuple(rng.choice(n, 2, replace=False).tolist()) for _ in range(n // 4)]
    return families.on_spins(n, {key: int(rng.choice([-1, 1])) for key in keys})


def independent_set(rng, n=150):
    edges = families.random_edges(rng, n, 4 / n)
    rows = [Constraint({(a,): 1, (b,): 1}, upper=1) for a, b in edges]
    return constrained(n, linear(enumerate([1] * n)), rows, "max")


def quadratic_knapsack(rng, n=80):
    weights = rng.integers(1, 51, n)
    terms = {key: int(rng.integers(1, 101)) for key in families.random_edges(rng, n, 0.5)}
    budget = Constraint(linear(enumerate(weights)), upper=int(weights.sum() // 2))
    return constrained(n, terms, [budget], "max")


def portfolio(rng, n=60):
    factors = rng.normal(size=(n, 5))
    risk = factors @ factors.T + np.diag(rng.random(n) - 2 * rng.random(n))
    terms = {(a, b): risk[a, b] for a in range(n) for b in range(n)}
    return constrained(n, terms, [Constraint(linear(enumerate([1] * n)), n // 6, n // 6)])


def one_of_each(table):
    return [Constraint(linear(dict.fromkeys(row, 1)), 1, 1) for row in table]


def assignment(rng, n=9):
    table = np.arange(n * n).reshape(n, n)
    rows = one_of_each(table) + one_of_each(table.T)
    return constrained(n * n, linear(enumerate(rng.integers(1, 100, n * n))), rows)


def generalised_assignment(rng, jobs=24, agents=5):
    table = np.arange(jobs * agents).reshape(jobs, agents)
    needs = rng.integers(5, 26, table.shape)
    rows = one_of_each(table) + [
        Constraint(linear(zip(bits, need, strict=True)), upper=int(0.8 * need.sum() / agents))
        for bits, need in zip(table.T, needs.T, strict=True)
    ]
    return constrained(table.size, linear(enumerate(rng.integers(10, 51, table.size))), rows)


def regular_cut(rng, n=300):
    edges = nx.random_regular_graph(3, n, seed=int(rng.integers(2**31))).edges
    return cut(n, edges, [1] * len(edges))


def set_cover(rng, n=150):
    sets = (rng.choice(n, 6, replace=False) for _ in range(n * 2 // 3))
    rows = [Constraint(linear(dict.fromkeys(each, 1)), lower=1) for each in sets]
    return constrained(n, linear(enumerate(rng.integers(1, 30, n))), rows)


def multi_knapsack(rng, n=100):
    weights = rng.integers(1, 100, (5, n))
    rows = [Constraint(linear(enumerate(row)), upper=int(row.sum() // 4)) for row in weights]
    values = weights.sum(axis=0) // 5 + rng.integers(1, 50, n)
    return constrained(n, linear(enumerate(values)), rows, "max")


def tour(rng, n=9):
    places, table = rng.random((n, 2)), np.arange(n * n).reshape(n, n)
    terms = {
        (table[step, a], table[(step + 1) % n, b]): round(100 * np.hypot(*(places[a] - places[b])))
        for step in range(n)
        for a, b in itertools.permutations(range(n), 2)
    }
    return constrained(n * n, terms, one_of_each(table) + one_of_each(table.T))


def integer_least_squares(rng, n=25):
    model, matrix = Model(), rng.integers(-3, 4, (2 * n, n))
    wanted = matrix @ rng.integers(0, 7, n) + rng.integers(-6, 7, 2 * n)
    for index in range(n):
        model.add_variable(f"n{index}", 0, 6)
    square, cross = (matrix.T @ matrix).tolist(), (-2 * wanted @ matrix).tolist()
    terms = {(f"n{a}", f"n{b}"): square[a][b] for a in range(n) for b in range(n)}
    model.set_objective(terms | {f"n{a}": cross[a] for a in range(n)} | {(): int(wanted @ wanted)})
    return model.to_problem()


def separate_blocks(rng, blocks=12, size=8):
    terms = {
        (start + a, start + b): int(rng.integers(-100, 101))
        for start in range(0, blocks * size, size)
        for a, b in itertools.combinations_with_replacement(range(size), 2)
    }
    return Problem("wide", Oracle(blocks * size, terms))


# The method's constants were tuned on these families, and never on the next.
TUNED_ON = {
    each.__name__: each
    for each in (
        sparse_qubo,
        dense_cut,
        torus_glass,
        cubic_chain,
        independent_set,
        quadratic_knapsack,
        portfolio,
        assignment,
        generalised_assignment,
    )
}
HELD_OUT = {
    "regular_cut": regular_cut,
    "sk_spin_glass": lambda rng: families.sk_spin_glass(rng, 80),
    "max_3_sat": lambda rng: families.max_3_sat(rng, 100),
    "set_cover": set_cover,
    "multi_knapsack": multi_knapsack,
    "tour": tour,
    "integer_least_squares": integer_least_squares,
    "labs": lambda rng: families.labs(rng, 40),
    "market_split": lambda rng: families.market_split(rng, 40),
    "integer_partitioning": lambda rng: families.integer_partitioning(rng, 60),
}
