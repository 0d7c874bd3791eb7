"""`make_plan` and its steps: check the request, choose a strategy, and verify its plan."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qaa_framework._model import Plan, check_scale
from qaa_framework._planning._manual import ManualStrategy, check_phase_overflow
from qaa_framework._planning._start import StartLike, start_state
from qaa_framework._planning._strategy import PlanRequest, Strategy
from qaa_framework._problem import Problem, blind, checked_problem
from qaa_framework._support import (
    Component,
    InputError,
    Kind,
    QaaError,
    component,
    components,
    explains_wrong_types,
    parse_angle,
    parse_number,
    refuse_if_out_of_memory,
    split_options,
    whole_number,
)
from qaa_framework.formats import as_problem

_FIXABLE_SETTINGS = ("ps", "theta", "iterations")


@explains_wrong_types
@refuse_if_out_of_memory("planning")
def make_plan(
    problem: Problem | Any,
    *,
    strategy: str | None = None,
    target: float | None = None,
    ps: float | str | None = None,
    theta: float | str | None = None,
    iterations: int | None = None,
    diffusion_block: int | None = None,
    start: StartLike = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Plan:
    """Choose the angles and the number of iterations, without running anything.

    Args:
        problem: A `Problem`, or anything that `load` reads.
        strategy: How to choose; by default, the problem's own way.
        target: The cost to amplify; by default, the optimum.
        ps: Fixes the phase scale, as a number or as text such as "pi/15".
        theta: Fixes the diffusion's angle.
        iterations: Fixes k.
        diffusion_block: Diffuse groups of this many qubits apart.
        start: The state to amplify, in any form that `plugin.start_state` reads.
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
    request = plan_request(
        as_problem(problem), target, ps, theta, iterations, diffusion_block, seed or 0, start
    )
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
    start: StartLike = None,
) -> PlanRequest:
    """Parse and check the settings that the user fixed. One block of all the qubits is no block."""
    check_scale(checked_problem(problem).oracle)
    check_phase_overflow(problem, ps or 0)
    block = None if diffusion_block is None else whole_number("The block size", diffusion_block, 1)
    return PlanRequest(
        problem,
        target=None if target is None else parse_number(target),
        ps=None if ps is None else parse_angle(ps),
        theta=None if theta is None else parse_angle(theta),
        iterations=None if iterations is None else whole_number("Iterations", iterations, 0),
        diffusion_block=block if block and block < problem.qubits else None,
        is_one_block=block is not None and block >= problem.qubits,
        seed=whole_number("The seed", seed, 0),
        start=start_state(problem, start),
    )


def strategy_for(request: PlanRequest, name: str | None) -> Component:
    """The strategy that is named, or else the one that suits the request.

    No strategy is needed if ps, theta and the iterations are all fixed. Otherwise the problem's
    default is used, or the general default, or the first that honours the start state or the
    problem's constraints.
    """
    if name is None and None not in (request.ps, request.theta, request.iterations):
        return Component("manual", "Values fixed by hand.", ManualStrategy)
    problem = request.problem.original
    chosen = component("strategy", name or problem.default_strategy)
    if not name and request.start is not None:
        return first_that_sets("honours_start_states", chosen)
    if name or problem.default_strategy or problem.search_domain.is_unconstrained:
        return chosen
    return first_that_sets("honours_constraints", chosen)


def first_that_sets(flag: str, default: Component, kind: Kind = "strategy") -> Component:
    """The first component whose class sets `flag`. It tries `default` first, and last."""
    for each in (default, *components(kind)):
        with suppress(QaaError):  # a broken plugin fails when it is named, and stops no other
            if getattr(each.load(), flag, False):
                return each
    return default


def blind_if_claimed(strategy: Strategy, request: PlanRequest) -> PlanRequest:
    """The request, with no way to the spectrum if the strategy claims not to read it."""
    if strategy.reads_spectrum(request):
        return request
    return replace(request, problem=blind(request.problem))


def check_constraints(name: str, strategy: Strategy, request: PlanRequest) -> None:
    """Refuse a constrained problem if the strategy does not honour constraints."""
    if request.problem.search_domain.is_unconstrained:
        return
    if request.diffusion_block and not strategy.honours_constraints_in_blocks:
        raise InputError(
            f"Block diffusion cannot be planned under constraints by the strategy '{name}'.",
            "Leave out --diffusion-block, or use --strategy ramp or --constraints penalty.",
        )
    if not strategy.honours_constraints:
        raise InputError(
            f"The strategy '{name}' cannot honour constraints.",
            "Use --strategy matched, symmetric, threshold or ramp, or --constraints penalty.",
        )


def check_start_is_honoured(name: str, strategy: Strategy, request: PlanRequest) -> None:
    """Refuse a start state if the strategy would plan for the uniform one."""
    if request.start is not None and not strategy.honours_start_states:
        raise InputError(
            f"The strategy '{name}' cannot honour a start state.",
            "Use --strategy threshold, or give --ps, --theta and --iterations with no strategy.",
        )


def plan_with(name: str, strategy: Strategy, request: PlanRequest) -> Plan:
    """Ask a strategy for its plan, and make sure that it kept what was fixed by hand."""
    check_start_is_honoured(name, strategy, request)
    check_constraints(name, strategy, request)
    request = blind_if_claimed(strategy, request)
    plan = strategy.plan(request)
    if ignored := ignored_setting(plan, request):
        raise InputError(
            f"The strategy '{name}' does not keep a fixed --{ignored}.",
            "Leave that out, choose another strategy, or give --ps, --theta and --iterations "
            "with no strategy.",
        )
    fixed = [key for key in _FIXABLE_SETTINGS if getattr(request, key) is not None]
    notes = (f"Fixed by hand: {', '.join(fixed)}.",) if fixed else ()
    return replace(plan, strategy=name, notes=plan.notes + notes)


def ignored_setting(plan: Plan, request: PlanRequest) -> str | None:
    """The first setting that the user fixed and the plan does not keep."""
    for key in _FIXABLE_SETTINGS:
        holders = plan.blocks if key == "theta" and plan.blocks else (plan,)
        found = [getattr(holder, key) for holder in holders]
        values = {v for item in found for v in (item if isinstance(item, tuple) else (item,))}
        if getattr(request, key) is not None and values - {getattr(request, key)}:
            return key
    if plan.groups(request.problem.qubits) != request.groups() and request.diffusion_block:
        return "diffusion-block"
    if request.start is not None and plan.start != request.start:
        return "start"
    if request.target is None:
        return None
    resolution = request.problem.oracle.resolution
    is_kept = plan.target is not None and abs(plan.target - request.target) <= resolution
    return None if is_kept else "target"
