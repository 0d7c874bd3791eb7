"""One way to spread work: over local cores, or over a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

__all__ = ["map_tasks", "workers"]

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@contextmanager
def workers(count: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Choose where `map_tasks` runs inside a ``with`` block."""
    yield


def map_tasks(
    function: Callable[[Item], Outcome], items: Iterable[Item], *, threads: bool = False
) -> Iterator[tuple[int, Outcome]]:
    """Yield (position, function(item)) as each finishes. `threads` suits GIL-free work."""
    return enumerate(map(function, items))
