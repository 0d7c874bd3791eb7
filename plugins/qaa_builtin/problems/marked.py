"""The problem of Grover's search: a cost of 1 on the marked strings, and 0 on all others.

The phase scale ps is then the phase phi of Grover's oracle.
"""

from collections.abc import Sequence
from typing import Any

from qaa_builtin.problems.size import checked_size
from qaa_framework import InputError, Oracle, Problem
from qaa_framework.plugin import Component, Option, hookimpl

_STRINGS_SHOWN = 4


def _parse_strings(value: Any) -> tuple[str, ...]:
    strings = value.replace(",", " ").split() if isinstance(value, str) else value
    return tuple(dict.fromkeys(map(str, strings)))


def _create(marked: Sequence[str] | None, qubits: int | None) -> Problem:
    if marked is None:
        marked = ["1" * checked_size(qubits, default=5)]
    if not marked:
        raise InputError("No string is marked.", "Give at least one, as in --marked 101.")
    oracle = Oracle(len(marked[0]) if qubits is None else qubits, patterns=dict.fromkeys(marked, 1))
    hidden = len(marked) - _STRINGS_SHOWN
    shown = ", ".join(marked[:_STRINGS_SHOWN]) + (f" and {hidden} more" if hidden > 0 else "")
    description = f"Cost 1 on {shown}; 0 elsewhere."
    return Problem(
        "marked", oracle, sense="max", description=description, default_strategy="grover"
    )


@hookimpl
def qaa_problems() -> list[Component]:
    options = (
        Option("marked", _parse_strings, None, "The marked bit strings, separated by commas."),
        Option("qubits", int, None, "Mark the string of N ones; 5 if nothing else is given."),
    )
    return [Component("marked", "Grover search for given strings.", _create, options=options)]
