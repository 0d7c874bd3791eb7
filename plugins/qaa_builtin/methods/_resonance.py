"""The resonance method: adaptive search with the symmetric oracle and slack qubits.

The slack qubits make a window of costs just better than the best so far resonate together. An
iteration takes one cost oracle where the threshold oracle takes two for each bit of its register,
but a window of L costs takes sqrt(L) times the iterations.

A window can also miss: it may be too narrow to reach the next better string, or too coarsely
rounded to tell it from the best. So each round chooses its unit, slack qubits and iterations by
Monte Carlo, against many scenarios of where the better strings lie.
"""

import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.methods._cost_to_beat import CostToBeat
from qaa_builtin.methods._posterior import (
    Floats,
    MarkedCountPosterior,
    candidate_iterations,
    chance_of_hit,
    in_any_shot,
)
from qaa_builtin.methods._threshold import check_risk
from qaa_framework import PI, Plan
from qaa_framework.plugin import Finding, Method, Search, cost_bound

# These constants are judgements, tuned together on instance seeds below 100;
# tests/benchmarks/solving.py measures the result on other seeds.
# The units to try, as multiples of the gap expected between the best costs. A coarse unit makes a
# window wide, but may round a small gain away.
_UNITS_IN_GAPS = (1 / 300, 1 / 13, 1 / 2.6, 1.3)
# That gap is this many standard deviations, divided by the best cost's z-score, as in the tail of a
# normal distribution.
_EXPECTED_GAP = 0.45
# The standard deviation of the gap's logarithm, from one scenario to another.
_GAP_LOG_STD = 0.7
# Each slack qubit doubles the window, and takes sqrt(2) times the iterations.
_MAX_SLACK_QUBITS = 6
# The size of the Monte Carlo sample, and the grids of counts and of iterations. Larger and finer
# ones take more classical time in each round.
_SCENARIOS, _STRINGS_DRAWN = 96, 4
_EXACT_COUNTS, _COUNT_STEP, _ITERATION_STEP = 6, 1.5, 1.25
# The height and place of a peak are estimates, so the chance of a hit is lowered by this factor.
_PEAK_DISCOUNT = 0.9
# A probability, or a part of the best expected gain, that is too small to affect a choice.
_NEGLIGIBLE = 1e-3
# If a confirmation follows, it will find what is left, so the search hands over at this risk.
_HANDOVER_RISK = 0.5
_NORMAL_QUANTILES = np.array([statistics.NormalDist().inv_cdf((i + 0.5) / 32) for i in range(32)])


class _Window(NamedTuple):
    """One choice of unit and slack qubits, and what it would find in each scenario.

    `weight_indices` and `gains` have a row for each count of better strings and a column for each
    scenario. The first says which of `weights` resonates, and the second what a hit would gain.
    `height` is the probability at the peak.
    """

    to_beat: CostToBeat
    slack_qubits: int
    ps: float
    height: float
    weights: Floats
    weight_indices: NDArray[np.intp]
    gains: Floats


@dataclass(frozen=True)
class ResonanceMethod(Method):
    """Runs rounds until better strings, as modelled, would be missed less often than `risk`."""

    risk: float = 0.01

    def __post_init__(self) -> None:
        check_risk(self.risk)

    def longest(self, search: Search) -> Plan:
        problem, oracle = search.problem, search.problem.oracle
        max_iterations = math.ceil(
            math.sqrt(problem.search_domain.size * 2 ** _max_slack_qubits(search) / search.shots)
        )
        return Plan(
            1 / (oracle.std or 1),
            PI,
            max_iterations,
            target=oracle.mean,
            oracle="symmetric",
            unit=_candidate_units(search, oracle.std)[0],
            slack_qubits=_max_slack_qubits(search),
        )

    def solve(self, search: Search) -> str:
        searched = search.problem.search_domain.size
        max_iterations = self.longest(search).iterations
        # Classical guesses come first. Each costs one call, so they stay a small part of the work.
        guesses = min(8 + math.isqrt(searched) // 4, 1024)
        posterior = MarkedCountPosterior(searched, guesses, _EXACT_COUNTS, _COUNT_STEP)
        first = search.guess(guesses)
        if not first.improvements:
            posterior.reset_to_prior()
        while search.best is None:  # a window needs a cost to start from
            first = search.guess(guesses)
        model = _SpectrumModel(search, first, posterior)
        risk = max(self.risk, _HANDOVER_RISK) if search.will_confirm else self.risk
        while model.improve(max_iterations, risk):
            pass
        return (
            "Had there been better strings, spaced as is usual in a bell-shaped spectrum, the "
            "rounds since the last gain would all have missed them with probability under "
            f"{risk:g}. That is only a model: it can miss a string that is far better than the "
            "best so far, or only slightly better."
        )


def _max_slack_qubits(search: Search) -> int:
    """The slack qubits that fit on the device beside the sign qubit and an ancilla."""
    spare_qubits = (search.device.max_qubits or math.inf) - search.problem.qubits - 2
    return int(max(min(_MAX_SLACK_QUBITS, spare_qubits), 0))


def _optimum_z_score(search: Search) -> float:
    """About how many standard deviations the optimum lies from the mean, for normal costs."""
    return math.sqrt(2 * math.log(search.problem.search_domain.size + 1))


def _candidate_units(search: Search, std: float) -> list[float | None]:
    """A few units for rounding, from fine to coarse.

    None, which rounds nothing, replaces any that is near the coefficients' own unit.
    """
    exact, gap = search.rounding(None), _EXPECTED_GAP * std / _optimum_z_score(search)
    units = (float(f"{fraction * gap:.2g}") for fraction in _UNITS_IN_GAPS)
    return [*dict.fromkeys(None if exact and unit < 2 * exact.unit else unit for unit in units)]


class _SpectrumModel:
    """The method's model of the costs: a normal distribution, with a few better strings."""

    def __init__(self, search: Search, first: Finding, posterior: MarkedCountPosterior) -> None:
        self.search, self.posterior, problem = search, posterior, search.problem
        self.mean, self.std = problem.oracle.mean, problem.oracle.std
        costs = list(first.costs.values())
        if not problem.search_domain.is_unconstrained and len(set(costs)) > 3:
            self.mean, self.std = statistics.fmean(costs), statistics.stdev(costs)
        self.costs_to_beat = [
            CostToBeat(search, unit) for unit in _candidate_units(search, self.std)
        ]

    def improve(self, max_iterations: int, risk: float) -> bool:
        """Run rounds until one finds a better string; False once the misses rule that out."""
        search, posterior = self.search, self.posterior
        assert search.best is not None
        best, seed = search.best[1], int(search.rng.integers(2**63))
        z_score = search.problem.sense_sign * (self.mean - best) / self.std
        gap_scale = _EXPECTED_GAP * self.std / max(z_score, 1)
        windows = self._windows(best, gap_scale, seed)
        missed = np.ones((len(posterior.counts), _SCENARIOS))  # the likelihood of the misses
        while True:
            missed *= np.any([window.gains > 0 for window in windows], axis=0)
            is_plausible = missed.mean(axis=1, keepdims=True) > risk
            if not is_plausible.any():
                return False
            joint = posterior.probabilities[:, None] * missed
            window, iterations = self._best_round(windows, joint * is_plausible, max_iterations)
            finding = search.measure(self._plan(window, iterations))
            # Coarse rounding lets worse strings into the window, and its misses then say less.
            relative_error = window.to_beat.rounding.typical_error / gap_scale
            discount = _PEAK_DISCOUNT * finding.fidelity / (1 + relative_error**2)
            each = discount * chance_of_hit(window.weights, iterations, window.height, 1)
            hit = in_any_shot(each[window.weight_indices], search.shots)
            moved = [to_beat for to_beat in self.costs_to_beat if to_beat.update(finding)]
            if finding.improvements:
                # A gain of one gap leaves about 1 / e of the better strings.
                draws = max(math.expm1(min(abs(best - search.best[1]) / gap_scale, 2.5)), 0.35)
                posterior.after_hits((joint * (hit + _NEGLIGIBLE)).sum(axis=1), draws)
                return True
            # If the threshold moved, a string that is no better took the resonance.
            if window.to_beat not in moved:
                missed *= 1 - hit
            if moved:
                windows = self._windows(best, gap_scale, seed)

    def _best_round(
        self, windows: list[_Window], joint: Floats, max_iterations: int
    ) -> tuple[_Window, int]:
        """The window and iterations with the most expected gain for each oracle call.

        `joint` is the unnormalised posterior of each count (rows) and scenario (columns).
        """
        choices, options = candidate_iterations(self.search, max_iterations, _ITERATION_STEP), []
        for window in windows:
            expected_gain = np.bincount(
                window.weight_indices.ravel(), (joint * window.gains).ravel()
            )
            (likely,) = np.nonzero(expected_gain > _NEGLIGIBLE * expected_gain.max())
            weights = window.weights[likely, None]
            chances = chance_of_hit(weights, choices, window.height, self.search.shots)
            rates = expected_gain[likely] @ chances / (choices + 1)
            options.append((rates.max(), window, int(choices[rates.argmax()])))
        return max(options, key=lambda option: option[0])[1:]

    def _windows(self, best: float, gap_scale: float, seed: int) -> list[_Window]:
        """Draw the scenarios, and find the better strings that each window contains in each."""
        search = self.search
        rng = np.random.default_rng(seed)
        sense_sign = self.search.problem.sense_sign
        counts = self.posterior.counts[:, None]
        # 1. Draw how far each string beats the best: exponentially, by stratified sampling.
        ranks = (
            rng.permuted(np.tile(np.arange(_SCENARIOS) + 0.5, (_STRINGS_DRAWN, 1)), axis=1)
            / _SCENARIOS
        )
        gaps = -np.log(ranks) * gap_scale * rng.lognormal(0, _GAP_LOG_STD, _SCENARIOS)
        gaps = np.minimum(gaps, abs(best - cost_bound(search.problem, -sense_sign)))
        # A string much like the best has much the same rounding error.
        correlation = rng.random(gaps.shape)
        # 2. The weight of 0, 1, 2, ... drawn strings. Each stands for an equal part of the count.
        is_drawn = np.arange(_STRINGS_DRAWN) < counts
        weights = self.posterior.uniform_start_weight(
            np.arange(_STRINGS_DRAWN + 1) * counts / np.minimum(counts, _STRINGS_DRAWN)
        )
        # 3. The gain of a hit is the fall in the logarithm of the count.
        gains = np.log((counts[..., None] + 1) / ((counts[..., None] - 1) * ranks + 1))
        rows, windows = np.arange(0, weights.size, _STRINGS_DRAWN + 1)[:, None], []
        # 4. Round the gaps to each unit, and count those that each width of window reaches.
        for to_beat in self.costs_to_beat:
            unit, error = to_beat.rounding.unit, to_beat.rounding.typical_error
            noise = error * np.sqrt(1 - correlation**2) * rng.normal(size=gaps.shape)
            shift = sense_sign * (to_beat.aim - best) + unit  # the threshold's offset from the best
            rounded_gaps = gaps + noise + np.minimum(shift, (1 - correlation) * shift)
            gaps_in_units = np.ceil(rounded_gaps / unit - 0.5 * bool(error))
            for slack in range(_max_slack_qubits(search) + 1):
                inside = is_drawn[..., None] & (gaps_in_units >= 1) & (gaps_in_units <= 2**slack)
                strings_inside = inside.sum(axis=1)
                expected_gain = (gains * inside).sum(axis=1) / np.maximum(strings_inside, 1)
                figures = (
                    *self._ps_and_height(to_beat, slack),
                    weights.ravel() / 2**slack,
                    rows + strings_inside,
                    expected_gain,
                )
                windows.append(_Window(to_beat, slack, *figures))
        return windows

    def _ps_and_height(self, to_beat: CostToBeat, slack: int) -> tuple[float, float]:
        """The ps that puts most costs opposite the window in phase, and the height of its peak.

        The height is 1 / B, where B is the mean of 1 / sin(ps gap / 2)^2 over the costs.
        """
        unit, sense_sign = to_beat.rounding.unit, self.search.problem.sense_sign
        middle, std = sense_sign * (self.mean - to_beat.aim) / unit + 2**slack / 2, self.std / unit
        # Half a unit more, so that no level comes round to the window's phase.
        period = math.ceil(max(2.2 * middle, middle + 3 * std + 2**slack / 2)) + 0.5
        squared_sines = np.maximum(
            np.sin(math.pi * (middle + std * _NORMAL_QUANTILES) / period) ** 2, 0.04
        )
        return math.tau / (unit * period), float(1 / np.mean(1 / squared_sines))

    def _plan(self, window: _Window, iterations: int) -> Plan:
        to_beat, slack = window.to_beat, window.slack_qubits
        return Plan(
            window.ps,
            PI,
            iterations,
            target=to_beat.aim,
            oracle="symmetric",
            unit=to_beat.unit,
            slack_qubits=slack,
        )
