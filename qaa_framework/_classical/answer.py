"""What a classical solver is given, and what it gives back."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qaa_framework._model import Domain, Oracle
from qaa_framework._support import Bits, Floats, to_array, to_strings

# Rounding is negligible below this share of the smallest coefficient. It is a judgement.
_NEGLIGIBLE_SHARE = 1e-6


class Task(NamedTuple):
    """Minimise ``sign * oracle`` over the feasible strings of `domain`."""

    oracle: Oracle
    domain: Domain
    sign: int

    @property
    def is_rounding_negligible(self) -> bool:
        """Whether costs within the oracle's resolution are ties, with no small term lost in it."""
        oracle = self.oracle
        values = [*(value for key, value in oracle.terms.items() if key), *oracle.patterns.values()]
        return oracle.resolution <= _NEGLIGIBLE_SHARE * min(map(abs, values), default=np.inf)

    def losses(self, rows: Bits) -> Floats:
        """The value to minimise for each row, which is infinite where the row is infeasible."""
        return np.where(
            self.domain.is_feasible(rows), self.sign * self.oracle.evaluate(rows), np.inf
        )

    def loss(self, bits: str | None) -> float:
        """The value to minimise for one string, which is infinite for no string."""
        if bits is None:
            return np.inf
        return float(self.losses(to_array([bits], self.oracle.qubits))[0])

    def is_better(self, bits: str | None, other: str | None) -> bool:
        """Whether the first string beats the other by more than the rounding of their two costs."""
        loss, other_loss = self.loss(bits), self.loss(other)
        if bits is None or other is None or not loss < other_loss < np.inf:
            return loss < other_loss
        # A huge term that neither string switches on adds no error to their costs.
        terms = {
            key: value
            for key, value in self.oracle.terms.items()
            if any(all(each[bit] == "1" for bit in key) for each in (bits, other))
        }
        marks = {each: self.oracle.patterns.get(each, 0) for each in (bits, other)}
        return other_loss - loss > Oracle(self.oracle.qubits, terms, marks).resolution

    def best_of(self, strings: Iterable[str | None]) -> str | None:
        """The best feasible one of these strings, or None if there is none."""
        rows = to_array([bits for bits in strings if bits], self.oracle.qubits)
        return self.best_row(rows) if len(rows) else None

    def best_row(self, rows: Bits) -> str | None:
        losses = self.losses(rows)
        return to_strings(rows[[losses.argmin()]])[0] if losses.min() < np.inf else None


class Answer(NamedTuple):
    """The best string that a solver found. If it is `proven` with no `bits`, none is feasible."""

    by: str
    bits: str | None
    proven: bool = False
