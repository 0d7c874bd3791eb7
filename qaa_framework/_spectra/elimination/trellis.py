"""Builds the trellis of an elimination: a layered graph whose paths are the feasible strings.

A node, called a row, is an assignment of the frontier together with the partial sums of the
constraints that are still open. An edge leads to it from a row of the layer before, sets one bit,
and shifts the cost.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.elimination.model import EliminationStep, Polynomial, SparseProblem
from qaa_framework._spectra.keys import Keys
from qaa_framework._support import Bits, check_time_limit


class Trellis(NamedTuple):
    """Row 0 is the start and the last row is the end. Step k leads from layer k to layer k + 1.

    Layer k has the rows from `layers[k]`, and row r the edges from `edges[r]`, each up to the next.
    `lows` and `highs` are the extreme costs of the paths to each row.
    """

    order: NDArray[np.int64]
    layers: NDArray[np.int64]
    edges: NDArray[np.int64]
    lows: Keys
    highs: Keys
    parents: NDArray[np.uint32]
    shifts: Keys
    bits: Bits

    @property
    def bytes(self) -> int:
        return sum(column.nbytes for column in self)


class _LayerBuilder:
    """The candidate rows of the next layer. Bit i of a mask is the variable `frontier[i]`."""

    def __init__(self) -> None:
        self.frontier: list[int] = []
        self.masks, self.parents = np.zeros(1, np.int64), np.zeros(1, np.uint32)
        self.sums: dict[int, Keys] = {}

    def keep(self, chosen: NDArray[np.intp]) -> None:
        self.masks, self.parents = self.masks[chosen], self.parents[chosen]
        self.sums = {number: sums[chosen] for number, sums in self.sums.items()}

    def widen(self, variable: int, values: Sequence[int]) -> None:
        """Add a variable to the frontier, repeating each row for each of its `values`.

        The new bit is the lowest, so that rows with the same parents are filled together.
        """
        self.masks = (2 * self.masks[:, None] + values).ravel()
        self.parents = self.parents.repeat(len(values))
        self.sums = {number: sums.repeat(len(values)) for number, sums in self.sums.items()}
        self.frontier.insert(0, variable)

    def evaluate(self, terms: Polynomial) -> Keys:
        total = np.zeros(len(self.masks), np.int64)
        for key, value in terms.items():
            check_time_limit()
            needed = sum(1 << self.frontier.index(variable) for variable in key)
            total += (self.masks & needed == needed) * value
        return total

    def apply_constraints(self, model: SparseProblem, step: EliminationStep) -> None:
        """Drop the rows that must break a constraint, and give one sum to all that cannot."""
        for number, (terms, least, most) in step.constraints.items():
            _, lower, upper = model.constraints[number]
            sums = self.sums.pop(number, 0) + self.evaluate(terms)
            if least < most:
                is_safe = (lower <= sums + least) & (sums + most <= upper)
                self.sums[number] = np.where(is_safe, lower - least, sums)
            self.keep(np.flatnonzero((lower <= sums + most) & (sums + least <= upper)))

    def sum_out(self, variable: int) -> tuple[Bits, NDArray[np.intp], NDArray[np.intp]]:
        """Take a variable out of the frontier.

        The result is its bit in each row, an order that brings equal rows together, and where each
        run of equal rows starts.
        """
        place = self.frontier.index(variable)
        bits = (self.masks >> place & 1).astype(np.uint8)
        self.masks = self.masks >> place + 1 << place | self.masks & (1 << place) - 1
        del self.frontier[place]
        columns = [*self.sums.values(), self.masks]
        order = np.lexsort(columns)
        differs = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
        return bits, order, np.flatnonzero(np.concatenate(([True], differs)))


def build(model: SparseProblem, order: Sequence[int], fixed: Mapping[int, int]) -> Trellis | None:
    """Build the trellis of the feasible strings with the `fixed` bits. With none, give None."""
    rows, zero = _LayerBuilder(), np.zeros(1, np.int64)
    layers, edge_count, lows, highs = [0, 1], 0, [zero], [zero]
    edges, parents, shifts, bits = [zero], [], [], []
    for step in model.steps(order):
        check_time_limit()
        rows.parents = np.arange(len(rows.masks), dtype=np.uint32)
        for variable in step.entering:
            rows.widen(variable, [fixed[variable]] if variable in fixed else [0, 1])
        rows.apply_constraints(model, step)
        if not len(rows.masks):
            return None
        added = rows.evaluate(step.terms)
        chosen, together, starts = rows.sum_out(step.variable)
        before, added = rows.parents[together], added[together]
        lows.append(np.minimum.reduceat(lows[-1][before] + added, starts))
        highs.append(np.maximum.reduceat(highs[-1][before] + added, starts))
        edges.append(starts + edge_count)
        parents.append(before + np.uint32(layers[-2]))
        shifts.append(added)
        bits.append(chosen[together])
        edge_count += len(added)
        layers.append(layers[-1] + len(starts))
        rows.keep(together[starts])
    return Trellis(
        np.array(order, np.int64),
        np.array(layers, np.int64),
        np.concatenate([*edges, [edge_count]]),
        np.concatenate(lows),
        np.concatenate(highs),
        np.concatenate(parents),
        np.concatenate(shifts),
        np.concatenate(bits),
    )
