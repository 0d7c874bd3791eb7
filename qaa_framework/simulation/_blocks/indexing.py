"""Numbers the searched strings so that each block of the diffusion is one axis of an array.

A factor is a free qubit, which has two settings, or a Dicke group, which has one setting for each
way to place its ones. A block is a product of factors. With "1 of qubits 0 to 2" as one block and
qubit 3 as another, the array is 3 by 2, and holds 6 of the 16 strings.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import filterfalse
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Group, Oracle
from qaa_framework._support import Bits, Floats, InputError, to_array

Indices = NDArray[np.intp]
_ENTRIES_AT_ONCE = 2**22  # the most entries of a temporary table; a judgement
# So many partial strings are kept for the next problem. More would hold memory and save little.
_MOST_KEPT = 2**11


class _Factor(NamedTuple):
    """Qubits of which exactly `ones` are 1; or with None, one free qubit."""

    qubits: tuple[int, ...]
    ones: int | None

    @property
    def size(self) -> int:
        return 2 if self.ones is None else math.comb(len(self.qubits), self.ones)

    def settings(self, ranks: Indices) -> Bits:
        """The settings with these ranks, in the order of their binary values."""
        if self.ones is None:
            return ranks[:, None].astype(np.uint8)
        bits = np.empty((len(self.qubits), len(ranks)), np.uint8)
        ones_left = np.full(len(ranks), self.ones)
        for bit, with_zero in zip(bits, _completions(len(self.qubits), self.ones), strict=True):
            skipped = with_zero[ones_left]
            bit[:] = ranks >= skipped
            ranks, ones_left = ranks - bit * skipped, ones_left - bit
        return bits.T

    def ranks(self, settings: Bits) -> Indices:
        """The inverse of `settings`."""
        if self.ones is None:
            return settings[:, 0].astype(np.intp)
        ones_left = settings[:, ::-1].cumsum(axis=1, dtype=np.intp)[:, ::-1]
        skipped = _completions(len(self.qubits), self.ones)[np.arange(len(self.qubits)), ones_left]
        return np.asarray((settings * skipped).sum(axis=1))


@lru_cache(maxsize=64)
def _completions(width: int, ones: int) -> Indices:
    """Entry [i, k] counts the ways to place k ones after bit i: the combinatorial number system."""
    size = math.comb(width, ones)  # no rank reaches this, so larger entries need not be exact
    return np.array(
        [[min(math.comb(n, k), size) for k in range(ones + 1)] for n in reversed(range(width))]
    )


def _size(factors: Sequence[_Factor]) -> int:
    return math.prod(factor.size for factor in factors)


class StringIndex:
    """The searched strings in mixed radix, with the last axis changing fastest.

    Axis i has `shape[i]` strings, and belongs to block number `blocks[i]` of the plan. Axes of two
    strings come last, where the compiled kernel wants them. A block of one string has no axis,
    since its diffusion is a global phase.
    """

    def __init__(self, domain: Domain, blocks: Sequence[Sequence[int]]) -> None:
        self._domain, self.size = domain, domain.size
        holder = {qubit: _Factor(*group) for group in domain.groups for qubit in group.qubits}
        factors = [
            list(dict.fromkeys(holder.get(qubit) or _Factor((qubit,), None) for qubit in block))
            for block in blocks
        ]
        if sum(len(factor.qubits) for each in factors for factor in each) > domain.qubits:
            raise InputError(
                "A block of the diffusion splits the variables of an 'exactly so many' constraint.",
                "Keep each such constraint within one block, or use no blocks.",
            )
        sizes = [_size(each) for each in factors]
        order = sorted(range(len(blocks)), key=lambda block: sizes[block] == 2)
        self.blocks = [block for block in order if sizes[block] > 1]
        self.shape = [sizes[block] for block in self.blocks]
        self._factors = [factor for block in order for factor in factors[block]]
        # `values` splits the factors into two runs, with as few strings in all as it can.
        cut = min(
            range(len(self._factors) + 1),
            key=lambda at: _size(self._factors[:at]) + _size(self._factors[at:]),
        )
        self._halves = self._factors[:cut], self._factors[cut:]

    @staticmethod
    def shared(domain: Domain, blocks: Sequence[tuple[int, ...]]) -> "StringIndex":
        """An index that problems of one shape have in common. It refers to none of them."""
        return _shared_index(domain.qubits, domain.groups, tuple(blocks))

    @cached_property
    def listed(self) -> int:
        """The number of partial strings on which `values` evaluates the terms one by one."""
        return sum(map(_size, self._halves))

    def bits(self, indices: Indices) -> Bits:
        """The strings with these indices, one in each row."""
        if self.listed > _MOST_KEPT:
            return self._bits(self._factors, indices)
        rows, columns = self._half_bits
        down, across = np.divmod(indices % self.size, len(columns))
        return np.asarray(rows[down] | columns[across])

    @cached_property
    def _half_bits(self) -> list[Bits]:
        return [self._bits(half, np.arange(_size(half))) for half in self._halves]

    def indices(self, bits: Bits) -> Indices:
        """The index of each row of `bits`, or -1 for a string that is not searched."""
        is_searched = Domain(self._domain.qubits, self._domain.groups).is_feasible(bits)
        searched, indices = bits[is_searched], np.where(is_searched, 0, -1)
        for factor in self._factors:
            ranks = factor.ranks(searched[:, factor.qubits])
            indices[is_searched] = indices[is_searched] * factor.size + ranks
        return indices

    def values(self, oracle: Oracle) -> Floats:
        """The polynomial, less its constant, on every searched string.

        A string is a row, from the first half of the factors, and a column, from the second. The
        terms are grouped by their variables in the second half. Each such group is a function of
        the row times a function of the column, so the whole table is one matrix product, of a rank
        near N / 2 for a quadratic cost.
        """
        rows, columns = self._halves
        in_columns = {qubit for factor in columns for qubit in factor.qubits}.__contains__
        of_columns: dict[tuple[int, ...], float] = {}
        by_column_part: dict[tuple[int, ...], dict[tuple[int, ...], float]] = {(): {}}
        for key, value in oracle.terms.items():
            if row_part := tuple(filterfalse(in_columns, key)):
                column_part = tuple(filter(in_columns, key))
                by_column_part.setdefault(column_part, {})[row_part] = value
            elif key:
                of_columns[key] = value
        left = _Polynomials([{(): 1.0}, *by_column_part.values()])
        right = _Polynomials([of_columns, *({key: 1.0} for key in by_column_part)])
        table = np.empty((_size(rows), _size(columns)))
        for across, column_values in self._evaluated(1, right):
            for down, row_values in self._evaluated(0, left):
                np.matmul(row_values.T, column_values, out=table[down, across])
        values = table.reshape(-1)
        if oracle.patterns:
            places = self.indices(to_array(oracle.patterns, oracle.qubits))
            values[places[places >= 0]] += np.array([*oracle.patterns.values()])[places >= 0]
        return values

    def _evaluated(self, half: int, polynomials: "_Polynomials") -> Iterator[tuple[slice, Floats]]:
        """The polynomials on the settings of one half of the factors, a part at a time."""
        factors = self._halves[half]
        size = _size(factors)
        step = max(_ENTRIES_AT_ONCE // max(polynomials.entries, self._domain.qubits), 1)
        for start in range(0, size, step):
            if self.listed <= _MOST_KEPT:
                bits = self._half_bits[half][start : start + step]
            else:
                bits = self._bits(factors, np.arange(start, min(start + step, size)))
            yield slice(start, start + step), polynomials.evaluate(bits)

    def _bits(self, factors: Sequence[_Factor], indices: Indices) -> Bits:
        bits = np.zeros((self._domain.qubits, len(indices)), np.uint8).T
        for factor in reversed(factors):
            indices, ranks = np.divmod(indices, factor.size)
            bits[:, factor.qubits] = factor.settings(ranks)
        return bits


@lru_cache(maxsize=64)
def _shared_index(
    qubits: int, groups: tuple[Group, ...], blocks: tuple[tuple[int, ...], ...]
) -> StringIndex:
    return StringIndex(Domain(qubits, groups), blocks)


class _Polynomials:
    """Several polynomials, as a matrix of coefficients of the monomials that they share."""

    def __init__(self, polynomials: Sequence[dict[tuple[int, ...], float]]) -> None:
        monomials = list(dict.fromkeys(key for terms in polynomials for key in terms))
        place = {key: column for column, key in enumerate(monomials)}
        self._coefficients = np.zeros((len(polynomials), len(monomials)))
        width = len(monomials)
        places = [
            row * width + place[key] for row, terms in enumerate(polynomials) for key in terms
        ]
        self._coefficients.put(places, [value for terms in polynomials for value in terms.values()])
        # Short monomials are filled up with variable -1, which `evaluate` sets to 1.
        degree = max([1, *map(len, monomials)])
        self._variables = np.array([key + (-1,) * (degree - len(key)) for key in monomials]).T
        self.entries = max(self._coefficients.shape)

    def evaluate(self, bits: Bits) -> Floats:
        """A row for each polynomial, and a column for each row of `bits`."""
        variables = np.concatenate((bits.T, np.ones((1, len(bits)), np.uint8)))
        products = variables[self._variables[0]]
        for further in self._variables[1:]:
            products &= variables[further]
        return np.asarray(self._coefficients @ products.astype(float))
