"""`from_costs`, which makes a problem from a table of costs or from a Python function."""

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qaa_framework._model import Oracle
from qaa_framework._problem import Problem, Sense
from qaa_framework._support import (
    Floats,
    InputError,
    Limit,
    explains_wrong_types,
    format_number,
    parse_number,
    whole_number,
)
from qaa_framework.circuits import term_two_qubit_gates

# A function is called a million times at the first limit. The second allows any table on 12
# variables. Both are judgements of how long a user would wait, and users can raise them.
_QUBIT_LIMIT = Limit(
    "table_qubits", 20, "Variables of a table or function given to from_costs.", ceiling=34
)
_TERM_LIMIT = Limit("table_terms", 2**12, "Terms of the polynomial that from_costs makes.")
_EPSILON = float(np.finfo(float).eps)


@explains_wrong_types
def from_costs(
    costs: ArrayLike | Mapping[Any, float] | Callable[[tuple[int, ...]], float],
    sense: Sense = "min",
    *,
    qubits: int | None = None,
    variables: Sequence[Hashable] = (),
) -> Problem:
    """Make a problem from the cost of every bit string.

    A circuit needs the cost as a polynomial in the bits, so this finds the one polynomial that
    gives those costs. It reads all 2^N of them, and so it saves no work over trying every string.
    A table with no structure has 2^N terms, and its circuit is correspondingly long.

    Args:
        costs: A table of 2^N costs, whose entry i is for the string that spells i in binary, with
            variable 0 leftmost. A dictionary or a pandas Series may have i or the bits as its keys.
            Or a function that takes a tuple of N bits and returns the cost.
        sense: "min" or "max".
        qubits: N, which a function needs. It can be up to 20.
        variables: A label for each bit.

    Returns:
        The problem. Its `description` says how many two-qubit gates its oracle takes.

    Raises:
        InputError: The length is no power of two, or a cost is not a finite number.
        LimitError: There are more than 20 variables, or the polynomial has over 4,096 terms.

    Examples:
        >>> from_costs([3, 1, 4, 1.5]).costs(["01", "10"])
        array([1., 4.])
        >>> from_costs(lambda bits: (sum(bits) - 2) ** 2, qubits=5).oracle.degree
        2
    """
    table = _function_table(costs, qubits) if callable(costs) else _checked_table(costs, qubits)
    oracle = _marked_oracle(table) or _polynomial_oracle(table)
    source = "A function, called on" if callable(costs) else "A table of the costs of"
    description = (
        f"{source} all {len(table):,} strings before any quantum step. {_circuit_cost(oracle)}"
    )
    return Problem(
        "table",
        oracle,
        variables=variables,
        sense=sense,
        description=description,
        warnings=_rounding_warnings(table, oracle),
    )


def _check_size(qubits: int) -> None:
    _QUBIT_LIMIT.check(
        qubits,
        f"With {qubits:,} variables there are 2^{qubits} costs to read.",
        "Write the cost as terms, with a Model.",
    )


def _function_table(function: Callable[[tuple[int, ...]], Any], qubits: int | None) -> Floats:
    if qubits is None:
        raise InputError("A function does not say how many bits it takes.", "Pass qubits=N.")
    _check_size(qubits := whole_number("The number of variables", qubits, 1))

    def cost(bits: tuple[int, ...]) -> float:
        try:
            value = function(bits)
        except Exception as error:
            raise InputError(
                f"The function failed on {bits}: {type(error).__name__}: {error}.",
                f"It must take one argument, a tuple of {qubits} bits, and return a number.",
            ) from error
        return _number(value, bits)

    return np.fromiter(map(cost, itertools.product((0, 1), repeat=qubits)), float, 2**qubits)


def _checked_table(costs: Any, qubits: int | None) -> Floats:
    remedy = "Give a flat list of 2^N costs, in the order 0...00, 0...01, 0...10, or a function."
    if np.ma.is_masked(costs):
        raise InputError("The table has masked values.", "Fill them in first.")
    if hasattr(costs, "items"):  # a pandas Series is no Mapping
        costs = _in_order_of_keys(list(costs.items()))
    values = costs if isinstance(costs, np.ndarray) else np.asarray(costs, object)
    if values.ndim != 1:
        what = f"of shape {values.shape}" if values.ndim else f"a {type(costs).__name__}"
        raise InputError(f"The table of costs is {what}.", f"{remedy} load() reads a QUBO matrix.")
    if len(values) < 2 or len(values).bit_count() != 1:
        raise InputError(f"The table's length is {len(values):,}, which is no 2^N.", remedy)
    _check_size(width := len(values).bit_length() - 1)
    if qubits not in (None, width):
        raise InputError(
            f"A table of {len(values):,} costs has {width} variables, not {qubits!r}.",
            "Leave out qubits.",
        )
    return np.array([_number(value, f"entry {i}") for i, value in enumerate(values.tolist())])


def _in_order_of_keys(items: list[tuple[Any, Any]]) -> list[Any]:
    """The costs of a dictionary or a Series, whose keys say which string each belongs to."""

    def place(key: Any) -> Any:
        text = "".join(map(str, key)) if isinstance(key, tuple) else key
        is_bits = isinstance(text, str) and set(text) <= {"0", "1"} and 2 ** len(text) == len(items)
        return int(text or "0", 2) if is_bits else key

    placed = {place(key): value for key, value in items}
    if placed.keys() != set(range(len(items))):
        raise InputError(
            f"The {len(items):,} keys of the table do not name each string once.",
            "Use every string of N bits, or the numbers 0 to 2^N - 1. If the costs are in order "
            "already, give them as a list.",
        )
    return [placed[index] for index in range(len(items))]


def _number(value: Any, where: object) -> float:
    try:
        return float(value) if isinstance(value, bool | np.bool_) else parse_number(value)
    except InputError as error:
        raise InputError(
            f"The cost of {where} cannot be used. {error.cause}",
            "Give every string a finite cost. To forbid some strings, use a Model's constraints.",
        ) from None


def _marked_oracle(table: Floats) -> Oracle | None:
    """One multi-controlled gate for each string, if only a few differ from the usual cost."""
    qubits, usual = len(table).bit_length() - 1, float(np.sort(table)[len(table) // 2])
    marked = np.flatnonzero(table != usual).tolist()
    if len(marked) > min(qubits, len(table) // 8):  # from there on, terms may be as cheap
        return None
    return Oracle(qubits, {(): usual}, {f"{i:0{qubits}b}": table[i] - usual for i in marked})


def _polynomial_oracle(table: Floats) -> Oracle:
    """The polynomial of the table, by the Möbius transform.

    Entry i of the transform is the coefficient of the product of the bits that are 1 in i. The
    table [3, 1, 4, 1.5] gives [3, -2, 1, -0.5], which is 3 - 2 x1 + x0 - 0.5 x0 x1.
    """
    qubits = len(table).bit_length() - 1
    coefficients = _without_rounding_noise(_subset_sums(table, -1), table)
    kept = np.flatnonzero(coefficients).tolist()
    # The circuit has a rotation for each product that is part of a term, so those count too.
    parts = int(np.count_nonzero(_subset_sums((coefficients != 0)[::-1].astype(float), 1)))
    _TERM_LIMIT.check(
        parts,
        f"These costs have so little structure that their oracle needs up to {parts:,} terms.",
        "Use fewer variables, or a cost in which fewer of them interact.",
    )
    terms = {
        tuple(bit for bit in range(qubits) if index >> (qubits - 1 - bit) & 1): coefficients[index]
        for index in kept
    }
    return Oracle(qubits, terms)


def _subset_sums(values: Floats, sign: int) -> Floats:
    """With sign 1, each entry becomes the sum over its subsets of bits; -1 undoes that."""
    result = values.copy()
    for bit in range(len(values).bit_length() - 1):
        halves = result.reshape(-1, 2, 1 << bit)
        halves[:, 1] += sign * halves[:, 0]
    return result


def _without_rounding_noise(coefficients: Floats, table: Floats) -> Floats:
    """Drop the terms that only rounding made, such as the cubic terms of a real quadratic cost.

    A term of degree d adds 2^d costs, each a little rounded. Terms within that error are dropped,
    but only if the rest still give every cost to within the rounding of a sum of N^2 numbers.
    """
    if (np.rint(table) == table).all():
        return coefficients
    qubits, rounding = len(table).bit_length() - 1, _EPSILON * abs(table).max()
    degrees = np.bitwise_count(np.arange(len(table)))
    kept = np.where(abs(coefficients) > qubits * rounding * 2.0**degrees, coefficients, 0)
    is_faithful = abs(_subset_sums(kept, 1) - table).max() <= 4 * qubits**2 * rounding
    return kept if is_faithful else coefficients


def _circuit_cost(oracle: Oracle) -> str:
    if oracle.patterns:
        return (
            f"Only {len(oracle.patterns)} of them differ from the rest, and each takes one phase "
            f"gate on all {oracle.qubits} qubits in every oracle call."
        )
    return (
        f"The costs are a polynomial of degree {oracle.degree} with {len(oracle.terms):,} terms, "
        f"whose oracle takes up to {term_two_qubit_gates(oracle, False):,} two-qubit gates in "
        "every call, before routing."
    )


def _rounding_warnings(table: Floats, oracle: Oracle) -> list[str]:
    """Warn if the polynomial's rounding merges costs that the table's own precision tells apart."""
    levels = np.unique(table)
    gaps = np.diff(levels)
    is_real = gaps > 4 * oracle.qubits**2 * _EPSILON * np.maximum(abs(levels[:-1]), abs(levels[1:]))
    # Sums that cancel leave noise near zero which is far below the typical gap between costs.
    is_real &= gaps > _EPSILON * np.median(abs(levels)) * oracle.qubits**2
    if not (is_real & (gaps <= oracle.resolution)).any():
        return []
    return [
        f"As a polynomial, these costs are exact only to {format_number(oracle.resolution)}, and "
        "some are closer together than that. A search cannot be relied on to find the best of "
        "those, and its stopping rule gives the margin within which it counted costs as equal. "
        "Lower the largest costs, or use whole numbers."
    ]
