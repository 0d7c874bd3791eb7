"""The paper's rule: ps = pi / (mean - T), theta = pi, and k at the peak."""

from fractions import Fraction

from qaa_framework import PI, InputError, PiMultiple, Plan
from qaa_framework.plugin import Component, PlanRequest, Strategy, hookimpl
from qaa_framework.simulation import peak


class Exact(Strategy):
    def plan(self, request: PlanRequest) -> Plan:
        problem, target, ps = request.problem, request.checked_target(), request.ps
        if ps is None:
            if abs(problem.oracle.mean - target) <= problem.oracle.resolution:
                raise InputError("The target is the mean cost.", "Choose another target.")
            ps = PiMultiple(1 / Fraction(problem.oracle.mean - target))
        theta = PI if request.theta is None else request.theta
        if request.iterations is not None:
            return Plan(ps, theta, request.iterations, target=target)
        iterations = peak(problem, target, ps, theta).iterations
        return Plan(ps, theta, iterations, target=target, knowledge="spectrum")


@hookimpl
def qaa_strategies() -> list[Component]:
    return [Component("exact", "The paper's rule for linear costs.", Exact)]
