"""The problems of the ramp's benchmark that `tests.families` lacks, in the same form."""

import itertools

import numpy as np

import qaa_framework as qaa
from tests.families import on_spins


def regular_cut(rng, n):
    """Max-cut on a uniformly random 3-regular graph, by pairing stubs until the graph is simple."""
    while True:
        edges = {tuple(sorted(pair)) for pair in rng.permutation(3 * n).reshape(-1, 2) // 3}
        if len(edges) == 3 * n // 2 and all(i != j for i, j in edges):
            return on_spins(n, dict.fromkeys(sorted(edges), 1))


def tour(rng, cities):
    """The shortest closed tour of random points. City 0 comes first, and x[city, step] the rest."""
    points = rng.random((cities, 2))
    lengths = np.rint(1000 * np.linalg.norm(points[:, None] - points, axis=2)).tolist()
    model, others, last = qaa.Model(), range(1, cities), cities - 1
    x = {(city, step): f"city{city}_step{step}" for city in others for step in others}
    for name in x.values():
        model.add_variable(name)
    objective = {x[city, step]: lengths[0][city] for city in others for step in (1, last)}
    for (one, other), step in itertools.product(itertools.permutations(others, 2), range(1, last)):
        objective[x[one, step], x[other, step + 1]] = lengths[one][other]
    model.set_objective(objective)
    for fixed in others:
        model.add_constraint({x[city, fixed]: 1 for city in others}, lower=1, upper=1)
    for fixed in others:
        model.add_constraint({x[fixed, step]: 1 for step in others}, lower=1, upper=1)
    return model.to_problem("tour")
