"""The series engine for a linear cost under angles that vary, in time quadratic in k."""

import itertools
import math

import numpy as np

from qaa_framework._model import Plan
from qaa_framework._support import Floats, check_time_limit
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.sequential import step_error
from qaa_framework.simulation._engines.series import half_phases
from qaa_framework.simulation._numerics.angles import diffusion_factor, radians, reduced_multiples
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes
from qaa_framework.simulation._phases.table import PhaseTable


class VaryingAmplitudeFunction:
    """Like `AmplitudeFunction`, for a plan whose angles vary. It needs no spectrum.

    Each diffusion adds one term to every amplitude, and the later oracle calls rotate that term by
    a phase that depends on the string's cost.
    """

    def __init__(self, table: PhaseTable, plan: Plan) -> None:
        rates = [table.rate(ps) for ps, _ in plan.layers()]
        elapsed = np.zeros((plan.iterations + 1, table.qubits + 1), np.uint64)
        self._terms = np.ones(plan.iterations + 1, complex)
        self.state_error = step_error(1, 0.0)
        for step, (ps, (theta,)) in enumerate(plan.layers(), 1):
            check_time_limit()
            elapsed[step] = elapsed[step - 1] + half_phases(table, rates[step - 1])
            since = radians(elapsed[step] - elapsed[:step])
            means = np.cos(since[:, :-1]).prod(axis=1) * np.exp(1j * since[:, -1])
            self._terms[step] = -diffusion_factor(theta) * (means @ self._terms[:step])
            rounding = 16 * EPSILON * table.qubits * np.abs(self._terms[:step]).sum()
            self.state_error += step_error(1, table.phase_error(ps)) + float(rounding)
        self._remaining_turns = [*itertools.accumulate(reversed(rates), initial=0 * table.unit)][
            ::-1
        ]
        self._are_whole = table.are_whole

    def seconds(self, points: float, batches: int) -> float:
        return timing.varying_series_values(points, len(self._remaining_turns) - 1, batches)

    def at(self, offsets: Floats, *, on_levels: bool = True) -> Complexes:
        """The relative amplitude at each offset. Without `on_levels`, offsets need not be whole."""
        are_whole = on_levels and self._are_whole
        total = np.zeros(len(offsets), complex)
        for term, turns in zip(self._terms, self._remaining_turns, strict=True):
            check_time_limit()
            total += term * np.exp(
                2j * math.pi * reduced_multiples(offsets, turns, are_whole=are_whole)
            )
        return total

    def sizes(self, offsets: Floats) -> Floats:
        return np.abs(self.at(offsets))

    def upper_bound(self, offsets: Floats, radius: float) -> Floats:
        """A bound on `sizes` within `radius` of each offset."""
        turned = 2 * math.pi * radius * np.abs(np.array(self._remaining_turns, float))
        change = float(np.abs(self._terms) @ np.minimum(turned, 2))
        return np.abs(self.at(offsets, on_levels=False)) + change
