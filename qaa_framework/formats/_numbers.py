"""Parses the numbers in a file, and infers whether its decimal mark is a point or a comma."""

import re

from qaa_framework._support import InputError, explains_wrong_types, parse_number

_SIGN = "[-+\u2212\u2010-\u2013\ufe63\uff0d]?"
_NUMBER = re.compile(rf"{_SIGN}(?:[.,]?\d[\d.,]*+(?:e{_SIGN}\d+)?|nan|inf|infinity)", re.IGNORECASE)
_AMBIGUOUS = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"{_SIGN}[1-9]\d{{0,2}}(?:[{group}]\d{{3}})++(?:[{mark}]\d*)?")
    for mark, group in _OTHER_MARK.items()
}
_REMEDY = "Name the decimal mark with -o decimal=comma or -o decimal=point."


@explains_wrong_types
def is_number(text: str) -> bool:
    """Tell a number from a word.

    Args:
        text: One field.

    Returns:
        Whether it is meant as a number, though perhaps not one that can be used, such as NaN.

    Examples:
        >>> is_number("-1,5"), is_number("x1")
        (True, False)
    """
    return _NUMBER.fullmatch(text) is not None


class NumberParser:
    """Parses one file's numbers, and gathers the evidence for its decimal mark.

    1,234 could be a fraction or a whole number. It is read as a fraction, and `check` then refuses
    the file unless another number, such as 0,5, shows that the comma is the decimal mark.
    """

    def __init__(self, mark: str | None) -> None:
        self._mark = mark
        self.is_used = False
        self.certain_marks: dict[str, tuple[int, str]] = {}
        self._ambiguous_marks: dict[str, tuple[int, str]] = {}

    def parse(self, text: str, line: int, *, has_semicolons: bool) -> float:
        self.is_used = True
        if "," not in text and "." not in text:
            return parse_number(text)
        mark = self._mark or self._infer_mark(text, line, has_semicolons)
        if _OTHER_MARK[mark] in text and not _GROUPED[mark].fullmatch(text):
            raise InputError(f"{text!r} is not a number with {mark!r} as its decimal mark.")
        try:
            return parse_number(text.replace(_OTHER_MARK[mark], "").replace(",", "."))
        except InputError:
            return parse_number(text)  # fails too, quoting the text as it was written

    def _infer_mark(self, text: str, line: int, has_semicolons: bool) -> str:
        """The decimal mark that `text` suggests, which is recorded as certain or as ambiguous."""
        mark = "," if text.rfind(",") > text.rfind(".") else "."
        if text.count(mark) > 1:
            mark = _OTHER_MARK[mark]
        # Semicolons come from places where a point may group thousands.
        is_ambiguous = (mark == "," or has_semicolons) and _AMBIGUOUS.fullmatch(text)
        (self._ambiguous_marks if is_ambiguous else self.certain_marks).setdefault(
            mark, (line, text)
        )
        return mark

    def check(self, name: str) -> None:
        """Refuse a file whose numbers, now all read, leave the decimal mark open."""
        for mark, (line, text) in self._ambiguous_marks.items():
            if mark not in self.certain_marks:
                raise InputError(
                    f"{name}, line {line}: {text} is ambiguous: it could be "
                    f"{text.replace(mark, '')} or {text.replace(mark, '.')}.",
                    _REMEDY,
                )
        if len(self.certain_marks) > 1:
            (first, one), (second, other) = self.certain_marks.values()
            raise InputError(
                f"{name}, line {second}: {other} and {one}, on line {first}, use different "
                "decimal marks.",
                _REMEDY,
            )
