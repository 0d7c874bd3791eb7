"""Compiles a circuit to IonQ's native gates, using virtual Z rotations.

Native angles are in turns. qiskit-ionq supplies the gates and its rules for CX. Its rule for
one-qubit gates spends three pulses on each, even on a Z rotation. Here a Z rotation is virtual: it
only shifts the phases of the pulses that follow.
"""

import functools
import math
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterExpression
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import BasisTranslator, Optimize1qGatesDecomposition
from qiskit_ionq import GPI2Gate, GPIGate, MSGate, ZZGate, add_equivalences

_ONE_QUBIT = ["rz", "sx", "x"]
_add_equivalences_once = functools.cache(add_equivalences)


def to_native(circuit: QuantumCircuit, entangler: str) -> QuantumCircuit:
    """The circuit in GPi, GPi2 and `entangler` (zz or ms), short of a last phase on each qubit."""
    _add_equivalences_once()
    passes = [
        BasisTranslator(SessionEquivalenceLibrary, [*_ONE_QUBIT, entangler, "measure"]),
        Optimize1qGatesDecomposition(_ONE_QUBIT),
    ]
    return _with_virtual_z(
        PassManager(passes).run(normalise_angles(_without_rzz(circuit, entangler)))
    )


def _add(circuit: QuantumCircuit, gate: Any, qubits: Any) -> None:
    circuit._append(CircuitInstruction(gate, qubits))  # Qiskit's documented fast path


def normalise_angles(circuit: QuantumCircuit) -> QuantumCircuit:
    """Bring each known phase into [0, 1] and each entangling angle into [0, 1/4]."""
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name not in ("gpi", "gpi2", "zz", "ms") or step.is_parameterized():
            result._append(step)
        elif len(step.qubits) == 1:
            _add(result, type(step.operation)(float(step.params[0]) % 1), step.qubits)
        else:
            _append_reduced_entangler(result, [float(value) for value in step.params], step.qubits)
    return result


def _append_reduced_entangler(circuit: QuantumCircuit, values: list[float], qubits: Any) -> None:
    """Append a ZZ or MS gate as one with an angle in [0, 1/4], plus one-qubit pulses.

    `values` holds the two phases of an MS gate, if it is one, and then the angle. For example,
    ZZ(0.4) is half a turn less 0.1. It becomes a Z on each qubit, and then ZZ(0.1) between two X
    pulses on the first qubit, which reverse its sign.
    """
    *phases, angle = values
    halves = round(2 * angle)
    rest = angle - halves / 2
    if halves % 2:  # half a turn is a Pauli on each qubit, and two pulses make a Z
        for index, qubit in enumerate(qubits):
            for phase in [phases[index] % 1] if phases else [0.0, 0.25]:
                _add(circuit, GPIGate(phase), [qubit])
    if phases:
        first = phases[0] + (0.5 if rest < 0 else 0)
        _add(circuit, MSGate(first % 1, phases[1] % 1, abs(rest)), qubits)
    elif rest < 0:
        _add(circuit, GPIGate(0.0), qubits[:1])
        _add(circuit, ZZGate(-rest), qubits)
        _add(circuit, GPIGate(0.0), qubits[:1])
    else:
        _add(circuit, ZZGate(rest), qubits)


def _without_rzz(circuit: QuantumCircuit, entangler: str) -> QuantumCircuit:
    """One partly entangling gate for each RZZ, where qiskit-ionq would use two whole ones."""
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name != "rzz":
            result._append(step)
        elif entangler == "zz":
            _add(result, ZZGate(step.params[0] / math.tau), step.qubits)
        else:
            result.h(step.qubits)
            _add(result, MSGate(0.0, 0.0, step.params[0] / math.tau), step.qubits)
            result.h(step.qubits)
    return result


class _PhaseFrame:
    """The phase that a qubit's Z rotations have added so far.

    It is kept as a coefficient for each parameter, because an expression remembers every step
    that made it, and binding would then take time quadratic in the length of the circuit.
    """

    def __init__(self) -> None:
        self._constant = 0.0
        self._terms: dict[ParameterExpression, float] = {}

    def rotate(self, radians: Any) -> None:
        if isinstance(radians, ParameterExpression):
            slopes = {parameter: radians.gradient(parameter) for parameter in radians.parameters}
            if any(isinstance(slope, ParameterExpression) for slope in slopes.values()):
                slopes, radians = {radians: 1.0}, 0.0
            else:
                radians = radians.bind(dict.fromkeys(slopes, 0.0))
            for term, slope in slopes.items():
                self._terms[term] = self._terms.get(term, 0.0) - slope.real / math.tau
        self._constant = (self._constant - float(radians) / math.tau) % 1

    @property
    def phase(self) -> Any:
        return sum((term * slope for term, slope in self._terms.items()), self._constant)


def _with_virtual_z(circuit: QuantumCircuit) -> QuantumCircuit:
    """Remove the RZ gates by adding their angles to the phases of later pulses."""
    result = circuit.copy_empty_like()
    result.global_phase = 0
    frames = {qubit: _PhaseFrame() for qubit in circuit.qubits}
    for step in circuit.data:
        frame = frames[step.qubits[0]]
        if step.name == "rz":
            frame.rotate(step.params[0])
        elif step.name in ("sx", "x"):
            pulse = GPI2Gate if step.name == "sx" else GPIGate
            _add(result, pulse(frame.phase), step.qubits)
        elif step.name == "ms":
            first, second, angle = step.params
            gate = MSGate(first + frame.phase, second + frames[step.qubits[1]].phase, angle)
            _add(result, gate, step.qubits)
        else:  # ZZ and measurements commute with Z
            result._append(step)
    return result
