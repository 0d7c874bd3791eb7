"""Checks what a backend returned before anything is computed from it."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from qaa_framework._support import Counts, ExecutionError


class BadCountsError(ExecutionError):
    """A job ended, but what came back is not the counts that were asked for."""


def checked_counts(reply: Any, points: int, width: int) -> list[Counts]:
    if not isinstance(reply, Sequence) or not all(isinstance(each, Mapping) for each in reply):
        raise _bad(f"a {type(reply).__name__} that is not a list of counts")
    if len(reply) != points:
        raise _bad(f"counts for {len(reply)} points, where there are {points}")
    checked = []
    for counts in reply:
        for bits, number in counts.items():
            if not isinstance(bits, str) or len(bits) != width or bits.strip("01"):
                raise _bad(f"the outcome {bits!r}, which is not a string of {width} bits")
            if not _is_tally(number):
                raise _bad(f"{number!r} shots of {bits}, which is not a count")
        if not any(counts.values()):
            raise _bad("a point with no shots")
        checked.append({str(bits): int(number) for bits, number in counts.items() if number})
    return checked


def _is_tally(number: Any) -> bool:
    if isinstance(number, int):
        return number >= 0
    return isinstance(number, Real) and float(number) >= 0 and float(number).is_integer()


def _bad(what: str) -> BadCountsError:
    return BadCountsError(f"The backend returned {what}.")
