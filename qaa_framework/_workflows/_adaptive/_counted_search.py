"""The `Search` that a running method uses: it counts calls, keeps the best and enforces limits."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qaa_framework._jobs import Batch, Loop, Outcome, Sweep, codec, outcome_of
from qaa_framework._model import Plan, with_iterations
from qaa_framework._planning import Confirmation, Finding
from qaa_framework._support import (
    ExecutionError,
    InputError,
    LimitError,
    TimeLimitReached,
    format_number,
    remedy_with_flags,
    time_limit,
    to_array,
    to_strings,
    whole_number,
)
from qaa_framework._workflows._adaptive._allowance import Allowance
from qaa_framework._workflows._adaptive._batch_round import (
    against_random,
    checked_parts,
    strings_to_offer,
)
from qaa_framework._workflows._adaptive._incumbent import Incumbent
from qaa_framework._workflows._adaptive._search_preview import BaseSearch, SearchContext
from qaa_framework._workflows._adaptive._stage import (
    BASE_ROUNDS,
    Parts,
    Stage,
    calls_of,
    calls_per_shot,
    iterations_within,
    stage_index,
)
from qaa_framework.circuits import gate_count
from qaa_framework.output import progress

# Fewer guesses would seldom meet a constraint, and more would overrun the time limit.
_LAST_GUESSES = 64


class SearchStopped(BaseException):
    """Ends a method from outside. Its arguments become `Solution.stopped` and `Solution.rule`.

    It is no `Exception`, so that it also ends a method that catches errors.
    """


class ReplayDiverged(BaseException):
    """A resumed method asked for something other than the next round on record."""


@dataclass(frozen=True)
class StopConditions:
    """The user's limits, the cost that is good enough, and the string to start from.

    `seconds` is the time limit, and `solutions` the number of best strings to keep.
    """

    max_calls: int | None
    stop_at: float | None
    initial: str | None
    seconds: float | None = None
    solutions: int = 1


class CountedSearch(BaseSearch):
    """Runs the rounds that the stages ask for, and raises `SearchStopped` when one must end.

    A method may assign to any public attribute, so nothing that is judged or spent depends on one.
    `advance_progress` is told the oracle calls of each round.
    """

    def __init__(
        self,
        context: SearchContext,
        loop: Loop,
        stages: Sequence[Stage],
        goal: StopConditions,
        advance_progress: Callable[[int], object],
    ) -> None:
        super().__init__(context)
        self._problem = context.setup.problem
        self._incumbent = Incumbent(self._problem, goal.solutions)
        self._goal = goal
        self._loop = loop
        self._stages = stages
        self._advance_progress = advance_progress
        self._deadline: float | None = None
        self._calls = 0
        self._rounds = 0
        self._gains = 0  # the rounds that only record what `evaluate` found

    def begin_stage(self, index: int, allowance: Allowance) -> None:
        """Hand the search, with its best string, to the stage with this index."""
        self._index = index
        self._stage = self._stages[index]
        self._allowance = allowance
        self.problem = self._context.blind_problem
        self.shots = self._stage.budget.shots
        self._calls_before_stage = self._calls
        self._measured_rounds = self._other_rounds = 0
        self._device_iterations = math.inf  # falls whenever a plan proves too long for the device

    @property
    def oracle_calls(self) -> int:
        return self._calls

    @property
    def solutions(self) -> list[str]:
        """The best distinct strings that were seen, as many as the user asked for."""
        return [each.bits for each in self._incumbent.kept]

    @property
    def seconds_left(self) -> float:
        """The clock starts with the first round that is not answered from a record."""
        if self._goal.seconds is None or self._loop.is_replaying:
            return math.inf
        if self._deadline is None:
            self._deadline = time.monotonic() + self._goal.seconds
        return self._deadline - time.monotonic()

    @property
    def best(self) -> tuple[str, float] | None:
        return self._incumbent.best

    @best.setter
    def best(self, claim: tuple[str, float] | None) -> None:
        if claim is not None and claim != self.best:
            self.evaluate([claim[0]])

    @property
    def most_iterations(self) -> int:
        stage = self._stage
        affordable = iterations_within(stage.longest, self._calls_left / stage.budget.shots)
        return int(min(stage.budget.iterations, self._device_iterations, affordable))

    @property
    def _calls_left(self) -> float:
        stage_limit = self._calls_before_stage + self._stage.max_calls
        return (self._goal.max_calls or stage_limit) - self._calls

    def doubt(self, confirmation: Confirmation) -> str | None:
        """Why a confirmation cannot stand, given the costs that were seen; or None."""
        return self._incumbent.doubt(confirmation.margin)

    def evaluate_initial(self) -> None:
        """Make the user's initial string, if there is one, the first round."""
        if self._goal.initial is not None:
            self._classical_round({self._goal.initial: 1}, calls=1)

    def guess_if_empty_handed(self) -> None:
        """Give a search that ran out of time before its first string some answer, if it can."""
        if self.best is None and self._calls_left >= 1:
            self._guessed_round(_LAST_GUESSES)

    def in_units(self, bits: str, unit: float | None) -> int:
        self._check_time()
        self._check_calls(1)
        if (rounding := self.rounding(unit)) is None:
            raise InputError("The coefficients share no unit.", "Name one to round to.")
        self._calls += 1
        return int(rounding.whole.evaluate(to_array([bits], self._problem.qubits))[0])

    def guess(self, count: int) -> Finding:
        self._check_time()
        self._check_calls(1)
        self._count_other_round()
        return self._guessed_round(whole_number("The number of guesses", count, 1))

    def _guessed_round(self, most: int) -> Finding:
        count = int(min(most, self._calls_left))
        strings = to_strings(self._problem.search_domain.guess(count, self.rng))
        return self._classical_round(Counter(strings), calls=count)

    def evaluate(self, strings: Iterable[str]) -> Finding:
        if isinstance(strings, str):
            raise InputError("Search.evaluate takes a list of strings.", "Write evaluate([bits]).")
        counts = dict.fromkeys(to_strings(to_array(strings, self._problem.qubits)), 1)
        self._check_calls(len(counts))
        threshold, answer = self._threshold, self._incumbent.answer
        finding = self._incumbent.offer(counts)
        self._calls += len(counts)
        self._advance_progress(len(counts))
        # A method may evaluate strings by the thousand, so only a gain is recorded as a round.
        if finding.improvements or self._incumbent.answer is not answer:
            self._gains += 1
            self._record_round(threshold, codec.write_format_4(evaluated=len(counts)))
        self._stop_if_done()
        self._check_time()  # only now, so that what was made from the last round is not lost
        return finding

    def measure(self, plan: Plan, shots: int | None = None) -> Finding:
        if not isinstance(plan, Plan):  # a batch would pass unchecked
            raise ExecutionError(
                "The method gave Search.measure something that is not a Plan.",
                "Its author must give one Plan, or call measure_batch.",
            )
        loop = self._loop
        sweep = self._next_sweep(plan, shots)
        try:
            loop.charge(sweep)
        except LimitError:  # the method may try again at half the length, if length is the trouble
            if plan.iterations <= 1:
                raise
            loop.charge(replace(sweep, plans=[with_iterations(plan, 1)]))
            self._device_iterations = min(self._device_iterations, plan.iterations) // 2
            if self._device_iterations < 1:
                raise
            return Finding({}, 0, fidelity=0.0, was_run=False)
        return self._measure(sweep)[0]

    def measure_batch(self, parts: Parts, shots: int | None = None) -> list[Finding]:
        parts = checked_parts(parts, self._problem)
        if len(parts) > self._stage.plans_per_round:
            raise ExecutionError(
                f"The method '{self._stage.name}' asked for {len(parts):,} plans in one round, and "
                f"was priced at {self._stage.plans_per_round:,}.",
                "That was not run. Its author must give the largest batch in Method.longest.",
            )
        sweep = self._next_sweep(parts, shots)
        try:
            self._loop.charge(sweep)
        except LimitError:
            self._count_other_round()
            return [Finding({}, 0, fidelity=0.0, was_run=False) for _ in parts]
        return self._measure(sweep)

    def _next_sweep(self, work: Plan | Parts, shots: int | None) -> Sweep:
        """The next round, if the budgets allow it."""
        sweep = self._stage.sweep(self._index, work, self._label, shots)
        if not self._is_first_batch(sweep):
            self._check_time()
        self._check_calls(calls_of([sweep]))
        self._check_rounds(self._measured_rounds, self._stage.budget.circuits)
        return sweep

    def _measure(self, sweep: Sweep) -> list[Finding]:
        loop, answer = self._loop, self._incumbent.answer
        if loop.is_replaying:  # a round on record is no part of the agreed price
            if not loop.is_next_on_record(sweep):
                raise ReplayDiverged
        elif self._rounds in loop.run.rounds:  # the record has guesses here
            raise ReplayDiverged
        elif refusal := self._allowance.take(sweep, loop):
            raise SearchStopped("budget", refusal)
        self._measured_rounds += 1
        best = f"best {format_number(answer.cost)}" if answer else "nothing feasible"
        with progress(
            f"Round {self._rounds - self._gains + 1}: {best} after {self._calls:,} calls"
        ):
            outcome = self._run_round(sweep)
        # A replayed round has the record's copy of the problem, and strings are judged by our own.
        return self._measured_round(replace(outcome, sweep=sweep))

    def _run_round(self, sweep: Sweep) -> Outcome:
        """Run a round, without losing the earlier ones if a simulator meets a limit in this one.

        A record keeps measured rounds, and can be resumed under a higher limit. Otherwise the
        search ends. The time limit cuts short only a round on this machine, which cost nothing.
        """
        loop = self._loop
        # The loop counts the circuits of all the stages together.
        circuits = sum(each.budget.circuits * each.plans_per_round for each in self._stages)
        budget = replace(self._stage.budget, circuits=circuits)
        is_resumable = bool(loop.run.sweeps and loop.run.folder)
        is_remote = self._context.device.is_remote
        seconds = math.inf if is_remote or self._is_first_batch(sweep) else self.seconds_left
        try:
            with time_limit(None if seconds == math.inf else seconds):
                return loop.run_round(f"method '{self._stage.name}'", budget, sweep, is_trial=False)
        except TimeLimitReached:
            loop.abandon_failed_round()
            raise self._out_of_time() from None
        except LimitError as refusal:
            if is_resumable or is_remote or not self._rounds:
                raise
            loop.abandon_failed_round()
            remedy = remedy_with_flags(refusal.remedy, {"--limit", "--method"})
            rule = f"The next round was beyond this machine's limits. {refusal.cause} {remedy}"
            raise SearchStopped("unconfirmed", rule.strip()) from refusal

    def check_replay_is_complete(self) -> None:
        if self._loop.is_replaying or self._rounds in self._loop.run.rounds:
            raise ReplayDiverged

    def adopt_record(self) -> None:
        """Take all the recorded rounds as they stand, and collect the last if it is still open."""
        run = self._loop.run
        self._loop.adopt_recorded_rounds()
        self._rounds = max(run.rounds, default=-1) + 1
        # New guesses must be independent of the recorded ones.
        self.rng = np.random.default_rng([run.seed, self._rounds])
        if run.rounds:
            self._calls = run.rounds[self._rounds - 1]["calls_so_far"]
            self._advance_progress(self._calls)
        if bests := {line["best"]: 1 for line in run.rounds.values() if line["best"]}:
            self._incumbent.offer(bests)
        outcomes = [outcome_of(entry) for entry in run.sweeps]
        closed = [each for each in outcomes if each.sweep.label != self._label]
        for outcome in closed:
            self._judge(outcome)
        own = [each.sweep for each in closed if stage_index(each.sweep) == self._index]
        self._calls_before_stage = self._calls - calls_of(own)
        self._measured_rounds = len(own)
        if len(closed) < len(outcomes):
            self._measured_rounds += 1
            self._measured_round(outcomes[-1])
        self._stop_if_done()

    @property
    def _label(self) -> str:
        """The label of the next round's sweep."""
        return f"round {self._rounds + 1}"

    @property
    def _threshold(self) -> float | None:
        return None if self.best is None else self.best[1]

    def _is_first_batch(self, sweep: Sweep) -> bool:
        """A simulator's first batch is quick, and without it the answer is a random string."""
        is_simulated = not (self._context.runs_circuits or self._context.device.is_remote)
        return is_simulated and isinstance(sweep, Batch) and not self._loop.run.sweeps

    def _check_time(self) -> None:
        if self.seconds_left <= 0:
            raise self._out_of_time()

    def _out_of_time(self) -> SearchStopped:
        return SearchStopped("budget", f"The time limit of {self._goal.seconds:g} s was reached.")

    def _check_calls(self, calls: int) -> None:
        if calls > self._calls_left:
            raise SearchStopped(
                "budget",
                "The next round would have passed the budget of "
                f"{self._goal.max_calls or self._stage.max_calls:,} oracle calls. "
                "--max-calls changes it.",
            )

    def _check_rounds(self, used: int, most: int) -> None:
        if used >= most:
            advice = (
                "" if self._stage.has_fixed_rounds else " --limit rounds_per_variable allows more."
            )
            raise SearchStopped("budget", f"All {used:,} rounds were used.{advice}")

    def _count_other_round(self) -> None:
        """Bound the rounds that never reach the device, so that a method cannot ask for ever."""
        self._check_rounds(self._other_rounds, max(self._stage.budget.circuits, BASE_ROUNDS))
        self._other_rounds += 1

    def _classical_round(self, counts: Mapping[str, int], calls: int) -> Finding:
        threshold = self._threshold
        finding = self._incumbent.offer(counts)
        self.last_counts = dict(counts)
        self._finish_round(threshold, calls, {})
        return finding

    def _judge(self, outcome: Outcome) -> list[Finding]:
        """A finding for each plan of a round, whose strings are also offered as the best."""
        incumbent = self._incumbent
        if not isinstance(outcome.sweep, Batch):
            return [incumbent.offer(outcome.counts[0], is_measured=True)]
        findings = list(map(incumbent.compare, outcome.problems, outcome.counts))
        incumbent.offer(strings_to_offer(outcome, findings, self._goal.solutions), is_measured=True)
        return findings

    def _measured_round(self, outcome: Outcome) -> list[Finding]:
        threshold, measured = self._threshold, self._incumbent.measured
        problems = outcome.problems  # while this lives, no sub-problem is made twice
        findings = self._judge(outcome)
        circuits = outcome._circuits or [
            gate_count(problem, plan)._asdict()
            for problem, plan in zip(problems, outcome.plans, strict=True)
        ]
        shots = np.array([sum(counts.values()) for counts in outcome.counts], object)
        work = {
            "iterations": max(plan.iterations for plan in outcome.plans),
            "shots": shots.sum(),
            "two_qubit_gates": shots @ [circuit["two_qubit_gates"] for circuit in circuits],
            "qubits": max(circuit["qubits"] for circuit in circuits),
        }
        is_batch = isinstance(outcome.sweep, Batch)
        self.last_counts = {} if is_batch else dict(outcome.counts[0])
        if is_batch:
            gained = None if self._incumbent.measured is measured else self._incumbent.measured
            rng = np.random.default_rng([self._loop.run.seed, self._rounds, *b"random"])
            work |= codec.write_format_4(
                sub_problems=sum(each is not outcome.sweep.problem for each in problems),
                measured=gained and gained.bits,
                against_random=against_random(outcome, rng),
            )
        self._finish_round(threshold, shots @ list(map(calls_per_shot, outcome.plans)), work)
        fidelities = (circuit.get("estimated_success") for circuit in circuits)
        return [
            each if fidelity is None else Finding(*each[:2], fidelity, counts=each.counts)
            for each, fidelity in zip(findings, fidelities, strict=True)
        ]

    def _finish_round(self, threshold: float | None, calls: int, work: dict[str, Any]) -> None:
        self._calls += calls
        self._advance_progress(calls)
        self._record_round(threshold, work)
        self._stop_if_done()

    def _record_round(self, threshold: float | None, work: dict[str, Any]) -> None:
        """Record the state after a round, or compare it with the record. `work` describes it."""
        answer = self._incumbent.answer
        state = {"best": answer and answer.bits, "calls_so_far": self._calls}
        is_measured = "shots" in work
        if recorded := self._loop.run.rounds.get(self._rounds):
            is_same = all(recorded[key] == state[key] for key in state)
            if not is_same or ("shots" in recorded) != is_measured:
                raise ReplayDiverged
        elif self._loop.is_replaying and not is_measured:
            raise ReplayDiverged
        self._loop.run.record_progress(
            "round",
            round=self._rounds,
            threshold=threshold,
            **state,
            **work,
            **codec.write_format_3(method=self._stage.name if self._index else None),
        )
        self._rounds += 1

    def _stop_if_done(self) -> None:
        """End the solve if the user's goal is reached, or the best is proven optimal."""
        stop_at, incumbent = self._goal.stop_at, self._incumbent
        answer = incumbent.answer
        if stop_at is not None and answer and not incumbent.beats(stop_at, answer.cost):
            raise SearchStopped(
                "reached", f"The cost is at least as good as {format_number(stop_at)}."
            )
        if ending := incumbent.ending():
            raise SearchStopped(*ending)
