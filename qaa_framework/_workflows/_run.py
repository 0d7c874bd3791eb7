"""`run`, which plans one amplification, predicts it, executes it and reports the result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NoReturn, TypedDict, Unpack, overload

from qaa_framework._jobs import (
    DEFAULT_SHOTS,
    DEFAULT_TIMEOUT,
    Consent,
    Estimate,
    Loop,
    Readings,
    Setup,
    named_backend,
    with_spending_cap,
)
from qaa_framework._model import Plan
from qaa_framework._planning import (
    StartLike,
    blind_if_claimed,
    check_constraints,
    check_start_is_honoured,
    given_plan_strategy,
    plan_request,
    plan_with,
    strategy_for,
)
from qaa_framework._problem import Problem
from qaa_framework._reports import Result, record_of
from qaa_framework._support import ExecutionError, explains_wrong_types, refuse_if_out_of_memory
from qaa_framework._workflows._adaptive import TunedRun
from qaa_framework._workflows._device_fitting import FittedToDevice
from qaa_framework._workflows._execute import execute
from qaa_framework._workflows._options import split_device_options, without_device
from qaa_framework._workflows._prediction import with_prediction
from qaa_framework.formats import as_problem
from qaa_framework.output import StrPath


class _Arguments(TypedDict, total=False):
    plan: Plan | None
    strategy: str | None
    target: float | None
    ps: float | str | None
    theta: float | str | None
    iterations: int | None
    diffusion_block: int | None
    start: StartLike
    fit_device: bool
    backend: str | Any | None
    device: str | None
    decomposition: str | None
    mitigation: bool
    shots: int
    seed: int | None
    options: Mapping[str, Any] | None
    correct_readout: bool
    check: bool | None
    yes: Consent
    max_usd: float | None
    out: StrPath | None
    timeout: float


@overload
def run(
    problem: Problem | Any, *, dry_run: Literal[False] = False, **arguments: Unpack[_Arguments]
) -> Result: ...
@overload
def run(
    problem: Problem | Any, *, dry_run: Literal[True], **arguments: Unpack[_Arguments]
) -> Estimate: ...
@explains_wrong_types
@refuse_if_out_of_memory("running this problem")
def run(
    problem: Problem | Any,
    *,
    plan: Plan | None = None,
    strategy: str | None = None,
    target: float | None = None,
    ps: float | str | None = None,
    theta: float | str | None = None,
    iterations: int | None = None,
    diffusion_block: int | None = None,
    start: StartLike = None,
    fit_device: bool = False,
    backend: str | Any | None = None,
    device: str | None = None,
    decomposition: str | None = None,
    mitigation: bool = False,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    correct_readout: bool = False,
    check: bool | None = None,
    yes: Consent = False,
    max_usd: float | None = None,
    out: StrPath | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    dry_run: bool = False,
) -> Result | Estimate:
    """Plan, execute and report, as ``qaa run`` does.

    Args:
        problem: A `Problem`, or anything that `load` reads, such as a path or a `Model`.
        plan: A plan made or edited by hand, in place of the next eight arguments.
        strategy: How to choose the plan; by default, the problem's own way.
        target: The cost to amplify; by default, the optimum.
        ps: Fixes the phase scale, as a number or as text such as "pi/15".
        theta: Fixes the diffusion's angle.
        iterations: Fixes k.
        diffusion_block: Diffuse groups of this many qubits apart.
        start: The state to amplify, in any form that `plugin.start_state` reads.
        fit_device: Choose k, the blocks and their angles for the device's noise.
        backend: Where to run: a name, or a Qiskit `BackendV2` or V2 sampler. By default it is a
            noiseless simulation.
        device: A device of that backend; by default, one on this machine.
        decomposition: How to build multi-controlled phase gates.
        mitigation: Whether to use the vendor's error mitigation.
        shots: The number of measurements.
        seed: Makes sampling and tuning repeatable.
        options: Those of the strategy, backend and decomposition.
        correct_readout: Also give `Result.corrected`, with readout errors undone.
        check: Whether to solve the problem classically afterwards, for `Result.check`. By default
            that is done if a strategy made a plan with no target, as a ramp is.
        yes: Consent for a cloud device: True, or a function that sees the `Estimate`.
        max_usd: Refuse an estimate above this, or an unknown one.
        out: A new folder for the record.
        timeout: Seconds to wait for the jobs.
        dry_run: Submit nothing, and return the estimate.

    Returns:
        What was planned, predicted and measured; or the `Estimate` of a dry run.

    Raises:
        InputError: An argument is wrong, the work passes a limit, or consent is missing.
        ExecutionError: A job failed. `resume` goes on from a record.

    Examples:
        >>> result = run(qaa.make_problem("linear", weights=[3, -2, 5, -1]), seed=1)
        >>> result.best.bits, result.best.cost
        ('0101', -3.0)
    """
    problem, (backend, options) = as_problem(problem), named_backend(backend, options)
    details = {"correct_readout": True} if correct_readout else {}
    yes = with_spending_cap(yes, max_usd)
    loop = Loop.new("run", details, seed=seed, yes=yes, out=out, timeout=timeout, dry_run=dry_run)

    # Choose the strategy and the device. What no plan could run is refused before slow planning.
    request = plan_request(
        problem, target, ps, theta, iterations, diffusion_block, loop.run.seed, start
    )
    if plan is None:
        chosen = strategy_for(request, strategy)
    else:
        chosen = given_plan_strategy(plan, request, is_replanned=bool(strategy or fit_device))
    own_options, device_options = split_device_options(options, chosen, backend, decomposition)
    setup = Setup(problem, shots, backend, device, mitigation, decomposition, device_options)
    if problem.is_settled:
        setup, fit_device, correct_readout = without_device(setup), False, False
    connection = loop.connections.connect(setup)
    connection.check_fits_in_jobs(setup)
    request = replace(request, device=connection.device)
    planner = chosen.create(**own_options)
    check_start_is_honoured(chosen.name, planner, request)
    check_constraints(chosen.name, planner, request)
    fitter = FittedToDevice(planner, lambda plan: connection.program(setup.sweep([plan])))
    if fit_device:
        planner = fitter

    # Plan, and compile the circuit. A strategy that tunes will plan as it runs, within its budget.
    tuned = None
    if connection.runs_circuits:
        request = replace(request, measure=_measure_without_budget)
        if (budget := planner.budget(blind_if_claimed(planner, request))) is not None:
            tuned = TunedRun(chosen.name, planner, own_options, request, budget, setup)
    if tuned:
        *trials, final = tuned.charges(loop)
    else:
        trials, final = [], loop.charge(setup.sweep([plan_with(chosen.name, planner, request)]))
    if correct_readout:
        Readings.check(connection.recorded_circuit(final.sweep), connection.device.name)

    # Predict, if the plan is known. This can be slow, so it comes after every refusal.
    if not tuned:
        advise = None if fit_device or strategy or plan else partial(fitter.advice, request)
        final = replace(final, sweep=with_prediction(final.sweep, final.circuit, advise=advise))

    if check is None:
        planned = final.sweep.plans[0]
        check = not tuned and planned.aimed_at is None and planned.strategy != Plan.strategy
    if check:
        loop.run.details = {**loop.run.details, "check": True}

    # Price, get the counts, and report.
    estimate = loop.estimate([*trials, final])
    if dry_run:
        return estimate
    execute(loop, estimate, tuned)
    return record_of(loop.run).result()


def _measure_without_budget(plans: Sequence[Plan], shots: int) -> NoReturn:
    """`PlanRequest.measure` until the trials are agreed to: there is a device, but no consent."""
    raise ExecutionError(
        "The strategy asked to measure before it had stated a budget.",
        "Its author must return a Budget from Strategy.budget.",
    )
