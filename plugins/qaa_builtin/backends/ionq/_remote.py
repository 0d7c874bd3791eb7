"""Submits, prices and fetches jobs on IonQ's cloud simulator and processors (QPUs).

Each point of a sweep is a job of its own. A batch is one multi-circuit job.
"""

import functools
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ionq import ErrorMitigation

from qaa_builtin.backends._cloud import (
    CredentialsError,
    NoAccountError,
    check_before_sending,
    is_rate_limit,
    retired_error,
)
from qaa_builtin.backends._error_rates import reported_rates
from qaa_builtin.backends._shots import (
    check_batch,
    check_split,
    shots_per_job,
)
from qaa_framework import Counts, QaaError
from qaa_framework.backends import (
    Backend,
    Calibration,
    Device,
    ErrorRates,
    Job,
    JobFailedError,
    Quote,
    Receipt,
    ServiceBusyError,
    Settings,
    SubmitRejectedError,
    TransientError,
    Usage,
)

from ._circuit_jobs import MAX_GATES, circuits_per_job, read_counts, sdk_input
from ._client import SERVICE, Client
from ._devices import FORTE, PUBLISHED_SOURCE, QPUS, family_of, unknown_device
from ._native import normalise_angles, to_native

# The maximum that qiskit-ionq records. It bounds simulator jobs, and whatever `submit` is given.
_MAX_SHOTS = 10_000
_MAX_QPU_SHOTS = 5000  # Forte's cap on Braket; reached directly, it may be higher
# IonQ's documented minimum, which its client does not check.
_MIN_DEBIASED_SHOTS = 500
# A job is refused if its dry run is priced above the quote by more than this factor. It is a
# judgement, which leaves room for IonQ's compiler to change the gate counts.
_TOLERATED_OVERRUN = 1.25
_PREFLIGHT_REMEDY = "The job was not sent. To send it unchecked, run with -o preflight=false."


def _amount(value: object) -> float:
    """An optional figure of IonQ's, or zero if it is absent or is no positive number."""
    return float(value) if isinstance(value, int | float) and 0 < value < math.inf else 0.0


def _job_cost_minimum(estimate: dict[str, Any]) -> float:
    """The least that the account pays for a job, from either layout of IonQ's estimate.

    If several rates have a minimum, the estimate does not say which applies, so the lowest is used.
    """
    rates = (estimate.get("rate_card") or {}).get("rates") or [estimate.get("rate_information")]
    minimums = (_amount((rate or {}).get("job_cost_minimum")) for rate in rates)
    return min(filter(None, minimums), default=0.0)


class IonQCloud(Backend):
    def __init__(
        self,
        name: str,
        settings: Settings,
        gateset: str,
        noise_model: str,
        timeout: float,
        *,
        preflight: bool,
    ) -> None:
        self._gateset, self._noise_model, self._timeout = gateset, noise_model, timeout
        simulator = name == "simulator"
        self._preflight = preflight and not simulator
        self._checked_circuit: QuantumCircuit | None = None
        self._preflight_ids: dict[str, str] = {}
        found, warnings = SERVICE.describe(lambda: self._look_up(name), settings.dry_run)
        if found is None and not simulator and name not in QPUS:
            raise unknown_device(name)
        about = found or {"qubits": 29 if simulator else FORTE.qubits}
        self._status = about.get("status")
        family = family_of(noise_model if simulator else name)
        offered = {"zz", "ms"} & set(about.get("supported_native_gates") or ())
        # The SDK sends MS to the ideal simulator, which is not documented to take ZZ.
        usual = "ms" if simulator else "zz"
        self._entangler = family.entangler if family else max(offered, default=usual)
        rates, source = family.error_rates if family else None, PUBLISHED_SOURCE
        if rates and found and not simulator:
            rates, source = self._characterization(name, rates) or (rates, source)
        if self._status == "unavailable":
            warnings.append(f"{name} is unavailable just now, so jobs will wait.")
        if simulator and settings.mitigation:
            warnings.append("Mitigation was not applied: IonQ's simulator does not debias.")
        elif settings.mitigation and gateset == "native":
            warnings.append(
                "IonQ does not document debiasing of native gates; -o gateset=qis is sure of it."
            )
        what = f"simulator with the {noise_model} noise model" if simulator else f"QPU {name}"
        compiler = "sent in native gates" if gateset == "native" else "compiled by IonQ"
        self.device = Device(
            name,
            "cloud-simulator" if simulator else "hardware",
            f"IonQ's {what}, {compiler}.",
            max_qubits=about["qubits"],
            max_gates=MAX_GATES,
            arbitrary_zz=gateset == "native",
            error_rates=rates,
            calibration_source=source,
            mitigation="debiasing" if settings.mitigation and not simulator else None,
            warnings=tuple(warnings),
        )

    @functools.cached_property
    def _client(self) -> Client:
        return Client(self._timeout)

    def _look_up(self, name: str) -> dict[str, Any]:
        def ask() -> dict[str, Any]:
            about = self._client.get("backends", name, missing_ok=True)
            if about is None:
                raise unknown_device(name)
            return {**about, "qubits": int(about["qubits"])}

        return SERVICE.read(f"look up {name}", ask)

    def _characterization(self, name: str, published: ErrorRates) -> tuple[ErrorRates, str] | None:
        """The error rates that IonQ last measured and the words for their source, if it has any."""

        def ask() -> tuple[ErrorRates, str] | None:
            reply = self._client.get("backends", name, "characterizations", limit=1)
            latest = (reply.get("characterizations") or [{}])[0]
            rates = reported_rates(latest.get("fidelity"), published)
            return (rates, f"IonQ's characterization of {latest['date']}") if rates else None

        with suppress(QaaError):  # the published figures will do, and are named as such
            return SERVICE.read(f"read the calibration of {name}", ask)
        return None

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        # As qis it stays in rx, ry, rz and cx: the SDK would send P as a Z with a rotation, which
        # IonQ's schema does not describe.
        return to_native(circuit, self._entangler) if self._gateset == "native" else circuit

    def split(self, points: int, shots: int) -> tuple[int, int]:
        most = _MAX_QPU_SHOTS if self.device.kind == "hardware" else _MAX_SHOTS
        return self._split(points, shots, most)

    def _split(self, points: int, shots: int, most: int = _MAX_SHOTS) -> tuple[int, int]:
        name, debiased = self.device.name, self.device.mitigation
        least, who = (_MIN_DEBIASED_SHOTS, f"{name} with debiasing") if debiased else (1, name)
        return 1, shots_per_job(shots, least, most, who)

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        return circuits_per_job(circuits)

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        return self._quote([circuit], points, shots)

    def quote_batch(self, circuits: Sequence[QuantumCircuit], shots: int) -> Quote:
        """IonQ does not say whether its minimum is for a job or a circuit, so each circuit pays."""
        return self._quote(circuits, len(circuits), shots)

    def _quote(self, circuits: Sequence[QuantumCircuit], points: int, shots: int) -> Quote:
        """The price of `points` circuits, each with the most qubits and gates of any of these."""
        if self._status == "retired":  # not refused sooner, so that its old jobs can be fetched
            raise retired_error(self.device.name, set(QPUS) - {self.device.name}, "emulator-forte")
        widths = [
            [len(step.qubits) for step in circuit.data if step.name != "measure"]
            for circuit in circuits
        ]
        query = {
            "backend": self.device.name,
            "qubits": max(circuit.num_qubits for circuit in circuits),
            "shots": shots,
            "1q_gates": max(each.count(1) for each in widths),
            "2q_gates": max(each.count(2) for each in widths),
            "error_mitigation": "true" if self.device.mitigation else "false",
        }

        def ask() -> Quote:
            reply = self._client.get("jobs", "estimate", **query)
            cost = float(reply.get("estimated_total_cost", reply.get("estimated_cost")))
            cost = max(cost, _job_cost_minimum(reply))
            unit = str(reply.get("estimated_unit", reply.get("cost_unit")))
            dated = str(reply["estimated_at"])[:10]
            # IonQ's API description gives milliseconds, though a comment in its SDK says seconds.
            wait = _amount(reply.get("current_predicted_queue_time")) / 1000 or None
            if unit.lower() != "usd":
                basis = f"IonQ estimates {cost:g} {SERVICE.redact(unit)} for each circuit."
                return Quote(None, basis, dated, queue_seconds=wait)
            basis = "IonQ's own estimate for this account."
            return Quote(cost * points, basis, dated, queue_seconds=wait)

        try:
            return SERVICE.read("get an estimate", ask)
        except QaaError as error:
            # IonQ describes its devices to anyone, so this is the first test of the key.
            is_refusal = isinstance(error, CredentialsError) or is_rate_limit(error)
            if is_refusal and not isinstance(error, NoAccountError):
                raise
            hint = " A Forte on Amazon Braket lists at $0.08 a shot." * (self.device.name in QPUS)
            return Quote(None, f"{error.cause} IonQ publishes no rate.{hint}")

    def _check_job(self, job: Job) -> None:
        if job.batch:
            check_batch(job, self)
        check_split(job, lambda points, shots: (len(job.batch) or 1, self._split(points, shots)[1]))
        if self._preflight and (job.batch or job.circuit is not self._checked_circuit):
            self._run_preflight(job)
            self._checked_circuit = job.circuit

    def submit(self, job: Job) -> str:
        check_before_sending(self._check_job, job)
        return self._send(job, job.tag, dry_run=False)

    def _send(self, job: Job, name: str, *, dry_run: bool) -> str:
        client = self._client
        client.posted = False

        def send() -> str:
            circuits = [normalise_angles(circuit) for circuit in job.circuits()]
            qubits = max(circuit.num_qubits for circuit in circuits)
            backend = client.backend(self.device.name, self._gateset, qubits)
            backend.set_options(noise_model=self._noise_model, sampler_seed=job.seed % 2**31 or 1)
            debias = self.device.mitigation  # left unsaid, it is on from 500 shots
            sent = backend.run(
                sdk_input(circuits),
                shots=job.shots,
                name=name,
                dry_run=dry_run,
                error_mitigation=ErrorMitigation["DEBIASING" if debias else "NO_DEBIASING"],
                # It discards shots, and its default is not documented.
                job_settings={"error_mitigation": {"symmetry_verification": False}},
            )
            return str(sent.job_id())

        return SERVICE.send(send, lambda: client.posted)

    def _run_preflight(self, job: Job) -> None:
        """Have IonQ compile and price the job in a dry run, and refuse it on a fault."""
        if job.tag not in self._preflight_ids:  # under another name, or `find` would adopt it
            self._preflight_ids[job.tag] = self._send(job, f"check of {job.tag}", dry_run=True)
        check = self._preflight_ids.pop(job.tag)
        deadline, pause, doing = time.monotonic() + self._timeout, 0.05, f"read dry run {check}"
        try:
            while not (about := self._completed_or_none(doing, check)):
                if time.monotonic() + pause > deadline:
                    self._preflight_ids[job.tag] = check
                    raise ServiceBusyError(
                        f"IonQ's dry run {check} has not ended.", _PREFLIGHT_REMEDY
                    )
                time.sleep(pause)
                pause *= 1.5
        except JobFailedError as error:
            raise SubmitRejectedError(
                f"The dry run did not pass. {error}", _PREFLIGHT_REMEDY
            ) from None
        applied = (about.get("settings") or {}).get("error_mitigation") or {}
        if self.device.mitigation and applied.get("debiasing") is False:
            raise SubmitRejectedError(
                "IonQ's dry run shows that it would not debias this job.",
                "Pass -o gateset=qis, or leave out --mitigation.",
            )
        cost = SERVICE.read(doing, lambda: self._client.cost(check, "estimated_cost"))
        quoted = self.quote_batch(job.batch or [job.circuit], job.shots).usd
        if cost and cost.unit == "usd" and quoted and cost.amount > _TOLERATED_OVERRUN * quoted:
            raise SubmitRejectedError(
                f"IonQ's dry run prices a job at ${cost.amount:,.2f}; ${quoted:,.2f} was quoted.",
                _PREFLIGHT_REMEDY,
            )

    def _completed_or_none(self, doing: str, job_id: str) -> dict[str, Any] | None:
        with suppress(TransientError):
            return SERVICE.read(doing, lambda: self._client.completed(job_id), job_id)
        return None

    def calibration(self, circuit: QuantumCircuit) -> Calibration | None:
        """The simulator's noise model is IonQ's own, and need not have these errors."""
        return super().calibration(circuit) if self.device.kind == "hardware" else None

    def usage(self, job_id: str) -> Usage | None:
        return SERVICE.read(f"read the cost of {job_id}", lambda: self._client.cost(job_id, "cost"))

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        job_id = receipt.job_id
        is_exact = self.device.kind != "hardware" and self._noise_model == "ideal"
        return SERVICE.read(
            f"read job {job_id}",
            lambda: read_counts(self._client, receipt, is_exact=is_exact),
            job_id,
        )

    def find(self, tag: str) -> str | None:
        return SERVICE.read("list jobs", lambda: self._client.find_job(tag))

    def cancel(self, job_id: str) -> None:
        SERVICE.read(f"cancel job {job_id}", lambda: self._client.cancel_job(job_id), job_id)
