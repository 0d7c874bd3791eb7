"""Wraps qiskit-ionq's client so that it never repeats a request, and times out."""

import os
import warnings
from types import SimpleNamespace
from typing import Any

from qiskit_ionq.exceptions import IonQAPIError, IonQRetriableError, IonQTranspileLevelWarning
from qiskit_ionq.helpers import qiskit_circ_to_ionq_circ
from qiskit_ionq.ionq_backend import IonQBackend
from qiskit_ionq.ionq_client import IonQClient

from qaa_builtin.backends._cloud import CloudService, CredentialsError, NoAccountError
from qaa_framework.backends import JobFailedError, TransientError, Usage

_TOKEN_VARIABLES = ("QISKIT_IONQ_API_TOKEN", "IONQ_API_KEY", "IONQ_API_TOKEN")
_URL_VARIABLES = ("QISKIT_IONQ_API_URL", "IONQ_API_URL")


def _environment_values(variables: tuple[str, ...]) -> list[str]:
    # Not the SDK's own lookup, in which a stray .env file outranks the environment.
    return [value for name in variables if (value := os.environ.get(name, "").strip())]


SERVICE = CloudService(
    "IonQ", "the API key in IONQ_API_KEY", lambda: _environment_values(_TOKEN_VARIABLES)
)


def _call_unwrapped(request: Any, *arguments: Any) -> Any:
    """Raise the real error, and not the SDK's wrapper, which has no status or message."""
    try:
        return request(*arguments)
    except IonQRetriableError as error:
        cause = error._cause
    raise cause


class SingleSendClient(IonQClient):  # type: ignore[misc]
    """Sends a job only once. `posted` tells whether a submission got as far as the request."""

    def __init__(
        self, token: str, url: str, timeout: float, headers: dict[str, str] | None = None
    ) -> None:
        super().__init__(token, url, headers)
        self.timeout = timeout
        self.posted = False

    def submit_job(self, job: Any) -> Any:
        for circuit in job.circuit if isinstance(job.circuit, list) else [job.circuit]:
            qiskit_circ_to_ionq_circ(circuit, job.backend().gateset())  # a bad gate fails unsent
        self.posted = True
        return _call_unwrapped(IonQClient.submit_job.__wrapped__, self, job)

    def cancel_job(self, job_id: str) -> Any:
        return _call_unwrapped(IonQClient.cancel_job.__wrapped__, self, job_id)

    def get(self, *path: str, missing_ok: bool = False, **query: object) -> Any:
        request = self.get_with_retry  # which, despite its name, tries once
        reply = _call_unwrapped(
            request, self.make_path(*path), query, self.api_headers, self.timeout
        )
        if missing_ok and reply.status_code == 404:
            return None
        if not reply.ok:
            raise IonQAPIError.from_response(reply)
        return reply.json()

    def completed(self, job_id: str) -> dict[str, Any] | None:
        """What IonQ says of a job that has completed; None while it waits or runs."""
        about: dict[str, Any] = self.get("jobs", job_id)
        status, name = about["status"], f"IonQ job {job_id}"
        if status in ("submitted", "ready", "started"):
            return None
        if status in ("failed", "canceled"):
            failure = about.get("failure") or {}  # older replies call its message "error"
            parts = failure.get("code"), failure.get("message") or failure.get("error")
            reason = SERVICE.redact(": ".join(map(str, filter(None, parts)))).rstrip(".")
            if status == "canceled":
                raise JobFailedError(f"{name} was cancelled{f': {reason}' * bool(reason)}.")
            raise JobFailedError(f"{name} failed: {reason or 'no reason given'}.")
        if status != "completed":
            raise TransientError(f"{name} has the status '{SERVICE.redact(status)}'.")
        return about

    def find_job(self, name: str) -> str | None:
        """The id of the account's job with this name, or None."""
        cursor = None
        while True:
            page = self.get("jobs", limit=100, next=cursor)
            for job in page["jobs"]:
                if job.get("name") == name:
                    return str(job["id"])
            if not (cursor := page.get("next")) or not page["jobs"]:
                return None


class Client(SingleSendClient):
    """The client of the account that the environment names."""

    def __init__(self, timeout: float) -> None:
        tokens = _environment_values(_TOKEN_VARIABLES)
        remedy = "Set IONQ_API_KEY, or leave out --device to run on this machine."
        if not tokens:
            raise NoAccountError("No IonQ API key is set.", remedy)
        if not (tokens[0].isascii() and tokens[0].isprintable()):
            raise CredentialsError("The IonQ API key has stray characters.", remedy)
        urls = [*_environment_values(_URL_VARIABLES), "https://api.ionq.co/v0.4"]
        super().__init__(tokens[0], urls[0], timeout)

    def cost(self, job_id: str, which: str) -> Usage | None:
        """A job's "cost" or "estimated_cost". Free jobs have neither."""
        figure = (self.get("jobs", job_id, "cost", missing_ok=True) or {}).get(which)
        return (
            Usage(float(figure["value"]), SERVICE.redact(figure["unit"]).lower())
            if figure
            else None
        )

    def backend(self, name: str, gateset: str, qubits: int) -> IonQBackend:
        """The SDK's backend, without the provider, whose constructor calls IonQ three times."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IonQTranspileLevelWarning)
            backend = IonQBackend(
                provider=SimpleNamespace(),
                name=f"ionq_{name}",
                description=name,
                gateset=gateset,
                num_qubits=qubits,
                simulator=name == "simulator",
            )
        backend._client = self
        return backend
