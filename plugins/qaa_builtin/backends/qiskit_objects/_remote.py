"""Runs jobs on a Qiskit object that is not known to be local, whoever its provider is."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qaa_builtin.backends._cloud import check_before_sending
from qaa_builtin.backends._shots import check_split, shots_per_job
from qaa_builtin.backends.qiskit_objects._runner import Runner
from qaa_framework import Counts, ExecutionError, InputError
from qaa_framework.backends import Backend, Device, Job, JobFailedError, Receipt

UNKNOWN = "unknown"

_STAGE_HOOKS = ("get_translation_stage_plugin", "get_scheduling_stage_plugin")
_SHOT_LIMIT_NAMES = ("MAX_SHOTS", "max_shots", "_max_shots")
# AQT's client refuses a longer circuit, with an error that does not show whether it was sent.
_AQT_OPERATIONS = 2000
_AQT_SERVICES = ("qiskit_aqt_provider._cloud.", "qiskit_aqt_provider._direct.")


class RemoteObject(Backend):
    """It may cost money, at a price that we cannot know.

    A subclass for a provider that we know overrides `mitigation` and `send`, and sets `sends_once`.
    """

    sends_once = False

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self._jobs: dict[str, Any] = {}
        name = runner.name
        is_simulator = any(word in name.lower() for word in ("simulator", "emulator"))
        mitigation = self.mitigation()
        can_resume = runner.retriever() is not None
        warnings = [
            f"{name} is taken to be {'a simulator' if is_simulator else 'hardware'} from its name "
            "alone. Check that before you publish, and check its provider's prices."
        ]
        if not self.sends_once:
            warnings.append(
                f"Each job is handed to {name} once, but its provider's client may repeat the "
                "request after a network error, and each copy may be billed. Check your account."
            )
        if not can_resume:
            warnings.append(
                f"A job on {name} cannot be fetched by its id, so it cannot be resumed. If this "
                "run stops while jobs wait, by Ctrl-C or at its timeout, they may still be billed, "
                "and their counts will not be recorded."
            )
        if mitigation == UNKNOWN:
            warnings.append(f"It is not known whether {name} mitigates errors.")
        self.device = Device(
            name,
            "cloud-simulator" if is_simulator else "hardware",
            f"{runner.description}, which is not known to run on this machine.",
            target=runner.backend and runner.backend.target,
            mitigation=mitigation,
            warnings=tuple(warnings),
            has_unknown_noise=True,
            can_resume=can_resume,
        )

    def mitigation(self) -> str | None:
        """The words for the mitigation that is applied. Qiskit has no common way to ask."""
        return UNKNOWN

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Only try the provider's stages, so that they fail before consent: they need numbers."""
        self.prepare(circuit.assign_parameters(np.sqrt(2 + np.arange(circuit.num_parameters))))
        return circuit

    def prepare(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit with its angles filled in, as the provider's own transpiler stages leave it."""
        if not any(hasattr(self.runner.backend, hook) for hook in _STAGE_HOOKS):
            return circuit
        try:
            prepared = self._stages.run(circuit)
        except Exception as error:
            raise InputError(
                f"The transpiler stages of {self.device.name} failed on the circuit: "
                f"{type(error).__name__}: {error}",
                "Check that its provider supports the installed version of Qiskit.",
            ) from error
        if type(self.runner.backend).__module__.startswith(_AQT_SERVICES):
            operations = prepared.size() - prepared.num_clbits + 1  # one measures every qubit
            if operations > _AQT_OPERATIONS:
                raise InputError(
                    f"The circuit has {operations:,} operations in the gates of "
                    f"{self.device.name}, which takes {_AQT_OPERATIONS:,}.",
                    "Use fewer variables or iterations, or another decomposition.",
                )
        return prepared

    @cached_property
    def _stages(self) -> PassManager:
        """Qiskit's least transpilation, which moves no qubit, with the provider's stages in it."""
        return generate_preset_pass_manager(
            0, self.runner.backend, layout_method="trivial", routing_method="none"
        )

    def split(self, points: int, shots: int) -> tuple[int, int]:
        backend = self.runner.backend
        most_points = getattr(backend, "max_circuits", None) or points
        most_shots = _shot_limit(backend) or shots
        return min(points, most_points), shots_per_job(shots, 1, most_shots, self.device.name)

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        return self.split(len(circuits), shots)[0]

    def submit(self, job: Job) -> str:
        return self.send(check_before_sending(self._circuits_to_send, job), job.shots, job.tag)

    def _circuits_to_send(self, job: Job) -> list[QuantumCircuit]:
        check_split(job, self.split)
        return [self.prepare(circuit) for circuit in job.circuits()]

    def send(self, circuits: list[QuantumCircuit], shots: int, tag: str) -> str:
        """Hand over prepared circuits as one job, and return its id."""
        return self.remember(self.runner.submit(circuits, shots))

    def remember(self, sent: Any) -> str:
        """Keep a job that was sent, for `fetch`, and return its id."""
        self._jobs[job_id := str(sent.job_id())] = sent
        return job_id

    def find(self, tag: str) -> str | None:
        # A miss proves nothing: the jobs of older records carry no tag, nor do most providers'.
        if job_id := self.search(tag):
            return job_id
        raise ExecutionError(f"No job was found on {self.device.name} by the tag {tag}.")

    def search(self, tag: str) -> str | None:
        """The id of a job that `send` tagged, if the provider can list one."""
        return None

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
        return self.runner.counts(sent, receipt.points)

    def cancel(self, job_id: str) -> None:
        self._job(job_id).cancel()

    def _job(self, job_id: str) -> Any:
        if job_id not in self._jobs:
            if (retrieve := self.runner.retriever()) is None:
                raise ExecutionError(
                    f"{self.device.name} has no known way to fetch the job {job_id} by its id.",
                    "Fetch it with the provider's own tools. It is not sent again.",
                )
            self._jobs[job_id] = retrieve(job_id)
        return self._jobs[job_id]


def _shot_limit(backend: Any) -> int | None:
    """The most shots of a circuit, from wherever providers are known to state it."""
    limits = [getattr(backend, name, None) for name in _SHOT_LIMIT_NAMES]
    bounds = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    if isinstance(bounds, tuple):
        limits.append(bounds[1])
    # IonQ's simulator states 1, which means that it computes the probabilities once.
    return min((each for each in limits if isinstance(each, int) and each > 1), default=None)
