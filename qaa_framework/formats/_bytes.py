"""Opens an input file, decompresses it and decodes its text, within the limit on its size."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from pathlib import Path, PurePath
from typing import Any

from qaa_framework._support import InputError, QaaError
from qaa_framework.formats._limits import FILE_BYTES, check_bytes, check_nesting

_CHUNK = 1 << 20
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZIP = b"PK\x03\x04"
_SAVE_AS_CSV = "Save the sheet as .xlsx or as CSV."
_UNREADABLE = {
    b"\x28\xb5\x2f\xfd": ("is compressed with Zstandard", "Decompress it, or use gzip or xz."),
    b"\xd0\xcf\x11\xe0": ("is an old or encrypted Office document", _SAVE_AS_CSV),
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        ("is a pickle, which could run any code", "Save the problem as text or as .npy."),
    ),
}
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_input(path_or_file: Any) -> tuple[str, str, bytes]:
    """The name, extension and decompressed content of a path, ``"-"`` or an open file."""
    if hasattr(path_or_file, "read"):
        name = getattr(path_or_file, "name", None)
        name = name if isinstance(name, str) else "the stream"
    else:
        name = "standard input" if path_or_file == "-" else os.fsdecode(path_or_file)
    try:
        data = _read(path_or_file, name)
    except QaaError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}.", "Name a readable file.") from None
    inner = PurePath(name.lower())
    depth = 0
    while data.startswith((*_OPENERS, _ZIP)):
        depth += 1
        check_nesting(depth, name)
        member, data = _decompress(data, name)
        if member is None:
            break
        inner = PurePath(member.lower()) if member else inner
    while inner.suffix in _COMPRESSED_SUFFIXES:
        inner = PurePath(inner.stem)
    for mark, (what, remedy) in _UNREADABLE.items():
        if data.startswith(mark):
            raise InputError(f"{name} {what}.", remedy)
    return name, inner.suffix, data


def _read(path_or_file: Any, name: str) -> bytes:
    if hasattr(path_or_file, "read"):
        return _read_within_limit(path_or_file, name)
    if path_or_file != "-":
        with Path(name).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            FILE_BYTES.check(size, f"{name} holds {size:,} bytes.")
            return _read_within_limit(file, name)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input.", "Pipe a problem in or name a file.")
    return _read_within_limit(getattr(sys.stdin, "buffer", sys.stdin), name)


def _read_within_limit(stream: Any, name: str, before: int = 0) -> bytes:
    """Read a stream in chunks, refusing it once it and `before` earlier bytes pass the limit."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk)
        check_bytes(before + content.tell(), name)
    return content.getvalue()


def _decompress(data: bytes, name: str) -> tuple[str | None, bytes]:
    """The name that the archive gives its content, if any, and that content.

    An archive of several files, such as a workbook, gives None and stays an archive.
    """
    try:
        if data.startswith(_ZIP):
            return _unzip(data, name)
        opener = next(opener for mark, opener in _OPENERS.items() if data.startswith(mark))
        with opener(io.BytesIO(data)) as stream:
            return "", _read_within_limit(stream, name)
    except QaaError:
        raise
    except (
        OSError, EOFError, ValueError, RuntimeError,
        zlib.error, lzma.LZMAError, zipfile.BadZipFile,
    ) as error:  # fmt: skip
        raise InputError(
            f"Cannot decompress {name}: {error}.", "It may be damaged or cut short; copy it again."
        ) from None


def _unzip(data: bytes, name: str) -> tuple[str | None, bytes]:
    """The name and content of an archive's only file, or None and an archive of its several.

    Several files are packed again without compression, so that no reader can meet a zip bomb.
    """
    stored = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(stored, "w") as copy:
        members = _members(archive)
        for member in members:
            # zipfile expands its other methods with no bound on memory.
            if archive.getinfo(member).compress_type > zipfile.ZIP_DEFLATED:
                raise InputError(f"{name} uses an unusual zip method.", "Extract it first.")
            with archive.open(member) as stream:
                content = _read_within_limit(stream, name, stored.tell())
            if len(members) == 1:
                return member, content
            copy.writestr(zipfile.ZipInfo(member), content)
    return None, stored.getvalue() if members else data


def _members(archive: zipfile.ZipFile) -> list[str]:
    """The archive's files, without folders and the metadata that macOS adds."""
    names = dict.fromkeys(archive.namelist())
    return [name for name in names if name[-1:] not in "/" and "__MACOSX/" not in name]


def _refuse_archive(data: bytes, name: str) -> None:
    members = _members(zipfile.ZipFile(io.BytesIO(data)))
    if {"[Content_Types].xml", "mimetype"} & set(members):
        raise InputError(f"{name} is a spreadsheet or document, not text.", _SAVE_AS_CSV)
    raise InputError(f"{name} holds {len(members)} files.", "Extract the one to read.")


def decode(data: bytes, encoding: str | None, name: str) -> str:
    """Text with plain newlines.

    Bytes of an unnamed code page become lone surrogates: harmless in a comment, and refused if
    they reach a label or a number.
    """
    if data.startswith(_ZIP):
        _refuse_archive(data, name)
    marked = next((e for mark, e in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    chosen = encoding or marked or _unmarked_encoding(data)
    lenient = encoding is None and chosen == "utf-8"
    try:
        text = data.decode(chosen, "surrogateescape" if lenient else "strict")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{name} is not {chosen} text: {error}.", "Name its encoding with -o encoding=NAME."
        ) from None
    if "\0" in text:
        raise InputError(
            f"{name} is not text: it holds a zero byte.",
            "Save it as UTF-8, or name its encoding with -o encoding=NAME.",
        )
    # Control-Z ends a file that was saved by a DOS program.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(data: bytes) -> str:
    """Guess UTF-16 or UTF-8 for text that has no byte-order mark.

    In UTF-16, digits and newlines put a zero in every other byte. The size of the sample and the
    thresholds are judgements: most bytes on one side must be zero, and few on the other.
    """
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > max(len(high) / 2, 4 * low.count(0)):
            return encoding
    return "utf-8"
