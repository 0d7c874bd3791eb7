"""`Program`, a compiled circuit with its figures, and `Readout`, which decodes its counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from qaa_framework._support import Counts, Floats, InputError, to_array
from qaa_framework.output import plain

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_FIGURES = (
    "decomposition",
    "requested",
    "variant",
    "qubits",
    "ancillas",
    "two_qubit_gates",
    "two_qubit_depth",
    "gates",
    "depth",
    "estimated_success",
    "independent_parts",
)


@dataclass(frozen=True)
class Readout:
    """Turns measured bits into the user's: XOR `flips` and the mask of each bit that reads 1."""

    masks: tuple[str, ...]
    flips: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "masks", tuple(self.masks))
        to_array([*self.masks, self.flips], len(self.flips))

    def decode(self, counts: Counts) -> Counts:
        """Raw counts, keyed with classical bit 0 leftmost, as counts of the user's strings."""
        to_array(counts, len(self.masks))
        masks, decoded = [int(mask, 2) for mask in self.masks], Counter[str]()
        for bits, shots in counts.items():
            value = int(self.flips, 2)
            for bit, mask in zip(bits, masks, strict=True):
                if bit == "1":
                    value ^= mask
            decoded[f"{value:0{len(self.flips)}b}"] += shots
        return dict(decoded)

    def formulas(self) -> list[str]:
        """Each variable in terms of the classical bits, such as ``c[0] xor c[2]``."""
        return [
            " xor ".join(
                [f"c[{bit}]" for bit, mask in enumerate(self.masks) if mask[variable] == "1"]
                + ["1"] * (flip == "1")
            )
            for variable, flip in enumerate(self.flips)
        ]

    @property
    def is_direct(self) -> bool:
        """Whether classical bit i is simply variable i."""
        return self.formulas() == [f"c[{bit}]" for bit in range(len(self.masks))]

    def to_dict(self) -> dict[str, Any]:
        return {"masks": list(self.masks), "flips": self.flips}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Readout:
        return cls(tuple(data["masks"]), data["flips"])


@dataclass(frozen=True, eq=False)
class Program:
    """One native circuit, with a row of parameter `values` for each plan.

    Pass its counts through `readout`; ancillas are never measured. `decomposition` built it, and
    differs from `requested` when that one chose among others. `qubits` counts all in use, and
    `ancillas` those that hold no variable. `estimated_success` is the chance of a shot with no
    gate or readout error, or None if the device gives no error rates. In the noise model, an error
    spoils one of so many `independent_parts`. `standard_circuit`, with `standard_values`, is the
    circuit before the backend put it in gates of its own. `logical` counts the first plan for a
    fault-tolerant machine.
    """

    circuit: QuantumCircuit = field(repr=False)
    values: Floats = field(repr=False)
    readout: Readout = field(repr=False)
    _: KW_ONLY
    standard_circuit: QuantumCircuit = field(repr=False)
    standard_values: Floats = field(repr=False)
    decomposition: str
    requested: str = field(repr=False)
    variant: str = field(repr=False)
    qubits: int
    ancillas: int = field(repr=False)
    physical_qubits: tuple[int, ...] | None = field(repr=False)
    two_qubit_gates: int
    two_qubit_depth: int = field(repr=False)
    gates: int = field(repr=False)
    depth: int
    estimated_success: float | None
    notes: tuple[str, ...] = field(repr=False)
    logical: Mapping[str, Any] | None = field(default=None, repr=False)
    independent_parts: float = field(default=1.0, repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in _FIGURES},
            "physical_qubits": list(self.physical_qubits) if self.physical_qubits else None,
            "readout": self.readout.to_dict(),
            "notes": list(self.notes),
            "logical": self.logical and dict(self.logical),
        }

    def draw(self, width: int = 100) -> str:
        """`standard_circuit` as text, without the qubits that it leaves idle."""
        return str(self.standard_circuit.draw("text", idle_wires=False, fold=width))

    def to_qasm(self, point: int = 0, *, variables: Sequence[object] = ()) -> str:
        """`standard_circuit` at one row of `values`, in OpenQASM 3.

        Comments in the file say how to read each variable, by its name in `variables` if given.
        """
        from qiskit import qasm3

        if not 0 <= point < len(self.values):
            raise InputError(f"There is no point {point}.", f"Give 0 to {len(self.values) - 1}.")
        bound = self.standard_circuit.assign_parameters(self.standard_values[point])
        formulas = self.readout.formulas()
        names = [f" ({plain(name)})" for name in variables] or [""] * len(formulas)
        comments = [
            f"Quantum amplitude amplification; decomposition: {plain(self.decomposition)}.",
            "Qubits start in 0. Those not measured end in 0. Global phase is not kept.",
            "The measurements follow any reordering of the qubits. Read the result as:",
            *(f"  variable {i}{names[i]} = {formula}" for i, formula in enumerate(formulas)),
        ]
        # With constants, Qiskit rounds an angle to a nearby fraction of pi, or to 0.
        version, body = qasm3.dumps(bound, disable_constants=True).split("\n", 1)
        return "\n".join([version, *(f"// {line}" for line in comments), body])
