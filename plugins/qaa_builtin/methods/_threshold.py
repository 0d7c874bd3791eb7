"""Grover adaptive search: the oracle marks every string that beats the best so far."""

import math
from dataclasses import dataclass

import numpy as np

from qaa_builtin.methods._cost_to_beat import PROVEN_OPTIMAL, CostToBeat, is_proven_optimal
from qaa_builtin.methods._posterior import (
    MarkedCountPosterior,
    candidate_iterations,
    chance_of_hit,
    quantile_indices,
)
from qaa_framework import PI, InputError, Plan
from qaa_framework.plugin import Method, Search

# These constants are judgements, tuned together on instance seeds below 100.
# The grids of counts and of iterations. Finer ones take more classical time in each round.
_EXACT_COUNTS, _COUNT_STEP, _ITERATION_STEP = 4096, 1.02, 1.15
# Each halving of the unit resolves smaller gains, and adds a qubit to the register.
_FIRST_UNIT_IN_STD = 2**-12
# In units. A register that holds more is not worth its gates.
_MAX_REGISTER_SUM = 2**40
# After a gain of fewer units than the first number, the unit is divided by the second.
_UNITS_IN_A_GAIN, _REFINEMENT = 32, 16


def check_risk(risk: float) -> None:
    if not 0 < risk < 1:
        raise InputError(f"Option 'risk' cannot be {risk:g}.", "Give a chance between 0 and 1.")


@dataclass(frozen=True)
class ThresholdMethod(Method):
    """Runs rounds until any number of better strings would be missed less often than `risk`."""

    risk: float = 0.01
    unit: float | None = None

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.unit is not None and self.unit <= 0:
            raise InputError(f"Option 'unit' cannot be {self.unit:g}.", "Give a positive number.")

    def _first_unit(self, search: Search) -> float | None:
        """The unit to which coefficients are rounded at first, or None if they need no rounding."""
        exact, oracle = search.rounding(None), search.problem.oracle
        if self.unit is None and exact and exact.whole.magnitude < _MAX_REGISTER_SUM:
            return None
        return self.unit or 2.0 ** math.floor(math.log2(_FIRST_UNIT_IN_STD * oracle.std))

    def longest(self, search: Search) -> Plan:
        max_iterations = math.ceil(
            math.pi / 4 * math.sqrt(search.problem.search_domain.size / search.shots)
        )
        return _plan(search.problem.oracle.mean, self._first_unit(search), max_iterations)

    def solve(self, search: Search) -> str:
        searched, shots = search.problem.search_domain.size, search.shots
        max_iterations = self.longest(search).iterations
        guesses = min(math.ceil(searched**0.25), 256)
        posterior = MarkedCountPosterior(searched, guesses, _EXACT_COUNTS, _COUNT_STEP)
        if not search.guess(guesses).improvements:
            posterior.reset_to_prior()
        to_beat = CostToBeat(search, self._first_unit(search))
        weights = posterior.uniform_start_weight(posterior.counts)
        missed = np.ones(len(weights))  # for each count, the likelihood of the misses so far
        while missed.max() > self.risk:
            if is_proven_optimal(search):
                return PROVEN_OPTIMAL
            choices = candidate_iterations(search, max_iterations, _ITERATION_STEP)
            plausible = posterior.probabilities * missed * (missed > self.risk)
            likely = weights[quantile_indices(plausible, 256), None]
            rates = chance_of_hit(likely, choices, 1.0, shots).mean(axis=0) / (choices + 1)
            iterations, before = choices[rates.argmax()], search.best
            finding = search.measure(_plan(to_beat.aim, to_beat.unit, int(iterations)))
            hit = 1 - (1 - finding.fidelity * chance_of_hit(weights, iterations, 1.0, 1)) ** shots
            if finding.improvements:
                posterior.after_hits(
                    posterior.probabilities * missed * (hit + 1e-9), finding.improvements
                )
                to_beat = self._with_finer_unit(to_beat, before)
            has_new_threshold = to_beat.update(finding) or finding.improvements
            missed = np.ones(len(weights)) if has_new_threshold else missed * (1 - hit)
        return self._stopping_statement(to_beat)

    def _with_finer_unit(self, to_beat: CostToBeat, before: tuple[str, float] | None) -> CostToBeat:
        """Refine the unit if the last gain was only a few units.

        The first unit follows the standard deviation, which penalties make far larger than the last
        gains.
        """
        best, unit = to_beat.search.best, to_beat.unit
        if self.unit or not (unit and before and best):
            return to_beat
        is_coarse = abs(before[1] - best[1]) < _UNITS_IN_A_GAIN * unit
        can_refine = _REFINEMENT * to_beat.rounding.whole.magnitude < _MAX_REGISTER_SUM
        return (
            CostToBeat(to_beat.search, unit / _REFINEMENT) if is_coarse and can_refine else to_beat
        )

    def _stopping_statement(self, to_beat: CostToBeat) -> str:
        """What the user is told about why the search stopped, and what it may have missed."""
        sought = "better" if to_beat.search.best else "feasible"
        rule = (
            f"Had there been {sought} strings, however many, the rounds since the last gain would "
            f"all have missed them with probability under {self.risk:g}. That is no proof, and "
            "holds only as far as the device's errors are known."
        )
        if not to_beat.rounding.error:
            return rule
        return (
            f"{rule} The circuits rounded the coefficients to {to_beat.rounding.unit:.3g}, so a "
            f"gain of about {2 * to_beat.rounding.typical_error:.2g}, and at worst "
            f"{2 * to_beat.rounding.error:.2g}, could hide."
        )


def _plan(aim: float, unit: float | None, iterations: int) -> Plan:
    return Plan(PI, PI, iterations, target=aim, oracle="threshold", unit=unit)
