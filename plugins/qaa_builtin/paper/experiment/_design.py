"""Defines the paper's three experiments: their problems, swept angles and exact probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qaa_framework import PI, InputError, PiMultiple, Plan, Problem, make_problem, theory
from qaa_framework.plugin import Limit, unknown_name, whole_number

Floats = NDArray[np.float64]

EXPERIMENTS = {
    1: "cost oracle, sweeping ps at theta = pi",
    2: "cost oracle, sweeping theta at ps = 1",
    3: "Grover oracle, sweeping theta",
}
POINTS = 100
PS_MAX = PiMultiple(2)
_PROBABILITY_LIMIT = Limit(
    "experiment_probabilities", 1_000_000, "Points times bit strings in one experiment's sweep."
)


@dataclass(frozen=True)
class Design:
    """One experiment at one size. The cost oracle is P(W ps scale / N'), with N' = N(N+1)/2."""

    experiment: int
    qubits: int
    oracle_scale: float = PI
    ps_max: float = PS_MAX

    def __post_init__(self) -> None:
        if self.experiment not in EXPERIMENTS:
            raise unknown_name("experiment", str(self.experiment), map(str, EXPERIMENTS))
        whole_number("The number of qubits", self.qubits, 1)
        if self.oracle_scale <= 0 or self.ps_max <= 0:
            raise InputError(
                "The oracle's scale and the largest ps must be above zero.", "Try pi and 2pi."
            )

    @property
    def swept(self) -> str:
        return "ps" if self.experiment == 1 else "theta"

    @property
    def assumption(self) -> str | None:
        """A sentence on what had to be assumed because the paper does not say."""
        if self.experiment == 3:
            return None
        scale = _format_angle(self.oracle_scale)
        text = f"the oracle is P(W ps s / N') with N' = N(N+1)/2 and s = {scale}"
        ending = (
            f", and ps runs from 0 to {_format_angle(self.ps_max)}" if self.experiment == 1 else ""
        )
        return f"Assumed for experiment {self.experiment}: {text}{ending}."

    @property
    def _ps_unit(self) -> float:
        return self.oracle_scale / (self.qubits * (self.qubits + 1) / 2)

    def problem(self) -> Problem:
        return make_problem("marked" if self.experiment == 3 else "linear", qubits=self.qubits)

    def plans(self, points: int) -> list[Plan]:
        points = whole_number("The number of points", points, 2)
        _PROBABILITY_LIMIT.check(
            math.ldexp(points, min(self.qubits, 900)),
            f"Scoring takes the probability of 2^{self.qubits} strings at {points:,} points.",
            "Use fewer qubits or points.",
        )
        ps, theta = self.angles(self.grid(points))
        return [Plan(*pair, 1) for pair in zip(ps.tolist(), theta.tolist(), strict=True)]

    def grid(self, points: int) -> Floats:
        return np.linspace(0, self.ps_max if self.experiment == 1 else 2 * math.pi, points)

    def angles(self, swept: Floats) -> tuple[Floats, Floats]:
        """The ps that multiplies the cost, and theta, at each value of the swept parameter."""
        if self.experiment == 1:
            return swept * self._ps_unit, np.full_like(swept, PI)
        return np.full_like(swept, self._ps_unit if self.experiment == 2 else PI), swept

    def swept_values(self, plans: Sequence[Plan]) -> Floats:
        """The value of the swept parameter in each plan; the inverse of `angles`."""
        values = np.array([getattr(plan, self.swept) for plan in plans])
        return values / self._ps_unit if self.experiment == 1 else values

    def strings(self) -> list[str]:
        return ["".join(bits) for bits in product("01", repeat=self.qubits)]

    def theory(self, problem: Problem, swept: Floats) -> Floats:
        """The probability of each string (columns) at each swept value (rows)."""
        spectrum = problem.spectrum()
        each = abs(theory.first_iteration(problem, *self.angles(swept))) ** 2 / spectrum.counts
        levels = np.searchsorted(spectrum.costs, problem.costs(self.strings()))
        return np.asarray(each[:, levels], dtype=float)


def _format_angle(angle: float) -> str:
    return angle.text if isinstance(angle, PiMultiple) else f"{angle:g}"
