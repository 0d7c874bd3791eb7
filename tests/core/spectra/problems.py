"""Seeded problems that are not symmetric under bit reversal."""

import itertools

import numpy as np

from qaa_framework import Oracle, Problem


def linear(weights, offset=0):
    terms = {(index,): weight for index, weight in enumerate(weights)}
    return Problem("linear", Oracle(len(terms), {(): offset, **terms}))


def qubo(qubits, kind, seed=0):
    rng = np.random.default_rng(seed)
    pairs = list(itertools.combinations_with_replacement(range(qubits), 2))
    size = len(pairs)
    values = {
        "integer": rng.integers(-20, 21, size),
        "real": rng.normal(size=size),
        "huge": rng.integers(-(10**9), 10**9, size),
        "penalty": rng.integers(-3, 4, size) + 10**9 * (rng.random(size) < 0.1),
        "crowded": rng.normal(size=size) + 1e5 * (rng.random(size) < 0.03),
        "linear": rng.normal(size=size) * [one == other for one, other in pairs],
    }[kind]
    return Problem("qubo", Oracle(qubits, {(): 7, **dict(zip(pairs, values, strict=True))}))


def polynomial(qubits):
    """Terms of up to five variables, and two marked strings."""
    rng = np.random.default_rng(0)
    terms = {tuple(rng.integers(qubits, size=n % 5 + 1)): rng.integers(-9, 10) for n in range(40)}
    marked = {"1" + "0" * (qubits - 1): 100, "0" * (qubits - 2) + "11": -3}
    return Problem("polynomial", Oracle(qubits, terms, marked))
