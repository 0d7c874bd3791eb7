"""Calls into an SDK that may never return."""

import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Generic, TypeVar

from qaa_framework._errors import ExecutionError, QaaError
from qaa_framework.execution._messages import describe, scrub

Value = TypeVar("Value")


class NoAnswerError(ExecutionError):
    """The call is still running."""


class Call(Generic[Value]):
    """Starts at once, in a daemon thread: an executor's thread would block the program's exit."""

    def __init__(self, function: Callable[[], Value]) -> None:
        self._outcome: Future[Value] = Future()
        context = contextvars.copy_context()
        threading.Thread(target=context.run, args=(self._run, function), daemon=True).start()

    def _run(self, function: Callable[[], Value]) -> None:
        try:
            self._outcome.set_result(function())
        except BaseException as error:
            self._outcome.set_exception(error)

    def result(self, seconds: float) -> Value:
        if not wait([self._outcome], seconds).done:
            raise NoAnswerError(f"The service gave no answer in {seconds:.3g} s.")
        return self._outcome.result()


@contextmanager
def backend_errors(what: str) -> Iterator[None]:
    """Let out only expected errors. The original is dropped, since it may quote a credential."""
    try:
        yield
    except QaaError as error:
        error.args = error.cause, error.remedy = scrub(error.cause), scrub(error.remedy)
        raise error from None
    except Exception as error:
        raise ExecutionError(f"{what} failed: {describe(error)}") from None
