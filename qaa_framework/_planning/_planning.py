"""From a problem and the user's wishes to a plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from qaa_framework._model import Block, Plan, check_scale
from qaa_framework._planning._strategy import PlanRequest, Strategy
from qaa_framework._problem import Problem, blind, checked_problem
from qaa_framework._support import (
    Component,
    InputError,
    LimitError,
    QaaError,
    component,
    components,
    enough_memory,
    parse_angle,
    parse_number,
    split_options,
    whole_number,
)

_BY_HAND = ("ps", "theta", "iterations")


@enough_memory("planning")
def make_plan(
    problem: Problem,
    *,
    strategy: str | None = None,
    target: float | None = None,
    ps: float | str | None = None,
    theta: float | str | None = None,
    iterations: int | None = None,
    diffusion_block: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Plan:
    """Choose the angles and the number of iterations, without running anything.

    Args:
        problem: The problem.
        strategy: How to choose; by default, the problem's own way.
        target: The cost to amplify; by default, the optimum.
        ps: Fixes the phase scale, as a number or as text such as "pi/15".
        theta: Fixes the diffusion's angle.
        iterations: Fixes k.
        diffusion_block: Diffuse groups of this many qubits apart.
        seed: For a strategy that draws random numbers.
        options: The strategy's options.

    Returns:
        The plan, for `run` or `simulation`.

    Raises:
        InputError: A value is bad, or the strategy refuses the problem.
        LimitError: Planning would take too much work.

    Examples:
        >>> make_plan(qaa.make_problem("linear")).ps.text
        '2pi/15'
    """
    request = plan_request(problem, target, ps, theta, iterations, diffusion_block, seed or 0)
    chosen = strategy_for(request, strategy)
    (settings,) = split_options(options, [chosen])
    return plan_with(chosen.name, chosen.create(**settings), request)


def plan_request(
    problem: Problem,
    target: float | None,
    ps: float | str | None,
    theta: float | str | None,
    iterations: int | None,
    diffusion_block: int | None,
    seed: int,
) -> PlanRequest:
    check_scale(checked_problem(problem).oracle)
    _check_overflow(problem, ps or 0)
    block = None if diffusion_block is None else whole_number("The block size", diffusion_block, 1)
    if block and block < problem.qubits and not problem.search_domain.is_unconstrained:
        raise InputError(
            "Block diffusion cannot be planned under constraints.",
            "Leave out --diffusion-block, or use --constraints penalty.",
        )
    return PlanRequest(
        problem,
        target=None if target is None else parse_number(target),
        ps=None if ps is None else parse_angle(ps),
        theta=None if theta is None else parse_angle(theta),
        iterations=None if iterations is None else whole_number("Iterations", iterations, 0),
        diffusion_block=block if block and block < problem.qubits else None,
        seed=whole_number("The seed", seed, 0),
    )


def _check_overflow(problem: Problem, ps: float | str) -> None:
    if not math.isfinite(parse_angle(ps) * problem.oracle.magnitude):
        raise InputError(f"ps = {ps} times the costs overflows.", "Give a smaller --ps.")


class _ByHand(Strategy):
    """Every value was given, so there is nothing to choose."""

    honours_constraints = True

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
        is_read = request.target is None and target is not None and not request.problem.is_linear
        note = "The target is the optimum, found classically; the angles did not depend on it."
        return Plan(ps, theta, iterations, target=target, blocks=blocks, notes=(note,) * is_read)


@dataclass(frozen=True)
class _Given(Strategy):
    honours_constraints = True
    given: Plan

    def plan(self, request: PlanRequest) -> Plan:
        note = "The plan was passed in whole, so any note or warning may predate an edit."
        return replace(self.given, notes=tuple(dict.fromkeys((*self.given.notes, note))))


def as_given(plan: Plan, request: PlanRequest, *, is_replanned: bool) -> Component:
    """Stands in for a strategy when the user brings a whole plan."""
    if not isinstance(plan, Plan):
        raise InputError(f"Expected a Plan, not {type(plan).__name__}.", "Use make_plan().")
    if is_replanned or request != PlanRequest(request.problem, seed=request.seed):
        raise InputError(
            "A whole plan leaves no strategy, target, angle, iterations or blocks to choose.",
            "Leave those arguments out, and edit the plan with dataclasses.replace.",
        )
    for ps in plan.ps if isinstance(plan.ps, tuple) else (plan.ps,):
        _check_overflow(request.problem, ps)
    return Component(plan.strategy, "A plan given whole.", lambda: _Given(plan))


def strategy_for(request: PlanRequest, name: str | None) -> Component:
    if name is None and None not in (request.ps, request.theta, request.iterations):
        return Component("manual", "Values fixed by hand.", _ByHand)
    problem = request.problem.unpenalised or request.problem
    chosen = component("strategy", name or problem.default_strategy)
    if name or problem.default_strategy or problem.search_domain.is_unconstrained:
        return chosen
    return next(filter(_honours_constraints, (chosen, *components("strategy"))), chosen)


def _honours_constraints(strategy: Component) -> bool:
    try:
        return bool(getattr(strategy.load(), "honours_constraints", False))
    except QaaError:  # a broken plugin fails when it is named, and stops no other
        return False


def as_seen_by(strategy: Strategy, request: PlanRequest) -> PlanRequest:
    """The request, with no way to the spectrum if the strategy claims not to read it."""
    if strategy.reads_spectrum(request):
        return request
    return replace(request, problem=blind(request.problem))


def check_constraints(name: str, strategy: Strategy, request: PlanRequest) -> None:
    if not (strategy.honours_constraints or request.problem.search_domain.is_unconstrained):
        raise InputError(
            f"The strategy '{name}' cannot honour constraints.",
            "Use --strategy matched, symmetric or threshold, or --constraints penalty.",
        )


def plan_with(name: str, strategy: Strategy, request: PlanRequest) -> Plan:
    """Ask a strategy for its plan, and make sure that it kept what was fixed by hand."""
    check_constraints(name, strategy, request)
    request = as_seen_by(strategy, request)
    plan = strategy.plan(request)
    if ignored := ignored_setting(plan, request):
        raise InputError(
            f"The strategy '{name}' does not keep a fixed --{ignored}.",
            "Leave that out, choose another strategy, or give --ps, --theta and --iterations "
            "with no strategy.",
        )
    fixed = [key for key in _BY_HAND if getattr(request, key) is not None]
    notes = (f"Fixed by hand: {', '.join(fixed)}.",) if fixed else ()
    return replace(plan, strategy=name, notes=plan.notes + notes)


def ignored_setting(plan: Plan, request: PlanRequest) -> str | None:
    """The first setting that the user fixed and the plan does not keep."""
    for key in _BY_HAND:
        holders = plan.blocks if key == "theta" and plan.blocks else (plan,)
        found = [getattr(holder, key) for holder in holders]
        values = {v for item in found for v in (item if isinstance(item, tuple) else (item,))}
        if getattr(request, key) is not None and values - {getattr(request, key)}:
            return key
    if plan.groups(request.problem.qubits) != request.groups() and request.diffusion_block:
        return "diffusion-block"
    if request.target is None:
        return None
    resolution = request.problem.oracle.resolution
    is_kept = plan.target is not None and abs(plan.target - request.target) <= resolution
    return None if is_kept else "target"
