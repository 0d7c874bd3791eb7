"""The exception classes for expected failures, each with a cause and a remedy."""

import difflib
import importlib.util
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

DISTRIBUTION = "qaa-framework"


def install_command(*requirements: str) -> str:
    """The shell command that installs packages into the Python that is running.

    It names the interpreter, whose environment may not be active, and uses uv if there is no pip.
    """
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    wanted = " ".join(f'"{requirement}"' for requirement in requirements)
    if importlib.util.find_spec("pip") is None:
        return f"uv pip install --python {python} {wanted}"
    return f"{python} -m pip install {wanted}"


def _requirements_of(extra: str) -> list[str]:
    """The packages of an extra, which can be installed by name wherever this package came from."""
    marked = (line.partition(";") for line in metadata.requires(DISTRIBUTION) or ())
    pattern = rf"extra == .{re.escape(extra)}.$"
    return [wanted.strip() for wanted, _, marker in marked if re.search(pattern, marker)]


class QaaError(Exception):
    """Base of every expected failure; the command line prints it without a traceback."""

    exit_code = 1

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


class InputError(QaaError, ValueError):
    """The input is wrong, or the request is refused."""

    exit_code = 2


class LimitError(InputError):
    """The work is valid, but larger than a limit allows."""


class InfeasibleError(InputError):
    """No assignment meets all of the constraints."""


class MissingExtraError(InputError):
    """An optional dependency is not installed."""

    @classmethod
    def for_extra(cls, extra: str, needed_by: str) -> "MissingExtraError":
        wanted = _requirements_of(extra)
        return cls(
            f"{needed_by} needs the '{extra}' extra, which is not installed.",
            f"Run: {install_command(*wanted)}" if wanted else "See the manual of its plugin.",
        )


def import_optional(module: str, needed_by: str) -> Any:
    """Import a package that belongs to no extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise MissingExtraError(
            f"{needed_by} needs {module}.", f"Run: {install_command(module)}"
        ) from None


class ExecutionError(QaaError):
    """Something failed while running."""


@contextmanager
def refuse_if_out_of_memory(work: str) -> Iterator[None]:
    """Turn a `MemoryError` into a `LimitError` that names the `work`."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees what the work had built
        raise LimitError(
            f"Memory ran out while {work}.", "Use a smaller problem, or allow more memory."
        ) from None


def unknown_name(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for an unknown name, suggesting the nearest.

    Args:
        what: The kind of thing.
        name: What the user gave.
        known: The names that exist.

    Returns:
        An error to raise.

    Examples:
        >>> unknown_name("colour", "rde", ["red"]).remedy
        "Did you mean 'red'? Known: red."
    """
    names = sorted(map(str, known)) if isinstance(known, Iterable) else []
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    suggestion = f"Did you mean '{nearest[0]}'? " if nearest else ""
    listing = f"Known: {', '.join(names)}." if names else "None is available here."
    return InputError(f"Unknown {what} {name!r}.", suggestion + listing)
