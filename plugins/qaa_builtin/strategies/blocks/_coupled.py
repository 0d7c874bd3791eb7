"""Plans block diffusion for a cost that couples the blocks, by Nelder-Mead on the state vector."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qaa_builtin.strategies.blocks._shared import (
    UPDATE_LIMIT,
    Floats,
    block_plan,
    choose_iterations,
    grover_iterations,
)
from qaa_framework import PI, Plan
from qaa_framework.output import progress
from qaa_framework.plugin import PlanRequest
from qaa_framework.simulation import block_history
from qaa_framework.theory import without_constant

# These constants are judgements, which trade the time of planning against the peak found.
# Ratios of the oracle's phase to that of all the diffusions, to start from; the likeliest first.
_PHASE_RATIOS = (1.0, 0.75, 1.3, 0.87, 1.15, 0.6, 1.6, 0.4, 2.2)
_FEWEST_TRIALS, _USUAL_TRIALS, _MOST_TRIALS = 4, 30, 400
_MIN_ITERATIONS = 6
# Each iteration is charged this many more updates, which keeps a small problem's search short.
_STEP_OVERHEAD = 1e5


def plan_coupled(request: PlanRequest) -> Plan:
    """Try some likely angles, refine the best, and choose k from its probabilities."""
    problem, blocks = request.problem, len(request.groups())
    # Too large a state vector is refused here, before the spectrum is paid for.
    any_cost = float(problem.costs(["0" * problem.qubits])[0])
    block_history(problem, block_plan(request, any_cost, 0.0, [PI] * blocks, 0))
    search = _AngleSearch(request)
    with progress("Planning blocks", search.max_trials) as advance:
        search.advance = advance
        for ps, theta in search.starting_points():
            if search.trials < max(_FEWEST_TRIALS, search.max_trials / 3):
                search.loss(np.array([ps, *[theta] * blocks]))
        # First all the thetas together, which takes few trials; then each alone.
        axes = np.eye(blocks + 1)
        ps_axes = [axes[0]] if request.ps is None else []
        search.refine(ps_axes + ([axes[1:].sum(0)] if request.theta is None else []), 0.5)
        if request.theta is None:
            search.refine(ps_axes + list(axes[1:]), 1.0)
    ps, *thetas = search.point.tolist()
    steps = choose_iterations(request, search.history)
    reach = "" if request.iterations else f", for k up to {search.max_iterations:,}"
    notes = [f"The best of {search.trials} trials on the state vector{reach}; better may exist."]
    if search.is_cut_short:
        notes.append(
            f"--limit {UPDATE_LIMIT.name}={10 * UPDATE_LIMIT.value:.0e} searches further.".replace(
                "+", ""
            )
        )
    return replace(block_plan(request, search.target, ps, thetas, steps), notes=tuple(notes))


class _AngleSearch:
    """A search within the limit on work. Its best `point` is ps, and then each block's theta."""

    def __init__(self, request: PlanRequest) -> None:
        problem = request.problem
        self.request, self.target = request, request.checked_target()
        self.sizes = [len(group) for group in request.groups()]
        self.has_only_marked_strings = problem.oracle.degree == 0
        spectrum = problem.spectrum()
        weight = float(spectrum.weights[spectrum.index(self.target)])
        steps = UPDATE_LIMIT.value / (2**problem.qubits * (len(self.sizes) + 1) + _STEP_OVERHEAD)
        wanted = max(
            _MIN_ITERATIONS, (1 + self.has_only_marked_strings) * grover_iterations(weight)
        )
        # Marked strings resonate at known angles and late; other costs need trials more than time.
        affordable = int(
            steps / (_FEWEST_TRIALS if self.has_only_marked_strings else _USUAL_TRIALS)
        )
        self.max_iterations = request.iterations or max(_MIN_ITERATIONS, min(wanted, affordable))
        self.max_trials = int(
            np.clip(int(steps) // self.max_iterations, _FEWEST_TRIALS, _MOST_TRIALS)
        )
        self.is_cut_short = self.max_trials <= 2 * _USUAL_TRIALS
        self.trials, self.score = 0, -1.0
        self.point: Floats = np.empty(0)
        self.history: Floats = np.empty(0)
        self.advance: Callable[[float], None] = lambda amount: None

    def starting_points(self) -> Iterator[tuple[float, float]]:
        """Likely pairs of ps and a common theta, the likeliest first."""
        request, blocks = self.request, len(self.sizes)
        oracle, target = without_constant(request.problem, self.target)
        gap = oracle.mean - target
        gap = math.copysign(max(abs(gap), oracle.std), gap)
        usual = min(1.5, 4.5 / blocks)
        thetas = [-math.copysign(factor * usual, gap) for factor in (1, 2, 0.5)]
        if request.theta is not None:
            thetas = [math.remainder(request.theta, math.tau)]
        pairs = (
            [(self._resonant_ps(theta, gap), theta) for theta in thetas]
            if self.has_only_marked_strings
            else []
        )
        # The target resonates roughly when the oracle turns it from the mean as far as the
        # diffusions together turn the uniform state.
        if request.ps is None:
            pairs += [(-b * blocks * theta / gap, theta) for theta in thetas for b in _PHASE_RATIOS]
            pairs += [(b * math.pi / gap, theta) for b in (1, -1, 0.5, -0.5) for theta in thetas]
        elif request.theta is None:
            pairs += [(request.ps, -request.ps * gap / blocks / b) for b in _PHASE_RATIOS]
            pairs += [(request.ps, step * math.pi / 6) for step in range(1, 12)]
        yield from dict.fromkeys(
            (ps if request.ps is None else request.ps, theta)
            for ps, theta in pairs or [(0.0, thetas[0])]
        )

    def _resonant_ps(self, theta: float, gap: float) -> float:
        """Phase matching for one marked string, with the oracle and diffusion changing roles.

        The oracle is then the rank-one operator, and the levels count the blocks that are not in
        their uniform state.
        """
        weights = np.ones(1)
        for size in self.sizes:
            weights = np.convolve(weights, [2.0**-size, 1 - 2.0**-size])
        tangents = np.tan(np.arange(1, len(weights)) * theta / 2)
        total = float(weights[1:] @ (1 / np.where(tangents, tangents, np.inf)))
        height = without_constant(self.request.problem, self.target)[1] or -gap
        return math.remainder(2 * math.atan2(1, total), math.tau) / height

    def loss(self, point: Floats) -> float:
        """Simulate one point, keep it if it is the best, and return minus its log probability."""
        ps, *thetas = point.tolist()
        plan = block_plan(self.request, self.target, ps, thetas, self.max_iterations)
        history = block_history(self.request.problem, plan)
        # Stop at the first peak: a later, higher one is not worth its depth.
        if not self.request.iterations:
            highest = np.maximum.accumulate(history)
            has_fallen = (history < highest / 2) & (highest > 2 * history[0])
            history = history[: has_fallen.argmax() or None]
        score = float(history[-1] if self.request.iterations else history.max())
        if score > self.score:
            self.score, self.point, self.history = score, point, history
        self.trials += 1
        self.advance(1)
        return -math.log(score + 1e-300)

    def refine(self, axes: list[Floats], fraction: float) -> None:
        """Run Nelder-Mead along `axes`, with this fraction of the trials that are left."""
        from scipy.optimize import minimize

        trials = int(fraction * (self.max_trials - self.trials))
        if not axes or trials <= len(axes) + 1:
            return
        start, steps = self.point, max(1, choose_iterations(self.request, self.history))
        directions = np.array(axes) * start * min(0.2, 1 / steps)
        simplex = np.vstack([np.zeros(len(axes)), np.eye(len(axes))])
        options: Any = {"initial_simplex": simplex, "maxfev": trials, "xatol": 0.03, "fatol": 1e-3}

        def loss(moves: Floats) -> float:
            return self.loss(start + moves @ directions)

        minimize(loss, np.zeros(len(axes)), method="Nelder-Mead", options=options)
