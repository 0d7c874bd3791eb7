"""Carries a user's choice of sense past a reader or plugin, to the `Model` that it builds.

Some steps of presolve hold for one sense only, so the choice cannot wait until the problem is made.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from qaa_framework._problem._problem import Problem, Sense

REQUESTED_SENSE = ContextVar[Sense | None]("requested_sense", default=None)


@contextmanager
def requesting_sense(sense: Sense | None) -> Iterator[None]:
    token = REQUESTED_SENSE.set(sense)
    try:
        yield
    finally:
        REQUESTED_SENSE.reset(token)


def with_requested_sense(problem: Problem, sense: Sense) -> Problem:
    """The problem in the other sense, with a description that says so."""
    changed = f"{problem.description} The sense is changed to {sense} on request."
    return replace(problem, sense=sense, description=changed)
