"""``--write``, which saves the answer of a solve as a solution file."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from qaa_framework._reports import Record, Solution, check_solution_file
from qaa_framework._support import InputError
from qaa_framework.cli._base_command import plain_errors
from qaa_framework.cli._console import warn


def _check(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        with plain_errors():
            check_solution_file(path)
    return path


write_flag = click.option(
    "--write",
    type=click.Path(readable=False),
    metavar="FILE",
    callback=_check,
    help="Save the answer of a solve to a .sol, .csv or .json file.",
)
"""Passes `write`, a path that was checked before any work."""


def refuse_write_unless_solve(record: Record, path: str | None) -> None:
    if path and record.solution is None:
        raise InputError(
            f"--write saves the answer of a solve, and {record.folder} holds no solve.",
            "Leave it out. --json gives all that the record holds.",
        )


@contextmanager
def writing_afterwards(solution: Solution | None, path: str | None) -> Iterator[None]:
    """Write the file after the report, even one that fails, so that neither can lose the other."""
    try:
        yield
    finally:
        if path and solution:
            _write(solution, path)


def _write(solution: Solution, path: str) -> None:
    if solution.best is None:
        warn(f"The search found no feasible string, so {path} was not written.")
        return
    try:
        solution.write(path)
    except InputError as error:  # the report may have shortened the answer
        remedy = (
            f"{error.remedy} The answer's bits, which --initial takes, are {solution.best.bits}."
        )
        raise InputError(error.cause, remedy) from error
