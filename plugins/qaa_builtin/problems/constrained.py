"""Builds seeded random problems with constraints: knapsack, portfolio and assignment."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from qaa_builtin.problems.size import checked_size
from qaa_framework import InputError, Model, Problem
from qaa_framework.plugin import Component, Option, format_number, hookimpl, whole_number

_LARGEST_COEFFICIENT = 1000
# With more periods than assets, the matrix of risks has full rank. Changing this or the largest
# coefficient changes every seeded instance.
_PERIODS_PER_ASSET = 4
# A judgement of the most searched strings for which a device could run the cost oracle's plan.
_MAX_STRINGS_FOR_DEVICE = 1000
_DEFAULT_SIZES = {"knapsack": 10, "portfolio": 12, "assignment": 9}


def knapsack_problem(
    values: Sequence[float],
    weights: Sequence[float],
    capacity: float,
    origin: str,
    *,
    presolve: bool = True,
) -> Problem:
    model, items = Model(), [f"x{index}" for index in range(len(values))]
    for item in items:
        model.add_variable(item)
    model.set_objective(dict(zip(items, values, strict=True)), "max")
    model.add_constraint(dict(zip(items, weights, strict=True)), upper=capacity, name="capacity")
    what = f"The most value from {len(items)} items, within a weight of {format_number(capacity)}."
    return _problem(model, "knapsack", f"{what} {origin}", presolve=presolve)


def random_knapsack(qubits: int | None, instance_seed: int) -> Problem:
    """Independent values and weights, and room for a quarter of the total weight."""
    size, rng = _size_and_rng("knapsack", qubits, instance_seed)
    values, weights = rng.integers(1, _LARGEST_COEFFICIENT, (2, size), endpoint=True).tolist()
    origin = f"Values and weights are random, from 1 to {_LARGEST_COEFFICIENT} ({instance_seed=})."
    return knapsack_problem(values, weights, sum(weights) // 4, origin, presolve=False)


def random_portfolio(qubits: int | None, instance_seed: int, assets: int | None = None) -> Problem:
    """Markowitz's risk less return, x'Sx - r'x, with S the scatter of random price moves."""
    size, rng = _size_and_rng("portfolio", qubits, instance_seed)
    chosen = max(size // 4, 1) if assets is None else whole_number("assets", assets, 1)
    if chosen > size:
        raise InputError(f"There are not {chosen} assets among {size}.", "Raise --qubits.")
    moves = rng.integers(-10, 10, (size, _PERIODS_PER_ASSET * size), endpoint=True)
    costs = moves @ moves.T - np.diag(rng.integers(1, _LARGEST_COEFFICIENT, size, endpoint=True))
    model, names = Model(), [f"x{index}" for index in range(size)]
    for name in names:
        model.add_variable(name)
    model.set_objective(dict(zip(itertools.product(names, names), costs.flat, strict=True)))
    model.add_constraint(dict.fromkeys(names, 1), lower=chosen, upper=chosen, name="assets")
    what = f"The least risk less return, for exactly {chosen} of {size} random assets"
    # The good costs crowd together, which holds the cost oracle near P = 0.75. It stays the
    # default while a device could run it, since it needs far fewer qubits.
    strategy = "matched" if math.comb(size, chosen) <= _MAX_STRINGS_FOR_DEVICE else "threshold"
    return _problem(model, "portfolio", f"{what} ({instance_seed=}).", strategy)


def random_assignment(qubits: int | None, instance_seed: int) -> Problem:
    """A worker for each job, one to one. Random pairs are ruled out until `qubits` are left."""
    size, rng = _size_and_rng("assignment", qubits, instance_seed)
    jobs = math.isqrt(size - 1) + 1
    kept = list(enumerate(rng.permutation(jobs).tolist()))  # so that there is an answer
    others = sorted(set(itertools.product(range(jobs), repeat=2)) - set(kept))
    kept += [others[index] for index in rng.permutation(len(others))[: size - jobs]]
    model, pairs = Model(), {f"job{j}_worker{w}": (j, w) for j, w in sorted(kept)}
    for name in pairs:
        model.add_variable(name)
    costs = rng.integers(1, _LARGEST_COEFFICIENT, size, endpoint=True)
    model.set_objective(dict(zip(pairs, costs, strict=True)))
    for (side, role), index in itertools.product(enumerate(("job", "worker")), range(jobs)):
        terms = {name: 1 for name, pair in pairs.items() if pair[side] == index}
        model.add_constraint(terms, lower=1, upper=1, name=f"{role}{index}")
    what = f"The cheapest match of {jobs} jobs to {jobs} workers, with {size} pairs allowed."
    origin = f"Costs are random, from 1 to {_LARGEST_COEFFICIENT} ({instance_seed=})."
    return _problem(model, "assignment", f"{what} {origin}")


def _size_and_rng(family: str, qubits: int | None, seed: int) -> tuple[int, np.random.Generator]:
    size = checked_size(qubits, default=_DEFAULT_SIZES[family])
    return size, np.random.default_rng([whole_number("instance_seed", seed, 0), size])


def _problem(
    model: Model, name: str, description: str, strategy: str = "matched", *, presolve: bool = False
) -> Problem:
    """A generated instance is not presolved, so that it has the number of qubits asked for."""
    return model.to_problem(
        name, description=description, default_strategy=strategy, presolve=presolve
    )


@hookimpl
def qaa_problems() -> list[Component]:
    def options(family: str, counted: str, *more: Option) -> tuple[Option, ...]:
        size = Option("qubits", int, _DEFAULT_SIZES[family], counted)
        return size, Option("instance_seed", int, 0, "Which random instance."), *more

    assets = Option("assets", int, None, "How many to hold. Default: a quarter.")
    return [
        Component(
            "knapsack",
            "The most value within a weight, from --file or else random.",
            random_knapsack,
            options=options("knapsack", "Items."),
        ),
        Component(
            "portfolio",
            "The least risk less return, with a fixed number of random assets.",
            random_portfolio,
            options=options("portfolio", "Assets to choose from.", assets),
        ),
        Component(
            "assignment",
            "The cheapest workers for jobs, with random costs.",
            random_assignment,
            options=options("assignment", "Allowed pairs of job and worker: 20 of 5 by 5."),
        ),
    ]
