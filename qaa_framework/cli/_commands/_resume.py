"""``qaa resume``: finishes or cancels a recorded run."""

from typing import Any

import click

from qaa_framework._support import InputError
from qaa_framework._workflows import estimate_remainder
from qaa_framework.cli._base_command import command, parse_key_values
from qaa_framework.cli._commands._show import folder_argument, list_jobs, report_record
from qaa_framework.cli._console import warn
from qaa_framework.cli._flags import json_flag, option_flag, plot_flag
from qaa_framework.cli._record_reporters import RecordReporter
from qaa_framework.cli._spending import consent_flags, print_estimate
from qaa_framework.cli._write_flag import refuse_write_unless_solve, write_flag, writing_afterwards
from qaa_framework.execution import Consent, Record, cancel, read_record, resume


@command("resume", example="qaa resume my-run\nqaa resume my-run --cancel")
@folder_argument
@consent_flags
@click.option("--retry-failed", is_flag=True, help="Send failed jobs again, and pay again.")
@click.option(
    "--attach", multiple=True, metavar="TAG=ID", help="Give the id of a job found by hand."
)
@click.option(
    "--resend", multiple=True, metavar="TAG", help="Send again a job that you know to be lost."
)
@click.option("--cancel", "cancelling", is_flag=True, help="Cancel the jobs that still wait.")
@option_flag
@json_flag
@plot_flag
@write_flag
def resume_command(
    folder: str,
    yes: Consent,
    dry_run: bool,
    cancelling: bool,
    as_json: bool,
    plot: str | None,
    write: str | None,
    **settings: Any,
) -> None:
    """Finish a recorded run: collect what was sent, and send only what never was."""
    settings["attach"] = parse_key_values("--attach", settings["attach"])
    if write:  # before any money is spent
        refuse_write_unless_solve(read_record(folder), write)

    def report(record: Record, reporter: RecordReporter = report_record) -> None:
        with writing_afterwards(record.solution, write):
            reporter(record, as_json=as_json, plot=plot)

    if cancelling:
        if dry_run or any(settings[key] for key in ("retry_failed", "attach", "resend")):
            raise InputError(
                "--cancel does not go with --dry-run, --retry-failed, --attach or --resend.",
                "Do one thing at a time.",
            )
        report(cancel(folder, options=settings["options"]), list_jobs)
    elif dry_run:
        print_estimate(estimate_remainder(folder, yes=yes, **settings), as_json=as_json)
        if write:
            warn(f"A dry run has no answer, so {write} was not written.")
    else:
        try:
            record = resume(folder, yes=yes, **settings)
        except KeyboardInterrupt as interrupt:
            if hasattr(interrupt, "solution"):
                report(read_record(folder))
            raise
        report(record)
