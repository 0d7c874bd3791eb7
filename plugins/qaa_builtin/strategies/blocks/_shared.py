"""What both planners of block diffusion use: the limit on work, the choice of k, and the plan."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qaa_framework import Block, Plan
from qaa_framework.plugin import Limit, PlanRequest

Floats = NDArray[np.float64]
UPDATE_LIMIT = Limit("block_search", 3e9, "Amplitude updates to spend on planning block diffusion.")
# A judgement, as in ``matched``: this part of the highest gain is given up for a smaller k.
_PEAK_TOLERANCE = 0.05


def block_plan(
    request: PlanRequest, target: float, ps: float, thetas: Iterable[float], iterations: int
) -> Plan:
    """A plan with these angles, except where the request fixes one, which is kept exactly."""
    blocks = tuple(
        Block(group, theta % math.tau if request.theta is None else request.theta)
        for group, theta in zip(request.groups(), thetas, strict=True)
    )
    ps = ps if request.ps is None else request.ps
    return Plan(ps, blocks[0].theta, iterations, target=target, knowledge="spectrum", blocks=blocks)


def choose_iterations(request: PlanRequest, chances: Floats) -> int:
    """Given a probability for each k from 0, the first k that comes close to the highest."""
    if request.iterations is not None:
        return request.iterations
    gains = chances - chances[0]
    if gains.max() <= 1e-9 * chances[0]:
        return 0
    return int(np.argmax(gains >= (1 - _PEAK_TOLERANCE) * gains.max()))


def grover_iterations(weight: float) -> int:
    """About how many iterations Grover's search takes for a target of this weight."""
    return math.ceil(math.pi / 4 / math.sqrt(weight))
