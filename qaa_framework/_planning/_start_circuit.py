"""Reads a start state from a Qiskit circuit or an OpenQASM file, refusing what is not unitary."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from qaa_framework._model import CircuitState
from qaa_framework._support import InputError, short_list
from qaa_framework.circuits import unroll_circuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_REMEDIES = {
    "measure": "Leave the measurements out; in Qiskit, call remove_final_measurements().",
    "reset": "Leave the resets out, since qubits start in 0. In place of Qiskit's initialize(), "
    "which resets, use prepare_state().",
}
_COMMENTS = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


def circuit_state(circuit: QuantumCircuit) -> CircuitState:
    """The circuit in the few gates that a start state holds. Its global phase is dropped."""
    from qiskit.exceptions import QiskitError

    places = circuit.layout.final_index_layout() if circuit.layout else []
    if places != list(range(len(places))):
        raise InputError(
            "Transpiling has permuted the start circuit's qubits, so qubit i is not variable i.",
            "Give the circuit as it was before transpiling.",
        )
    circuit = _flattened(circuit)
    if circuit.parameters:
        names = short_list([parameter.name for parameter in circuit.parameters])
        raise InputError(
            f"The start circuit has unbound parameters: {names}.",
            "Give each a value; in Qiskit, call assign_parameters().",
        )
    try:
        return CircuitState(circuit.num_qubits, tuple(unroll_circuit(circuit)))
    except (QiskitError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            "The start circuit cannot be rewritten in standard gates. It holds "
            f"{short_list(list(circuit.count_ops()))}.",
            "Use only unitary gates that have a definition.",
        ) from error


def _flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write out the user's own gates, and refuse a measurement, reset or branch at any depth.

    Qiskit would take a gate of the user's for the standard one of the same name.
    """
    from qiskit.circuit import Gate

    flat = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name in _REMEDIES or step.is_control_flow():
            what = f"a {step.name}" if step.name in _REMEDIES else f"the statement '{step.name}'"
            raise InputError(
                f"The start circuit has {what}, so the diffusion could not undo it.",
                _REMEDIES.get(step.name, "Write it as a plain sequence of gates."),
            )
        operation = step.operation
        kind = getattr(operation, "base_class", type(operation))
        is_from_library = kind.__module__.startswith("qiskit.circuit.library")
        is_known = step.is_standard_gate() or (is_from_library and isinstance(operation, Gate))
        if is_known or (inner := getattr(operation, "definition", None)) is None:
            flat.append(step)
        else:
            flat.compose(_flattened(inner), step.qubits, step.clbits, inplace=True)
    return flat


def read_qasm(path: Path) -> QuantumCircuit:
    """The circuit in a file of OpenQASM 2 or 3."""
    from qiskit import qasm2, qasm3

    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(
            f"Cannot read the start state in {path}: {reason}.", "Name an OpenQASM file."
        ) from None
    code = _COMMENTS.sub("", text)
    try:
        if not re.match(r"\s*OPENQASM\s+2|.*\bqelib1\.inc", code, re.DOTALL):
            return qasm3.loads(text)
        # Qiskit writes gates that the standard qelib1.inc lacks. It would also put its own in place
        # of any that the file defines under those names.
        defined = re.findall(r"\b(?:gate|opaque)\s+(\w+)", code)
        extra = [each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name not in defined]
        return qasm2.loads(text, include_path=[path.parent], custom_instructions=extra)
    except Exception as error:  # the two parsers raise errors of many kinds
        detail = str(getattr(error, "message", error)).strip().rstrip(".") or "a syntax error"
        raise InputError(
            f"{path} is not a circuit in OpenQASM 2 or 3: {detail}.", "Correct the file."
        ) from None
