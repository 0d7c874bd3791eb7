"""A stored calibration of an IBM processor, run on Aer with only the qubits in use."""

import warnings
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors

from qaa_builtin.backends._aer import Noise, NoisySimulation
from qaa_builtin.backends._local import GATES, NOISY_QUBITS
from qaa_framework import Counts
from qaa_framework.backends import Device, Job, Settings

from ._devices import FAKES, check_on_target

_UNMITIGATED = (
    "Mitigation was not applied: twirling and dynamical decoupling act on coherent and idle "
    "errors, and the fake's noise model has neither."
)


class IBMFake(NoisySimulation):
    def __init__(self, name: str, settings: Settings) -> None:
        with warnings.catch_warnings(record=True) as notices:  # some fakes' figures are made up
            warnings.simplefilter("always", UserWarning)
            fake = FAKES[name]()
            self._target = fake.target
        notes = [str(notice.message) for notice in notices if notice.category is UserWarning]
        self.device = Device(
            name,
            "emulator",
            f"{name.replace('fake_', 'ibm_')} emulated on this machine: Qiskit Aer with the gate "
            "and readout errors of a stored calibration. Nothing is sent to IBM.",
            max_qubits=min(fake.num_qubits, int(NOISY_QUBITS.value)),
            max_gates=int(GATES.value),
            target=self._target,
            warnings=(*notes, *[_UNMITIGATED] * settings.mitigation),
        )

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        check_on_target(circuit, self._target, self.device.name, working=False)
        return circuit

    def execute(self, job: Job) -> list[Counts]:
        self.to_native(job.circuit)  # any other gate would run without noise
        return super().execute(job)

    def noise(self, qubits: Sequence[int]) -> Noise:
        used = _cut_down(self._target, qubits)
        model = NoiseModel(list(used.operation_names))
        relaxation = used.qubit_properties is not None
        for name, where, error in basic_device_gate_errors(
            target=used, thermal_relaxation=relaxation
        ):
            model.add_quantum_error(error, name, where)
        measures = [self._target["measure"].get((qubit,)) for qubit in qubits]
        return Noise(model, [getattr(measure, "error", None) or 0.0 for measure in measures])


def _cut_down(target: Target, qubits: Sequence[int]) -> Target:
    place = {qubit: index for index, qubit in enumerate(qubits)}
    properties = target.qubit_properties and [target.qubit_properties[qubit] for qubit in qubits]
    used = Target(num_qubits=len(qubits), qubit_properties=properties or None)
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        kept = {
            tuple(place[qubit] for qubit in where): figures
            for where, figures in target[name].items()
            if where and place.keys() >= set(where)
        }
        if kept and isinstance(operation, Gate):
            used.add_instruction(operation, kept, name=name)
    return used
