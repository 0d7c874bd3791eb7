"""Runs jobs on a user's own IBM sampler, without the retries that would repeat a job."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qiskit import QuantumCircuit

from qaa_builtin.backends._cloud import REQUEST_TIMEOUT, CloudService
from qaa_builtin.backends.ibm._account import NoRetryAdapter, find_job
from qaa_builtin.backends.ibm._limits import TWIRLS, JobLimits
from qaa_builtin.backends.qiskit_objects._remote import UNKNOWN, RemoteObject
from qaa_builtin.backends.qiskit_objects._runner import Runner


class IBMObject(RemoteObject):
    sends_once = True

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self._account = account = runner.given.backend().service
        self._service = CloudService("IBM", "your service's key", lambda: [account._account.token])

    def mitigation(self) -> str | None:
        has_other_options = bool(self.runner.given.options.experimental)
        return " and ".join(self.runner.ibm_mitigation()) or (
            UNKNOWN if has_other_options else None
        )

    def split(self, points: int, shots: int) -> tuple[int, int]:
        return self._job_limits(shots).split(points, shots)

    def split_circuit(self, circuit: QuantumCircuit, points: int, shots: int) -> tuple[int, int]:
        return self._job_limits(shots).split_circuit(circuit, points, shots)

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        return self._job_limits(shots).batch_size(circuits, shots)

    def _job_limits(self, shots: int) -> JobLimits:
        twirling = self.runner.given.options.twirling
        name, backend = self.device.name, self.runner.backend
        if not (twirling.enable_gates or twirling.enable_measure):
            return JobLimits(name, backend, 1, 0, bool(self.device.mitigation))
        copies, each = twirling.num_randomizations, twirling.shots_per_randomization
        if not isinstance(copies, int):  # it is "auto"
            copies = math.ceil(shots / each) if isinstance(each, int) else TWIRLS
        extra_shots = max(copies, each if isinstance(each, int) else 0)
        return JobLimits(name, backend, copies, extra_shots, True)

    def send(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        sampler = self.runner.copy_of_sampler()
        environment = sampler.options.environment
        environment.job_tags = [tag, *(environment.job_tags or ())]
        with self._without_retries() as adapter:
            return self._service.send(
                lambda: adapter.run(sampler, circuits, shots), lambda: adapter.posted
            )

    def search(self, tag: str) -> str | None:
        return self._service.read("list jobs", lambda: find_job(self._account, tag))

    @contextmanager
    def _without_retries(self) -> Iterator[NoRetryAdapter]:
        """Send the service's requests through our adapter, and then give it back its own."""
        adapter = NoRetryAdapter(REQUEST_TIMEOUT.default)
        sessions = [client._session for client in self._account._api_clients.values()]
        originals = [session.adapters for session in sessions]
        for session in sessions:
            session.adapters = dict.fromkeys(session.adapters, adapter)
        try:
            yield adapter
        finally:
            for session, original in zip(sessions, originals, strict=True):
                session.adapters = original
            adapter.close()
