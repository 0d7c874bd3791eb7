"""`--fit-device`: chooses the iterations and diffusion blocks that do best under noise."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from qaa_framework._model import Plan
from qaa_framework._planning import PlanRequest, Strategy, blind_if_claimed, ignored_setting
from qaa_framework._support import InputError
from qaa_framework._workflows._prediction import noisy_probability
from qaa_framework.circuits import Program
from qaa_framework.output import progress
from qaa_framework.simulation import Prediction, predict_hiding_spectrum
from qaa_framework.theory import independent_parts

# These are judgements, not measurements. Each trades the time of a fit against how near it comes
# to the best plan.
_ITERATION_GROWTH = 1.25  # the ratio of each number of iterations to the one tried before it
_MIN_GAIN = 1.01  # the ratio of probabilities that counts as an improvement
_PATIENCE = 2  # the lengths in a row that may fail to improve before longer ones are given up
_RUNNER_UP_RATIO = 0.9  # the runner-up is also compiled if it comes this near to the best
_MAX_QUBITS_FOR_ADVICE = 10  # on more, a fit that nobody asked for would delay the run


class _Candidate(NamedTuple):
    p_noisy: float
    plan: Plan
    prediction: Prediction


@dataclass(frozen=True)
class FittedToDevice(Strategy):
    """Asks `strategy` for plans of several lengths and blocks, and keeps the best under noise.

    `compiled` gives a plan's circuit for the device, or None if it runs none. Nothing is sent.
    """

    # As far as `strategy` does, which the caller has checked.
    honours_constraints = honours_constraints_in_blocks = honours_start_states = True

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
        """Say what --fit-device would give, when noise leaves the default plan only `p_noisy`."""
        if request.iterations is not None:
            return None
        if request.problem.qubits > _MAX_QUBITS_FOR_ADVICE:
            return "--fit-device --dry-run shows, at no cost, what a shorter plan would give."
        with suppress(Exception):  # advice must not stop a run, whatever a plugin does
            if (best := self._best(request)).p_noisy > _MIN_GAIN * p_noisy:
                blocks = best.plan.blocks
                how = f" and blocks of {len(blocks[0].qubits)}" if blocks else ""
                return (
                    f"With --fit-device (k = {best.plan.iterations}{how}) the noise model gives "
                    f"the target {best.p_noisy:.3g}, against {p_noisy:.3g} for this plan."
                )
        return None

    def _best(self, request: PlanRequest) -> _Candidate:
        """Try the full diffusion, and then ever larger blocks for as long as they improve."""
        if self.strategy.budget(blind_if_claimed(self.strategy, request)) is not None:
            raise InputError(
                "--fit-device spends nothing, and this strategy tunes by measuring.",
                "Leave it out, or choose another strategy.",
            )
        with progress("Fitting the plan to the device"):
            candidates, best_of_last_size = list(self._candidates_by_length(request)), 0.0
            # Each block reflects about its own factor of the start state.
            start_is_product_state = request.problem.search_domain.is_unconstrained
            try_blocks = start_is_product_state and not request.diffusion_block
            for size in range(1, request.problem.qubits if try_blocks else 1):
                try:
                    found = list(self._candidates_by_length(replace(request, diffusion_block=size)))
                except InputError:  # not every strategy takes blocks
                    break
                candidates += found
                if (
                    highest := max(candidate.p_noisy for candidate in found)
                ) <= _MIN_GAIN * best_of_last_size:
                    break
                best_of_last_size = highest
        candidates.sort(key=lambda candidate: -candidate.p_noisy)
        # Routing makes iterations differ in cost, so the finalists are compiled in full.
        finalists = [
            candidate
            for candidate in candidates[:2]
            if candidate.p_noisy >= _RUNNER_UP_RATIO * candidates[0].p_noisy
        ]
        scored = [_scored(request, t.plan, t.prediction, self._success(t.plan)) for t in finalists]
        return max(scored, key=lambda candidate: candidate.p_noisy)

    def _candidates_by_length(self, request: PlanRequest) -> Iterator[_Candidate]:
        """Yield ever longer plans, until that stops helping.

        Only plans of zero and one iteration are compiled. If their chances of no error are 0.9
        and 0.72, an iteration multiplies that chance by 0.8, so k = 3 has 0.9 * 0.8^3 = 0.4608.
        """
        first = self._plan_of_length(
            request, 1 if request.iterations is None else request.iterations
        )
        if request.iterations is not None:
            yield _scored(
                request,
                first,
                predict_hiding_spectrum(request.problem, first),
                self._success(first),
            )
            return
        success_of_one = self._success(first)
        success_of_none = self._success(Plan(0, 0, 0, target=first.target, start=first.start))
        if first.start is not None:  # plain samples of a start state may beat any amplification
            plain = self._plan_of_length(request, 0)
            prediction = predict_hiding_spectrum(request.problem, plain)
            yield _scored(request, plain, prediction, self._success(plain))
        plan, best, misses = first, 0.0, 0
        while True:
            success = (
                success_of_none * min(success_of_one / success_of_none, 1.0) ** plan.iterations
            )
            candidate = _scored(
                request, plan, predict_hiding_spectrum(request.problem, plan), success
            )
            yield candidate
            misses = 0 if candidate.p_noisy > _MIN_GAIN * best else misses + 1
            best = max(best, candidate.p_noisy)
            if misses == _PATIENCE or success <= best:
                return
            plan = self._plan_of_length(request, math.ceil(_ITERATION_GROWTH * plan.iterations))

    def _plan_of_length(self, request: PlanRequest, iterations: int) -> Plan:
        request = blind_if_claimed(self.strategy, replace(request, iterations=iterations))
        plan = self.strategy.plan(request)
        if plan.target is None or ignored_setting(plan, request):
            raise InputError(
                "--fit-device needs a target, and a strategy that plans for a given --iterations.",
                "Give --target, or choose another strategy.",
            )
        return plan

    def _success(self, plan: Plan) -> float:
        """The estimated chance that a shot of the compiled plan has no error."""
        program = self.compiled(plan)
        if program is None or program.estimated_success is None:
            raise InputError(
                "--fit-device needs a noise model or a calibration, and this device has none.",
                "Choose a noisy backend or device, or leave it out.",
            )
        return program.estimated_success


def _scored(request: PlanRequest, plan: Plan, prediction: Prediction, success: float) -> _Candidate:
    parts = independent_parts(request.problem, plan)
    p_noisy = noisy_probability(request.problem, prediction, success, parts)
    return _Candidate(p_noisy or 0.0, plan, prediction)
