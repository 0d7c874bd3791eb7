"""Plans for a noisy device: fewer iterations and smaller diffusions can measure more."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from qaa_framework._model import Plan
from qaa_framework._planning import PlanRequest, Strategy, as_seen_by, ignored_setting
from qaa_framework._support import InputError
from qaa_framework._workflows._forecast import noisy_chance
from qaa_framework.circuits import Program
from qaa_framework.output import progress
from qaa_framework.simulation import Prediction, predicted

_GROWTH = 1.25  # from one number of iterations to the next
_WORTHWHILE = 1.01
_PATIENCE = 2
_CLOSE_RIVAL = 0.9
_QUICK_TO_FIT = 10  # variables


class _Trial(NamedTuple):
    p_noisy: float
    plan: Plan
    prediction: Prediction


@dataclass(frozen=True)
class FittedToDevice(Strategy):
    """Asks `strategy` for plans of several lengths and blocks, and keeps the best under noise.

    `compiled` gives a plan's circuit for the device, or None if it runs none. Nothing is sent.
    """

    honours_constraints = True  # as far as `strategy` does, which the caller has checked

    strategy: Strategy
    compiled: Callable[[Plan], Program | None]

    def plan(self, request: PlanRequest) -> Plan:
        best = self._best(request)
        note = (
            f"Fitted to the device's noise: of the plans tried, this has the best modelled "
            f"probability, {best.p_noisy:.3g}."
        )
        # The simulator ranked the plans, and it reads the spectrum.
        return replace(best.plan, knowledge="spectrum", notes=(*best.plan.notes, note))

    def advice(self, request: PlanRequest, p_noisy: float) -> str | None:
        """What fitting would give, for a plan that was left to the strategy and will be erased."""
        if request.iterations is not None:
            return None
        if request.problem.qubits > _QUICK_TO_FIT:
            return "--fit-device --dry-run shows, at no cost, what a shorter plan would give."
        with suppress(Exception):  # advice must not stop a run, whatever a plugin does
            if (best := self._best(request)).p_noisy > _WORTHWHILE * p_noisy:
                blocks = best.plan.blocks
                how = f" and blocks of {len(blocks[0].qubits)}" if blocks else ""
                return (
                    f"With --fit-device (k = {best.plan.iterations}{how}) the noise model gives "
                    f"the target {best.p_noisy:.3g}, against {p_noisy:.3g} for this plan."
                )
        return None

    def _best(self, request: PlanRequest) -> _Trial:
        if self.strategy.budget(as_seen_by(self.strategy, request)) is not None:
            raise InputError(
                "--fit-device spends nothing, and this strategy tunes by measuring.",
                "Leave it out, or choose another strategy.",
            )
        with progress("Fitting the plan to the device"):
            trials, smaller = list(self._trials(request)), 0.0
            may_split = (
                request.problem.search_domain.is_unconstrained and not request.diffusion_block
            )
            for size in range(1, request.problem.qubits if may_split else 1):
                try:
                    found = list(self._trials(replace(request, diffusion_block=size)))
                except InputError:  # not every strategy takes blocks
                    break
                trials += found
                if (highest := max(trial.p_noisy for trial in found)) <= _WORTHWHILE * smaller:
                    break
                smaller = highest
        trials.sort(key=lambda trial: -trial.p_noisy)
        # Routing is uneven, so the figures that decide come from whole circuits.
        finalists = [
            trial for trial in trials[:2] if trial.p_noisy >= _CLOSE_RIVAL * trials[0].p_noisy
        ]
        rated = [_rated(request, t.plan, t.prediction, self._success(t.plan)) for t in finalists]
        return max(rated, key=lambda trial: trial.p_noisy)

    def _trials(self, request: PlanRequest) -> Iterator[_Trial]:
        """Ever longer plans, until that stops helping. Only the first is compiled."""
        first = self._planned(request, 1 if request.iterations is None else request.iterations)
        if request.iterations is not None:
            yield _rated(request, first, predicted(request.problem, first), self._success(first))
            return
        once = self._success(first)
        ends = self._success(Plan(0, 0, 0, target=first.target))
        plan, best, misses = first, 0.0, 0
        while True:
            success = ends * min(once / ends, 1.0) ** plan.iterations
            trial = _rated(request, plan, predicted(request.problem, plan), success)
            yield trial
            misses = 0 if trial.p_noisy > _WORTHWHILE * best else misses + 1
            best = max(best, trial.p_noisy)
            if misses == _PATIENCE or success <= best:
                return
            plan = self._planned(request, math.ceil(_GROWTH * plan.iterations))

    def _planned(self, request: PlanRequest, iterations: int) -> Plan:
        request = as_seen_by(self.strategy, replace(request, iterations=iterations))
        plan = self.strategy.plan(request)
        if plan.target is None or ignored_setting(plan, request):
            raise InputError(
                "--fit-device needs a target, and a strategy that plans for a given --iterations.",
                "Give --target, or choose another strategy.",
            )
        return plan

    def _success(self, plan: Plan) -> float:
        program = self.compiled(plan)
        if program is None or program.estimated_success is None:
            raise InputError(
                "--fit-device needs a noise model or a calibration, and this device has none.",
                "Choose a noisy backend or device, or leave it out.",
            )
        return program.estimated_success


def _rated(request: PlanRequest, plan: Plan, prediction: Prediction, success: float) -> _Trial:
    return _Trial(noisy_chance(request.problem, prediction, success) or 0.0, plan, prediction)
