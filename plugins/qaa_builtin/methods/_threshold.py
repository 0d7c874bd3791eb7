"""Grover adaptive search, whose oracle marks every string that beats the best so far.

It finds, and it confirms. From the uniform start, Grover's formula gives the chance that a round
misses m marked strings, whatever the spectrum. The search ends once that chance, multiplied over
the rounds since the last gain, is small for every m.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.methods._margin import MarginThreshold, first_unit
from qaa_builtin.methods._posterior import (
    Floats,
    MarkedCountPosterior,
    candidate_iterations,
    chance_of_hit,
    in_any_shot,
    quantile_indices,
)
from qaa_framework import PI, InputError, LimitError, Plan
from qaa_framework.circuits import gate_count, two_qubit_error
from qaa_framework.plugin import Confirmation, ConfirmingMethod, Finding, Search
from qaa_framework.simulation import spectrum_seconds

# These constants are judgements, tuned together on instance seeds below 100.
# The grids of counts and of iterations. Finer ones take more classical time in each round.
_EXACT_COUNTS, _COUNT_STEP, _ITERATION_STEP = 4096, 1.02, 1.15
# A search may stop too soon at each of its last few thresholds, so each gets this part of the risk.
_RISK_PER_THRESHOLD = 1 / 4
# One iteration takes a weight of 3/4 to exactly 0. So where no round may have more, as with many
# shots on few variables, marked strings of at least this weight are sought by free guesses.
_GUESSABLE_WEIGHT = 1 / 4
# The device is too noisy to confirm if that would take over so many rounds to rule out one better
# string, or makes a miss count for less than this part of what it would without noise.
_MAX_NOISY_ROUNDS, _MIN_WORTH_OF_A_MISS = 40, 1 / 10


def check_risk(risk: float) -> None:
    if not 0 < risk < 1:
        raise InputError(f"Option 'risk' cannot be {risk:g}.", "Give a chance between 0 and 1.")


@dataclass(frozen=True)
class ThresholdMethod(ConfirmingMethod):
    """Runs rounds until any number of better strings would be missed less often than `risk`."""

    risk: float = 0.01
    unit: float | None = None

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.unit is not None and self.unit <= 0:
            raise InputError(f"Option 'unit' cannot be {self.unit:g}.", "Give a positive number.")

    def longest(self, search: Search) -> Plan:
        max_iterations = math.ceil(
            math.pi / 4 * math.sqrt(search.problem.search_domain.size / search.shots)
        )
        return _plan(search.problem.oracle.mean, self.unit or first_unit(search), max_iterations)

    def obstacle_to_confirming(self, search: Search) -> str | None:
        """Judge by forecasts and a count of gates, so that nothing is counted or compiled."""
        if not search.runs_circuits and math.isinf(
            spectrum_seconds(search.problem, confirming=True)
        ):
            return (
                f"{search.device.name} simulates the rounds from the spectrum, which it could not "
                "count within its limits."
            )
        device, longest = search.device, self.longest(search)
        if (error := two_qubit_error(device)) is None:
            if device.kind in ("ideal", "cloud-simulator") and not device.has_unknown_noise:
                return None
            return f"{device.name} states no error rates, so a miss on it rules nothing out."
        gates = gate_count(search.problem, _plan(longest.target, longest.unit, 1)).two_qubit_gates
        iterations = np.geomspace(1, float(longest.iterations), 64).round()
        one_string = np.array(1 / search.problem.search_domain.size)
        hits = (1 - error) ** (gates * iterations) * chance_of_hit(one_string, iterations, 1.0, 1)
        if (1 - hits.max()) ** (search.shots * _MAX_NOISY_ROUNDS) <= self.risk:
            return None
        if (success := (1 - error) ** gates) > 0.99 ** (1 / longest.iterations):
            return None  # noise is not the trouble
        return (
            f"{device.name} is too noisy to confirm: one iteration takes at least {gates:,} "
            f"two-qubit gates, and runs without an error with a chance of about {success:.2g}."
        )

    def solve(self, search: Search) -> str:
        # With nothing to confirm, the same search stops sooner.
        limit = self.risk * _RISK_PER_THRESHOLD if search.will_confirm else math.sqrt(self.risk)
        rounds = _Rounds(search, self.unit, self.longest(search).iterations)
        while rounds.missed.max() > limit:
            if rounds.is_defeated_by_noise(limit):
                return (
                    "The circuits proved too noisy for their misses to rule out a better string. "
                    "The search ended where it would have without noise."
                )
            rounds.run_next(limit)
        return self._stopping_statement(search, rounds.threshold)

    def _stopping_statement(self, search: Search, threshold: MarginThreshold) -> str:
        """What the user is told about why the search stopped, and what it may have missed."""
        sought, rounding = "better" if search.best else "feasible", threshold.rounding
        if not threshold.is_complete:
            why = "-o unit= fixed it" if self.unit else "no finer one fits the device or a double"
            return (
                f"The unit {rounding.unit:.3g} is too coarse to confirm, and {why}. A gain of up "
                f"to {2 * rounding.error + rounding.unit:.2g} could hide."
            )
        if not search.will_confirm:
            return f"The rounds since the last gain found no {sought} string."
        rule = (
            f"Had there been {sought} strings, however many, the rounds since the last gain would "
            f"all have missed them with probability under {self.risk:g}. That is no proof, and "
            "holds only as far as the device's errors are known."
        )
        if rounding.error:
            unit = f"{rounding.unit:.3g}"
            rule += f" The circuits rounded the coefficients to {unit}, and allowed for that."
        if threshold.ignored_gain:
            rule += f" Costs within {threshold.ignored_gain:.2g} count as equal."
        confirmation = Confirmation(rule)
        confirmation.margin = threshold.ignored_gain
        return confirmation


class _Rounds:
    """Chooses and runs each round, and keeps the evidence of the misses since the last gain.

    `missed` has an entry for each of `posterior.counts`: the chance that those rounds would all
    have missed so many unseen marked strings.
    """

    def __init__(self, search: Search, fixed_unit: float | None, max_iterations: int) -> None:
        self.search, self.max_iterations = search, max_iterations
        searched, had_best = search.problem.search_domain.size, search.best is not None
        guesses = min(math.ceil(searched**0.25), 256)
        self.posterior = MarkedCountPosterior(searched, guesses, _EXACT_COUNTS, _COUNT_STEP)
        self.weights = self.posterior.uniform_start_weight(self.posterior.counts)
        first = search.guess(guesses)
        if had_best or not first.improvements:
            self.posterior.reset_to_prior()
        self.threshold = MarginThreshold(search, fixed_unit)
        self._update_threshold(first)
        self._fidelity_per_iteration = 1.0
        self._forget_misses()

    def _update_threshold(self, finding: Finding) -> bool:
        (median,) = self.posterior.counts[quantile_indices(self.posterior.probabilities, 1)]
        return self.threshold.update(finding, many_are_marked=median > _EXACT_COUNTS)

    def _forget_misses(self) -> None:
        self.missed = np.ones(len(self.weights))
        self._missed_without_noise = np.ones(len(self.weights))

    def is_defeated_by_noise(self, limit: float) -> bool:
        """Whether the misses would suffice without noise, and are worth little with it."""
        return bool(
            self._missed_without_noise.max() <= limit
            and self.missed.max() > limit**_MIN_WORTH_OF_A_MISS
        )

    def run_next(self, limit: float) -> None:
        """Run the round that best tests the counts whose misses are not yet under `limit`."""
        is_open = self.missed > limit
        lightest = self.weights[is_open].min()
        if self.search.most_iterations <= 1 and lightest >= _GUESSABLE_WEIGHT:
            self._guess(math.ceil(math.log(limit) / math.log(max(1 - lightest, limit))))
        else:
            self._measure(self._best_iterations(is_open))

    def _best_iterations(self, is_open: NDArray[np.bool_]) -> int:
        """The number of iterations with the most chance of a hit for each oracle call."""
        choices = candidate_iterations(self.search, self.max_iterations, _ITERATION_STEP)
        plausible = self.posterior.probabilities * self.missed * is_open
        each = self._chance_per_shot(self.weights[quantile_indices(plausible, 256), None], choices)
        hits = in_any_shot(each * self._fidelity_per_iteration**choices, self.search.shots)
        return int(choices[(hits.mean(axis=0) / (choices + 1)).argmax()])

    def _chance_per_shot(self, weights: Floats, iterations: Floats | int) -> Floats:
        """The chance of an unseen marked string, which shares the amplification with the known."""
        known = self.threshold.known_marked / self.search.problem.search_domain.size
        marked = np.minimum(weights + known, 1)
        return np.asarray(chance_of_hit(marked, iterations, 1.0, 1) * weights / marked)

    def _guess(self, count: int) -> None:
        finding = self.search.guess(count)
        hit = in_any_shot(self.weights, sum(self.search.last_counts.values()))
        self._learn(finding, hit, hit)

    def _measure(self, iterations: int) -> None:
        search, threshold = self.search, self.threshold
        try:
            finding = search.measure(_plan(threshold.aim, threshold.unit, iterations))
        except LimitError:
            if not threshold.undo_refinement():
                raise
            self._forget_misses()
            return
        if not finding.was_run:
            return
        self._fidelity_per_iteration = finding.fidelity ** (1 / iterations)
        each, shots = (
            self._chance_per_shot(self.weights, iterations),
            sum(search.last_counts.values()),
        )
        self._learn(finding, in_any_shot(finding.fidelity * each, shots), in_any_shot(each, shots))

    def _learn(self, finding: Finding, hit: Floats, hit_without_noise: Floats) -> None:
        """Take in a round. `hit` is the chance that it had of a new string, for each count."""
        if finding.improvements:
            likelihood = self.missed * (hit + 1e-9)
            self.posterior.after_hits(
                self.posterior.probabilities * likelihood, finding.improvements
            )
        if self._update_threshold(finding):
            self._forget_misses()
        else:
            self.missed *= 1 - hit
            self._missed_without_noise *= 1 - hit_without_noise


def _plan(aim: float | None, unit: float | None, iterations: int) -> Plan:
    return Plan(PI, PI, iterations, target=aim, oracle="threshold", unit=unit)
