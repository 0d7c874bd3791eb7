"""The strategy ``grover``: Grover's search, for an oracle with only two costs.

The oracle and the diffusion get equal phases, and k follows from the target's weight.
"""

import math
from dataclasses import replace
from fractions import Fraction

from qaa_builtin.strategies.matched import Matched, why_no_amplification
from qaa_framework import PI, InputError, PiMultiple, Plan, Problem
from qaa_framework.plugin import Component, PlanRequest, Strategy, hookimpl
from qaa_framework.simulation import peak
from qaa_framework.theory import without_constant


class Grover(Strategy):
    def plan(self, request: PlanRequest) -> Plan:
        if request.diffusion_block:
            return Matched().plan(request)
        problem = request.problem
        difference, target = _cost_difference(request), request.checked_target()
        ps, theta = request.ps, request.theta
        if theta is None:
            theta = PI if ps is None else _scaled_angle(ps, difference)
        if ps is None:
            ps = _scaled_angle(theta, 1 / difference)
        plan = Plan(
            ps,
            theta,
            request.iterations or 0,
            target=target,
            knowledge="spectrum" if problem.oracle.degree else "coefficients",
        )
        if no_effect := why_no_amplification(problem, request.ps, request.theta):
            return replace(plan, warnings=(no_effect,))
        if (request.ps is None) != (request.theta is None):
            plan = replace(plan, notes=("The oracle's phase and the diffusion's are made equal.",))
        if request.iterations is not None:
            return plan
        if theta == math.pi == abs(_scaled_angle(ps, difference)):
            spectrum = problem.spectrum()
            return _with_grovers_k(plan, float(spectrum.weights[spectrum.index(target)]))
        top = peak(problem, target, ps, theta, with_inverse=False)
        return replace(plan, iterations=top.iterations, knowledge="spectrum", warnings=top.warnings)


def _with_grovers_k(plan: Plan, weight: float) -> Plan:
    """Put k at the first peak of sin((2k + 1) beta)^2, where sin(beta)^2 is `weight`."""
    if weight >= 0.5:
        cause = "Half or more of the strings have the target's cost; try --strategy matched."
        return replace(plan, warnings=(cause,))
    note = "k follows from the number of strings with the target's cost."
    return replace(plan, iterations=int(math.pi / 4 / math.asin(math.sqrt(weight))), notes=(note,))


def _cost_difference(request: PlanRequest) -> Fraction:
    """The target's cost less the only other cost. A problem with more costs is refused."""
    problem = request.problem
    # The strings with one bit set or none show up most other problems without enumeration.
    qubits = problem.qubits
    varying = Problem("varying", without_constant(problem, 0)[0])
    costs = varying.costs(f"{1 << bit >> 1:0{qubits}b}" for bit in range(min(qubits, 64) + 1))
    if len({f"{cost:.9g}" for cost in costs}) > 2 or len(problem.spectrum()) > 2:
        raise InputError(
            "Grover's search needs an oracle with two costs, and this problem has more.",
            "Use --strategy matched or threshold, or mark strings with --marked.",
        )
    gaps = problem.spectrum().gaps(request.checked_target())
    return Fraction(-float(gaps.sum()) or 1)


def _scaled_angle(angle: float, factor: Fraction) -> float:
    """Multiply an angle, keeping an exact multiple of pi exact."""
    if isinstance(angle, PiMultiple):
        return PiMultiple(angle.ratio * factor)
    return angle * float(factor)


@hookimpl
def qaa_strategies() -> list[Component]:
    return [Component("grover", "Grover's angles and k, for an oracle with two costs.", Grover)]
