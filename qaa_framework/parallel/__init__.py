"""A parallel map over local threads, local processes or a Dask cluster.

`_local` and `_dask` run the tasks, and `_packing` pickles them for other processes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from qaa_framework._support import ExecutionError, InputError, explains_wrong_types, whole_number
from qaa_framework.parallel import _local
from qaa_framework.parallel._packing import CRASHED, PackedFunction, in_task

if TYPE_CHECKING:
    from qaa_framework.parallel._dask import Cluster

__all__ = ["map_tasks", "thread_count", "workers"]

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_chosen_workers: ContextVar[int | Cluster | None] = ContextVar("workers", default=None)


@contextmanager
def workers(count: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Choose where `map_tasks` runs inside a ``with`` block.

    With no argument, the present choice stands; outside any block that is every core.

    Args:
        count: The number of local cores, where 1 means this process.
        scheduler: The address of a Dask scheduler.

    Yields:
        Nothing.

    Raises:
        InputError: Both are given, or the scheduler cannot be used.

    Examples:
        >>> with workers(1):
        ...     spectrum = qaa.make_problem("qubo").spectrum()
    """
    if count is not None and scheduler is not None:
        raise InputError(
            "--workers counts local cores, and --scheduler uses a cluster's.", "Give only one."
        )
    if scheduler is None:
        cores = (
            _chosen_workers.get()
            if count is None
            else whole_number("The number of workers", count, 1)
        )
        with _using_workers(cores):
            yield
    else:
        from qaa_framework.parallel._dask import connect

        with connect(scheduler) as cluster, _using_workers(cluster):
            yield


@contextmanager
def _using_workers(choice: int | Cluster | None) -> Iterator[None]:
    token = _chosen_workers.set(choice)
    try:
        yield
    finally:
        _chosen_workers.reset(token)


def thread_count() -> int:
    """The most threads that a library should start here, so that it keeps to the chosen `workers`.

    Returns:
        One inside a task, and otherwise the chosen number of local cores, or all of them.

    Examples:
        >>> with workers(1):
        ...     thread_count()
        1
    """
    if in_task.get():
        return 1
    choice = _chosen_workers.get()
    return choice if isinstance(choice, int) else _local.cores()


def on_cluster() -> bool:
    """Whether tasks go to other machines, where they share no memory with this process."""
    return not isinstance(_chosen_workers.get(), int | None)


@explains_wrong_types
def map_tasks(
    function: Callable[[Item], Outcome],
    items: Iterable[Item],
    *,
    threads: bool = False,
    on_crash: Callable[[Item], Outcome] | None = None,
) -> Iterator[tuple[int, Outcome]]:
    """Apply a function to each item, on the chosen `workers`.

    Tasks see the caller's limits and plugins, and a `map_tasks` inside a task runs serially. A task
    whose worker dies is run again.

    Args:
        function: It may be a closure, or be defined in a script or notebook.
        items: One for each task.
        threads: Use local threads, which start at once and suit work that frees the GIL.
        on_crash: Gives an outcome for an item that keeps killing its worker.

    Returns:
        Pairs of an item's position and its outcome, as each finishes, in no fixed order.

    Raises:
        ExecutionError: A task keeps killing its worker. A task's own exception is raised too.

    Examples:
        >>> sorted(map_tasks(abs, [-2, -1], threads=True))
        [(0, 2), (1, 1)]
    """
    tasks, choice = list(items), _chosen_workers.get()
    if in_task.get() or not tasks:
        return ((position, function(item)) for position, item in enumerate(tasks))
    if choice is not None and not isinstance(choice, int):
        return _unpacked(choice.map(PackedFunction.of(function), tasks), tasks, on_crash)
    if len(tasks) == 1 and on_crash is None:  # the task itself may use the cores
        return _local.serially(function, tasks, nested=False, one_thread=not threads)
    cores = choice or _local.cores()
    if cores == 1:
        return _local.serially(function, tasks, nested=True, one_thread=not threads)
    if threads:
        return _local.in_threads(function, tasks, cores)
    return _unpacked(
        _local.in_processes(PackedFunction.of(function), tasks, cores), tasks, on_crash
    )


def _unpacked(
    packed_outcomes: _local.PackedOutcomes,
    tasks: list[Item],
    on_crash: Callable[[Item], Outcome] | None,
) -> Iterator[tuple[int, Outcome]]:
    """Unpickle each outcome, and handle the tasks that killed their workers."""
    try:
        for position, packed_outcome in packed_outcomes:
            if packed_outcome != CRASHED:
                yield position, PackedFunction.unpack(packed_outcome)
            elif on_crash:
                yield position, on_crash(tasks[position])
            else:
                raise ExecutionError(
                    f"Task {position + 1} of {len(tasks)} killed its worker each time that it ran.",
                    "It may have run out of memory: use fewer workers, or a smaller problem.",
                )
    finally:
        packed_outcomes.close()
