"""`Control`: how often the same search did as well with classical samplers and no device."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from qaa_framework._problem import Problem
from qaa_framework._reports._rounds import Round
from qaa_framework._support import int_if_whole

Curves = Sequence[Sequence[float | None]]
"""For each run, its best cost after each round, or None while it had nothing feasible."""

# The shots must beat random strings by so many standard errors. At 2, pure noise would pass once in
# forty solves; much more would deny credit to a weak device in a short solve.
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Control:
    """The same search, run several times with no device, `by` the stronger classical sampler.

    Attributes:
        by: The sampler that most often did as well.
        runs: The runs of that sampler.
        matched: Those that did as well as the search, in as many `rounds`.
        median_cost: Their median cost after those rounds; None if most had nothing feasible.
        rounds: The measured rounds that the search took to reach its best.
        shots_beat_random: Whether the device's shots were clearly better than uniform strings. It
            is None for a method that measures no batches, whose shots are in `Solution.baseline`.
        method: The method whose search it is.
        curves: For every sampler, each run's best cost after each round.
    """

    by: str
    runs: int
    matched: int
    median_cost: float | None
    rounds: int
    shots_beat_random: bool | None
    method: str
    curves: Mapping[str, Curves] = field(repr=False, compare=False)

    @classmethod
    def of(
        cls,
        problem: Problem,
        curves: Mapping[str, Curves],
        method: str,
        measured: Sequence[Round],
        against_random: Sequence[Sequence[int]],
    ) -> Self:
        """`measured` are the solve's rounds, and `against_random` their wins and losses."""
        # A later stage may have the same method, and the control is for the first.
        covered = min(len(run) for runs in curves.values() for run in runs)
        search = costs_by_round(measured, method)[: covered + 1]
        sign = problem.sense_sign

        def loss(cost: float | None) -> float:
            return math.inf if cost is None else sign * cost

        rounds = search.index(search[-1])
        goal = loss(search[-1]) + problem.original.oracle.resolution
        losses = {
            name: [loss(run[rounds - 1] if rounds else search[0]) for run in runs]
            for name, runs in curves.items()
        }
        matched = {name: sum(each <= goal for each in losses[name]) for name in curves}
        medians = {name: statistics.median(losses[name]) for name in curves}
        by = min(curves, key=lambda name: (-matched[name] / len(curves[name]), medians[name]))
        median = None if medians[by] == math.inf else sign * medians[by]
        beat_random = None
        if against_random:
            wins, defeats = map(sum, zip(*against_random, strict=True))
            beat_random = wins - defeats > _STANDARD_ERRORS * math.sqrt(wins + defeats)
        return cls(by, len(curves[by]), matched[by], median, rounds, beat_random, method, curves)

    def to_dict(self) -> dict[str, Any]:
        return {
            "by": self.by,
            "runs": self.runs,
            "matched": self.matched,
            "median_cost": self.median_cost and int_if_whole(self.median_cost),
            "rounds": self.rounds,
            "shots_beat_random": self.shots_beat_random,
        }

    def __str__(self) -> str:
        if not self.rounds:
            return (
                "Nothing: no shot improved on what the search began with, so the same search with "
                "no device always did as well."
            )
        often = {0: "never did", self.runs: "always did"}.get(self.matched, "sometimes did")
        found = (
            f"In the {self.rounds:,} round{'s' * (self.rounds > 1)} that this took to reach its "
            f"best, the same search with {self.by} in place of the device {often} as well: in "
            f"{self.matched:,} of {self.runs:,} runs."
        )
        if self.shots_beat_random is False:
            return f"Nothing: the shots were no better than random strings. {found}"
        if self.matched:
            return f"{found} That does not show that the device helped."
        return f"{found} That is a saving of rounds, and not of time or money."


def costs_by_round(rounds: Sequence[Round], method: str) -> list[float | None]:
    """The best cost before a method's first measured round, and then after each of them.

    What it made classically from a round's shots counts with that round.
    """
    costs: list[float | None] = [None]
    for each in rounds:
        if each.method == method and each.shots:
            costs.append(each.best_cost)
        elif each.method == method or len(costs) == 1:
            costs[-1] = each.best_cost
    return costs
