"""Reads the scale and the offset of an objective, which SCIP writes in comments."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from qaa_builtin.formats.common.directives import find_directive
from qaa_builtin.formats.common.terms import Term
from qaa_framework.formats import Source
from qaa_framework.plugin import format_number

_COMMENT = r"[*\\][ \t]*Obj\.[ \t]*{}[ \t]*:"


class Scaling(NamedTuple):
    """The model's objective is ``scale * (written objective + offset)``."""

    scale: float
    offset: float

    @classmethod
    def of(cls, source: Source) -> "Scaling":
        return cls(_value(source, "scale", 1.0), _value(source, "offset", 0.0))

    def __str__(self) -> str:
        scale, offset = map(format_number, self)
        return f"SCIP's comments give the scale {scale} and the offset {offset}"

    def applied_to(self, objective: Sequence[Term]) -> list[Term]:
        """The model's objective. Decimal arithmetic keeps 0.1 times 3 at 0.3."""
        scale = Decimal(repr(self.scale))
        terms = [*objective, ((), self.offset)]
        return [(key, float(scale * Decimal(repr(value)))) for key, value in terms]


def _value(source: Source, name: str, default: float) -> float:
    found = find_directive(source, _COMMENT.format(name))
    return found[0].real(found[1]) if found else default


def unapplied_scaling_warnings(source: Source, objective: Sequence[Term]) -> list[str]:
    """A warning if the comments of an LP or MPS file hold something that its objective lacks."""
    scaling = Scaling.of(source)
    has_constant = any(value for key, value in objective if not key)
    if scaling.scale == 1 and (has_constant or not scaling.offset):
        return []
    return [f"{scaling}, which are not applied. Costs are those of the objective as written."]
