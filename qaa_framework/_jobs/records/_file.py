"""Reads and appends to a record's file, a crash-safe log of numbered, checksummed JSON lines.

A line that a crash cut short is called torn. Readers skip it, because the step that would have
followed it was never taken. Any other unreadable or missing line is reported as damage.
"""

import json
import os
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from qaa_framework._jobs._sweep import as_json
from qaa_framework._jobs.records._codec import FORMAT_KEYS
from qaa_framework._support import ExecutionError, InputError
from qaa_framework.output import StrPath

RECORD_FORMAT = max(FORMAT_KEYS)
"""The newest. A record says 1 until it holds something that needs more."""
RECORD_FILE = "record.jsonl"
_LOCK_FILE = "record.lock"
_BEFORE_FORMAT = b'"event": "run", "format": '
_TORN_MARK = b" #torn"
_BINARY = getattr(os, "O_BINARY", 0)

Event = dict[str, Any]


class WriteError(ExecutionError):
    """A line may not have reached the disk."""


class DamagedLine(NamedTuple):
    """Something is damaged or missing at this line of the file."""

    line: int


def record_folder(given: StrPath) -> Path:
    """The record's folder as an absolute path, which a change of directory cannot move."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise InputError(f"{given!r} is not the name of a folder.", "Give a path.")
    path = Path(os.path.expanduser(given)).absolute()  # noqa: PTH111 - leaves an unknown ~user be
    return path.parent if path.name == RECORD_FILE and path.is_file() else path


def check_unused(folder: Path) -> None:
    """Refuse a folder that holds anything, or that could not be made."""
    try:
        if (folder / RECORD_FILE).exists():
            raise _already_recorded(folder)
        if folder.is_dir() and any(path.name != _LOCK_FILE for path in folder.iterdir()):
            raise InputError(f"The folder {folder} is not empty.", "Give --out a new folder.")
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        usable = nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
    except OSError:
        usable = False
    if not usable:
        raise InputError(
            f"Cannot keep a record in {folder}.", "Give --out a new folder in a writable place."
        )


def _already_recorded(folder: Path) -> InputError:
    return InputError(
        f"The folder {folder} already holds a record.",
        "Finish it with 'qaa resume', read it with 'qaa show', or give --out a new folder.",
    )


class RecordFile:
    """A record that is open for appending, and locked against other processes."""

    def __init__(self, folder: Path, *, new: bool) -> None:
        from filelock import FileLock, Timeout

        self.path = folder / RECORD_FILE
        self.events: list[Event | DamagedLine] = []
        self._failure: OSError | None = None
        self._number, self._line_prefix = 0, b""
        if new:
            check_unused(folder)
        self._lock = FileLock(folder / _LOCK_FILE)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
            try:
                self._open(new)
            except BaseException:
                self._lock.release()
                raise
        except Timeout:
            raise InputError(
                f"Another process is working on {folder}.",
                "Wait for it, or stop it with Ctrl-C. 'qaa show' can read the record meanwhile.",
            ) from None
        except NotImplementedError:
            raise InputError(
                f"The file system of {folder} has no locks.", "Keep the record somewhere else."
            ) from None
        except FileExistsError:
            raise _already_recorded(folder) from None
        except OSError as error:
            raise InputError(
                f"Cannot write the record in {folder}: {error.strerror}.", "Nothing was sent."
            ) from None

    def _open(self, new: bool) -> None:
        if not new:
            data = _read(self.path.parent)
            self.events = _parse(data, self.path)
            self._number = 1 + max(each["n"] for each in self.events if isinstance(each, dict))
            if tail := data.rpartition(b"\n")[2]:  # close it off, so that no byte is overwritten
                self._line_prefix = b"\n" if _verified_event(tail) else _TORN_MARK + b"\n"
        creation = os.O_CREAT | os.O_EXCL if new else 0
        self._file = os.open(self.path, os.O_WRONLY | os.O_APPEND | _BINARY | creation, 0o666)
        if new:
            _sync_folders(self.path)

    def append(self, event: Event) -> None:
        """Return only when the line is on the disk."""
        now = datetime.now(UTC).isoformat(timespec="seconds")
        body = as_json({"n": self._number, "time": now, **event})
        data = self._line_prefix + json.dumps({**body, "crc": _checksum(body)}).encode() + b"\n"
        if self._failure is None:  # after a failure the last line may be torn: add nothing to it
            try:
                if needed := [n for n, key in FORMAT_KEYS.items() if f'"{key}": '.encode() in data]:
                    self._raise_format(max(needed))
                while data:
                    data = data[os.write(self._file, data) :]
                os.fsync(self._file)
                self._number, self._line_prefix = self._number + 1, b""
                return
            except OSError as error:
                self._failure = error
        raise WriteError(f"Cannot write {self.path}: {self._failure.strerror}.", "Free some space.")

    def _raise_format(self, version: int) -> None:
        """Raise the format in the first line to `version`, since older releases check only that.

        One byte is overwritten, so a crash cannot leave the change half made.
        """
        digit = str(version).encode()
        with self.path.open("r+b") as file:
            before, found, after = file.readline().partition(_BEFORE_FORMAT)
            if found and after[:1] < digit:
                file.seek(len(before + found))
                file.write(digit)
                file.flush()
                os.fsync(file.fileno())

    def close(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                os.close(self._file)
            self._lock.release()


def _sync_folders(path: Path) -> None:
    """A new file survives a power cut only once the folders that name it are on the disk too."""
    for folder in path.parents[:3]:
        with suppress(OSError):  # not every system can open or sync a folder
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def read_events(folder: Path) -> list[Event | DamagedLine]:
    """Every intact event in order, with a `DamagedLine` wherever one is damaged or missing."""
    return _parse(_read(folder), folder / RECORD_FILE)


def _read(folder: Path) -> bytes:
    try:
        return (folder / RECORD_FILE).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"There is no record in {folder}.", f"Name the folder that holds {RECORD_FILE}."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read the record in {folder}: {error.strerror}.") from None


def _parse(data: bytes, path: Path) -> list[Event | DamagedLine]:
    lines = data.split(b"\n")
    _check_header(lines, path)
    events: list[Event | DamagedLine] = []
    expected, after_damage = 0, False
    for number, line in enumerate(lines, 1):
        event = _verified_event(line)
        if event is None:
            torn = number == len(lines) or line.rstrip().endswith(_TORN_MARK)
            if line.strip() and not torn:
                events.append(DamagedLine(number))
                after_damage = True
            continue
        if event["n"] != expected and not after_damage:
            events.append(DamagedLine(number))
        if event["n"] >= expected:
            events.append(event)
            expected, after_damage = event["n"] + 1, False
    return events


def _check_header(lines: list[bytes], path: Path) -> None:
    version = _json_object(lines[0]).get(
        "format"
    )  # before the checksum, which a later format may alter
    if isinstance(version, int) and version > RECORD_FORMAT:
        raise InputError(
            f"{path} has record format {version}, and this release reads up to {RECORD_FORMAT}.",
            "Upgrade qaa-framework. The record was not touched.",
        )
    if version not in range(1, RECORD_FORMAT + 1) or _verified_event(lines[0]) is None:
        if len(lines) == 1:
            raise never_started(path.parent)
        raise damaged(path.parent, "its first line is unreadable")


def never_started(folder: Path) -> InputError:
    return InputError(
        f"The record in {folder} ends before any work is described.",
        "Unless the file was cut short later, nothing was sent: start again with a new folder.",
    )


def damaged(folder: Path, why: str) -> InputError:
    return InputError(
        f"The record in {folder} is damaged: {why}.",
        f"It was not touched. Restore it from a copy; the other lines of {RECORD_FILE} still "
        "hold the job ids and counts as plain text.",
    )


def _json_object(line: bytes) -> Event:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _verified_event(line: bytes) -> Event | None:
    """The line's event, or None unless it has a number and the right checksum."""
    event = _json_object(line)
    is_intact = event.pop("crc", None) == _checksum(event) and isinstance(event.get("n"), int)
    return event if is_intact else None


def _checksum(event: Event) -> str:
    if event.get("event") == "run":  # so that the format can be raised later
        event = {**event, "format": 1}
    canonical = json.dumps(event, sort_keys=True, separators=(",", ":"))
    return f"{zlib.crc32(canonical.encode()):08x}"
