"""The plugin interface `Method`, which seeks an unknown optimum, and the `Search` that it uses.

A solve is a sequence of stages, each of which is one method. The first ones find a good string.
The last is a `ConfirmingMethod`, which bounds the chance that a better string was missed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qaa_framework._model import Plan, Rounding, StartState
from qaa_framework._problem import Problem
from qaa_framework._support import Counts, explains_wrong_types
from qaa_framework.backends import Device

NO_RULE = "The method did not say why it stopped."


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

    Draw all random numbers from `rng`: a resumed search starts again, and should ask for the same
    rounds. A call ends the method once its budget is spent, the user's goal is reached, or the best
    string is proven optimal.

    Attributes:
        problem: The coefficients, with no spectrum.
        runs_circuits: False on a backend that samples plans directly, as the default one does.
        shots: The shots of each round of this stage.
        has_default_shots: Whether the user left the number of shots open.
        max_calls: The user's budget of oracle calls for the whole solve, if there is one.
        will_confirm: Whether this solve ends with a confirmation. If so, a method that only finds
            may stop early.
        start: The user's start state, or None if none was given. A bare name, such as "ramp" or
            "uniform", is kept as text, so that a method can choose the depth.
        best: The best feasible string so far, from any stage, with its cost.
        last_counts: How often each string, feasible or not, came up in the latest round.
        warnings: Append to this in `Method.delegate` to tell the user what was left out, and why.
    """

    problem: Problem
    device: Device
    runs_circuits: bool
    shots: int
    has_default_shots: bool
    max_calls: int | None
    will_confirm: bool
    start: StartState | str | None
    rng: np.random.Generator
    best: tuple[str, float] | None
    last_counts: Counts
    warnings: list[str]

    @property
    @abstractmethod
    def most_iterations(self) -> int:
        """The most that the budget and the device allow the next plan."""

    @abstractmethod
    def guess(self, count: int) -> Finding:
        """Evaluate uniform guesses among the searched strings on this machine, at one call each."""

    @abstractmethod
    def measure(self, plan: Plan, shots: int | None = None) -> Finding:
        """Run a plan. A shot takes `Plan.oracle_calls`, and one more to find its cost.

        A round may have fewer `shots` than `Search.shots`, which is the default, but not more.
        """

    @abstractmethod
    def rounding(self, unit: float | None) -> Rounding | None:
        """The cost as a plan with this `unit` computes it. None if no unit is given or shared."""

    @abstractmethod
    def in_units(self, bits: str, unit: float | None) -> int:
        """The whole number that stands for a string's cost under `rounding`. This is one call."""


class Method(ABC):
    """Asks for round after round, each aimed at strings better than the best so far.

    `is_confirmed_by_default` is the default of the option ``confirm``, which every method has.
    A solve with a start state refuses a method that does not set `honours_start_states`.
    """

    is_confirmed_by_default: ClassVar[bool] = True
    honours_start_states: ClassVar[bool] = False

    @abstractmethod
    def longest(self, search: Search) -> Plan:
        """Its costliest plan, from which the work is priced. No round may have more iterations."""

    @abstractmethod
    def solve(self, search: Search) -> str:
        """Search until a stopping rule holds, and return that rule in words."""

    def shots_per_round(self, search: Search) -> int:
        """The most shots of one round. `search.shots` holds this in `longest` and `solve`."""
        return search.shots

    def most_rounds(self, search: Search) -> int | None:
        """The most calls of `Search.measure`, if that is known. Each is priced at `longest`."""
        return None

    def delegate(
        self, search: Search
    ) -> str | Sequence[str | tuple[str, Mapping[str, Any]]] | None:
        """The method, or the methods in turn, that should do the work, if this one only chooses.

        Each is a name, or a name with options. It also gets those of the user's options that it
        declares. One of several that the device cannot hold is skipped, with a warning.
        """
        return None


class Confirmation(str):
    """A stopping rule that bounds the chance of having missed a better string, on any problem."""


class ConfirmingMethod(Method):
    """A method whose `solve` can return a `Confirmation`, which makes the solve ``converged``.

    The first one that is installed confirms the answers of all other methods. It starts from
    `Search.best`, and returns plain text if it cannot give its bound after all.
    """

    def obstacle_to_confirming(self, search: Search) -> str | None:
        """Why it could not confirm on this device, in a sentence; None if it may be able to."""
        return None


@explains_wrong_types
def cost_bound(problem: Problem, direction: int) -> float:
    """A bound on every cost, from the coefficients alone.

    Args:
        problem: Its constraints are not used.
        direction: 1 for an upper bound, and -1 for a lower one.

    Returns:
        The constant, plus every coefficient that has the sign of `direction`.

    Examples:
        >>> cost_bound(qaa.make_problem("linear", weights=[3, -2, -1]), -1)
        -3.0
    """
    oracle = problem.oracle
    terms = [value for key, value in oracle.terms.items() if not key or direction * value > 0]
    marked = max([0.0, *(direction * value for value in oracle.patterns.values())])
    return math.fsum(terms) + direction * marked
