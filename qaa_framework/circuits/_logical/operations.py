"""The operations of logical circuits, with functions to combine, invert and count them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from qaa_framework._model import Oracle
from qaa_framework.circuits._gates import Angle, Gate
from qaa_framework.circuits._logical.cost_oracle import term_two_qubit_gates
from qaa_framework.circuits._logical.signed_cost_phase import SignedCostPhase


class MultiControlledPhase(NamedTuple):
    """exp(i `angle`) on the state in which all `wires` are 0. A decomposition builds it."""

    wires: tuple[int, ...]
    angle: Angle


class CostPhase(NamedTuple):
    """exp(i `ps` C) for the terms of `form`, without its marked strings."""

    form: Oracle
    ps: Angle


class RelativePhaseToffoli(NamedTuple):
    """Margolus's gate: a Toffoli up to signs, which cancel when it is applied a second time."""

    first: int
    second: int
    target: int

    def gates(self) -> list[Gate]:
        up, down = (Gate("ry", (self.target,), sign * math.pi / 4) for sign in (1, -1))
        first, second = (Gate("cx", (wire, self.target)) for wire in (self.first, self.second))
        return [up, second, up, first, down, second, down]


Operation = Gate | MultiControlledPhase | CostPhase | RelativePhaseToffoli | SignedCostPhase


def on_each(name: str, wires: Iterable[int]) -> list[Operation]:
    """The one-qubit gate `name` on each of the wires."""
    return [Gate(name, (wire,)) for wire in wires]


def inverse(operations: Sequence[Operation]) -> list[Operation]:
    return [_inverse(operation) for operation in reversed(operations)]


def _inverse(operation: Operation) -> Operation:
    match operation:
        case Gate(angle=None) | RelativePhaseToffoli():
            return operation
        case SignedCostPhase():
            return operation._replace(scale=-operation.scale)
        case CostPhase():
            return operation._replace(ps=-operation.ps)
    return operation._replace(angle=-operation.angle)


def conjugate(outer: Sequence[Operation], inner: Sequence[Operation]) -> list[Operation]:
    """Apply `outer`, then `inner`, and then the inverse of `outer`."""
    return [*outer, *inner, *inverse(outer)]


def phase_where(bits: Mapping[int, int], angle: Angle) -> list[Operation]:
    """A phase on the states in which each of these wires has its bit."""
    ones = on_each("x", (wire for wire, bit in bits.items() if bit))
    return [*ones, MultiControlledPhase(tuple(bits), angle), *ones] if bits else []


def flip_where(bits: Mapping[int, int], target: int) -> list[Operation]:
    """Flip `target` where each of these wires has its bit.

    The flip is right only up to relative phases, so the caller must uncompute it.
    """
    if len(bits) > 2:
        return conjugate(on_each("h", [target]), phase_where({**bits, target: 1}, math.pi))
    zeros, wires = on_each("x", (wire for wire, bit in bits.items() if not bit)), (*bits, target)
    return conjugate(
        zeros,
        [RelativePhaseToffoli(*wires) if len(bits) == 2 else Gate("c" * len(bits) + "x", wires)],
    )


def marked_string_phases(form: Oracle, ps: Angle, also: Mapping[int, int]) -> list[Operation]:
    """exp(i `ps` C) for the marked strings of `form`, where the wires of `also` have their bits."""
    return [
        operation
        for pattern, value in form.patterns.items()
        for operation in phase_where({**dict(enumerate(map(int, pattern))), **also}, value * ps)
    ]


def two_qubit_gates(operation: Operation, arbitrary_zz: bool) -> int:
    """An operation's two-qubit gates on an all-to-all device.

    A multi-controlled phase on n > 2 wires counts as 6n - 12 CX, its size with one clean ancilla.
    """
    match operation:
        case SignedCostPhase():
            return operation.term_order.two_qubit_gates
        case CostPhase():
            return term_two_qubit_gates(operation.form, arbitrary_zz)
        case RelativePhaseToffoli():
            return 3
        case MultiControlledPhase(wires):
            return max(6 * len(wires) - 12, 2) - arbitrary_zz if len(wires) > 1 else 0
    return 2 - arbitrary_zz if operation.name == "rzz" else len(operation.wires) - 1
