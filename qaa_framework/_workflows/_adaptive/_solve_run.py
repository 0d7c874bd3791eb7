"""A solve as an adaptive run: prices a method's rounds, records its settings, and runs it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from qaa_framework._jobs import Charge, Loop, Setup, codec
from qaa_framework._model import Budget, Plan
from qaa_framework._planning import Method
from qaa_framework._support import LimitError, component
from qaa_framework._workflows._adaptive._counted_search import (
    CountedSearch,
    SearchStopped,
    StopConditions,
)
from qaa_framework._workflows._adaptive._interface import AdaptiveRun
from qaa_framework._workflows._adaptive._search_preview import SearchContext
from qaa_framework.output import progress

# A judgement: a larger budget cuts fewer searches short, but raises the price to be agreed to.
_LONGEST_ROUNDS_IN_DEFAULT_BUDGET = 12
# Relative. It keeps floating-point error in the running total from refusing the last round.
_PRICE_TOLERANCE = 1e-9


def default_max_calls(budget: Budget) -> int:
    """A number of oracle calls within which a search nearly always converges."""
    return _LONGEST_ROUNDS_IN_DEFAULT_BUDGET * (budget.iterations + 1) * budget.shots


@dataclass(frozen=True, eq=False)
class SolveRun(AdaptiveRun):
    """A method with its limits. `options` are those that `method` was made with.

    `longest` is the method's costliest plan, from which the rounds are priced. `budget` bounds
    the number of rounds, and the shots and iterations of each.
    """

    event = "solving"

    name: str
    method: Method
    options: Mapping[str, Any]
    context: SearchContext
    longest: Plan
    budget: Budget
    goal: StopConditions

    def to_json(self) -> dict[str, Any]:
        return codec.write_format_2(
            method=self.name,
            **codec.write_options(self.options),
            goal=asdict(self.goal),
            budget=asdict(self.budget),
            template=codec.write_sweep(self.context.setup.sweep([self.longest])),
            ran_on=codec.write_device(self.context.device),
        )

    @classmethod
    def from_json(cls, event: dict[str, Any], loop: Loop) -> Self:
        data = codec.read_format_2(event)
        template = codec.read_sweep(data["template"])
        context = SearchContext(loop, Setup.of(template))
        name, options = data["method"], codec.read_options(data)
        method = component("method", name).create(**loop.connections.restore_options(options))
        (longest,) = template.plans
        budget, goal = Budget(**data["budget"]), StopConditions(**data["goal"])
        return cls(name, method, options, context, longest, budget, goal)

    def charges(self, loop: Loop) -> list[Charge]:
        """The price of all the rounds not yet recorded, with the calls left shared evenly.

        For example, 6,000 calls at 100 shots a round leave 60 calls for each shot. A round of one
        iteration takes two of those, so there can be 30 rounds, and they are priced at k = 2.
        Uneven rounds could cost more, so the search also stops before it would pass this price.
        """
        setup, recorded = self.context.setup, [entry.sweep for entry in loop.run.sweeps]
        calls_per_shot = (self.goal.max_calls or default_max_calls(self.budget)) / setup.shots
        calls_per_shot -= sum(sweep.plans[0].iterations + 1 for sweep in recorded)
        rounds = int(min(self.budget.circuits - len(recorded), calls_per_shot / 2))
        if rounds < 1:
            return []
        iterations = math.ceil(min(self.budget.iterations, calls_per_shot / rounds))
        while True:
            label = f"{self.name}, rounds averaging k = {iterations:,}"
            sweep = setup.sweep([replace(self.longest, iterations=iterations)], label=label)
            try:
                return [loop.upper_bound_charge(sweep, rounds)]
            except LimitError:  # too long for the device, so the search will also shorten it
                if not (iterations := iterations // 2):
                    raise

    def carry_out(self, loop: Loop, agreed: Sequence[Charge]) -> None:
        """Let the method search until it converges or is stopped, and record why it ended."""
        asker = f"method '{self.name}'"
        with progress("Solving", self.goal.max_calls) as advance:
            search = CountedSearch(
                self.context,
                loop,
                asker=asker,
                goal=self.goal,
                budget=self.budget,
                max_usd=_spending_limit(agreed),
                advance_progress=advance,
            )
            try:
                search.evaluate_initial()
                why, rule = "converged", str(self.method.solve(search))
            except SearchStopped as stop:
                why, rule = stop.args
        loop.end_rounds(asker)
        loop.run.record_progress("stopped", why=why, rule=rule, oracle_calls=search.oracle_calls)


def _spending_limit(agreed: Sequence[Charge]) -> float:
    """The dollars that new rounds may cost in all. A local or unknown price sets no limit."""
    prices = [c.quote.usd for c in agreed if c.device.is_remote and c.quote.usd is not None]
    return sum(prices) * (1 + _PRICE_TOLERANCE) if prices else math.inf
