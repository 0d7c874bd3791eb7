"""Runs tasks on a Dask cluster, whose scheduler places them and reruns those that are lost."""

import itertools
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from qaa_framework._support import DISTRIBUTION, ExecutionError, InputError, MissingExtraError
from qaa_framework.parallel._local import PackedOutcomes
from qaa_framework.parallel._packing import CRASHED, PackedFunction

# These waits are judgements: long enough for a slow network or a worker that is starting, and short
# enough that a wrong address is soon reported.
_CONNECT_SECONDS = 10.0
_WORKERLESS_SECONDS = 60.0
_POLL_SECONDS = 1.0


@dataclass(frozen=True)
class Cluster:
    client: Any
    address: str

    def map(self, packed_function: PackedFunction, items: Sequence[Any]) -> PackedOutcomes:
        """Yield each item's position and pickled outcome, as the tasks finish."""
        waiting, name, finished = enumerate(items), secrets.token_hex(8), threading.Event()
        running: dict[Any, int] = {}
        try:
            with self._report_lost_connection():
                # A task, not scattered data, so that it outlives the worker that holds it.
                shared = self.client.submit(_identity, packed_function, key=f"qaa-job-{name}")
            while True:
                with self._report_lost_connection():
                    # A few tasks for each thread keep the workers busy, without piling up large
                    # outcomes.
                    free_slots = max(4 * self.threads() - len(running), 0)
                    for position, item in itertools.islice(waiting, free_slots):
                        key = ("qaa-task", name, position)
                        future = self.client.submit(
                            PackedFunction.run, shared, PackedFunction.pack(item), key=key
                        )
                        future.add_done_callback(lambda _: finished.set())
                        running[future] = position
                    if not running:
                        return
                finished.wait(_POLL_SECONDS)
                finished.clear()
                for future in [future for future in running if future.done()]:
                    if (packed_outcome := self._packed_outcome(future)) is not None:
                        yield running.pop(future), packed_outcome
        finally:
            running.clear()  # Dask drops a task that nobody holds

    def _packed_outcome(self, future: Any) -> bytes | None:
        """A finished task's outcome, or None if it was lost with its worker and is being rerun."""
        import distributed

        with self._report_lost_connection():
            error = future.exception() if future.status == "error" else None
            if error is None:
                with suppress(TimeoutError):
                    return bytes(future.result(timeout=10 * _POLL_SECONDS))
                return None
        if isinstance(error, distributed.KilledWorker):
            return CRASHED
        raise error

    def threads(self) -> int:
        """How many tasks can run at once. Waits a while for a first worker."""
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while not (threads := sum(self.client.nthreads().values())):
            if time.monotonic() > deadline:
                raise ExecutionError(
                    f"The Dask scheduler at {self.address} has had no worker for "
                    f"{_WORKERLESS_SECONDS:g} seconds.",
                    f"Start one with: dask worker {self.address}",
                )
            time.sleep(_POLL_SECONDS / 5)
        return int(threads)

    def check_versions(self) -> None:
        """Refuse a cluster on which any worker has another version of this package."""
        ours = metadata.version(DISTRIBUTION)
        with self._report_lost_connection():
            self.threads()
            found = self.client.run(metadata.version, DISTRIBUTION, on_error="return")
        for worker, theirs in found.items():
            if theirs != ours and not isinstance(theirs, OSError):  # which is a worker just lost
                has = f"version {theirs}" if isinstance(theirs, str) else "no copy"
                raise InputError(
                    f"The Dask worker {worker} has {has} of {DISTRIBUTION}, and this is {ours}.",
                    "Install the same version on the scheduler and on every worker.",
                )

    @contextmanager
    def _report_lost_connection(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ExecutionError(
                f"The connection to the Dask scheduler at {self.address} was lost.",
                "Start it again, and repeat the command.",
            ) from error


def _identity(packed_function: PackedFunction) -> PackedFunction:
    return packed_function


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ModuleNotFoundError as error:
        raise MissingExtraError.for_extra("dask", "--scheduler") from error
    remedy = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
    try:
        if not distributed.comm.get_address_host_port(address)[0]:
            raise ValueError(address)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is not a scheduler's address.", remedy) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # whatever else listens there may answer in any way
        raise InputError(
            f"No Dask scheduler answered at {address} ({str(error) or type(error).__name__}).",
            remedy,
        ) from error
    try:
        cluster = Cluster(client, address)
        cluster.check_versions()
        yield cluster
    finally:
        with suppress(Exception):  # a scheduler that is gone must not hide the first error
            client.close()
