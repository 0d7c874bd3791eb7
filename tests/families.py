"""Unlike families of small problems. Each takes a random generator and a number of variables."""

import itertools
from collections import defaultdict

import numpy as np

import qaa_framework as qaa


def on_bits(qubits, terms, sense="min"):
    return qaa.Problem("family", qaa.Oracle(qubits, dict(terms)), sense=sense)


def expanded(products):
    """Multiply out (coefficient, factors), where the factor (i, a, b) stands for a + b x_i."""
    terms = defaultdict(float)
    for coefficient, factors in products:
        for choice in itertools.product((False, True), repeat=len(factors)):
            picked = list(zip(factors, choice, strict=True))
            key = tuple(sorted({int(i) for (i, _, _), is_taken in picked if is_taken}))
            terms[key] += coefficient * np.prod([b if t else a for (_, a, b), t in picked])
    return terms


def on_spins(qubits, couplings):
    products = ((value, [(i, 1, -2) for i in key]) for key, value in couplings.items())
    return on_bits(qubits, expanded(products))


def from_matrix(matrix):
    """The cost x^T M x."""
    return on_bits(len(matrix), {key: float(value) for key, value in np.ndenumerate(matrix)})


def pairs(n):
    return list(itertools.combinations(range(n), 2))


def random_edges(rng, n, density):
    return [pair for pair in pairs(n) if rng.random() < density]


def squared(weights, total):
    """The matrix of (weights . x - total)^2, less its constant."""
    return np.outer(weights, weights) - 2 * total * np.diag(weights)


def dense_integer(rng, n):
    return from_matrix(np.triu(rng.integers(-100, 101, (n, n))))


def dense_real(rng, n):
    return from_matrix(np.triu(rng.normal(size=(n, n))))


def max_cut(rng, n):
    return on_spins(n, dict.fromkeys(random_edges(rng, n, 0.5), 1))


def weighted_sparse_cut(rng, n):
    """Real weights, and often several components, so many strings tie exactly."""
    return on_spins(n, {edge: rng.random() for edge in random_edges(rng, n, 0.2)})


def independent_set(rng, n):
    conflicts = dict.fromkeys(random_edges(rng, n, 0.3), -2)
    return on_bits(n, {(i,): 1 for i in range(n)} | conflicts, "max")


def sk_spin_glass(rng, n):
    return on_spins(n, {pair: rng.normal() for pair in pairs(n)})


def lattice_spin_glass(rng, n):
    bonds = {(i, (i + step) % n) for i in range(n) for step in (1, 4)}
    return on_spins(n, {bond: int(rng.choice([-1, 1])) for bond in sorted(bonds)})


def three_spin_glass(rng, n):
    return on_spins(n, {tuple(rng.choice(n, 3, replace=False)): rng.normal() for _ in range(3 * n)})


def planted_ferromagnet(rng, n):
    spins = rng.choice([-1, 1], n)
    couplings = {(i, j): -spins[i] * spins[j] + 0.3 * rng.normal() for i, j in pairs(n)}
    return on_spins(n, couplings | {(i,): -0.5 * spins[i] * rng.random() for i in range(n)})


def needle(rng, n):
    """One string far better than a random background."""
    terms, bits = dense_real(rng, n).oracle.terms, "".join(rng.choice(["0", "1"], n))
    return qaa.Problem("needle", qaa.Oracle(n, terms, {bits: -10.0 * n}))


def integer_partitioning(rng, n):
    numbers = rng.integers(1, 2**n, n)
    return from_matrix(squared(2 * numbers, numbers.sum()))


def real_partitioning(rng, n):
    numbers = rng.random(n)
    return from_matrix(squared(2 * numbers, numbers.sum()))


def market_split(rng, n):
    return from_matrix(sum(squared(row, row.sum() // 2) for row in rng.integers(50, size=(2, n))))


def max_3_sat(rng, n):
    def clause():
        literals = zip(rng.choice(n, 3, replace=False), rng.integers(2, size=3), strict=True)
        return 1, [(i, wanted, 1 - 2 * wanted) for i, wanted in literals]

    return on_bits(n, expanded(clause() for _ in range(5 * n)))


def labs(rng, n):
    """There is one instance of each size, so the size varies, and some spins are flipped."""
    n -= int(rng.integers(4))
    signs = rng.choice([-1, 1], n)
    products = (
        (1, [(s, signs[s], -2 * signs[s]) for s in (i, i + lag, j, j + lag)])
        for lag in range(1, n)
        for i, j in itertools.combinations(range(n - lag), 2)
    )
    return on_bits(n, expanded(products))


def portfolio_with_penalty(rng, n):
    """Daily returns and covariances, beside a penalty of 1 for not holding a third."""
    returns = 0.01 * rng.normal(0.05, 1, (250, n))
    return from_matrix(np.cov(returns.T) - np.diag(returns.mean(0)) + squared(np.ones(n), n // 3))


def penalty_of_any_size(rng, n):
    """The penalty is from 1 to 10^9 times the objective's coefficients."""
    penalty = 10 ** rng.uniform(0, 9) * squared(np.ones(n), int(rng.integers(1, n // 2)))
    return from_matrix(np.triu(rng.normal(size=(n, n))) + penalty)


def with_penalties(rng, n):
    return portfolio(rng, n).with_penalties()


def decimals_under_a_penalty(rng, n, weight):
    """Costs of two decimals, folded into a huge penalty for not taking half of the bits."""
    costs = np.triu(rng.integers(0, 1000, (n, n))) / 100
    terms = dict(
        from_matrix(costs + weight * np.triu(1 + np.triu(np.ones((n, n)), 1))).oracle.terms
    )
    terms |= {(i,): costs[i, i] + weight * (1 - 2 * (n // 2)) for i in range(n)}
    return on_bits(n, terms | {(): weight * (n // 2) ** 2 * int(rng.integers(2))})


def two_large_fields(rng, n):
    matrix = np.triu(rng.integers(-100, 101, (n, n)))
    matrix[0, 0] = matrix[1, 1] = -100_000
    return from_matrix(matrix)


def mixed_scales(rng, n):
    scales = 10 ** rng.uniform(-3, 2, n)
    return from_matrix(np.triu(rng.normal(size=(n, n))) * np.outer(scales, scales))


def log_normal(rng, n):
    return from_matrix(np.triu(rng.lognormal(0, 3, (n, n)) * rng.choice([-1, 1], (n, n))))


def cauchy(rng, n):
    return from_matrix(np.triu(rng.standard_cauchy((n, n))))


def near_ties(rng, n):
    """A cut with many optima, which fields of about 10^-9 split."""
    cut = dict.fromkeys(random_edges(rng, n, 0.3), 1)
    return on_spins(n, cut | {(i,): 1e-9 * rng.normal() for i in range(n)})


def exact_ties(rng, n):
    """Real coefficients, and a third of the variables do not matter."""
    return on_bits(n, dense_real(rng, n - n // 3).oracle.terms)


def knapsack(rng, n):
    return qaa.make_problem("knapsack", qubits=n, instance_seed=int(rng.integers(2**30)))


def portfolio(rng, n):
    return qaa.make_problem("portfolio", qubits=n, instance_seed=int(rng.integers(2**30)))


def real_cost_under_inequalities(rng, n):
    model = qaa.Model()
    for i in range(n):
        model.add_variable(f"x{i}")
    objective = {f"x{i}": rng.random() for i in range(n)}
    model.set_objective(objective | {(f"x{i}", f"x{j}"): rng.normal() for i, j in pairs(n)}, "max")
    for row in rng.integers(1, 20, (2, n)).tolist():
        model.add_constraint({f"x{i}": value for i, value in enumerate(row)}, upper=sum(row) // 3)
    return model.to_problem()


FAMILIES = {
    "Dense, integer": dense_integer,
    "Dense, real": dense_real,
    "Max-cut": max_cut,
    "Sparse cut, real weights": weighted_sparse_cut,
    "Independent set": independent_set,
    "SK spin glass": sk_spin_glass,
    "Lattice spin glass": lattice_spin_glass,
    "Three-spin glass": three_spin_glass,
    "Planted ferromagnet": planted_ferromagnet,
    "One planted string": needle,
    "Integer partitioning": integer_partitioning,
    "Real partitioning": real_partitioning,
    "Market split": market_split,
    "Max-3-SAT": max_3_sat,
    "LABS": labs,
    "Portfolio with a penalty": portfolio_with_penalty,
    "Penalties from 1 to 1e9": penalty_of_any_size,
    "`with_penalties()`": with_penalties,
    "Two very large fields": two_large_fields,
    "Mixed scales": mixed_scales,
    "Log-normal": log_normal,
    "Cauchy": cauchy,
    "Near ties, 1e-9 apart": near_ties,
    "Exact ties, real costs": exact_ties,
    "Knapsack": knapsack,
    "Exactly c of n": portfolio,
    "Real cost, two inequalities": real_cost_under_inequalities,
}
