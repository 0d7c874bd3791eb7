"""Estimates how long a job takes on an IBM processor, and how much one job may hold.

The figures are from the guides "Workload usage", "Job limits" and "Maximum execution time" at
quantum.cloud.ibm.com/docs.
"""

import math
from collections import Counter
from typing import Any

from qiskit import QuantumCircuit

MAX_EXECUTIONS = 10_000_000
MAX_GATES = 5_000_000
SECONDS_PER_JOB = 2.0  # to load the control electronics
MAX_JOB_SECONDS = 3 * 3600 / 2  # half of IBM's cap, since the time is only an estimate
TWIRLS = 32

_MAX_INSTRUCTIONS = 26_800_000  # of the control system, on one qubit
_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
_SETUP_INSTRUCTIONS, _TWO_QUBIT_INSTRUCTIONS = 50, 5
_MITIGATION_INSTRUCTIONS = 14  # a general one-qubit gate and two pulses beside each entangling gate


def shot_seconds(circuit: QuantumCircuit, backend: Any) -> float | None:
    """The time of a shot: the reset, the circuit and the pause after it. None without timings."""
    try:
        target = backend.target
        resets = [getattr(each, "duration", 0) or 0 for each in target.get("reset", {}).values()]
        pause = backend.configuration().default_rep_delay
        return float(max(resets, default=0) + circuit.estimate_duration(target) + pause)
    except Exception:  # a target need not give durations
        return None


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
