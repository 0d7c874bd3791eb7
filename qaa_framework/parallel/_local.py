"""Runs tasks on this machine: in this process, in threads, or in a pool of loky's processes."""

import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from typing import Any

from qaa_framework._support import ExecutionError
from qaa_framework.parallel._packing import CRASHED, PackedFunction, as_task

PackedOutcomes = Generator[tuple[int, bytes], None, None]
Function = Callable[[Any], Any]
# Linear algebra rounds differently on different numbers of threads, so every task gets one.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate obeys no other
}
# How long to wait for the thread that feeds the workers. It never ends if it was writing a large
# task to a worker that is now dead, so a longer time would delay Ctrl-C.
_FEEDER_SECONDS = 2.0
_worker_function: list[PackedFunction] = []


def cores() -> int:
    """The number of cores that this process may use, given its affinity and container quota."""
    import loky

    return int(loky.cpu_count())


def serially(
    function: Function, items: Sequence[Any], *, nested: bool, one_thread: bool
) -> Iterator[tuple[int, Any]]:
    """Run the tasks in turn, in this process.

    With `nested`, a `map_tasks` inside a task runs serially too. `one_thread` holds linear algebra
    to one thread, so that it rounds as it would in a worker.
    """
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController() if one_thread else None
    for position, item in enumerate(items):
        with libraries.limit(limits=1) if libraries else nullcontext():
            outcome = as_task(function, item)() if nested else function(item)
        yield position, outcome


def in_threads(function: Function, items: Sequence[Any], count: int) -> Iterator[tuple[int, Any]]:
    pool, waiting = ThreadPoolExecutor(count), enumerate(items)
    running: dict[Future[Any], int] = {}
    try:
        while True:  # few at a time, since an outcome may be large
            for position, item in itertools.islice(waiting, count + 1 - len(running)):
                running[pool.submit(as_task(function, item))] = position
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def in_processes(
    packed_function: PackedFunction, items: Sequence[Any], count: int
) -> PackedOutcomes:
    """Run the tasks in a pool of processes.

    One worker's death breaks the whole pool, so each task that was running then is retried alone. A
    task that kills its worker again yields `CRASHED`.
    """
    waiting = deque(range(len(items)))
    while waiting:
        interrupted = yield from _run_until_a_worker_dies(
            packed_function, items, waiting, min(count, len(waiting))
        )
        for position in interrupted:
            if (yield from _run_until_a_worker_dies(packed_function, items, deque([position]), 1)):
                yield position, CRASHED


def _run_until_a_worker_dies(
    packed_function: PackedFunction, items: Sequence[Any], waiting: deque[int], count: int
) -> Generator[tuple[int, bytes], None, list[int]]:
    """Run what is `waiting`. Returns the tasks that were lost, if a worker dies."""
    import loky

    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(packed_function, os.getpid()), env=_ONE_THREAD
    )
    running: dict[Future[bytes], int] = {}
    try:
        _check_started(pool)
        while waiting or running:
            while waiting and len(running) < count + 1:
                future = pool.submit(_run, PackedFunction.pack(items[waiting[0]]))
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                packed_outcome = future.result()
                yield running.pop(future), packed_outcome
    except BrokenExecutor:
        return sorted(running.values())
    finally:
        _shut_down(pool)
    return []


def _shut_down(pool: Any) -> None:
    """Stop the workers, and wait for the thread that fed them, which loky does not do.

    That daemon thread frees the queue's semaphores as it ends. If the program exits meanwhile, they
    are reported as leaked.
    """
    queue = getattr(pool, "_call_queue", None)
    pool.shutdown(kill_workers=True)
    if feeder := getattr(queue, "_thread", None):
        feeder.join(_FEEDER_SECONDS)


def _check_started(pool: Any) -> None:
    """Run an empty task, so that no real task is blamed for a worker that cannot start."""
    try:
        pool.submit(int).result()
    except BrokenExecutor as error:
        raise ExecutionError(
            "The worker processes died as they started.", "Free some memory, or use --workers 1."
        ) from error


def _start_worker(packed_function: PackedFunction, parent: int) -> None:
    _worker_function.append(packed_function)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_when_parent_dies, args=(parent,), daemon=True).start()


def _exit_when_parent_dies(parent: int) -> None:
    """End this worker once its parent is gone, since a parent that is killed cannot stop it."""
    process = multiprocessing.parent_process()
    if process is not None and process.sentinel is not None:
        process.join()  # loky gives this handle on Windows, where an orphan keeps its parent's id
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


def _run(item: bytes) -> bytes:
    return _worker_function[0].run(item)
