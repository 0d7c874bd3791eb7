"""Computes a cost's standardised moments over all strings from its coefficients alone.

Every string counts equally, as in the uniform start state. The time is polynomial in the number of
variables.
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.strategies.moments._eulerian_graphs import Graph, eulerian_graphs
from qaa_framework import Oracle
from qaa_framework.plugin import Limit

Floats = NDArray[np.float64]
_PRODUCT_LIMIT = Limit("moment_products", 2e7, "Products of terms for the moments of a cost.")
# The orders are judgements. A higher one places the resonance better, but a quadratic cost then
# takes a higher power of the number of variables. A linear cost's moments are cheap.
HIGHEST_ORDER = 11
_LINEAR_ORDER, _USUAL_ORDER, _LOWEST_ORDER = 17, 9, 3
# A rough figure for how much cheaper a product is inside a matrix product than in `_by_powers`.
_MATRIX_SPEEDUP = 100


def standard_moments(oracle: Oracle, order: int | None = None) -> Floats:
    """The mean of ((C - mean) / std)^n for n from 0 to `order`, or as far as is affordable.

    The oracle must vary, and have no patterns.
    """
    terms = {key: value / oracle.std for key, value in oracle.ising_terms.items() if key}
    if oracle.degree > 2:
        return _by_powers(terms, oracle.qubits, order or _USUAL_ORDER)
    if oracle.degree == 2:
        return _from_cumulants(_quadratic_cumulants(terms, oracle.qubits, order or _USUAL_ORDER))
    fields, spin = np.array(list(terms.values())), _spin_cumulants(order or _LINEAR_ORDER)
    return _from_cumulants([each * float((fields**n).sum()) for n, each in enumerate(spin)])


def _spin_cumulants(order: int) -> list[int]:
    """The cumulants of a spin that is +1 or -1 with equal probability.

    Its moments are 1, 0, 1, 0, ..., and its cumulants of orders 2, 4 and 6 are 1, -2 and 16.
    """
    found = [0]
    for n in range(1, order + 1):
        lower = sum(math.comb(n - 1, m - 1) * found[m] for m in range(1, n) if (n - m) % 2 == 0)
        found.append((n % 2 == 0) - lower)
    return found


def _from_cumulants(cumulants: list[float]) -> Floats:
    """The moments that have these cumulants, by the usual recursion."""
    found = [1.0]
    for n in range(1, len(cumulants)):
        found.append(
            math.fsum(
                math.comb(n - 1, m - 1) * cumulants[m] * found[n - m] for m in range(1, n + 1)
            )
        )
    return np.array(found)


def _quadratic_cumulants(
    terms: dict[tuple[int, ...], float], qubits: int, order: int
) -> list[float]:
    """Cumulants by the formula of Leonov and Shiryaev: a sum over connected graphs.

    An edge is a coupling, and a vertex of degree d is a spin with its d-th cumulant.
    """
    size = qubits + 1  # a field is a coupling to one more spin, which changes no moment
    while (
        order > _LOWEST_ORDER
        and size ** _loop_depth(order) > _MATRIX_SPEEDUP * _PRODUCT_LIMIT.value
    ):
        order -= 1
    _check_products(size ** _loop_depth(order) / _MATRIX_SPEEDUP)
    couplings = np.zeros((size, size))
    for key, value in terms.items():
        couplings[(*key, qubits)[:2]] = value
    powers = [(couplings + couplings.T) ** count for count in range(order + 1)]
    spin = _spin_cumulants(order)

    def cumulant(edges: int) -> float:
        return math.factorial(edges) * math.fsum(
            math.prod(spin[sum(row)] for row in graph) * _placements(graph, powers) / symmetries
            for graph, symmetries in eulerian_graphs(edges).items()
        )

    return [0.0, 0.0, *map(cumulant, range(2, order + 1))]


def _loop_depth(edges: int) -> int:
    """The loops nested in the hardest graph: K4 needs eight edges to be even, and K5 has ten."""
    return 3 + (edges >= 8) + (edges >= 10)


def _placements(graph: Graph, powers: list[Floats]) -> float:
    """The sum, over all ways to put the vertices on spins, of the product of the couplings."""
    operands: list[Any] = []
    orderings = 1
    for a, b in itertools.combinations(range(len(graph)), 2):
        if count := graph[a][b]:
            operands += [powers[count], [a, b]]
            orderings *= math.factorial(count)
    largest = len(powers[0]) ** (_loop_depth(sum(map(sum, graph)) // 2) - 1)
    return float(np.einsum(*operands, [], optimize=("greedy", largest))) / orderings


def _by_powers(terms: dict[tuple[int, ...], float], qubits: int, order: int) -> Floats:
    """Products of spins are orthonormal, so a moment is a dot product of powers of the cost."""
    kind = np.int64 if qubits < 63 else object
    masks = np.array([sum(1 << qubit for qubit in key) for key in terms], kind)
    values = np.array(list(terms.values()))
    low_masks, low = masks, values
    found = [1.0, 0.0, 1.0]
    while len(found) <= order:
        products = len(low) * len(values) * (1 if kind is np.int64 else 10)
        if len(found) > _LOWEST_ORDER and products > _PRODUCT_LIMIT.value:
            break
        _check_products(products)
        high_masks, places = np.unique((low_masks[:, None] ^ masks).ravel(), return_inverse=True)
        high = np.bincount(places, np.outer(low, values).ravel())
        _, in_low, in_high = np.intersect1d(low_masks, high_masks, True, return_indices=True)
        found += [float(low[in_low] @ high[in_high]), float(high @ high)]
        low_masks, low = high_masks, high
    return np.array(found[: order + 1])


def _check_products(products: float) -> None:
    _PRODUCT_LIMIT.check(
        products,
        f"Even the third moment of this cost takes {products:.2g} products of terms, at about "
        "ten million a second.",
        "Use fewer variables or terms.",
    )
