"""IBM's processors, through the Sampler. A sweep is one parameterised circuit in one job."""

import functools
import math
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Sampler

from qaa_builtin.backends._cloud import PRICES_DATED, CredentialsError, check_split, share_shots
from qaa_framework import Counts, ExecutionError, InputError
from qaa_framework.backends import (
    Backend,
    Device,
    Job,
    JobFailedError,
    Quote,
    Receipt,
    Settings,
    SubmitRejectedError,
    TransientError,
)

from ._account import SERVICE, Account
from ._devices import CURRENT, FAKES, check_on_target, unknown_device

_MOST_EXECUTIONS = 10_000_000
_MOST_GATES = 5_000_000
_RANDOMIZATIONS = 32
_USD_PER_MINUTE = 96
_SECONDS_BETWEEN_SHOTS = 250e-6


class IBMCloud(Backend):
    def __init__(
        self, name: str, settings: Settings, max_qpu_seconds: int | None, timeout: float
    ) -> None:
        self._max_qpu_seconds, self._timeout = max_qpu_seconds, timeout
        found, warnings = SERVICE.describe(
            lambda: SERVICE.read(f"look up {name}", lambda: self._look_up(name)), settings.dry_run
        )
        self._backend, billed, notes = found or (_stand_in(name), "", [])
        target = self._backend and self._backend.target
        self.device = Device(
            name,
            "hardware",
            f"IBM's processor {name}{billed}.",
            max_qubits=None if target is None else target.num_qubits,
            max_gates=_MOST_GATES,
            target=target,
            mitigation="twirling and dynamical decoupling" if settings.mitigation else None,
            warnings=(*warnings, *notes),
        )

    @functools.cached_property
    def _account(self) -> Account:
        return Account(self._timeout)

    def _look_up(self, name: str) -> tuple[Any, str, list[str]]:
        account = self._account
        self._listed = account.device_names()
        if name not in self._listed:
            return None, "", []
        backend, notes = account.backend(name), []
        backend.target  # noqa: B018  (fetched here, where failures are handled)
        status = backend.status()
        if not status.operational or status.status_msg != "active":
            state = SERVICE.redact(status.status_msg or "not operational")
            notes.append(f"{name} is not active ({state}), so jobs may wait.")
        if account.usage().get("usage_limit_reached"):
            notes.append("The instance has used up its time, so jobs will wait until it has more.")
        instance = next(i for i in account.instances() if i["crn"] == account.active_instance())
        return backend, f", through the instance {instance['name']} ({instance['plan']})", notes

    def _check_listed(self) -> None:
        """New work is refused, but the jobs of a device that has since retired can be fetched."""
        if self._backend is None:
            raise InputError(
                f"This IBM account has no device {self.device.name!r}; it is misspelt or retired.",
                f"It has: {', '.join(sorted(set(self._listed))) or 'none'}.",
            )

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        self._check_listed()
        check_on_target(circuit, self.device.target, self.device.name, working=True)
        return circuit

    def split(self, points: int, shots: int) -> tuple[int, int]:
        self._check_listed()
        rounding = _RANDOMIZATIONS if self.device.mitigation else 0
        shots = share_shots(shots, 1, _MOST_EXECUTIONS - rounding, self.device.name)
        return min(points, _MOST_EXECUTIONS // (shots + rounding)), shots

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        try:
            each = _SECONDS_BETWEEN_SHOTS + circuit.estimate_duration(self.device.target)
        except Exception:  # a target need not give durations
            return Quote(
                None, f"IBM charges by the minute, and {self.device.name} gave no timings."
            )
        return Quote(
            points * shots * each * _USD_PER_MINUTE / 60,
            f"${_USD_PER_MINUTE} a minute, IBM's pay-as-you-go list price, at {each * 1e3:.2g} ms "
            "a shot. Loading and twirling add time, and your plan may differ: see "
            "ibm.com/quantum/pricing.",
            PRICES_DATED,
        )

    def submit(self, job: Job) -> str:
        check_split(job, self.split)
        try:
            self.to_native(job.circuit)
        except InputError as error:
            raise SubmitRejectedError(error.cause, error.remedy) from None
        mitigate = bool(self.device.mitigation)
        options: dict[str, Any] = {
            "environment": {"job_tags": [job.tag]},
            "twirling": {"enable_gates": mitigate, "enable_measure": mitigate},
            # Otherwise every unused qubit of the processor is pulsed too.
            "dynamical_decoupling": {"enable": mitigate, "skip_reset_qubits": True},
        }
        if mitigate:
            options["twirling"]["num_randomizations"] = _randomizations(job.shots)
        if self._max_qpu_seconds:
            options["max_execution_time"] = self._max_qpu_seconds
        account, sampler = self._account, Sampler(self._backend, options)
        # A circuit with no parameters would lose its axis of points.
        pubs = [(job.circuit, job.values)] if job.values.size else [job.circuit] * len(job.values)
        return SERVICE.send(
            lambda: account.run(sampler, pubs, job.shots), lambda: account.adapter.posted
        )

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        return SERVICE.read(f"read job {receipt.job_id}", lambda: self._fetch(receipt))

    def _fetch(self, receipt: Receipt) -> list[Counts] | None:
        job = self._account.job(receipt.job_id)
        status, name = job.status(), f"IBM job {receipt.job_id}"
        if status in ("INITIALIZING", "QUEUED", "RUNNING"):
            return None
        if status == "CANCELLED":
            raise JobFailedError(f"{name} was cancelled.")
        if status == "ERROR":
            reason = SERVICE.redact(job.error_message().partition("\n")[2]).rstrip(".")
            raise JobFailedError(f"{name} failed: {reason or 'no reason given'}.")
        if status != "DONE":
            raise TransientError(f"{name} has the status '{SERVICE.redact(status)}'.")
        if (result := job.result()) is None:
            raise TransientError(f"{name} is done, but its result came back empty.")
        arrays = [pub.join_data() for pub in result]
        points = [array.reshape(array.size)[i] for array in arrays for i in range(array.size)]
        if len(points) != receipt.points or points[0].num_bits != len(receipt.measured):
            raise ExecutionError(
                f"The result of {name} does not have {receipt.points} points of "
                f"{len(receipt.measured)} bits.",
                "The job is still in IBM's console; ask IBM about it.",
            )
        return [{bits[::-1]: n for bits, n in point.get_counts().items()} for point in points]

    def find(self, tag: str) -> str | None:
        return SERVICE.read("list jobs", lambda: self._account.tagged(tag))

    def cancel(self, job_id: str) -> None:
        def cancel() -> None:
            job = self._account.job(job_id)
            if not job.in_final_state():
                job.cancel()

        SERVICE.read(f"cancel job {job_id}", cancel)


def _stand_in(name: str) -> Any:
    """A stored calibration, for a dry run that cannot ask IBM."""
    if name not in CURRENT:
        raise unknown_device(name)
    fake = name.replace("ibm_", "fake_")
    if fake not in FAKES:
        raise CredentialsError(
            f"IBM could not be asked about {name}, and no calibration of it is stored.",
            f"Check {SERVICE.credentials}, or try the dry run with --device ibm_fez.",
        )
    return FAKES[fake]()


def _randomizations(shots: int) -> int:
    """About 32, and if possible a divisor of the shots, which are rounded up to a multiple."""
    divisors = [n for n in range(_RANDOMIZATIONS // 2, 2 * _RANDOMIZATIONS + 1) if shots % n == 0]
    nearest = min(divisors, key=lambda n: abs(math.log(n / _RANDOMIZATIONS)), default=None)
    return nearest or min(shots, _RANDOMIZATIONS)
