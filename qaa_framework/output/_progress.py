"""Reports the progress of slow work to a listener, such as the command line's progress bar."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
ProgressListener = Callable[[str, float | None], AbstractContextManager[Advance]]

progress_listener: ContextVar[ProgressListener | None] = ContextVar("progress", default=None)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Advance]:
    """Report on slow work. The command line shows it as a bar or as lines; Python shows nothing.

    Args:
        description: The name of the work.
        total: Its amount, if known.

    Yields:
        A function to call with each amount done.

    Examples:
        >>> with progress("Trials", 2) as advance:
        ...     advance(2)
    """
    current = progress_listener.get()
    if current is None:
        yield lambda amount: None
    else:
        with current(description, total) as advance:
            yield advance
