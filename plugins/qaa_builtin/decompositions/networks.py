"""Parity networks: CNOT circuits in which every parity of the inputs appears on some wire.

Up to a global phase, exp(i theta) on the state 0...0 of N qubits is a phase of -theta / 2^(N-1) on
each of the 2^N - 1 parities. So any such network becomes the phase gate.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qiskit import QuantumCircuit

from qaa_framework.circuits import Angle, Variant


class NetworkStep(NamedTuple):
    """A CX, or a ZZ rotation that reaches the parity of two wires and changes neither."""

    control: int
    target: int
    is_zz: bool = False


def network_circuit(qubits: int, steps: Iterable[NetworkStep], theta: Angle) -> QuantumCircuit:
    """The phase gate from a network: a Z rotation is applied wherever a parity first appears."""
    circuit, angle = QuantumCircuit(qubits), theta * -math.ldexp(1, 1 - qubits)
    masks = [1 << wire for wire in range(qubits)]
    seen = set(masks)
    circuit.rz(angle, range(qubits))
    for control, target, is_zz in steps:
        parity = masks[control] ^ masks[target]
        if is_zz:
            circuit.rzz(angle, control, target)
        else:
            circuit.cx(control, target)
            masks[target] = parity
            if parity not in seen:
                circuit.rz(angle, target)
        seen.add(parity)
    return circuit


def gray_steps(qubits: int, *, zz: bool = False, is_open: bool = False) -> Iterator[NetworkStep]:
    """Yield a network in which each wire, last first, follows a Gray code over those before it.

    If `is_open`, the step that restores each wire is left out, so wire i ends holding the parity of
    inputs i and 0. With `zz`, one rotation replaces the two CX of wire 1.
    """
    for target in range(qubits - 1, 0, -1):
        if target == 1 and zz and not is_open:
            yield NetworkStep(0, 1, is_zz=True)
            return
        for step in range(1, 2**target):
            yield NetworkStep(target - (step & -step).bit_length(), target)
        if not is_open:
            yield NetworkStep(0, target)


@dataclass(frozen=True)
class ParityNetwork:
    """A network written out: ``21`` is a CX from wire 2 to wire 1, and ``0z1`` a ZZ."""

    text: str

    @cached_property
    def steps(self) -> list[NetworkStep]:
        return [NetworkStep(int(word[0]), int(word[-1]), "z" in word) for word in self.text.split()]

    @property
    def edges(self) -> list[tuple[int, int]]:
        return sorted({(min(a, b), max(a, b)) for a, b, _ in self.steps})

    @property
    def qubits(self) -> int:
        return 1 + max(high for _, high in self.edges)

    @property
    def has_zz(self) -> bool:
        return "z" in self.text

    @property
    def masks(self) -> tuple[int, ...]:
        masks = [1 << wire for wire in range(self.qubits)]
        for control, target, is_zz in self.steps:
            if not is_zz:
                masks[target] ^= masks[control]
        return tuple(masks)

    def circuit(self, theta: Angle) -> QuantumCircuit:
        return network_circuit(self.qubits, self.steps, theta)

    def variant(self, label: str) -> Variant:
        return Variant(label, self.circuit, len(self.steps), masks=self.masks)
