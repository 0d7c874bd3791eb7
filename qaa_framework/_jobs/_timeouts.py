"""Runs a call into a vendor's SDK in a background thread, so that waiting can time out."""

import contextvars
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from qaa_framework._jobs._redaction import describe_error, redact
from qaa_framework._support import ExecutionError, QaaError

Value = TypeVar("Value")


class NoAnswerError(ExecutionError):
    """The wait timed out, and the call is still running."""


class _Worker:
    """A daemon thread that runs calls. An executor's thread would block the program's exit.

    It is reused and never ends, because Qiskit 2.6 crashes once the thread that imported it is
    gone.
    """

    def __init__(self) -> None:
        self.tasks: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        threading.Thread(target=self._serve, name="qaa-sdk-call", daemon=True).start()

    def _serve(self) -> None:
        while True:
            function, outcome = self.tasks.get()
            try:
                settle = partial(outcome.set_result, function())
            except BaseException as error:
                settle = partial(outcome.set_exception, error)
            _idle.append(self)
            settle()


_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_idle.clear)


class BackgroundCall(Generic[Value]):
    """A call that starts at once in another thread, so that the caller can stop waiting."""

    def __init__(self, function: Callable[[], Value]) -> None:
        self._outcome: Future[Value] = Future()
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
        worker.tasks.put((partial(contextvars.copy_context().run, function), self._outcome))

    def result(self, seconds: float) -> Value:
        """Wait up to `seconds` for the call's value or error, or else raise `NoAnswerError`."""
        if not wait([self._outcome], seconds).done:
            raise NoAnswerError(f"The service gave no answer in {seconds:.3g} s.")
        return self._outcome.result()


@contextmanager
def backend_errors(what: str) -> Iterator[None]:
    """Turn any error of a backend into a `QaaError` with its credentials redacted.

    The original is not chained, since it may quote a credential. `what` names the action that
    failed.
    """
    try:
        yield
    except QaaError as error:
        error.args = error.cause, error.remedy = redact(error.cause), redact(error.remedy)
        raise error from None
    except Exception as error:
        raise ExecutionError(f"{what} failed: {describe_error(error)}") from None
