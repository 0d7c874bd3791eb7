"""Opens a Qiskit backend or sampler, and runs its jobs at once if it is local."""

from typing import Any

from qiskit.exceptions import QiskitError

from qaa_builtin.backends._aer import AerSimulation, NoisySimulation
from qaa_builtin.backends._local import GATE_LIMIT, QUBIT_LIMIT, random_streams, used_qubits
from qaa_builtin.backends.qiskit_objects._remote import RemoteObject
from qaa_builtin.backends.qiskit_objects._runner import Runner
from qaa_builtin.backends.qiskit_objects._target import (
    aer_option,
    is_approximate,
    noise_model_of,
    noisy_pairs_join,
    target_of,
)
from qaa_framework import Counts, ExecutionError, InputError, Problem
from qaa_framework.backends import Backend, Device, Job, Settings
from qaa_framework.parallel import thread_count

_UNREAD_RATES = (
    "The noise model's error rates are not read, so there is no p_noisy, a ramp's layers are not "
    "fitted to it, and no answer is confirmed. AerSimulator.from_backend() keeps a device's rates."
)
_TOO_FEW_NOISY_PAIRS = (
    "The pairs of qubits that have errors in the noise model join too few qubits for this problem. "
    "So the circuit uses qubits from 0 up and couples any two, and a gate has an error only where "
    "the model names its qubits in that order."
)
_APPROXIMATE = (
    "The simulator's options let it discard part of the state, so the counts may be approximate, "
    "by an amount that is not known."
)


class LocalObject(NoisySimulation):
    """A simulator that is known to run on this machine. It has the limits of our own emulators.

    `all_to_all` lets gates join pairs of qubits for which the noise model has no error.
    """

    def __init__(self, runner: Runner, *, all_to_all: bool = False) -> None:
        self._runner, self._model = runner, noise_model_of(runner)
        self._noiseless_gates: dict[str, list[str]] = {}
        target = target_of(runner, self._model, all_to_all=all_to_all)
        has_rates = target is not None and any(
            figures and figures.error for gate in target.values() for figures in gate.values()
        )
        self._is_noisy = has_rates or self._model is not None
        self._is_wide = aer_option(runner, "method") == "matrix_product_state"
        warnings = [_UNREAD_RATES] * (self._is_noisy and not has_rates)
        warnings += [_APPROXIMATE] * is_approximate(runner)
        warnings += [_TOO_FEW_NOISY_PAIRS] * all_to_all
        if not self._is_noisy:
            self.qubit_limit = QUBIT_LIMIT
        self.device = Device(
            runner.name,
            "emulator" if self._is_noisy else "ideal",
            f"{runner.description}, which simulates the circuit on this machine "
            f"{'with' if self._is_noisy else 'without'} noise.",
            max_qubits=None if self._is_wide else int(self.qubit_limit.value),
            max_gates=int(GATE_LIMIT.value),
            target=target,
            mitigation=" and ".join(runner.ibm_mitigation()) or None,
            warnings=tuple(warnings),
            has_unknown_noise=is_approximate(runner),
        )

    def suited_to(self, problem: Problem) -> Backend:
        if noisy_pairs_join(self._runner, self._model, problem.qubits):
            return self
        return LocalObject(self._runner, all_to_all=True)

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
        threads = aer_option(runner, "max_parallel_threads") or thread_count()
        options: dict[str, Any] = {"max_parallel_threads": threads}
        if self._model:  # or else a fake device's first run would use the device's own model
            options["noise_model"] = self._model
        for circuit, stream in zip(job.circuits(), random_streams(job), strict=True):
            try:
                sent = runner.simulate(circuit, job.shots, int(stream.integers(2**31)), options)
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
    if runner.is_local:
        return LocalObject(runner)
    if runner.is_from_runtime and runner.retriever():  # or else its backend is not IBM's
        from qaa_builtin.backends.qiskit_objects._ibm import IBMObject

        return IBMObject(runner)
    if runner.is_from_ionq:
        from qaa_builtin.backends.qiskit_objects._ionq import IonQObject

        return IonQObject(runner)
    return RemoteObject(runner)
