"""The strategy ``threshold``: Grover's search for every string at least as good as the target.

The oracle is that of Grover adaptive search (Gilliam, Woerner and Gonciulea, arXiv:1912.04088).
"""

import math
from dataclasses import dataclass

import numpy as np

from qaa_builtin.strategies._target import SAMPLE_SIZE, TARGET_STRINGS, CostSample, TargetStrategy
from qaa_builtin.strategies.blocks import refuse_blocks
from qaa_framework import PI, InputError, Plan, Problem
from qaa_framework.plugin import Component, Option, PlanRequest, hookimpl, parse_number, rounded
from qaa_framework.theory import cost_unit, without_constant

# These constants are judgements. A finer unit marks the wanted strings more exactly, but each
# halving adds a qubit, and two cost oracles to every iteration.
_STEPS_PER_STD = 2**10
_MAX_EXACT_STEPS = 2**24
# The margin for rounding, as a multiple of the typical rounding error.
_MARGIN_IN_ERRORS = 5
_MAX_HALVINGS = 8
# If a whole number of Grover's iterations reaches this probability, the phases stay at pi.
_NEARLY_SURE = 0.99


@dataclass(frozen=True)
class Threshold(TargetStrategy):
    """Plans the threshold oracle, with the coefficients rounded to multiples of `unit`."""

    unit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit is not None and not parse_number(self.unit) > 0:
            raise InputError(f"Option 'unit' cannot be {self.unit:g}.", "Give a positive number.")

    def plan(self, request: PlanRequest) -> Plan:
        refuse_blocks(request, "threshold")
        problem, sample = request.problem, self.sample_costs(request)
        sense_sign = problem.sense_sign
        hits = sense_sign * sample.gaps <= sample.resolution
        weight, note = self.target_weight(problem, sample, hits, "at least as good as the target")
        ps, theta, iterations = _angles(request, min(weight, 1.0))
        notes, aim = [note], None
        if (
            unit := _rounding_unit(problem, sample) if self.unit is None else self.unit
        ) is not None:
            margin = _rounding_margin(problem, unit)
            aim = sample.target + sense_sign * margin
            notes.append(
                f"The circuit rounds the coefficients to multiples of {unit:.3g} (-o unit), and "
                f"marks costs up to {margin:.3g} past the target to allow for that. Strings are "
                "judged by their true cost."
            )
        if ps != math.pi and request.ps is None and request.theta is None:
            notes.append("Both phases are lowered from pi, so that k iterations end on the peak.")
        return Plan(
            ps,
            theta,
            iterations,
            target=sample.target,
            oracle="threshold",
            unit=unit,
            aim=aim,
            knowledge="spectrum" if sample.is_exact else "coefficients",
            tuning_calls=0 if sample.is_exact or self.target_strings else SAMPLE_SIZE,
            notes=tuple(notes),
        )


def _angles(request: PlanRequest, weight: float) -> tuple[float, float, int]:
    """The oracle's phase, theta and k. Open phases are equal, and k is at the first peak."""
    phase = next((each for each in (request.ps, request.theta) if each is not None), PI)
    theta = phase if request.theta is None else request.theta
    if request.iterations is not None:
        return phase, theta, request.iterations
    start, step = math.asin(weight**0.5), 2 * math.asin(weight**0.5 * abs(math.sin(phase / 2)))
    exact = (math.pi / 2 - start) / step if step > 1e-200 and abs(math.sin(phase / 2)) > 1e-9 else 0
    is_sure = math.cos((exact - round(exact)) * step) ** 2 >= _NEARLY_SURE
    if is_sure or request.ps is not None or request.theta is not None:
        return phase, theta, round(exact)
    # Where few iterations step past the peak, shorten the steps (Long, quant-ph/0106071).
    iterations = math.ceil(exact)
    phase = 2 * math.asin(math.sin(math.pi / (4 * iterations + 2)) / weight**0.5)
    return phase, phase, iterations


def _rounding_unit(problem: Problem, sample: CostSample) -> float | None:
    """The unit to round coefficients to, or None if a modest register holds every cost exactly."""
    oracle, exact = without_constant(problem, 0)[0], cost_unit(problem)
    if exact and (oracle.is_integer or oracle.magnitude < _MAX_EXACT_STEPS * exact):
        return None
    spread = oracle.std if oracle.degree else oracle.magnitude
    unit = 2.0 ** math.floor(math.log2(spread / _STEPS_PER_STD))
    if sample.is_exact and len(sample.gaps) > 1:  # then keep the next best cost unmarked
        nearest = float(np.partition(abs(sample.gaps), 1)[1])
        for _ in range(_MAX_HALVINGS):
            unit /= 2 if 2 * _rounding_margin(problem, unit) + unit > nearest else 1
    return unit


def _rounding_margin(problem: Problem, unit: float) -> float:
    """How far rounding may move a cost. With many terms this is a likely bound, not a sure one."""
    rounding = rounded(problem.oracle, unit)
    return (
        rounding.error
        if problem.oracle.patterns
        else min(rounding.error, _MARGIN_IN_ERRORS * rounding.typical_error)
    )


@hookimpl
def qaa_strategies() -> list[Component]:
    unit = Option("unit", float, None, "Round the coefficients to multiples of this.")
    summary = "Grover's search for all strings as good as --target; for any cost, in more gates."
    return [Component("threshold", summary, Threshold, options=(TARGET_STRINGS, unit))]
