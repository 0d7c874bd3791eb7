"""Forecasts whether a ramp's shots will beat random strings on a noisy device."""

import math
from dataclasses import dataclass, replace

from qaa_builtin.strategies.ramp._depth import layers_for
from qaa_builtin.strategies.ramp._scale import typical_degree
from qaa_builtin.strategies.ramp._schedule import Ramp
from qaa_framework import Block, Plan, Problem
from qaa_framework.backends import Device
from qaa_framework.circuits import expected_errors
from qaa_framework.theory import independent_parts

# Without noise, p layers gain about this times sqrt(bits) p / (p + 1) on a quadratic cost. It is a
# fit to unlike families of 8 variables, and tests/benchmarks/ramp_forecast.py checks it on others.
_GAIN_PER_ROOT_BIT = 0.75
# With a smaller gain, a random string beats a shot more than one time in four.
_LEAST_GAIN = 1.0
# A ramp on a few variables has a small gain at best. Noise is blamed only if it leaves under this.
_LEAST_SHARE_KEPT = 0.2
# An emulator shows what a narrower ramp does, so a good forecast for one would only be clutter.
_WIDEST_EMULATED = 16


@dataclass(frozen=True)
class RampForecast:
    """What noise leaves of a ramp's gain, by a model. Nothing is compiled or simulated.

    The gain is how much better the mean cost of the shots is than that of random strings, in
    standard deviations of the random strings' costs. A penalty counts as part of the cost.

    Attributes:
        errors: The two-qubit gates that are expected to fail in one shot.
        noiseless_gain: The gain on a typical problem of this size and degree.
        share_kept: The part of that gain which the errors leave.
    """

    errors: float
    noiseless_gain: float
    share_kept: float

    @property
    def gain(self) -> float:
        return self.noiseless_gain * self.share_kept

    @property
    def is_noise(self) -> bool:
        """Whether errors leave a typical shot within the usual spread of random strings."""
        return self.gain < _LEAST_GAIN and self.share_kept < _LEAST_SHARE_KEPT

    def __str__(self) -> str:
        verdict = "beat random strings"
        if self.is_noise:
            verdict = "be noise, little better than random strings"
        elif self.gain < _LEAST_GAIN:
            verdict = "beat random strings only narrowly"
        errors = f"{self.errors:,.0f}" if self.errors >= 10 else f"{self.errors:.2g}"
        return (
            f"Forecast: the ramp's shots will {verdict}. With about {errors} gate errors in each, "
            f"their mean cost should be better by {self.gain:.1f} standard deviations of a random "
            f"string's cost, against {self.noiseless_gain:.1f} without noise. This is a model of "
            "a typical problem and of gate errors alone, so hardware can do worse."
        )


def forecast_ramp(
    problem: Problem, device: Device | None, plan: Plan | None = None
) -> RampForecast | None:
    """Forecast a ramp's shots on a device, before anything is compiled.

    Args:
        problem: Only its coefficients are read.
        device: Where the ramp would run.
        plan: The ramp; by default, the one that the strategy ``ramp`` would make.

    Returns:
        The forecast, or None if the device states no errors or the circuit would meet none.

    Raises:
        InputError: No plan is given, and the problem has no ramp.
    """
    if device is None:
        return None
    if plan is None:
        layers, _ = layers_for(problem, Ramp().plan(problem, 1), device)
        plan = Ramp().plan(problem, layers)
    errors = expected_errors(problem, plan, device, follows_routes=True)
    if not errors:
        return None
    bits = math.log2(problem.search_domain.size)
    depth = plan.iterations / (plan.iterations + 1)
    ruggedness = max(typical_degree(problem.oracle) / 2, 1)
    noiseless_gain = _GAIN_PER_ROOT_BIT * math.sqrt(bits) * depth / ruggedness
    return RampForecast(
        errors, noiseless_gain, math.exp(-errors / independent_parts(problem, plan))
    )


def with_forecast(problem: Problem, plan: Plan, device: Device | None) -> Plan:
    """The plan, with a first warning if it is forecast to be noise, or a note if it is wide."""
    forecast = forecast_ramp(problem, device, plan)
    if forecast and forecast.is_noise:
        warning = f"{forecast}{_one_layer_advice(problem, plan, device)}"
        return replace(plan, warnings=(warning, *plan.warnings))
    if forecast and problem.qubits > _WIDEST_EMULATED:
        return replace(plan, notes=(*plan.notes, str(forecast)))
    return plan


def _one_layer_advice(problem: Problem, plan: Plan, device: Device | None) -> str:
    """A sentence if one layer would beat random strings. A forecast reads no angles."""
    blocks = tuple(Block(block.qubits, 1.0) for block in plan.blocks)
    shortest = replace(plan, ps=1.0, theta=1.0, iterations=1, blocks=blocks)
    forecast = forecast_ramp(problem, device, shortest)
    if forecast is None or forecast.gain < _LEAST_GAIN:
        return ""
    return f" A ramp of one layer should be better by {forecast.gain:.1f}."
