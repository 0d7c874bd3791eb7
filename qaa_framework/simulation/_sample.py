"""`sample`: draws the bit strings that a noiseless device would measure.

A shot picks a level by its probability, and then a uniform string of that level. A linear cost with
too many levels to list is drawn by rejection sampling instead.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Oracle, Plan, Terms
from qaa_framework._problem import Problem, search_space
from qaa_framework._spectra import LEVELS, SearchSpace, varying_part
from qaa_framework._support import (
    Bits,
    Counts,
    Floats,
    check_time_limit,
    explains_wrong_types,
    to_strings,
    whole_number,
)
from qaa_framework.simulation._blocks.simulate import sample_blocks
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import (
    AccuracyGoal,
    check_seconds,
    check_terms,
    probability_error,
)
from qaa_framework.simulation._engines.final_state import (
    constant_operator,
    final_state,
    varying_amplitude_function,
)
from qaa_framework.simulation._engines.series import AmplitudeFunction, Series
from qaa_framework.simulation._engines.varying_series import VaryingAmplitudeFunction
from qaa_framework.simulation._from_start import sample_from_start
from qaa_framework.simulation._phases.linear_table import LinearTable
from qaa_framework.simulation._phases.rules import PhaseLayout, at_least_as_good, layout_of
from qaa_framework.simulation._phases.table import PhaseTable

# These are judgements. An error of 1e-4 takes some 10^8 shots to notice. The finer grid costs more
# to list and rejects less, so it is tried only if the coarse one would need many proposals. Batches
# keep memory from growing with the shots.
_GOAL = AccuracyGoal(1e-4)
_GRIDS = (2**16, 2**20)
_FEW_PROPOSALS = 3e5
_LARGEST_BATCH = 2**20


@explains_wrong_types
def sample(problem: Problem, plan: Plan, shots: int, seed: int | None = None) -> Counts:
    """Bit strings as a perfect device would measure them, on and off the target.

    Args:
        problem: The cost, and any constraints. Infeasible strings are drawn too.
        plan: Its sign and slack qubits never show.
        shots: How many strings to draw.
        seed: The same seed gives the same shots.

    Returns:
        Bit string to number of shots.

    Raises:
        LimitError: The whole distribution is out of reach.

    Examples:
        >>> sample(qaa.make_problem("marked", marked="10"), qaa.Plan("pi", "pi", 1), 5)
        {'10': 5}
    """
    shots = whole_number("The number of shots", shots, 1)
    rng = np.random.default_rng(None if seed is None else whole_number("The seed", seed, 0))
    check_seconds(timing.shots(shots, problem.qubits), f"Drawing {shots:,} strings")
    if plan.blocks:
        return sample_blocks(problem, plan, shots, rng)
    if plan.start is not None:
        return sample_from_start(problem, plan, shots, rng, _GOAL)
    layout = layout_of(problem, plan)
    if isinstance(table := layout.table, LinearTable) and not table.has_rows:
        batches = _by_rejection(
            varying_part(problem.oracle), table, _amplitude_function(table, plan), shots, rng
        )
    else:
        batches = _by_levels(problem, layout, plan, shots, rng)
    counts: Counter[str] = Counter()
    for bits in batches:
        check_time_limit()
        counts.update(to_strings(bits))
    return dict(counts)


def _by_levels(
    problem: Problem, layout: PhaseLayout, plan: Plan, shots: int, rng: np.random.Generator
) -> Iterator[Bits]:
    probabilities = layout.probabilities(final_state(layout.table, plan, _GOAL).relative_amplitudes)
    for start in range(0, shots, _LARGEST_BATCH):
        chosen = _choose(probabilities, min(shots - start, _LARGEST_BATCH), rng)
        if plan.oracle == "threshold" and plan.aimed_at is not None:
            aim = layout.rounding.nearest(plan.aimed_at) if layout.rounding else plan.aimed_at
            yield from _marked_or_not(layout.space, aim, problem.sense_sign, chosen, rng)
        else:
            yield layout.space.draw(chosen, rng)


def _marked_or_not(
    space: SearchSpace, aim: float, sign: int, chosen: NDArray[np.intp], rng: np.random.Generator
) -> Iterator[Bits]:
    """Draw for a threshold plan, under which only a string's being marked or not matters.

    Where a side has many strings, guessing finds one sooner than a pass over them all.
    """
    spectrum = space.spectrum()
    levels = at_least_as_good(spectrum, aim, sign)
    marked, is_marked = int(spectrum.counts[levels].sum()), np.append(levels, False)[chosen]
    is_left = np.ones(len(chosen), bool)
    for side, strings in ((True, marked), (False, spectrum.searched - marked)):
        missing = int((is_marked == side).sum())
        if space.is_quicker_to_guess(strings, missing):
            is_left &= is_marked != side
            while missing:
                check_time_limit()
                bits = space.domain.guess(
                    min(2 * missing * spectrum.searched // strings, 2**16), rng
                )
                is_better = sign * (space.oracle.evaluate(bits) - aim) <= space.oracle.resolution
                found = bits[(is_better & space.domain.is_feasible(bits)) == side][:missing]
                missing -= len(found)
                yield found
    yield space.draw(chosen[is_left], rng)


def _choose(probabilities: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    return rng.choice(len(probabilities), count, p=probabilities / probabilities.sum())


def _amplitude_function(
    table: PhaseTable, plan: Plan
) -> AmplitudeFunction | VaryingAmplitudeFunction:
    """A string's final amplitude as a function of its cost, which needs no spectrum."""
    operator = constant_operator(table, plan)
    if operator is None:
        function: AmplitudeFunction | VaryingAmplitudeFunction = varying_amplitude_function(
            table, plan
        )
    else:
        iterations, series = 0 if operator.is_stationary else plan.iterations, Series(operator)
        check_terms(iterations)
        check_seconds(series.seconds(iterations), f"A series of {iterations:,} iterations")
        function = AmplitudeFunction(series, iterations)
    _GOAL.check(probability_error(1.0, function.state_error), is_binned=False)
    return function


class _Proposals:
    """The proposal distribution: the linear cost with its weights rounded to about `grid` levels.

    A string's true cost is close to its rounded one, so `upper_bounds` can bound its squared
    amplitude on each rounded level. One accepted shot takes `per_shot` proposals on average.
    """

    def __init__(
        self,
        oracle: Oracle,
        table: LinearTable,
        function: AmplitudeFunction | VaryingAmplitudeFunction,
        grid: float,
    ) -> None:
        unit = np.abs(oracle.weights).sum() / max(min(grid, LEVELS.value / 2 - oracle.qubits), 1)
        whole = np.rint(oracle.weights / unit)
        remainders = oracle.weights - unit * whole
        terms: Terms = {(index,): weight for index, weight in enumerate(whole.tolist())}
        self.problem = Problem("rounded", Oracle(oracle.qubits, terms))
        spectrum = self.problem.spectrum()
        middles = unit * spectrum.costs + remainders.sum() / 2
        radius = np.abs(remainders).sum() / 2 + 1e-12 * oracle.magnitude
        radius = radius / float(table.unit) + 0.5 * table.are_whole  # whole offsets are rounded
        self.upper_bounds = function.upper_bound(table.offsets_of(middles), radius) ** 2
        self.probabilities = spectrum.weights * self.upper_bounds
        self.per_shot = float(self.probabilities.sum())


def _by_rejection(
    oracle: Oracle,
    table: LinearTable,
    function: AmplitudeFunction | VaryingAmplitudeFunction,
    shots: int,
    rng: np.random.Generator,
) -> Iterator[Bits]:
    """Rejection sampling: accept a proposed string with its probability over its upper bound."""
    for grid in _GRIDS:
        proposals = _Proposals(oracle, table, function, grid)
        needed = shots * proposals.per_shot
        if needed < _FEW_PROPOSALS or proposals.per_shot < 8:
            break
    check_seconds(
        timing.proposals(needed, table.qubits)
        + function.seconds(needed, math.ceil(needed / _LARGEST_BATCH)),
        f"Drawing {shots:,} strings, from some {needed:.2g} proposals,",
    )
    missing = shots
    while missing > 0:
        count = (missing + 4 * math.sqrt(missing) + 4) * proposals.per_shot
        chosen = _choose(proposals.probabilities, min(math.ceil(count), _LARGEST_BATCH), rng)
        bits = search_space(proposals.problem).draw(chosen, rng)
        probabilities = function.sizes(table.offsets_of(oracle.evaluate(bits))) ** 2
        kept = bits[rng.random(len(bits)) * proposals.upper_bounds[chosen] < probabilities][
            :missing
        ]
        missing -= len(kept)
        yield kept
