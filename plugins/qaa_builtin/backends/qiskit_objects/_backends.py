"""Runs jobs on a Qiskit backend or sampler: at once if it is local, and otherwise as on a cloud."""

from typing import Any

from qiskit.exceptions import QiskitError

from qaa_builtin.backends._aer import AerSimulation, NoisySimulation
from qaa_builtin.backends._local import GATE_LIMIT, QUBIT_LIMIT, random_streams, used_qubits
from qaa_builtin.backends.qiskit_objects._runner import Runner
from qaa_builtin.backends.qiskit_objects._target import (
    aer_option,
    is_approximate,
    noise_model_of,
    target_of,
)
from qaa_framework import Counts, ExecutionError, InputError
from qaa_framework.backends import Backend, Device, Job, JobFailedError, Receipt, Settings

_UNREAD_RATES = (
    "The noise model's error rates are not read, so there is no p_noisy, a ramp's layers are not "
    "fitted to it, and no answer is confirmed. AerSimulator.from_backend() keeps a device's rates."
)
_APPROXIMATE = (
    "The simulator's options let it discard part of the state, so the counts may be approximate, "
    "by an amount that is not known."
)


class LocalObject(NoisySimulation):
    """A simulator that is known to run on this machine. It has the limits of our own emulators."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self._model = runner, noise_model_of(runner)
        self._noiseless_gates: dict[str, list[str]] = {}
        target = target_of(runner, self._model)
        has_rates = target is not None and any(
            figures and figures.error for gate in target.values() for figures in gate.values()
        )
        self._is_noisy = has_rates or self._model is not None
        self._is_wide = aer_option(runner, "method") == "matrix_product_state"
        warnings = [_UNREAD_RATES] * (self._is_noisy and not has_rates)
        warnings += [_APPROXIMATE] * is_approximate(runner)
        if not self._is_noisy:
            self.qubit_limit = QUBIT_LIMIT
        self.device = Device(
            runner.name,
            "emulator" if self._is_noisy else "ideal",
            f"Your {type(runner.given).__name__}, which simulates the circuit on this machine "
            f"{'with' if self._is_noisy else 'without'} noise.",
            max_qubits=None if self._is_wide else int(self.qubit_limit.value),
            max_gates=int(GATE_LIMIT.value),
            target=target,
            warnings=tuple(warnings),
            has_unknown_noise=is_approximate(runner),
        )

    def check_qubits(self, qubits: int) -> None:
        if not self._is_wide:
            super().check_qubits(qubits)

    def seconds(self, qubits: int, gates: int, shots: int) -> float:
        if self._is_wide:  # the time depends on the entanglement, which is the user's to judge
            return 0.0
        base = NoisySimulation if self._is_noisy else AerSimulation
        return base.seconds(self, qubits, gates, shots)

    def execute(self, job: Job) -> list[Counts]:
        self.check_size(
            len(used_qubits(job.circuit)), job.circuit.size(), len(job.values), job.shots
        )
        if self._model:
            gates = set(job.circuit.count_ops()) - {"rz", "measure", "barrier"}
            self._noiseless_gates[job.tag] = sorted(gates - set(self._model.noise_instructions))
        runner, counts = self._runner, []
        for circuit, stream in zip(job.circuits(), random_streams(job), strict=True):
            try:
                sent = runner.submit([circuit], job.shots, int(stream.integers(2**31)))
                counts += runner.counts(sent, 1)
            except QiskitError as error:
                raise ExecutionError(f"{runner.name} failed: {error.message}") from error
        return counts

    def warning_about(self, job_id: str) -> str | None:
        gates = ", ".join(self._noiseless_gates.pop(job_id, ()))
        return (
            f"The noise model has no error for these gates of the circuit: {gates}."
            if gates
            else None
        )


class RemoteObject(Backend):
    """Anything that is not known to be local. It may cost money, at a price that we cannot know."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self._jobs = runner, dict[str, Any]()
        is_simulator = any(word in runner.name.lower() for word in ("simulator", "emulator"))
        guess = "a simulator" if is_simulator else "hardware"
        self.device = Device(
            runner.name,
            "cloud-simulator" if is_simulator else "hardware",
            f"Your {type(runner.given).__name__}, which is not known to run on this machine.",
            target=target_of(runner, None),
            warnings=(
                f"{runner.name} is taken to be {guess} from its name alone. Check that before you "
                "publish, and check its provider's prices.",
            ),
            has_unknown_noise=True,
        )

    def split(self, points: int, shots: int) -> tuple[int, int]:
        return min(points, getattr(self._runner.backend, "max_circuits", None) or points), shots

    def submit(self, job: Job) -> str:
        sent = self._runner.submit(job.circuits(), job.shots)
        self._jobs[job_id := str(sent.job_id())] = sent
        return job_id

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        sent = self._job(receipt.job_id)
        if not sent.in_final_state():
            return None
        if not sent.done():
            state = sent.status()
            ending = f"The job ended as {getattr(state, 'name', state)}."
            try:
                sent.result()  # Qiskit has no other common way to ask for the reason
            except Exception as error:
                raise JobFailedError(f"{ending} {type(error).__name__}: {error}") from error
            raise JobFailedError(ending)
        return self._runner.counts(sent, receipt.points)

    def cancel(self, job_id: str) -> None:
        self._job(job_id).cancel()

    def _job(self, job_id: str) -> Any:
        if job_id not in self._jobs:
            self._jobs[job_id] = self._runner.retrieve(job_id)
        return self._jobs[job_id]


def open_backend(settings: Settings, backend_object: Any) -> Backend:
    if backend_object is None:
        raise InputError(
            "The backend 'qiskit' runs on a Python object, and none was given.",
            "In Python, pass the object itself, as in run(problem, backend=AerSimulator()).",
        )
    if settings.device or settings.mitigation:
        raise InputError(
            "A Qiskit object takes no device and no mitigation from here.",
            "Leave them out, and set up the object itself.",
        )
    runner = Runner(backend_object)
    return LocalObject(runner) if runner.is_local else RemoteObject(runner)
