"""Circuits on Qiskit Aer, without noise."""

from qaa_framework import Counts
from qaa_framework.backends import Device, Job, LocalBackend, Settings
from qaa_framework.plugin import Component, hookimpl


class Aer(LocalBackend):
    def __init__(self, settings: Settings) -> None:
        self.device = Device("statevector", "ideal", "Qiskit Aer on this machine.", max_qubits=26)

    def execute(self, job: Job) -> list[Counts]:
        from qiskit_aer import AerSimulator

        ran = AerSimulator().run(job.circuits(), shots=job.shots, seed_simulator=job.seed).result()
        points = map(ran.get_counts, range(len(job.values)))
        return [{bits[::-1]: n for bits, n in counts.items()} for counts in points]


@hookimpl
def qaa_backends() -> list[Component]:
    return [Component("aer", "The circuit on Qiskit Aer, without noise.", Aer)]
