"""Small devices, and Qiskit's state vector as the judge of what a compiled circuit does."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, ECRGate, RZGate, RZZGate, SXGate, XGate
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qaa_framework import Block, Oracle, Plan, Problem
from qaa_framework.backends import Backend, Device
from tests import reference

DECOMPOSITIONS = ("gray", "mcphase", "parity", "ancilla", "auto")
HEAVY_HEX = sorted({tuple(sorted(e)) for e in CouplingMap.from_heavy_hex(5).get_edges()})


def line(qubits):
    return [(qubit, qubit + 1) for qubit in range(qubits - 1)]


def regular_graph(nodes, seed, degree=3):
    """The edges of a uniformly random regular graph, by pairing half-edges until none clash."""
    random = np.random.default_rng(seed)
    while True:
        ends = random.permutation(np.repeat(range(nodes), degree)).reshape(-1, 2).tolist()
        edges = {(min(pair), max(pair)) for pair in ends if pair[0] != pair[1]}
        if len(edges) == len(ends):
            return sorted(edges)


def quadratic(variables, pairs, seed=0):
    """A problem with unlike coefficients, so that no two variables can be mistaken unnoticed."""
    random = np.random.default_rng(seed)
    keys = [*pairs, *((variable,) for variable in range(variables))]
    return Problem("quadratic", Oracle(variables, {key: random.normal() for key in keys}))


def layers(variables, count, scale=1.0):
    """A plan with blocks of one qubit, and other angles in each layer."""
    times = (np.arange(count) + 0.5) / count
    thetas = tuple(1.7 * (times - 1))
    blocks = tuple(Block((variable,), thetas) for variable in range(variables))
    return Plan(tuple(scale * times), thetas, count, blocks=blocks)


class Bench(Backend):
    """A device to compile for, which runs nothing."""

    def __init__(self, kind="hardware", **traits):
        self.device = Device("bench", kind, "A test bench.", **traits)

    def submit(self, job):
        raise NotImplementedError

    fetch = submit


def chip(edges, *, gate=CZGate, errors=None, rzz=False, **traits):
    """Couplers work in one direction only, and differ in their errors."""
    width = 1 + max(map(max, edges))
    random = np.random.default_rng(1)
    errors = {edge: random.uniform(0.003, 0.006) for edge in edges} | (errors or {})
    target = Target(num_qubits=width)
    singles = {"rz": 0, "sx": 2e-4, "x": 2e-4, "measure": 0.01}
    for operation in (RZGate(Parameter("a")), SXGate(), XGate(), Measure()):
        error = InstructionProperties(error=singles[operation.name])
        target.add_instruction(operation, {(qubit,): error for qubit in range(width)})
    for operation in [gate(), RZZGate(Parameter("a"))][: 1 + rzz]:
        target.add_instruction(
            operation, {e: InstructionProperties(error=errors[e]) for e in edges}
        )
    return Bench(target=target, arbitrary_zz=rzz, **traits)


BENCHES = {
    "generic": None,
    "zz": Bench(arbitrary_zz=True),
    "line": chip(line(9), gate=ECRGate),
    "heavy-hex": chip(HEAVY_HEX, max_qubits=10),
    "heavy-hex with rzz": chip(HEAVY_HEX, rzz=True, max_qubits=10),
}


def measured_state(circuit):
    """The state before measurement: a row for each raw bit string, a column for the rest."""
    steps = [(s, [circuit.find_bit(q).index for q in s.qubits]) for s in circuit.data]
    reads = {circuit.find_bit(s.clbits[0]).index: on[0] for s, on in steps if s.name == "measure"}
    measured = [reads[bit] for bit in range(circuit.num_clbits)]
    others = {qubit for _, on in steps for qubit in on} - set(measured)
    order = [*sorted(others), *reversed(measured)]
    small = QuantumCircuit(len(order))
    for step, on in steps:
        if step.name != "measure":
            small.append(step.operation, [order.index(qubit) for qubit in on])
    return Statevector(small).data.reshape(2 ** len(measured), -1)


def decoded_state(program, circuit):
    """Amplitudes in the order of the user's strings, with every other qubit at 0."""
    raw = measured_state(circuit)[:, 0]
    state = np.zeros_like(raw)
    for bits, amplitude in zip(reference.all_strings(circuit.num_clbits), raw, strict=True):
        (string,) = program.readout.decode({bits: 1})
        state[int(string, 2)] = amplitude
    return state


def state_error(found, expected):
    return np.linalg.norm(found - expected * np.exp(1j * np.angle(np.vdot(expected, found))))


def assert_exact(program, problem, plans, tolerance=1e-11):
    for row, plan in zip(program.values, plans, strict=True):
        state = decoded_state(program, program.circuit.assign_parameters(row))
        assert state_error(state, reference.final_state(problem, plan)) < tolerance


def assert_fits(program, target):
    circuit = program.circuit
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert target.instruction_supported(step.name, qubits), (step.name, qubits)
