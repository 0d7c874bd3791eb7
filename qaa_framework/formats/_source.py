"""`Source` and `Line`, which give a format plugin the decoded text and the fields of a file."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

from qaa_framework._problem import Problem
from qaa_framework._support import Component, InputError, Option
from qaa_framework.formats._bytes import decode, read_input
from qaa_framework.formats._numbers import NumberParser

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_NOT_BLANK = re.compile(r"[^\s,;][^\n]*")
_UNDECODED = re.compile("[\udc80-\udcff]")
_SPACED_COMMA = re.compile(r",\s|\s,")
_NAME_THE_ENCODING = "It is not UTF-8: name the code page, as in -o encoding=cp1252."
_LONGEST_CAUSE = 300


class Source:
    """One input. `name` is for messages; `suffix` is its extension, without any ``.gz``."""

    def __init__(self, place: Any, encoding: str | None = None, decimal: str | None = None) -> None:
        self.name, self.suffix, self.data = read_input(place)
        self._encoding = encoding
        self.decimal = _DECIMAL_MARKS.get(decimal or "")
        """The decimal mark, if the user named one."""
        self._number_parser = NumberParser(self.decimal)

    @cached_property
    def text(self) -> str:
        """The whole content, with no byte-order mark and with plain newlines."""
        return decode(self.data, self._encoding, self.name)

    def lines(self, comment: str | None = "#") -> Iterator["Line"]:
        """Each line that holds anything, up to the `comment` mark."""
        text, number, counted = self.text, 1, 0
        for match in _NOT_BLANK.finditer(text):
            start = text.rfind("\n", 0, match.start()) + 1
            number += text.count("\n", counted, start)
            counted = start
            content = text[start : match.end()]
            if comment and comment in content:
                content = content.partition(comment)[0]
                if not _NOT_BLANK.search(content):
                    continue
            yield Line(self, number, content)

    def error(self, cause: str, remedy: str = "") -> InputError:
        """An error about the whole input, to raise."""
        return InputError(f"{self.name}: {_shorten(cause)}", remedy)


@dataclass(slots=True)
class Line:
    """A line of a `Source`, counted from 1. Its errors name the file and the line."""

    source: Source
    number: int
    text: str

    @property
    def fields(self) -> list[str]:
        """The line split at semicolons, else at blanks, else at commas, and unquoted."""
        text = self.text.strip()
        parts = text.split()
        if ";" in text:
            parts = text.rstrip("; \t").split(";")
        elif "," in text and (len(parts) == 1 or _SPACED_COMMA.search(text)):
            parts = parts if self.source.decimal == "," else text.rstrip(", \t").split(",")
        elif '"' not in text:
            return parts
        return [part.strip().strip('"') for part in parts]

    def real(self, text: str) -> float:
        """A field as a finite number, with a decimal point or a decimal comma."""
        try:
            return self.source._number_parser.parse(
                text, self.number, has_semicolons=";" in self.text
            )
        except InputError as error:
            raise self.error(error.cause, error.remedy) from None

    def whole(self, text: str) -> int:
        """A field as a whole number of either sign. For a count or an index, use `natural`."""
        if text.isdecimal() and len(text) < 19:
            return int(text)
        value = self.real(text)
        if not value.is_integer() or not abs(value) < 2**53:
            raise self.error(f"{text!r} is not a whole number below 2^53.", "Correct it.")
        return int(value)

    def natural(self, text: str) -> int:
        """A field as a count or an index.

        Args:
            text: One of `fields`.

        Returns:
            A whole number that is not negative.

        Raises:
            InputError: If it is anything else. The message names the file and the line.

        Examples:
            >>> import io
            >>> line = next(Source(io.StringIO("3 -2")).lines())
            >>> line.natural(line.fields[0]), line.whole(line.fields[1])
            (3, -2)
        """
        if not text.isdecimal() and ((value := self.real(text)) < 0 or not value.is_integer()):
            raise self.error(f"{text!r} is not a count or an index.", "Give a whole number from 0.")
        return self.whole(text)

    def error(self, cause: str, remedy: str = "") -> InputError:
        """An error about this line, to raise."""
        if _UNDECODED.search(self.text):
            cause, remedy = _UNDECODED.sub("\ufffd", cause), _NAME_THE_ENCODING
        return InputError(f"{self.source.name}, line {self.number}: {_shorten(cause)}", remedy)


def _shorten(cause: str) -> str:
    """Cut the middle out of a long error message, which may quote a line of any length."""
    half = _LONGEST_CAUSE // 2
    return cause if len(cause) <= _LONGEST_CAUSE else f"{cause[:half]} ... {cause[-half:]}"


def read_with(source: Source, format: str, read: Callable[[Source], Problem]) -> Problem:
    """Read the source with one format, and put the file's name and format in the description.

    The file is refused if its decimal mark or the encoding of a label is ambiguous, or if the
    format made no use of the option ``encoding`` or ``decimal``.
    """
    source._number_parser = NumberParser(
        source.decimal
    )  # forget what other formats made of the file
    if source._encoding:
        vars(source).pop("text", None)  # to see whether this format asks for it
    try:
        problem = read(source)
    except InputError as error:
        if source.name in error.cause:
            raise
        raise type(error)(f"{source.name}: {_shorten(error.cause)}", error.remedy) from None
    for option, is_unused in (
        ("encoding", source._encoding and "text" not in vars(source)),
        ("decimal", source.decimal and not source._number_parser.is_used),
    ):
        if is_unused:
            raise InputError(f"Option '{option}' does not apply to {format}.", "Leave it out.")
    source._number_parser.check(source.name)
    for label in map(str, problem.variables):
        if _UNDECODED.search(label):
            cause = f"The encoding of the label '{label}' is ambiguous."
            line = next((line for line in source.lines(None) if label in line.text), None)
            raise line.error(cause) if line else source.error(cause, _NAME_THE_ENCODING)
    commas = " Commas are decimal marks." if "," in source._number_parser.certain_marks else ""
    name, warnings = PurePath(source.name).name, problem.warnings
    reading = " ".join([f"{name}, read as {format}. {problem.description}{commas}", *warnings])
    return replace(
        problem, description=reading.strip(), warnings=[f"{name}: {text}" for text in warnings]
    )


def _encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise InputError(f"{name!r} is not an encoding.", "Try cp1252 or utf-16.") from None


ANY_FILE = Component(
    "file",
    "Options for a file of any format.",
    Source,
    options=(
        Option("encoding", _encoding, None, "The text's encoding, such as cp1252, if not Unicode."),
        Option(
            "decimal",
            str.lower,
            None,
            "The decimal mark, where it is in doubt.",
            (*_DECIMAL_MARKS,),
        ),
    ),
)
