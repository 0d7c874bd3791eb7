"""Evaluates an integer polynomial on a block of strings as the sum of three small tables.

The block is the product of three lists of settings, called its outer, middle and inner axes. A
quadratic term touches at most two of them, so the value at (i, j, k) is outer_middle[i, j] +
outer_inner[i, k] + middle_inner[j, k]. That also holds for any degree when the outer axis has one
setting. The tables are matrix products, and far smaller than the block.

For example, put x0, x1 and x2 on one axis each. Then 2 x0 x1 + 3 x0 x2 + 5 x1 x2 has the tables
[[0, 0], [0, 2]], [[0, 0], [0, 3]] and [[0, 0], [0, 5]], and the string 101 has 0 + 3 + 0 = 3.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.keys import Keys
from qaa_framework._support import Bits, Floats, to_array

# A coefficient that is too long for a double is split at this bit, about half of a key.
_LOW_HALF_BITS = 31
# Past so many multiplications, and past so many terms, equal terms are gathered first. Both are
# judgements of where the saving repays the sort that it needs.
_SMALL_PRODUCT = 2**21
_MANY_TERMS = 2**11


class Axis(NamedTuple):
    """A list of settings, by literal: 2q is "qubit q is 0", 2q + 1 is "it is 1", and -1 is true.

    `rows` gives each literal's row in `truths`: the first, all true, unless it varies on this axis.
    `allows` is false for the literals that are false all along it.
    """

    rows: NDArray[np.intp]
    truths: NDArray[np.bool_]
    allows: NDArray[np.bool_]

    @classmethod
    def of(cls, width: int, qubits: list[int], settings: Bits) -> Self:
        rows, allows = np.zeros(2 * width + 1, np.intp), np.ones(2 * width + 1, bool)
        literals = np.array([2 * qubit + bit for bit in (0, 1) for qubit in qubits], np.intp)
        truths = np.ones((1 + len(literals), len(settings)), bool)
        truths[1:] = np.concatenate((settings.T == 0, settings.T))
        allows[literals] = truths[1:].any(axis=1)
        rows[literals] = np.arange(1, len(truths)) * ~truths[1:].all(axis=1)
        return cls(rows, truths, allows)

    @property
    def size(self) -> int:
        return len(self.truths[0])

    def holds(self, literals: NDArray[np.intp]) -> NDArray[np.bool_]:
        """For each column of `literals` and each setting, whether all on this axis are true."""
        return np.asarray(self.truths[self.rows[literals]].all(axis=0))


class LiteralTerms(NamedTuple):
    """Terms with whole coefficients. Each has a column of the literals that must all be true."""

    literals: NDArray[np.intp]
    values: Keys

    @classmethod
    def of_terms(cls, terms: Mapping[tuple[int, ...], float]) -> Self:
        qubits = [*itertools.zip_longest(*terms, fillvalue=-1)] or [()]
        return cls(2 * np.array(qubits, np.intp) + 1, np.array([*terms.values()], np.int64))

    @classmethod
    def of_patterns(cls, patterns: Mapping[str, int], width: int) -> Self:
        literals = 2 * np.arange(width)[:, None] + to_array(patterns, width).T
        return cls(literals, np.array([*patterns.values()], np.int64))

    def add_to(self, tables: list[Keys], outer: Axis, middle: Axis, inner: Axis) -> None:
        """Add each term to one of the three tables. No term may vary along all three axes."""
        possible = self._where((outer.allows & middle.allows & inner.allows)[self.literals].all(0))
        if len(possible.values) > _MANY_TERMS:  # with most qubits fixed at 1, most terms are alike
            varies = (outer.rows | middle.rows | inner.rows) > 0
            literals = np.where(varies[possible.literals], possible.literals, -1)
            order, is_first = _group_equal_columns(literals)
            values = np.add.reduceat(possible.values[order], np.flatnonzero(is_first))
            possible = LiteralTerms(literals[:, order[is_first]], values)
        on_outer, on_inner = possible._degrees(outer) > 0, possible._degrees(inner) > 0
        possible._where(~on_inner)._add(tables[0], outer, middle)
        possible._where(on_inner & on_outer)._add(tables[1], outer, inner)
        possible._where(on_inner & ~on_outer)._add(tables[2], middle, inner)

    def _degrees(self, axis: Axis) -> NDArray[np.intp]:
        """Count, for each term, its literals that vary along `axis`."""
        return np.asarray((axis.rows[self.literals] > 0).sum(axis=0))

    def _where(self, chosen: NDArray[np.bool_] | np.bool_) -> "LiteralTerms":
        return LiteralTerms(self.literals[:, chosen], self.values[chosen])

    def _add(self, table: Keys, down: Axis, across: Axis) -> None:
        """Add the terms to `table` exactly, using doubles because their products are far faster.

        Where a double's 53 bits are too few, the high and low halves are added separately.
        """
        if not len(self.values):
            return
        if np.abs(self.values).sum() < 2**53:
            np.add(table, self._table(down, across), out=table, dtype=table.dtype, casting="unsafe")
            return
        high = self._replace(values=self.values >> _LOW_HALF_BITS)._table(down, across)
        high *= 2.0**_LOW_HALF_BITS
        np.add(table, high, out=table, dtype=table.dtype, casting="unsafe")
        self._replace(values=self.values & 2**_LOW_HALF_BITS - 1)._add(table, down, across)

    def _table(self, down: Axis, across: Axis) -> Floats:
        """Give the sum of the terms for each pair of settings of two axes."""
        if len(self.values) * down.size * across.size <= _SMALL_PRODUCT:
            left = down.holds(self.literals) * self.values[:, None].astype(float)
            return np.asarray(left.T @ across.holds(self.literals).astype(float))
        # The product is far shorter once terms are gathered by the axis where they are simpler.
        is_down = self._degrees(down) <= self._degrees(across)
        down_holds, across_sums = self._where(is_down)._gathered(down, across)
        across_holds, down_sums = self._where(~is_down)._gathered(across, down)
        return np.asarray(
            np.vstack((down_holds, down_sums)).T @ np.vstack((across_sums, across_holds))
        )

    def _gathered(self, axis: Axis, other: Axis) -> tuple[NDArray[np.bool_], Floats]:
        """For each set of terms alike on `axis`: where they hold, and their sum on `other`."""
        order, is_first = _group_equal_columns(axis.rows[self.literals])
        values = np.zeros((is_first.sum(), len(order)))
        values[is_first.cumsum() - 1, order] = self.values[order]
        sums = values @ other.holds(self.literals).astype(float)
        return axis.holds(self.literals[:, order[is_first]]), sums


def _group_equal_columns(columns: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Give an order that puts columns with the same entries together, and mark each run's start."""
    columns = np.sort(columns, axis=0)
    order = np.lexsort(columns)
    columns, is_first = columns[:, order], np.ones(len(order), bool)
    is_first[1:] = (columns[:, 1:] != columns[:, :-1]).any(axis=0)
    return order, is_first
