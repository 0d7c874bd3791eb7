"""Sets the costs of measured strings beside those of as many random strings."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qaa_framework._problem import Problem, original_bits
from qaa_framework._support import Bits, Floats, format_number, int_if_whole, to_array
from qaa_framework.output import Table

# More random strings than this would take longer to evaluate than the run took to sample.
_MOST_GUESSES = 1_000_000
_GUESSES_AT_ONCE = 2**14
# With fewer shots, even a good plan may fail to differ from guessing by two standard errors.
_FEWEST_SHOTS_TO_JUDGE = 100
# Feasible shots are scarce below this fraction of the random strings' share. It is a judgement.
_SCARCE_SHARE = 0.1
_PENALTY_REMEDY = (
    " Unless noise is the cause, the penalty is too light. The strategy and the method 'ramp' "
    "take a larger -o penalty_weight."
)


@dataclass(frozen=True)
class CostSummary:
    """So many `strings`, repeats included. `best` and `mean` are those of the feasible ones.

    `mean_error` is the mean's standard error. A figure is None if too few strings were feasible.
    """

    strings: int
    p_feasible: float
    best: float | None = None
    mean: float | None = None
    mean_error: float | None = None

    @classmethod
    def of(cls, costs: Floats, repeats: NDArray[np.int64], sense_sign: int) -> Self:
        """Summarise strings, of which the infeasible have NaN for a cost."""
        strings, is_feasible = int(repeats.sum()), ~np.isnan(costs)
        costs, repeats = costs[is_feasible], repeats[is_feasible]
        if not (feasible := int(repeats.sum())):
            return cls(strings, 0.0)
        best = sense_sign * float((sense_sign * costs).min())
        mean = best + float((costs - best) @ (repeats / feasible))
        spread = math.hypot(*((costs - mean) * np.sqrt(repeats / feasible)).tolist())
        error = spread / math.sqrt(feasible - 1) if feasible > 1 else None
        return cls(strings, feasible / strings, int_if_whole(best), mean, error)


@dataclass(frozen=True)
class Baseline:
    """The `measured` strings beside as many `random` ones, up to a million.

    Both are judged by the user's own cost and constraints, and neither is improved classically.
    The random strings are uniform among those that meet the "exactly c of" groups.
    """

    measured: CostSummary
    random: CostSummary

    @classmethod
    def of(cls, problem: Problem, counts: Mapping[str, int], seed: int) -> Self:
        shots = np.fromiter(counts.values(), np.int64)
        measured = feasible_costs(problem, to_array(counts, problem.qubits))
        # A stream of its own, so that these strings owe nothing to the sampler's or the method's.
        rng = np.random.default_rng([seed, *b"baseline"])
        guesses = min(int(shots.sum()), _MOST_GUESSES)
        sizes = [min(left, _GUESSES_AT_ONCE) for left in range(guesses, 0, -_GUESSES_AT_ONCE)]
        guessed = [
            feasible_costs(problem, problem.search_domain.guess(size, rng)) for size in sizes
        ]
        return cls(
            CostSummary.of(measured, shots, problem.sense_sign),
            CostSummary.of(np.concatenate(guessed), np.ones(guesses, np.int64), problem.sense_sign),
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def feasible_costs(problem: Problem, bits: Bits) -> Floats:
    """The user's own cost of each string, with no penalty, or NaN if it is infeasible."""
    original = problem.original
    bits = original_bits(problem, bits)
    return np.where(original.search_domain.is_feasible(bits), original.evaluate(bits), np.nan)


def baseline_table(problem: Problem, baseline: Baseline | None, what: str = "Measured") -> Table:
    """It has no rows if there is no baseline. `what` heads the measured strings' column."""
    rows = []
    if baseline:
        both = baseline.measured, baseline.random
        rows = [("Strings", *(f"{each.strings:,}" for each in both))]
        if problem.original.bit_constraints:
            rows.append(("Feasible share", *(f"{each.p_feasible:.4g}" for each in both)))
        rows += [("Best cost", *map(_best_text, both)), ("Mean cost", *map(_mean_text, both))]
    random = "Random, within the groups" if problem.search_domain.groups else "Random"
    return Table("Beside random strings, with neither polished", ("", what, random), rows)


def _best_text(summary: CostSummary) -> str:
    return "none feasible" if summary.best is None else format_number(summary.best)


def _mean_text(summary: CostSummary) -> str:
    """The mean, to the second digit of its error."""
    if summary.mean is None:
        return "none feasible"
    if not summary.mean_error:
        return format_number(summary.mean)
    decimals = 1 - math.floor(math.log10(summary.mean_error))
    return " +/- ".join(
        format_number(round(value, decimals)) for value in (summary.mean, summary.mean_error)
    )


def baseline_warnings(problem: Problem, baseline: Baseline | None) -> list[str]:
    """Warn unless the mean cost or the feasible share beats guessing by two standard errors.

    A good mean says little if it is of a few feasible shots, so their scarcity has a warning too.
    """
    if baseline is None or baseline.measured.strings < _FEWEST_SHOTS_TO_JUDGE:
        return []
    both = measured, random = baseline.measured, baseline.random
    variance = sum(each.p_feasible * (1 - each.p_feasible) / each.strings for each in both)
    gain, gain_error = measured.p_feasible - random.p_feasible, math.sqrt(variance)
    if gain > 2 * gain_error:
        return []
    if -gain > 2 * gain_error and measured.p_feasible < _SCARCE_SHARE * random.p_feasible:
        warning = (
            f"Far fewer shots are feasible than random strings: a share of "
            f"{measured.p_feasible:.2g}, against {random.p_feasible:.2g}."
        )
        return [warning + _PENALTY_REMEDY * bool(problem.search_domain.conditions)]
    if measured.mean is not None and random.mean is not None:
        error = math.hypot(measured.mean_error or 0, random.mean_error or 0)
        if problem.sense_sign * (random.mean - measured.mean) > 2 * error:
            return []
    return ["The shots are no better than random strings, in mean cost or in feasible share."]
