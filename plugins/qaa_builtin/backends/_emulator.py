"""The base class of the emulators of vendors' processors, which run a batch as one job."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qaa_builtin.backends._aer import NoisySimulation, with_readout_errors
from qaa_builtin.backends._local import random_streams, used_qubits
from qaa_builtin.backends._trajectories import GateNoise, NoisyGate, sample_trajectories
from qaa_framework import Counts
from qaa_framework.backends import Job, Quote


class Emulator(NoisySimulation):
    """A batch has many circuits with few shots each, for which Aer is slow.

    So it is sampled by `sample_trajectories`, under the same noise, wherever that is quicker.
    """

    @abstractmethod
    def gate_noise(self, name: str, qubits: tuple[int, ...]) -> GateNoise:
        """What `noise` adds to the native gate of this name, on these qubits of the device."""

    @abstractmethod
    def readout_error(self, qubit: int) -> float:
        """The chance that this qubit of the device is read wrongly."""

    def matrix(self, step: Any) -> Any:
        """The unitary of a native instruction, in Qiskit's order."""
        return step.matrix

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        return len(circuits)

    def quote_batch(self, circuits: Sequence[QuantumCircuit], shots: int) -> Quote:
        seconds = 0.0
        with suppress(OverflowError):  # a dry run may count a thousand qubits
            for circuit in circuits:
                size = len(used_qubits(circuit)), len(circuit), shots
                seconds += min(_trajectory_seconds(*size), self.seconds(*size))
        return Quote(0.0, "It runs on this machine.", seconds=seconds)

    def execute(self, job: Job) -> list[Counts]:
        if not job.batch:
            return super().execute(job)
        return [
            self._sample(circuit, job.shots, stream)
            for circuit, stream in zip(job.batch, random_streams(job), strict=True)
        ]

    def _sample(self, circuit: QuantumCircuit, shots: int, stream: np.random.Generator) -> Counts:
        """The counts of one circuit of a batch."""
        used = used_qubits(circuit)
        size = len(used), len(circuit), shots
        alone = Job(circuit, np.empty((1, 0)), shots, int(stream.integers(2**31)), "")
        if self.seconds(*size) < _trajectory_seconds(*size):
            return self.execute(alone)[0]
        self.check_qubits(len(used))
        place = {circuit.qubits[qubit]: index for index, qubit in enumerate(used)}
        known: dict[tuple[str, Any], tuple[tuple[int, ...], GateNoise]] = {}
        gates = []
        for step in circuit.data:
            if (name := step.name) in ("measure", "barrier"):
                continue
            if (use := known.get(key := (name, step.qubits))) is None:
                wires = tuple(place[qubit] for qubit in step.qubits)
                use = known[key] = wires, self.gate_noise(name, tuple(used[w] for w in wires))
            gates.append(NoisyGate(self.matrix(step), *use))
        measured = alone.measured
        counts = sample_trajectories(gates, len(used), [*map(used.index, measured)], shots, stream)
        return with_readout_errors(counts, [*map(self.readout_error, measured)], stream)


def _trajectory_seconds(qubits: int, gates: int, shots: int) -> float:
    """A rough time for `sample_trajectories`, from ramps of 12 qubits and 32 shots."""
    return gates * (1e-5 + shots * (3e-7 + 2e-10 * 2.0**qubits))
