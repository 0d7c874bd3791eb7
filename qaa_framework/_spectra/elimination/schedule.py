"""Estimates the time and memory of an elimination, and splits it into shards to fit the limits.

Estimates come from the model alone, before any table is made, so the choice of a method does not
depend on the machine.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra import limits, timing
from qaa_framework._spectra.elimination import order as orders
from qaa_framework._spectra.elimination.model import DIGIT_BITS, SparseProblem, sum_bounds
from qaa_framework._support import Floats, Limit, check_time_limit

MEMORY = Limit(
    "frontier_megabytes", 2000, "Memory of the frontier method; past it, shards.", ceiling=1e6
)
SECONDS = Limit(
    "frontier_seconds",
    120,
    "Estimated seconds, on one core, of the frontier method.",
    ceiling=timing.HOPELESS,
)

# An estimate of a trellis row with its edges: 50 bytes for a row of two edges, and about as much
# again while the layers are joined.
_BYTES_PER_ROW = 110
# At most 2^16 shards are made. It is a judgement, as are the next three numbers.
_MAX_FIXED = 16
# The search for an order may take this fraction of the estimated time, within these seconds.
_ORDERING_FRACTION, _ORDERING_SECONDS = 0.04, (0.01, 1.0)
# No better order is sought for an estimate past this, which is about three years.
_HOPELESS_SECONDS = 1e8
_REMEDY = f"Use fewer couplings, or coefficients with fewer digits. {limits.WITHOUT_A_SPECTRUM}"


@dataclass(frozen=True)
class FrontierProfile:
    """The estimated size of the layer after each step of an elimination order.

    A layer has 2^`row_bits` rows, each a histogram of `lengths` entries with `digits` digits. A
    variable is in the frontier from the first layer of its `spans` until the second.
    """

    row_bits: Floats
    lengths: Floats
    digits: NDArray[np.int64]
    spans: NDArray[np.int64]

    @property
    def width(self) -> int:
        """The most variables in the frontier, with the bits of the sums that are carried along."""
        return math.ceil(float(self.row_bits.max()))

    @classmethod
    def of(cls, model: SparseProblem, order: orders.Order) -> "FrontierProfile":
        entries, spans, row_bits = dict[int, int](), np.empty((len(order), 2), np.int64), []
        sum_bits, taken = dict[int, float](), dict[int, int]()
        ranges = [sum_bounds(constraint.terms) for constraint in model.constraints]
        for at, step in enumerate(model.steps(order)):
            entries.update(dict.fromkeys(step.entering, at))
            spans[step.variable] = entries.pop(step.variable), at
            # Count the partial sums that each open constraint can have and still be met.
            for number, (_, least, most) in step.constraints.items():
                (_, lower, upper), (lowest, highest) = model.constraints[number], ranges[number]
                values = min(highest - most, upper - least) - max(lowest - least, lower - most)
                values = min(values, 2 * (most - least)) + 1  # all safe sums make one row
                taken[number] = taken.get(number, 0) + 1
                sum_bits[number] = min(math.log2(max(values, 1)), taken[number])
                if least == most:
                    del sum_bits[number]
            row_bits.append(len(entries) + min(sum(sum_bits.values()), at + 1, 400))
        bits = np.minimum(np.arange(len(order)) + 1, model.searched.bit_length() - 1)
        lengths = 1 + np.cumsum([model.flip_sizes[variable] for variable in order])
        return cls(np.array(row_bits, float), lengths, bits // DIGIT_BITS + 1, spans)


@dataclass(frozen=True)
class EliminationSchedule:
    """An order and its estimates. There is a shard for each assignment of the `fixed` variables."""

    model: SparseProblem
    order: orders.Order
    profile: FrontierProfile
    fixed: tuple[int, ...] = ()

    @cached_property
    def _rows(self) -> Floats:
        rows = 2.0**self.profile.row_bits
        for variable in self.fixed:
            rows[slice(*self.profile.spans[variable])] /= 2
        return rows

    @property
    def _table_bytes(self) -> Floats:
        return 2 * self._rows * self.profile.lengths * self.profile.digits

    @property
    def trellis_megabytes(self) -> float:
        return _BYTES_PER_ROW * float(self._rows.sum()) / 1e6

    @property
    def megabytes(self) -> float:
        """The estimated memory of one shard."""
        return 2 * float(self._table_bytes.max()) / 1e6 + self.trellis_megabytes

    @property
    def seconds(self) -> float:
        """The estimated time of all shards, on one core."""
        each = timing.PER_DIGIT * self._table_bytes / 2 + timing.PER_ROW * self._rows
        return float((each + timing.PER_STEP).sum()) * 2.0 ** len(self.fixed)

    @property
    def draw_seconds(self) -> float:
        """The estimated time to draw a few strings, which come from one shard."""
        are_kept = self.trellis_megabytes * 2 ** len(self.fixed) <= MEMORY.value
        per_row = timing.PER_TILTED_ROW if are_kept else timing.PER_ROW
        return float((per_row * self._rows + timing.PER_TABLE).sum())

    @property
    def fits(self) -> bool:
        return self.seconds <= SECONDS.value and self.megabytes <= MEMORY.value

    def assignments(self) -> list[dict[int, int]]:
        every = itertools.product((0, 1), repeat=len(self.fixed))
        return [dict(zip(self.fixed, bits, strict=True)) for bits in every]

    def split(self) -> "EliminationSchedule | None":
        """Double the shards, by fixing the variable that is in the frontier of most large tables.

        The result is None if no variable helps.
        """
        sizes = self._table_bytes + _BYTES_PER_ROW * self._rows
        running = np.concatenate(([0], np.cumsum((sizes / sizes.max()) ** 2)))
        gains = running[self.profile.spans[:, 1]] - running[self.profile.spans[:, 0]]
        gains[list(self.fixed)] = 0
        if len(self.fixed) == _MAX_FIXED or gains.max() < 0.1:
            return None
        return replace(self, fixed=(*self.fixed, int(gains.argmax())))

    def sharded(self) -> "EliminationSchedule":
        """Split into the fewest shards that fit the memory limit, or not at all if none would."""
        finer: EliminationSchedule | None = self
        while finer and finer.megabytes > MEMORY.value:
            finer = finer.split()
        return finer or self

    def __str__(self) -> str:
        shards = f" for each of {2 ** len(self.fixed):,} shards" if self.fixed else ""
        return (
            f"width {self.profile.width}, {limits.format_duration(self.seconds)} on one core "
            f"and {_format_size(self.megabytes)}{shards}"
        )

    def check(self) -> None:
        """Raise `LimitError`, naming the limit to raise, unless the elimination fits."""
        whole = replace(self, fixed=())
        if whole.seconds > SECONDS.value or not self.fixed:
            SECONDS.check(self.seconds, self._describe_needs(), _REMEDY)
        if not self.fits:  # it is the shards that are too slow, if there are any
            check_memory(whole.megabytes, whole._describe_needs())

    def _describe_needs(self) -> str:
        return f"The spectrum of {self.model.qubits} variables needs a frontier of {self}."


def check_memory(megabytes: float, cause: str) -> None:
    MEMORY.check(megabytes, cause, _REMEDY)


def _format_size(megabytes: float) -> str:
    size, unit = (megabytes, "MB") if megabytes < 995 else (megabytes / 1000, "GB")
    return f"{float(f'{max(size, 1):.2g}'):,g} {unit}"


def schedule_for(model: SparseProblem, order: orders.Order) -> EliminationSchedule:
    return EliminationSchedule(model, order, FrontierProfile.of(model, order))


def with_better_order(
    schedule: EliminationSchedule, at_most: float = math.inf
) -> EliminationSchedule:
    """Anneal the order for a small fraction of the estimated time, or of `at_most` if less."""
    model, (shortest, longest), spent = schedule.model, _ORDERING_SECONDS, 0.0
    is_dense = min(map(len, model.neighbours)) > schedule.profile.width
    if is_dense or schedule.seconds > _HOPELESS_SECONDS:
        return schedule
    while True:  # in rounds, because the time at stake falls with the first
        check_time_limit()
        budget = min(_ORDERING_FRACTION * min(schedule.seconds, at_most), longest)
        if budget < max(shortest, 2 * spent):
            return schedule
        spent = min(budget, 5 * max(spent, shortest))
        other = schedule_for(model, orders.annealed(model, schedule.order, spent))
        schedule = min(schedule, other, key=lambda each: each.seconds)
