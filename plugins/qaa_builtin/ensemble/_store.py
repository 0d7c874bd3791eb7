"""Saves an ensemble's rows and settings in its folder, and reads them back to resume."""

import csv
import io
import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, fields
from importlib import metadata
from itertools import count, starmap
from pathlib import Path
from typing import Any, get_args, get_type_hints

from qaa_framework import ExecutionError, InputError
from qaa_framework.formats import InputWarning
from qaa_framework.output import check_writable, csv_cell, write_csv, write_file

RESULTS = "results.csv"
PLOT = "ensemble.png"
PS_PLOT = "ensemble-ps.png"
SUMMARY_CSV = "summary.csv"
SUMMARY_TEX = "summary.tex"
_FILES_SINCE_FORMAT_2 = (PS_PLOT, SUMMARY_CSV, SUMMARY_TEX)
_SETTINGS = "settings.json"
# The format of the folder. Raise it when stored rows could not stand beside new ones: when a
# column is added, or a column, a setting or a random family changes its meaning.
# A folder with no number has format 1, whose columns end at "fingerprint".
_FORMAT = 2
_ELSEWHERE = "Name another folder with --out."


@dataclass(frozen=True)
class Store:
    """The file results.csv. `row` is the dataclass whose fields are its columns."""

    path: Path
    row: Any

    @property
    def columns(self) -> list[str]:
        return [field.name for field in fields(self.row)]

    def read(self) -> list[Any]:
        """The complete rows. What follows the last line break was cut short by a kill."""
        try:
            data = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.", _ELSEWHERE) from error
        rows, hints = [], get_type_hints(self.row)
        types = [(get_args(hints[name]) or (hints[name],))[0] for name in self.columns]
        # The header decides, since a kill can come between upgrading the settings and the rows.
        headers = self.columns, self.columns[: self.columns.index("fingerprint") + 1]
        for number, line in enumerate(data.split(b"\n")[:-1], 1):
            try:
                cells = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1:
                    types = types[: len(headers[headers.index(cells)])]
                elif cells:
                    rows.append(self.row(*starmap(_parsed, zip(cells, types, strict=True))))
            except (ValueError, KeyError, csv.Error) as error:
                raise InputError(
                    f"Line {number} of {self.path} is not as 'qaa ensemble' wrote it.",
                    "Delete that line to have it computed again, or name another folder with --out."
                    if number > 1
                    else f"A folder holds strategies or methods, not both. {_ELSEWHERE}",
                ) from error
        return rows

    def replace(self, rows: Iterable[Any]) -> None:
        write_csv(self.path, self.columns, map(astuple, rows))

    def append(self, rows: Sequence[Any]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(map(csv_cell, astuple(row)) for row in rows)
        try:
            with self.path.open("ab") as file:
                file.write(text.getvalue().encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise ExecutionError(
                f"Cannot add to {self.path}: {error.strerror}.",
                "Free some space and repeat the command; finished rows are kept.",
            ) from error


def _parsed(cell: str, kind: type) -> Any:
    if not cell:
        return None
    if kind is str:
        return cell[1:] if csv_cell(cell[1:]) == cell else cell
    return {"true": True, "false": False}[cell.lower()] if kind is bool else kind(cell)


@contextmanager
def open_store(folder: Path, row: type, settings: Mapping[str, Any]) -> Iterator[Store]:
    """Lock the folder against other processes, and check its format and settings."""
    import filelock

    for name in (RESULTS, PLOT, *_FILES_SINCE_FORMAT_2):
        check_writable(folder / name)
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another ensemble is running in {folder}.", f"Wait for it. Or: {_ELSEWHERE}"
        ) from None
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}.", _ELSEWHERE) from error
    try:
        store = Store(folder / RESULTS, row)
        _check_and_save_settings(
            store, folder / _SETTINGS, json.loads(json.dumps(settings, default=repr))
        )
        yield store
    finally:
        lock.release()


def _read_settings(path: Path) -> dict[str, Any]:
    """The stored settings, if they are an ensemble's and this release knows their format."""
    try:
        stored = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        stored = {}
    number = stored.get("format", 1)
    if type(number) is int and number > _FORMAT:
        raise InputError(
            f"The ensemble in {path.parent} has format {number}, and this version of "
            f"qaa-framework reads only up to format {_FORMAT}.",
            f"Upgrade qaa-framework to resume it. Or: {_ELSEWHERE}",
        )
    has_versions = "version" in stored and isinstance(stored.get("resumed_by", []), list)
    if number not in range(1, _FORMAT + 1) or not has_versions:
        raise InputError(
            f"{path.parent} has a {RESULTS} or {_SETTINGS} that is not an ensemble's, or lacks "
            f"the {_SETTINGS} that belongs to its results.",
            _ELSEWHERE,
        )
    return {"emulator": None, **stored, "format": number}  # format 1 had no emulators


def _keep_users_files(folder: Path) -> None:
    """Rename files whose names format 2 takes. The user may have made a summary of that name."""
    for path in filter(Path.exists, (folder / name for name in _FILES_SINCE_FORMAT_2)):
        names = (path.with_stem(f"{path.stem}-old-{number}") for number in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        text = f"An ensemble writes {path}, so the file of that name was renamed {kept.name}."
        warnings.warn(text, InputWarning, stacklevel=1)


def _versions(earlier: Mapping[str, Any]) -> dict[str, Any]:
    """The package version that began the study, and any others that have resumed it."""
    current = metadata.version("qaa-framework")
    first, others = earlier.get("version", current), earlier.get("resumed_by", [])
    if current not in (first, *others):
        others = [*others, current]
    return {"version": first} | ({"resumed_by": others} if others else {})


def _check_and_save_settings(store: Store, path: Path, settings: dict[str, Any]) -> None:
    """Refuse settings that differ from the stored ones, and otherwise store them.

    Only settings that both name are compared, so a later command may add a strategy.
    """
    earlier: dict[str, Any] = {}
    is_upgraded = False
    if path.exists() or store.path.exists():
        earlier = _read_settings(path)
        is_upgraded = earlier.pop("format") == _FORMAT
        # Failed rows are computed again, so settings that gave nothing else may be corrected.
        done = {f"options of {row.strategy}" for row in store.read() if row.error is None}
        earlier = {
            k: v for k, v in earlier.items() if k in done or (done and "options of" not in k)
        }
    changes = [
        f"{key} was {json.dumps(earlier[key])} and is now {json.dumps(value)}"
        for key, value in settings.items()
        if earlier.get(key, value) != value
    ]
    if changes:
        raise InputError(
            f"The results in {path.parent} have other settings: {'; '.join(changes)}.",
            f"Repeat those settings to resume. Or: {_ELSEWHERE}",
        )
    if not is_upgraded:
        _keep_users_files(path.parent)
    merged = {"format": _FORMAT, **earlier, **_versions(earlier), **settings}
    write_file(path, json.dumps(merged, indent=2) + "\n")
