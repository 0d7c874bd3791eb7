"""Builds QUBO problems (quadratic unconstrained binary optimisation), given or random."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal

import numpy as np

from qaa_builtin.problems.size import checked_size
from qaa_framework import Oracle, Problem
from qaa_framework.plugin import Component, Option, hookimpl, whole_number

_LARGEST_COEFFICIENT = 100


def qubo_problem(
    qubits: int,
    terms: Mapping[tuple[int, ...], float],
    *,
    variables: Sequence[Hashable] = (),
    sense: Literal["min", "max"] = "min",
    description: str = "",
    spin_of_one: Literal[1, -1] | None = None,
) -> Problem:
    """`terms` maps (), (i,) or (i, j) to a coefficient; (i, j), (j, i) and (i, i) all add up."""
    return Problem(
        "qubo",
        Oracle(qubits, terms),
        variables=variables,
        sense=sense,
        description=description,
        default_strategy="matched",
        spin_of_one=spin_of_one,
    )


def random_qubo(qubits: int | None, instance_seed: int) -> Problem:
    """A dense QUBO with uniformly random integer coefficients."""
    size = checked_size(qubits, default=6)
    rng = np.random.default_rng(whole_number("instance_seed", instance_seed, 0))
    pairs = np.column_stack(np.triu_indices(size))
    values = rng.integers(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT, len(pairs), endpoint=True)
    description = (
        f"Random and dense, with integer coefficients from -{_LARGEST_COEFFICIENT} to "
        f"{_LARGEST_COEFFICIENT} (instance_seed={instance_seed})."
    )
    terms = Oracle.from_arrays(size, pairs, values).terms
    return qubo_problem(size, terms, description=description)


@hookimpl
def qaa_problems() -> list[Component]:
    options = (
        Option("qubits", int, 6, "Variables of the random instance."),
        Option("instance_seed", int, 0, "Which random instance."),
    )
    summary = "A quadratic cost, from --file or else random."
    return [Component("qubo", summary, random_qubo, options=options)]
