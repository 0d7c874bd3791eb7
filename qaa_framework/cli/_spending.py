"""The flags, cost estimate and confirmation prompt of every command that can spend money."""

import functools
import sys
from contextlib import redirect_stdout
from typing import Any

import click

from qaa_framework._jobs import DEFAULT_SHOTS, DEFAULT_TIMEOUT, with_spending_cap
from qaa_framework.cli._console import print_json, print_table, say, warn
from qaa_framework.cli._flags import Callback, combine_flags
from qaa_framework.execution import ConsentError, Estimate
from qaa_framework.output import JSON_FORMAT


def consent_flags(function: Callback) -> Callback:
    """Passes `yes`, `dry_run` and `timeout`. `yes` is a function that decides on an estimate."""

    @functools.wraps(function)
    def with_consent(yes: bool, max_usd: float | None, **flags: Any) -> Any:
        return function(
            yes=with_spending_cap(functools.partial(_confirm, agreed=yes), max_usd), **flags
        )

    return combine_flags(
        click.option("--yes", is_flag=True, help="Agree to the cost of a cloud device, unasked."),
        click.option(
            "--max-usd",
            type=float,
            metavar="N",
            help="Refuse an estimate above this, or an unknown one, even with --yes.",
        ),
        click.option("--dry-run", is_flag=True, help="Show the estimate and submit nothing."),
        click.option(
            "--timeout",
            type=click.FloatRange(min=0),
            default=DEFAULT_TIMEOUT,
            metavar="SECONDS",
            help=f"Stop waiting for results after this long. Default: {DEFAULT_TIMEOUT:g}.",
        ),
    )(with_consent)


def spending_flags(function: Callback) -> Callback:
    """Passes `shots` and `mitigation` for a `Sweep`, and `yes`, `dry_run`, `timeout` and `out`.

    Those four are for a `Session`. `yes` shows the estimate, holds it to ``--max-usd`` and,
    without ``--yes``, asks.

    Args:
        function: The command's function.

    Returns:
        The function, with the flags added.

    Examples:
        >>> mine = command("mine", example="qaa mine")(spending_flags(lambda **flags: None))
        >>> "--max-usd" in [flag for each in mine.params for flag in each.opts]
        True
    """
    return combine_flags(
        click.option(
            "--shots",
            type=int,
            default=DEFAULT_SHOTS,
            show_default=True,
            help="Measurements of each circuit.",
        ),
        click.option("--mitigation/--no-mitigation", help="Use the vendor's error mitigation."),
        consent_flags,
        click.option(
            "--out",
            type=click.Path(readable=False),
            metavar="DIR",
            help="Keep a record in this new folder. Cloud runs always keep one, in qaa-runs/.",
        ),
    )(function)


def _has_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _confirm(estimate: Estimate, *, agreed: bool) -> bool:
    with redirect_stdout(sys.stderr):  # standard output is for the result alone
        print_estimate(estimate)
    if agreed:
        return True
    if not _has_terminal():
        raise ConsentError(
            "There is no terminal to confirm this on, so it was not sent.", "To agree, add --yes."
        )
    try:
        return click.confirm("Send it?", default=False, err=True)
    except click.Abort:  # Ctrl-C or Ctrl-D: say plainly that nothing was sent
        click.echo(err=True)
        return False


def print_estimate(estimate: Estimate, *, as_json: bool = False) -> None:
    """Print what would be run and what it would cost, as ``--dry-run`` does.

    Args:
        estimate: From a dry run.
        as_json: Print one JSON object instead.

    Examples:
        >>> print_estimate(qaa.run(qaa.make_problem("linear"), dry_run=True))
        Estimate
        ...
    """
    for warning in estimate.warnings:  # first, since they may say that the work is not worth it
        warn(warning)
    if as_json:
        document = {"estimate": estimate.to_dict(), "warnings": list(estimate.warnings)}
        print_json({"format": JSON_FORMAT, **document})
    else:
        bill, basis = estimate.tables()
        if bill.rows:
            print_table(bill.header, bill.rows, title=bill.title)
        for (line,) in basis.rows:
            say(line)
