"""The interface by which an adaptive run is priced, recorded, carried out and resumed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from qaa_framework._jobs import Charge, Loop


class AdaptiveRun(ABC):
    """An immutable description of work whose plans are chosen round by round.

    A new run is priced with `charges`, agreed to, recorded with `to_json`, and carried out.
    Resuming rebuilds it with `from_json` and then prices it and carries it out in the same way.
    It starts again from its first round, and the loop answers from the record for as long as
    that has rounds. So the same description and seed must always ask for the same rounds.
    """

    event: ClassVar[str]
    """The name of the record's event that holds `to_json()`."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """All that `from_json` needs."""

    @classmethod
    @abstractmethod
    def from_json(cls, event: dict[str, Any], loop: Loop) -> Self:
        """Rebuild the run from its event, with a new instance of its strategy or method."""

    @abstractmethod
    def charges(self, loop: Loop) -> list[Charge]:
        """Price the work that the loop has not yet recorded. This sends and changes nothing."""

    @abstractmethod
    def carry_out(self, loop: Loop, agreed: Sequence[Charge]) -> None:
        """Run every round. `agreed` is what `charges` returned, to which the user has consented."""
