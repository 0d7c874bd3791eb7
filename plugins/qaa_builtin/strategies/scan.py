"""The strategy ``scan``: keeps theta = pi, and takes the highest resonance of a scan over ps."""

from dataclasses import replace

from qaa_builtin.strategies.matched import tuned_plan, why_no_amplification
from qaa_framework import PI, InputError, Plan
from qaa_framework.plugin import Component, PlanRequest, Strategy, hookimpl
from qaa_framework.resonance import scan

# A judgement: below this probability at the peak, the user is warned.
_POOR_PROBABILITY = 0.1
_NO_RESONANCE = (
    "The scan found no strong resonance; --strategy matched also varies theta, and --strategy "
    "threshold amplifies any spectrum."
)


class Scanned(Strategy):
    honours_constraints = True

    def plan(self, request: PlanRequest) -> Plan:
        if request.diffusion_block:
            raise InputError(
                "A scan diffuses all the qubits together.",
                "Leave out --diffusion-block, or use --strategy matched.",
            )
        problem, theta = request.problem, PI if request.theta is None else request.theta
        needs_scan = request.ps is None and request.iterations is None
        if not needs_scan or why_no_amplification(problem, None, theta):
            return tuned_plan(replace(request, theta=theta))
        target = request.checked_target()
        found = scan(problem, target, theta=theta)
        if not found.resonances:
            return Plan(0, theta, 0, target=target, knowledge="spectrum", warnings=(_NO_RESONANCE,))
        (top,) = found.resonances
        return Plan(
            top.ps,
            theta,
            top.iterations,
            target=target,
            knowledge="spectrum",
            notes=(f"The resonance is {top.width:.3g} wide in ps.",) if top.width else (),
            warnings=(_NO_RESONANCE,) if top.probability < _POOR_PROBABILITY else (),
        )


@hookimpl
def qaa_strategies() -> list[Component]:
    return [Component("scan", "The highest resonance at theta = pi; for any cost.", Scanned)]
