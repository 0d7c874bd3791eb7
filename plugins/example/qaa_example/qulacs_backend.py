"""An example of a backend plugin, which runs circuits on the Qulacs state-vector simulator."""

from collections import Counter
from typing import Any

import numpy as np

from qaa_framework import Counts
from qaa_framework.backends import Device, Job, LocalBackend, Settings
from qaa_framework.plugin import Component, hookimpl, unknown_name


class Qulacs(LocalBackend):
    def __init__(self, settings: Settings) -> None:
        if settings.device not in (None, "statevector"):
            raise unknown_name("Qulacs device", settings.device, ["statevector"])
        self.device = Device(
            "statevector",
            "ideal",
            "Qulacs on this machine, without noise.",
            max_qubits=24,
            max_gates=1_000_000,
            warnings=("Qulacs applied no mitigation.",) if settings.mitigation else (),
        )

    def execute(self, job: Job) -> list[Counts]:
        # A stream of its own for each point, or their sampling errors would be correlated.
        seeds = np.random.SeedSequence(job.seed).generate_state(len(job.values)).tolist()
        measured, results = job.measured, []
        for circuit, seed in zip(job.circuits(), seeds, strict=True):
            outcomes = Counter(_final_state(circuit).sampling(job.shots, seed))
            counts: Counter[str] = Counter()
            for outcome, shots in outcomes.items():  # Qulacs puts qubit 0 in the lowest bit
                counts["".join(str(outcome >> qubit & 1) for qubit in measured)] += shots
            results.append(dict(counts))
        return results


def _final_state(circuit: Any) -> Any:
    from qulacs import QuantumState, gate  # here, so that listing plugins stays quick

    # RotX and its kin turn the way that Qiskit does; RX and its kin turn the other way.
    gates = {"rx": gate.RotX, "ry": gate.RotY, "rz": gate.RotZ, "cx": gate.CNOT}
    state = QuantumState(circuit.num_qubits)
    for step in circuit.data:
        if step.name not in ("measure", "barrier"):
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            gates[step.name](*qubits, *map(float, step.params)).update_quantum_state(state)
    return state


@hookimpl
def qaa_backends() -> list[Component]:
    return [Component("qulacs", "The circuit on Qulacs, without noise.", Qulacs)]
