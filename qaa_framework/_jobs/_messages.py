"""Prints notices to standard error, and words the phrases that job messages share."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path

from qaa_framework.output import plain


def notice(text: str) -> None:
    """Print to standard error at once, also when called from Python. A closed stream is ignored."""
    with suppress(OSError, ValueError):
        print(plain(text), file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 job" or "2,000 shots"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def resume_command(folder: Path) -> str:
    return f"qaa resume {shlex.quote(str(folder))}"
