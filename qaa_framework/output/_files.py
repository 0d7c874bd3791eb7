"""Writes files atomically, and CSV tables in which no text can run as a formula."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qaa_framework._support import InputError, explains_wrong_types

StrPath = str | os.PathLike[str]
FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


@explains_wrong_types
def check_writable(path: StrPath, *, is_figure: bool = False) -> None:
    """Refuse a file that could not be written, before any time or money is spent.

    Args:
        path: The file.
        is_figure: Whether its suffix must name a picture format.

    Raises:
        InputError: The file cannot be written.

    Examples:
        >>> check_writable("run.png", is_figure=True)
    """
    path = Path(path)
    if is_figure and path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(
            f"Cannot tell the picture format of {path}.",
            f"End the name in one of {', '.join(FIGURE_SUFFIXES)}.",
        )
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write the file {path}.", "Name a file in a writable folder.")


@explains_wrong_types
def write_file(path: StrPath, content: str | bytes) -> None:
    """Write a whole file or leave the old one as it was. Missing folders are made.

    Args:
        path: The file.
        content: Bytes, or text to write as UTF-8.

    Raises:
        InputError: The file cannot be written.

    Examples:
        >>> write_file("notes/run.txt", "done")
    """
    path = Path(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if path.exists() and not path.is_file():  # a pipe or device must not be replaced
            path.write_bytes(data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(
            f"Cannot write {path}: {error.strerror}.", "Free some space, or name another place."
        ) from error


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Args:
        value: One cell.

    Returns:
        The value to write.

    Examples:
        >>> csv_cell("=1+1")
        "'=1+1"
    """
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


@explains_wrong_types
def write_csv(path: StrPath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a UTF-8 table, in which no text runs as a formula.

    Args:
        path: The file.
        header: The names of the columns.
        rows: The cells of each row. None becomes an empty cell.

    Raises:
        InputError: The file cannot be written.

    Examples:
        >>> write_csv("costs.csv", ["bits", "cost"], [("01", 2)])
    """
    text = io.StringIO()
    csv.writer(text).writerows(map(csv_cell, row) for row in (header, *rows))
    write_file(path, text.getvalue())
