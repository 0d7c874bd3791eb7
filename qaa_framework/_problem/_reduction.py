"""`Reduction`: the way back from a smaller or simpler problem to the variables that it replaced."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

import numpy as np

from qaa_framework._model import Terms, to_rational
from qaa_framework._support import Bits, int_if_whole, to_array, to_strings


class _HasVariables(Protocol):
    def assignment(self, bits: str) -> dict[Hashable, float]: ...


# This is always `Problem`, whose own file imports this one.
Source = TypeVar("Source", bound=_HasVariables)


@dataclass(frozen=True, eq=False, repr=False)
class Reduction(Generic[Source]):
    """How a problem's bits give the variables of whatever it was made from.

    Presolve, penalties and fixed bits each leave one, as `Problem.reduction`. A variable is kept as
    a bit, held at a value, or decoded from several bits.

    Attributes:
        source: The problem that was reduced. It is None for the user's own model, whose variables
            need not be bits.
        kept: For each of the first bits, the bit of `source` that it is. Any later bits are slack.
        held: A string of `source`, which gives the bits that are not kept.
        decoding: Each variable of the user's model, as terms in the bits.
        breaks_constraint: Whether the held bits alone make every string infeasible.
    """

    source: Source | None = None
    kept: Sequence[int] = ()
    held: str = ""
    decoding: Mapping[Hashable, Terms] = field(default_factory=dict)
    breaks_constraint: bool = False

    def lift(self, bits: Bits) -> Bits:
        """Rows of the reduced problem's bits, as rows of the bits of `source`."""
        lifted = np.repeat(to_array([self.held], len(self.held)), len(bits), axis=0)
        lifted[:, self.kept] = bits[:, : len(self.kept)]
        return lifted

    def assignment(self, bits: Bits) -> dict[Hashable, float]:
        """The value of each of the user's variables, for one row of the reduced problem's bits."""
        if self.source:
            return self.source.assignment(*to_strings(self.lift(bits[None])))
        ones = set(np.flatnonzero(bits).tolist())
        return {
            label: int_if_whole(
                float(sum(to_rational(v) for key, v in terms.items() if ones.issuperset(key)))
            )
            for label, terms in self.decoding.items()
        }
