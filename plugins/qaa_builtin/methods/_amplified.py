"""The method ``amplified``: threshold search from a start state, which by default is a ramp.

Each round marks the strings that beat the best so far, and amplifies the weight that the start
state gives them (Brassard, Hoyer, Mosca and Tapp). Misses can only show that this weight is small.
A better string may have next to none, so this method never confirms an answer.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qaa_builtin.methods._cost_to_beat import CostToBeat
from qaa_builtin.methods._margin import first_unit
from qaa_builtin.methods._posterior import (
    Floats,
    MarkedCountPosterior,
    candidate_iterations,
    chance_of_hit,
    in_any_shot,
    quantile_indices,
)
from qaa_builtin.methods._threshold import check_risk
from qaa_builtin.strategies.ramp import NOISELESS_LAYERS, Ramp, layers_for
from qaa_framework import PI, InputError, Plan
from qaa_framework.plugin import (
    Finding,
    Method,
    ProductState,
    Search,
    StartState,
    start_state,
    whole_number,
)

# These constants are judgements.
# One iteration prepares the start twice, and its oracle has the gates of about 24 layers. With 12
# layers, the gates are shared evenly between the two.
_MOST_LAYERS = 12
_PREPARATIONS_FOR_ONE_ITERATION = 3
# Under a budget of calls, the default ramp is short enough for about so many plain rounds.
_FEWEST_PLAIN_ROUNDS = 8
# The search seeks weights down to the number of strings to these powers. A ramp gives the optimum
# of LABS about the first. Before a confirmation, which finds whatever is left, it can stop sooner.
_LEAST_WEIGHT_POWER, _LEAST_WEIGHT_POWER_BEFORE_CONFIRMING = -3 / 4, -1 / 2
_LARGEST_LEAST_WEIGHT = 1 / 64
# The grids of weights and of iterations.
_EXACT_MULTIPLES, _WEIGHT_STEP, _ITERATION_STEP = 32, 1.05, 1.15


@dataclass(frozen=True)
class AmplifiedMethod(Method):
    """Runs rounds until better strings of `least_weight` would be missed less often than `risk`."""

    is_confirmed_by_default = False
    honours_start_states = True

    risk: float = 0.01
    layers: int | None = None
    least_weight: float | None = None

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.layers is not None:
            whole_number("Option 'layers'", self.layers, 1)
        if self.least_weight is not None and not 1e-300 <= self.least_weight < 1:
            raise InputError(
                f"Option 'least_weight' cannot be {self.least_weight:g}.",
                "Give a probability between 0 and 1.",
            )

    def longest(self, search: Search) -> Plan:
        iterations = math.ceil(math.pi / 4 / math.sqrt(self._least_weight(search) * search.shots))
        aim = search.problem.oracle.mean
        return _plan(self._start(search), aim, first_unit(search), iterations)

    def solve(self, search: Search) -> str:
        least, longest = self._least_weight(search), self.longest(search)
        plain_calls = search.shots * (replace(longest, iterations=0).oracle_calls + 1)
        if search.max_calls is not None and search.max_calls < plain_calls:
            search.guess(search.max_calls)
            return "The budget allowed no round of the start state, so it went on uniform guesses."
        rounds = _Rounds(search, longest, least)
        while rounds.missed.max() > self.risk:
            rounds.run_next(self.risk)
        sought = "better" if search.best else "feasible"
        return (
            f"Had the start state given {sought} strings a weight of {least:.2g} or more, "
            f"noiseless rounds would have missed them with probability under {self.risk:g}. "
            "That says nothing of strings with less weight; -o least_weight lowers it."
        )

    def _start(self, search: Search) -> StartState | None:
        problem = search.problem
        if search.start not in (None, "ramp"):
            if self.layers is not None:
                raise InputError(
                    "Option 'layers' is for the default ramp, and another start state was given.",
                    "Leave out one of the two.",
                )
            return start_state(problem, search.start)
        alone, _ = layers_for(problem, Ramp().plan(problem, 1), search.device)
        if alone < NOISELESS_LAYERS:  # noise sets the depth
            alone //= _PREPARATIONS_FOR_ONE_ITERATION
        if search.max_calls is not None:
            alone = min(alone, search.max_calls // (_FEWEST_PLAIN_ROUNDS * search.shots) - 1)
        bits = (problem.search_domain.size - 1).bit_length()
        return start_state(problem, f"ramp:{self.layers or max(min(alone, bits, _MOST_LAYERS), 1)}")

    def _least_weight(self, search: Search) -> float:
        power = (
            _LEAST_WEIGHT_POWER_BEFORE_CONFIRMING if search.will_confirm else _LEAST_WEIGHT_POWER
        )
        usual = float(search.problem.search_domain.size) ** (
            -1 if search.start == "uniform" else power
        )
        return self.least_weight or min(usual, _LARGEST_LEAST_WEIGHT)


class _Rounds:
    """Chooses and runs each round. The posterior counts weight in multiples of the least sought.

    `missed` has an entry for each of `weights`: the chance that the rounds since the last gain
    would all have missed marked strings of that weight.
    """

    def __init__(self, search: Search, longest: Plan, least_weight: float) -> None:
        self.search, self.start, self.max_iterations = search, longest.start, longest.iterations
        multiples = math.ceil(1 / least_weight)
        self.posterior = MarkedCountPosterior(
            multiples, search.shots, _EXACT_MULTIPLES, _WEIGHT_STEP
        )
        self.weights = self.posterior.counts / float(multiples)
        self.missed = np.ones(len(self.weights))
        self.threshold = CostToBeat(search, longest.unit)
        self._fidelity_per_preparation = 1.0
        if search.best or not self.threshold.update(self._measure(0)):
            self.posterior.reset_to_prior()  # the best, if any, is no sample of the start state
        self._follow_best()

    def run_next(self, risk: float) -> None:
        """Run the round that best tests the weights whose misses are not yet under `risk`."""
        search, plausible = self.search, self.posterior.probabilities * self.missed
        iterations = self._best_iterations(plausible * (self.missed > risk))
        finding = self._measure(iterations)
        if not finding.was_run:
            return
        self._fidelity_per_preparation = finding.fidelity ** (1 / (2 * iterations + 1))
        hit = chance_of_hit(self.weights, iterations, 1.0, sum(search.last_counts.values()))
        if self.threshold.update(finding) or finding.improvements:
            self.posterior.after_hits(plausible * (hit + 1e-9), max(finding.improvements, 1))
            self.missed = np.ones(len(self.weights))
            self._follow_best()
        else:
            self.missed *= 1 - hit

    def _best_iterations(self, plausible: Floats) -> int:
        """The k, which may be 0, with the most chance of a hit for each preparation."""
        search = self.search
        choices = np.append(0.0, candidate_iterations(search, self.max_iterations, _ITERATION_STEP))
        choices = choices[choices <= max(search.most_iterations, 0)]
        preparations = 2 * choices + 1
        each = chance_of_hit(self.weights[quantile_indices(plausible, 64), None], choices, 1.0, 1)
        hits = in_any_shot(each * self._fidelity_per_preparation**preparations, search.shots)
        return int(choices[(hits.mean(axis=0) / preparations).argmax()])

    def _measure(self, iterations: int) -> Finding:
        if self.start is None and not iterations:
            return self.search.guess(self.search.shots)
        threshold = self.threshold
        return self.search.measure(_plan(self.start, threshold.aim, threshold.unit, iterations))

    def _follow_best(self) -> None:
        """Move the centre of a ``near:`` start to the best string, which changes every weight."""
        best, start = self.search.best, self.start
        if best and isinstance(start, ProductState) and start.centre not in (None, best[0]):
            self.start = ProductState.near(best[0])
            self.posterior.reset_to_prior()


def _plan(start: StartState | None, aim: float, unit: float | None, iterations: int) -> Plan:
    return Plan(PI, PI, iterations, target=aim, oracle="threshold", unit=unit, start=start)
