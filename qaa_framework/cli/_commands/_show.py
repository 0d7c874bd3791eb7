"""``qaa show``: prints a recorded run or lists its jobs, offline."""

from dataclasses import asdict

import click

from qaa_framework._reports import STATE_LABELS
from qaa_framework._support import QaaError, component
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, say, warn
from qaa_framework.cli._flags import json_flag, plot_flag
from qaa_framework.cli._record_reporters import RecordReporter, reporter_of
from qaa_framework.cli._write_flag import refuse_write_unless_solve, write_flag, writing_afterwards
from qaa_framework.execution import Outcome, Record, read_record
from qaa_framework.output import JSON_FORMAT, KIND_LABELS

folder_argument = click.argument("folder", metavar="DIR", type=click.Path(readable=False))


@command("show", example="qaa show my-run --plot my-run.png\nqaa show my-run --jobs")
@folder_argument
@click.option("--jobs", is_flag=True, help="List the jobs; with --json, all their counts too.")
@json_flag
@plot_flag
@write_flag
def show_command(
    folder: str, jobs: bool, as_json: bool, plot: str | None, write: str | None
) -> None:
    """Report on a recorded run, finished or not. This works offline and changes nothing."""
    record = read_record(folder)
    refuse_write_unless_solve(record, write)
    with writing_afterwards(record.solution, write):
        (list_jobs if jobs else report_record)(record, as_json=as_json, plot=plot)


def report_record(record: Record, *, as_json: bool, plot: str | None) -> None:
    """Report as the command that made the record would, or else list what it holds."""
    _reporter(record)(record, as_json=as_json, plot=plot)
    if record.outcomes and not record.is_complete and not as_json:
        say()
        say(f"Unfinished, with {record.status}. 'qaa show --jobs' lists them.")


def _reporter(record: Record) -> RecordReporter:
    """Choose the function that prints this record."""
    if not (record.outcomes or record.solution):
        return list_jobs
    if record.command is None:
        single = len(record.outcomes) == len(record.outcomes[0].sweep.plans) == 1
        return _reporter_named("run") if single else list_jobs
    return _reporter_named(record.command)


def _reporter_named(name: str) -> RecordReporter:
    try:
        return reporter_of(component("command", name).load()) or list_jobs
    except QaaError as error:
        warn(f"The command '{name}' is needed to score this record. {error}")
        return list_jobs


def list_jobs(record: Record, *, as_json: bool, plot: str | None) -> None:
    if as_json:
        print_json(
            {
                "format": JSON_FORMAT,
                "record": str(record.folder),
                "command": record.command,
                "details": record.details,
                "seed": record.seed,
                "complete": record.is_complete,
                "jobs": [asdict(job) for job in record.jobs],
                "outcomes": [_outcome_to_dict(outcome) for outcome in record.outcomes],
                "trials": [_outcome_to_dict(outcome) for outcome in record.trials],
                "warnings": list(record.warnings),
            }
        )
    else:
        say(f"Record {record.folder}: {record.status}.")
        for name, kind in dict.fromkeys((job.device, job.kind) for job in record.jobs):
            say(f"{name}: {KIND_LABELS.get(kind, kind)}.")
        for job in record.jobs:  # not a table, which would fold an id that must be copied
            size = f"{job.points:,} x {job.shots:,} shots on {job.device}"
            billed = [f"billed {amount:,.6g} {unit}" for unit, amount in job.usage.items()]
            parts = (job.tag, size, STATE_LABELS[job.state], job.job_id, *billed, job.reason)
            say("  ".join(filter(None, parts)))
    for warning in record.warnings:
        warn(warning)
    if plot:
        warn(f"A list of jobs has no picture, so {plot} was not written.")


def _outcome_to_dict(outcome: Outcome) -> dict[str, object]:
    return {
        "label": outcome.sweep.label,
        "problem": outcome.sweep.problem.to_dict(),
        "plans": [plan.to_dict() for plan in outcome.plans],
        "circuit": outcome.circuit,
        "execution": outcome.to_dict(),
    }
