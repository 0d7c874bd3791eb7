"""Simulates circuits on Qiskit Aer, with or without noise, on only the qubits that they use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities
from qiskit_aer.noise import NoiseModel

from qaa_builtin.backends._local import (
    NOISY_QUBIT_LIMIT,
    LocalSimulation,
    random_streams,
    sample_counts,
    used_qubits,
)
from qaa_framework import Counts, ExecutionError
from qaa_framework.backends import Job
from qaa_framework.parallel import thread_count

_MAX_DENSITY_MATRIX_QUBITS = 13  # a density matrix of one gigabyte
# These bound the memory of one call to Aer: the gates handed to it and the probabilities that come
# back. Both are judgements; larger batches would save only the overhead of a call.
_BATCH_GATES = 20_000
_BATCH_PROBABILITIES = 2**22


@dataclass(frozen=True)
class Noise:
    """Errors of gates, and for each qubit the chance that its measurement is read wrongly."""

    gates: NoiseModel
    readout: Sequence[float]


class AerSimulation(LocalSimulation):
    """Noiseless, unless a subclass gives `noise`."""

    def noise(self, qubits: Sequence[int]) -> Noise | None:
        """The errors of these qubits of the device, renumbered from zero."""
        return None

    def append(self, circuit: QuantumCircuit, gate: Any, qubits: Sequence[int]) -> None:
        """Add one of the device's gates to the circuit that Aer will run."""
        circuit.append(gate, qubits, copy=False)

    def method(self, qubits: int, shots: int) -> str:
        """The name of the Aer simulation method to use."""
        return "statevector"

    def seconds(self, qubits: int, gates: int, shots: int) -> float:
        """A fixed time for each gate, plus a time for each amplitude that it updates.

        The coefficients are rough, and no measurement of them is on record. They serve only to
        announce a wait and to refuse a very long one.
        """
        return gates * (5e-5 + 4e-9 * 2.0**qubits)

    def execute(self, job: Job) -> list[Counts]:
        used = used_qubits(job.circuit)
        self.check_size(len(used), job.circuit.size(), len(job.values), job.shots)
        place = {job.circuit.qubits[qubit]: index for index, qubit in enumerate(used)}
        circuit = QuantumCircuit(len(used), len(job.measured))
        for step in job.circuit.data:
            if step.name not in ("measure", "barrier"):
                self.append(circuit, step.operation, [place[qubit] for qubit in step.qubits])
        measured = [used.index(qubit) for qubit in job.measured]
        noise, method = self.noise(used), self.method(len(used), job.shots)
        simulator = AerSimulator(method=method, noise_model=noise and noise.gates)
        if noise is None:
            return list(_sample_from_probabilities(simulator, circuit, measured, job))
        sample = _sample_from_probabilities if method == "density_matrix" else _sample_shot_by_shot
        errors = [noise.readout[qubit] for qubit in measured]
        return [
            with_readout_errors(counts, errors, stream.spawn(1)[0])
            for counts, stream in zip(
                sample(simulator, circuit, measured, job), random_streams(job), strict=True
            )
        ]


class NoisySimulation(AerSimulation):
    """Evolves a density matrix, or one state for each shot, whichever is quicker."""

    qubit_limit = NOISY_QUBIT_LIMIT

    def method(self, qubits: int, shots: int) -> str:
        seconds = self._seconds_per_gate(qubits, shots)
        return min(seconds, key=seconds.__getitem__)

    def seconds(self, qubits: int, gates: int, shots: int) -> float:
        return gates * min(self._seconds_per_gate(qubits, shots).values())

    @staticmethod
    def _seconds_per_gate(qubits: int, shots: int) -> dict[str, float]:
        """The rough time of a gate under each method that fits in memory.

        As in `AerSimulation.seconds`, no measurement of the coefficients is on record. Changing
        them can change the method, and with it the counts that a seed gives.
        """
        seconds = {"statevector": 1e-4 + shots * (1e-5 + 8e-9 * 2.0**qubits)}
        if qubits <= _MAX_DENSITY_MATRIX_QUBITS:
            seconds["density_matrix"] = 1e-4 + 9e-9 * 4.0**qubits
        return seconds


def bind_parameters(circuit: QuantumCircuit, job: Job, point: int) -> QuantumCircuit:
    values = dict(zip(job.circuit.parameters, job.values[point], strict=True))
    return circuit.assign_parameters(values, strict=False) if values else circuit


def run_on_aer(simulator: AerSimulator, circuits: list[QuantumCircuit], **options: int) -> Any:
    result = simulator.run(circuits, max_parallel_threads=thread_count(), **options).result()
    if not result.success:
        raise ExecutionError(
            f"Qiskit Aer failed: {result.status}", "If memory ran out, use fewer qubits."
        )
    return result


def _sample_from_probabilities(
    simulator: AerSimulator, circuit: QuantumCircuit, measured: list[int], job: Job
) -> Iterator[Counts]:
    """Have Aer compute each point's exact probabilities, and draw the shots from those."""
    # Aer's first qubit is the lowest bit of an index, and ours is the leftmost of a string.
    circuit.append(SaveProbabilities(len(measured)), measured[::-1])
    size = max(1, min(_BATCH_GATES // len(circuit), _BATCH_PROBABILITIES >> len(measured)))
    random = random_streams(job)
    for start in range(0, len(random), size):
        points = range(len(random))[start : start + size]
        result = run_on_aer(
            simulator, [bind_parameters(circuit, job, point) for point in points], shots=1
        )
        for index, point in enumerate(points):
            yield sample_counts(result.data(index)["probabilities"], job.shots, random[point])


def _sample_shot_by_shot(
    simulator: AerSimulator, circuit: QuantumCircuit, measured: list[int], job: Job
) -> Iterator[Counts]:
    """Have Aer simulate one noisy state for each shot (quantum trajectories)."""
    # One call for each point: within a call Aer's seeds are small offsets, whose streams overlap.
    circuit.measure(measured, range(len(measured)))
    for point, stream in enumerate(random_streams(job)):
        seed = int(stream.integers(2**62))
        result = run_on_aer(
            simulator, [bind_parameters(circuit, job, point)], shots=job.shots, seed_simulator=seed
        )
        yield {bits[::-1]: count for bits, count in result.get_counts(0).items()}


def with_readout_errors(
    counts: Counts, errors: Sequence[float], stream: np.random.Generator
) -> Counts:
    """Flip each bit of each shot independently, with that bit's probability in `errors`."""
    for position, error in enumerate(errors):
        strings = sorted(counts)
        wrong = stream.binomial([counts[bits] for bits in strings], error).tolist()
        read = Counter(counts)
        for bits, flipped in zip(strings, wrong, strict=True):
            read[bits] -= flipped
            read[bits[:position] + "10"[int(bits[position])] + bits[position + 1 :]] += flipped
        counts = dict(+read)
    return counts
