"""The start states that are given outright: by each bit's probability, or by a circuit's gates.

A start state replaces the uniform superposition that a plan begins with and reflects about. The
third kind is the state that another `Plan` leaves, such as a ramp.
"""

import functools
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from qaa_framework._support import (
    Floats,
    InputError,
    format_number,
    parse_number,
    short_bits,
    short_list,
    to_array,
    whole_number,
)

StoredGate = tuple[str, tuple[int, ...], float | None]
"""A gate's name, its qubits, and its angle if it has one."""

# For each gate: its number of qubits, and whether it has an angle.
_GATE_SHAPES = {
    "h": (1, False),
    "x": (1, False),
    "cx": (2, False),
    "rx": (1, True),
    "ry": (1, True),
    "rz": (1, True),
    "rzz": (2, True),
}
# Rounding leaves an amplitude that should be zero at up to about 1e-12, after many gates.
_ROUNDING_PROBABILITY = 1e-24


@dataclass(frozen=True)
class ProductState:
    """A start state in which each bit reads 1 with a probability of its own, independently.

    Args:
        probabilities: One for each variable.
        centre: The string that `near` built the state around, if it did.

    Raises:
        InputError: A probability is not a number from 0 to 1.

    Examples:
        >>> ProductState.near("0110").probabilities[:2] == (1 - 2 / 3, 2 / 3)
        True
    """

    probabilities: tuple[float, ...]
    centre: str | None = None

    # Solvers of relaxations miss 0 and 1 by up to about this much, on either side.
    _TOLERANCE: ClassVar[float] = 1e-6

    def __post_init__(self) -> None:
        given = list(map(parse_number, self.probabilities))
        if wrong := [each for each in given if not -self._TOLERANCE <= each <= 1 + self._TOLERANCE]:
            raise InputError(
                f"The start state gives a bit the probability {format_number(wrong[0])}.",
                "Give each bit's probability of being 1, from 0 to 1.",
            )
        object.__setattr__(self, "probabilities", tuple(np.clip(given, 0, 1).tolist()))

    @classmethod
    def near(cls, bits: str) -> Self:
        """The state that keeps each of N bits with probability (b + 1) / (b + 2), for b = N / 4.

        This is the bias of Wilkening et al. (arXiv:2310.06623). It flips fewer than four bits on
        average, whatever N is.
        """
        keep = (len(bits) + 4) / (len(bits) + 8)
        return cls(tuple(keep if bit else 1 - keep for bit in to_array([bits], len(bits))[0]), bits)

    @property
    def qubits(self) -> int:
        return len(self.probabilities)

    def distribution(self) -> Floats:
        """The probability of each of the 2^N strings, in rising order."""
        pairs = [np.array([1 - one, one]) for one in self.probabilities]
        return functools.reduce(lambda rest, pair: np.outer(pair, rest).ravel(), reversed(pairs))

    def describe(self) -> str:
        if self.centre is not None:
            keep = max(self.probabilities[0], 1 - self.probabilities[0])
            return f"near {short_bits(self.centre)}, keeping each bit with probability {keep:.3g}"
        values = short_list([f"{value:.3g}" for value in self.probabilities])
        return f"independent bits, which are 1 with the probabilities {values}"

    def to_dict(self) -> dict[str, Any]:
        kind = "probabilities" if self.centre is None else "near"
        return {"kind": kind, "probabilities": list(self.probabilities), "centre": self.centre}


@dataclass(frozen=True)
class CircuitState:
    """The start state that some gates prepare from 0...0. `start_state` reads one from Qiskit.

    Args:
        qubits: The number of variables. Qubit i is variable i.
        gates: Each is a name, a tuple of qubits, and an angle or None. The names are Qiskit's h, x,
            cx, rx, ry, rz and rzz.

    Raises:
        InputError: A gate is not one of those, on qubits that exist.

    Examples:
        >>> CircuitState(2, [("h", (0,), None), ("cx", (0, 1), None)]).describe()
        'a circuit of 2 gates, 1 of them on two qubits'
    """

    qubits: int
    gates: tuple[StoredGate, ...] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", whole_number("The number of qubits", self.qubits, 1))
        object.__setattr__(self, "gates", tuple(self._checked(*gate) for gate in self.gates))

    def _checked(self, name: str, wires: tuple[int, ...], angle: float | None) -> StoredGate:
        wires = tuple(whole_number("A gate's qubit", wire, 0) for wire in wires)
        has_shape = _GATE_SHAPES.get(name) == (len(wires), angle is not None)
        if not has_shape or len(set(wires)) < len(wires) or max(wires) >= self.qubits:
            raise InputError(
                f"A start state on {self.qubits} qubits cannot hold the gate {name}{list(wires)}.",
                "Give a QuantumCircuit as start=, which is rewritten in the gates allowed.",
            )
        return name, wires, None if angle is None else parse_number(angle)

    def distribution(self) -> Floats:
        """The probability of each of the 2^N strings, in rising order, by Qiskit's simulator."""
        from qiskit import QuantumCircuit
        from qiskit.quantum_info import Statevector

        circuit = QuantumCircuit(self.qubits)
        for name, wires, angle in self.gates:
            # Qiskit counts from the right, and our strings from the left.
            qubits = [self.qubits - 1 - wire for wire in wires]
            getattr(circuit, name)(*([] if angle is None else [angle]), *qubits)
        probabilities: Floats = Statevector(circuit).probabilities()
        probabilities[probabilities < _ROUNDING_PROBABILITY] = 0
        return probabilities

    def describe(self) -> str:
        pairs = sum(len(wires) == 2 for _, wires, _ in self.gates)
        return f"a circuit of {len(self.gates):,} gates, {pairs:,} of them on two qubits"

    def to_dict(self) -> dict[str, Any]:
        gates = [[name, list(wires), angle] for name, wires, angle in self.gates]
        return {"kind": "circuit", "qubits": self.qubits, "gates": gates}
