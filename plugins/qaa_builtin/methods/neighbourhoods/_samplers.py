"""The two ways for a device to sample a neighbourhood: a ramp, and threshold amplification."""

import math
from collections.abc import Sequence

import numpy as np

from qaa_builtin.strategies.ramp import (
    DEFAULT_PENALTY_WEIGHT,
    FEWEST_SHOTS_TO_STEER,
    Ramp,
    steered_weight,
)
from qaa_framework import PI, Plan, Problem
from qaa_framework.plugin import Finding, cost_bound

# A threshold oracle rounds the coefficients to about this part of the cost's standard deviation.
# A finer unit lengthens its register, and a coarser one marks too many strings that are worse.
_UNIT_IN_STD = 2**-6


class RampSampler:
    """Plans a ramp of so many `iterations`. With no `penalty_weight`, it steers its own."""

    def __init__(self, iterations: int, penalty_weight: float | None) -> None:
        self.iterations = iterations
        self._is_steered = penalty_weight is None
        self._ramp = Ramp(penalty_weight=penalty_weight or DEFAULT_PENALTY_WEIGHT)

    def longest(self, part: Problem) -> Plan:
        """The costliest plan that `plan` may give for a sub-problem."""
        return self._ramp.plan(part, self.iterations)

    def plan(self, part: Problem, rng: np.random.Generator) -> Plan:
        return self._ramp.plan(part, self.iterations)

    def learn(self, parts: Sequence[Problem], findings: Sequence[Finding]) -> None:
        """Steer the weight by the shots of the sub-problems in which a penalty could succeed."""
        feasible = shots = 0
        for part, finding in zip(parts, findings, strict=True):
            domain = part.search_domain
            if not domain.conditions or part.reduction.breaks_constraint:
                continue
            for bits, count in finding.counts.items():
                if bits in finding.costs:
                    feasible += count
                    shots += count
                elif all(sum(bits[q] == "1" for q in qs) == ones for qs, ones in domain.groups):
                    shots += count  # only noise breaks a group, and no weight would mend that
        if self._is_steered and shots >= FEWEST_SHOTS_TO_STEER:
            weight = self._ramp.penalty_weight or DEFAULT_PENALTY_WEIGHT
            self._ramp = Ramp(penalty_weight=steered_weight(weight, feasible / shots))


class ThresholdSampler(RampSampler):
    """Marks the strings that are as good as the held one, for up to so many `iterations`.

    Their number is unknown, so the iterations are drawn at random. While the held string is
    infeasible there may be nothing to mark, and a ramp leads towards the constraints instead.
    """

    def longest(self, part: Problem) -> Plan:
        return _threshold_plan(part, cost_bound(part, part.sense_sign), self.iterations)

    def plan(self, part: Problem, rng: np.random.Generator) -> Plan:
        reduction = part.reduction
        held = np.array([[int(reduction.held[index]) for index in reduction.kept]], np.uint8)
        if reduction.breaks_constraint or not part.search_domain.is_feasible(held)[0]:
            return super().plan(part, rng)
        iterations = int(rng.integers(1, self.iterations, endpoint=True))
        return _threshold_plan(part, float(part.evaluate(held)[0]), iterations)


def _threshold_plan(part: Problem, cost: float, iterations: int) -> Plan:
    unit = 2.0 ** math.floor(math.log2(_UNIT_IN_STD * (part.oracle.std or 1)))
    is_exact = part.oracle.is_integer and unit <= 1
    return Plan(
        PI, PI, iterations, target=cost, oracle="threshold", unit=None if is_exact else unit
    )
