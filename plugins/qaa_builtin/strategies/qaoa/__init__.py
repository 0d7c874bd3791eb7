"""The strategy ``qaoa``: Grover-mixer QAOA, with a pair of angles tuned for each layer.

`_measured` tunes on a device's counts and `_simulated` on the spectrum. `_angles` holds the
parameters and objectives that both use.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qaa_builtin.strategies._idle_options import with_idle_options
from qaa_builtin.strategies.blocks import refuse_blocks
from qaa_builtin.strategies.qaoa._angles import POPULATION, AngleSpace
from qaa_builtin.strategies.qaoa._measured import tune_measured
from qaa_builtin.strategies.qaoa._simulated import tune_simulated
from qaa_framework import PI, InputError, Plan
from qaa_framework.plugin import (
    Budget,
    Component,
    Option,
    PlanRequest,
    Strategy,
    hookimpl,
    whole_number,
)

# These defaults are judgements. On a device each layer adds noise and each trial is paid for, so it
# gets fewer of both than a simulation does.
_DEVICE_LAYERS, _SIMULATED_LAYERS, _MAX_LAYERS = 2, 32, 10**5
_CIRCUITS, _EVALUATIONS, _SHOTS = 60, 300, 500
_OBJECTIVES = {
    "probability": "the probability of the target",
    "gibbs": "the mean of exp(-2 d), for a cost d standard deviations from the goal",
    "mean": "the mean cost, or distance from the target",
}


@dataclass(frozen=True)
class Qaoa(Strategy):
    layers: int | None = None
    circuits: int | None = None
    shots: int = _SHOTS
    objective: str | None = None

    def __post_init__(self) -> None:
        for name in ("layers", "circuits", "shots"):
            if getattr(self, name) is not None:
                whole_number(f"Option '{name}'", getattr(self, name), 1)

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return request.measure is None and not _nothing_to_tune(request)

    def budget(self, request: PlanRequest) -> Budget | None:
        self._check(request)
        if request.measure is None or _nothing_to_tune(request):
            return None
        layers = self._layers(request) or _DEVICE_LAYERS
        circuits = self.circuits or _CIRCUITS
        return Budget(circuits, self.shots, layers, rounds=max(1, circuits // POPULATION))

    def plan(self, request: PlanRequest) -> Plan:
        if budget := self.budget(request):
            return self._on_device(request, budget)
        shots = None if self.shots == _SHOTS else self.shots
        if not _nothing_to_tune(request):
            plan = self._on_spectrum(replace(request, target=request.checked_target()))
            return with_idle_options(plan, "the angles were tuned on no device", shots=shots)
        layers = self._layers(request)
        if layers is None:
            layers = 0 if None in (request.ps, request.theta) else _DEVICE_LAYERS
        theta = PI if request.theta is None else request.theta
        notes = ("There was nothing to tune.",)
        plan = Plan(request.ps or 0.0, theta, layers, target=_known_target(request), notes=notes)
        tuning = {"circuits": self.circuits, "shots": shots, "objective": self.objective}
        return with_idle_options(plan, "there was nothing to tune", **tuning)

    def _layers(self, request: PlanRequest) -> int | None:
        return self.layers if request.iterations is None else request.iterations

    def _check(self, request: PlanRequest) -> None:
        refuse_blocks(request, "qaoa")
        if self.layers is not None and request.iterations not in (None, self.layers):
            raise InputError("--iterations and -o layers are the same thing.", "Give only one.")
        if (self._layers(request) or 0) > _MAX_LAYERS:
            raise InputError(
                f"QAOA cannot tune more than {_MAX_LAYERS:,} layers.",
                "Use fewer, or --strategy matched for a long run.",
            )
        if request.measure and self.objective == "probability" and _known_target(request) is None:
            raise InputError(
                "On a device, the objective 'probability' needs the cost to count.",
                "Give --target, or leave out -o objective.",
            )

    def _on_device(self, request: PlanRequest, budget: Budget) -> Plan:
        request, objective = (
            replace(request, target=_known_target(request)),
            self.objective or "gibbs",
        )
        angles = AngleSpace(request, budget.iterations)
        point, circuits, shots, has_signal = tune_measured(angles, objective, budget)
        notes = [
            f"Tuned for {_OBJECTIVES[objective]}, from the counts of {circuits:,} circuits: "
            f"{shots:,} shots and {shots * angles.layers:,} oracle calls before this run."
        ]
        if request.target is None:
            notes.append("There is no target, and so no prediction; --target gives one.")
        no_signal = "Every trial scored the same, so the angles are a guess. Raise -o shots."
        return replace(
            angles.plan(point),
            target=request.target,
            knowledge="measurements",
            tuning_calls=shots * angles.layers,
            notes=tuple(notes),
            warnings=() if has_signal or circuits == 1 else (no_signal,),
        )

    def _on_spectrum(self, request: PlanRequest) -> Plan:
        spectrum, objective = request.problem.spectrum(), self.objective or "probability"
        weight = max(
            spectrum.weights[spectrum.index(request.checked_target())], np.finfo(float).tiny
        )
        grover_layers = math.ceil(math.pi / 4 / math.sqrt(weight))  # Grover's k
        angles = AngleSpace(request, self._layers(request) or min(grover_layers, _SIMULATED_LAYERS))
        point, evaluations = tune_simulated(angles, objective, self.circuits or _EVALUATIONS)
        notes = [
            f"Tuned for {_OBJECTIVES[objective]}, in {evaluations:,} exact evaluations on the "
            "spectrum. Each counts as one shot of tuning calls; a device would need far more."
        ]
        if self._layers(request) is None and grover_layers > angles.layers:
            notes.append(
                f"A probability near 1 takes about {grover_layers:,} layers; "
                "-o layers=COUNT sets them."
            )
        return replace(
            angles.plan(point),
            target=request.target,
            knowledge="spectrum",
            tuning_calls=evaluations * angles.layers,
            notes=tuple(notes),
        )


def _nothing_to_tune(request: PlanRequest) -> bool:
    oracle = request.problem.oracle
    is_fixed = request.ps is not None and request.theta is not None
    return is_fixed or request.iterations == 0 or oracle.std <= oracle.resolution


def _known_target(request: PlanRequest) -> float | None:
    """The target, or else the optimum where the signs of the weights give it away."""
    problem = request.problem
    return problem.optimum() if problem.is_linear and request.target is None else request.target


@hookimpl
def qaa_strategies() -> list[Component]:
    options = (
        Option(
            "layers",
            int,
            None,
            f"Pairs of angles: {_DEVICE_LAYERS} on a device, up to {_SIMULATED_LAYERS} on 'ideal'.",
        ),
        Option(
            "circuits",
            int,
            None,
            f"The most trials: {_CIRCUITS} on a device, {_EVALUATIONS} on 'ideal'.",
        ),
        Option("shots", int, _SHOTS, "Shots of each trial on a device."),
        Option(
            "objective",
            str,
            None,
            "What to tune for: gibbs on a device, probability on 'ideal'.",
            tuple(_OBJECTIVES),
        ),
    )
    summary = "Grover-mixer QAOA: angles for each layer, from counts or from the spectrum."
    return [Component("qaoa", summary, Qaoa, options=options)]
