"""The plugin interface `Strategy`, which chooses a plan's angles and iterations, and its input."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

from qaa_framework._model import Budget, Plan, StartState
from qaa_framework._problem import Problem
from qaa_framework._support import Counts
from qaa_framework.backends import Device

Measure = Callable[[Sequence[Plan], int], list[Counts]]


@dataclass(frozen=True)
class PlanRequest:
    """What a strategy is asked for. Whatever is not None was fixed by hand and must be kept.

    `measure(plans, shots)` runs trial plans of equal length on the chosen device and returns their
    counts. It is None when there is no device to ask, as on a backend that runs no circuits.
    `device` describes where the plan will run, if that is known. `start` is for `Plan.start`.

    A block size that covers all the qubits leaves `diffusion_block` None and sets `is_one_block`.
    That matters only to a strategy that uses smaller blocks by default.
    """

    problem: Problem
    _: KW_ONLY
    target: float | None = None
    ps: float | None = None
    theta: float | None = None
    iterations: int | None = None
    diffusion_block: int | None = None
    seed: int = 0
    measure: Measure | None = None
    device: Device | None = field(default=None, compare=False)
    is_one_block: bool = field(default=False, compare=False)
    start: StartState | None = None

    def checked_target(self) -> float:
        """The target, or else the optimum. A cost that no string has is refused.

        This may take the spectrum, so a strategy that must not enumerate reads `target` instead.
        """
        return self.problem.optimum() if self.target is None else self.problem.level(self.target)[0]

    def groups(self) -> list[tuple[int, ...]]:
        """Consecutive qubits in groups of `diffusion_block`; one group if that is not set.

        No block may split an "exactly c of" constraint, so each of those is a group of its own.
        """
        qubits = range(self.problem.qubits)
        size = self.diffusion_block or len(qubits)
        if size >= len(qubits):
            return [tuple(qubits)]
        dicke = [group.qubits for group in self.problem.search_domain.groups]
        free = sorted(set(qubits).difference(*dicke))
        runs = [tuple(free[start : start + size]) for start in range(0, len(free), size)]
        return sorted(dicke + runs)


class Strategy(ABC):
    """Chooses ps, theta and the number of iterations.

    A problem with constraints is refused unless the class sets `honours_constraints`. With
    ``--diffusion-block``, it must also set `honours_constraints_in_blocks`. A start state is
    refused unless it sets `honours_start_states`.
    """

    honours_constraints: ClassVar[bool] = False
    honours_constraints_in_blocks: ClassVar[bool] = False
    honours_start_states: ClassVar[bool] = False

    @abstractmethod
    def plan(self, request: PlanRequest) -> Plan: ...

    def reads_spectrum(self, request: PlanRequest) -> bool:
        """Return False to claim a blind plan: `plan` then gets a problem with no spectrum."""
        return True

    def budget(self, request: PlanRequest) -> Budget | None:
        """A strategy that calls `request.measure` must say here how much, and is held to it."""
        return None
