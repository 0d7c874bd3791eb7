"""`PhaseTable`: the oracle's phases and their weights, which is all that an engine sees."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Spectrum
from qaa_framework._support import Floats
from qaa_framework.simulation._numerics.angles import in_turns, reduced_multiples


def uniform_probabilities(counts: NDArray[Any], total: int) -> Floats:
    """For each count, the chance that a uniform guess among `total` states is one of so many."""
    # With Python's integers, the number of states may be past the largest double.
    return np.asarray(counts / (total if counts.dtype == object else float(total)), float)


def uniform_start_weights(counts: NDArray[Any], total: int) -> Floats:
    """The weights of rows that join several levels, which assumes a uniform start state.

    Counts add up exactly, so each weight is rounded once. A sum of weights would lose digits.
    """
    return uniform_probabilities(counts, total)


class Rows(NamedTuple):
    """Ascending `offsets` from the target, and their `weights` under the start state.

    `counts` holds each row's exact number of states, of `total`, for sums that need more digits
    than a weight has. With `has_infeasible_row`, the last row holds the infeasible strings. It
    stands outside the order, and gets half a turn more.
    """

    offsets: Floats
    counts: NDArray[Any]
    total: int
    weights: Floats
    has_infeasible_row: bool = False


class PhaseTable:
    """A row gets the phase ps * `unit` * offset. The target's row has the offset zero.

    `target_weight` is that row's probability under the start state, which spans up to 2^`qubits`
    states. `uniform_probability` is the chance that a uniform guess lands in it. Each offset is
    uncertain by `rounding`, in cost; that is zero if the offsets are exact integers.
    """

    is_symmetric = False
    """Whether each offset has the weight of its negative."""
    bit_offsets: Sequence[int] | None = None
    """What each bit adds to the offset, if the bits are independent. Then rows are optional."""
    twice_mean = inverse = 0
    """With `bit_offsets`: twice the mean offset, and the inverse's offset (0 if the target's)."""
    with_inverse = False
    """Whether the inverse counts as a hit."""
    binned: Spectrum | None = None
    """The spectrum, if some rows stand for bins of costs."""
    cache: dict[Hashable, Any]
    """It outlives the table, so that a run's plan, prediction and shots share costly results."""

    def __init__(self, rows: Rows, unit: Fraction, rounding: float) -> None:
        self._rows, self.unit, self.rounding = rows, unit, rounding
        self.qubits = (rows.total - 1).bit_length()
        target = self.index(0)
        self.target_weight = float(rows.weights[target])
        self.uniform_probability = float(
            uniform_probabilities(rows.counts[[target]], rows.total)[0]
        )

    @property
    def rows(self) -> Rows:
        return self._rows

    @property
    def has_rows(self) -> bool:
        """Whether `rows` can be had without listing the strings."""
        return True

    @property
    def size(self) -> int:
        """The number of rows, or an estimate of it that needs no listing."""
        return len(self.rows.offsets)

    @property
    def has_infeasible_row(self) -> bool:
        return self.bit_offsets is None and self.rows.has_infeasible_row

    @property
    def are_whole(self) -> bool:
        """Whether the offsets are exact integers, so that phases are known to any precision."""
        return not self.rounding

    def index(self, offset: int) -> int:
        """The row nearest to this offset."""
        offsets = self.rows.offsets[: -1 if self.has_infeasible_row else None]
        above = int(np.searchsorted(offsets, float(offset)))
        around = range(max(above - 1, 0), min(above + 1, len(offsets)))
        return min(around, key=lambda index: abs(offsets[index] - offset))

    def rate(self, ps: float) -> Fraction:
        """The turns that the oracle gives to an offset of one."""
        return in_turns(ps) * self.unit

    def turns(self, rate: Fraction, calls: int = 1) -> Floats:
        """The phase of each row after so many oracle calls, from -1/2 to 1/2."""
        turns = reduced_multiples(self.rows.offsets, calls * rate, are_whole=self.are_whole)
        if self.has_infeasible_row and calls % 2:
            turns[-1] += 0.5 if turns[-1] <= 0 else -0.5
        return turns

    def exact_turns(self, row: int, rate: Fraction) -> Fraction:
        """The phase of one row as an exact fraction of a turn. The offsets must be whole."""
        has_infeasible_row = self.has_infeasible_row and row == self.size - 1
        return int(self.rows.offsets[row]) * rate + Fraction(has_infeasible_row, 2)

    def phase_error(self, ps: float) -> float:
        """The radians by which rounding in the costs leaves each phase undetermined."""
        return abs(ps) * self.rounding

    def binning_bound(self, total_phase: float) -> float:
        return self.binned.binning_bound(total_phase) if self.binned else 0.0
