"""The problems of an ensemble: seeded random families, or the files of a folder."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qaa_builtin.problems.constrained import random_assignment, random_knapsack, random_portfolio
from qaa_builtin.problems.linear import linear_problem
from qaa_builtin.problems.qubo import qubo_problem, random_qubo
from qaa_builtin.problems.size import checked_size
from qaa_builtin.problems.spins import labs, random_sk
from qaa_framework import InputError, Problem, load
from qaa_framework.output import plain
from qaa_framework.plugin import unknown_name, whole_number

MOST_INSTANCES = 100_000
_LARGEST_COEFFICIENT = 100


def _coefficients(count: int, seed: int) -> list[int]:
    """Whole numbers from -100 to 100, without zero."""
    rng = np.random.default_rng([seed, count])
    values = rng.integers(1, _LARGEST_COEFFICIENT, count, endpoint=True) * rng.choice(
        [-1, 1], count
    )
    return [int(value) for value in values]


def _linear(qubits: int, seed: int) -> Problem:
    return linear_problem(_coefficients(qubits, seed), source="random")


def _real(qubits: int, seed: int) -> Problem:
    keys = list(itertools.combinations_with_replacement(range(qubits), 2))
    values = np.random.default_rng([seed, qubits]).uniform(
        -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT, len(keys)
    )
    return qubo_problem(qubits, dict(zip(keys, values.tolist(), strict=True)))


def _chain(qubits: int, seed: int) -> Problem:
    keys = [(index,) for index in range(qubits)] + list(itertools.pairwise(range(qubits)))
    return qubo_problem(qubits, dict(zip(keys, _coefficients(len(keys), seed), strict=True)))


def _maxcut(qubits: int, seed: int) -> Problem:
    """The cut of a graph in which each edge is present with probability one half."""
    rng, edges = np.random.default_rng([seed, qubits]), list[tuple[int, int]]()
    while not edges:
        edges = [pair for pair in itertools.combinations(range(qubits), 2) if rng.random() < 0.5]
    degrees = Counter[tuple[int, ...]]((node,) for edge in edges for node in edge)
    return qubo_problem(qubits, {**degrees, **dict.fromkeys(edges, -2)}, sense="max")


CONSTRAINED_FAMILIES: dict[str, Callable[[int, int], Problem]] = {
    "knapsack": random_knapsack,
    "portfolio": random_portfolio,
    "assignment": random_assignment,
}
FAMILIES: dict[str, Callable[[int, int], Problem]] = {
    "linear": _linear,
    "dense": random_qubo,
    "real": _real,
    "chain": _chain,
    "maxcut": _maxcut,
    "sk": random_sk,
    "labs": labs,
    **CONSTRAINED_FAMILIES,
}


@dataclass(frozen=True)
class Instance:
    """One problem of a study, which its `fingerprint` identifies in the stored results.

    For a file, `source` is its path until it is read, and then its problem.
    """

    family: str
    name: str
    seed: int
    fingerprint: str
    qubits: int | None = None
    source: Path | Problem | None = None

    def problem(self) -> Problem:
        if isinstance(self.source, Problem):
            return self.source
        assert self.qubits is not None
        return FAMILIES[self.family](self.qubits, self.seed)

    def read(self, reading: Mapping[str, Any]) -> "Instance":
        """This instance with its file loaded, using the options in `reading`.

        The main process does this, because a cluster's workers need not share its disk.
        """
        if not isinstance(self.source, Path):
            return self
        problem = load(self.source, **reading)
        return Instance(
            self.family, self.name, self.seed, self.fingerprint, problem.qubits, problem
        )


def _fingerprint(*parts: object) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "i" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def random_instances(
    families: Sequence[str], sizes: Sequence[int], count: int, seed: int
) -> list[Instance]:
    """`count` random instances of each family and size.

    An instance depends only on its family, size and seed, so a study can be extended.
    """
    for family in families:
        if family not in FAMILIES:
            raise unknown_name("family", family, FAMILIES)
    checked = [checked_size(whole_number("A size", size, 2), default=2) for size in sizes]
    if whole_number("The number of instances", count, 1) > MOST_INSTANCES:
        raise InputError(
            f"One seed gives at most {MOST_INSTANCES:,} instances.", "Use several seeds."
        )
    seeds = range(seed * MOST_INSTANCES, seed * MOST_INSTANCES + count)
    return [
        Instance(family, f"{family}-{size}-{own}", own, _fingerprint(family, size, own), size)
        for family, size, own in itertools.product(families, checked, seeds)
    ]


def file_instances(folder: Path, seed: int) -> list[Instance]:
    """An instance for every file that is not hidden. Editing a file changes its fingerprint."""
    try:
        paths = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    except OSError as error:
        raise InputError(
            f"Cannot list {folder}: {error.strerror}.", "Name a folder of problem files."
        ) from error
    if not paths:
        raise InputError(f"There are no files in {folder}.", "Name a folder of problem files.")
    family = plain(folder.resolve().name)
    return [
        Instance(family, plain(p.name), seed, _fingerprint(family, p.name, _digest(p)), source=p)
        for p in paths
    ]


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # reading it as a problem fails too, and says why
        return None
