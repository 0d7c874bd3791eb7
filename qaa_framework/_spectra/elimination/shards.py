"""Runs an elimination shard by shard (cutset conditioning), and draws from the shards.

A shard holds the strings in which a few chosen variables have fixed values.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.elimination import trellis as trellises
from qaa_framework._spectra.elimination.histograms import Histograms
from qaa_framework._spectra.elimination.sampler import TiltedSampler
from qaa_framework._spectra.elimination.schedule import MEMORY, EliminationSchedule, check_memory
from qaa_framework._spectra.keys import Keys, Tally, counts_at, merge_tallies
from qaa_framework._support import Bits, check_time_limit
from qaa_framework.output import progress
from qaa_framework.parallel import map_tasks, on_cluster

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
# How often a shard is halved again if its estimate was too low. It is a judgement.
_EXTRA_SPLITS = 3
# The user is told of a count that is estimated to take at least this long.
_LOGGED_FROM_SECONDS = 1.0


class CountedShard(NamedTuple):
    """The counts by key of the strings that have the `fixed` bits."""

    fixed: dict[int, int]
    tally: Tally


def map_shards(
    task: str, function: Callable[[Item], Outcome], items: Sequence[Item]
) -> list[Outcome]:
    """Apply `function` to each item, and give the results in order.

    Local cores share one shard at a time, so that memory does not grow with their number.
    """
    outcomes: dict[int, Outcome] = {}
    answers = map_tasks(function, items) if on_cluster() else enumerate(map(function, items))
    with progress(task, len(items) if len(items) > 1 else None) as advance:
        for position, outcome in answers:
            check_time_limit()
            outcomes[position] = outcome
            advance(1)
    return [outcomes[position] for position in range(len(items))]


def _count(
    schedule: EliminationSchedule, fixed: dict[int, int], splits: int = _EXTRA_SPLITS
) -> list[CountedShard]:
    """Count one shard. If it proves larger than the memory limit, split it again."""
    trellis = trellises.build(schedule.model, schedule.order, fixed)
    if trellis is None:
        return []
    histograms = Histograms(trellis, schedule.model.searched)
    megabytes = (histograms.bytes + trellis.bytes) / 1e6
    if megabytes > MEMORY.value and splits and (finer := schedule.split()):
        del trellis, histograms
        halves = (_count(finer, fixed | {finer.fixed[-1]: bit}, splits - 1) for bit in (0, 1))
        return [shard for half in halves for shard in half]
    check_memory(megabytes, f"A frontier of width {schedule.profile.width} needs more memory.")
    return [CountedShard(fixed, histograms.count())]


def _sampler(schedule: EliminationSchedule, shard: CountedShard) -> TiltedSampler:
    trellis = trellises.build(schedule.model, schedule.order, shard.fixed)
    assert trellis is not None
    return TiltedSampler(trellis, shard.tally, schedule.model.searched)


def _draw_uncached(
    schedule: EliminationSchedule, request: tuple[CountedShard, Keys, np.random.Generator]
) -> Bits:
    shard, keys, rng = request
    return _sampler(schedule, shard).draw(keys, rng)


def in_proportion(counts: NDArray[Any], shots: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw indices in proportion to `counts`, which may be too large for doubles."""
    return rng.choice(len(counts), shots, p=np.asarray(counts / counts.sum(), np.float64))


class ShardedCount:
    """Counts a model's feasible strings into `tally`, and draws strings with any of its keys."""

    def __init__(self, schedule: EliminationSchedule) -> None:
        schedule.check()
        if schedule.seconds >= _LOGGED_FROM_SECONDS:
            logging.getLogger(__name__).info("Counting strings with a frontier of %s.", schedule)
        parts = map_shards("Counting strings", partial(_count, schedule), schedule.assignments())
        self._schedule, self._shards = schedule, [shard for part in parts for shard in part]
        self._samplers: dict[int, TiltedSampler] = {}
        nothing = Tally(np.empty(0, np.int64), np.empty(0, np.int64))
        self.tally = merge_tallies(nothing, *(shard.tally for shard in self._shards))

    def draw_levels(self, chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        return self.draw(self.tally.keys[chosen], rng)

    def draw(self, keys: Keys, rng: np.random.Generator) -> Bits:
        """Draw a uniformly random string for each of `keys`.

        Each shot first picks a shard, in proportion to the shards' counts of its key.
        """
        owners = np.zeros(len(keys), np.intp)
        if len(self._shards) > 1:
            different, of_shot = np.unique(keys, return_inverse=True)
            uniform, below = rng.random(len(keys)), 0
            totals = counts_at(self.tally, different)
            for shard in self._shards[:-1]:
                below = below + counts_at(shard.tally, different)
                owners += np.asarray(below / totals, np.float64)[of_shot] <= uniform
        used = np.unique(owners).tolist()
        requests = [
            (self._shards[owner], keys[owners == owner], np.random.default_rng(rng.integers(2**63)))
            for owner in used
        ]
        bits = np.empty((len(keys), self._schedule.model.qubits), np.uint8)
        for owner, drawn in zip(used, self._draw_from_shards(used, requests), strict=True):
            bits[owners == owner] = drawn
        return bits

    def _draw_from_shards(
        self, used: list[int], requests: list[tuple[CountedShard, Keys, np.random.Generator]]
    ) -> Iterator[Bits]:
        """Yield each shard's strings. Samplers are cached if all their trellises fit in memory."""
        schedule = self._schedule
        if schedule.trellis_megabytes * len(self._shards) > MEMORY.value:
            yield from map_shards("Drawing strings", partial(_draw_uncached, schedule), requests)
            return
        for owner, (shard, keys, rng) in zip(used, requests, strict=True):
            if owner not in self._samplers:
                self._samplers[owner] = _sampler(schedule, shard)
            yield self._samplers[owner].draw(keys, rng)
