"""The stepping engine: applies each iteration in turn to one amplitude for each level."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from qaa_framework._model import Plan
from qaa_framework._support import Floats, check_time_limit
from qaa_framework.output import progress
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.sequential import SequentialEngine, step_error
from qaa_framework.simulation._numerics.angles import diffusion_factor
from qaa_framework.simulation._numerics.floats import Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator
from qaa_framework.simulation._phases.table import PhaseTable

# Iterations between looks at the result. These are judgements: short chunks waste less past a peak,
# and long ones spend less time in Python.
_FIRST_CHUNK = 16
_LONGEST_CHUNK = 2**16


def _steps(
    state: Complexes,
    phases: Complexes,
    weights: Floats,
    factors: Complexes,
    tracked: Sequence[int],
    *,
    compiled: bool,
) -> Complexes:
    """One iteration in place for each diffusion factor. Returns the tracked entries after each."""
    history = np.empty((len(factors), len(tracked)), complex)
    chosen = np.array(tracked, np.intp)
    if compiled:
        from qaa_framework.simulation._engines.stepping_kernel import steps

        parts = np.array([state.real, state.imag, phases.real, phases.imag, weights])
        steps(parts[0], parts[1], parts[2], parts[3], parts[4], factors, chosen, history)
        state.real, state.imag = parts[:2]
        return history.T
    complex_weights = weights.astype(complex)
    for step, factor in enumerate(factors.tolist()):
        check_time_limit()
        state *= phases
        state -= factor * complex_weights.dot(state)
        history[step] = state[chosen]
    return history.T


class Stepping(SequentialEngine):
    name = "stepping"

    def __init__(self, operator: IterationOperator) -> None:
        super().__init__(operator)
        self._state = self._phases = np.empty(0, complex)

    def is_available(self) -> bool:
        return self.operator.table.has_rows

    def seconds(self, until: int) -> float:
        size = self.operator.table.size
        setup = 0.0 if self.position else timing.phases(size)
        return setup + timing.steps(size, until - self.position)

    def run_to(self, until: int) -> Iterator[Complexes]:
        operator = self.operator
        weights = operator.table.rows.weights
        if not self.position:
            self._state = np.ones(len(weights), complex)
            self._phases = np.exp(2j * math.pi * operator.turns)
        compiled = timing.are_steps_compiled(len(weights), until - self.position)
        longest = max(min(_LONGEST_CHUNK, 10**8 // len(weights)), _FIRST_CHUNK)
        while self.position < until:
            check_time_limit()
            # Short chunks, because a search for the peak may end at any iteration.
            length = min(max(self.position // 8, _FIRST_CHUNK), longest, until - self.position)
            history = _steps(
                self._state,
                self._phases,
                weights,
                np.full(length, operator.g),
                operator.tracked_rows,
                compiled=compiled,
            )
            self.position += length
            yield history * math.sqrt(operator.table.target_weight)

    def state(self, iterations: int) -> tuple[Complexes, float]:
        with progress("Stepping", iterations) as advance:
            for chunk in self.run_to(iterations):
                advance(chunk.shape[1])
        return self._state, self.state_error

    @property
    def state_error(self) -> float:
        return (self.position + 1) * step_error(len(self._state), self.operator.phase_error)


def _runs(plan: Plan) -> list[tuple[float, list[float]]]:
    """Group consecutive iterations that have the same ps, and list their thetas."""
    runs = itertools.groupby(plan.layers(), lambda layer: (layer[0], getattr(layer[0], "ratio", 0)))
    return [(ps, [thetas[0] for _, thetas in layers]) for (ps, _), layers in runs]


def schedule_seconds(table: PhaseTable, plan: Plan) -> float:
    changes = len(_runs(plan))
    return changes * timing.phases(table.size) + timing.steps(table.size, plan.iterations)


def step_schedule(table: PhaseTable, plan: Plan) -> tuple[Complexes, float]:
    """`SequentialEngine.state`, for angles that vary."""
    weights = table.rows.weights
    state, state_error = np.ones(len(weights), complex), step_error(len(weights), 0.0)
    with progress("Stepping", plan.iterations) as advance:
        for ps, thetas in _runs(plan):
            check_time_limit()
            turns = table.turns(table.rate(ps))
            factors = np.array([*map(diffusion_factor, thetas)])
            compiled = timing.are_steps_compiled(len(weights), len(thetas))
            _steps(state, np.exp(2j * math.pi * turns), weights, factors, (), compiled=compiled)
            state_error += len(thetas) * step_error(len(weights), table.phase_error(ps))
            advance(len(thetas))
    return state, state_error
