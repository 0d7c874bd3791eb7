"""The strategy ``threshold``: Grover's search for every string at least as good as the target.

The oracle is that of Grover adaptive search (Gilliam, Woerner and Gonciulea, arXiv:1912.04088).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qaa_builtin.strategies._idle_options import with_idle_options
from qaa_builtin.strategies._target import SAMPLE_SIZE, TARGET_STRINGS, Floats, TargetStrategy
from qaa_builtin.strategies.blocks import refuse_blocks
from qaa_framework import PI, InputError, Plan, Problem
from qaa_framework.plugin import (
    Component,
    Option,
    PlanRequest,
    format_number,
    hookimpl,
    parse_number,
    rounded,
)
from qaa_framework.simulation import predict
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
    """Plans the threshold oracle, with the coefficients rounded to multiples of `unit`.

    `start_weight` is the probability that a start state gives the marked strings. Unless that or
    the number of iterations is given, the start state is simulated to find it.
    """

    honours_start_states = True

    unit: float | None = None
    start_weight: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit is not None and not parse_number(self.unit) > 0:
            raise InputError(f"Option 'unit' cannot be {self.unit:g}.", "Give a positive number.")
        if self.start_weight is not None and not 0 < parse_number(self.start_weight) <= 1:
            raise InputError(
                f"Option 'start_weight' cannot be {self.start_weight:g}.",
                "Give a probability above 0, up to 1.",
            )

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return super().reads_spectrum(request) or self._simulates_start(request)

    def _simulates_start(self, request: PlanRequest) -> bool:
        return request.start is not None and self.start_weight is request.iterations is None

    def plan(self, request: PlanRequest) -> Plan:
        refuse_blocks(request, "threshold")
        is_uniform = request.start is None
        plan = self._plan_from_uniform(request) if is_uniform else self._plan_from_start(request)
        if request.iterations is None:
            return plan
        return with_idle_options(
            plan,
            "it only sets the iterations, which were fixed",
            target_strings=self.target_strings,
            start_weight=self.start_weight,
        )

    def _plan_from_uniform(self, request: PlanRequest) -> Plan:
        if self.start_weight is not None:
            raise InputError("Option 'start_weight' needs a start state.", "Give one with --start.")
        problem, sample = request.problem, self.sample_costs(request)
        hits = problem.sense_sign * sample.gaps <= sample.resolution
        weight, note = self.target_weight(problem, sample, hits, "at least as good as the target")
        gaps = sample.gaps if sample.is_exact else None
        return replace(
            self._plan_for_weight(request, sample.target, weight, gaps, [note]),
            knowledge="spectrum" if sample.is_exact else "coefficients",
            tuning_calls=0 if sample.is_exact or self.target_strings else SAMPLE_SIZE,
        )

    def _plan_from_start(self, request: PlanRequest) -> Plan:
        if self.target_strings is not None:
            raise InputError(
                "Option 'target_strings' does not say what weight a start state gives the target.",
                "Give -o start_weight in its place.",
            )
        problem, weight, notes, gaps = request.problem, self.start_weight, [], None
        target = problem.optimum() if request.target is None else request.target
        if super().reads_spectrum(request):
            gaps = problem.spectrum().gaps(target)
            notes.append("With no --target, the optimum was read from the spectrum.")
        if self._simulates_start(request):
            weight = _simulated_weight(request, target)
            notes.append(
                f"The start state was simulated, and gives the target {weight:.3g}. Given --target "
                "and -o start_weight or --iterations, this strategy needs only the coefficients."
            )
        elif request.iterations is None:
            notes.append(f"k assumes that the start state gives the target {weight:.3g}.")
        return replace(
            self._plan_for_weight(request, target, weight or 0.0, gaps, notes),
            knowledge="spectrum" if self.reads_spectrum(request) else "coefficients",
        )

    def _plan_for_weight(
        self,
        request: PlanRequest,
        target: float,
        weight: float,
        gaps: Floats | None,
        notes: list[str],
    ) -> Plan:
        """`gaps` are those of the spectrum's levels from the target, if the spectrum was read."""
        problem, aim = request.problem, None
        ps, theta, iterations = _angles(request, min(weight, 1.0))
        if (unit := _rounding_unit(problem, gaps) if self.unit is None else self.unit) is not None:
            margin = _rounding_margin(problem, unit)
            aim = target + problem.sense_sign * margin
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
            target=target,
            oracle="threshold",
            unit=unit,
            aim=aim,
            start=request.start,
            notes=tuple(notes),
        )


def _simulated_weight(request: PlanRequest, target: float) -> float:
    """The probability of a feasible string at least as good as `target`, in the start state."""
    unamplified = Plan(PI, PI, 0, target=target, oracle="threshold", start=request.start)
    if weight := predict(request.problem, unamplified).p_start:
        return weight
    raise InputError(
        f"The start state gives no weight to a feasible cost of {format_number(target)} or better, "
        "so no number of iterations can find one.",
        "Choose another --start, or an easier --target.",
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


def _rounding_unit(problem: Problem, gaps: Floats | None) -> float | None:
    """The unit to round coefficients to, or None if a modest register holds every cost exactly."""
    oracle, exact = without_constant(problem, 0)[0], cost_unit(problem)
    if exact and (oracle.is_integer or oracle.magnitude < _MAX_EXACT_STEPS * exact):
        return None
    spread = oracle.std if oracle.degree else oracle.magnitude
    unit = 2.0 ** math.floor(math.log2(spread / _STEPS_PER_STD))
    if gaps is not None and len(gaps) > 1:  # then keep the next best cost unmarked
        nearest = float(np.partition(abs(gaps), 1)[1])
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
    weight = Option(
        "start_weight", float, None, "The target's probability in --start; by default simulated."
    )
    summary = "Grover's search for all strings as good as --target; for any cost, in more gates."
    return [Component("threshold", summary, Threshold, options=(TARGET_STRINGS, unit, weight))]
