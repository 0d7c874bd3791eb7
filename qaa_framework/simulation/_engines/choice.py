"""Chooses the cheaper of the two sequential engines: stepping and the series."""

import math

from qaa_framework._support import LimitError
from qaa_framework.simulation._engines.budget import (
    AccuracyGoal,
    check_seconds,
    check_terms,
    probability_error,
)
from qaa_framework.simulation._engines.sequential import SequentialEngine, step_error
from qaa_framework.simulation._engines.series import Series
from qaa_framework.simulation._engines.stepping import Stepping
from qaa_framework.simulation._phases.iteration import IterationOperator


def no_spectrum_error(engine: str | None) -> LimitError:
    return LimitError(
        f"The engine '{engine}' needs a list of the levels, and this cost has too many.",
        "Let the engine be chosen for you.",
    )


class SequentialEngineChooser:
    """Holds each engine that the goal allows, so that a later run continues an earlier one."""

    def __init__(
        self, operator: IterationOperator, goal: AccuracyGoal, allowed_error: float = 0.0
    ) -> None:
        self._goal, self._operator = goal, operator
        self._all = [
            w for w in (Series(operator, allowed_error), Stepping(operator)) if goal.allows(w.name)
        ]

    def _cheapest(self, until: int) -> SequentialEngine | None:
        fitting = [engine for engine in self._all if engine.fits(until)]
        fitting.sort(key=lambda engine: engine.seconds(until))
        return next((engine for engine in fitting if engine.is_available()), None)

    def seconds(self, until: int) -> float:
        """The least estimated time. It lists no levels, so it may count on stepping in vain."""
        return min((w.seconds(until) for w in self._all if w.fits(until)), default=math.inf)

    def could_beat(self, bound: float, until: int, norm: float = 1.0) -> bool:
        """Whether the rounding of `until` iterations leaves room for a bound 30 times smaller.

        The factor is a judgement of when a second simulation is worth its time.
        """
        state_error = until * step_error(1, self._operator.phase_error) * min(1, 2 * until * norm)
        return probability_error(norm, state_error) < bound / 30

    def choose(self, until: int, other_seconds: float = math.inf) -> SequentialEngine:
        """The cheapest engine, or a refusal. `other_seconds` is what eigenphases would need."""
        engine = self._cheapest(until)
        seconds = engine.seconds(until) if engine else math.inf
        work = f"Simulating {until:,.12g} iterations on {self._operator.table.qubits} qubits"
        if min(seconds, other_seconds) < math.inf:
            check_seconds(min(seconds, other_seconds), work)
        if engine is None:
            if self._goal.allows("series"):
                check_terms(until)
            raise no_spectrum_error(self._goal.engine)
        check_seconds(seconds, work)
        return engine
