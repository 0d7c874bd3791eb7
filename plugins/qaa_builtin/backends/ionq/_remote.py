"""IonQ's cloud simulator and QPUs.

A job holds one circuit: the results of several come back in an order that nothing guarantees.
"""

import functools
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_ionq import ErrorMitigation

from qaa_builtin.backends._cloud import (
    apportion,
    check_split,
    is_distribution,
    retired,
    select_bits,
    share_shots,
)
from qaa_framework import Counts, ExecutionError, QaaError
from qaa_framework.backends import (
    Backend,
    Device,
    Job,
    JobFailedError,
    Quote,
    Receipt,
    Settings,
    TransientError,
)

from ._client import SERVICE, Client
from ._devices import FORTE, QPUS, family_of, unknown_device
from ._native import in_range, to_native

_MOST_SHOTS = 10_000
_LEAST_DEBIASED_SHOTS = 500
_MOST_GATES = 1_000_000  # IonQ publishes no limit; this keeps a request to some tens of megabytes


class IonQCloud(Backend):
    def __init__(
        self, name: str, settings: Settings, gateset: str, noise_model: str, timeout: float
    ) -> None:
        self._gateset, self._noise_model, self._timeout = gateset, noise_model, timeout
        simulator = name == "simulator"
        found, warnings = SERVICE.describe(lambda: self._look_up(name), settings.dry_run)
        if found is None and not simulator and name not in QPUS:
            raise unknown_device(name)
        about = found or {"qubits": 29 if simulator else FORTE.qubits}
        self._status = about.get("status")
        family = family_of(noise_model if simulator else name)
        offered = {"zz", "ms"} & set(about.get("supported_native_gates") or ())
        self._entangler = family.entangler if family else max(offered, default="zz")
        if self._status == "unavailable":
            warnings.append(f"{name} is unavailable just now, so jobs will wait.")
        if simulator and settings.mitigation:
            warnings.append("Mitigation was not applied: IonQ's simulator does not debias.")
        what = f"simulator with the {noise_model} noise model" if simulator else f"QPU {name}"
        compiler = "sent in native gates" if gateset == "native" else "compiled by IonQ"
        self.device = Device(
            name,
            "cloud-simulator" if simulator else "hardware",
            f"IonQ's {what}, {compiler}.",
            max_qubits=about["qubits"],
            max_gates=_MOST_GATES,
            arbitrary_zz=gateset == "native",
            error_rates=family.error_rates if family else None,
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

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        # As qis it stays in rx, ry, rz and cx: the SDK would send P as a Z with a rotation, which
        # IonQ's schema does not describe.
        return to_native(circuit, self._entangler) if self._gateset == "native" else circuit

    def split(self, points: int, shots: int) -> tuple[int, int]:
        name, debiased = self.device.name, self.device.mitigation
        least, who = (_LEAST_DEBIASED_SHOTS, f"{name} with debiasing") if debiased else (1, name)
        return 1, share_shots(shots, least, _MOST_SHOTS, who)

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        if self._status == "retired":  # not refused sooner, so that its old jobs can be fetched
            raise retired(self.device.name, set(QPUS) - {self.device.name}, "emulator-forte")
        widths = [len(step.qubits) for step in circuit.data if step.name != "measure"]
        query = {
            "backend": self.device.name,
            "qubits": circuit.num_qubits,
            "shots": shots,
            "1q_gates": widths.count(1),
            "2q_gates": widths.count(2),
            "error_mitigation": "true" if self.device.mitigation else "false",
        }

        def ask() -> Quote:
            reply = self._client.get("jobs", "estimate", **query)
            cost = float(reply.get("estimated_total_cost", reply.get("estimated_cost")))
            unit = str(reply.get("estimated_unit", reply.get("cost_unit")))
            dated = str(reply["estimated_at"])[:10]
            if unit.lower() != "usd":
                basis = f"IonQ estimates {cost:g} {SERVICE.redact(unit)} for each circuit."
                return Quote(None, basis, dated)
            return Quote(cost * points, "IonQ's own estimate for this account.", dated)

        try:
            return SERVICE.read("get an estimate", ask)
        except QaaError:
            hint = " A Forte on Amazon Braket lists at $0.08 a shot." * (self.device.name in QPUS)
            return Quote(None, f"IonQ gave no estimate, and publishes no rate.{hint}")

    def submit(self, job: Job) -> str:
        check_split(job, self.split)
        client = self._client
        client.posted = False

        def send() -> str:
            backend = client.backend(self.device.name, self._gateset, job.circuit.num_qubits)
            backend.set_options(noise_model=self._noise_model, sampler_seed=job.seed % 2**31 or 1)
            debias = self.device.mitigation  # left unsaid, it is on from 500 shots
            sent = backend.run(
                in_range(job.circuits()[0]),
                shots=job.shots,
                name=job.tag,
                error_mitigation=ErrorMitigation["DEBIASING" if debias else "NO_DEBIASING"],
            )
            return str(sent.job_id())

        return SERVICE.send(send, lambda: client.posted)

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        return SERVICE.read(f"read job {receipt.job_id}", lambda: self._fetch(receipt))

    def _fetch(self, receipt: Receipt) -> list[Counts] | None:
        job_id = receipt.job_id
        about = self._client.get("jobs", job_id)
        status = about["status"]
        if status in ("submitted", "ready", "started"):
            return None
        if status in ("failed", "canceled"):
            reason = SERVICE.redact((about.get("failure") or {}).get("error") or "no reason given")
            ended = "was cancelled" if status == "canceled" else f"failed: {reason}"
            raise JobFailedError(f"IonQ job {job_id} {ended}.")
        if status != "completed":
            raise TransientError(f"IonQ job {job_id} has the status '{SERVICE.redact(status)}'.")
        # This address needs no link in the job, whose layout differs between versions of the API.
        reported = self._client.get("jobs", job_id, "results", "probabilities", sharpen="false")
        if not (is_distribution(reported.values()) and all(map(str.isdecimal, reported))):
            raise ExecutionError(
                f"The result of IonQ job {job_id} is not a set of probabilities.",
                "The job is still in IonQ's console; ask IonQ about it.",
            )
        width = max(receipt.measured) + 1
        outcomes = ((f"{int(key):0{width}b}"[::-1], value) for key, value in reported.items())
        probabilities = select_bits(outcomes, receipt.measured)
        if self.device.kind == "hardware" or self._noise_model != "ideal":
            return [apportion(probabilities, receipt.shots)]
        # The ideal simulator takes no shots, so they are drawn here, the same at every reading.
        weights = np.array(list(probabilities.values()))
        random = np.random.default_rng(receipt.seed)
        drawn = random.multinomial(round(receipt.shots * weights.sum()), weights / weights.sum())
        return [{bits: int(n) for bits, n in zip(probabilities, drawn, strict=True) if n}]

    def find(self, tag: str) -> str | None:
        def search() -> str | None:
            cursor = None
            while True:
                page = self._client.get("jobs", limit=100, next=cursor)
                for job in page["jobs"]:
                    if job.get("name") == tag:
                        return str(job["id"])
                if not (cursor := page.get("next")) or not page["jobs"]:
                    return None

        return SERVICE.read("list jobs", search)

    def cancel(self, job_id: str) -> None:
        SERVICE.read(f"cancel job {job_id}", lambda: self._client.cancel_job(job_id))
