"""Tunes QAOA's angles from a device's counts alone, by differential evolution."""

import math

import numpy as np

from qaa_builtin.strategies.qaoa._angles import AngleSpace, Floats, scores
from qaa_framework import Problem
from qaa_framework.plugin import Budget
from qaa_framework.theory import without_constant

# SciPy's differential evolution refuses a smaller population.
_SMALLEST_POPULATION = 5
# The ranges of ps and theta, in the units of a point: a judgement, with room about every start.
_BOUNDS = ((-0.5, 3.0), (-0.5, 1.5 * math.pi))


class _DeviceError(Exception):
    """Carries an error of the device through SciPy, which would replace a ValueError."""


def tune_measured(
    angles: AngleSpace, objective: str, budget: Budget
) -> tuple[Floats, int, int, bool]:
    """The best point, the circuits and shots spent, and whether any trial stood out from another.

    Differential evolution tolerates shot noise, and sends each generation as one batch, so that a
    cloud run waits in few queues.
    """
    from scipy.optimize import differential_evolution

    request, measure = angles.request, angles.request.measure
    assert measure is not None
    varying = Problem("varying", without_constant(request.problem, 0)[0])
    losses: list[float] = []
    shots: list[int] = []

    def loss(columns: Floats) -> Floats:
        try:
            results = measure([angles.plan(point) for point in columns.T], budget.shots)
        except Exception as error:
            raise _DeviceError(error) from None
        for counts in results:
            strings = sorted(counts)  # the sum must not depend on the order of a replayed record
            score = scores(request, objective, varying.costs(strings))
            shots.append(sum(counts.values()))
            losses.append(-float(score @ [counts[bits] for bits in strings]) / max(shots[-1], 1))
        return np.array(losses[-len(results) :])

    rng = np.random.default_rng(request.seed)
    first = angles.starts()[: budget.circuits]
    first = first + rng.normal(0, 0.1, first.shape)  # or the layers could never come to differ
    try:
        if len(first) < _SMALLEST_POPULATION:
            best = first[loss(first.T).argmin()]
        else:
            best = differential_evolution(
                loss,  # type: ignore[arg-type]  # the stubs do not know of `vectorized`
                np.repeat(_BOUNDS, angles.layers, axis=0)[angles.is_tuned].tolist(),
                init=first,
                maxiter=budget.circuits // len(first) - 1,
                tol=0,
                seed=rng,
                polish=False,
                updating="deferred",
                vectorized=True,
            ).x
    except _DeviceError as carrier:
        failure = carrier.args[0]
    else:
        return best, len(losses), sum(shots), min(losses) < max(losses)
    raise failure
