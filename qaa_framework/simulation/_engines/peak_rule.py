"""Says which iteration counts as the probability's peak, and finds it by branch and bound.

The peak is the largest P before P first falls below half of its running maximum. For P = 0.1, 0.4,
0.3, 0.6, 0.25, 0.9 it is 0.6: the dip to 0.3 is no fall, and 0.25 is one. The code works on norms,
the square roots of P, because the errors of amplitudes add.

The bounds on a skipped interval are derived in docs/simulation.md, under "Error bounds".
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, check_time_limit
from qaa_framework.simulation._engines.budget import AccuracyGoal, probability_error
from qaa_framework.simulation._engines.eigenphases.modes import Eigenmodes
from qaa_framework.simulation._numerics.floats import Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator

# Small symmetric problems fall to exactly half, or stay exactly level: neither counts as a fall.
FALL_RATIOS = {"peak": math.sqrt(0.5) * (1 - 1e-9), "first": 1 - 1e-12}
# Norms within this ratio, about 100 roundings, are tied, and the earlier one wins.
_TIE_TOLERANCE = 2e-14
# Each round splits some intervals into 32. These sizes are judgements that limit the work; a search
# that stops early reports a wider error bound.
_SPLIT_POINTS = np.arange(1, 32) / 32
_INTERVALS_PER_ROUND = 96
_MOST_ROUNDS = 40
_MAX_MODE_EVALUATIONS = 2e7


class Intervals(NamedTuple):
    """Consecutive ranges of iterations, each with the norm and its error at its end.

    Inside an interval, the true norm stays between its entries of `lows` and `highs`.
    """

    ends: Floats
    norms: Floats
    errors: Floats
    lows: Floats
    highs: Floats


def _first(flags: NDArray[np.bool_]) -> int:
    """The first index that is set, or the length."""
    index = int(flags.argmax())
    return index if flags[index] else len(flags)


@dataclass(frozen=True)
class PeakSoFar:
    """The peak up to iteration `position`: its `norm`, reached after `iterations`.

    The true peak lies between `lower_bound` and `upper_bound`. Errors can leave it open whether the
    norm fell below `fall` times its maximum. `lower_bound` stops rising at the first iteration
    where it may have, `possible_fall`, and `upper_bound` only once it surely has. `has_fallen`
    judges by the computed values alone.
    """

    fall: float
    iterations: int
    norm: float
    lower_bound: float
    upper_bound: float
    surely_reached: float
    error: float = 0.0
    position: int = 0
    possible_fall: int | None = None
    has_fallen: bool = False
    has_surely_fallen: bool = False

    @classmethod
    def at_start(cls, operator: IterationOperator, rule: str) -> "PeakSoFar":
        norm = math.sqrt(operator.start_probability)
        return cls(FALL_RATIOS[rule], 0, norm, norm, norm, norm)

    @property
    def bound(self) -> float:
        """A bound on the error in the peak's probability."""
        spread = max(self.upper_bound - self.norm, self.norm - self.lower_bound, self.error)
        return probability_error(self.norm, spread + _TIE_TOLERANCE * self.norm)

    def after(self, intervals: Intervals) -> "PeakSoFar":
        """The peak once these further intervals are taken into account."""
        ends, norms, errors, lows, highs = intervals
        sure = np.maximum(np.maximum.accumulate(norms - errors), self.surely_reached)
        upper_bounds = np.maximum(np.maximum.accumulate(highs), self.upper_bound)
        # 1. Find the first interval by whose end the norm has surely fallen.
        certain = _first(norms + errors < self.fall * sure)
        last = min(certain, len(ends) - 1)
        # 2. Find the first in which it may have fallen, which fixes the lower bound.
        lower_bound, possible_fall = self.lower_bound, self.possible_fall
        if possible_fall is None:
            possible = _first(lows < self.fall * upper_bounds)
            lower_bound = float(sure[possible - 1]) if possible else lower_bound
            possible_fall = int(ends[possible]) if possible < len(ends) else None
        # 3. Apply the rule to the computed norms, for the peak that is reported.
        iterations, norm, error, fallen = self.iterations, self.norm, self.error, True
        if not self.has_fallen:
            tops = np.maximum(np.maximum.accumulate(norms), norm)
            drop = _first(norms < self.fall * tops)
            top, fallen = tops[min(drop, len(ends) - 1)], drop < len(ends)
            if top > norm * (1 + _TIE_TOLERANCE):
                tie = (
                    _TIE_TOLERANCE if ends[-1] < 1e7 else 0.0
                )  # past this, neighbours are as close as ties
                best = _first(norms >= top * (1 - tie))
                iterations, norm, error = int(ends[best]), float(norms[best]), errors[best]
        return PeakSoFar(
            self.fall,
            iterations,
            norm,
            lower_bound,
            float(upper_bounds[last]),
            float(sure[last]),
            float(error),
            int(ends[last]),
            possible_fall,
            fallen,
            certain < len(ends),
        )


def branch_and_bound(
    operator: IterationOperator,
    modes: Eigenmodes,
    start: PeakSoFar,
    horizon: int,
    goal: AccuracyGoal,
) -> PeakSoFar:
    """Continue from `start` to the horizon, splitting only the intervals that could matter."""
    first = max(start.position, 1)
    count = math.ceil(8 * math.log2(horizon / first))
    grid = np.rint(first * 2 ** (np.arange(count) / 8))
    ends = np.unique(np.concatenate(([start.position], grid[grid < horizon], [float(horizon)])))
    amplitudes, evaluated = modes.at(ends), 0
    for _ in range(_MOST_ROUNDS):
        check_time_limit()
        intervals = _intervals(operator, modes, ends, amplitudes)
        so_far = start.after(intervals)
        kept = int(np.searchsorted(ends, float(so_far.position))) + 1
        # With every root at hand, the ripples are known too and k can be settled exactly.
        wanted = goal.bound_for(so_far.norm**2) / (8 * so_far.norm)
        margin = 0.0 if modes.is_complete and goal.is_fine and ends[kept - 1] < 1e9 else wanted
        chosen = _intervals_to_split(intervals, ends, so_far, start, kept - 1, margin)
        evaluated += len(chosen) * len(_SPLIT_POINTS) * modes.sizes.size
        if not len(chosen) or evaluated > _MAX_MODE_EVALUATIONS:
            break
        widths = ends[chosen + 1] - ends[chosen]
        new = np.unique(np.rint(ends[chosen, None] + widths[:, None] * _SPLIT_POINTS))
        ends, places = np.unique(np.concatenate((ends[:kept], new)), return_index=True)
        amplitudes = np.concatenate((amplitudes[:, :kept], modes.at(new)), axis=1)[:, places]
    return replace(so_far, iterations=min(so_far.iterations, horizon))


def _intervals(
    operator: IterationOperator, modes: Eigenmodes, ends: Floats, amplitudes: Complexes
) -> Intervals:
    """Bound the norm between consecutive `ends`, by the chord and how far modes stray from it."""
    norms, errors = operator.norms(amplitudes), modes.errors(ends[1:])
    widths = ends[1:] - ends[:-1]
    chords = operator.norms(amplitudes[:, 1:] - amplitudes[:, :-1])
    chord_errors = modes.chord_error(widths**2)
    nearer = np.minimum(norms[1:], norms[:-1])
    lows = np.sqrt(np.maximum(nearer**2 - chords**2 / 4, 0)) - chord_errors
    highs = np.maximum(norms[1:], norms[:-1]) + chord_errors
    is_step = widths <= 1
    lows[is_step] = highs[is_step] = norms[1:][is_step]
    return Intervals(ends[1:], norms[1:], errors, lows - errors, highs + errors)


def _intervals_to_split(
    intervals: Intervals,
    ends: Floats,
    so_far: PeakSoFar,
    start: PeakSoFar,
    count: int,
    margin: float,
) -> NDArray[np.intp]:
    """The chunks that could hide a higher point, or a fall before one."""
    _, _, errors, lows, highs = (column[:count] for column in intervals)
    begins, ends = ends[:count], ends[1 : count + 1]
    best = float(so_far.iterations)
    is_open = (highs - errors > so_far.norm + margin) | (begins == best) | (ends == best)
    if so_far.possible_fall is not None and is_open.any():
        last = np.flatnonzero(is_open)[-1]
        upper_bounds = np.maximum(np.maximum.accumulate(highs[:last]), start.upper_bound)
        is_coarse = (highs - lows > 2.5 * errors)[:last]
        is_open[:last] |= (lows[:last] < so_far.fall * upper_bounds) & is_coarse
    is_open &= ends - begins > np.maximum(1, 1e-9 * ends)
    return np.flatnonzero(is_open)[:_INTERVALS_PER_ROUND]
