"""Submits, prices and fetches jobs on IBM's processors, through Qiskit Runtime's Sampler.

A sweep is sent as one parameterised circuit, in as few jobs as IBM's limits allow. A batch is sent
as one input (PUB) for each circuit.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Sampler

from qaa_builtin.backends._cloud import PRICES_DATED, NoAccountError, check_before_sending
from qaa_builtin.backends._shots import check_batch, check_split
from qaa_framework import Counts, ExecutionError, InputError
from qaa_framework.backends import (
    Backend,
    Calibration,
    Device,
    Job,
    JobFailedError,
    Quote,
    Receipt,
    Settings,
    SubmitRejectedError,
    TransientError,
    Usage,
)

from ._account import SERVICE, Account, find_job
from ._devices import (
    CURRENT,
    FAKES,
    calibration_date,
    check_on_target,
    restrict_to_qubits,
    unknown_device,
)
from ._limits import (
    MAX_GATES,
    SECONDS_PER_JOB,
    TWIRLS,
    JobLimits,
    billed_seconds,
    mean_shot_seconds,
    shot_seconds,
    twirl_count,
)

# IBM's pay-as-you-go list price as of `PRICES_DATED`.
_USD_PER_MINUTE = 96
# IBM has announced that the seconds will go. While they last they come first, since they can be
# set beside the quote, and earlier records hold them.
_USAGE_FIELDS = {"qpu_charge_time_seconds": "seconds", "value": "resource units"}
_READOUT_ERROR_KEYS = ("prob_meas1_prep0", "prob_meas0_prep1")


class IBMCloud(Backend):
    def __init__(
        self,
        name: str,
        settings: Settings,
        mitigation: Sequence[str],
        qubits: Sequence[int] | None,
        max_qpu_seconds: int | None,
        timeout: float,
    ) -> None:
        self._max_qpu_seconds, self._timeout = max_qpu_seconds, timeout
        self._twirled, self._decoupled = (
            "twirling" in mitigation,
            "dynamical decoupling" in mitigation,
        )
        found, warnings = SERVICE.describe(
            lambda: SERVICE.read(f"look up {name}", lambda: self._look_up(name)), settings.dry_run
        )
        self._backend, device = found or _from_stored_calibration(name)
        target = self._backend and restrict_to_qubits(self._backend.target, qubits, name)
        self.device = replace(
            device,
            max_qubits=None if target is None else target.num_qubits,
            max_gates=MAX_GATES,
            target=target,
            mitigation=" and ".join(mitigation) or None,
            warnings=(*warnings, *device.warnings),
        )
        copies = 2 * TWIRLS if self._twirled else 1
        extra_shots = TWIRLS if self._twirled else 0
        self._job_limits = JobLimits(name, self._backend, copies, extra_shots, bool(mitigation))

    @functools.cached_property
    def _account(self) -> Account:
        return Account(self._timeout)

    def _look_up(self, name: str) -> tuple[Any, Device]:
        account = self._account
        self._listed = account.device_names()
        if name not in self._listed:
            return None, Device(name, "hardware", f"IBM's processor {name}.")
        backend, notes = account.backend(name), []
        backend.target  # noqa: B018  (fetched here, where failures are handled)
        status = backend.status()
        if not status.operational or status.status_msg != "active":
            state = SERVICE.redact(status.status_msg or "not operational")
            notes.append(f"{name} is not active ({state}), so jobs may wait.")
        seconds_left, units_left = account.allowance()
        if seconds_left == 0:
            notes.append("The instance has used up its allowance, so it takes no more work.")
        elif seconds_left is None and units_left is not None:
            notes.append(
                f"The instance has {units_left:,g} resource units left. They have no fixed rate to "
                "time, so this work was not compared with them. Check in IBM's console that they "
                "are enough, since a job that is stopped for want of them is still billed."
            )
        instance = next(i for i in account.instances() if i["crn"] == account.active_instance())
        payer = f"the instance {instance['name']} ({instance['plan']})"
        return backend, Device(
            name,
            "hardware",
            f"IBM's processor {name}, through {payer}.",
            warnings=tuple(notes),
            calibration_source=f"IBM's calibration of {calibration_date(backend)}",
            seconds_left=seconds_left,
        )

    def _check_listed(self) -> None:
        """Refuse new work for a device that the account lacks. Old jobs can still be fetched."""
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
        return self._job_limits.split(points, shots)

    def split_circuit(self, circuit: QuantumCircuit, points: int, shots: int) -> tuple[int, int]:
        self._check_listed()
        return self._job_limits.split_circuit(circuit, points, shots)

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        self._check_listed()
        return self._job_limits.batch_size(circuits, shots)

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        return self._quote(shot_seconds(circuit, self._backend), points, shots)

    def quote_batch(self, circuits: Sequence[QuantumCircuit], shots: int) -> Quote:
        return self._quote(mean_shot_seconds(circuits, self._backend), len(circuits), shots)

    def _quote(self, each: float | None, points: int, shots: int) -> Quote:
        """The price of one job, whose shots take `each` seconds on average."""
        if each is None:
            return Quote(
                None, f"IBM charges by the minute, and {self.device.name} gave no timings."
            )
        seconds = billed_seconds(each, points, shots, twirled=self._twirled)
        if self._max_qpu_seconds and seconds > self._max_qpu_seconds:
            raise InputError(
                f"A job would take about {seconds:,.1f} s, so IBM would stop it at "
                f"max_qpu_seconds={self._max_qpu_seconds} and bill that time for no result.",
                "Raise max_qpu_seconds, or use fewer shots or points.",
            )
        return Quote(
            seconds * _USD_PER_MINUTE / 60,
            f"${_USD_PER_MINUTE} a minute, IBM's pay-as-you-go list price, at {each * 1e3:.2g} ms "
            f"a shot and {SECONDS_PER_JOB:g} s a job. IBM may divide a job and charge that again, "
            "and it bills in resource units, whose rate may differ: see ibm.com/quantum/pricing.",
            PRICES_DATED,
            seconds,
            qpu_seconds=seconds,
        )

    def calibration(self, circuit: QuantumCircuit) -> Calibration | None:
        """A 1 is misread more often than a 0, unless twirling evens that out."""
        found = super().calibration(circuit)
        if found is None or self._twirled:
            return found
        properties, readout = self._backend.properties(), []
        measured = Job(circuit, np.empty((1, 0)), 0, 0, "").measured
        for qubit, (mean, _) in zip(measured, found.readout, strict=True):
            known = {name: value for name, (value, _) in properties.qubit_property(qubit).items()}
            up, down = (known.get(name, mean) for name in _READOUT_ERROR_KEYS)
            readout.append((up, down))
        return replace(found, readout=tuple(readout))

    def _check_job(self, job: Job) -> None:
        check_split(job, functools.partial(self.split_circuit, job.circuit))
        for circuit in job.batch or [job.circuit]:
            self.to_native(circuit)
        if job.batch:
            check_batch(job, self)
            quote = self.quote_batch(job.batch, job.shots)
        else:
            quote = self.quote(job.circuit, len(job.values), job.shots)
        seconds = quote.seconds or SECONDS_PER_JOB
        left = SERVICE.read("read the allowance", self._account.allowance).seconds  # it is shared
        if left is not None and seconds > left:
            raise SubmitRejectedError(
                f"The job would take about {seconds:,.1f} s; the instance has {left:,g} s left.",
                "Raise the instance's limit, or wait until it has more time.",
            )

    def submit(self, job: Job) -> str:
        check_before_sending(self._check_job, job)
        options: dict[str, Any] = {
            "environment": {"job_tags": [job.tag]},
            "twirling": {"enable_gates": self._twirled, "enable_measure": self._twirled},
            # Otherwise every unused qubit of the processor is pulsed too.
            "dynamical_decoupling": {"enable": self._decoupled, "skip_reset_qubits": True},
        }
        if self._twirled:
            options["twirling"]["num_randomizations"] = twirl_count(job.shots)
        if self._max_qpu_seconds:
            options["max_execution_time"] = self._max_qpu_seconds
        account, sampler = self._account, Sampler(self._backend, options)
        # A circuit with no parameters would lose its axis of points.
        pubs = [(job.circuit, job.values)] if job.values.size else job.circuits()
        return SERVICE.send(
            lambda: account.adapter.run(sampler, pubs, job.shots), lambda: account.adapter.posted
        )

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        job_id = receipt.job_id
        return SERVICE.read(f"read job {job_id}", lambda: self._fetch(receipt), job_id)

    def _fetch(self, receipt: Receipt) -> list[Counts] | None:
        job = self._account.job(receipt.job_id)
        status, name = job.status(), f"IBM job {receipt.job_id}"
        if status in ("INITIALIZING", "QUEUED", "RUNNING"):
            return None
        if status in ("CANCELLED", "ERROR"):
            reason = self._account.failure_reason(job)
            if status == "CANCELLED":
                raise JobFailedError(f"{name} was cancelled{f': {reason}' * bool(reason)}.")
            raise JobFailedError(f"{name} failed: {reason or 'no reason given'}.")
        if status != "DONE":
            raise TransientError(f"{name} has the status '{SERVICE.redact(status)}'.")
        if (result := job.result()) is None:
            raise TransientError(f"{name} is done, but its result came back empty.")
        arrays = [pub.join_data() for pub in result]
        points = [array.reshape(array.size)[i] for array in arrays for i in range(array.size)]
        widths = [len(receipt.measured_at(point)) for point in range(receipt.points)]
        if [point.num_bits for point in points] != widths:
            raise ExecutionError(
                f"The result of {name} does not have {receipt.points} points of "
                f"{' or '.join(map(str, sorted(set(widths))))} bits.",
                "The job is still in IBM's console; ask IBM about it.",
            )
        return [{bits[::-1]: n for bits, n in point.get_counts().items()} for point in points]

    def usage(self, job_id: str) -> Usage | None:
        def ask() -> Usage | None:
            used = self._account.job(job_id).metrics().get("usage") or {}
            if used.get("status") == "pending":
                raise TransientError(f"IBM has not yet added up the usage of {job_id}.")
            for field, unit in _USAGE_FIELDS.items():
                if used.get(field) is not None:
                    return Usage(float(used[field]), unit)
            return None

        return SERVICE.read(f"read the usage of {job_id}", ask)

    def find(self, tag: str) -> str | None:
        return SERVICE.read("list jobs", lambda: find_job(self._account, tag))

    def cancel(self, job_id: str) -> None:
        def cancel() -> None:
            job = self._account.job(job_id)
            if not job.in_final_state():
                job.cancel()

        SERVICE.read(f"cancel job {job_id}", cancel, job_id)


def _from_stored_calibration(name: str) -> tuple[Any, Device]:
    """A stored calibration, for a dry run that cannot ask IBM."""
    if name not in CURRENT:
        raise unknown_device(name)
    fake = name.replace("ibm_", "fake_")
    if fake not in FAKES:
        raise NoAccountError(
            f"IBM could not be asked about {name}, and no calibration of it is stored.",
            f"Check {SERVICE.credentials}, or try the dry run with --device ibm_fez.",
        )
    backend = FAKES[fake]()
    source = f"the stored calibration of {calibration_date(backend)}"
    return backend, Device(name, "hardware", f"IBM's processor {name}.", calibration_source=source)
