"""The strategy ``exact``, the paper's rule for linear costs: ps = pi / (mean - target).

The diffusion angle theta is pi, and k is at the simulated peak.
"""

import math
from dataclasses import replace

from qaa_builtin.strategies.matched import Matched, why_no_amplification
from qaa_framework import PI, LimitError, Plan
from qaa_framework.plugin import Component, PlanRequest, Strategy, hookimpl
from qaa_framework.simulation import peak
from qaa_framework.theory import exact_ps

_ONLY_A_GUESS = (
    "The rule ps = pi / (mean - target) holds for linear costs; here it is only a guess. "
    "--strategy matched finds the resonance."
)


class Exact(Strategy):
    def plan(self, request: PlanRequest) -> Plan:
        if request.diffusion_block:
            return Matched().plan(request)
        theta = PI if request.theta is None else request.theta
        if request.ps is None and abs(math.remainder(theta, math.tau)) != math.pi:
            plan = Matched().plan(request)
            note = "The paper's rule needs theta = pi, so ps was found from the spectrum."
            return replace(plan, notes=(note, *plan.notes))
        return _by_rule(request, theta)


def _by_rule(request: PlanRequest, theta: float) -> Plan:
    problem, warnings = request.problem, []
    try:
        target = request.checked_target()
    except LimitError:
        if request.target is None or request.iterations is None:
            raise
        target = request.target  # the rule needs no spectrum, and a device can still run it
        warnings.append("The problem is too large to check that any string has the target's cost.")
    ps = exact_ps(problem, target) if request.ps is None else request.ps
    if request.ps is None and not problem.is_linear:
        warnings.append(_ONLY_A_GUESS)
    if no_effect := why_no_amplification(problem, ps, theta):
        warnings.append(no_effect)
    if request.iterations is not None:
        return Plan(ps, theta, request.iterations, target=target, warnings=tuple(warnings))
    iterations = 0
    if not no_effect:
        try:
            top = peak(problem, target, ps, theta)
        except LimitError as error:
            remedy = f"With --iterations the rule needs no simulation. {error.remedy}"
            raise LimitError(error.cause, remedy) from None
        iterations = top.iterations
        warnings += top.warnings
    if not iterations and not warnings:
        warnings.append(
            "These angles have no peak above guessing; --strategy matched may find one."
        )
    notes = ("The angles need only the coefficients; k is at the simulated peak.",)
    return Plan(
        ps,
        theta,
        iterations,
        target=target,
        knowledge="spectrum",
        notes=notes if request.ps is None else (),
        warnings=tuple(warnings),
    )


@hookimpl
def qaa_strategies() -> list[Component]:
    return [Component("exact", "The paper's rule for linear costs.", Exact)]
