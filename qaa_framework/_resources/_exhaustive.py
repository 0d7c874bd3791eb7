"""Times exhaustive search on one core of this computer."""

import itertools
import math
import sys
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from qaa_framework._model import Oracle
from qaa_framework._problem import Problem
from qaa_framework._support import Floats

# A block is all the settings of this many variables. A larger one leaves the processor's cache,
# and in a smaller one the work of setting it up outweighs that on its strings.
_BLOCK_BITS = 18
# A shorter trial has too few blocks for a steady rate, and a longer one only delays the estimate.
_TRIAL_SECONDS = 0.2


class ExhaustiveSearch(NamedTuple):
    """The time to visit every searched string. If it is extrapolated, fewer were `visited`."""

    seconds: float
    visited: int
    is_extrapolated: bool

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"seconds": self.seconds if math.isfinite(self.seconds) else None}


def time_exhaustive_search(problem: Problem) -> ExhaustiveSearch:
    """Search for a moment. If that does not finish, go on at the same time for each string.

    The trial visits strings in binary order. So under an "exactly so many" constraint, it only
    gives the rate at which the strings that meet it could be visited.

    A penalty form is searched as the problem that it came from, since nobody would try every
    setting of its slack bits.
    """
    problem = problem.unpenalised or problem
    domain = problem.search_domain
    block_size = 2 ** min(problem.qubits, _BLOCK_BITS)
    visited = 0
    with threadpool_limits(1):
        blocks = best_of_each_block(problem)
        began = time.thread_time()
        for _ in blocks:
            visited += block_size
            if time.thread_time() - began > _TRIAL_SECONDS:
                break
        elapsed = max(time.thread_time() - began, time.get_clock_info("thread_time").resolution)
    fits_a_double = domain.size < sys.float_info.max
    seconds = elapsed / visited * domain.size if fits_a_double else math.inf
    return ExhaustiveSearch(seconds, visited, bool(domain.groups) or visited < domain.size)


def best_of_each_block(problem: Problem) -> Iterator[float]:
    """For each block, the best cost that meets the conditions, negated if it is a maximum."""
    cost = _BlockedForm(problem.oracle, problem.sense_sign)
    conditions = [(_BlockedForm(each.form, 1), each) for each in problem.search_domain.conditions]
    shape = 2**cost.row_bits, 2**cost.column_bits
    costs, sums = np.empty((2, *shape))

    def best(outer: tuple[int, ...]) -> float:
        cost.evaluate(outer, costs)
        for form, condition in conditions:
            form.evaluate(outer, sums)
            np.putmask(costs, (sums < condition.lower) | (sums > condition.upper), np.inf)
        return float(costs.min())

    outer_bits = problem.qubits - cost.row_bits - cost.column_bits
    return map(best, itertools.product((0, 1), repeat=outer_bits))


class _BlockedForm:
    """Evaluates a polynomial on a block of strings, as a product of matrices.

    The first variables number the block's rows, the next its columns, and the outer ones are held
    fixed. Each term is the product of a part of each kind.
    """

    def __init__(self, form: Oracle, sign: int) -> None:
        inner = min(form.qubits, _BLOCK_BITS)
        self.row_bits = inner // 2
        self.column_bits = inner - self.row_bits
        terms = {(): 0.0, **dict(form.terms.items())}
        masks = np.array([sum(1 << bit for bit in key if bit < inner) for key in terms])
        columns, rows = np.divmod(masks, 2**self.row_bits)
        row_parts, row_of_term = np.unique(rows, return_inverse=True)
        column_parts, column_of_term = np.unique(columns, return_inverse=True)
        self._rows = _part_values(row_parts, self.row_bits)
        self._columns = _part_values(column_parts, self.column_bits)
        self._place = row_of_term * len(column_parts) + column_of_term
        # Only the row parts that meet a column part widen the product. Part 0 is the empty one.
        self._coupled = np.unique(row_of_term[columns != 0])
        self._values = sign * np.array(list(terms.values()))
        # Short terms are padded with -1, the index of a bit that is always 1.
        outers = ([bit - inner for bit in key if bit >= inner] for key in terms)
        padded = list(itertools.zip_longest(*outers, fillvalue=-1))
        self._outers = np.array(padded, int).reshape(-1, len(terms))
        self._marks = [(bits, sign * value) for bits, value in form.patterns.items()]

    def evaluate(self, outer: tuple[int, ...], out: Floats) -> None:
        is_on = np.array([*outer, 1], bool)[self._outers].all(axis=0)
        shape = self._rows.shape[1], self._columns.shape[1]
        matrix = np.bincount(self._place, self._values * is_on, math.prod(shape)).reshape(shape)
        left = [self._rows[:, self._coupled], self._rows @ matrix[:, :1]]
        right = [matrix[self._coupled, 1:] @ self._columns.T[1:], self._columns.T[:1]]
        np.matmul(np.hstack(left), np.vstack(right), out=out)
        inner = self.row_bits + self.column_bits
        for bits, value in self._marks:
            if tuple(map(int, bits[inner:])) == outer:
                column, row = divmod(int(bits[:inner][::-1], 2), 2**self.row_bits)
                out[row, column] += value


def _part_values(parts: NDArray[np.int64], bits: int) -> Floats:
    """For each setting of some bits, the value of each product of them, given as a mask."""
    return np.asarray(np.arange(2**bits)[:, None] & parts == parts, float)
