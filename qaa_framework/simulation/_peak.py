"""The peak of a constant plan, by whichever engines reach it soonest."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from qaa_framework._errors import InputError, unknown_name
from qaa_framework._numbers import PI, parse_angle, whole_number
from qaa_framework._problem import Problem
from qaa_framework.output import progress
from qaa_framework.simulation._budget import (
    EPSILON,
    TOLERANCE,
    Engine,
    Goal,
    check_iterations,
)
from qaa_framework.simulation._choice import Walkers
from qaa_framework.simulation._eigenphases import Eigenphases, Waves
from qaa_framework.simulation._results import Peak
from qaa_framework.simulation._summit import FALLS, Stretches, Summit, search
from qaa_framework.simulation._system import Levels, System

Rule = Literal["peak", "first"]
_HORIZON = 16
_SHORTEST_OPENING = 63
_FEW_LEVELS = 1300


def peak(
    problem: Problem,
    target: float,
    ps: float | str,
    theta: float | str = PI,
    *,
    rule: Rule = "peak",
    horizon: int | None = None,
    tolerance: float = TOLERANCE,
    engine: Engine | None = None,
    with_inverse: bool = True,
) -> Peak:
    """The largest P(k) before P first falls below half of its running maximum.

    `rule="first"` gives the first local maximum instead. The search ends at `horizon`, by default
    16 times Grover's k. For a linear cost P includes the target's inverse, unless `with_inverse`
    is off. `tolerance` is the error in P to aim for. Raises `LimitError` when out of reach.
    """
    goal = Goal(tolerance, engine)
    if rule not in FALLS:
        raise unknown_name("rule", str(rule), FALLS)
    if rule == "first" and engine == "eigenphases":
        raise InputError(
            "The first local maximum takes every iteration in turn, which eigenphases skip.",
            "Let the engine be chosen for you.",
        )
    levels = Levels(problem, target, with_inverse=with_inverse)
    system = System(levels, parse_angle(ps), parse_angle(theta))
    grover = math.pi / 4 / math.sqrt(system.start)
    last = (
        math.ceil(_HORIZON * grover) if horizon is None else whole_number("The horizon", horizon, 1)
    )
    if horizon is not None:
        check_iterations(last)
    if system.is_flat:
        return Peak(0, system.start, EPSILON * system.start, engine or "stepping")
    summit, name = _Climb(system, goal, rule, last, grover).run()
    bound = summit.bound + levels.binning_bound(abs(system.ps) * summit.iterations)
    goal.check(bound, is_binned=levels.is_binned)
    warnings = system.cautions()
    if not summit.has_fallen:
        warnings += (f"The search for the peak ended at its horizon of {last:,} iterations.",)
    probability = min(summit.height**2, 1.0) if summit.iterations else system.start
    return Peak(summit.iterations, probability, bound, name, not summit.has_fallen, warnings)


def peaks(
    problem: Problem,
    targets: float | Iterable[float],
    ps: float | str | Iterable[float | str],
    theta: float | str | Iterable[float | str] = PI,
    *,
    rule: Rule = "peak",
    horizon: int | None = None,
    tolerance: float = TOLERANCE,
    engine: Engine | None = None,
    with_inverse: bool = True,
) -> list[Peak]:
    """`peak` for many settings. Each of `targets`, `ps` and `theta` is one value, or one for each."""
    given: list[Any] = [targets, ps, theta]
    is_many = [isinstance(each, Iterable) and not isinstance(each, str) for each in given]
    columns = [list(each) if many else each for each, many in zip(given, is_many, strict=True)]
    lengths = {len(each) for each, many in zip(columns, is_many, strict=True) if many} or {1}
    if len(lengths) > 1:
        raise InputError(
            f"The targets and angles differ in length: {sorted(lengths)}.",
            "Give one value of each, or one for each peak.",
        )
    count, found = lengths.pop(), []
    options: dict[str, Any] = {"rule": rule, "horizon": horizon, "tolerance": tolerance}
    with progress("Finding peaks", count) as advance:
        for row in range(count):
            setting = [c[row] if many else c for c, many in zip(columns, is_many, strict=True)]
            found.append(
                peak(problem, *setting, engine=engine, with_inverse=with_inverse, **options)
            )
            advance(1)
    return found


class _Climb:
    """Takes turns between walking further and finding more roots, at about equal cost.

    Off resonance P soon falls and a short walk settles it. On resonance two roots do, once the walk
    has passed the first iterations, where the amplitude is still smaller than their error.
    """

    def __init__(self, system: System, goal: Goal, rule: Rule, horizon: int, grover: float) -> None:
        self._system, self._goal, self._rule, self._horizon = system, goal, rule, horizon
        self._expected = min(math.ceil((1.9 if rule == "peak" else 1.1) * grover), horizon)
        self._walkers = Walkers(system, goal)
        self._start = Summit.at_start(system, rule)
        self._walked: dict[str, Summit] = {}
        is_few = system.levels.size <= _FEW_LEVELS and grover < 1e8
        self._eigenphases = Eigenphases(system, all_at_once=goal.is_fine and is_few)
        if rule == "first" or not goal.allows("eigenphases"):
            self._eigenphases.is_exhausted = True

    def run(self) -> tuple[Summit, str]:
        if self._goal.engine == "eigenphases":
            return self._by_roots_alone()
        eigenphases, goal = self._eigenphases, self._goal
        best: Summit | None = None
        waves: Waves | None = None
        reach, needs_roots = self._reach(0, eigenphases.seconds() / 4), True
        while True:
            opening, name = self._walk(reach)
            if opening.is_certain or reach >= self._horizon:
                return (
                    (best, eigenphases.name)
                    if best and best.bound < opening.bound
                    else (opening, name)
                )
            worth = goal.seconds_for(best.bound if best else math.inf)
            is_new = not needs_roots
            if needs_roots and eigenphases.seconds() <= worth and eigenphases.grow():
                waves, is_new = Waves(eigenphases), True
            if waves and is_new:
                found = search(self._system, waves, opening, self._horizon, goal)
                best = found if best is None or found.bound <= best.bound else best
                if found.bound <= goal.bound_for(found.height**2):
                    return found, eigenphases.name
                worth = goal.seconds_for(best.bound)
                further = self._past_doubt(found, reach)
                if further and self._walkers.seconds(further) <= min(eigenphases.seconds(), worth):
                    reach, needs_roots = further, False
                    continue
                if found.is_certain and found.height**2 > 4 * found.bound:
                    self._expected = min(found.position + found.position // 8, self._horizon)
            roots_seconds = eigenphases.seconds()
            if roots_seconds <= worth:
                reach, needs_roots = self._reach(reach, roots_seconds), True
                continue
            reach, needs_roots = self._finish(reach), True
            if best and goal.accepts(best.bound) and self._walkers.seconds(reach) > worth:
                return best, eigenphases.name
            if best and eigenphases.is_exhausted and self._walkers.seconds(reach) > worth:
                return best, eigenphases.name  # rounding is at fault, and more time would not help

    def _past_doubt(self, found: Summit, reach: int) -> int | None:
        """How far to walk, if all that the roots leave open is whether P fell early on."""
        is_sharp = 2 * found.height * found.error <= self._goal.bound_for(found.height**2)
        if found.doubt is None or not is_sharp or found.doubt > found.position:
            return None
        return min(4 * max(found.doubt, reach), self._horizon)

    def _finish(self, reach: int) -> int:
        return min(max(self._expected, 2 * reach), self._horizon)

    def _reach(self, reach: int, seconds: float) -> int:
        """As far as `seconds` allow, or to the expected end if that costs little more."""
        cost = self._walkers.seconds
        if seconds == math.inf:  # walk a little before refusing: P may fall at once
            seconds = 0.05
        if cost(self._finish(reach)) <= 4 * seconds:
            return self._finish(reach)
        if not reach:
            reach = _SHORTEST_OPENING
            seconds += cost(reach)
        while reach < self._horizon and cost(2 * reach + 1) <= seconds:
            reach = 2 * reach + 1
        return min(reach, self._horizon)

    def _by_roots_alone(self) -> tuple[Summit, str]:
        eigenphases, goal = self._eigenphases, self._goal
        found: Summit | None = None
        while eigenphases.seconds() <= goal.seconds_for(found.bound if found else math.inf):
            if not eigenphases.grow():
                break
            found = search(self._system, Waves(eigenphases), self._start, self._horizon, goal)
            if found.bound <= goal.bound_for(found.height**2):
                break
        if found is None:
            raise eigenphases.refusal()
        return found, eigenphases.name

    def _walk(self, until: int) -> tuple[Summit, str]:
        walker = self._walkers.choose(until, self._eigenphases.seconds())
        summit = self._walked.get(walker.name, self._start)
        for amplitudes in walker.walk(until) if until > walker.position else ():
            heights = self._system.heights(amplitudes)
            ends = np.arange(summit.position + 1, summit.position + len(heights) + 1, dtype=float)
            highest = np.maximum(np.maximum.accumulate(heights), summit.height)
            errors = walker.error(ends, highest)
            if self._rule == "first":  # every step is a near tie, so errors cannot enter the rule
                summit = summit.after(Stretches(ends, heights, 0 * errors, heights, heights))
                summit = replace(summit, error=float(errors.max()))
            else:
                stretches = Stretches(ends, heights, errors, heights - errors, heights + errors)
                summit = summit.after(stretches)
            if summit.is_certain:
                break
        self._walked[walker.name] = summit
        return summit, walker.name
