"""Strategies that choose nothing, for angles or a whole plan that the user gives by hand."""

import math
from dataclasses import dataclass, replace

from qaa_framework._model import Block, Plan, check_start
from qaa_framework._planning._strategy import PlanRequest, Strategy
from qaa_framework._problem import Problem
from qaa_framework._support import Component, InputError, LimitError, parse_angle


def check_phase_overflow(problem: Problem, ps: float | str) -> None:
    """Refuse a phase scale whose product with a cost would overflow a double."""
    if not math.isfinite(parse_angle(ps) * problem.oracle.magnitude):
        raise InputError(f"ps = {ps} times the costs overflows.", "Give a smaller --ps.")


class ManualStrategy(Strategy):
    """Builds the plan from a request in which ps, theta and the iterations are all fixed."""

    honours_constraints = honours_start_states = True

    def plan(self, request: PlanRequest) -> Plan:
        ps, theta, iterations = request.ps, request.theta, request.iterations
        assert ps is not None
        assert theta is not None
        assert iterations is not None
        try:
            target: float | None = request.checked_target()
        except LimitError:  # too large to check, but a device can still run it
            target = request.target
        groups = request.groups() if request.diffusion_block else []
        blocks = tuple(Block(group, theta) for group in groups)
        optimum_was_computed = (
            request.target is None and target is not None and not request.problem.is_linear
        )
        note = "The target is the optimum, found classically; the angles did not depend on it."
        return Plan(
            ps,
            theta,
            iterations,
            target=target,
            blocks=blocks,
            start=request.start,
            notes=(note,) * optimum_was_computed,
        )


@dataclass(frozen=True)
class _GivenPlanStrategy(Strategy):
    honours_constraints = True
    given: Plan

    def plan(self, request: PlanRequest) -> Plan:
        note = "The plan was passed in whole, so any note or warning may predate an edit."
        return replace(self.given, notes=tuple(dict.fromkeys((*self.given.notes, note))))


def given_plan_strategy(plan: Plan, request: PlanRequest, *, is_replanned: bool) -> Component:
    """A strategy that returns `plan`. `is_replanned` says that the user also asked for another."""
    if not isinstance(plan, Plan):
        raise InputError(f"Expected a Plan, not {type(plan).__name__}.", "Use make_plan().")
    if is_replanned or request != PlanRequest(request.problem, seed=request.seed):
        raise InputError(
            "A whole plan leaves no strategy, target, angle, length, blocks or start to choose.",
            "Leave those arguments out, and edit the plan with dataclasses.replace.",
        )
    check_start(plan.start, request.problem.search_domain)
    for ps in plan.ps if isinstance(plan.ps, tuple) else (plan.ps,):
        check_phase_overflow(request.problem, ps)
    return Component(plan.strategy, "A plan given whole.", lambda: _GivenPlanStrategy(plan))
