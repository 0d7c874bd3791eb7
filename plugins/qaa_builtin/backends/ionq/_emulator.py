"""Emulates an IonQ processor offline on Qiskit Aer, with native gates and depolarising noise."""

import math
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qaa_builtin.backends._aer import Noise
from qaa_builtin.backends._emulator import Emulator
from qaa_builtin.backends._error_rates import UserRates
from qaa_builtin.backends._local import GATE_LIMIT, NOISY_QUBIT_LIMIT
from qaa_builtin.backends._trajectories import GateNoise
from qaa_framework.backends import Device, Settings

from ._devices import EMULATORS, PUBLISHED_SOURCE
from ._native import to_native


class IonQEmulator(Emulator):
    def __init__(self, name: str, settings: Settings, gateset: str, rates: UserRates) -> None:
        self._family = family = EMULATORS[name]
        self._rates, warnings = rates.applied_to(family.error_rates), []
        if settings.mitigation:
            warnings.append(
                "Mitigation was not applied: debiasing averages out coherent errors, and the "
                "emulator has none."
            )
        if gateset == "qis":
            warnings.append(
                "gateset=qis was not applied: IonQ's compiler runs only in its cloud, so the "
                "circuit was compiled here."
            )
        self.device = Device(
            name,
            "emulator",
            f"IonQ {family.name} emulated on this machine: native gates on Qiskit Aer, with the "
            f"{rates.describe_source('published error rates')}. Nothing is sent to IonQ.",
            max_qubits=int(NOISY_QUBIT_LIMIT.value),
            max_gates=int(GATE_LIMIT.value),
            arbitrary_zz=True,
            error_rates=self._rates,
            calibration_source=rates.describe_source(PUBLISHED_SOURCE),
            warnings=tuple(warnings),
        )

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return to_native(circuit, self._family.entangler)

    def append(self, circuit: QuantumCircuit, gate: Any, qubits: Sequence[int]) -> None:
        angles = [math.tau * turns for turns in gate.params]
        if gate.name in ("gpi", "gpi2"):
            circuit.r(math.pi if gate.name == "gpi" else math.pi / 2, *angles, *qubits)
        elif gate.name == "zz":
            circuit.rzz(*angles, *qubits)
        elif gate.name == "ms":
            circuit.rz(-angles[0], qubits[0])
            circuit.rz(-angles[1], qubits[1])
            circuit.rxx(angles[2], *qubits)
            circuit.rz(angles[0], qubits[0])
            circuit.rz(angles[1], qubits[1])
        else:  # it would run without noise
            raise _not_native(gate.name)

    def noise(self, qubits: Sequence[int]) -> Noise:
        model = NoiseModel(["r", "rz", "rzz", "rxx"])
        for width, names in ((1, ["r"]), (2, ["rzz", "rxx"])):
            error = depolarizing_error(self._depolarising(width), width)
            model.add_all_qubit_quantum_error(error, names)
        return Noise(model, [self.readout_error(qubit) for qubit in qubits])

    def _depolarising(self, width: int) -> float:
        """An average gate error r is a depolarising parameter of r d / (d - 1) in d dimensions."""
        return 2 * self._rates.one_qubit if width == 1 else 4 * self._rates.two_qubit / 3

    def gate_noise(self, name: str, qubits: tuple[int, ...]) -> GateNoise:
        if name not in ("gpi", "gpi2", "zz", "ms"):
            raise _not_native(name)
        return GateNoise(self._depolarising(len(qubits)))

    def readout_error(self, qubit: int) -> float:
        return self._rates.readout

    def matrix(self, step: Any) -> Any:
        return step.operation.to_matrix()


def _not_native(name: str) -> ValueError:
    return ValueError(f"{name} is not a native gate; call to_native first.")
