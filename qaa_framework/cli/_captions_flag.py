"""The flag ``--no-captions``, which every command that draws a figure has."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import click

from qaa_framework.cli._console import warn
from qaa_framework.output import without_captions

_FLAG = "--no-captions"
_IS_GIVEN = "qaa.no_captions"


def captions_flag(flags: Sequence[click.Parameter], *, draws: bool) -> list[click.Parameter]:
    """The flag to add to a command with these flags, if it can draw and has none of that name."""
    if not (draws or _plot_flags(flags)) or any(_FLAG in flag.opts for flag in flags):
        return []

    def remember(ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
        ctx.meta[_IS_GIVEN] = is_given

    text = "Leave the captions out of figures."
    return [click.Option([_FLAG], is_flag=True, expose_value=False, callback=remember, help=text)]


def captions_as_asked(ctx: click.Context, *, draws: bool) -> AbstractContextManager[None]:
    """The context in which to run the command."""
    if not ctx.meta.get(_IS_GIVEN):
        return nullcontext()
    plots = _plot_flags(ctx.command.params)
    if not draws and not any(ctx.params.get(flag.name or "") for flag in plots):
        warn(f"{_FLAG} has no effect, since no figure is asked for. {plots[0].opts[0]} draws one.")
    return without_captions()


def _plot_flags(flags: Sequence[click.Parameter]) -> list[click.Parameter]:
    return [flag for flag in flags if flag.opts[0].startswith("--plot")]
