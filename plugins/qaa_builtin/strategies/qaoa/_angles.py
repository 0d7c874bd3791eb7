"""The angles that QAOA tunes, and what it tunes them for."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework import Plan
from qaa_framework.plugin import PlanRequest
from qaa_framework.theory import without_constant

Floats = NDArray[np.float64]
_SHARPNESS = 2.0  # of the Gibbs objective, for each standard deviation of the cost
_STARTS = (  # constant pairs of ps and theta, in the units of a point, the likeliest first
    (1.0, 2.4), (0.7, 1.6), (1.0, math.pi), (1.4, 2.4), (0.7, 2.4), (1.0, 1.6),
    (0.45, 1.0), (1.4, math.pi), (0.45, 1.6), (2.0, math.pi), (0.7, math.pi), (0.25, 0.7),
)  # fmt: skip
POPULATION = len(_STARTS)
"""The trials that go to a device as one batch."""


@dataclass(frozen=True)
class Angles:
    """A point holds every open ps, in units of `ps_unit`, and then every open theta.

    Its signs are chosen so that positive angles amplify the wanted end of the costs.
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
        """The radians in one unit of each ps and each theta, open or not."""
        request = self.request
        problem, target = request.problem, request.target
        wants_low = problem.sense == "min" if target is None else target < problem.oracle.mean
        way = -1.0 if wants_low else 1.0  # theta over ps has this sign
        if request.theta is not None:
            sign = way * math.copysign(1, math.remainder(request.theta, math.tau))
        else:
            sign = math.copysign(1, request.ps or 1)
        return np.repeat([sign * self.ps_unit, sign * way], self.layers)

    @property
    def is_open(self) -> NDArray[np.bool_]:
        return np.repeat([self.request.ps is None, self.request.theta is None], self.layers)

    def starts(self) -> Floats:
        """Points worth trying first, one in each row."""
        return np.repeat(_STARTS, self.layers, axis=1)[:, self.is_open]

    def point(self, ps: float, theta: float) -> Floats:
        """The point with the same pair of angles in every layer."""
        point: Floats = (np.repeat([ps, theta], self.layers) / self.units)[self.is_open]
        return point

    def radians(self, point: Floats) -> Floats:
        """Two rows: the ps and the theta of each layer."""
        angles = np.repeat([self.request.ps or 0.0, self.request.theta or 0.0], self.layers)
        angles[self.is_open] = point * self.units[self.is_open]
        return angles.reshape(2, -1)

    def plan(self, point: Floats) -> Plan:
        request, (scales, thetas) = self.request, self.radians(point)
        return Plan(
            tuple(scales.tolist()) if request.ps is None else request.ps,
            tuple((thetas % math.tau).tolist()) if request.theta is None else request.theta,
            self.layers,
        )


def scores(request: PlanRequest, objective: str, costs: Floats) -> Floats:
    """What measuring each cost, less the constant, is worth; tuning raises the mean of these."""
    oracle, target = without_constant(request.problem, request.target or 0)
    if request.target is None:
        misses = (costs - oracle.mean) * request.problem.sense_sign
    else:
        misses = abs(costs - target)
    if objective == "probability":
        return (misses <= request.problem.oracle.resolution).astype(float)
    if objective == "mean":
        return -misses / oracle.std
    if request.target is not None:
        misses = misses - abs(oracle.mean - target)
    worth: Floats = np.exp(np.clip(-_SHARPNESS * misses / oracle.std, -100, 100))
    return worth
