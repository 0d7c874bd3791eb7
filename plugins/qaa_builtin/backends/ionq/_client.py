"""qiskit-ionq's client, made to send each request once and to wait only so long."""

import os
import warnings
from types import SimpleNamespace
from typing import Any

from qiskit_ionq.exceptions import IonQAPIError, IonQRetriableError, IonQTranspileLevelWarning
from qiskit_ionq.helpers import qiskit_circ_to_ionq_circ
from qiskit_ionq.ionq_backend import IonQBackend
from qiskit_ionq.ionq_client import IonQClient

from qaa_builtin.backends._cloud import CredentialsError, Service

_TOKENS = ("QISKIT_IONQ_API_TOKEN", "IONQ_API_KEY", "IONQ_API_TOKEN")
_ADDRESSES = ("QISKIT_IONQ_API_URL", "IONQ_API_URL")


def _settings(variables: tuple[str, ...]) -> list[str]:
    # Not the SDK's own lookup, in which a stray .env file outranks the environment.
    return [value for name in variables if (value := os.environ.get(name, "").strip())]


SERVICE = Service("IonQ", "the API key in IONQ_API_KEY", lambda: _settings(_TOKENS))


def _plainly(request: Any, *arguments: Any) -> Any:
    """Raise the real error, and not the SDK's wrapper, which has no status or message."""
    try:
        return request(*arguments)
    except IonQRetriableError as error:
        cause = error._cause
    raise cause


class Client(IonQClient):  # type: ignore[misc]
    def __init__(self, timeout: float) -> None:
        tokens = _settings(_TOKENS)
        if not tokens or not (tokens[0].isascii() and tokens[0].isprintable()):
            raise CredentialsError(
                "The IonQ API key has stray characters." if tokens else "No IonQ API key is set.",
                "Set IONQ_API_KEY, or leave out --device to run on this machine.",
            )
        super().__init__(tokens[0], [*_settings(_ADDRESSES), "https://api.ionq.co/v0.4"][0])
        self.timeout = timeout
        self.posted = False

    def submit_job(self, job: Any) -> Any:
        qiskit_circ_to_ionq_circ(job.circuit, job.backend().gateset())  # a bad gate fails unsent
        self.posted = True
        return _plainly(IonQClient.submit_job.__wrapped__, self, job)

    def cancel_job(self, job_id: str) -> Any:
        return _plainly(IonQClient.cancel_job.__wrapped__, self, job_id)

    def get(self, *path: str, missing_ok: bool = False, **query: object) -> Any:
        request = self.get_with_retry  # which, despite its name, tries once
        reply = _plainly(request, self.make_path(*path), query, self.api_headers, self.timeout)
        if missing_ok and reply.status_code == 404:
            return None
        if not reply.ok:
            raise IonQAPIError.from_response(reply)
        return reply.json()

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
