"""A cost over bit strings, in the user's own names, sense and offset."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from qaa_framework import _spectra
from qaa_framework._bits import Bits, Floats, to_array
from qaa_framework._errors import InputError
from qaa_framework._oracle import Oracle
from qaa_framework._spectrum import Spectrum

Sense = Literal["min", "max"]


@dataclass(frozen=True, eq=False)
class Problem:
    """An `Oracle` with its meaning. Costs, the spectrum and circuits all follow from the oracle.

    A subclass may override `evaluate` or `spectrum` with a faster way to the same answer.

    `variables` are the user's labels, in bit-string order. `description` says how the input was
    understood. `spin_of_one` is set for a spin model: the spin, +1 or -1, that a bit 1 stands for.
    """

    name: str
    oracle: Oracle
    _: KW_ONLY
    variables: Sequence[Hashable] = field(default=(), repr=False)
    sense: Sense = "min"
    description: str = ""
    default_strategy: str | None = None
    spin_of_one: Literal[1, -1] | None = None
    _cache: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        labels = tuple(self.variables) or tuple(f"x{index}" for index in range(self.qubits))
        if len(labels) != self.qubits or len(set(labels)) != self.qubits:
            raise InputError(
                f"There are {len(set(labels))} distinct labels for {self.qubits} variables.",
                "Give each variable one label of its own.",
            )
        if self.sense not in ("min", "max"):
            raise InputError(f"The sense cannot be {self.sense!r}.", "Use 'min' or 'max'.")
        object.__setattr__(self, "variables", labels)

    @property
    def qubits(self) -> int:
        return self.oracle.qubits

    def evaluate(self, bits: Bits) -> Floats:
        """The cost of each row of an array of zeros and ones."""
        return self.oracle.evaluate(bits)

    def costs(self, strings: Iterable[str]) -> Floats:
        """The cost of each bit string, such as ``["011", "100"]``."""
        return self.evaluate(to_array(strings, self.qubits))

    def assignment(self, bits: str) -> dict[Hashable, int]:
        """A bit string as the user's variables and their values: bits, or spins."""
        values = to_array([bits], self.qubits)[0].astype(int)
        if self.spin_of_one:
            values = (2 * values - 1) * self.spin_of_one
        return dict(zip(self.variables, values.tolist(), strict=True))

    def spectrum(self) -> Spectrum:
        """Every level, computed on first use. Raises `LimitError` when that is too much work."""
        return _spectra.spectrum_of(self)

    def optimum(self) -> float:
        """The best cost. Unless the cost is linear, this takes the spectrum."""
        if self.oracle.is_linear:
            weights = self.oracle.weights
            chosen = weights < 0 if self.sense == "min" else weights > 0
            return float(self.evaluate(chosen[None].astype(np.uint8))[0])
        return float(self.spectrum().costs[0 if self.sense == "min" else -1])

    def level(self, cost: float) -> tuple[float, int]:
        """The level at `cost` and its number of strings; a cost that no string has is refused."""
        return _spectra.level_of(self, cost)

    def mirror(self, cost: float) -> float | None:
        """The cost of the inverse strings of a linear problem; None for any other problem."""
        return 2 * self.oracle.mean - cost if self.oracle.is_linear else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "qubits": self.qubits,
            "sense": self.sense,
            "variables": [_json_label(label) for label in self.variables],
            "description": self.description,
        }


def _json_label(label: Hashable) -> Any:
    if isinstance(label, tuple):
        return [_json_label(part) for part in label]
    return int(label) if isinstance(label, int | np.integer) else str(label)
