"""Emulates an IBM processor on Qiskit Aer, with the noise of a stored calibration."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors

from qaa_builtin.backends._aer import Noise
from qaa_builtin.backends._emulator import Emulator
from qaa_builtin.backends._error_rates import UserRates
from qaa_builtin.backends._local import GATE_LIMIT, NOISY_QUBIT_LIMIT
from qaa_builtin.backends._trajectories import GateNoise
from qaa_framework import Counts
from qaa_framework.backends import Device, Job, Quote

from ._devices import (
    FAKES,
    calibration_date,
    check_on_target,
    copy_instructions,
    restrict_to_qubits,
)
from ._limits import billed_seconds, mean_shot_seconds, shot_seconds

_UNMITIGATED = (
    "Mitigation was not applied: twirling and dynamical decoupling act on coherent and idle "
    "errors, and the fake's noise model has neither."
)


class IBMFake(Emulator):
    def __init__(
        self,
        name: str,
        mitigation: Sequence[str],
        qubits: Sequence[int] | None,
        rates: UserRates,
        *,
        dry_run: bool,
    ) -> None:
        with warnings.catch_warnings(record=True) as notices:  # some fakes' figures are made up
            warnings.simplefilter("always", UserWarning)
            fake = FAKES[name]()
            self._target = restrict_to_qubits(fake.target, qubits, name)
            # The user's rates change the durations of `fake`, but not those of the real device.
            self._timed = (FAKES[name]() if rates else fake) if dry_run else None
        self._twirled = "twirling" in mitigation
        if rates:
            _set_errors(self._target, rates)
        notes = [str(notice.message) for notice in notices if notice.category is UserWarning]
        self.device = Device(
            name,
            "emulator",
            f"{name.replace('fake_', 'ibm_')} emulated on this machine: Qiskit Aer with the gate "
            f"and readout errors of {rates.describe_source('a stored calibration')}. "
            "Nothing is sent to IBM.",
            max_qubits=min(fake.num_qubits, int(NOISY_QUBIT_LIMIT.value)),
            max_gates=int(GATE_LIMIT.value),
            target=self._target,
            warnings=(*notes, *[_UNMITIGATED] * bool(mitigation)),
            calibration_source=rates.describe_source(
                f"the stored calibration of {calibration_date(fake)}"
            ),
        )

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        check_on_target(circuit, self._target, self.device.name, working=False)
        return circuit

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        """A dry run also gets the time that the real processor would bill."""
        quote = super().quote(circuit, points, shots)
        if self._timed is None or (each := shot_seconds(circuit, self._timed)) is None:
            return quote
        seconds = billed_seconds(each, points, shots, twirled=self._twirled)
        return replace(quote, qpu_seconds=seconds)

    def quote_batch(self, circuits: Sequence[QuantumCircuit], shots: int) -> Quote:
        quote = super().quote_batch(circuits, shots)
        if self._timed is None or (each := mean_shot_seconds(circuits, self._timed)) is None:
            return quote
        seconds = billed_seconds(each, len(circuits), shots, twirled=self._twirled)
        return replace(quote, qpu_seconds=seconds)

    def execute(self, job: Job) -> list[Counts]:
        for circuit in job.batch or [job.circuit]:
            self.to_native(circuit)  # any other gate would run without noise
        return super().execute(job)

    def noise(self, qubits: Sequence[int]) -> Noise:
        known = self._target.qubit_properties
        properties = [known[qubit] for qubit in qubits] if known else None
        empty = Target(num_qubits=len(qubits), qubit_properties=properties)
        used = copy_instructions(self._target, {qubit: i for i, qubit in enumerate(qubits)}, empty)
        model = NoiseModel(list(used.operation_names))
        relaxation = used.qubit_properties is not None
        for name, where, error in basic_device_gate_errors(
            target=used, thermal_relaxation=relaxation
        ):
            if isinstance(used.operation_from_name(name), Gate):
                model.add_quantum_error(error, name, where)
        return Noise(model, [self.readout_error(qubit) for qubit in qubits])

    def readout_error(self, qubit: int) -> float:
        return getattr(self._target["measure"].get((qubit,)), "error", None) or 0.0

    def gate_noise(self, name: str, qubits: tuple[int, ...]) -> GateNoise:
        """As in Aer's model of a device, depolarising makes up the error that relaxation leaves."""
        if (figures := self._target[name][qubits]) is None:
            return GateNoise()
        known, relaxation = self._target.qubit_properties, []
        if known and figures.duration:
            for qubit in qubits:
                t1 = known[qubit].t1 or math.inf
                t2 = min(known[qubit].t2 or math.inf, 2 * t1)
                relaxation.append(
                    (math.exp(-figures.duration / t1), math.exp(-figures.duration / t2))
                )
        size = 2 ** len(qubits)
        process_fidelity = math.prod((1 + first + 2 * second) / 4 for first, second in relaxation)
        fidelity = (size * process_fidelity + 1) / (size + 1)
        left = min(figures.error or 0.0, size / (size + 1)) - (1 - fidelity)
        depolarising = size * left / (size * fidelity - 1) if left > 0 else 0.0
        return GateNoise(min(depolarising, size**2 / (size**2 - 1)), tuple(relaxation))


def _set_errors(target: Target, rates: UserRates) -> None:
    """Apply the user's error rates to the target, in place.

    Relaxation grows with a gate's duration, so the duration is scaled along with the error, or set
    to zero where the user fixed the rate.
    """
    for name in set(target.operation_names) - {"rz"}:  # a change of frame, not a pulse
        if name != "measure" and not isinstance(target.operation_from_name(name), Gate):
            continue
        for qubits, usual in list(target[name].items()):
            kind = "readout" if name == "measure" else ("one_qubit", "two_qubit")[len(qubits) - 1]
            error, duration = (usual.error or 0.0, usual.duration or 0.0) if usual else (0.0, 0.0)
            changed = rates.error(kind, error)
            duration *= changed / error if error and rates.fixed(kind) is None else 0
            figures = InstructionProperties(duration, changed)
            target.update_instruction_properties(name, qubits, figures)
