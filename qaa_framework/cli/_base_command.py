"""The `command` decorator, which gives every command plugin flags, limits and plain errors."""

import copy
import errno
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import click

from qaa_framework._support import (
    InputError,
    Kind,
    LimitError,
    QaaError,
    add_plugin,
    disable_plugin,
    limits,
    refuse_if_out_of_memory,
    registry,
    remedy_with_flags,
)
from qaa_framework.cli._captions_flag import captions_as_asked, captions_flag
from qaa_framework.cli._console import ALREADY_WARNED, log_to_stderr, warn
from qaa_framework.cli._file_argument import move_file_argument, with_file_argument
from qaa_framework.cli._help import write_component_names, write_flags
from qaa_framework.cli._overwrite_guard import PLUGIN_FILES, refuse_overwrites
from qaa_framework.cli._progress import showing_progress
from qaa_framework.formats import InputWarning
from qaa_framework.output import plain

_WRITE_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
# Each of these can start a bill or raise one.
_SPENDING_FLAGS = (
    "--device", "--yes", "--mitigation", "--compare-mitigation", "--retry-failed", "--resend",
)  # fmt: skip
CONTEXT_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn an expected error into one message and its exit code."""
    try:
        with refuse_if_out_of_memory("working on this problem"):
            yield
    except QaaError as error:
        click.echo(f"Error: {plain(_message(error))}", err=True)
        raise click.exceptions.Exit(error.exit_code) from error


def _message(error: QaaError) -> str:
    """The error's text. A limit knows no command, so its advice may not suit this one."""
    ctx = click.get_current_context(silent=True)
    if ctx is None or not isinstance(error, LimitError):
        return str(error)
    parameters = ctx.command.get_params(ctx)
    flags = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    return f"{error.cause} {remedy_with_flags(error.remedy, flags) or 'Ask for less.'}"


@contextmanager
def safeguards(ctx: click.Context) -> Iterator[None]:
    """Print errors and input warnings as single lines, and refuse to overwrite an input."""
    with plain_errors(), warnings.catch_warnings():
        refuse_overwrites(ctx)
        show = warnings.showwarning

        def show_plainly(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, InputWarning):
                warn(message)
                ctx.meta.setdefault(ALREADY_WARNED, []).append(str(message))
            else:
                show(message, category, *place, **more)

        warnings.showwarning = show_plainly
        warnings.simplefilter("always", InputWarning)
        yield


def parse_key_values(flag: str, pairs: Sequence[str]) -> dict[str, Any]:
    values = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} {pair} has no value.", f"Write {flag} {pair}=VALUE.")
        values[key.strip()] = value
    return values


def plugin_flags() -> list[click.Parameter]:
    """The flags --plugin and --disable, which act before any other flag is read."""

    def for_each(action: Callable[[str], None]) -> Callable[..., None]:
        def apply(ctx: click.Context, _: click.Parameter, values: Sequence[str]) -> None:
            if action is add_plugin:
                ctx.meta.setdefault(PLUGIN_FILES, []).extend(values)
            with plain_errors():
                for value in values:
                    action(value)

        return apply

    early: dict[str, Any] = {"multiple": True, "is_eager": True, "expose_value": False}
    return [
        click.Option(
            ["--plugin"],
            type=click.Path(dir_okay=False),
            callback=for_each(add_plugin),
            help="Load a plugin from one Python file.",
            **early,
        ),
        click.Option(
            ["--disable"],
            metavar="NAME",
            callback=for_each(disable_plugin),
            help="Switch off a component, plugin or distribution.",
            **early,
        ),
    ]


@contextmanager
def _no_spending_suggested() -> Iterator[None]:
    """Keep Click from offering a flag that spends money in place of a mistyped one."""
    try:
        yield
    except click.NoSuchOption as error:
        harmless = [flag for flag in error.possibilities or () if flag not in _SPENDING_FLAGS]
        raise click.NoSuchOption(error.option_name, None, harmless, error.ctx) from None


class GuardedCommand(click.Command):
    """Ends with one plain message if its output, even its help, cannot be written."""

    def main(self, *arguments: Any, **settings: Any) -> Any:
        try:
            return super().main(*arguments, **settings)
        except OSError as error:
            if error.errno not in _WRITE_ERRNOS or error.filename:
                raise
            with suppress(OSError):
                cause = f"Cannot write the output: {error.strerror}."
                click.echo(f"Error: {cause} Free some space, or send it elsewhere.", err=True)
            for stream in (sys.stdout, sys.stderr):  # or Python tries again as it exits
                with suppress(OSError):
                    stream.close()
            sys.exit(1)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _no_spending_suggested():
            return super().parse_args(ctx, args)


class _Command(GuardedCommand):
    example = ""
    kinds: Sequence[Kind] = ()
    draws = False

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return with_file_argument(super().get_params(ctx))

    def invoke(self, ctx: click.Context) -> Any:
        with plain_errors():
            move_file_argument(ctx.params)
        with safeguards(ctx):
            changed = parse_key_values("--limit", ctx.params.pop("limit"))
            for failure in registry().failures_and_conflicts():
                warn(failure)
            captions = captions_as_asked(ctx, draws=self.draws)
            with limits(**changed), captions, showing_progress(), log_to_stderr():
                return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_flags(self.get_params(ctx), ctx, formatter)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_component_names(self.kinds, formatter)
        with formatter.section("Example"):
            for line in self.example.splitlines():
                formatter.write(f"  {line}\n")


def safeguarded(found: click.Command) -> click.Command:
    """Add the `safeguards` to a plugin's command, if it was made with plain Click."""
    if isinstance(found, _Command):
        return found
    guarded: Any = copy.copy(found)
    if isinstance(found, click.Group):
        guarded.commands = {name: safeguarded(each) for name, each in found.commands.items()}

    def invoke(ctx: click.Context) -> Any:
        with safeguards(ctx):
            return type(found).invoke(guarded, ctx)

    def parse_args(ctx: click.Context, args: list[str]) -> list[str]:
        with _no_spending_suggested():
            return type(found).parse_args(guarded, ctx, args)

    guarded.invoke, guarded.parse_args = invoke, parse_args
    return guarded  # type: ignore[no-any-return]


def command(
    name: str, *, example: str, kinds: Sequence[Kind] = (), draws: bool = False
) -> Callable[[Callable[..., Any]], click.Command]:
    """Like `click.command`, with --plugin, --disable, --limit, progress bars and plain errors.

    Args:
        name: The word after ``qaa``.
        example: Command lines that end the help.
        kinds: The kinds of component whose names the help lists.
        draws: Whether it may draw figures with no ``--plot``. Such a command, and any with that
            flag, also gets ``--no-captions``.

    Returns:
        A decorator that makes the command.

    Examples:
        >>> @command("hello", example="qaa hello")
        ... def hello():
        ...     say("Hello.")
        >>> hello([], standalone_mode=False)
        Hello.
    """

    def decorate(function: Callable[..., Any]) -> click.Command:
        made = click.command(name, cls=_Command, context_settings=CONTEXT_SETTINGS)(function)
        made.example, made.kinds = example, kinds
        made.draws = draws
        limit = click.Option(
            ["--limit"],
            multiple=True,
            metavar="NAME=VALUE",
            help="Change a limit; 'qaa plugins' lists them.",
        )
        made.params += [*captions_flag(made.params, draws=draws), limit, *plugin_flags()]
        return made

    return decorate
