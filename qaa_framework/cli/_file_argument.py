"""Lets a command that takes a problem with ``--file`` take it as an argument too."""

from collections.abc import Sequence
from typing import Any

import click

from qaa_framework._support import InputError

_NAME = "problem_file"
_ARGUMENT = click.Argument(
    [_NAME], required=False, metavar="[FILE]", type=click.Path(readable=False)
)


class ProblemFileOption(click.Option):
    """The ``--file`` of `problem_flags`. A plugin's own ``--file`` may mean something else."""


def with_file_argument(flags: Sequence[click.Parameter]) -> list[click.Parameter]:
    """Add the argument, unless the command has arguments of its own, whose words it would take."""
    takes_file = any(isinstance(flag, ProblemFileOption) for flag in flags)
    has_arguments = any(isinstance(flag, click.Argument) for flag in flags)
    return [_ARGUMENT, *flags] if takes_file and not has_arguments else list(flags)


def move_file_argument(values: dict[str, Any]) -> None:
    """Make the argument the value of ``--file``, so that nothing later tells them apart."""
    path = values.pop(_NAME, None)
    if path is None:
        return
    if values["file"] is not None:
        raise InputError(
            f"{path} and --file {values['file']} each name a problem file.", "Give only one."
        )
    values["file"] = path
