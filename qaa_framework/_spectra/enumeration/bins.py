"""A histogram of millions of bins, filled through queues to avoid cache misses. Imports Numba."""

import numpy as np

from qaa_framework._spectra.enumeration import kernels
from qaa_framework._spectra.enumeration.listing import StringBlock
from qaa_framework._spectra.enumeration.products import MAX_FACTOR_SIZE
from qaa_framework._spectra.keys import Keys

# A slice of 2^16 bins takes half a megabyte, which stays in a core's own cache.
_SLICE_BITS = 16
# A queue has about one key for each bin of its slice, to repay loading it. It is a judgement.
_QUEUE_LENGTH = 2**16
# A word this large has counted 2^18 keys. Below it, one more queue cannot overflow the word.
_NEARLY_FULL = 2**62


class QueuedBins:
    """Bins of 2^shift keys each, from `low` to `high`.

    A bin is one 64-bit word, laid out as `kernels.COUNT_SHIFT` describes. A key waits in the queue
    of its slice of the bins, and a full queue is counted all at once.
    """

    def __init__(self, low: int, high: int, shift: int) -> None:
        self._low, self._span, self._shift = low, high - low, shift
        self._size = (self._span >> shift) + 1
        slices = (self._size >> _SLICE_BITS) + 1
        self._words = np.zeros((slices, 1 << _SLICE_BITS), np.int64)
        # This is no power of two, or all queues would compete for the same lines of cache.
        room = _QUEUE_LENGTH + MAX_FACTOR_SIZE + 8
        self._queues, self._starts = np.empty(slices * room, np.int64), np.arange(slices) * room
        self._ends = self._starts.copy()
        self._spilled = [np.empty((2, 0), np.int64)]

    def add(self, block: StringBlock) -> None:
        """Queue the keys of a block, and count each queue as it fills."""
        row, stops = 0, self._starts + _QUEUE_LENGTH
        keys = self._low, self._span, min(self._shift + _SLICE_BITS, 63), self._size << self._shift
        while row < block.rows:
            row = kernels.enqueue_keys(block, row, *keys, self._queues, self._ends, stops)
            for part in (self._ends >= stops).nonzero()[0]:
                self._count(int(part))

    def finish(self) -> tuple[Keys, Keys]:
        """Count what is still queued, and give the bins' words and the spilled words.

        A word that was about to overflow was spilled: it is a column of its bin and its value.
        """
        for part in range(len(self._words)):
            self._count(part)
        spilled = np.concatenate(self._spilled, axis=1)
        return self._words.ravel()[: self._size], spilled[:, spilled[0] < self._size]

    def _count(self, part: int) -> None:
        """Empty one queue into its slice of the bins."""
        words = self._words[part]
        if words.max() >= _NEARLY_FULL:  # this also brings the slice into the cache, in order
            full = np.flatnonzero(words >= _NEARLY_FULL)
            self._spilled.append(np.stack((full + part * len(words), words[full])))
            words[full] = 0
        waiting = self._queues[self._starts[part] : self._ends[part]]
        kernels.count_in_bins(waiting, self._shift, words)
        self._ends[part] = self._starts[part]
