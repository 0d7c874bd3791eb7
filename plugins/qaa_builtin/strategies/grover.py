"""Grover's search, for an oracle with two costs: equal phases, and k from the number marked."""

import math
from fractions import Fraction

from qaa_builtin.strategies.matched import Matched, futility
from qaa_framework import PI, InputError, PiMultiple, Plan, Problem
from qaa_framework.plugin import Component, PlanRequest, Strategy, hookimpl
from qaa_framework.simulation import peak


class Grover(Strategy):
    def plan(self, request: PlanRequest) -> Plan:
        if request.diffusion_block:
            return Matched().plan(request)
        problem = request.problem
        low, high = _two_costs(problem)
        target = request.checked_target()
        step = Fraction((high - low if target > (low + high) / 2 else low - high) or 1)
        ps, theta, iterations = request.ps, request.theta, request.iterations
        notes = []
        if (ps is None) != (theta is None):
            notes.append("The open angle makes the oracle's phase equal to the diffusion's.")
        if theta is None:
            theta = PI if ps is None else _times(ps, step)
        if ps is None:
            ps = _times(theta, 1 / step)
        cause = futility(problem, ps, theta)
        is_simulated = False
        if iterations is None and cause:
            iterations = 0
        elif iterations is None and request.ps in (None, math.pi / step) and theta == math.pi:
            share = problem.level(target)[1] / 2**problem.qubits
            # The k nearest the top of sin((2k + 1) beta)^2; at a half, no k beats guessing.
            iterations = int(math.pi / 4 / math.asin(math.sqrt(share))) if share < 0.5 else 0
            notes.append("k follows from the number of strings with the target's cost.")
            if not iterations:
                cause = (
                    "Half or more of the strings have the target's cost; try --strategy matched."
                )
        elif iterations is None:
            iterations, is_simulated = peak(problem, target, ps, theta).iterations, True
        return Plan(
            ps,
            theta,
            iterations,
            target=target,
            knowledge="spectrum" if is_simulated or not _only_marks(problem) else "coefficients",
            notes=tuple(notes),
            warnings=(cause,) if cause else (),
        )


def _only_marks(problem: Problem) -> bool:
    return problem.oracle.degree == 0


def _two_costs(problem: Problem) -> tuple[float, float]:
    """The lowest and the highest cost, which must be the only ones."""
    # The strings with one bit set or none show up most other problems without enumeration.
    qubits = problem.qubits
    costs = problem.costs(f"{1 << bit >> 1:0{qubits}b}" for bit in range(min(qubits, 64) + 1))
    if len({f"{cost:.9g}" for cost in costs}) > 2 or len(costs := problem.spectrum().costs) > 2:
        raise InputError(
            "Grover's search needs an oracle with two costs, and this problem has more.",
            "Use --strategy matched, or mark strings with --marked.",
        )
    return float(costs[0]), float(costs[-1])


def _times(angle: float, factor: Fraction) -> float:
    if isinstance(angle, PiMultiple):
        return PiMultiple(angle.ratio * factor)
    return angle * float(factor)


@hookimpl
def qaa_strategies() -> list[Component]:
    return [Component("grover", "Grover's angles and k, for an oracle with two costs.", Grover)]
