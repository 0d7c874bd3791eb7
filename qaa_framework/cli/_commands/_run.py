"""``qaa run``: plans one amplification, executes it and prints the result."""

from dataclasses import replace
from typing import Any

import click

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._reports import Result
from qaa_framework._workflows import run
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_tables, say, warn
from qaa_framework.cli._flags import (
    device_flags,
    json_flag,
    picture_flag,
    plan_flags,
    plot_flag,
    problem_flags,
    start_flag,
    worker_flags,
)
from qaa_framework.cli._record_reporters import reporter_for
from qaa_framework.cli._spending import print_estimate, spending_flags
from qaa_framework.execution import Estimate, Record
from qaa_framework.output import JSON_FORMAT, Table
from qaa_framework.simulation import level_amplitudes, plan_curve


@command(
    "run",
    example="qaa run --problem linear --backend ionq\nqaa run --weights 3,-2,5,1,8,-4 --json",
    kinds=("problem", "format", "strategy", "decomposition", "backend"),
)
@worker_flags
@problem_flags
@plan_flags
@start_flag
@click.option(
    "--fit-device", is_flag=True, help="Choose k and diffusion blocks for the device's noise."
)
@device_flags
@spending_flags
@click.option(
    "--correct-readout", is_flag=True, help="Also give the figures with readout errors undone."
)
@click.option(
    "--check/--no-check",
    default=None,
    help="Set the best string beside a classical solver's. Default: on for a ramp with no target.",
)
@json_flag
@plot_flag
@picture_flag("--plot-curve", "the noiseless probability against k")
@picture_flag("--plot-amplitudes", "the noiseless amplitudes in the complex plane")
def run_command(
    problem: Problem,
    dry_run: bool,
    as_json: bool,
    plot: str | None,
    plot_curve: str | None,
    plot_amplitudes: str | None,
    **settings: Any,
) -> None:
    """Plan, execute and report. Without --device, nothing leaves this machine."""
    if dry_run:
        plan = _print_dry_run(run(problem, dry_run=True, **settings), as_json)
        if plot:
            warn(f"A dry run has no picture, so {plot} was not written.")
    else:
        result = run(problem, **settings)
        _print_result(result, as_json=as_json, plot=plot)
        plan = result.plan
    for path, simulate in ((plot_curve, plan_curve), (plot_amplitudes, level_amplitudes)):
        if path and plan:
            simulate(problem, plan).plot(path)
        elif path:
            warn(f"The plan is not known before it is tuned, so {path} was not written.")


@reporter_for(run_command)
def _report_record(record: Record, *, as_json: bool, plot: str | None) -> None:
    _print_result(record.result(), as_json=as_json, plot=plot)


def _print_result(result: Result, *, as_json: bool, plot: str | None) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables(result.tables())
    for warning in result.warnings:
        warn(warning)
    if plot:  # last, so that a picture that cannot be written loses no result
        result.plot(plot)


def _print_dry_run(estimate: Estimate, as_json: bool) -> Plan | None:
    """Print the plan, prediction and estimate. Return the plan, or None if it awaits tuning."""
    final = estimate.charges[-1]
    problem, prediction = final.sweep.problem, final.sweep.details.get("prediction")
    plan = None if final.at_most else final.sweep.plans[0]
    if as_json:
        print_json(
            {
                "format": JSON_FORMAT,
                "problem": problem.to_dict(),
                "plan": plan.to_dict() if plan else None,
                "prediction": prediction,
                "circuit": final.circuit,
                "execution": None,
                "best": None,
                "estimate": estimate.to_dict(),
                "warnings": list(estimate.warnings),
            }
        )
        for warning in estimate.warnings:
            warn(warning)
        return plan
    for warning in estimate.warnings:  # first, since they may say that the run is not worth it
        warn(warning)
    sections = [*problem.tables()]
    if plan:  # the estimate gives the forecasts
        notes = tuple(note for note in plan.notes if note not in estimate.forecasts)
        sections += replace(plan, notes=notes).tables()
    if prediction and None not in (prediction["p_target"], prediction["p_uniform"]):
        chance = "{p_target:.6g} without noise; {p_uniform:.3g} by guessing".format_map(prediction)
        rows = [("Target", chance)]
        if prediction["p_start"] is not None:
            rows.append(("Start state", f"{prediction['p_start']:.3g}, by sampling it plainly"))
        if prediction["p_noisy"] is not None:
            rows.append(("With noise", f"{prediction['p_noisy']:.3g}, by a model of the errors"))
        sections.append(Table("The simulator's prediction", None, rows))
    print_tables(sections)
    say()
    print_estimate(replace(estimate, warnings=()))
    say("This was a dry run: nothing was submitted or written.")
    return plan
