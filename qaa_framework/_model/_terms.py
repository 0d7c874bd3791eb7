"""Stores a large polynomial's terms in NumPy arrays, and sums them without rounding error."""

import itertools
import math
from collections import defaultdict
from collections.abc import ItemsView, Iterator, Mapping, Sequence, ValuesView
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Bits, Floats, FrozenMapping, cached_per_object

Key = tuple[int, ...]
Terms = Mapping[Key, float]
Indices = NDArray[np.integer[Any]]
# These sizes are judgements, and affect only speed and memory. With fewer terms than this, a
# dictionary is small and is quicker to look up.
_FEWEST_IN_ARRAYS = 1 << 12
# Batches are large enough to hide Python's overhead, and keep temporary arrays to a few MB.
_BATCH = 1 << 16
_STRINGS_AT_ONCE = 1 << 12
_PRODUCTS_AT_ONCE = 1 << 17


class Monomials(NamedTuple):
    """The terms of one degree: a row of ascending variables for each value."""

    variables: Indices
    values: Floats


class TermArrays(Terms):
    """An immutable mapping of terms, stored as one pair of arrays for each degree.

    A quadratic term takes 17 bytes, where a dictionary takes about 200. `degrees` lists the degree
    of each term in the original order, so that iteration can restore that order.
    """

    def __init__(self, qubits: int, monomials: Mapping[int, Monomials], degrees: Indices) -> None:
        self._qubits, self._monomials, self._degrees = qubits, monomials, degrees

    def __len__(self) -> int:
        return len(self._degrees)

    def __iter__(self) -> Iterator[Key]:
        return map(tuple, self._in_original_order(0))

    def __getitem__(self, key: Key) -> float:
        is_key = isinstance(key, tuple) and all(index in range(self._qubits) for index in key)
        if is_key and len(key) in self._monomials:
            codes, order = _lookup_index(self)[len(key)]
            code = sum(int(index) * (self._qubits + 1) ** power for power, index in enumerate(key))
            place = order[min(int(codes.searchsorted(code)), len(order) - 1)]
            if tuple(self._monomials[len(key)].variables[place].tolist()) == key:
                return float(self._monomials[len(key)].values[place])
        raise KeyError(key)

    def values(self) -> ValuesView[float]:
        return _Values(self)

    def items(self) -> ItemsView[Key, float]:
        return _Items(self)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    # The rest of what a dictionary offers, so that code does not depend on a problem's size.
    def copy(self) -> dict[Key, float]:
        return dict(self.items())

    def __or__(self, other: Terms) -> dict[Key, float]:
        return self.copy() | dict(other.items())

    def __ror__(self, other: Terms) -> dict[Key, float]:
        return dict(other.items()) | self.copy()

    def __reversed__(self) -> Iterator[Key]:
        return reversed(list(self))

    def _in_original_order(self, field: int) -> Iterator[Any]:
        """Iterate over the variables (field 0) or the values (field 1) of all the terms."""
        streams = {
            degree: _as_python_values(of_degree[field])
            for degree, of_degree in self._monomials.items()
        }
        return map(next, map(streams.__getitem__, _as_python_values(self._degrees)))


class _Values(ValuesView[float]):
    _mapping: TermArrays

    def __iter__(self) -> Iterator[float]:
        return self._mapping._in_original_order(1)


class _Items(ItemsView[Key, float]):
    _mapping: TermArrays

    def __iter__(self) -> Iterator[tuple[Key, float]]:
        return zip(self._mapping, self._mapping.values(), strict=True)


def _as_python_values(array: NDArray[Any]) -> Iterator[Any]:
    """Iterate over an array as Python values, converting one batch at a time to save memory."""
    batches = (array[start : start + _BATCH].tolist() for start in range(0, len(array), _BATCH))
    return itertools.chain.from_iterable(batches)


def _sort_keys(rows: Indices, qubits: int) -> Indices:
    """One integer for each row, which has the row's variables as digits in base ``qubits + 1``."""
    codes = np.zeros(len(rows), np.int64)
    for column in rows.T[::-1]:
        codes *= qubits + 1
        codes += column
    return codes


@cached_per_object
def _lookup_index(terms: TermArrays) -> dict[int, tuple[Indices, Indices]]:
    """For each degree, the sorted keys and the row of each, for a binary search."""
    codes = {
        degree: _sort_keys(rows, terms._qubits) for degree, (rows, _) in terms._monomials.items()
    }
    return {degree: (np.sort(each), np.argsort(each)) for degree, each in codes.items()}


def merged_terms(qubits: int, rows: Indices, values: Floats, offset: float) -> Terms:
    """Add up like terms. They stay in order of first appearance, followed by the constant."""
    if len(rows) < _FEWEST_IN_ARRAYS or (qubits + 1) ** rows.shape[1] >= 2**63:
        sums: dict[Key, float] = defaultdict(float)
        for row, value in zip([*rows.tolist(), ()], [*values.tolist(), offset], strict=True):
            sums[tuple(sorted(set(row)))] += value
        return FrozenMapping({key: value for key, value in sums.items() if value})
    # 1. Sort each row. A bit times itself is that bit, so a repeated index is replaced by the
    # filler `qubits`, which sorts last.
    rows = np.sort(rows.astype(np.min_scalar_type(-qubits - 1)), axis=1)
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = qubits
    rows.sort(axis=1)
    # 2. If any rows are equal, add their values.
    codes = _sort_keys(rows, qubits)
    codes.sort()
    if (codes[1:] == codes[:-1]).any():
        _, first, term = np.unique(_sort_keys(rows, qubits), return_index=True, return_inverse=True)
        order = np.argsort(first)
        rows, values = rows[first[order]], np.bincount(term, values)[order].astype(float)
    del codes
    # 3. Split the rows by degree, leaving out the fillers and the terms that came to zero.
    degrees = (rows < qubits).sum(axis=1, dtype=np.int8)
    monomials = {0: Monomials(rows[:1, :0], np.array([offset]))} if offset else {}
    for degree in range(1, rows.shape[1] + 1):
        if (kept := (degrees == degree) & (values != 0)).any():
            monomials[degree] = Monomials(rows[:, :degree].compress(kept, axis=0), values[kept])
    return TermArrays(
        qubits, monomials, np.append(degrees[values != 0], np.zeros(int(offset != 0), "i1"))
    )


def by_degree(terms: Terms) -> Mapping[int, Monomials]:
    if isinstance(terms, TermArrays):
        return terms._monomials
    keys: dict[int, list[Key]] = defaultdict(list)
    for key in terms:
        keys[len(key)].append(key)
    return {
        degree: Monomials(np.array(rows, np.intp), np.array([terms[key] for key in rows]))
        for degree, rows in keys.items()
    }


def exact_sum(arrays: Sequence[Floats]) -> float:
    return math.fsum(itertools.chain.from_iterable(map(_as_python_values, arrays)))


def quadratic_variance(monomials: Mapping[int, Monomials]) -> float:
    """The variance of a quadratic cost over all strings.

    With x = (1 - Z) / 2, it is the sum of the squared coefficients of Z (the fields) and of ZZ (the
    couplings). For 2 x0 - 3 x0 x1 the fields have sizes 1/4 and 3/4 and the coupling 3/4, so the
    variance is 19/16. That is the variance of its costs 0, 0, 2 and -1.
    """
    parts = [(rows.ravel(), np.repeat(v, d) / 2**d) for d, (rows, v) in monomials.items() if d]
    if not parts:
        return 0.0
    variables, contributions = map(np.concatenate, zip(*parts, strict=True))
    del parts
    contributions = contributions[np.argsort(variables, kind="stable")]
    fields = [
        exact_sum([each]) for each in np.split(contributions, np.cumsum(np.bincount(variables)))
    ]
    couplings = monomials[2].values / 4 if 2 in monomials else np.zeros(0)
    return exact_sum([np.square(fields), np.square(couplings)])


def exact_summation_steps(monomials: Mapping[int, Monomials]) -> list[float]:
    """Powers of two that split the coefficients into pieces which add exactly, in any order.

    This is reproducible summation by error-free splitting. Multiples of a step add without rounding
    while their total is below 2^53 steps. Each coefficient is rounded to the first step, what is
    left of it to the second, and so on until nothing is left.

    For example, 1e16 + 1 + 1 gives 1e16 if it is added from the left. The steps are 4 and 2^-50.
    The first takes the pieces 1e16, 0 and 0, and the second takes 0, 1 and 1. Their totals, 1e16
    and 2, add to the right answer.
    """
    rest, steps = [values for degree, (_, values) in monomials.items() if degree], []
    while total := sum(float(abs(values).sum()) for values in rest):
        steps.append(math.ldexp(1, max(math.frexp(total)[1] - 52, -1074)))
        rest = [values - _nearest_multiple(values, steps[-1]) for values in rest]
    return steps


def _nearest_multiple(values: Floats, step: float) -> Floats:
    return np.rint(values / step) * step


def sum_of_products(
    monomials: Mapping[int, Monomials], steps: Sequence[float], bits: Bits
) -> Floats:
    """The cost of each row of `bits`, without the constant.

    The pieces for each of the `exact_summation_steps` are summed exactly, and those totals are
    added from the finest up. A string's cost therefore does not depend on the rest of its batch.
    """
    columns = np.ascontiguousarray(bits.T, dtype=bool)
    sums = np.zeros((len(steps), len(bits)))
    at_once = _PRODUCTS_AT_ONCE // max(1, min(len(bits), _STRINGS_AT_ONCE))
    for degree, (rows, values) in monomials.items():
        for start in range(0, len(rows) if degree else 0, at_once):
            variables, rest = rows[start : start + at_once].T, values[start : start + at_once]
            pieces = np.empty((len(steps), len(rest)))
            for piece, step in zip(pieces, steps, strict=True):
                piece[:] = _nearest_multiple(rest, step)
                rest = rest - piece
            for first in range(0, len(bits), _STRINGS_AT_ONCE):
                strings = slice(first, first + _STRINGS_AT_ONCE)
                sums[:, strings] += pieces @ columns[variables, strings].all(axis=0).astype(float)
    return sum(sums[::-1], np.zeros(len(bits)))
