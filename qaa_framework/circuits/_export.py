"""Exports a plan as a Qiskit circuit of named gates, for no device in particular."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import explains_wrong_types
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
def to_qiskit(problem: Problem, plan: Plan, *, measure: bool = True) -> QuantumCircuit:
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
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

    size = min(gate_count(problem, plan).two_qubit_gates + plan.iterations, MAX_REPORTED_GATES)
    CIRCUIT_GATES.check(size, f"The circuit has about {size:,} gates.", "Use fewer iterations.")
    logical = LogicalCircuit(problem, plan, arbitrary_zz=False)
    rule, variables = logical.rule, problem.qubits
    sizes = {
        "var": variables,
        "sign": rule.searched - variables - plan.slack_qubits,
        "slack": plan.slack_qubits,
        "work": rule.width - rule.searched,
    }
    circuit = QuantumCircuit(*(QuantumRegister(n, name) for name, n in sizes.items() if n))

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
    if measure:
        circuit.add_register(ClassicalRegister(variables, "bits"))
        circuit.measure(range(variables), range(variables - 1, -1, -1))
    return circuit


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
