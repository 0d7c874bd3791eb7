"""The main job: plan, predict, execute."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qaa_framework._errors import LimitError
from qaa_framework._numbers import whole_number
from qaa_framework._planning import plan_request, plan_with, strategy_for
from qaa_framework._plugins.component import split_options
from qaa_framework._plugins.registry import component
from qaa_framework._problem import Problem
from qaa_framework._result import Result
from qaa_framework.backends import PlanBackend, Settings
from qaa_framework.execution import Execution, Session
from qaa_framework.simulation import Prediction, predict


def run(
    problem: Problem,
    *,
    strategy: str | None = None,
    target: float | None = None,
    ps: float | str | None = None,
    theta: float | str | None = None,
    iterations: int | None = None,
    diffusion_block: int | None = None,
    backend: str | None = None,
    device: str | None = None,
    decomposition: str | None = None,
    mitigation: bool = False,
    shots: int = 10_000,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Plan, execute and report. Each argument is the flag of ``qaa run`` with the same name."""
    seed = secrets.randbelow(2**31) if seed is None else seed
    shots = whole_number("The number of shots", shots, 1)
    request = plan_request(problem, target, ps, theta, iterations, diffusion_block, seed)
    planner, runner = strategy_for(request, strategy), component("backend", backend)
    planner_options, runner_options, decomposition_options = split_options(
        options, [planner, runner, component("decomposition", decomposition)]
    )
    opened = runner.create(Settings(device, mitigation), **runner_options)
    session = Session(opened, decomposition, decomposition_options, seed)
    if not isinstance(opened, PlanBackend):
        request = replace(request, measure=lambda plans, n: session.measure(problem, plans, n)[0])
    plan = plan_with(planner.name, planner.create(**planner_options), request)
    warnings = opened.device.warnings
    try:
        prediction = predict(problem, plan)
    except LimitError as error:
        prediction, warnings = Prediction(), (*warnings, f"There is no prediction. {error}")
    (counts,), program = session.measure(problem, [plan], shots)
    where = opened.device
    execution = Execution(
        runner.name, where.name, where.kind, where.description, where.mitigation, seed, counts
    )
    circuit = program.to_dict() if program else None
    return Result(problem, plan, prediction, circuit, execution, warnings)
