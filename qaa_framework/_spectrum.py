"""The distinct costs of a problem and how many strings have each."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._bits import Floats
from qaa_framework._errors import InputError
from qaa_framework._numbers import format_number


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The paper's collective states: ascending `costs`, and the exact `counts` of their strings.

    `counts` holds Python integers where 64 bits would overflow. A cost within `resolution` of a
    level belongs to it. `binning_error` is the furthest that any string's cost lies from its
    level's: zero, unless there were too many levels to keep apart.
    """

    qubits: int
    costs: Floats
    counts: NDArray[Any]
    resolution: float = 0.0
    binning_error: float = 0.0

    def __len__(self) -> int:
        return len(self.costs)

    @cached_property
    def weights(self) -> Floats:
        """The share of all strings in each level."""
        return self.counts.astype(np.float64) * math.ldexp(1.0, -self.qubits)

    def find(self, cost: float) -> int | None:
        """The index of the level with this cost, if there is one."""
        nearest = min(self._around(cost), key=lambda index: abs(self.costs[index] - cost))
        return nearest if abs(self.costs[nearest] - cost) <= self.resolution else None

    def index(self, cost: float) -> int:
        """As `find`, but a cost that no string has is refused, naming the nearest."""
        index = self.find(cost)
        if index is None:
            nearest = " and ".join(format_number(self.costs[i]) for i in self._around(cost))
            raise InputError(
                f"No bit string costs {format_number(cost)}.",
                f"The nearest: {nearest}. Choose one with --target.",
            )
        return index

    def _around(self, cost: float) -> range:
        above = int(np.searchsorted(self.costs, cost))
        return range(max(above - 1, 0), min(above + 1, len(self)))
