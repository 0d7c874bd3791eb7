"""Finds the number of iterations at which the target is likeliest, by the cheapest engines."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import (
    AccuracyGoal,
)
from qaa_framework.simulation._engines.choice import SequentialEngineChooser
from qaa_framework.simulation._engines.eigenphases.engine import Eigenphases
from qaa_framework.simulation._engines.eigenphases.modes import Eigenmodes
from qaa_framework.simulation._engines.peak_rule import (
    Intervals,
    PeakSoFar,
    branch_and_bound,
)
from qaa_framework.simulation._phases.iteration import IterationOperator

Rule = Literal["peak", "first"]

# The fewest iterations to run before looking for roots. It is a judgement; with the start, it makes
# the series a power of two long.
_SHORTEST_PREFIX = 127
# Up to this many rows every root is found at once, which settles k exactly. It is a judgement,
# since that work grows with the square of the rows.
_FEW_LEVELS = 1300


class PeakSearch:
    """Alternates between running more iterations and finding more roots, at about equal cost.

    The prefix is the first iterations, which a sequential engine runs one by one. Off resonance P
    soon falls, and a short prefix settles the peak. On resonance a few roots settle it, once the
    prefix covers the iterations in which the amplitude is smaller than the roots' error.

    A resonance peaks near Grover's k and falls to half at 1.5 times that, so the search expects to
    end a little later. The factors that share out the time are judgements.
    """

    def __init__(
        self,
        operator: IterationOperator,
        goal: AccuracyGoal,
        rule: Rule,
        horizon: int,
        grover: float,
        allowed_error: float,
    ) -> None:
        self._operator, self._goal, self._rule, self._horizon = operator, goal, rule, horizon
        self._expected = min(math.ceil((1.9 if rule == "peak" else 1.1) * grover), horizon)
        self._sequential = SequentialEngineChooser(operator, goal, allowed_error)
        self._start = PeakSoFar.at_start(operator, rule)
        self._best: PeakSoFar | None = None
        self._modes: Eigenmodes | None = None
        self._sequential_peaks: dict[str, PeakSoFar] = {}
        is_few = operator.table.size <= _FEW_LEVELS and grover < 1e8
        self._eigenphases = Eigenphases(operator, all_at_once=goal.is_fine and is_few)
        if rule == "first" or not goal.allows("eigenphases"):
            self._eigenphases.is_exhausted = True

    def run(self) -> tuple[PeakSoFar, str]:
        """The peak, and the name of the engine that found it."""
        eigenphases, goal = self._eigenphases, self._goal
        if goal.engine == "eigenphases":
            return self._by_roots_alone(), eigenphases.name
        prefix_lengths, needs_roots = self._prefix_lengths(), True
        length = next(prefix_lengths)
        while True:
            # 1. Run the prefix, which may settle the peak by itself.
            prefix, name = self._run_to(length)
            if prefix.has_surely_fallen or length >= self._horizon:
                if self._best and self._best.bound < prefix.bound:
                    return self._best, eigenphases.name
                return prefix, name
            if longer := next(prefix_lengths, None):
                length = longer
                continue
            # 2. Continue from it by the roots.
            found = self._search_by_roots(prefix, needs_roots)
            if found and found.bound <= goal.bound_for(found.norm**2):
                return found, eigenphases.name
            # 3. Choose between a longer prefix, more roots, and running to the end.
            seconds = eigenphases.seconds()
            further = self._length_past_possible_fall(found, length) if found else None
            if further and self._sequential.seconds(further) <= min(seconds, self._time_budget):
                length, needs_roots = further, False
            elif seconds <= self._time_budget:
                length, needs_roots = self._affordable_length(length, seconds), True
            else:
                length = self._expected_length(length)
                if self._best and self._is_final(self._best, length):
                    return self._best, eigenphases.name

    def series_may_limit_accuracy(self, name: str) -> bool:
        """Whether the series gave the answer, or left it open whether P fell before it."""
        return (
            name == "series"
            or self._sequential_peaks.get("series", self._start).possible_fall is not None
        )

    @property
    def _time_budget(self) -> float:
        return self._goal.time_budget(self._best.bound if self._best else math.inf)

    def _is_final(self, best: PeakSoFar, until: int) -> bool:
        """Whether to settle for the roots' result, rather than run on to iteration `until`."""
        if not (self._goal.accepts(best.bound) or self._eigenphases.is_exhausted):
            return False
        is_affordable = self._sequential.seconds(until) <= self._time_budget
        return not (is_affordable and self._sequential.could_beat(best.bound, until, best.norm))

    def _search_by_roots(self, prefix: PeakSoFar, needs_roots: bool) -> PeakSoFar | None:
        """Continue from the prefix by eigenmodes. Return None if the roots are too few as yet."""
        eigenphases, goal = self._eigenphases, self._goal
        if needs_roots:
            if eigenphases.seconds() > self._time_budget or not eigenphases.find_more_roots():
                return None
            self._modes = Eigenmodes(eigenphases)
        modes = self._modes
        assert modes is not None
        highest = max(modes.highest, prefix.norm)
        needs_more_roots = highest * modes.fixed_error > goal.bound_for(highest**2)
        if needs_more_roots and eigenphases.seconds() < goal.time_budget(0.0):
            return None
        found = branch_and_bound(self._operator, modes, prefix, self._horizon, goal)
        if self._best is None or found.bound <= self._best.bound:
            self._best = found
        if found.has_surely_fallen and found.norm**2 > 4 * found.bound:
            self._expected = min(found.position + found.position // 8, self._horizon)
        return found

    def _length_past_possible_fall(self, found: PeakSoFar, length: int) -> int | None:
        """The length of prefix to run, if the roots leave open only whether P fell early on."""
        is_sharp = 2 * found.norm * found.error <= self._goal.bound_for(found.norm**2)
        if found.possible_fall is None or not is_sharp or found.possible_fall > found.position:
            return None
        return min(4 * max(found.possible_fall, length), self._horizon)

    def _expected_length(self, length: int) -> int:
        """The iteration at which the search should end, or twice `length` if that is later."""
        return min(max(self._expected, 2 * length), self._horizon)

    def _prefix_lengths(self) -> Iterator[int]:
        """Yield the lengths of prefix to try before looking for any root."""
        seconds, cost = self._eigenphases.seconds(), self._sequential.seconds
        if seconds == math.inf:
            seconds = timing.SECONDS_BEFORE_REFUSING
        # A few roots will do only if the resonance is narrower than the gaps between the poles.
        is_narrow = self._expected > 2 * self._operator.table.size
        length = self._affordable_length(
            0, seconds / (16 if is_narrow else 1) + cost(_SHORTEST_PREFIX) / 2
        )
        yield length
        if not is_narrow:
            yield self._affordable_length(length, 3 * seconds)

    def _affordable_length(self, length: int, seconds: float) -> int:
        """The longest prefix that `seconds` allow, or the expected end if it costs little more."""
        cost = self._sequential.seconds
        if length < self._expected and cost(self._expected_length(length)) <= 3 * seconds:
            return self._expected_length(length)
        length = max(length, _SHORTEST_PREFIX)
        while length < self._horizon and cost(2 * length + 1) <= seconds:
            length = 2 * length + 1
        return min(length, self._horizon)

    def _by_roots_alone(self) -> PeakSoFar:
        eigenphases, goal = self._eigenphases, self._goal
        found: PeakSoFar | None = None
        while eigenphases.seconds() <= goal.time_budget(found.bound if found else math.inf):
            if not eigenphases.find_more_roots():
                break
            found = branch_and_bound(
                self._operator, Eigenmodes(eigenphases), self._start, self._horizon, goal
            )
            if found.bound <= goal.bound_for(found.norm**2):
                break
        if found is None:
            raise eigenphases.refusal()
        return found

    def _run_to(self, until: int) -> tuple[PeakSoFar, str]:
        """Run the cheapest sequential engine to iteration `until`, or until P has surely fallen."""
        engine = self._sequential.choose(until, self._eigenphases.seconds())
        so_far = self._sequential_peaks.get(engine.name, self._start)
        for amplitudes in engine.run_to(until) if until > engine.position else ():
            norms = self._operator.norms(amplitudes)
            ends = np.arange(so_far.position + 1, so_far.position + len(norms) + 1, dtype=float)
            highest = np.maximum(np.maximum.accumulate(norms), so_far.norm)
            errors = engine.error(ends, highest)
            if self._rule == "first":  # every step is a near tie, so errors cannot enter the rule
                so_far = so_far.after(Intervals(ends, norms, 0 * errors, norms, norms))
                so_far = replace(so_far, error=float(errors.max()))
            else:
                intervals = Intervals(ends, norms, errors, norms - errors, norms + errors)
                so_far = so_far.after(intervals)
            if so_far.has_surely_fallen:
                break
        self._sequential_peaks[engine.name] = so_far
        return so_far, engine.name
