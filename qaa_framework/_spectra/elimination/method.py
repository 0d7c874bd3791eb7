"""Plans a variable elimination, exact or on a grid, and carries it out."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Oracle, Rounding, rounded
from qaa_framework._spectra import limits
from qaa_framework._spectra.elimination import order as orders
from qaa_framework._spectra.elimination.model import SparseProblem
from qaa_framework._spectra.elimination.schedule import (
    MEMORY,
    EliminationSchedule,
    schedule_for,
    with_better_order,
)
from qaa_framework._spectra.keys import KeyRanges, LevelSampler
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._support import Bits

# By default a grid has from 2^10 to 2^18 points, and is the finest that takes under three seconds.
# These are judgements that trade the error of rounding against time.
_LEVELS_PER_POINT, _COARSEST_GRID = 16, 2**10
_GRID_SECONDS = 3.0


class EliminationResult(NamedTuple):
    """The levels and their sampler. A string in one of the `bins` is within `error` of its cost."""

    levels: KeyRanges
    draw: LevelSampler
    bins: range
    error: float


@dataclass(frozen=True)
class VariableElimination:
    """An elimination that is planned but not yet run. With a `rounding`, it counts on a grid."""

    lattice: Lattice
    domain: Domain
    schedule: EliminationSchedule
    rounding: Rounding | None = None

    @classmethod
    def plan(
        cls,
        oracle: Oracle,
        domain: Domain,
        lattice: Lattice,
        enumeration_seconds: float,
        stake: float = math.inf,
    ) -> Self | None:
        """Choose the order, the shards and any grid.

        The result is None if the problem is too wide. It is also None if a grid is needed and
        `enumeration_seconds` is finite, because enumeration is then possible, and more accurate.
        The order is sought no longer than a count of `stake` seconds deserves.
        """
        if len(lattice.terms) > orders.MAX_WIDTH * oracle.qubits and oracle.degree == 2:
            return None
        model = SparseProblem.of(lattice.terms, domain)
        if (order := orders.greedy(model)) is None:
            return None
        span = sum(model.flip_sizes)
        if not lattice.tolerance and span <= limits.LEVELS.value:
            stake = min(stake, enumeration_seconds)
            schedule = with_better_order(schedule_for(model, order), stake)
            return cls(lattice, domain, _measured_if_refused(schedule).sharded())
        if math.isfinite(enumeration_seconds):
            return None
        unit, schedule = _choose_grid(model, order, stake)
        if not schedule.fits:  # it will be refused, so spare the 2^degree steps of rounding a term
            return cls(lattice, domain, schedule)
        rounding = rounded(oracle, unit * lattice.step / lattice.divisor)
        # A term that rounds to nothing still widens the search for the exact ends.
        terms = dict.fromkeys(lattice.terms, 0)
        terms |= {key: int(value) for key, value in rounding.whole.terms.items()}
        schedule = schedule_for(replace(model, terms=terms), schedule.order).sharded()
        return cls(lattice, domain, schedule, rounding)

    def count(self) -> EliminationResult:
        """Count the levels. Raise `LimitError` before starting if that is too much work."""
        self.schedule.check()
        # Only now is Numba worth loading.
        from qaa_framework._spectra.elimination import grid, infeasible, shards

        count, domain = shards.ShardedCount(self.schedule), self.domain
        keys, counts = count.tally
        levels, bins, error = KeyRanges(keys, keys, counts), range(0), 0.0
        feasible: LevelSampler = count.draw_levels
        if self.rounding and len(keys):
            gridded = grid.CostGrid(self.lattice, self.rounding, self.schedule, count)
            levels, bins, feasible = gridded.levels, gridded.bins, gridded.draw
            key_error = (self.lattice.tolerance + 1) * self.lattice.step / self.lattice.divisor
            error = self.rounding.error + key_error if bins else 0.0
        guess_probability = domain.uniform_probability(domain.size - int(counts.sum()))
        others = infeasible.InfeasibleSampler(domain, self.schedule.order, guess_probability)

        def draw(chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
            bits = np.empty((len(chosen), domain.qubits), np.uint8)
            is_feasible = chosen < len(levels.counts)
            if is_feasible.any():
                bits[is_feasible] = feasible(chosen[is_feasible], rng)
            if not is_feasible.all():
                bits[~is_feasible] = others.draw(int((~is_feasible).sum()), rng)
            return bits

        return EliminationResult(levels, draw, bins, error)


def _measured_if_refused(schedule: EliminationSchedule) -> EliminationSchedule:
    """If the schedule seems not to fit, give it the true sizes of its tables, where that is cheap.

    Strings that share the sum of a large constraint also have similar costs, as in a knapsack. The
    histograms are then several times shorter than estimated.
    """
    model = schedule.model
    large = [each for each in model.constraints if not each.is_small]
    if schedule.fits or not large or schedule.trellis_megabytes > MEMORY.value / 4:
        return schedule
    from qaa_framework._spectra.elimination import histograms, trellis

    # Once the heavy variables are done, few sums are still in doubt, so few rows are left.
    heavy_first = sorted(schedule.order, key=lambda v: -abs(large[0].terms.get((v,), 0)))
    schedule = min(schedule, schedule_for(model, tuple(heavy_first)), key=lambda each: each.seconds)
    if (built := trellis.build(model, schedule.order, {})) is None:
        return schedule
    entries = histograms.Histograms(built, model.searched).entries[1:]
    profile = replace(schedule.profile, lengths=entries / 2.0**schedule.profile.row_bits)
    return replace(schedule, profile=profile)


def _choose_grid(
    model: SparseProblem, order: orders.Order, stake: float
) -> tuple[float, EliminationSchedule]:
    """Choose the grid's step, in keys, and give the schedule of the cost rounded to it.

    It is the finest step that takes a few seconds and one shard, or else the coarsest allowed.
    Raising the limit on levels makes it finer.
    """

    def with_points(points: float, order: orders.Order) -> tuple[float, EliminationSchedule]:
        unit = sum(model.flip_sizes) / points
        terms = {key: round(value / unit) for key, value in model.terms.items()}
        return unit, schedule_for(replace(model, terms=terms), order)

    levels = max(limits.LEVELS.value, 1)
    points = max(min(levels / _LEVELS_PER_POINT, 2**30), min(levels, _COARSEST_GRID))
    seconds = _GRID_SECONDS * max(levels / limits.LEVELS.default, 1)
    order = with_better_order(with_points(points, order)[1], _GRID_SECONDS).order
    while points > _COARSEST_GRID:
        unit, schedule = with_points(points, order)
        if schedule.seconds < seconds and schedule.fits:
            return unit, schedule
        points /= 2
    unit, schedule = with_points(points, order)
    return unit, with_better_order(schedule, stake).sharded()
