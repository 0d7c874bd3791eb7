"""A stage of a solve: one method with its budget, the price of its rounds, and its stored form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from qaa_framework._jobs import Batch, Charge, Loop, Sweep, codec
from qaa_framework._model import Budget, Plan, with_iterations
from qaa_framework._planning import Method
from qaa_framework._problem import Problem
from qaa_framework._support import Limit, LimitError, component, whole_number
from qaa_framework._workflows._adaptive._batch_round import checked_parts
from qaa_framework._workflows._adaptive._search_preview import SearchContext, SearchPreview
from qaa_framework.circuits import format_large_count

# The cap on rounds is a judgement: more rounds cut fewer searches short, but each is a paid job.
_ROUNDS_PER_VARIABLE = Limit(
    "rounds_per_variable", 8, "Rounds of each stage of a solve for each variable, beyond forty."
)
BASE_ROUNDS = 40
# A judgement: a larger budget cuts fewer searches short, but raises the price to be agreed to.
_LONGEST_ROUNDS_IN_DEFAULT_BUDGET = 12
# Rounds that are too long for a device are shortened, by at most this factor. It is a judgement:
# a round that is so much shorter has a millionth of the chance of a hit.
_MOST_SHORTENING = 1000
# Methods for the whole problem take the number of strings as a double, which overflows at 2^1024.
_MAX_SIZE_BITS = 1000

Parts = Sequence[tuple[Problem, Plan]]
"""The plans of a batch, each with its problem."""


def calls_per_shot(plan: Plan) -> int:
    """The oracle calls of one shot, with the one that finds the measured string's cost."""
    return plan.oracle_calls + 1


def iterations_within(plan: Plan, calls: float) -> float:
    """The iterations of a plan like this one for which a shot takes so many calls."""
    preparation = with_iterations(plan, 0).oracle_calls
    return (calls - 1 - preparation) / (1 + 2 * preparation)


def calls_of(sweeps: Sequence[Sweep]) -> int:
    return sum(sweep.shots * calls_per_shot(plan) for sweep in sweeps for plan in sweep.plans)


def stage_index(sweep: Sweep) -> int:
    """The stage of a round, or of a charge's stand-in. The first stage leaves no mark."""
    return int(sweep.details.get("stage", 0))


@dataclass(frozen=True, eq=False)
class Stage:
    """A method with its limits. `options` are those that `method` was made with.

    `longest` is its costliest plan. `budget` bounds the number of rounds, and the shots and
    iterations of each. `has_fixed_rounds` says that the method itself gave that number.
    """

    name: str
    method: Method
    options: Mapping[str, Any]
    context: SearchContext
    longest: Plan
    budget: Budget
    has_fixed_rounds: bool

    def to_json(self) -> dict[str, Any]:
        options = codec.write_options(self.options)
        return {"method": self.name, **options, "budget": asdict(self.budget)}

    @staticmethod
    def from_json(data: dict[str, Any], context: SearchContext, loop: Loop) -> "Stage":
        name, options = data["method"], codec.read_options(data)
        method = component("method", name).create(**loop.connections.restore_options(options))
        return stage_for(name, method, options, context, Budget(**data["budget"]))

    @property
    def plans_per_round(self) -> int:
        return 1

    def sweep(self, index: int, work: Plan | Parts, label: str, shots: int | None = None) -> Sweep:
        """One round of this stage, which is number `index` in its solve."""
        setup = self.context.setup
        settings: dict[str, Any] = {
            "shots": self.budget.shots if shots is None else shots,
            "label": label,
            "details": {"stage": index} if index else {},
        }
        if isinstance(work, Plan):
            return setup.sweep([work], **settings)
        return Batch.of(setup, work, **settings)

    @property
    def _longest_round_calls(self) -> int:
        return calls_per_shot(self.longest) * self.budget.shots * self.plans_per_round

    @property
    def _usual_calls(self) -> int:
        """A number of oracle calls within which a search nearly always ends by its own rule."""
        return _LONGEST_ROUNDS_IN_DEFAULT_BUDGET * self._longest_round_calls

    @property
    def max_calls(self) -> float:
        """Its own budget of calls. It has one only on a cloud, if nothing else sets a price."""
        is_open_ended = self.context.max_calls is None and not self.has_fixed_rounds
        return self._usual_calls if is_open_ended and self.context.device.is_remote else math.inf

    def charge(self, index: int, loop: Loop) -> Charge | None:
        """The price of all its rounds that are not yet recorded, with the calls shared evenly.

        For example, 6,000 calls at 100 shots a round leave 60 calls for each shot. A round of one
        iteration takes two of those, so there can be 30 rounds, and they are priced at k = 2.
        Uneven rounds could cost more, so the search also stops before it would pass this price.
        With no budget of calls, every round that the stage may take is counted, at a usual length.
        """
        rounds, wanted = self._remaining_rounds(index, loop)
        if rounds < 1:
            return None
        setup = self.context.setup
        loop.connections.connect(setup).check_fits_in_jobs(setup)  # no shortening mends the width
        # Work that has begun goes on with whatever rounds fit.
        iterations, fewest = wanted, 1 if loop.run.sweeps else max(wanted // _MOST_SHORTENING, 1)
        while True:
            label = f"{self.name}, rounds averaging k = {iterations:,}"
            sweep = self.sweep(index, with_iterations(self.longest, iterations), label)
            try:
                return loop.upper_bound_charge(sweep, rounds)
            except LimitError as refusal:  # too long, so the search will also shorten it
                if iterations <= fewest:
                    raise self._explained(refusal, wanted, iterations) from None
                iterations = max(iterations // 2, fewest)

    def _remaining(self, index: int, loop: Loop) -> tuple[int, float]:
        """The rounds and the calls that the budgets leave, after those on record."""
        recorded = [entry.sweep for entry in loop.run.sweeps]
        own = [sweep for sweep in recorded if stage_index(sweep) == index]
        calls = min(
            self.max_calls - calls_of(own),
            (self.context.max_calls or math.inf) - calls_of(recorded),
        )
        return self.budget.circuits - len(own), calls

    def _remaining_rounds(self, index: int, loop: Loop) -> tuple[int, int]:
        """The number of rounds that `charge` prices, and the iterations of each."""
        rounds, calls = self._remaining(index, loop)
        shots, most_iterations = self.budget.shots, self.budget.iterations
        # A round may sample a start state plainly, whereas the uniform one is guessed classically.
        fewest = min(most_iterations, 1) if self.longest.start is None else 0
        shortest = calls_per_shot(with_iterations(self.longest, fewest))
        rounds = int(min(rounds, calls / shots / shortest))
        if rounds < 1:
            return 0, 0
        if calls == math.inf and not self.has_fixed_rounds:
            calls = self._usual_calls
        affordable = iterations_within(self.longest, calls / shots / rounds) + fewest
        return rounds, math.ceil(min(most_iterations, max(affordable, 1)))

    def check_fits(self, loop: Loop) -> None:
        """Raise the device's refusal if it cannot run even this stage's shortest useful round."""
        wanted = 0 if loop.run.sweeps else self._remaining_rounds(0, loop)[1]
        fewest = max(wanted // _MOST_SHORTENING, min(self.budget.iterations, 1))
        sweep = self.sweep(0, with_iterations(self.longest, fewest), "")
        try:
            loop.connections.connect(sweep).check_runs(sweep)
        except LimitError as refusal:
            raise self._explained(refusal, wanted, fewest) from None

    def _explained(self, refusal: LimitError, wanted: int, tried: int) -> LimitError:
        """The refusal of a shortened round, with the length that the method wanted."""
        if tried <= 1:
            return refusal
        return LimitError(
            f"The method '{self.name}' needs rounds of about {format_large_count(wanted)} "
            f"iterations, and even far shorter ones are too large. {refusal.cause}",
            "Choose another --method, use fewer variables, or shorten the rounds with --max-calls.",
        )

    def with_warnings(self, warnings: Sequence[str]) -> Self:
        """Add warnings to the longest plan, which shows them in the estimate and the record."""
        every = tuple(dict.fromkeys((*self.longest.warnings, *warnings)))
        return replace(self, longest=replace(self.longest, warnings=every))


@dataclass(frozen=True, eq=False)
class BatchStage(Stage):
    """A stage of batches. `parts` is the costliest one, and `longest` its longest plan."""

    parts: Parts

    @property
    def plans_per_round(self) -> int:
        return len(self.parts)

    def charge(self, index: int, loop: Loop) -> Charge | None:
        """The price of all its rounds that are not yet recorded, each at that of `parts`."""
        rounds, calls = self._remaining(index, loop)
        rounds = math.ceil(min(rounds, calls / self._longest_round_calls))
        if rounds < 1:
            return None
        widest = max(problem.qubits for problem, _ in self.parts)
        label = f"{self.name}, {len(self.parts):,} circuits of up to {widest} variables a round"
        sweep = replace(self.sweep(index, self.parts, label), warnings=self.longest.warnings)
        return loop.upper_bound_charge(sweep, rounds * len(self.parts), rounds)

    def check_fits(self, loop: Loop) -> None:
        sweep = self.sweep(0, self.parts, "")
        loop.connections.connect(sweep).check_runs(sweep)


def stage_for(
    name: str,
    method: Method,
    options: Mapping[str, Any],
    context: SearchContext,
    stored: Budget | None = None,
) -> Stage:
    """Ask a method for its limits. A resumed stage keeps its `stored` rounds and shots.

    Its longest plan is asked for afresh, since the method or the device may have changed.
    """
    preview = SearchPreview(context)
    is_too_large = preview.problem.search_domain.size > 2**_MAX_SIZE_BITS
    try:
        shots = stored.shots if stored else method.shots_per_round(preview)
        preview.shots = shots = whole_number("The shots of a round", shots, 1)
        work = method.longest(preview)
    except OverflowError:
        if not is_too_large:
            raise
        raise _too_many_strings(name) from None
    fixed_rounds = method.most_rounds(preview)
    usual_rounds = BASE_ROUNDS + int(_ROUNDS_PER_VARIABLE.value * context.setup.problem.qubits)
    rounds = stored.circuits if stored else max(fixed_rounds or usual_rounds, 1)
    if isinstance(work, Plan):
        if is_too_large:
            raise _too_many_strings(name)
        budget = Budget(rounds, shots, work.iterations)
        return Stage(name, method, options, context, work, budget, bool(fixed_rounds))
    parts = checked_parts(work, context.setup.problem)
    longest = max((plan for _, plan in parts), key=lambda plan: plan.iterations)
    budget = Budget(rounds, shots, longest.iterations)
    return BatchStage(name, method, options, context, longest, budget, bool(fixed_rounds), parts)


def _too_many_strings(name: str) -> LimitError:
    return LimitError(
        f"There are more than 2^{_MAX_SIZE_BITS} strings, too many for the method '{name}' to "
        "search in double precision.",
        "Leave out --method and --start, or use fewer variables.",
    )
