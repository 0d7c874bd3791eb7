"""Builds problems from parsed terms: products of bits or spins, graph edges and matrix entries."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.formats import TERMS
from qaa_builtin.problems.linear import linear_problem
from qaa_builtin.problems.qubo import qubo_problem
from qaa_framework import InputError, Oracle, Problem
from qaa_framework.formats import check_variables
from qaa_framework.plugin import format_number, parse_number

Term = tuple[tuple[Any, ...], float]
"""The labels of a product's variables, and its coefficient."""

MATRIX_CONVENTION = "x'Qx as written, so a pair has Qij + Qji"
SPINS_HINT = "Bits are assumed; for spins, pass -o vartype=spin."
# A product of k spins expands to 2^k products of bits. With more, one term makes over 4,096.
_MAX_Z_FACTORS = 12


def check_terms(count: int, name: str) -> None:
    """Refuse input that is small as stored, but would expand into too much."""
    TERMS.check(count, f"{name} would expand to at least {count:,} terms or cells.")


def coefficient(value: Any, where: object) -> float:
    """A model's value as a finite real number. An error names the value's place by `where`."""
    if type(value) is float and math.isfinite(value):
        return value
    try:
        if isinstance(value, complex | np.complexfloating):
            if value.imag:
                raise InputError(f"{value} is not real.", "A cost must be a real number.")
            value = value.real
        return parse_number(value)
    except InputError as error:
        raise InputError(f"At {where}: {error.cause}", error.remedy) from None


def labelled_problem(
    labels: Sequence[Hashable],
    terms: Iterable[Term],
    description: str,
    *,
    sense: Literal["min", "max"] = "min",
    spin_of_one: Literal[1, -1] | None = None,
) -> Problem:
    """The problem whose cost is the sum of `terms`.

    The terms are products of bits, unless `spin_of_one` gives the spin that a bit 1 stands for.
    Products of spins are expanded into products of bits. With ``spin_of_one=1`` a spin is 2x - 1,
    so 3 s0 s1 becomes 3 - 6 x0 - 6 x1 + 12 x0 x1.
    """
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


def weights_problem(weights: Sequence[float], variables: Sequence[Hashable] = ()) -> Problem:
    """A linear cost. If the list could be a table of costs, its description says how to read it."""
    problem = linear_problem(weights, variables=variables)
    if len(weights) < 4 or len(weights).bit_count() != 1:
        return problem
    hint = f"If these are the costs of {len(weights):,} strings, give them to from_costs() instead."
    return replace(problem, description=f"{problem.description} {hint}")


def with_offset(problem: Problem, value: Any) -> Problem:
    """The problem with a constant added to its cost, and a sentence on that in its description."""
    if not (offset := coefficient(value, "the offset")):
        return problem
    oracle = problem.oracle
    terms = dict(oracle.terms.items()) | {(): oracle.offset + offset}
    description = f"{problem.description} The offset {format_number(offset)} is added."
    return replace(problem, oracle=replace(oracle, terms=terms), description=description)


def dimod_problem(
    labels: Sequence[Hashable], terms: list[Term], offset: float, is_spin: bool, remarks: str = ""
) -> Problem:
    """A problem in dimod's conventions: the energy is minimised, and a bit 1 is the spin +1."""
    kind = "spins, with bit 1 as spin +1" if is_spin else "binary variables"
    plus = f"; offset {format_number(offset)}" if offset else ""
    description = f"Energy over {kind}; each bias counts once{plus}.{remarks}"
    spin: Literal[1] | None = 1 if is_spin else None
    return labelled_problem(labels, [*terms, ((), offset)], description, spin_of_one=spin)


def pauli_problem(terms: Sequence[tuple[str, float]]) -> Problem:
    """The energy of Pauli strings such as "IZZ", whose last letter is qubit 0, as in Qiskit."""
    size = len(terms[0][0])
    check_variables(size, "The operator")
    products: list[Term] = []
    for string, value in terms:
        if len(string) != size:
            raise InputError(
                f"The term {string} has {len(string)} letters, and the first has {size}.",
                "Give every term one letter for each qubit.",
            )
        if string.strip("IZ"):
            raise InputError(f"The term {string} is not a cost.", "Use only I and Z.")
        if string.count("Z") > _MAX_Z_FACTORS:
            raise InputError(
                f"The term {string} would expand to 2^{string.count('Z')} products of bits.",
                f"Use at most {_MAX_Z_FACTORS} factors of Z in a term.",
            )
        products.append((tuple(size - z.end() for z in re.finditer("Z", string)), value))
    description = (
        "Energy of Z terms; variable i is qubit i, so bit strings run opposite to Qiskit's "
        "labels; bit 1 is Z = -1."
    )
    return labelled_problem(range(size), products, description, spin_of_one=-1)


def maxcut_problem(nodes: Sequence[Hashable], edges: Sequence[Term], remarks: str = "") -> Problem:
    """Maximum cut. An edge of weight w adds w (x + y - 2xy), which is w when its ends differ."""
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
    """The QUBO x'Qx of a dense matrix, in which a pair's coefficient is Qij + Qji.

    For example, [[1, 2], [3, 0]] gives x0 + 5 x0 x1.
    """
    is_set = matrix != 0
    is_set &= ~np.tril(is_set.T, -1)  # each pair once, where it first appears
    pairs = np.argwhere(is_set).astype(np.int32)
    with np.errstate(over="ignore"):
        values = matrix[is_set] + np.where(pairs[:, 0] == pairs[:, 1], 0, matrix.T[is_set])
    description = f"A {len(matrix)} by {len(matrix)} matrix: {MATRIX_CONVENTION}.{remarks}"
    return pairs_problem(len(matrix), pairs, values, labels, description)


def pairs_problem(
    size: int, pairs: Any, values: Any, labels: Sequence[Hashable], description: str
) -> Problem:
    """A QUBO from an array of index pairs and an array of their coefficients."""
    if not np.isfinite(values).all():
        raise InputError("The coefficients overflow.", "Divide them by a common factor.")
    problem = qubo_problem(size, {}, variables=labels, description=description)
    return replace(problem, oracle=Oracle.from_arrays(size, pairs, values))
