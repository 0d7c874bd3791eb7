"""The strategy ``ramp``: small diffusions whose angles follow from the coefficients alone.

With blocks of one qubit this is linear-ramp QAOA (Montanez-Barrera and Michielsen,
arXiv:2405.09169). `_schedule` sets the angles, `_scale` measures the cost's scale, `_penalty`
stands in for constraints, and `_steering` adapts its weight. `_depth` chooses the number of layers
for a device, and `_forecast` says what its noise will leave. `_labs` holds the strategy
``labs-ramp``, whose angles were tuned for one family of problems.
"""

from dataclasses import dataclass, replace

from qaa_builtin.strategies.ramp._depth import NOISELESS_LAYERS, layers_for
from qaa_builtin.strategies.ramp._forecast import RampForecast, forecast_ramp, with_forecast
from qaa_builtin.strategies.ramp._labs import LabsRamp
from qaa_builtin.strategies.ramp._schedule import RAMP_OPTIONS, Ramp
from qaa_builtin.strategies.ramp._steering import (
    DEFAULT_PENALTY_WEIGHT,
    FEWEST_SHOTS_TO_STEER,
    steered_weight,
)
from qaa_framework import InputError, Plan
from qaa_framework.plugin import Component, PlanRequest, Strategy, hookimpl

__all__ = [
    "DEFAULT_PENALTY_WEIGHT",
    "FEWEST_SHOTS_TO_STEER",
    "NOISELESS_LAYERS",
    "RAMP_OPTIONS",
    "Ramp",
    "RampForecast",
    "forecast_ramp",
    "layers_for",
    "steered_weight",
    "with_forecast",
]


@dataclass(frozen=True)
class RampStrategy(Strategy):
    """Plans a `Ramp`. It needs no target, and keeps one only so that it can be reported on."""

    honours_constraints = True
    honours_constraints_in_blocks = True

    ramp: Ramp

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return False

    def plan(self, request: PlanRequest) -> Plan:
        for name in ("ps", "theta"):
            if getattr(request, name) is not None:
                raise InputError(
                    f"A ramp changes its angles in every layer, so it keeps no fixed --{name}.",
                    f"Leave that out. -o {name}_slope scales the whole ramp.",
                )
        problem, layers, notes = request.problem, request.iterations, []
        block = problem.qubits if request.is_one_block else request.diffusion_block or 1
        if layers is None:
            layers, reason = layers_for(problem, self.ramp.plan(problem, 1, block), request.device)
            notes.append(f"{reason} --iterations changes that.")
        plan = self.ramp.with_idle_options(problem, self.ramp.plan(problem, layers, block))
        plan = replace(plan, target=request.target, notes=(*plan.notes, *notes))
        return with_forecast(problem, plan, request.device)


def _create(**options: float | None) -> RampStrategy:
    return RampStrategy(Ramp(**options))


@hookimpl
def qaa_strategies() -> list[Component]:
    summary = "Small diffusions on a fixed ramp of angles; blind, shallow, and needs no target."
    return [
        Component("ramp", summary, _create, options=RAMP_OPTIONS),
        Component("labs-ramp", "A ramp with angles tuned on small LABS problems.", LabsRamp),
    ]
