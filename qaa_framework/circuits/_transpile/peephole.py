"""Peephole optimisation: removes two-qubit gates by exact local rewriting.

Qiskit's higher optimisation levels round a block to a nearby simpler one, at a cost of up to 1e-9
in fidelity. That drops the small rotations that a wide phase gate is made of.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from qaa_framework.circuits._gates import (
    Gate,
    Matrix,
    apply_gates,
    distance_up_to_phase,
    from_circuit,
    remap_wires,
)

RewriteRule = Callable[[Gate, list[Gate], Gate], list[Gate] | None]
"""Given two gates on one pair and the one-qubit gates between them: something shorter, or None."""

# A rewritten block must match to about 100 units of rounding. The multiple is a judgement.
_ROUNDING_TOLERANCE = 2e-14


def simplify(gates: Iterable[Gate], arbitrary_zz: bool) -> list[Gate]:
    """The same operator with no swap gates, and no RZZ unless the device has it."""
    lowered = []
    for gate in gates:
        if not gate.is_symbolic and gate.angle == 0:
            continue
        if gate.name == "rzz" and not arbitrary_zz:
            cx = Gate("cx", gate.wires)
            lowered += [cx, Gate("rz", gate.wires[1:], gate.angle), cx]
        else:
            lowered.append(gate)
    if any(gate.name == "swap" for gate in lowered):
        # The rule holds in either direction of time.
        merged = _apply_rule(reversed(_apply_rule(lowered, _merge_swap)), _merge_swap)
        lowered = [part for gate in reversed(merged) for part in _expand_swap(gate)]
    return _apply_rule(lowered, _shorten_pair)


def drop_cx_on_plus(gates: Iterable[Gate], arbitrary_zz: bool) -> list[Gate]:
    """The same state from 0...0, without each CX whose target still holds the |+> of its first H.

    That includes the first of the two CX that make an RZZ.
    """
    kept: list[Gate] = []
    used: set[int] = set()
    in_plus: set[int] = set()
    for gate in gates:
        if gate.name == "cx" and gate.wires[1] in in_plus:
            continue
        if gate.name == "rzz" and not arbitrary_zz and in_plus.intersection(gate.wires):
            wires = gate.wires if gate.wires[1] in in_plus else gate.wires[::-1]
            kept += [Gate("rz", wires[1:], gate.angle), Gate("cx", wires)]
        else:
            kept.append(gate)
        in_plus.difference_update(gate.wires)
        if gate.name == "h" and gate.wires[0] not in used:
            in_plus.update(gate.wires)
        used.update(gate.wires)
    return kept


def _expand_swap(gate: Gate) -> list[Gate]:
    if gate.name != "swap":
        return [gate]
    return [Gate("cx", gate.wires), Gate("cx", gate.wires[::-1]), Gate("cx", gate.wires)]


def _apply_rule(gates: Iterable[Gate], rule: RewriteRule) -> list[Gate]:
    """Apply a rule, in one pass, wherever two successive two-qubit gates share both wires."""
    kept: list[Gate | None] = []
    pairs: dict[int, list[int]] = defaultdict(list)  # each wire's two-qubit gates, as positions
    singles: dict[int, list[list[int]]] = defaultdict(lambda: [[]])  # and the runs around them

    def push(gate: Gate) -> None:
        if len(gate.wires) == 1:
            singles[gate.wires[0]][-1].append(len(kept))
            kept.append(gate)
            return
        a, b = gate.wires
        if pairs[a] and pairs[b] and pairs[a][-1] == pairs[b][-1]:
            positions = [pairs[a][-1], *singles[a][-1], *singles[b][-1]]
            first, *between = filter(None, map(kept.__getitem__, positions))
            if (shorter := rule(first, between, gate)) is not None:
                for position in positions:
                    kept[position] = None
                for wire in gate.wires:
                    pairs[wire].pop()
                    singles[wire].pop()
                for replacement in shorter:
                    push(replacement)
                return
        for wire in gate.wires:
            pairs[wire].append(len(kept))
            singles[wire].append([])
        kept.append(gate)

    for gate in gates:
        push(gate)
    return list(filter(None, kept))


def _merge_swap(first: Gate, between: list[Gate], last: Gate) -> list[Gate] | None:
    """Replace a CX and a following swap of the same wires by two CX."""
    if (first.name, last.name) != ("cx", "swap"):
        return None
    a, b = first.wires
    return [Gate("cx", (b, a)), first, *remap_wires(between, {a: b, b: a})]


def _shorten_pair(first: Gate, between: list[Gate], last: Gate) -> list[Gate] | None:
    """Replace two CX on the same wires by one or none, where that is exact."""
    if first.name != "cx" or last.name != "cx":
        return None
    if any(gate.is_symbolic or gate.is_tiny for gate in between):
        return None
    return _shortened((first, *between, last))


@functools.lru_cache(maxsize=4096)
def _shortened(block: tuple[Gate, ...]) -> list[Gate] | None:
    a, b = block[0].wires
    shorter = _resynthesised(tuple(remap_wires(block, {a: 0, b: 1})))
    return None if shorter is None else remap_wires(shorter, (a, b))


def _operator(gates: Iterable[Gate]) -> Matrix:
    return apply_gates(np.eye(4, dtype=complex).reshape(2, 2, 4), gates).reshape(4, 4)


@functools.lru_cache(maxsize=4096)
def _resynthesised(block: tuple[Gate, ...]) -> list[Gate] | None:
    """A block on wires 0 and 1 with at most one CX, by Qiskit's KAK decomposition, or None."""
    from qiskit.synthesis import two_qubit_cnot_decompose

    operator = _operator(block)
    if two_qubit_cnot_decompose.num_basis_gates(operator) > 1:
        return None
    gates = remap_wires(
        from_circuit(two_qubit_cnot_decompose(operator)), (1, 0)
    )  # Qiskit's bit order
    is_shorter = sum(gate.name == "cx" for gate in gates) < 2
    if not is_shorter or distance_up_to_phase(_operator(gates), operator) > _ROUNDING_TOLERANCE:
        return None
    return [gate for gate in gates if gate.angle is None or abs(gate.angle) > _ROUNDING_TOLERANCE]
