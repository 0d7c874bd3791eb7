"""Maps the optimiser's parameters to QAOA's angles, and defines the objectives it maximises."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework import Plan
from qaa_framework.plugin import PlanRequest
from qaa_framework.theory import without_constant

Floats = NDArray[np.float64]
# Of the Gibbs objective, for each standard deviation of the cost. It is a judgement: a larger value
# favours the best costs more, and makes the estimate from few shots noisier.
_INVERSE_TEMPERATURE = 2.0
# Pairs of ps and theta to start from, in the units of a point. They are a judgement: a spread about
# the usual resonance, with the likeliest first.
_STARTS = (
    (1.0, 2.4), (0.7, 1.6), (1.0, math.pi), (1.4, 2.4), (0.7, 2.4), (1.0, 1.6),
    (0.45, 1.0), (1.4, math.pi), (0.45, 1.6), (2.0, math.pi), (0.7, math.pi), (0.25, 0.7),
)  # fmt: skip
POPULATION = len(_STARTS)
"""The trials that go to a device as one batch."""


@dataclass(frozen=True)
class AngleSpace:
    """Converts between a plan's angles and a point, the vector that the optimiser varies.

    A point holds each ps that the request does not fix, in units of `ps_unit`, and then each such
    theta. Signs are chosen so that positive values amplify the wanted end of the costs.
    """

    request: PlanRequest
    layers: int

    @property
    def ps_unit(self) -> float:
        oracle = self.request.problem.oracle
        if oracle.degree == 0:  # marked strings hardly move the standard deviation
            return math.pi / max(map(abs, oracle.patterns.values()))
        return 1 / oracle.std

    @property
    def units(self) -> Floats:
        """The radians in one unit of each ps and each theta, whether it is tuned or fixed."""
        request = self.request
        problem, target = request.problem, request.target
        wants_low = problem.sense == "min" if target is None else target < problem.oracle.mean
        direction = -1.0 if wants_low else 1.0  # theta over ps has this sign
        if request.theta is not None:
            sign = direction * math.copysign(1, math.remainder(request.theta, math.tau))
        else:
            sign = math.copysign(1, request.ps or 1)
        return np.repeat([sign * self.ps_unit, sign * direction], self.layers)

    @property
    def is_tuned(self) -> NDArray[np.bool_]:
        return np.repeat([self.request.ps is None, self.request.theta is None], self.layers)

    def starts(self) -> Floats:
        """Points worth trying first, one in each row."""
        return np.repeat(_STARTS, self.layers, axis=1)[:, self.is_tuned]

    def point(self, ps: float, theta: float) -> Floats:
        """The point with the same pair of angles in every layer."""
        point: Floats = (np.repeat([ps, theta], self.layers) / self.units)[self.is_tuned]
        return point

    def radians(self, point: Floats) -> Floats:
        """Two rows: the ps and the theta of each layer."""
        angles = np.repeat([self.request.ps or 0.0, self.request.theta or 0.0], self.layers)
        angles[self.is_tuned] = point * self.units[self.is_tuned]
        return angles.reshape(2, -1)

    def plan(self, point: Floats) -> Plan:
        request, (scales, thetas) = self.request, self.radians(point)
        return Plan(
            tuple(scales.tolist()) if request.ps is None else request.ps,
            tuple((thetas % math.tau).tolist()) if request.theta is None else request.theta,
            self.layers,
        )


def scores(request: PlanRequest, objective: str, costs: Floats) -> Floats:
    """The score of each cost, given without the constant. Tuning maximises the mean score."""
    oracle, target = without_constant(request.problem, request.target or 0)
    if request.target is None:
        distances = (costs - oracle.mean) * request.problem.sense_sign
    else:
        distances = abs(costs - target)
    if objective == "probability":
        return (distances <= request.problem.oracle.resolution).astype(float)
    if objective == "mean":
        return -distances / oracle.std
    if request.target is not None:
        distances = distances - abs(oracle.mean - target)
    score: Floats = np.exp(np.clip(-_INVERSE_TEMPERATURE * distances / oracle.std, -100, 100))
    return score
