"""The `Search` that a running method uses: it counts calls, keeps the best and enforces limits."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qaa_framework._jobs import Loop, Outcome, Sweep, codec, outcome_of
from qaa_framework._model import Plan, with_iterations
from qaa_framework._planning import Finding
from qaa_framework._problem import Sample, best_feasible, rank_samples
from qaa_framework._support import (
    InputError,
    LimitError,
    format_number,
    to_array,
    to_strings,
    whole_number,
)
from qaa_framework._workflows._adaptive._allowance import Allowance
from qaa_framework._workflows._adaptive._proof import OptimalityProof
from qaa_framework._workflows._adaptive._search_preview import BaseSearch, SearchContext
from qaa_framework._workflows._adaptive._stage import (
    BASE_ROUNDS,
    Stage,
    calls_of,
    calls_per_shot,
    iterations_within,
    stage_index,
)
from qaa_framework.circuits import gate_count
from qaa_framework.output import progress


class SearchStopped(BaseException):
    """Ends a method from outside. Its arguments become `Solution.stopped` and `Solution.rule`.

    It is no `Exception`, so that it also ends a method that catches errors.
    """


class ReplayDiverged(BaseException):
    """A resumed method asked for something other than the next round on record."""


@dataclass(frozen=True)
class StopConditions:
    """The user's limit on calls, the cost that is good enough, and the string to start from."""

    max_calls: int | None
    stop_at: float | None
    initial: str | None


class CountedSearch(BaseSearch):
    """Runs the rounds that the stages ask for, and raises `SearchStopped` when one must end.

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
        self.goal, self.oracle_calls = goal, 0
        self._loop, self._stages, self._advance_progress = loop, stages, advance_progress
        self._rounds, self._proof = 0, OptimalityProof(self.problem)
        # `best` is by the oracle's cost, which includes any penalties. This is by the user's own.
        self._answer: Sample | None = None

    def begin_stage(self, index: int, allowance: Allowance) -> None:
        """Hand the search, with its best string, to the stage with this index."""
        self._index, self._stage, self._allowance = index, self._stages[index], allowance
        self.budget, self.shots = self._stage.budget, self._stage.budget.shots
        self._calls_before_stage, self._measured_rounds, self._guessed_rounds = (
            self.oracle_calls,
            0,
            0,
        )
        self._device_iterations = math.inf  # falls whenever a plan proves too long for the device

    @property
    def most_iterations(self) -> int:
        affordable = iterations_within(self._stage.longest, self._calls_left / self.shots)
        return int(min(self.budget.iterations, self._device_iterations, affordable))

    @property
    def _calls_left(self) -> float:
        stage_limit = self._calls_before_stage + self._stage.max_calls
        return (self.goal.max_calls or stage_limit) - self.oracle_calls

    def evaluate_initial(self) -> None:
        """Make the user's initial string, if there is one, the first round."""
        if self.goal.initial is not None:
            self._finish_round({self.goal.initial: 1}, calls=1)

    def in_units(self, bits: str, unit: float | None) -> int:
        self._check_calls(1)
        if (rounding := self.rounding(unit)) is None:
            raise InputError("The coefficients share no unit.", "Name one to round to.")
        self.oracle_calls += 1
        return int(rounding.whole.evaluate(to_array([bits], self.problem.qubits))[0])

    def guess(self, count: int) -> Finding:
        self._check_calls(1)
        self._check_rounds(self._guessed_rounds, max(self.budget.circuits, BASE_ROUNDS))
        self._guessed_rounds += 1
        count = int(min(whole_number("The number of guesses", count, 1), self._calls_left))
        strings = to_strings(self.problem.search_domain.guess(count, self.rng))
        return self._finish_round(Counter(strings), calls=count)

    def measure(self, plan: Plan, shots: int | None = None) -> Finding:
        loop, sweep = self._loop, self._stage.sweep(self._index, plan, self._label, shots)
        self._check_calls(calls_of([sweep]))
        self._check_rounds(self._measured_rounds, self.budget.circuits)
        try:
            loop.charge(sweep)
        except LimitError:  # the method may try again at half the length, if length is the trouble
            if plan.iterations <= 1:
                raise
            loop.charge(replace(sweep, plans=[with_iterations(plan, 1)]))
            self._device_iterations = min(self._device_iterations, plan.iterations) // 2
            if self._device_iterations < 1:
                raise
            return Finding({}, 0, fidelity=0.0)
        if loop.is_replaying:  # a round on record is no part of the agreed price
            if not loop.is_next_on_record(sweep):
                raise ReplayDiverged
        elif self._rounds in loop.run.rounds:  # the record has guesses here
            raise ReplayDiverged
        elif refusal := self._allowance.take(sweep, loop):
            raise SearchStopped("budget", refusal)
        self._measured_rounds += 1
        best = f"best {format_number(self._answer.cost)}" if self._answer else "nothing feasible"
        with progress(f"Round {self._rounds + 1}: {best} after {self.oracle_calls:,} calls"):
            outcome = self._run_round(sweep)
        return self._finish_measured_round(outcome)

    def _run_round(self, sweep: Sweep) -> Outcome:
        """Run a round, without losing the earlier ones if a simulator meets a limit in this one.

        A record keeps them, and can be resumed under a higher limit. With none, the search ends.
        """
        loop = self._loop
        # The loop counts the rounds of all the stages together.
        budget = replace(self.budget, circuits=sum(each.budget.circuits for each in self._stages))
        has_unrecorded_rounds = bool(loop.run.sweeps) and loop.run.folder is None
        try:
            return loop.run_round(f"method '{self._stage.name}'", budget, sweep, is_trial=False)
        except LimitError as refusal:
            if not has_unrecorded_rounds:
                raise
            loop.abandon_failed_round()
            rule = f"The next round was beyond this machine's limits. {refusal}"
            raise SearchStopped("unconfirmed", rule) from refusal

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
            self.oracle_calls = run.rounds[self._rounds - 1]["calls_so_far"]
            self._advance_progress(self.oracle_calls)
        if bests := {line["best"]: 1 for line in run.rounds.values() if line["best"]}:
            self._update_best(bests)
        outcomes = [outcome_of(entry) for entry in run.sweeps]
        closed = [each for each in outcomes if each.sweep.label != self._label]
        for outcome in closed:
            self._update_best(outcome.counts[0])
        own = [each.sweep for each in closed if stage_index(each.sweep) == self._index]
        self._calls_before_stage, self._measured_rounds = (
            self.oracle_calls - calls_of(own),
            len(own),
        )
        if len(closed) < len(outcomes):
            self._measured_rounds += 1
            self._finish_measured_round(outcomes[-1])
        self._stop_if_done()

    @property
    def _label(self) -> str:
        """The label of the next round's sweep."""
        return f"round {self._rounds + 1}"

    def _check_calls(self, calls: int) -> None:
        if calls > self._calls_left:
            raise SearchStopped(
                "budget",
                "The next round would have passed the budget of "
                f"{self.goal.max_calls or self._stage.max_calls:,} oracle calls. "
                "--max-calls changes it.",
            )

    def _check_rounds(self, used: int, most: int) -> None:
        if used >= most:
            advice = (
                "" if self._stage.has_fixed_rounds else " --limit rounds_per_variable allows more."
            )
            raise SearchStopped("budget", f"All {used:,} rounds were used.{advice}")

    def _finish_measured_round(self, outcome: Outcome) -> Finding:
        (plan,), shots = outcome.plans, outcome.shots
        circuit = outcome.circuit or gate_count(self.problem, plan)._asdict()
        finding = self._finish_round(
            outcome.counts[0],
            calls=calls_per_shot(plan) * shots,
            iterations=plan.iterations,
            shots=shots,
            two_qubit_gates=circuit["two_qubit_gates"] * shots,
            qubits=circuit["qubits"],
        )
        fidelity = circuit.get("estimated_success")
        return finding if fidelity is None else finding._replace(fidelity=fidelity)

    def _finish_round(self, counts: Mapping[str, int], calls: int, **work: int) -> Finding:
        """Evaluate a round's strings, update the best, and record the round.

        `work` describes a round that ran on the device.
        """
        threshold = None if self.best is None else self.best[1]
        finding, self.last_counts = self._update_best(counts), dict(counts)
        self.oracle_calls += calls
        state = {"best": self._answer and self._answer.bits, "calls_so_far": self.oracle_calls}
        if recorded := self._loop.run.rounds.get(self._rounds):
            if any(recorded[key] != state[key] for key in state) or ("shots" in recorded) != bool(
                work
            ):
                raise ReplayDiverged
        elif self._loop.is_replaying and not work:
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
        self._advance_progress(calls)
        self._stop_if_done()
        return finding

    def _stop_if_done(self) -> None:
        """End the solve if the user's goal is reached, or the best is proven optimal."""
        stop_at = self.goal.stop_at
        if stop_at is not None and self._answer and not self._beats(stop_at, self._answer.cost):
            raise SearchStopped(
                "reached", f"The cost is at least as good as {format_number(stop_at)}."
            )
        if proof := self._proof.statement(None if self.best is None else self.best[1]):
            raise SearchStopped("converged", proof)

    def _update_best(self, counts: Mapping[str, int]) -> Finding:
        """Compare the feasible strings with the best so far, by their exact costs."""
        problem, strings = self.problem, sorted(counts)
        self._proof.add(strings)
        is_feasible = problem.search_domain.is_feasible(to_array(strings, problem.qubits))
        rows = zip(strings, problem.costs(strings).tolist(), is_feasible, strict=True)
        costs = {bits: cost for bits, cost, feasible in rows if feasible}
        better = [
            (bits, cost)
            for bits, cost in costs.items()
            if self.best is None or self._beats(cost, self.best[1])
        ]
        if better:
            self.best = min(better, key=lambda pair: problem.sense_sign * pair[1])
        found = best_feasible(rank_samples(problem, counts))
        if found and (self._answer is None or self._beats(found.cost, self._answer.cost)):
            self._answer = found
        return Finding(costs, len(better))

    def _beats(self, cost: float, other: float) -> bool:
        """Whether `cost` is better than `other` by more than floating-point error."""
        return self.problem.sense_sign * (other - cost) > self.problem.oracle.resolution
