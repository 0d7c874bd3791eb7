"""Small jobs whose right answers are known, for any backend."""

import uuid
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.equivalence_library import StandardEquivalenceLibrary
from qiskit.quantum_info import Statevector
from qiskit.transpiler.passes import BasisTranslator

from qaa_framework.backends import Job, Receipt, Settings
from qaa_framework.plugin import component


def open_backend(name, device=None, *, mitigation=False, dry_run=False, **options):
    return component("backend", name).create(Settings(device, mitigation, dry_run), **options)


def connect(cloud, device=None, **keywords):
    return open_backend(cloud.backend, device or cloud.device, **keywords)


def flip_first():
    """Reads 100, and has two idle qubits."""
    circuit = QuantumCircuit(3, 3)
    circuit.rx(np.pi, 0)
    circuit.measure(range(3), range(3))
    return circuit


def lopsided():
    """Every gate, a parameter, a qubit that is not read, and bits in another order than qubits."""
    circuit, angle = QuantumCircuit(4, 3), Parameter("angle")
    circuit.ry(0.9, 0)
    circuit.rx(2.1, 1)
    circuit.cx(0, 1)
    circuit.rz(angle + 0.4, 1)
    circuit.ry(0.7, 1)
    circuit.cx(1, 2)
    circuit.rx(angle, 0)
    circuit.ry(2.6, 3)
    circuit.measure([3, 0, 1], range(3))
    return circuit


def expected(circuit, row=()):
    bound = circuit.assign_parameters(list(row))
    measured = Job(bound, np.empty((1, 0)), 1, 0, "").measured
    state = Statevector(bound.remove_final_measurements(inplace=False))
    values = state.probabilities(list(measured[::-1]))
    return {f"{index:0{len(measured)}b}": value for index, value in enumerate(values)}


def job_for(backend, circuit=None, rows=((),), *, shots=1000, seed=1, tag=None):
    """The test circuits use only neighbours that every device here has, so need no routing."""
    circuit = flip_first() if circuit is None else circuit
    if target := backend.device.target:
        circuit = BasisTranslator(StandardEquivalenceLibrary, list(target.operation_names))(circuit)
    values = np.array(rows, dtype=float).reshape(len(rows), circuit.num_parameters)
    return Job(backend.to_native(circuit), values, shots, seed, tag or uuid.uuid4().hex)


def receipt_for(job, job_id):
    batch = tuple(replace(job, circuit=circuit).measured for circuit in job.batch)
    return Receipt(job_id, len(job.values), job.shots, job.seed, job.measured, batch)


def send(backend, *arguments, **keywords):
    job = job_for(backend, *arguments, **keywords)
    return receipt_for(job, backend.submit(job))


def measure(backend, circuit=None, rows=((),), *, shots=1000, seed=1):
    """The counts of each row, in as many jobs as the backend needs."""
    size, _ = backend.split(len(rows), shots)
    receipts = [
        send(backend, circuit, rows[start : start + size], shots=shots, seed=seed + start)
        for start in range(0, len(rows), size)
    ]
    return [counts for receipt in receipts for counts in backend.fetch(receipt)]
