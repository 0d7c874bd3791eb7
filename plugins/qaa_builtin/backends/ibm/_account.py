"""Wraps Qiskit Runtime's client so that it never repeats a request, and times out."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import AccountNotFoundError, InvalidAccountError
from qiskit_ibm_runtime.exceptions import IBMInputValueError
from requests.adapters import HTTPAdapter

from qaa_builtin.backends._cloud import CloudService, CredentialsError, NoAccountError

_SAVED = Path("~/.qiskit/qiskit-ibm.json")
_TOO_LONG = "it ran past its time limit, and that time is billed"


def _saved_file() -> Path | None:
    path = _SAVED.expanduser()
    return path if path.is_file() else None


def _tokens() -> list[str]:
    tokens = [os.environ.get("QISKIT_IBM_TOKEN", "").strip()]
    if saved := _saved_file():
        with contextlib.suppress(OSError, ValueError, AttributeError):
            tokens += [str(entry.get("token")) for entry in json.loads(saved.read_bytes()).values()]
    return tokens


SERVICE = CloudService("IBM", "the API key in QISKIT_IBM_TOKEN, and QISKIT_IBM_INSTANCE", _tokens)


class Allowance(NamedTuple):
    """What is left in seconds and in resource units. None means no bound is given in that unit.

    IBM bills in resource units, which have no fixed rate to time, so work that is estimated in
    seconds can be compared only with `seconds`.
    """

    seconds: float | None
    resource_units: float | None


class NoRetryAdapter(HTTPAdapter):  # type: ignore[misc]
    """Replaces the SDK's HTTP adapter, which resends a job after a 5xx and has no read timeout.

    It notes whether a job was posted, and the id that came back.
    """

    def __init__(self, timeout: float) -> None:
        super().__init__(max_retries=0)
        self.timeout = timeout
        self.posted = False
        self.job_id: str | None = None

    def send(self, request: Any, **options: Any) -> Any:
        if not (request.method == "POST" and request.path_url.endswith("/jobs")):
            return super().send(request, **{**options, "timeout": self.timeout})
        self.posted = True
        reply = super().send(request, **options)  # with the SDK's long timeout, for a large upload
        if reply.status_code < 300:
            self.job_id = str(reply.json()["id"])
        return reply

    def run(self, sampler: Any, pubs: list[Any], shots: int) -> str:
        """Submit the inputs (PUBs) of a Sampler that uses this adapter, and return the job's id."""
        self.posted = False
        self.job_id = None
        try:
            return str(sampler.run(pubs, shots=shots).job_id())
        except Exception:
            if self.job_id is None:
                raise
            return self.job_id  # the SDK failed in a later request, but the job exists


class Account(QiskitRuntimeService):  # type: ignore[misc]
    """The user's IBM Quantum account, whose requests go through `NoRetryAdapter`."""

    def __init__(self, timeout: float) -> None:
        missing = NoAccountError(
            "No IBM API key is set, and no account is saved.",
            "Set QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE, or leave out --device to run on this "
            "machine.",
        )
        # Asked with neither, the SDK would write an empty file of accounts.
        if not os.environ.get("QISKIT_IBM_TOKEN") and not _saved_file():
            raise missing
        self.adapter = NoRetryAdapter(timeout)
        try:
            super().__init__()
        except AccountNotFoundError:
            refusal: CredentialsError = missing
        except (IBMInputValueError, InvalidAccountError) as error:
            status = getattr(error.__cause__, "status_code", None)
            if error.__cause__ and status not in (400, 401, 403):  # no answer, so no verdict
                raise
            refusal = CredentialsError(
                SERVICE.redact(error.message), f"Check {SERVICE.credentials}."
            )
        else:
            return
        raise refusal

    def __setattr__(self, name: str, value: Any) -> None:
        # The SDK makes a client for each instance, and uses them from its constructor onwards.
        if name == "_active_api_client":
            for scheme in ("http://", "https://"):
                value._session.mount(scheme, self.adapter)
        super().__setattr__(name, value)

    def device_names(self) -> list[str]:
        """Unlike the SDK's own listing, this does not take a failed request for an empty list."""
        clients = self._api_clients.values()
        return [entry["name"] for client in clients for entry in client.list_backends()]

    def allowance(self) -> Allowance:
        """What the instance may still use."""
        usage = self.usage()
        units = usage.get("usage_remaining_ru")
        if usage.get("usage_limit_reached") or units == 0:
            return Allowance(0, units)
        return Allowance(usage.get("usage_remaining_seconds"), units)

    def failure_reason(self, job: Any) -> str:
        """Read why a job ended from its raw state, since the SDK drops that for a cancelled job."""
        state = job._api_client.job_get(job_id=job.job_id())["state"]
        code = state.get("reasonCode") or state.get("reason_code")
        reason = state.get("reason") or (job.error_message() or "").partition("\n")[2]
        parts = code and f"code {code}", _TOO_LONG * (str(code) == "1305"), reason
        return SERVICE.redact(": ".join(filter(None, parts))).rstrip(".")


def find_job(service: QiskitRuntimeService, tag: str) -> str | None:
    """The id of the job with this tag in any of the account's instances, or None."""
    for client in service._api_clients.values():
        for job in client.jobs_get(job_tags=[tag], limit=100)["jobs"]:
            if tag in job["tags"]:
                return str(job["id"])
    return None
