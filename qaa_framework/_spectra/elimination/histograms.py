"""Counts the paths through a trellis by cost: the forward pass of variable elimination.

Each row of the trellis has a histogram of the costs so far, and a table holds the histograms of one
layer. Counts are exact at any size, as digits of 15 bits: 40,000 has the digits 7,232 and 1.
"""

import itertools
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.elimination import kernels
from qaa_framework._spectra.elimination.model import DIGIT_BITS, Digits
from qaa_framework._spectra.elimination.trellis import Trellis
from qaa_framework._spectra.keys import Keys, Tally
from qaa_framework._support import Bits, check_time_limit
from qaa_framework.parallel import map_tasks, workers

# The digits that one thread fills at a time: about 2 ms of work, by `timing.PER_DIGIT`. It is a
# judgement that trades sharing work evenly against the cost of starting a task.
_ENTRIES_PER_TASK = 2**22


class Histograms:
    """The tables of a trellis. No count can exceed `searched`, which bounds their digits."""

    def __init__(self, trellis: Trellis, searched: int) -> None:
        self._trellis, self._searched = trellis, searched
        self._places = np.concatenate(([0], np.cumsum(trellis.highs - trellis.lows + 1)))
        self.entries = np.diff(self._places[trellis.layers])
        """The length of all the histograms of each layer together."""
        bits = np.minimum(np.arange(len(self.entries)), searched.bit_length() - 1)
        self._digits = bits // DIGIT_BITS + 1
        self._sizes = 2 * self.entries * self._digits
        self.bytes = int(self._sizes[0::2].max() + self._sizes[1::2].max())
        """The most that two successive tables take."""
        self.total_bytes = int(self._sizes.sum())

    def _forwards(self) -> Iterator[Digits]:
        """Yield each layer's table. Two buffers alternate, so the next but one overwrites it."""
        trellis, places = self._trellis, self._places
        stores = [np.empty(self._sizes[side::2].max() // 2, np.uint16) for side in (1, 0)]
        table, top = np.ones((1, 1), np.uint16), 1
        yield table
        for step, (first, stop) in enumerate(itertools.pairwise(trellis.layers[1:].tolist())):
            check_time_limit()
            # 1. Add digits if the sum of a row's parents could overflow the top one.
            most_edges = int(np.diff(trellis.edges[first : stop + 1]).max())
            more = (((top + 1) * most_edges - 1).bit_length() - 1) // DIGIT_BITS
            digits = min(len(table) + max(more, 0), self._digits[step + 1])
            new = stores[step % 2][: digits * self.entries[step + 1]].reshape(digits, -1)
            # 2. Cut the rows into tasks of about equal size, and fill them in parallel.
            marks = np.arange(places[first], places[stop], _ENTRIES_PER_TASK // digits)
            cuts = sorted({*np.searchsorted(places, marks).tolist(), stop})
            fill = partial(kernels.add_rows, trellis, places, step, old=table, new=new)
            tops = map_tasks(fill, itertools.pairwise(cuts), threads=True)
            table, top = new, max(top for _, top in tops)
            yield table

    def count(self) -> Tally:
        """Count all paths by cost. Call this locally or from a task: its threads share memory."""
        (table,) = deque(self._forwards(), maxlen=1)
        used = np.flatnonzero(table.any(axis=0))
        kind = np.int64 if self._searched <= 2**62 else object
        counts: NDArray[Any] = np.zeros(len(used), kind)
        for start in reversed(range(0, len(table), 4)):  # four digits fit a machine word
            digits = table[start : start + 4, used].astype(np.int64)
            word = (1 << DIGIT_BITS * np.arange(len(digits))) @ digits
            counts = (counts << 4 * DIGIT_BITS) + word.astype(kind)
        return Tally(used + self._trellis.lows[-1], counts)

    def draw(self, costs: Keys, max_bytes: float, rng: np.random.Generator) -> Bits:
        """Draw a uniformly random path of each cost, by backtracking through the tables.

        The tables are computed again for each stretch of layers that fits in `max_bytes`.
        """
        trellis, stop = self._trellis, len(self._trellis.order)
        bits, rows = np.empty((len(costs), stop), np.uint8), np.full(len(costs), trellis.layers[-2])
        while stop:
            fitting = np.searchsorted(np.cumsum(self._sizes[:stop][::-1]), max_bytes)
            start = stop - max(int(fitting), 1)
            with workers(1):
                kept = [table.copy() for table in itertools.islice(self._forwards(), start, stop)]
            for step in reversed(range(start, stop)):
                uniform = rng.random(len(rows))
                edges = kernels.step_back(
                    trellis, self._places, step, kept.pop(), rows, costs, uniform
                )
                bits[:, trellis.order[step]] = trellis.bits[edges]
                rows, costs = trellis.parents[edges].astype(np.int64), costs - trellis.shifts[edges]
            stop = start
        return bits
