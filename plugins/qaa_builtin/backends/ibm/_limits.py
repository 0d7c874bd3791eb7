"""Estimates how long a job takes on an IBM processor, and how much one job may hold.

The figures are from the guides "Workload usage", "Job limits" and "Maximum execution time" at
quantum.cloud.ibm.com/docs. The limits apply to a whole job, and not to each of its inputs.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit

from qaa_builtin.backends._shots import shots_per_job
from qaa_framework import InputError

MAX_EXECUTIONS = 10_000_000
MAX_GATES = 5_000_000
SECONDS_PER_JOB = 2.0  # to load the control electronics
MAX_JOB_SECONDS = 3 * 3600 / 2  # half of IBM's cap, since the time is only an estimate
TWIRLS = 32

_MAX_INSTRUCTIONS = 26_800_000  # of the control system, on one qubit
_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
_SETUP_INSTRUCTIONS, _TWO_QUBIT_INSTRUCTIONS = 50, 5
_MITIGATION_INSTRUCTIONS = 14  # a general one-qubit gate and two pulses beside each entangling gate


@dataclass(frozen=True)
class JobLimits:
    """Divides work into jobs that a processor takes.

    Twirling runs up to `copies` copies of each circuit, and adds up to `extra_shots` to its shots.
    """

    name: str
    backend: Any
    copies: int
    extra_shots: int
    is_mitigated: bool

    def split(self, points: int, shots: int, executions: int = MAX_EXECUTIONS) -> tuple[int, int]:
        shots = shots_per_job(shots, 1, executions - self.extra_shots, self.name)
        return min(points, executions // (shots + self.extra_shots)), shots

    def split_circuit(self, circuit: QuantumCircuit, points: int, shots: int) -> tuple[int, int]:
        each = shot_seconds(circuit, self.backend)
        in_time = int(MAX_JOB_SECONDS / each) if each else MAX_EXECUTIONS
        points, shots = self.split(points, shots, min(in_time, MAX_EXECUTIONS))
        fitting = max_circuits_per_job(circuit, mitigated=self.is_mitigated) // self.copies
        if not fitting:
            raise InputError(
                f"The circuit may be too long for the control system of {self.name}.",
                "Use fewer variables or iterations, or no twirling.",
            )
        return min(points, fitting), shots

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        """As many circuits as would fit if all were like the most demanding."""
        return min(self.split_circuit(circuit, len(circuits), shots)[0] for circuit in circuits)


def shot_seconds(circuit: QuantumCircuit, backend: Any) -> float | None:
    """The time of a shot: the reset, the circuit and the pause after it. None without timings."""
    try:
        target = backend.target
        resets = [getattr(each, "duration", 0) or 0 for each in target.get("reset", {}).values()]
        pause = backend.configuration().default_rep_delay
        return float(max(resets, default=0) + circuit.estimate_duration(target) + pause)
    except Exception:  # a target need not give durations
        return None


def mean_shot_seconds(circuits: Sequence[QuantumCircuit], backend: Any) -> float | None:
    """The mean of `shot_seconds` over the circuits of a batch."""
    times = [each for circuit in circuits if (each := shot_seconds(circuit, backend)) is not None]
    return sum(times) / len(times) if len(times) == len(circuits) else None


def billed_seconds(each: float, points: int, shots: int, *, twirled: bool) -> float:
    """The time that IBM bills for shots of `each` seconds, in as few jobs as can hold them."""
    if twirled:
        shots = twirl_count(shots) * math.ceil(shots / twirl_count(shots))
    seconds = points * shots * each
    jobs = math.ceil(max(points * shots / MAX_EXECUTIONS, seconds / MAX_JOB_SECONDS))
    return jobs * SECONDS_PER_JOB + seconds


def max_circuits_per_job(circuit: QuantumCircuit, *, mitigated: bool) -> int:
    """How many copies of the circuit fit in the control system's limit on instructions."""
    loads: Counter[Any] = Counter()
    for step in circuit.data:
        for qubit in step.qubits:
            loads[qubit] += _INSTRUCTIONS.get(
                step.name, _TWO_QUBIT_INSTRUCTIONS + _MITIGATION_INSTRUCTIONS * mitigated
            )
    return _MAX_INSTRUCTIONS // (_SETUP_INSTRUCTIONS + max(loads.values(), default=0))


def twirl_count(shots: int) -> int:
    """How many randomly twirled copies of a circuit to run: about 32.

    IBM rounds the shots up to a multiple of this number, so a divisor of them is preferred. For
    example, 10,000 shots get 40 copies, where 32 would run 10,016 shots.
    """
    divisors = [n for n in range(TWIRLS // 2, 2 * TWIRLS + 1) if shots % n == 0]
    nearest = min(divisors, key=lambda n: abs(math.log(n / TWIRLS)), default=None)
    return nearest or min(shots, TWIRLS)
