"""Tunes QAOA's angles on the spectrum's levels, by L-BFGS-B with exact adjoint gradients."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qaa_builtin.strategies.qaoa._angles import AngleSpace, Floats, scores
from qaa_framework.output import progress
from qaa_framework.plugin import Limit
from qaa_framework.theory import match_phase, without_constant

_UPDATE_LIMIT = Limit(
    "qaoa_updates", 1.5e8, "Levels times layers times evaluations in simulated QAOA."
)
# These constants are judgements, which trade the time of tuning against the value found.
_FEWEST_EVALUATIONS = 20
_LAYER_OVERHEAD = 300  # a layer costs as much as this many levels, however few it has
_LOCAL_SEARCHES = 3


@dataclass(frozen=True)
class Objective:
    """The mean score as a function of the angles, from each level's cost, weight and score."""

    costs: Floats
    weights: Floats
    score: Floats

    def value_and_gradient(self, angles: Floats) -> tuple[float, Floats]:
        """The mean score and its derivative by each of `angles`, by the adjoint method.

        One pass runs the layers forwards. A second undoes them, on the state and on the state times
        the score, and reads each layer's two derivatives from that pair.
        """
        weights, turns = self.weights.astype(complex), 1j * self.costs
        factors = 1 - np.exp(1j * angles[1])
        state = np.ones(len(turns), complex)
        for ps, factor in zip(angles[0], factors, strict=True):
            state *= np.exp(ps * turns)
            state -= factor * (weights @ state)
        value = float(self.weights * self.score @ abs(state) ** 2)
        pair, gradient = np.stack([state, self.score * state]), np.empty_like(angles)
        for layer in reversed(range(len(factors))):
            means = pair @ weights
            gradient[1, layer] = 2 * (1j * means[0] * means[1].conjugate()).real
            pair -= factors[layer].conjugate() * means[:, None]
            gradient[0, layer] = 2 * np.vdot(pair[1], weights * turns * pair[0]).real
            pair *= np.exp(-angles[0, layer] * turns)
        return value, gradient

    def coarsened(self, bins: int, apart: int) -> "Objective":
        """Merge the levels into equal bins at their mean costs, except level number `apart`."""
        places = ((self.costs - self.costs[0]) / np.ptp(self.costs) * (bins - 1)).astype(int)
        places[apart] = bins
        weights = np.bincount(places, self.weights)
        used = weights > 0
        costs, score = (
            np.bincount(places, self.weights * each)[used] / weights[used]
            for each in (self.costs, self.score)
        )
        return Objective(costs, weights[used].astype(float), score)


class _OutOfEvaluationsError(Exception):
    """No evaluation is left."""


def tune_simulated(angles: AngleSpace, objective: str, max_evaluations: int) -> tuple[Floats, int]:
    """The best point found, and the evaluations that it took. The request must have its target."""
    from scipy.optimize import minimize

    function = _objective_on_levels(angles, objective)
    each = angles.layers * (len(function.costs) + _LAYER_OVERHEAD)
    _UPDATE_LIMIT.check(
        each * min(max_evaluations, _FEWEST_EVALUATIONS),
        f"Tuning {angles.layers:,} layers on {len(function.costs):,} levels would take about "
        f"{each * 1e-7:,.2g} seconds for each evaluation.",
        "Use fewer layers, or --strategy matched for a long run.",
    )
    max_evaluations = int(min(max_evaluations, _UPDATE_LIMIT.value // each))
    tried: list[tuple[float, Floats]] = []
    slopes = angles.units[angles.is_tuned]
    with progress("Tuning QAOA", max_evaluations) as advance, suppress(_OutOfEvaluationsError):

        def loss(point: Floats) -> tuple[float, Floats]:
            if len(tried) == max_evaluations:
                raise _OutOfEvaluationsError
            value, gradient = function.value_and_gradient(angles.radians(point))
            gradient = gradient.ravel()[angles.is_tuned] * slopes
            if objective != "mean":  # a rare target's probability spans many powers of ten
                value, gradient = math.log(value + 1e-300), gradient / (value + 1e-300)
            tried.append((-value, point.copy()))
            advance(1)
            return -value, -gradient

        starts = sorted(_starts(angles), key=lambda start: loss(start)[0])
        rng = np.random.default_rng(angles.request.seed)
        for start in starts[:_LOCAL_SEARCHES]:
            # By symmetry a constant schedule can be a saddle, where the gradient vanishes.
            nudged = start + rng.normal(0, 0.05 / angles.layers, len(start))
            minimize(loss, nudged, jac=True, method="L-BFGS-B", options={"ftol": 1e-7})
    return min(tried, key=lambda trial: trial[0])[1], len(tried)


def _objective_on_levels(angles: AngleSpace, objective: str) -> Objective:
    request = angles.request
    spectrum, index = request.problem.spectrum(), _target_index(angles)
    oracle, target = without_constant(request.problem, request.checked_target())
    costs = spectrum.gaps(request.checked_target()) + target
    score = scores(request, objective, costs)
    if objective == "probability":
        score = (np.arange(len(spectrum)) == index).astype(float)
    function = Objective(costs - oracle.mean, spectrum.weights, score)
    # A few layers cannot tell close costs apart, unless a ps fixed by hand is large.
    turn = angles.layers * abs(request.ps or angles.ps_unit) * np.ptp(costs)
    bins = 1024 + 8 * turn
    return function.coarsened(int(bins), index) if len(spectrum) > bins + 1 else function


def _target_index(angles: AngleSpace) -> int:
    return angles.request.problem.spectrum().index(angles.request.checked_target())


def _starts(angles: AngleSpace) -> list[Floats]:
    """Resonant constant angles, which many layers need, and then the usual starts."""
    request = angles.request
    problem, target = request.problem, request.checked_target()
    oracle, rest = without_constant(problem, target)
    natural = math.pi / max(abs(oracle.mean - rest), oracle.std)
    natural = math.copysign(natural, angles.units[0])
    scales = (
        [factor * natural for factor in (0.7, 1, 0.85, 0.5)] if request.ps is None else [request.ps]
    )
    matched = [angles.point(ps, match_phase(problem, target, ps).theta) for ps in scales]
    points = dict.fromkeys(tuple(point) for point in (*matched, *angles.starts()))
    return [np.array(point) for point in points]
