"""Prints to the terminal: results on standard output, and warnings on standard error."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console

from qaa_framework.output import TEXT_WIDTH, Table, plain, table_text

ALREADY_WARNED = "qaa.already_warned"
"""Where a context's `meta` lists the warnings that were printed as the input was read."""


def console(*, stderr: bool = False) -> Console:
    """A console that takes all text literally."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = TEXT_WIDTH
    return made


def _echo(text: str, *, err: bool = False) -> None:
    """Print. If the reader has left, as `head` does, the command must still write its files."""
    try:
        click.echo(text, err=err)
    except BrokenPipeError:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())


def say(text: object = "") -> None:
    """Print one line of a result.

    Args:
        text: Control characters in it are made visible.

    Examples:
        >>> say("Done.")
        Done.
    """
    _echo(plain(text))


def warn(text: object) -> None:
    """Print a warning on standard error.

    Args:
        text: Control characters in it are made visible.

    Examples:
        >>> warn("Few shots.")
    """
    ctx = click.get_current_context(silent=True)
    if not (ctx and str(text) in ctx.meta.get(ALREADY_WARNED, ())):
        _echo(f"Warning: {plain(text)}", err=True)


def print_json(document: Mapping[str, Any]) -> None:
    """Print one strict JSON object.

    Args:
        document: The object.

    Raises:
        ValueError: It holds NaN or an infinity.

    Examples:
        >>> print_json({})
        {}
    """
    _echo(json.dumps(document, allow_nan=False, indent=2))


def print_table(
    header: Sequence[str] | None,
    rows: Iterable[Sequence[object]],
    *,
    title: str = "",
    lines: bool = False,
) -> None:
    """Print aligned columns, with all text taken literally.

    Args:
        header: The names of the columns, if any.
        rows: The cells of each row.
        title: A line above the table.
        lines: Whether to space the rows.

    Examples:
        >>> print_table(None, [("Best", -3)])
        Best  -3
    """
    _echo(table_text(header, rows, title, console(), lines=lines))


def print_tables(sections: Iterable[Table]) -> None:
    for index, (title, header, rows) in enumerate(sections):
        if index:
            say()
        print_table(header, rows, title=title)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _echo(plain(record.getMessage()), err=True)


@contextmanager
def log_to_stderr() -> Iterator[None]:
    """Write on standard error what the library logs before slow work, such as its estimate."""
    logger, handler = logging.getLogger("qaa_framework"), _StderrHandler()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
