"""Draws uniformly from the searched strings that break a constraint, however few they are."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qaa_framework._model import Domain
from qaa_framework._spectra.elimination.model import SparseProblem, SumConstraint, sum_bounds
from qaa_framework._spectra.elimination.order import Order
from qaa_framework._spectra.elimination.schedule import schedule_for
from qaa_framework._spectra.elimination.shards import ShardedCount, in_proportion
from qaa_framework._support import Bits

# Guessing is used while a string takes at most 100 guesses on average. Rarer strings are counted by
# elimination. It is a judgement.
_MIN_GUESS_PROBABILITY = 0.01
# The most bits guessed at once. They take a byte each, so this bounds a batch at 17 MB.
_BATCH_BITS = 2**24


@dataclass(frozen=True)
class InfeasibleSampler:
    """Draws infeasible strings. A uniform guess is one with `guess_probability`."""

    domain: Domain
    order: Order
    guess_probability: float

    def draw(self, shots: int, rng: np.random.Generator) -> Bits:
        bits = np.empty((shots, self.domain.qubits), np.uint8)
        if self.guess_probability < _MIN_GUESS_PROBABILITY:
            sizes = np.array([int(part.tally.counts[0]) for part in self._parts], object)
            owners = in_proportion(sizes, shots, rng)
            for owner in np.unique(owners):
                keys = np.zeros((owners == owner).sum(), np.int64)
                bits[owners == owner] = self._parts[owner].draw(keys, rng)
            return bits
        done = 0
        while done < shots:
            size = min(
                (shots - done + 4) / self.guess_probability, _BATCH_BITS / self.domain.qubits
            )
            guesses = self.domain.guess(math.ceil(size), rng)
            kept = guesses[~self.domain.is_feasible(guesses)][: shots - done]
            bits[done : done + len(kept)], done = kept, done + len(kept)
        return bits

    @cached_property
    def _parts(self) -> list[ShardedCount]:
        counts = (
            ShardedCount(schedule_for(model, self.order).sharded()) for model in self._violations()
        )
        return [count for count in counts if len(count.tally.keys)]

    def _violations(self) -> Iterator[SparseProblem]:
        """Yield problems whose feasible strings are, between them, all the infeasible ones.

        A string belongs to just one: that of the first condition it breaks, and of the side on
        which it breaks it.
        """
        model = SparseProblem.of({}, self.domain)
        for number in range(len(self.domain.groups), len(model.constraints)):
            terms, lower, upper = model.constraints[number]
            least, most = sum_bounds(terms)
            for violation in (
                SumConstraint(terms, least, lower - 1),
                SumConstraint(terms, upper + 1, most),
            ):
                if violation.lower <= violation.upper:
                    yield replace(model, constraints=(*model.constraints[:number], violation))
