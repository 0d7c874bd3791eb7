"""``qaa run``."""

from typing import Any

import click

from qaa_framework._problem import Problem
from qaa_framework._run import run
from qaa_framework.cli._command import command
from qaa_framework.cli._flags import (
    device_flags,
    json_flag,
    plan_flags,
    plot_flag,
    problem_flags,
    worker_flags,
)
from qaa_framework.cli._report import report


@command(
    "run",
    example="qaa run --problem linear --backend ionq\nqaa run --weights 3,-2,5,1,8,-4 --json",
    kinds=("problem", "format", "strategy", "decomposition", "backend"),
)
@worker_flags
@problem_flags
@plan_flags
@device_flags
@click.option("--mitigation/--no-mitigation", help="Use the vendor's error mitigation.")
@click.option("--shots", type=int, default=10_000, show_default=True, help="Measurements to take.")
@json_flag
@plot_flag
def run_command(problem: Problem, as_json: bool, plot: str | None, **settings: Any) -> None:
    """Plan, execute and report. Without --device, nothing leaves this machine."""
    report(run(problem, **settings), as_json=as_json, plot=plot)
