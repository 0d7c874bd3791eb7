"""A time limit that long computations check as they go.

It uses no signal, so it works in any thread and on any platform. Threads of `map_tasks` inherit it.
Other processes do not, so whoever waits for them checks it between their results.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class TimeLimitReached(BaseException):
    """The time has passed. It is no `Exception`, so code that handles errors lets it through."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make `check_time_limit` raise inside a ``with`` block, once `seconds` have passed.

    None sets no limit. An enclosing limit that ends sooner still holds.
    """
    ends_at = math.inf if seconds is None else time.monotonic() + seconds
    token = _deadline.set(min(ends_at, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time_limit() -> None:
    """Raise `TimeLimitReached` if the time has passed. Call it only where no cache is half made."""
    if time.monotonic() >= _deadline.get():
        raise TimeLimitReached
