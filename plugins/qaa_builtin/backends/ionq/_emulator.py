"""Emulates an IonQ processor offline on Qiskit Aer, with native gates and depolarising noise."""

import math
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qaa_builtin.backends._aer import Noise, NoisySimulation
from qaa_builtin.backends._error_rates import UserRates
from qaa_builtin.backends._local import GATE_LIMIT, NOISY_QUBIT_LIMIT
from qaa_framework.backends import Device, Settings

from ._devices import EMULATORS, PUBLISHED_SOURCE
from ._native import to_native


class IonQEmulator(NoisySimulation):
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
            raise ValueError(f"{gate.name} is not a native gate; call to_native first.")

    def noise(self, qubits: Sequence[int]) -> Noise:
        rates, model = self._rates, NoiseModel(["r", "rz", "rzz", "rxx"])
        # An average gate error r is a depolarising parameter of r d / (d - 1) in d dimensions.
        model.add_all_qubit_quantum_error(depolarizing_error(2 * rates.one_qubit, 1), "r")
        model.add_all_qubit_quantum_error(
            depolarizing_error(4 * rates.two_qubit / 3, 2), ["rzz", "rxx"]
        )
        return Noise(model, [rates.readout] * len(qubits))
