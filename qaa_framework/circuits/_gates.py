"""Circuits as plain lists of gates, with conversion to and from Qiskit and a small simulator.

The gates are h, x, rx, ry, rz, cx, rzz and swap. Global phase is not kept.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Angle: TypeAlias = Any
"""Radians: a float, or in a sweep a Qiskit ``ParameterExpression``."""

Edge = tuple[int, int]
Matrix = NDArray[np.complex128]

# Qiskit's merging of one-qubit gates drops a rotation under 1e-12. The margin is a judgement.
_TINY_ANGLE = 1e-9
_BASIS = frozenset({"h", "x", "rx", "ry", "rz", "p", "u", "cx", "rzz", "barrier"})


class Gate(NamedTuple):
    name: str
    wires: tuple[int, ...]
    angle: Angle = None

    @property
    def is_symbolic(self) -> bool:
        return not (self.angle is None or isinstance(self.angle, float))

    @property
    def is_tiny(self) -> bool:
        """Whether numerical simplification could mistake this rotation for rounding error."""
        return isinstance(self.angle, float) and 0 < abs(self.angle) < _TINY_ANGLE


def remap_wires(gates: Iterable[Gate], places: Sequence[int] | dict[int, int]) -> list[Gate]:
    """The same gates, with wire i at ``places[i]``."""
    return [Gate(name, tuple([places[w] for w in wires]), angle) for name, wires, angle in gates]


def edges_of(gates: Iterable[Gate]) -> list[Edge]:
    """The pair of wires of each two-qubit gate, lower wire first."""
    return [(min(gate.wires), max(gate.wires)) for gate in gates if len(gate.wires) == 2]


def to_circuit(gates: Sequence[Gate], width: int) -> QuantumCircuit:
    """The gates as a Qiskit circuit on `width` qubits."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import CircuitInstruction
    from qiskit.circuit.library import get_standard_gate_name_mapping

    circuit, standard = QuantumCircuit(width, name="qaa"), get_standard_gate_name_mapping()
    qubits = circuit.qubits
    made: dict[Gate | int, CircuitInstruction] = {}
    for gate in gates:
        key = id(gate) if gate.is_symbolic else gate  # Qiskit compares expressions only roughly
        if (instruction := made.get(key)) is None:
            kind = standard[gate.name]
            operation = kind if gate.angle is None else kind.base_class(gate.angle)
            instruction = made[key] = CircuitInstruction(
                operation, [qubits[wire] for wire in gate.wires]
            )
        circuit._append(instruction)  # Qiskit's documented fast path
    return circuit


def unroll_circuit(circuit: QuantumCircuit) -> list[Gate]:
    """Rewrite any unitary Qiskit circuit as a list of `Gate`, exactly and with no extra wire."""
    if not circuit.count_ops().keys() <= _BASIS:
        from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary as library
        from qiskit.transpiler.passes import BasisTranslator, HighLevelSynthesis

        basis = sorted(_BASIS)
        # By default Qiskit takes wires not yet touched to be 0, and uses them as scratch.
        synthesis = HighLevelSynthesis(
            basis_gates=basis, equivalence_library=library, qubits_initially_zero=False
        )
        circuit = BasisTranslator(library, basis)(synthesis(circuit))
    return from_circuit(circuit)


def from_circuit(circuit: QuantumCircuit) -> list[Gate]:
    """Read a Qiskit circuit that holds only this module's gates, p and u."""
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    gates = []
    for step in circuit.data:
        name, wires = step.name, tuple([index[qubit] for qubit in step.qubits])
        angles = [a if getattr(a, "parameters", None) else float(a) for a in step.params]
        if name == "u":
            turns = zip(("rz", "ry", "rz"), (angles[2], angles[0], angles[1]), strict=True)
            gates += [Gate(axis, wires, angle) for axis, angle in turns]
        elif name in _BASIS - {"barrier"} or name == "swap":
            gates.append(Gate("rz" if name == "p" else name, wires, *angles))
        elif name != "barrier":
            raise ValueError(f"'{name}' is not a unitary gate")
    return gates


_FIXED_MATRICES: dict[str, Matrix] = {
    "h": np.array([[1, 1], [1, -1]], dtype=complex) / math.sqrt(2),
    "x": np.array([[0, 1], [1, 0]], dtype=complex),
    "cx": np.eye(4, dtype=complex)[[0, 1, 3, 2]],
}


def _matrix(gate: Gate) -> Matrix:
    if gate.angle is None:
        return _FIXED_MATRICES[gate.name]
    turn = cmath.exp(0.5j * gate.angle)
    cos, sin, back = turn.real, turn.imag, turn.conjugate()
    if gate.name == "rx":
        return np.array([[cos, -1j * sin], [-1j * sin, cos]])
    if gate.name == "ry":
        return np.array([[cos, -sin], [sin, cos]], dtype=complex)
    return np.diag([back, turn] if gate.name == "rz" else [back, turn, turn, back])


def apply_gates(states: Matrix, gates: Iterable[Gate]) -> Matrix:
    """Apply gates, with no swap or symbol among them, to an array whose axis i is wire i."""
    for gate in gates:
        order = [*gate.wires, *(axis for axis in range(states.ndim) if axis not in gate.wires)]
        front, matrix = states.transpose(order), _matrix(gate)
        product = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        states = product.transpose(np.argsort(order))
    return states


def distance_up_to_phase(first: Matrix, second: Matrix) -> float:
    """The 2-norm of the difference, after the best global phase."""
    turn = np.exp(1j * np.angle(np.vdot(second, first)))
    return float(np.linalg.norm(first - turn * second))
