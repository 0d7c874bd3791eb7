"""Skips the lines of words that stand above the numbers in a text file, and reports them."""

import itertools
import re
from collections.abc import Iterator

from qaa_framework.formats import Line, Source, is_number

# A setting, or an entry that starts with a name.
_NOT_A_TITLE = re.compile(
    r"(?:offset|constant|scale|m(?:ax|in)imi[sz]e)\b|\w++[\s,;]++\d++[\s,;]++[-+]?[\d.]++$",
    re.IGNORECASE,
)
_WORD_START = re.compile(r"[\s\"']*[^\W\d]|[\s\"']*[\udc80-\udcff]")


def starts_with_word(text: str) -> bool:
    """Whether `text` starts as a title or a name does, and not as a number, even a mistyped one."""
    return _WORD_START.match(text) is not None and not is_number(text.strip())


def lines_below_title(source: Source) -> tuple[Iterator[Line], str]:
    """The lines from the first that starts with a number, and a remark on those above it."""
    lines = source.lines()
    title: list[int] = []
    for line in lines:
        if not starts_with_word(line.text):
            return itertools.chain([line], lines), title_remark(title)
        if _NOT_A_TITLE.match(line.text.strip()):
            raise line.error(
                f"{line.text.strip()!r} is ambiguous: it could be a title, or part of the cost.",
                "If it is a title, start the line with '#'. Otherwise check --format.",
            )
        title.append(line.number)
    raise source.error("No line starts with a number.", "Check --format.")


def title_remark(numbers: list[int]) -> str:
    """A sentence for the problem's description that says which lines were skipped as a title."""
    if len(numbers) > 1:
        return f" Lines {numbers[0]} to {numbers[-1]} are a title."
    return f" Line {numbers[0]} is a title." if numbers else ""
