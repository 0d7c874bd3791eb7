"""The conformance check for a reader of files or models: right costs, and clear errors."""

import gzip
import io
import math
import os
import random
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qaa_framework._problem import Problem
from qaa_framework._support import InputError
from qaa_framework.formats import load
from qaa_framework.testing._common import ConformanceError, require

# How many places in the sample are damaged. It is a judgement that keeps the check quick.
_MUTATIONS = 60
_UNREADABLE_LINE = "7 ?? [ 7"


def check_format(
    name: str, sample: Any, costs: Mapping[str, float], *, options: Mapping[str, Any] | None = None
) -> None:
    """Check that a format reads a sample rightly.

    A file must read alike however it was saved, and when damaged give a problem or an
    `InputError`, with no unreadable line skipped.

    Args:
        name: The format.
        sample: A path, a file's bytes, or a Python model.
        costs: The costs of some bit strings, worked out by hand.
        options: The format's options.

    Raises:
        ConformanceError: The format breaks one of these rules.
        InputError: There are no costs, or the sample itself is refused.

    Examples:
        >>> check_format("weights", b"3\\n-2\\n", {"10": 3, "01": -2})
    """
    if not costs:
        raise InputError("There are no costs to check.", 'Give some, like {"011": -3}.')
    if isinstance(sample, str | os.PathLike):
        sample = Path(sample).read_bytes()

    def read(source: Any) -> Problem:
        opened = io.BytesIO(source) if isinstance(source, bytes) else source
        return load(opened, format=name, **(options or {}))

    problem = read(sample)
    _check_costs(problem, costs)
    if not isinstance(sample, bytes):
        return
    for how, data in _resaved(sample):
        again = _read_or_none(read, data, f"the sample saved {how}")
        require(
            again
            and (again.oracle, again.bit_constraints) == (problem.oracle, problem.bit_constraints),
            f"The sample saved {how} is refused or reads differently.",
            "Read source.lines() or source.text, which are already decoded.",
        )
    for how, data in _damaged(sample):
        _read_or_none(read, data, f"the sample {how}")
    if _is_text(sample):
        lines = sample.splitlines(keepends=True)
        with_bad_line = b"".join([*lines[:-1], f"{_UNREADABLE_LINE}\n".encode(), lines[-1]])
        require(
            _read_or_none(read, with_bad_line, "a sample with an unreadable line") is None,
            f"The line {_UNREADABLE_LINE!r}, put before the last, was passed over in silence.",
            "Raise line.error(cause, remedy) for any line that you cannot read.",
        )


def _check_costs(problem: Problem, costs: Mapping[str, float]) -> None:
    for bits, cost in costs.items():
        require(
            len(bits) == problem.qubits,
            f"The sample was read as {problem.qubits} variables, not {len(bits)}.",
            "Check the index base, and keep variables that have no terms.",
        )
        found = problem.costs([bits])[0]
        require(
            math.isclose(found, cost, rel_tol=1e-12, abs_tol=problem.oracle.resolution),
            f"{bits} costs {found:g} as read, not {cost:g}.",
            "Check the sign, the offset, the order of the variables, and whether a pair counts "
            "once or twice.",
        )


def _read_or_none(read: Any, data: bytes, what: str) -> Problem | None:
    """Read the data, or give None if it is refused. Any other exception fails the check."""
    try:
        problem: Problem = read(data)
    except InputError:
        return None
    except Exception as error:
        raise ConformanceError(
            f"Reading {what} crashed with {type(error).__name__}: {error}. Use line.real(), "
            "line.whole() and line.error(), which name the file, the line and the cause."
        ) from error
    return problem


def _is_text(data: bytes) -> bool:
    return b"\0" not in data and data.decode(errors="replace").encode() == data


def _resaved(data: bytes) -> Iterator[tuple[str, bytes]]:
    yield "with gzip", gzip.compress(data)
    if _is_text(data):
        text = data.decode("utf-8-sig").replace("\r\n", "\n")
        yield "with a byte-order mark", text.encode("utf-8-sig")
        yield "as UTF-16", text.encode("utf-16")
        yield "with CRLF line ends", text.replace("\n", "\r\n").encode()


def _damaged(data: bytes) -> Iterator[tuple[str, bytes]]:
    rng = random.Random(0)
    for _ in range(_MUTATIONS):
        at, piece = rng.randrange(len(data)), rng.choice([b"", b"x", b"-", b" ", b"\n", b"nan"])
        yield f"cut at byte {at}", data[:at]
        yield f"with byte {at} changed to {piece!r}", data[:at] + piece + data[at + 1 :]
