"""Validates the counts that a backend returned, before anything is computed from them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from qaa_framework._support import Counts, ExecutionError


class BadCountsError(ExecutionError):
    """A job ended, but what came back is not the counts that were asked for."""


def checked_counts(reply: Any, widths: Sequence[int]) -> list[Counts]:
    """Return the reply as one set of counts for each point, whose strings have these `widths`."""
    points = len(widths)
    if not isinstance(reply, Sequence) or not all(isinstance(each, Mapping) for each in reply):
        raise _bad_counts(f"a {type(reply).__name__} that is not a list of counts")
    if len(reply) != points:
        raise _bad_counts(f"counts for {len(reply)} points, where there are {points}")
    checked = []
    for counts, width in zip(reply, widths, strict=True):
        for bits, number in counts.items():
            if not isinstance(bits, str) or len(bits) != width or bits.strip("01"):
                raise _bad_counts(f"the outcome {bits!r}, which is not a string of {width} bits")
            if not _is_count(number):
                raise _bad_counts(f"{number!r} shots of {bits}, which is not a count")
        if not any(counts.values()):
            raise _bad_counts("a point with no shots")
        checked.append({str(bits): int(number) for bits, number in counts.items() if number})
    return checked


def _is_count(number: Any) -> bool:
    if isinstance(number, int):
        return number >= 0
    return isinstance(number, Real) and float(number) >= 0 and float(number).is_integer()


def _bad_counts(what: str) -> BadCountsError:
    return BadCountsError(f"The backend returned {what}.")
