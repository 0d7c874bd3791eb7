"""Refuses a command line whose output path would overwrite an input or another output."""

import itertools
import os
import stat
import sys
from collections.abc import Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import click

from qaa_framework._support import InputError
from qaa_framework.output import FIGURE_SUFFIXES

PLUGIN_FILES = "qaa.plugin_files"
"""Where a context's `meta` lists the values of ``--plugin``, which no command is passed."""
_INPUT_NAMES = ("file", "folder", "initial", "options", "start")
# No command reads these from a folder, so they may be written there again.
_REWRITABLE_SUFFIXES = (*FIGURE_SUFFIXES, ".sol")
_PATH_METAVARS = ("FILE", "PATH", "DIR")


class _PathUse(NamedTuple):
    flag: str
    path: str
    is_input: bool
    is_path: bool = True
    """False for plain text, which counts only if it names an input."""


def refuse_overwrites(ctx: click.Context) -> None:
    """Refuse two flags that name one file, by any spelling or link, unless both only read it."""
    uses = [_PathUse("--plugin", path, True) for path in ctx.meta.get(PLUGIN_FILES, ())]
    uses += [use for flag in ctx.command.params for use in _path_uses(flag, ctx.params)]
    places = [(use, set(_file_identities(use))) for use in uses]
    for (one, here), (other, there) in itertools.permutations(places, 2):
        could_clash = one.is_input or (one.is_path and other.is_path)
        if could_clash and not other.is_input and one.flag != other.flag and here & there:
            what = "is the input of" if one.is_input else "is also the output of"
            raise InputError(
                f"{other.flag} {other.path} {what} {one.flag}, which would be overwritten.",
                f"Give {other.flag} a path of its own.",
            )


def _path_uses(flag: click.Parameter, values: dict[str, Any]) -> Iterator[_PathUse]:
    """The paths that one flag may name, and whether the command reads or writes each."""
    kind, value = flag.type, values.get(flag.name or "")
    is_path = isinstance(kind, click.Path | click.File) or flag.metavar in _PATH_METAVARS
    if not is_path and flag.name != "options" and (kind, flag.metavar) != (click.STRING, None):
        return
    is_input = flag.name in _INPUT_NAMES or (
        getattr(kind, "exists", False) and not _is_written(kind)
    )
    is_input = is_input or (isinstance(kind, click.File) and not _is_written(kind))
    given = tuple(value.values()) if isinstance(value, dict) else value
    for each in given if isinstance(given, tuple) else [given]:
        path = getattr(each, "name", None) if isinstance(kind, click.File) else each
        if isinstance(path, str | os.PathLike) and path:
            yield _PathUse(flag.opts[-1], os.fspath(path), bool(is_input), is_path)


def _is_written(kind: object) -> bool:
    return bool(getattr(kind, "writable", False) or set(getattr(kind, "mode", "")) & set("wax+"))


def _file_identities(use: _PathUse) -> Iterator[Hashable]:
    """Yield keys that are equal whenever two paths name one file.

    A file that exists is known by its device and inode, and any other by its resolved path. A
    folder that is read also stands for the files in it, except pictures and .sol files.
    """
    with suppress(OSError, ValueError, AttributeError, RuntimeError):
        if use.path == "-":
            found = [os.fstat(sys.stdin.fileno())] if use.is_input else []
        elif Path(use.path).exists() and _is_stream(Path(use.path).stat()):
            return  # a device or a pipe may take several outputs
        elif not (path := Path(use.path).resolve()).exists():
            yield from [] if use.is_input else [os.path.normcase(path)]
            return
        else:
            inside = list(path.iterdir()) if use.is_input and path.is_dir() else []
            files = [
                each
                for each in inside
                if each.is_file() and each.suffix not in _REWRITABLE_SUFFIXES
            ]
            found = [each.stat() for each in (path, *files)]
        yield from ((status.st_dev, status.st_ino) for status in found if not _is_stream(status))


def _is_stream(status: os.stat_result) -> bool:
    return not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode))
