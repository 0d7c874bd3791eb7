"""Turns the errors of cloud SDKs into the framework's own, with credentials removed.

Above all it decides whether a job whose submission failed was certainly rejected, and so is safe to
send again.
"""

import math
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from qaa_framework import ExecutionError, InputError, QaaError
from qaa_framework.backends import Job, ServiceBusyError, SubmitRejectedError, TransientError
from qaa_framework.plugin import Option, parse_number

T = TypeVar("T")

PRICES_DATED = "2026-12"
# Replies that leave no doubt. After a 408, a 409 or any 5xx the job may exist.
_REJECTION_STATUSES = (400, 401, 402, 403, 404, 405, 410, 413, 415, 422, 424)
# For this long after a job is accepted, a 404 is taken to mean "not listed yet". It is a judgement:
# a longer time only delays the error for a job that is really missing.
_SECONDS_TO_APPEAR = 300
_SLOW_DOWN = "Requests came too fast: wait a little, and try again."
_NEVER_CONNECTED = {"NewConnectionError", "ConnectTimeoutError", "ConnectTimeout"}
_AUTHORIZATION = re.compile(r"\b(Bearer|apiKey) +[^\s\"']+", re.IGNORECASE)


def _positive_number(value: object) -> float:
    if (number := parse_number(value)) <= 0:
        raise ValueError(value)
    return number


REQUEST_TIMEOUT = Option(
    "request_timeout",
    _positive_number,
    30.0,
    "Seconds, above zero, to wait for one reply from the cloud.",
)


class CredentialsError(InputError):
    """The service does not accept the credentials, or could not."""


class NoAccountError(CredentialsError):
    """No credentials are set. Unlike wrong ones, that does not stop a dry run."""


def is_rate_limit(error: QaaError) -> bool:
    return error.remedy == _SLOW_DOWN


@dataclass(frozen=True)
class _Failure:
    """A failed request: its redacted text, any HTTP status, and whether it reached the server."""

    text: str
    status: int | None
    connected: bool


@dataclass(frozen=True)
class CloudService:
    """Calls an SDK and turns what it raises into the framework's errors.

    An SDK's exception can hold a request and its token, so it is never chained: each error here is
    raised outside the ``except`` block, from text that has had the secrets removed. `busy`
    holds the statuses with which the service turns a job away only for now.
    """

    name: str
    credentials: str
    secrets: Callable[[], Iterable[str | None]] = field(repr=False)
    busy: tuple[int, ...] = (429,)
    _sent_at: dict[str, float] = field(default_factory=dict, repr=False)

    def redact(self, text: object) -> str:
        """The text as one short printable line, with the credentials replaced by "***"."""
        safe = str(text)
        for secret in filter(None, self.secrets()):
            safe = safe.replace(secret, "***")
        safe = _AUTHORIZATION.sub(r"\1 ***", safe)
        return " ".join("".join(c if c.isprintable() else " " for c in safe).split())[:400]

    def read(self, doing: str, action: Callable[[], T], job_id: str = "") -> T:
        """Make a request that is safe to repeat. `doing` reads like "read job 7".

        A service may not know of a job for a moment after taking it, so give its `job_id`.
        """
        outcome = self._attempt(action)
        if not isinstance(outcome, _Failure):
            return outcome
        cause = f"Could not {doing} at {self.name}: {outcome.text}."
        if outcome.status in (401, 403):
            raise CredentialsError(cause, f"Check {self.credentials}.")
        if outcome.status == 429:
            raise TransientError(cause, _SLOW_DOWN)
        age = time.monotonic() - self._sent_at.get(job_id, -math.inf)
        if outcome.status == 404 and age < _SECONDS_TO_APPEAR:
            raise TransientError(cause, "The job is new, so try again.")
        if outcome.status in _REJECTION_STATUSES:
            raise ExecutionError(
                cause, f"Check that this is the right account: {self.credentials}."
            )
        raise TransientError(cause, "Check the connection, and try again.")

    def send(self, action: Callable[[], str], was_sent: Callable[[], bool] = lambda: True) -> str:
        """Submit a job. `was_sent` tells whether `action` got as far as the request itself."""
        outcome = self._attempt(action)
        if not isinstance(outcome, _Failure):
            self._sent_at[outcome] = time.monotonic()
            return outcome
        cause = f"{self.name} did not accept the job: {outcome.text}."
        if outcome.status in self.busy:
            raise ServiceBusyError(cause, "Wait a little, and send it again.")
        if outcome.status in (401, 403):
            raise SubmitRejectedError(cause, f"Check {self.credentials}.")
        if outcome.status in _REJECTION_STATUSES or not outcome.connected or not was_sent():
            raise SubmitRejectedError(cause, "This job was not queued, so it costs nothing.")
        raise ExecutionError(
            f"{self.name} may or may not have accepted the job: {outcome.text}.",
            "Look for it before sending it again.",
        )

    def describe(self, look_up: Callable[[], T], dry_run: bool) -> tuple[T | None, list[str]]:
        """Return what `look_up` finds about a device, and a list of warnings.

        In a dry run, a missing account or an unreachable service gives None and a warning.
        """
        try:
            return look_up(), []
        except (NoAccountError, TransientError) as error:
            if not dry_run:
                raise
            return None, [f"The device was not checked, so this rests on stored figures. {error}"]

    def _attempt(self, action: Callable[[], T]) -> T | _Failure:
        handling = sys.exception()  # our caller's, which says nothing about this request
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they can quote a reply, secrets and all
                return action()
        except QaaError:
            raise
        except Exception as error:
            chain = list(_causes(error, handling))
        # Without a reply, the innermost error says in the fewest words what went wrong.
        source = next((link for link in chain if _status(link)), chain[-1])
        status, text = _status(source), getattr(source, "message", None) or source
        kind = f"HTTP {status}" if status else type(source).__name__
        connected = not any(type(link).__name__ in _NEVER_CONNECTED for link in chain)
        return _Failure(self.redact(f"{kind}, {text}").rstrip("."), status, connected)


def _causes(error: BaseException | None, stop: BaseException | None) -> Iterator[BaseException]:
    """The chain of exceptions that led to `error`, outermost first, ending before `stop`."""
    seen = {id(stop)}
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _status(error: BaseException) -> int | None:
    """The HTTP error status that an SDK's exception carries, if any."""
    response = getattr(error, "response", None)
    if isinstance(response, dict):  # botocore
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    else:
        status = getattr(error, "status_code", None) or getattr(response, "status_code", None)
    return status if isinstance(status, int) and status >= 400 else None


def retired_error(name: str, current: Iterable[str], local: str) -> InputError:
    return InputError(
        f"The device {name} is retired.",
        f"Current devices: {', '.join(current)}. To run on this machine, use --device {local}.",
    )


def check_before_sending(check: Callable[[Job], T], job: Job) -> T:
    """Run a check, and turn its refusal into one that says the job was certainly not sent."""
    try:
        return check(job)
    except SubmitRejectedError:
        raise
    except QaaError as error:
        kind = ServiceBusyError if is_rate_limit(error) else SubmitRejectedError
        refusal = kind(error.cause, error.remedy)
    raise refusal
