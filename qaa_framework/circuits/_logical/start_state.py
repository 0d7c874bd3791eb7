"""Prepares the uniform start state, or one that is given by probabilities or by gates.

The uniform one is |+> on each free qubit, and a Dicke state on each group of qubits.
"""

import functools
import math
from collections.abc import Sequence

from qaa_framework._model import CircuitState, Domain, Group, Plan, ProductState
from qaa_framework._support import InputError
from qaa_framework.circuits._gates import Gate
from qaa_framework.circuits._logical.operations import Operation, conjugate, on_each


def starts_in_plus_state(domain: Domain, plan: Plan) -> bool:
    """Whether the start state is |+> on every qubit, the uniform superposition of all strings.

    No CX gate changes that state, and several savings of gates rely on this.
    """
    return not domain.groups and plan.start is None


def prepare_given_state(start: ProductState | CircuitState) -> list[Operation]:
    if isinstance(start, CircuitState):
        return [Gate(*gate) for gate in start.gates]
    angles = (2 * math.atan2(one**0.5, (1 - one) ** 0.5) for one in start.probabilities)
    return [Gate("ry", (wire,), angle) for wire, angle in enumerate(angles) if angle]


def prepare_start_state(domain: Domain, wires: Sequence[int]) -> list[Operation]:
    """The uniform start state of these wires. Those past the variables start in |+>."""
    groups = [group for group in domain.groups if not set(group.qubits).isdisjoint(wires)]
    grouped = {qubit for group in groups for qubit in group.qubits}
    if not grouped.issubset(wires):
        raise InputError(
            "A block of the diffusion splits the variables of an 'exactly so many' constraint.",
            "Keep each such constraint within one block, or use no blocks.",
        )
    free = on_each("h", (wire for wire in wires if wire not in grouped))
    return free + [gate for group in groups for gate in _dicke_state(group)]


@functools.lru_cache(maxsize=64)  # the sub-problems of a search share a few groups
def _dicke_state(group: Group) -> list[Operation]:
    """Bartschi and Eidenbenz's circuit (arXiv:1904.07358), without gates that never act.

    The ones start at the right. Of the first n wires with j ones, the last keeps its 1 with
    probability j / n, or else moves it to the left of the run of ones. Then n falls by one.

    For example, 001 keeps its 1 with probability 1/3, and otherwise becomes 010. That keeps its 1
    with probability 1/2, and otherwise becomes 100. Each string ends with probability 1/3.
    """
    wires, size = group.qubits, len(group.qubits)
    ones = min(group.ones, size - group.ones)
    gates = on_each("x", wires[size - ones :])
    for n in range(size, 1, -1):
        for j in range(max(1, ones - size + n), min(ones, n - 1) + 1):
            angle = math.acos(math.sqrt(j / n))
            gates += _givens_rotation(wires[n - 1], wires[n - 1 - j], wires[n - j], angle)
    return gates + (on_each("x", wires) if ones < group.ones else [])


def _givens_rotation(source: int, destination: int, control: int, angle: float) -> list[Operation]:
    """Where `control` is 1, move the source's 1 to the destination with amplitude sin(`angle`)."""
    join = Gate("cx", (destination, source))
    if control == source:
        turns = [Gate("ry", (wire,), angle) for wire in (destination, source)]
        return conjugate([Gate("ry", (destination,), math.pi / 2), join], turns)
    turn = [Gate("ry", (destination,), angle / 2), Gate("cx", (source, destination))]
    turn += [Gate("ry", (destination,), -angle / 2), Gate("cx", (control, destination))]
    return conjugate([join], turn * 2)
