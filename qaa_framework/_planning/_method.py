"""The plugin interface `Method`, which seeks an unknown optimum, and the `Search` that it uses."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from qaa_framework._model import Plan, Rounding
from qaa_framework._problem import Problem
from qaa_framework.backends import Device


class Finding(NamedTuple):
    """What a round gave: the cost of each feasible string, and how many of them beat the best.

    `fidelity` is the estimated chance of a shot with no error. It is 0 if the plan proved too long
    for the device and was not run; `Search.most_iterations` is then lower.
    """

    costs: dict[str, float]
    improvements: int
    fidelity: float = 1.0


class Search(ABC):
    """A method's only way to the costs of strings, so that every oracle call is counted.

    `problem` has coefficients and no spectrum. `best` is the best feasible string so far, with its
    cost. Draw all random numbers from `rng`: a resumed search starts again, and must ask for the
    same rounds. Once the budget is spent or the goal is reached, a call ends the method.
    """

    problem: Problem
    device: Device
    shots: int
    rng: np.random.Generator
    best: tuple[str, float] | None

    @property
    @abstractmethod
    def most_iterations(self) -> int:
        """The most that the budget and the device allow the next plan."""

    @abstractmethod
    def guess(self, count: int) -> Finding:
        """Evaluate uniform guesses among the searched strings on this machine, at one call each."""

    @abstractmethod
    def measure(self, plan: Plan) -> Finding:
        """Run a plan `shots` times. A shot takes a call per iteration, and one to find its cost."""

    @abstractmethod
    def rounding(self, unit: float | None) -> Rounding | None:
        """The cost as a plan with this `unit` computes it. None if no unit is given or shared."""

    @abstractmethod
    def in_units(self, bits: str, unit: float | None) -> int:
        """The whole number that stands for a string's cost under `rounding`. This is one call."""


class Method(ABC):
    """Asks for round after round, each aimed at strings better than the best so far."""

    @abstractmethod
    def longest(self, search: Search) -> Plan:
        """Its costliest plan, from which the work is priced. No round may have more iterations."""

    @abstractmethod
    def solve(self, search: Search) -> str:
        """Search until a stopping rule holds. Return the rule, and what it guarantees, in words."""

    def delegate(self, search: Search) -> str | None:
        """The name of another method that should do the work, if this one only chooses."""
        return None
