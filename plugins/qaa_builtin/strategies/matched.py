"""The strategy ``matched``: phase matching, which tunes ps and theta on the spectrum.

Every ps has a theta that resonates, so the search is over ps, for a high peak in few iterations.
"""

import math
from dataclasses import replace

import numpy as np

from qaa_builtin.strategies._idle_options import with_idle_options
from qaa_builtin.strategies.blocks import plan_blocks
from qaa_framework import PiMultiple, Plan, Problem
from qaa_framework.plugin import Component, Option, PlanRequest, Strategy, format_number, hookimpl
from qaa_framework.resonance import Tuning, tune
from qaa_framework.theory import cost_unit, sigma

# These constants are judgements. This part of the highest peak may be given up to save oracle
# calls. The others only choose which advice the user gets.
_PEAK_TOLERANCE = 0.05
_POOR, _FAIR, _GOOD = 0.1, 0.5, 0.9  # probabilities
_SUGGEST_THRESHOLD = (
    "--strategy threshold amplifies any spectrum, at more gates for each iteration."
)
_CROWDED_GAP = 0.02  # of the distance from the target to the mean
# A resonance is about sqrt(weight) wide, which nears a double's precision at a weight of 2^-90.
_MAX_BITS_FOR_DOUBLES = 90


class Matched(Strategy):
    """Tunes on the spectrum. The option `slack` is the part of the peak that may be given up."""

    honours_constraints = True

    def __init__(self, slack: float = _PEAK_TOLERANCE) -> None:
        self.peak_tolerance = slack

    def plan(self, request: PlanRequest) -> Plan:
        plan = self._plan(request)
        is_choosing = request.ps is request.iterations is request.diffusion_block is None
        if is_choosing or self.peak_tolerance == _PEAK_TOLERANCE:
            return plan
        reason = "no peak is chosen under --ps, --iterations or --diffusion-block"
        return with_idle_options(plan, reason, slack=self.peak_tolerance)

    def _plan(self, request: PlanRequest) -> Plan:
        if request.diffusion_block:
            plan = plan_blocks(request)
            no_effect = why_no_amplification(request.problem, request.ps, request.theta)
            return replace(plan, warnings=(no_effect, *plan.warnings)) if no_effect else plan
        return tuned_plan(request, self.peak_tolerance)


def tuned_plan(request: PlanRequest, peak_tolerance: float = _PEAK_TOLERANCE) -> Plan:
    """Search the spectrum for whatever the request leaves open."""
    problem, target = request.problem, request.checked_target()
    found = tune(
        problem,
        target,
        ps=request.ps,
        theta=request.theta,
        iterations=request.iterations,
        slack=peak_tolerance,
    )
    notes = []
    if found.iterations and found.probability:
        guesses = 1 / problem.search_domain.uniform_probability(problem.level(target)[1])
        notes.append(
            f"Expect {_format_count(found.iterations / found.probability)} oracle calls for each "
            f"hit (k / P), against {_format_count(guesses)} guesses."
        )
    if isinstance(found.theta, PiMultiple) and found.theta.ratio.denominator > 2**53:
        notes.append(f"A double would miss this resonance: theta is {found.theta.text}.")
    cause = _why_poor(request, target, found)
    is_all_tuned = request.ps is request.theta is request.iterations is None
    if is_all_tuned and found.probability < (_GOOD if problem.bit_constraints else _FAIR):
        if cause or (problem.bit_constraints and found.probability < _FAIR):
            cause = (
                f"{cause or 'The cost oracle amplifies this target poorly.'} {_SUGGEST_THRESHOLD}"
            )
        else:
            notes.append(_SUGGEST_THRESHOLD)
    return Plan(
        found.ps,
        found.theta,
        found.iterations,
        target=target,
        knowledge="spectrum",
        notes=tuple(notes),
        warnings=(cause, *found.warnings) if cause else found.warnings,
    )


def why_no_amplification(problem: Problem, ps: float | None, theta: float | None) -> str | None:
    """Why no number of iterations can change any probability, if that is so."""
    oracle = problem.oracle
    if theta is not None and _is_whole_turn(theta):
        return "This theta makes the diffusion do nothing."
    if problem.search_domain.conditions:  # the flag tells strings apart, whatever their costs
        return None
    if oracle.std <= oracle.resolution:
        return "Every string has the same cost, so the oracle tells none apart."
    if ps == 0 or (ps and (unit := cost_unit(problem)) and _is_whole_turn(ps * unit)):
        return "This ps gives every string the same phase, so the oracle tells none apart."
    return None


def _crowding(problem: Problem, target: float) -> str | None:
    """What about the spectrum keeps the target from resonating alone, if anything does."""
    spectrum = problem.spectrum()
    gaps, index = spectrum.gaps(target), spectrum.index(target)
    distance = abs(float(np.average(gaps, weights=spectrum.weights)))
    neighbours = gaps[max(index - 1, 0) : index + 2]
    gap = min(abs(neighbours[neighbours != 0]), default=math.inf)
    if len(neighbours) == 3 and distance < 2 * sigma(problem, 1):
        return (
            "The target lies among the common costs, whose phases crowd it on both sides. "
            "Costs near the minimum or maximum amplify best."
        )
    if gap < _CROWDED_GAP * distance:
        return (
            f"Other costs crowd the target: the nearest is {format_number(gap)} away and the mean "
            f"{distance:,.6g}, so their phases are nearly its own. If the cost has penalty terms, "
            "smaller ones may help."
        )
    return None


def _why_poor(request: PlanRequest, target: float, found: Tuning) -> str | None:
    """Why the tuned plan amplifies poorly, if it does and the reason is known."""
    problem = request.problem
    if no_effect := why_no_amplification(problem, request.ps, request.theta):
        return no_effect
    if found.probability >= _POOR or request.iterations is not None:
        return None
    # The weight under a uniform start, from exact counts, because a double could underflow.
    if math.log2(problem.search_domain.size // problem.level(target)[1]) > _MAX_BITS_FOR_DOUBLES:
        return (
            "This resonance is narrower than the rounding of a floating-point angle. "
            "--strategy symmetric needs no exact angle."
        )
    return _crowding(problem, target) if request.ps is None else None


def _is_whole_turn(angle: float) -> bool:
    return abs(math.remainder(angle, math.tau)) <= min(1e-15 * abs(angle), 1e-9)


def _format_count(number: float) -> str:
    return f"{number:,.0f}" if 100 <= number < 1e9 else f"{number:.3g}"


@hookimpl
def qaa_strategies() -> list[Component]:
    slack = Option(
        "slack",
        float,
        _PEAK_TOLERANCE,
        "Share of the highest peak to give up for fewer oracle calls.",
    )
    summary = "Matches theta to ps from the spectrum; for any cost."
    return [Component("matched", summary, Matched, options=(slack,), default=True)]
