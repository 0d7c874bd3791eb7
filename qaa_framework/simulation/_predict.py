"""Probabilities of a plan, and the peak of a constant one."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qaa_framework._bits import Floats
from qaa_framework._errors import LimitError
from qaa_framework._plan import Plan
from qaa_framework._problem import Problem


@dataclass(frozen=True)
class Peak:
    """`probability` is that of the target, with its inverse if the problem is linear."""

    iterations: int
    probability: float
    error_bound: float
    engine: str


@dataclass(frozen=True)
class Prediction:
    """Noiseless probabilities of the target's cost. None stands for unknown."""

    p_target: float | None = None
    p_with_inverse: float | None = None
    p_uniform: float | None = None
    error_bound: float | None = None
    engine: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _levels(problem: Problem, target: float) -> list[int]:
    mirror = problem.mirror(target)
    costs = [target] if mirror is None else [target, mirror]
    return list(dict.fromkeys(map(problem.spectrum().index, costs)))


def peak(problem: Problem, target: float, ps: float, theta: float) -> Peak:
    """The largest P(k) before P first falls below half of its running maximum."""
    spectrum, levels = problem.spectrum(), _levels(problem, target)
    weights, phases = spectrum.weights, np.exp(1j * ps * spectrum.costs)
    state, best = np.ones(len(spectrum), complex), (0, float(weights[levels].sum()))
    for step in range(1, math.ceil(4 * math.pi / math.sqrt(best[1]))):
        state *= phases
        state -= (1 - np.exp(1j * theta)) * (weights @ state)
        probability = float(weights[levels] @ abs(state[levels]) ** 2)
        if probability > best[1]:
            best = step, probability
        elif probability < best[1] / 2:
            break
    return Peak(*best, 1e-14 * (best[0] + 1), "stepping")


def level_probabilities(problem: Problem, plan: Plan) -> Floats:
    """The probability of each level of the spectrum after the plan."""
    if plan.blocks:
        raise LimitError("Block diffusion does not keep one amplitude for each level.")
    spectrum = problem.spectrum()
    state = np.ones(len(spectrum), complex)
    for ps, (theta,) in plan.layers():
        state *= np.exp(1j * ps * spectrum.costs)
        state -= (1 - np.exp(1j * theta)) * (spectrum.weights @ state)
    return spectrum.weights * abs(state) ** 2


def predict(problem: Problem, plan: Plan) -> Prediction:
    """What a perfect device would measure. Raises `LimitError` when that is out of reach."""
    if plan.target is None:
        return Prediction()
    levels, probabilities = _levels(problem, plan.target), level_probabilities(problem, plan)
    return Prediction(
        float(probabilities[levels[0]]),
        float(probabilities[levels].sum()) if problem.oracle.is_linear else None,
        float(problem.spectrum().weights[levels[0]]),
        1e-14 * (plan.iterations + 1),
        "stepping",
    )
