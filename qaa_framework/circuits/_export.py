"""Exports a plan as a Qiskit circuit of named gates, for no device in particular."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import explains_wrong_types
from qaa_framework.circuits._adders.counts import width_of
from qaa_framework.circuits._adders.oracles import AdderCircuit
from qaa_framework.circuits._gates import Gate, to_circuit
from qaa_framework.circuits._logical.circuit import LogicalCircuit
from qaa_framework.circuits._logical.cost_oracle import direct_steps, step_gates
from qaa_framework.circuits._logical.gate_counts import gate_count
from qaa_framework.circuits._logical.operations import (
    CostPhase,
    MultiControlledPhase,
    Operation,
    conjugate,
)
from qaa_framework.circuits._transpile.compiler import CIRCUIT_GATES, MAX_REPORTED_GATES

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate as QiskitGate


@explains_wrong_types
def to_qiskit(
    problem: Problem, plan: Plan, *, measure: bool = True, adders: bool = False
) -> QuantumCircuit:
    """A plan as a Qiskit circuit whose counts need no decoding.

    It holds one gate named ``prepare``, then ``oracle`` and ``diffusion`` for each iteration. Each
    is exact up to a global phase, and leaves multi-controlled gates to Qiskit's transpiler.

    Qubit i, in the register ``var``, is variable i. It is measured into classical bit N - 1 - i,
    because Qiskit prints bit 0 last: so a key of ``get_counts()`` is the problem's own bit string,
    variable 0 leftmost. The registers ``sign``, ``slack`` and ``work`` follow, if the plan needs
    them, and are not measured. Work qubits are 0 between the gates.

    Args:
        problem: What the plan is for, with any constraints.
        plan: Any phase rule.
        measure: False leaves out the measurements and the classical register.
        adders: Build the cost or threshold oracle for an error-corrected machine, as `estimate`
            counts it. Each ``ccx`` gate in it is later undone by a gate ``unand``. That is defined
            as a Toffoli gate too, but such a machine would do it by a measurement.

    Returns:
        The circuit, for no device in particular.

    Raises:
        InputError: The plan has no circuit for this problem.
        LimitError: Its two-qubit gates and iterations pass the limit ``circuit_gates``.

    Examples:
        >>> from qiskit.primitives import StatevectorSampler
        >>> circuit = to_qiskit(qaa.make_problem("marked", marked="10"), qaa.Plan("pi", "pi", 1))
        >>> [step.name for step in circuit.data]
        ['prepare', 'oracle', 'diffusion', 'measure', 'measure']
        >>> StatevectorSampler().run([circuit], shots=9).result()[0].data.bits.get_counts()
        {'10': 9}
    """
    from qiskit import ClassicalRegister

    circuit = _adder_circuit(problem, plan) if adders else _ordinary_circuit(problem, plan)
    if measure:
        variables = problem.qubits
        circuit.add_register(ClassicalRegister(variables, "bits"))
        circuit.measure(range(variables), range(variables - 1, -1, -1))
    return circuit


def _check_size(gates: int) -> None:
    size = min(gates, MAX_REPORTED_GATES)
    CIRCUIT_GATES.check(size, f"The circuit has about {size:,} gates.", "Use fewer iterations.")


def _empty_circuit(**sizes: int) -> QuantumCircuit:
    from qiskit import QuantumCircuit, QuantumRegister

    return QuantumCircuit(*(QuantumRegister(n, name) for name, n in sizes.items() if n))


def _ordinary_circuit(problem: Problem, plan: Plan) -> QuantumCircuit:
    _check_size(gate_count(problem, plan).two_qubit_gates + plan.iterations)
    logical = LogicalCircuit(problem, plan, arbitrary_zz=False)
    rule, variables = logical.rule, problem.qubits
    circuit = _empty_circuit(
        var=variables,
        sign=rule.searched - variables - plan.slack_qubits,
        slack=plan.slack_qubits,
        work=rule.width - rule.searched,
    )

    @functools.cache
    def oracle(ps: float) -> QiskitGate:
        return _gate("oracle", conjugate(rule.frame, rule.oracle(ps * rule.scale)), rule.width)

    @functools.cache
    def diffusion(thetas: Sequence[float]) -> QiskitGate:
        return _gate("diffusion", logical.reflect(thetas), rule.searched)

    circuit.append(_gate("prepare", logical.prepare, rule.searched), range(rule.searched))
    for ps, thetas in plan.layers():
        circuit.append(oracle(ps), range(rule.width))
        circuit.append(diffusion(thetas), range(rule.searched))
    return circuit


def _adder_circuit(problem: Problem, plan: Plan) -> QuantumCircuit:
    parts = AdderCircuit(problem, plan)
    # The gates are the same at every angle, so one iteration gives the size of them all.
    iteration = parts.oracle(1.0) + parts.diffusion(1.0)
    _check_size(len(iteration) * plan.iterations)
    width = width_of(iteration)
    circuit = _empty_circuit(var=problem.qubits, work=width - problem.qubits)

    @functools.cache
    def oracle(ps: float) -> QiskitGate:
        return _adder_gate("oracle", parts.oracle(ps), width)

    @functools.cache
    def diffusion(theta: float) -> QiskitGate:
        return _adder_gate("diffusion", parts.diffusion(theta), width)

    circuit.append(_adder_gate("prepare", parts.prepare, problem.qubits), range(problem.qubits))
    for ps, (theta,) in plan.layers():
        circuit.append(oracle(ps), range(width))
        circuit.append(diffusion(theta), range(width))
    return circuit


def _adder_gate(name: str, gates: Iterable[Gate], width: int) -> QiskitGate:
    """The gates of an `AdderCircuit` as one named Qiskit gate."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate as QiskitGate

    toffoli = QuantumCircuit(3, name="unand")
    toffoli.ccx(0, 1, 2)
    unand = toffoli.to_gate()
    circuit = QuantumCircuit(width)
    for kind, wires, angle in gates:
        if kind == "unand":
            circuit.append(unand, wires, copy=False)
        else:
            arguments = wires if angle is None else (angle, *wires)
            getattr(circuit, "ccx" if kind == "and" else kind)(*arguments)
    # `to_gate` would copy the definition of every `unand`.
    named = QiskitGate(name, width, [])
    named.definition = circuit
    return named


def _gate(name: str, operations: Iterable[Operation], width: int) -> QiskitGate:
    """Logical operations as one named Qiskit gate."""
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import MCPhaseGate, PhaseGate

    circuit, plain = QuantumCircuit(width, name=name), list[Gate]()
    for operation in operations:
        match operation:
            case MultiControlledPhase(wires, angle):
                flips, controls = [Gate("x", (wire,)) for wire in wires], len(wires) - 1
                circuit.compose(to_circuit(plain + flips, width), inplace=True)
                turn = MCPhaseGate(float(angle), controls) if controls else PhaseGate(float(angle))
                circuit.append(turn, wires)
                plain = flips
            case CostPhase(form, ps):
                plain += step_gates(direct_steps(form, range(width)), ps)
            case Gate():
                plain.append(operation)
            case _:
                plain += operation.gates()
    circuit.compose(to_circuit(plain, width), inplace=True)
    return circuit.to_gate()
