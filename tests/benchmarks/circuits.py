"""The gate counts of docs/circuits.md: python -m tests.benchmarks.circuits"""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit_ibm_runtime.fake_provider import FakeFez

from qaa_builtin.decompositions.gray import Gray
from qaa_framework import Plan, make_problem
from qaa_framework.circuits import PhaseRequest, compare_decompositions, oracle_circuit
from tests.benchmarks.timing import print_table
from tests.core.circuits.devices import DECOMPOSITIONS, Bench

SIZES = (3, 4, 5, 6)
SEEDS = range(10)


def sweep(number, qubits):
    if number == 3:
        return make_problem("marked", qubits=qubits), [Plan(np.pi, x, 1) for x in (0.7, 2.9)]
    return make_problem("linear", qubits=qubits), [Plan(x, np.pi, 1) for x in (0.2, 0.9)]


def by_qiskit(number, qubits, target, level):
    """The same sweep with the Gray code, left to Qiskit's transpiler; the best of its seeds."""
    (gray,), swept = Gray().variants(PhaseRequest(qubits)), Parameter("swept")
    circuit, everything = QuantumCircuit(qubits), range(qubits)
    circuit.h(everything)
    if number == 3:
        circuit.x(everything)
        circuit.compose(gray.build(np.pi), inplace=True)
        circuit.x(everything)
    else:
        circuit.compose(oracle_circuit(sweep(number, qubits)[0], swept), inplace=True)
    circuit.h(everything)
    circuit.compose(gray.build(swept if number == 3 else np.pi), inplace=True)
    circuit.h(everything)
    circuit.measure_all()
    return min(
        transpile(
            circuit, target=target, optimization_level=level, seed_transpiler=seed
        ).num_nonlocal_gates()
        for seed in SEEDS
    )


def on_fez():
    target, rows = FakeFez().target, []
    for level in (1, 3):
        cells = ([by_qiskit(e, qubits, target, level) for e in (1, 3)] for qubits in SIZES)
        rows.append([f"Gray code, Qiskit level {level}", *(f"{a} / {b}" for a, b in cells)])
    backend = Bench(target=target)
    found = [[compare_decompositions(*sweep(e, n), backend) for e in (1, 3)] for n in SIZES]
    for name in DECOMPOSITIONS:
        cells = (f"{a[name].two_qubit_gates} / {b[name].two_qubit_gates}" for a, b in found)
        rows.append([f"`{name}`", *cells])
    header = ["Experiment 1 / experiment 3", *(f"N={qubits}" for qubits in SIZES)]
    print_table("Two-qubit gates on fake_fez", header, rows)


def all_to_all():
    sizes = (*SIZES, 10, 40)
    problems = [make_problem("linear", qubits=qubits) for qubits in sizes]
    found = [compare_decompositions(problem, [Plan(0.1, 1.234, 1)]) for problem in problems]
    rows = [
        [f"`{name}`", *(getattr(each[name], "two_qubit_gates", "refused") for each in found)]
        for name in DECOMPOSITIONS
    ]
    print_table("CX of one diffusion, all-to-all", ["", *(f"N={n}" for n in sizes)], rows)


if __name__ == "__main__":
    on_fez()
    all_to_all()
