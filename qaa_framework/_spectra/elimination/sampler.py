"""Draws strings of given costs from a trellis, by rejection sampling with exponential tilting.

Paths are proposed with chances in proportion to exp(-tilt * cost), which takes one number for each
edge and no histogram. All strings of one cost are then equally likely, so keeping those of a wanted
cost is exact, and the tilt only makes that cost common. For example, if the costs 0 to 3 have the
counts 1, 3, 3 and 1, a tilt of ln 3 raises the chance of cost 0 from 1/8 to 27/64.

For a cost that stays rare, the histograms are computed again and backtracked.
"""

import bisect
import functools
import math

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra import timing
from qaa_framework._spectra.elimination import kernels
from qaa_framework._spectra.elimination.histograms import Histograms
from qaa_framework._spectra.elimination.schedule import MEMORY
from qaa_framework._spectra.elimination.trellis import Trellis
from qaa_framework._spectra.keys import Keys, Tally
from qaa_framework._support import Bits, Floats, check_time_limit

# Each cached tilt keeps a double for every edge, so only a few are kept. It is a judgement.
_CACHED_TILTS = 5
# At this tilt, a string is 10^13 times as likely as one with the next key, which is ample.
_MAX_TILT = 30.0
# The most bits proposed at once. They take a byte each, so this bounds a batch at 4 MB.
_BATCH_BITS = 2**22


class _TiltChooser:
    """Chooses from a fixed series of tilts, so that their chances can be cached.

    From one index to the next, the mean cost moves by about two standard deviations: near zero the
    tilt grows by 12 / 6 over the standard deviation, and the steps widen as the costs narrow.
    """

    def __init__(self, tally: Tally) -> None:
        self._keys, counts = tally
        is_long = counts.dtype == object
        self._logs = np.array([*map(math.log, counts)]) if is_long else np.log(counts)
        relative_counts = np.exp(self._logs - self._logs.max())
        gaps = self._keys - np.average(self._keys, weights=relative_counts)
        self._scale = 12 / max(math.sqrt(np.average(gaps**2, weights=relative_counts)), 1)
        self._top = math.ceil(6 * math.asinh(_MAX_TILT / self._scale))
        self._totals: dict[int, float] = {}

    def tilt(self, index: int) -> float:
        return self._scale * math.sinh(index / 6)

    def _log_tilted_counts(self, index: int, levels: slice) -> Floats:
        gaps = self._keys[levels] - self._keys[0 if index >= 0 else -1]
        return np.asarray(self._logs[levels] - self.tilt(index) * gaps)

    def _log_chance(self, index: int, level: int) -> float:
        """Give the logarithm of the chance that a proposal at this tilt lies in `level`."""
        if index not in self._totals:
            logs = self._log_tilted_counts(index, slice(None))
            self._totals[index] = logs.max() + math.log(np.exp(logs - logs.max()).sum())
        return float(
            self._log_tilted_counts(index, slice(level, level + 1))[0] - self._totals[index]
        )

    def best(self, key: int) -> tuple[int, float]:
        """Give the index of the tilt at which `key` is likeliest, and the proposals per hit."""
        chance = functools.partial(self._log_chance, level=int(np.searchsorted(self._keys, key)))
        indices = range(-self._top, self._top)
        index = bisect.bisect(indices, False, key=lambda at: chance(at + 1) < chance(at) + 1e-9)
        return index - self._top, math.exp(min(-chance(index - self._top), 100))


class TiltedSampler:
    """Draws from one trellis. Its caches save time, and never change what a seed gives."""

    def __init__(self, trellis: Trellis, tally: Tally, searched: int) -> None:
        self._trellis, self._histograms = trellis, Histograms(trellis, searched)
        self._tilts = _TiltChooser(tally)
        self._chances = functools.lru_cache(_CACHED_TILTS)(
            functools.partial(kernels.tilted_edge_chances, trellis)
        )

    def draw(self, keys: Keys, rng: np.random.Generator) -> Bits:
        """Draw a uniformly random string for each of `keys`."""
        qubits, shots = len(self._trellis.order), np.argsort(keys, kind="stable")
        wanted, missing = np.unique(keys, return_counts=True)
        ends = np.cumsum(missing)
        bits, is_drawn = np.empty((len(keys), qubits), np.uint8), np.zeros(len(keys), bool)
        max_bytes = max(MEMORY.value * 1e6 - self._histograms.bytes, self._histograms.bytes / 2)
        affordable = self._backtracking_seconds(len(keys), max_bytes) / (
            qubits * timing.PER_PROPOSED_BIT
        )
        while missing.any():
            check_time_limit()
            # 1. Choose the tilt that suits the lowest cost that is still missing.
            first = int(np.argmax(missing > 0))
            index, proposals = self._tilts.best(int(wanted[first]))
            proposals *= missing[first]
            # 2. Backtrack for all remaining shots, if proposing would take longer.
            if proposals > affordable:
                bits[~is_drawn] = self._histograms.draw(keys[~is_drawn], max_bytes, rng)
                break
            # 3. Otherwise propose a batch, and accept every string that some shot needs.
            size = min(math.ceil(proposals) + int(missing.sum()) + 16, _BATCH_BITS // qubits + 1)
            batch = np.empty((size, qubits), np.uint8)
            chances = self._chances(self._tilts.tilt(index))
            costs = kernels.propose(self._trellis, chances, batch, rng)
            kept, levels, ranks = _accepted(costs, wanted, missing)
            filled = shots[ends[levels] - missing[levels] + ranks]
            bits[filled], is_drawn[filled] = batch[kept], True
            missing -= np.bincount(levels, minlength=len(missing))
            affordable -= size
        return bits

    def _backtracking_seconds(self, shots: int, max_bytes: float) -> float:
        """Estimate the time of drawing these shots from the histograms instead."""
        steps, size = len(self._trellis.order), self._histograms.total_bytes
        once = timing.PER_DIGIT * size + timing.PER_TABLE * steps
        return once * (1 + size / max_bytes / 2) + timing.PER_BACKTRACKED_BIT * shots * steps


def _accepted(costs: Keys, wanted: Keys, missing: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
    """Accept the first proposals of each wanted cost, as many as are missing.

    The result is their indices, the index of each one's cost in `wanted`, and each one's place
    among those accepted for that cost.
    """
    levels = np.minimum(np.searchsorted(wanted, costs), len(wanted) - 1)
    hits = np.flatnonzero((wanted[levels] == costs) & (missing[levels] > 0))
    hits = hits[np.argsort(levels[hits], kind="stable")]
    levels = levels[hits]
    ranks = np.arange(len(hits)) - np.searchsorted(levels, levels)
    needed = ranks < missing[levels]
    return hits[needed], levels[needed], ranks[needed]
