"""The base class, size limits and sampling of backends that simulate circuits on this machine."""

from __future__ import annotations

from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qaa_framework import Counts
from qaa_framework.backends import Device, Job, LocalBackend, Quote, Settings
from qaa_framework.plugin import Limit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# A state of 26 qubits takes 1 GiB. The other defaults are judgements of how long a user would wait.
# Users can raise all four. The ceilings are about a terabyte of memory, or a year of work.
QUBIT_LIMIT = Limit(
    "emulator_qubits", 26, "Qubits of a circuit simulated here without noise.", ceiling=36
)
NOISY_QUBIT_LIMIT = Limit(
    "noisy_qubits", 16, "Qubits of a circuit simulated here with noise.", ceiling=36
)
GATE_LIMIT = Limit("emulator_gates", 1_000_000, "Gates of a circuit simulated here.", ceiling=4e9)
TIME_LIMIT = Limit(
    "emulator_seconds", 900, "Estimated seconds to simulate circuits here.", ceiling=31_557_600
)

_REMEDY = "Use --backend ideal, which needs no circuit."


class LocalSimulation(LocalBackend):
    """A local backend whose limits the user can raise."""

    qubit_limit = QUBIT_LIMIT

    @abstractmethod
    def seconds(self, qubits: int, gates: int, shots: int) -> float:
        """Roughly how long one circuit takes on one core."""

    def check_qubits(self, qubits: int) -> None:
        held = f"{self.device.name} would hold 2^{qubits} amplitudes"
        remedy = "Use 'qaa solve --method neighbourhoods', whose circuits are small at any size."
        self.qubit_limit.check(
            qubits,
            f"The circuit has {qubits:,} qubits, so {held}.",
            f"{remedy} A small problem can also use --backend ideal.",
        )

    def check_size(self, qubits: int, gates: int, points: int = 1, shots: int = 1) -> None:
        name = self.device.name
        self.check_qubits(qubits)
        seconds = points * self.seconds(qubits, gates, shots)
        cost = f"which would take {name} roughly {_duration(seconds)}."
        GATE_LIMIT.check(gates, f"The circuit has about {gates:,} gates, {cost}", _REMEDY)
        circuits = f"are {points:,} circuits" if points > 1 else "is a circuit"
        TIME_LIMIT.check(
            seconds, f"There {circuits} of {qubits} qubits and {gates:,} gates, {cost}", _REMEDY
        )

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        quote = super().quote(circuit, points, shots)
        with suppress(OverflowError):  # a dry run may count a thousand qubits
            each = self.seconds(len(used_qubits(circuit)), circuit.size(), shots)
            return replace(quote, seconds=points * each)
        return quote


def used_qubits(circuit: QuantumCircuit) -> list[int]:
    touched = {qubit for step in circuit.data if step.name != "barrier" for qubit in step.qubits}
    return sorted(circuit.find_bit(qubit).index for qubit in touched)


def noiseless_device(name: str, description: str, settings: Settings) -> Device:
    unused = ("Mitigation was not applied: there is no noise.",) if settings.mitigation else ()
    qubits, gates = int(QUBIT_LIMIT.value), int(GATE_LIMIT.value)
    return Device(name, "ideal", description, max_qubits=qubits, max_gates=gates, warnings=unused)


def _duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.3g} {unit}"
    return f"{seconds:.2g} seconds"


def random_streams(job: Job) -> list[np.random.Generator]:
    """An independent random stream for each point of the job."""
    return np.random.default_rng(job.seed).spawn(len(job.values))


def sample_counts(
    probabilities: NDArray[np.float64], shots: int, stream: np.random.Generator
) -> Counts:
    """Sample from probabilities that are listed in the order of their bit strings."""
    clipped = np.clip(probabilities, 0, None)  # rounding can leave one a little below zero
    drawn = stream.multinomial(shots, clipped / clipped.sum())
    width = len(clipped).bit_length() - 1
    return {f"{index:0{width}b}": int(drawn[index]) for index in np.flatnonzero(drawn)}
