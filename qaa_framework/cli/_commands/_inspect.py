"""``qaa inspect``: prints how a problem was read, its spectrum and whether it will amplify."""

from typing import Any

import click

from qaa_framework._problem import Problem
from qaa_framework._support import split_options
from qaa_framework._workflows import inspect
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_tables
from qaa_framework.cli._flags import json_flag, plot_flag, problem_flags, worker_flags


@command(
    "inspect",
    example="qaa inspect portfolio.qubo\nqaa inspect --weights 3,-2,-1 --evaluate 011",
    kinds=("problem", "format"),
)
@worker_flags
@problem_flags
@click.option(
    "--evaluate",
    multiple=True,
    metavar="BITS,...",
    help="Give the cost of these strings, with the first variable on the left.",
)
@click.option(
    "--forecast/--no-forecast",
    default=True,
    show_default=True,
    help="Plan and simulate, to say whether the optimum amplifies.",
)
@json_flag
@plot_flag
def inspect_command(
    problem: Problem,
    options: dict[str, Any],
    evaluate: tuple[str, ...],
    forecast: bool,
    as_json: bool,
    plot: str | None,
) -> None:
    """Show how a problem was read, its spectrum and optimum, and whether it will amplify."""
    split_options(options, [])
    strings = [bits.strip() for given in evaluate for bits in given.split(",")]
    found = inspect(problem, evaluate=strings, forecast=forecast)
    if as_json:
        print_json(found.to_dict())
    else:
        print_tables(found.tables())
    if plot:
        found.plot(plot)
