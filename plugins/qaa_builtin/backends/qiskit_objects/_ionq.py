"""Runs jobs on a user's own qiskit-ionq backend, without the retries that would repeat a job."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ionq import ErrorMitigation
from qiskit_ionq.exceptions import IonQJobFailureError

from qaa_builtin.backends._cloud import REQUEST_TIMEOUT, CloudService
from qaa_builtin.backends.ionq._circuit_jobs import circuits_per_job, read_counts, sdk_input
from qaa_builtin.backends.ionq._client import SingleSendClient
from qaa_builtin.backends.ionq._native import normalise_angles, to_native
from qaa_builtin.backends.qiskit_objects._remote import UNKNOWN, RemoteObject
from qaa_builtin.backends.qiskit_objects._runner import Runner
from qaa_framework import Counts
from qaa_framework.backends import JobFailedError, Receipt


class IonQObject(RemoteObject):
    sends_once = True

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        own = runner.given.client
        self._client = SingleSendClient(
            own._token, own._url, REQUEST_TIMEOUT.default, own._custom_headers
        )
        self._backend = copy.copy(runner.given)
        self._backend._client = self._client
        self._service = CloudService("IonQ", "your provider's API key", lambda: [own._token])
        # Its target would let in P, which the SDK sends in a form that IonQ does not describe.
        self.device = replace(self.device, target=None, max_qubits=self._backend.num_qubits)

    def _option(self, name: str) -> Any:
        return self.runner.run_options.get(name) or self.runner.given.options.get(name)

    @property
    def _is_ideal(self) -> bool:
        return "simulator" in self.runner.name and self._option("noise_model") == "ideal"

    def mitigation(self) -> str | None:
        """Debiasing is on unless it is turned off. Symmetry verification has no stated default."""
        is_simulator = "simulator" in self.runner.name
        if self._is_ideal:
            return None
        asked = dict((self._option("job_settings") or {}).get("error_mitigation") or {})
        if isinstance(choice := self._option("error_mitigation"), ErrorMitigation):
            asked |= choice.value  # the SDK drops any other kind of value
        if "settings" in (extra := self._option("extra_query_params") or {}):
            asked = extra["settings"].get("error_mitigation") or {}
        applied = [name.replace("_", " ") for name, is_on in asked.items() if is_on]
        if "debiasing" not in asked and not is_simulator:
            applied.insert(0, "debiasing in jobs of 500 shots or more (IonQ's default)")
        is_stated = {"debiasing", "symmetry_verification"} <= asked.keys()
        return " and ".join(applied) or (None if is_stated else UNKNOWN)

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self._backend.gateset() != "native":
            return circuit
        return to_native(circuit, "zz" if "zz" in self._backend.target else "ms")

    def prepare(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return normalise_angles(circuit)

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        return circuits_per_job(circuits)

    def send(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        options = {**self.runner.run_options, "shots": shots, "name": tag}
        self._client.posted = False
        return self._service.send(
            lambda: self.remember(self._backend.run(sdk_input(circuits), **options)),
            lambda: self._client.posted,
        )

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        try:
            if receipt.points == 1:
                return super().fetch(receipt)
            # The SDK would match several circuits to their results by the order of a reply's keys.
            read = partial(read_counts, self._client, receipt, is_exact=self._is_ideal)
            return self._service.read(f"read job {receipt.job_id}", read, receipt.job_id)
        except JobFailedError as error:
            raise JobFailedError(self._service.redact(error.cause)) from None
        except IonQJobFailureError as error:  # which the SDK raises even when asked for the status
            raise JobFailedError(self._service.redact(error.message)) from None

    def search(self, tag: str) -> str | None:
        return self._service.read("list jobs", lambda: self._client.find_job(tag))
