"""The conformance check for a backend: bit order, angles, batches, shot totals and seeds."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qaa_framework._model import Plan
from qaa_framework._support import Counts, InputError, component
from qaa_framework.backends import Backend, Device, Job, PlanBackend, Receipt, Settings
from qaa_framework.circuits import compile_plans
from qaa_framework.testing._common import asymmetric_problem, exact_probabilities, require

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SHOTS = 1001  # odd, so that counts made by rounding probabilities lose one
_SECONDS_TO_WAIT = 600  # a judgement, which allows for a short queue on a cloud device


def check_backend(
    name: str,
    *,
    device: str | None = None,
    options: Mapping[str, Any] | None = None,
    yes: bool = False,
) -> None:
    """Check bit order, batches, idle qubits, shot totals, angles and seeds, on 5 qubits or fewer.

    Args:
        name: The backend.
        device: Its device; with none, the local one.
        options: The component's options, as ``-o`` gives them.
        yes: Consent for a cloud device: about ten circuits are sent, and no record is kept.

    Raises:
        ConformanceError: A check fails. It says what it saw and what to change.

    Examples:
        >>> check_backend("aer")
    """
    backend = component("backend", name).create(Settings(device), **(options or {}))
    require(
        isinstance(getattr(backend, "device", None), Device),
        "The backend has no `device`.",
        "Set self.device to a Device in its constructor.",
    )
    require(
        device is not None or not backend.device.is_remote,
        "With no device named, the backend chose a cloud device.",
        "Default to one on this machine, or refuse: nobody may pay by accident.",
    )
    if backend.device.is_remote and yes is not True:
        raise InputError(f"{device} is a cloud device, and may cost money.", "Pass yes=True.")
    runner = _BackendRunner(backend)
    if isinstance(backend, Backend):
        _check_bit_order(runner)
        _check_rotations(runner)
        _check_sweeps(runner)
        _check_several_circuits(runner)
    _check_a_plan(runner)


@dataclass
class _BackendRunner:
    """Runs small circuits on a backend, and checks the form of the counts that come back."""

    backend: Any

    @property
    def device(self) -> Device:
        device: Device = self.backend.device
        return device

    def run(self, circuit: QuantumCircuit, values: Sequence[float] = ()) -> list[Counts]:
        """Run a circuit of rx, ry, rz and cx, with one parameter at most."""
        rows = np.array(values, dtype=float).reshape(len(values) or 1, circuit.num_parameters)
        return self.run_native(self.native(circuit), rows)

    def native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        from qiskit import transpile

        if self.device.target is not None:
            circuit = transpile(
                circuit, target=self.device.target, optimization_level=1, seed_transpiler=0
            )
        return self.backend.to_native(circuit)

    def run_batch(self, circuits: Sequence[QuantumCircuit]) -> list[Counts] | None:
        """Run different circuits as one job, or return None if the backend takes no such job."""
        batch = tuple(map(self.native, circuits))
        _, shots = self.backend.split(1, _SHOTS)
        if self.backend.batch_size(batch, shots) < len(batch):
            return None
        return self._run(
            Job(batch[0], np.empty((len(batch), 0)), shots, 7, uuid.uuid4().hex, batch)
        )

    def run_native(self, circuit: QuantumCircuit, values: Any) -> list[Counts]:
        points, shots = self.backend.split(len(values), _SHOTS)
        results: list[Counts] = []
        for start in range(0, len(values), points):
            job = Job(circuit, values[start : start + points], shots, 7 + start, uuid.uuid4().hex)
            results += self._run(job)
        return results

    def _run(self, job: Job) -> list[Counts]:
        job_id, deadline = self.backend.submit(job), time.monotonic() + _SECONDS_TO_WAIT
        batch = tuple(replace(job, circuit=circuit).measured for circuit in job.batch)
        receipt = Receipt(job_id, len(job.values), job.shots, job.seed, job.measured, batch)
        while (fetched := self.backend.fetch(receipt)) is None:
            require(time.monotonic() < deadline, f"Job {job_id} never ended.", "Check fetch().")
            time.sleep(0.2)
        fetched = list(fetched)
        require(
            len(fetched) == len(job.values),
            f"A job of {len(job.values)} points gave {len(fetched)} results.",
            "Return one dictionary of counts for each row of job.values.",
        )
        return [
            self.checked(counts, len(receipt.measured_at(point)), job.shots)
            for point, counts in enumerate(fetched)
        ]

    def checked(self, counts: Counts, width: int, shots: int) -> Counts:
        for bits in counts:
            require(
                isinstance(bits, str) and len(bits) == width and not bits.strip("01"),
                f"{width} bits were measured, but the counts hold {bits!r}.",
                "Give one character for each classical bit. Some SDKs drop idle qubits, and "
                "others return unmeasured ones: map their keys through job.measured.",
            )
        total = sum(counts.values())
        require(
            abs(total - shots) <= (0.05 * shots if self.device.is_remote else 0),
            f"{shots} shots were asked for, and the counts add up to {total}.",
            "Return the number of shots for each string, not rounded probabilities.",
        )
        return counts


def _bit_flip_circuit(qubits: int, flips: Sequence[int], measured: Sequence[int]) -> QuantumCircuit:
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(qubits, len(measured))
    circuit.rx(math.pi, flips)
    circuit.measure(measured, range(len(measured)))
    return circuit


def _most_frequent(counts: Counts) -> str:
    return max(counts, key=counts.__getitem__)


def _check_bit_order(runner: _BackendRunner) -> None:
    (counts,) = runner.run(_bit_flip_circuit(3, [0], [0, 1, 2]))
    require(
        _most_frequent(counts) == "100",
        f"Flipping qubit 0 of three gave {_most_frequent(counts)}, not 100.",
        "Classical bit 0 is the leftmost character; Qiskit puts it rightmost, so reverse its keys.",
    )
    (counts,) = runner.run(_bit_flip_circuit(5, [3], [4, 3, 0, 1]))
    require(
        _most_frequent(counts) == "0100",
        f"Flipping qubit 3 and measuring qubits 4, 3, 0, 1 gave {_most_frequent(counts)}, "
        "not 0100.",
        "Character i is the qubit job.measured[i], and an idle qubit reads 0.",
    )


def _check_rotations(runner: _BackendRunner) -> None:
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(2, 2)
    for rotate in (circuit.rx, circuit.rz, circuit.ry):
        rotate(math.pi / 2, 0)
    circuit.measure(range(2), range(2))
    (counts,) = runner.run(circuit)
    require(
        counts.get("10", 0) > 0.8 * sum(counts.values()),
        "Quarter turns about x, z and y should flip a qubit, and did not.",
        "Check the sign and unit of each angle: rx(a) is exp(-i a X / 2), in radians.",
    )


def _check_sweeps(runner: _BackendRunner) -> None:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Parameter

    circuit = QuantumCircuit(3, 3)
    circuit.ry(Parameter("angle"), 0)
    circuit.cx(0, 1)
    circuit.measure(range(3), range(3))
    found = [_most_frequent(counts) for counts in runner.run(circuit, [math.pi, 0, 0])]
    require(
        found == ["110", "000", "000"],
        f"A batch that should read 110, 000, 000 read {', '.join(found)}.",
        "Keep the order of job.values, and the same bit order as for a single circuit.",
    )
    if runner.device.is_remote:  # what follows is about seeds, which a cloud need not honour
        return
    spread = QuantumCircuit(3, 3)
    spread.ry(Parameter("angle"), range(3))
    spread.measure(range(3), range(3))
    first, second = runner.run(spread, [math.pi / 2] * 2)
    require(
        first != second,
        "Two points of one job gave identical counts.",
        "Give each point a random stream of its own, or their sampling errors are correlated.",
    )


def _check_several_circuits(runner: _BackendRunner) -> None:
    circuits = [_bit_flip_circuit(3, [0], [0, 1, 2]), _bit_flip_circuit(3, [1], [2, 0, 1])]
    if (results := runner.run_batch(circuits)) is None:
        return
    found = [_most_frequent(counts) for counts in results]
    require(
        found == ["100", "001"],
        f"A job of two circuits that should read 100, 001 read {', '.join(found)}.",
        "Run each of job.circuits(), keep their order, and read each one's bits through "
        "receipt.measured_at(point).",
    )


def _check_a_plan(runner: _BackendRunner) -> None:
    problem, plan, backend = asymmetric_problem(3), Plan(0.45, 2.0, 1), runner.backend

    def measure() -> Counts:
        if isinstance(backend, PlanBackend):
            return runner.checked(backend.sample(problem, plan, _SHOTS, 7), 3, _SHOTS)
        program = compile_plans(problem, [plan], backend)
        return program.readout.decode(runner.run_native(program.circuit, program.values)[0])

    counts, exact = measure(), exact_probabilities(problem, plan)
    shots = sum(counts.values())
    distance = sum(abs(counts.get(bits, 0) / shots - p) for bits, p in exact.items()) / 2
    # The total variation distance from sampling alone averages under 0.035 for 8 strings and 1001
    # shots. The tolerances are judgements, and the second leaves room for a device's noise.
    require(
        distance < (0.08 if runner.device.kind == "ideal" else 0.2),
        f"One iteration on three qubits is {distance:.2f} from the exact distribution.",
        "Keep every angle as it is given, and check the bit order. A noisy device is not of kind "
        "'ideal'.",
    )
    require(
        runner.device.is_remote or measure() == counts,
        "Two runs with one seed differ.",
        "On this machine, draw all random numbers from the seed that you are given.",
    )
