"""``qaa solve``: searches for the optimum without being told it, and prints the solution."""

from typing import Any

import click

from qaa_framework._problem import Problem
from qaa_framework._reports import Record, Solution
from qaa_framework._workflows import solve
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_tables, say, warn
from qaa_framework.cli._flags import (
    component_flag,
    device_flags,
    json_flag,
    plot_flag,
    problem_flags,
    start_flag,
    worker_flags,
)
from qaa_framework.cli._record_reporters import reporter_for
from qaa_framework.cli._spending import print_estimate, spending_flags
from qaa_framework.cli._write_flag import write_flag, writing_afterwards

# The exit code that shells use for Ctrl-C: 128 plus SIGINT.
_INTERRUPTED = 130


@command(
    "solve",
    example="qaa solve --file mine.qubo --write best.sol\n"
    "qaa solve --problem qubo --qubits 16 --plot search.png",
    kinds=("problem", "format", "method", "decomposition", "backend"),
)
@worker_flags
@problem_flags
@component_flag("method", help="How to search. Default: auto.")
@click.option("--max-calls", type=int, metavar="N", help="A budget of oracle calls.")
@click.option("--stop-at", metavar="COST", help="Stop at a cost this good.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop the search after so long.")
@click.option(
    "--solutions", type=int, default=1, metavar="N", help="List the N best distinct strings seen."
)
@click.option(
    "--initial",
    type=click.Path(readable=False),
    metavar="ANSWER",
    help="A solution to beat: BITS, NAME=VALUE,... or a solution file.",
)
@click.option(
    "--check/--no-check",
    default=True,
    help="Set the answer beside a classical solver's, afterwards. Default: on.",
)
@start_flag
@device_flags
@spending_flags
@json_flag
@plot_flag
@write_flag
def solve_command(
    problem: Problem,
    dry_run: bool,
    as_json: bool,
    plot: str | None,
    write: str | None,
    **settings: Any,
) -> None:
    """Seek the optimum without being told it, and count the quantum work."""
    if dry_run:
        print_estimate(solve(problem, dry_run=True, **settings), as_json=as_json)
        if not as_json:
            say("This was a dry run: nothing was submitted or written.")
        if plot:
            warn(f"A dry run has no picture, so {plot} was not written.")
        if write:
            warn(f"A dry run has no answer, so {write} was not written.")
        return
    is_interrupted = False
    try:
        solution = solve(problem, **settings)
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "solution"):
            raise
        solution = interrupt.solution
        is_interrupted = True
    with writing_afterwards(solution, write):
        _report(solution, as_json, plot)
    if is_interrupted:
        raise click.exceptions.Exit(_INTERRUPTED)


# `spending_flags` gives --shots the default of a single run, which does not suit a search.
_shots = next(flag for flag in solve_command.params if flag.name == "shots")
vars(_shots).update(
    default=None,
    help="Shots of each round. Default: the fewest allowed, or more if they are nearly free.",
)


@reporter_for(solve_command)
def _report_record(record: Record, *, as_json: bool, plot: str | None) -> None:
    assert record.solution is not None
    _report(record.solution, as_json, plot)


def _report(solution: Solution, as_json: bool, plot: str | None) -> None:
    if as_json:
        print_json(solution.to_dict())
    else:
        print_tables(solution.tables())
    for warning in solution.warnings:
        warn(warning)
    if plot and solution.best is None:
        warn(f"The search found no feasible string, so {plot} was not written.")
    elif plot:  # last, so that a picture that cannot be written loses no result
        solution.plot(plot)
