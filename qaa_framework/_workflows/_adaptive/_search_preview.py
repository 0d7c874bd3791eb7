"""What a method may see of a search before its work is priced: the problem, but no costs."""

from dataclasses import dataclass, field
from typing import NoReturn, Self

import numpy as np

from qaa_framework._jobs import Loop, Setup
from qaa_framework._model import Plan, Rounding, StartState
from qaa_framework._planning import Search
from qaa_framework._problem import Problem, blind
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import ExecutionError, InputError
from qaa_framework.backends import Device


@dataclass(frozen=True, eq=False)
class SearchContext:
    """The facts that stay fixed throughout a solve. `Search` describes them."""

    setup: Setup
    seed: int
    blind_problem: Problem
    device: Device
    runs_circuits: bool
    max_calls: int | None
    has_default_shots: bool
    # This space only rounds the coefficients. It is never asked to enumerate.
    _space: SearchSpace
    _roundings: dict[float | None, Rounding | None] = field(default_factory=dict)
    will_confirm: bool = False
    start: StartState | str | None = None

    @classmethod
    def of(
        cls, loop: Loop, setup: Setup, max_calls: int | None, *, has_default_shots: bool
    ) -> Self:
        problem, connection = setup.problem, loop.connections.connect(setup)
        space = SearchSpace(problem.oracle, problem.search_domain)
        return cls(
            setup,
            loop.run.seed,
            blind(problem),
            connection.device,
            connection.runs_circuits,
            max_calls,
            has_default_shots,
            space,
        )

    def rounding(self, unit: float | None) -> Rounding | None:
        """`Search.rounding`, computed once for each unit."""
        if unit not in self._roundings:
            try:
                self._roundings[unit] = self._space.in_units(unit)[0]
            except InputError:
                if unit is not None:
                    raise
                self._roundings[None] = None
        return self._roundings[unit]


class BaseSearch(Search):
    """The members of a `Search` that take no oracle calls."""

    def __init__(self, context: SearchContext) -> None:
        self.problem, self.device = context.blind_problem, context.device
        self.runs_circuits = context.runs_circuits
        self.shots = context.setup.shots
        self.has_default_shots, self.max_calls = context.has_default_shots, context.max_calls
        self.will_confirm, self.last_counts, self.warnings = context.will_confirm, {}, []
        self.start = context.start
        # Each search has its own generator, so draws from a preview cannot disturb a replay.
        self.rng = np.random.default_rng(context.seed)
        self._context = context

    def rounding(self, unit: float | None) -> Rounding | None:
        return self._context.rounding(unit)


class SearchPreview(BaseSearch):
    """The `Search` that a method is given before `Method.solve`. It refuses every call."""

    best: tuple[str, float] | None = None

    @property
    def most_iterations(self) -> NoReturn:
        # An AttributeError, so that a method can probe for the budget with hasattr or getattr.
        raise AttributeError("most_iterations is known only in Method.solve.")

    def guess(self, count: int) -> NoReturn:
        raise _not_priced_error()

    def measure(self, plan: Plan, shots: int | None = None) -> NoReturn:
        raise _not_priced_error()

    def measure_batch(self, parts: object, shots: int | None = None) -> NoReturn:
        raise _not_priced_error()

    def evaluate(self, strings: object) -> NoReturn:
        raise _not_priced_error()

    def in_units(self, bits: str, unit: float | None) -> NoReturn:
        raise _not_priced_error()


def _not_priced_error() -> ExecutionError:
    return ExecutionError(
        "The method asked for costs before its work was priced.",
        "Its author must do that only in Method.solve.",
    )
