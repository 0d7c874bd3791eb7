"""`solve`, which lets a method seek the optimum knowing only the problem's coefficients."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypedDict, Unpack, overload

from qaa_framework._jobs import (
    DEFAULT_TIMEOUT,
    Charge,
    Consent,
    Estimate,
    Loop,
    Setup,
    device_components,
    named_backend,
    noise_warning,
    notice,
    with_spending_cap,
)
from qaa_framework._model import ProductState, StartState, check_scale
from qaa_framework._planning import (
    UNIFORM,
    StartLike,
    first_that_sets,
    is_start_name,
    method_options,
    start_state,
)
from qaa_framework._problem import Answer, Problem, checked_problem, frozen_bit_warnings
from qaa_framework._reports import Solution, solution_of
from qaa_framework._support import (
    Component,
    InputError,
    component,
    explains_wrong_types,
    parse_number,
    refuse_if_out_of_memory,
    short_bits,
    whole_number,
)
from qaa_framework._workflows._adaptive import (
    SearchContext,
    SolveRun,
    StopConditions,
    choose_stages,
)
from qaa_framework._workflows._default_shots import economical_shots, with_fewest_shots
from qaa_framework._workflows._execute import execute
from qaa_framework._workflows._options import split_device_options, without_device
from qaa_framework._workflows._precision import precision_warnings
from qaa_framework._workflows._solution_reader import initial_bits
from qaa_framework.formats import as_problem
from qaa_framework.output import StrPath


class _Arguments(TypedDict, total=False):
    method: str | None
    max_calls: int | None
    stop_at: float | None
    initial: Answer | None
    start: StartLike
    backend: str | Any | None
    device: str | None
    decomposition: str | None
    mitigation: bool
    shots: int | None
    seed: int | None
    options: Mapping[str, Any] | None
    yes: Consent
    max_usd: float | None
    out: StrPath | None
    timeout: float
    check: bool
    time_limit: float | None
    solutions: int


@overload
def solve(
    problem: Problem | Any, *, dry_run: Literal[False] = False, **arguments: Unpack[_Arguments]
) -> Solution: ...
@overload
def solve(
    problem: Problem | Any, *, dry_run: Literal[True], **arguments: Unpack[_Arguments]
) -> Estimate: ...
@explains_wrong_types
@refuse_if_out_of_memory("solving this problem")
def solve(
    problem: Problem | Any,
    *,
    method: str | None = None,
    max_calls: int | None = None,
    stop_at: float | None = None,
    initial: Answer | None = None,
    start: StartLike = None,
    backend: str | Any | None = None,
    device: str | None = None,
    decomposition: str | None = None,
    mitigation: bool = False,
    shots: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    yes: Consent = False,
    max_usd: float | None = None,
    out: StrPath | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    check: bool = True,
    dry_run: bool = False,
    time_limit: float | None = None,
    solutions: int = 1,
) -> Solution | Estimate:
    """Seek the optimum without being told it, and count the quantum work.

    Args:
        problem: A `Problem`, or anything that `load` reads, such as a path or a `Model`. The method
            sees its coefficients, and never its spectrum.
        method: "ramp", "neighbourhoods", "amplified", "threshold", "resonance", or by default
            "auto".
        max_calls: A budget of oracle calls. A cloud device has one by default.
        stop_at: Stop at a cost this good.
        initial: A feasible answer to beat: a bit string, a list of bits or spins, each variable's
            value, dimod's `SampleSet` or a row of one, a solution file, or ``"a=1,b=0"``.
        start: A state to amplify, as for `run`. Any but "uniform" implies the method "amplified".
        backend: Where to run: a name, or a Qiskit `BackendV2` or V2 sampler. By default it is a
            noiseless simulation.
        device: A device of that backend; by default one on this machine.
        decomposition: How to build multi-controlled phase gates.
        mitigation: Whether to use the vendor's error mitigation.
        shots: Shots of each round; by default the fewest that the device takes, or more where its
            prices make them nearly free.
        seed: Makes the search repeatable.
        options: Those of the method, backend and decomposition. Every method also takes
            ``confirm``, ``confirm_with``, and the ``risk`` and ``unit`` of the confirmation.
        yes: Consent for a cloud device: True, or a function of the `Estimate`.
        max_usd: Refuse an estimate above this, or an unknown one.
        out: A new folder for the record.
        timeout: Seconds to wait for each round.
        check: Whether to solve the problem classically afterwards, for `Solution.check`, and to
            run any control of the method, for `Solution.control`.
        dry_run: Run nothing, and return the estimate.
        time_limit: Seconds after which the search stops with its best so far. A job that was sent
            to a cloud is still waited for, and the check has a limit of its own.
        solutions: How many of the best distinct strings to list, in `Solution.solutions`.

    Returns:
        The best string found and the work that it took, or the `Estimate` of a dry run.

    Raises:
        InputError: An argument is wrong, the work passes a limit, or consent is missing.
        ExecutionError: A round failed. `resume` goes on from a record.
        KeyboardInterrupt: Ctrl-C. Its `solution` attribute holds the best so far.

    Examples:
        >>> found = qaa.solve(qaa.make_problem("linear", weights=[3, -2, 5, -1]), seed=1)
        >>> found.best.bits, found.stopped
        ('0101', 'converged')
    """
    problem, (backend, options) = as_problem(problem), named_backend(backend, options)
    check_scale(checked_problem(problem).oracle)
    initial, warnings = (None, []) if initial is None else initial_bits(problem, initial)
    warnings += precision_warnings(problem)
    start = start if is_start_name(start) else start_state(problem, start)
    warnings += frozen_bit_warnings(problem, start)
    initial = _initial_string(problem, initial, start)
    goal = _checked_goal(problem, max_calls, stop_at, initial, time_limit, solutions)
    yes = with_spending_cap(yes, max_usd)
    details = {"check": bool(check)}
    loop = Loop.new("solve", details, seed=seed, yes=yes, out=out, timeout=timeout, dry_run=dry_run)

    # Choose the methods and the device. The plans and circuits are made later, round by round.
    chosen = component("method", method)
    if method is None and start not in (None, UNIFORM):
        chosen = first_that_sets("honours_start_states", chosen, "method")
    own_options, device_options = _split_options(options, chosen, backend, decomposition)
    setup = Setup(
        problem,
        1 if shots is None else shots,
        backend,
        device,
        mitigation,
        decomposition,
        device_options,
    )
    if problem.is_settled:
        setup = without_device(setup)
    if shots is None:
        setup = with_fewest_shots(loop, setup)
    else:
        loop.connections.connect(setup).check_shots(setup)

    def prepare(setup: Setup) -> tuple[SolveRun, list[Charge]]:
        context = SearchContext.of(loop, setup, goal.max_calls, has_default_shots=shots is None)
        context = replace(context, start=start)
        (first, *later), why_unconfirmed = choose_stages(chosen, own_options, context, loop)
        solving = SolveRun((first.with_warnings(warnings), *later), why_unconfirmed, goal)
        return solving, solving.charges(loop)

    # Price, get the counts, and report. A budget of calls goes furthest with the fewest shots.
    solving, charges = prepare(setup)
    is_open = shots is None and goal.max_calls is None
    if is_open and (more := economical_shots(loop, setup, charges)) > setup.shots:
        solving, charges = prepare(replace(setup, shots=more))
    estimate = loop.estimate(charges)
    if dry_run:
        return estimate
    _warn_of_noise(estimate)
    execute(loop, estimate, solving, problem)
    return solution_of(loop.run, problem)


def _split_options(
    options: Mapping[str, Any] | None,
    chosen: Component,
    backend: str | None,
    decomposition: str | None,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `method_options` by name, and the options of the backend and the decomposition.

    Those two keep any name that the method itself does not declare.
    """
    devices = device_components(backend, decomposition)
    accepted = [
        each
        for each in method_options(chosen)
        if each in chosen.options or not any(other.option_for(each.name) for other in devices)
    ]
    owner = replace(chosen, options=accepted)
    own, rest = split_device_options(options, owner, backend, decomposition)
    return {each.name: value for key, value in own.items() if (each := owner.option_for(key))}, rest


def _warn_of_noise(estimate: Estimate) -> None:
    """Warn before a long local search. Work that needs consent has the warning in its estimate."""
    if not estimate.needs_consent:
        for charge in estimate.charges:
            if warning := noise_warning(charge.circuit):
                notice(f"Warning: {warning}")


def _initial_string(
    problem: Problem, initial: str | None, start: StartState | str | None
) -> str | None:
    """The string to beat at first. The centre of a ``near:`` start is one, if it is feasible."""
    centre = start.centre if isinstance(start, ProductState) else None
    if centre and initial not in (None, centre):
        raise InputError(
            f"The centre of near:{short_bits(centre)} follows the best string, which --initial "
            f"gives as {short_bits(str(initial))}.",
            "Give only --start, with the better of the two.",
        )
    return centre if centre and Problem.feasible(problem, [centre])[0] else initial


def _checked_goal(
    problem: Problem,
    max_calls: int | None,
    stop_at: float | None,
    initial: str | None,
    time_limit: float | None,
    solutions: int,
) -> StopConditions:
    seconds = None if time_limit in (None, math.inf) else parse_number(time_limit)
    if seconds is not None and seconds <= 0:
        raise InputError(
            f"The time limit cannot be {seconds:g}.", "Give a positive number of seconds."
        )
    if initial is not None and not Problem.feasible(problem, [initial])[0]:
        raise InputError(
            f"The initial string {short_bits(initial)} breaks a constraint.",
            "Give a feasible one, or leave out --initial.",
        )
    return StopConditions(
        None if max_calls is None else whole_number("The most oracle calls", max_calls, 1),
        None if stop_at is None else parse_number(stop_at),
        initial,
        seconds,
        whole_number("The number of solutions", solutions, 1),
    )
