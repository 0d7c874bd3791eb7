"""The plugin interface `Method`, which seeks an unknown optimum, and the `Search` that it uses.

A solve is a sequence of stages, each of which is one method. The first ones find a good string.
The last is a `ConfirmingMethod`, which bounds the chance that a better string was missed. A method
only proposes strings: the framework computes their costs and keeps the best.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from qaa_framework._model import Plan, Rounding, StartState
from qaa_framework._problem import Problem
from qaa_framework._support import Counts, ExecutionError, FrozenMapping, explains_wrong_types
from qaa_framework.backends import Device, Quote

NO_RULE = "The method did not say why it stopped."


class _Figures(NamedTuple):
    costs: dict[str, float]
    improvements: int
    fidelity: float = 1.0


# Naming `tuple` changes nothing, but programs may look for it among the direct bases.
class Finding(_Figures, tuple[dict[str, float], int, float]):  # type: ignore[misc]
    """What a plan gave. It unpacks as its first three attributes.

    Attributes:
        costs: The cost of each feasible string.
        improvements: How many of those beat the best.
        fidelity: The estimated chance of a shot with no error.
        counts: How often each string, feasible or not, came up.
        was_run: False if the round proved too large for the device. Its fidelity is then 0, and
            after a single plan `Search.most_iterations` is lower.
    """

    counts: Mapping[str, int] = FrozenMapping()
    was_run: bool = True

    def __new__(
        cls,
        costs: dict[str, float],
        improvements: int,
        fidelity: float = 1.0,
        *,
        counts: Mapping[str, int] | None = None,
        was_run: bool = True,
    ) -> Self:
        finding = super().__new__(cls, costs, improvements, fidelity)
        finding.counts = dict(counts or {})
        finding.was_run = was_run
        return finding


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
        best: The best feasible string so far, from any stage, with its cost. Assigning a pair to
            it evaluates the string, and ignores the cost.
        last_counts: How often each string, feasible or not, came up in the latest round. It is
            empty after a batch, whose findings each have their own.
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

    def measure_batch(
        self, parts: Sequence[tuple[Problem, Plan]], shots: int | None = None
    ) -> list[Finding]:
        """Run several plans as one round, and give a finding for each.

        Each plan comes with its problem: `problem`, or one from its `with_fixed_bits`. A finding is
        in the bits of that problem, and has the costs of the whole strings. A batch may have as
        many plans as the one that `Method.longest` gave.
        """
        raise NotImplementedError

    def evaluate(self, strings: Iterable[str]) -> Finding:
        """Judge strings that the method made classically, at one call for each distinct one.

        A feasible string that beats the best becomes the best, and is reported as made classically.
        """
        raise NotImplementedError

    def quote(self, method: str) -> Quote:
        """The price of another method's work here, in words as its `basis`, for `Method.delegate`.

        It raises `LimitError` if the device cannot run that method.
        """
        raise ExecutionError(
            "The method asked for a quote too late.", "Its author must do that in Method.delegate."
        )

    @abstractmethod
    def rounding(self, unit: float | None) -> Rounding | None:
        """The cost as a plan with this `unit` computes it. None if no unit is given or shared."""

    @abstractmethod
    def in_units(self, bits: str, unit: float | None) -> int:
        """The whole number that stands for a string's cost under `rounding`. This is one call."""


class Method(ABC):  # noqa: B024 - which of its methods are needed depends on the subclass
    """Asks for round after round, each aimed at strings better than the best so far.

    `is_confirmed_by_default` is the default of the option ``confirm``, which every method has.
    A solve with a start state is refused unless a method that does the work sets
    `honours_start_states`. Write `longest` and `solve`, or else only `delegate`.
    """

    is_confirmed_by_default: ClassVar[bool] = True
    honours_start_states: ClassVar[bool] = False

    def longest(self, search: Search) -> Plan | Sequence[tuple[Problem, Plan]]:
        """Its costliest plan or batch, from which the work is priced.

        No round may have more iterations, or more plans.
        """
        raise self._missing("longest")

    def solve(self, search: Search) -> str:
        """Search until a stopping rule holds, and return that rule in words."""
        raise self._missing("solve")

    def _missing(self, name: str) -> ExecutionError:
        return ExecutionError(
            f"The method {type(self).__name__} has no {name}(), and handed over to no other.",
            "Its author must write longest() and solve(), or else delegate().",
        )

    def shots_per_round(self, search: Search) -> int:
        """The most shots of one round. `search.shots` holds this in `longest` and `solve`."""
        return search.shots

    def most_rounds(self, search: Search) -> int | None:
        """The most rounds that it measures, if that is known. Each is priced at `longest`."""
        return None

    def delegate(
        self, search: Search
    ) -> str | Sequence[str | tuple[str, Mapping[str, Any]]] | None:
        """The method, or the methods in turn, that should do the work, if this one only chooses.

        Each is a name, or a name with options, and may hand over in turn. It also gets the start
        state, and those of the options in force that it declares. One of several that the device
        cannot hold is skipped, with a warning.
        """
        return None

    def reason_not_to_confirm(self, search: Search) -> str | None:
        """Why no confirmation should follow unless the user asks for one, or else None."""
        return None

    def control(
        self, search: Search, rounds: int
    ) -> Mapping[str, Sequence[Sequence[str | None]]] | None:
        """Repeat the search with classical samplers in place of the device, after it has ended.

        For each sampler's name, give several runs. A run lists its best string after each of the
        `rounds`, or None while it has none. The framework judges them, and reports how often they
        did as well as the search. They never change the answer. `search.best` is what this stage
        began with, and `search` takes no calls.
        """
        return None


class Confirmation(str):
    """A stopping rule that bounds the chance of having missed a better string, on any problem.

    Set `margin` if a gain of up to so much counted as a tie. The framework does not say
    ``converged`` if the best costs that it saw lie close enough together for that to matter.
    """

    margin: float = 0.0


class ConfirmingMethod(Method):
    """A method whose `solve` can return a `Confirmation`, which makes the solve ``converged``.

    The one that the option ``confirm_with`` names, or else the first that is installed, confirms
    the answers of all other methods. It starts from `Search.best`, and returns plain text if it
    cannot give its bound after all.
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
