"""From matrices, labelled terms, spins and graphs to problems. Files and models share these."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.formats import TERMS
from qaa_builtin.problems.qubo import qubo_problem
from qaa_framework import InputError, Oracle, Problem
from qaa_framework.formats import check_variables
from qaa_framework.plugin import format_number, parse_number, short_list

Term = tuple[tuple[Any, ...], float]
"""The labels of a product's variables, and its coefficient."""

AS_WRITTEN = "x'Qx as written, so a pair has Qij + Qji"


def check_terms(count: int, name: str) -> None:
    """Refuse input that is small as stored, but would expand into too much."""
    TERMS.check(count, f"{name} would expand to at least {count:,} terms or cells.")


def is_instance(model: Any, package: str, *names: str) -> bool:
    """Like `isinstance`, without importing the package."""
    return any(
        kind.__module__.partition(".")[0] == package and kind.__name__ in names
        for kind in type(model).__mro__
    )


def coefficient(value: Any, place: object) -> float:
    """A model's value as a finite real number."""
    if type(value) is float and math.isfinite(value):
        return value
    try:
        if isinstance(value, complex | np.complexfloating):
            if value.imag:
                raise InputError(f"{value} is not real.", "A cost must be a real number.")
            value = value.real
        return parse_number(value)
    except InputError as error:
        raise InputError(f"At {place}: {error.cause}", error.remedy) from None


def labels_of(terms: Iterable[Term]) -> list[Any]:
    """The labels in use: ascending if all are integers, or else in order of appearance."""
    labels = list(dict.fromkeys(label for key, _ in terms for label in key))
    if all(isinstance(label, Integral) for label in labels):
        return sorted(map(int, labels))
    return labels


def labelled_problem(
    labels: Sequence[Hashable],
    terms: Iterable[Term],
    description: str,
    *,
    sense: Literal["min", "max"] = "min",
    spin_of_one: Literal[1, -1] | None = None,
) -> Problem:
    """The sum of `terms`, which are products of spins if `spin_of_one` is set, else of bits."""
    check_variables(len(labels), "The input")
    if not labels:
        raise InputError("The input has no variables.", "Give at least one.")
    position = {label: index for index, label in enumerate(labels)}
    parts: dict[tuple[int, ...], list[float]] = defaultdict(list)
    expanded = 0
    for key, value in terms:
        indices = sorted(position[label] for label in key)
        if spin_of_one is None:
            parts[tuple(indices)].append(value)
            continue
        if len(set(indices)) < len(indices):  # a spin times itself is 1
            indices = [index for index in dict.fromkeys(indices) if indices.count(index) % 2]
        if len(indices) > 2:
            expanded += 2 ** min(len(indices), 100)
            check_terms(expanded, "The products of spins")
        constant = value * (-spin_of_one) ** len(indices)  # each spin is -spin_of_one (1 - 2x)
        for size in range(len(indices) + 1):
            for subset in itertools.combinations(indices, size):
                parts[subset].append(constant * (-2) ** size)
    try:
        sums = {key: math.fsum(values) for key, values in parts.items()}
    except (OverflowError, ValueError):
        raise InputError("The coefficients overflow.", "Divide them by a common factor.") from None
    problem = qubo_problem(
        len(labels),
        sums,
        variables=labels,
        sense=sense,
        description=description,
        spin_of_one=spin_of_one,
    )
    return problem if problem.oracle.degree <= 2 else replace(problem, name="polynomial")


def with_offset(problem: Problem, value: Any) -> Problem:
    if not (offset := coefficient(value, "the offset")):
        return problem
    oracle = problem.oracle
    terms = dict(oracle.terms.items()) | {(): oracle.offset + offset}
    description = f"{problem.description} The offset {format_number(offset)} is added."
    return replace(problem, oracle=replace(oracle, terms=terms), description=description)


def dimod_problem(
    labels: Sequence[Hashable], terms: list[Term], offset: float, is_spin: bool, remarks: str = ""
) -> Problem:
    """A cost in dimod's conventions."""
    kind = "spins, with bit 1 as spin +1" if is_spin else "binary variables"
    plus = f"; offset {format_number(offset)}" if offset else ""
    description = f"Energy over {kind}; each bias counts once{plus}.{remarks}"
    spin: Literal[1] | None = 1 if is_spin else None
    return labelled_problem(labels, [*terms, ((), offset)], description, spin_of_one=spin)


def cut_problem(nodes: Sequence[Hashable], edges: Sequence[Term], remarks: str = "") -> Problem:
    terms = (
        term
        for (one, other), weight in edges
        if one != other
        for term in (((one,), weight), ((other,), weight), ((one, other), -2 * weight))
    )
    description = (
        f"Maximum cut of {len(nodes)} nodes and {len(edges)} edges; a bit is its node's side."
    )
    return labelled_problem(nodes, terms, description + remarks, sense="max")


def matrix_problem(
    matrix: NDArray[np.float64], labels: Sequence[Hashable] = (), remarks: str = ""
) -> Problem:
    is_set = matrix != 0
    is_set &= ~np.tril(is_set.T, -1)  # each pair once, where it first appears
    pairs = np.argwhere(is_set).astype(np.int32)
    with np.errstate(over="ignore"):
        values = matrix[is_set] + np.where(pairs[:, 0] == pairs[:, 1], 0, matrix.T[is_set])
    description = f"A {len(matrix)} by {len(matrix)} matrix: {AS_WRITTEN}.{remarks}"
    return pairs_problem(len(matrix), pairs, values, labels, description)


def pairs_problem(
    size: int, pairs: Any, values: Any, labels: Sequence[Hashable], description: str
) -> Problem:
    if not np.isfinite(values).all():
        raise InputError("The coefficients overflow.", "Divide them by a common factor.")
    problem = qubo_problem(size, {}, variables=labels, description=description)
    return replace(problem, oracle=Oracle.from_arrays(size, pairs, values))


def counts_up(labels: Sequence[Any]) -> bool:
    """Whether these merely number the rows or columns, from 0 or from 1."""
    texts = list(map(str, labels))
    return any(texts == [str(start + i) for i in range(len(texts))] for start in (0, 1))


def aligned(
    matrix: NDArray[np.float64], rows: Sequence[Any], columns: Sequence[Any]
) -> tuple[NDArray[np.float64], Sequence[Any]]:
    """A labelled matrix with its rows in the order of its columns, and the labels to use."""
    if rows and list(rows) == list(columns):
        return matrix, columns
    for spelling in (repr, lambda label: str(label).casefold()):
        position = {spelling(label): index for index, label in enumerate(rows)}
        if rows and sorted(position) == sorted(map(spelling, columns)):
            return matrix[[position[spelling(label)] for label in columns]], columns
    if not columns or (rows and counts_up(columns)):
        return matrix, rows
    if not counts_up(rows) and set(rows) & set(columns):
        odd = sorted(set(rows) ^ set(columns), key=str) or list(rows)
        raise InputError(
            f"The rows and columns are labelled differently: see {short_list(odd)}.",
            "Give both the same labels.",
        )
    return matrix, columns
