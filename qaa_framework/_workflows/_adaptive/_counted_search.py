"""The `Search` that a running method uses: it counts calls, keeps the best and enforces limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from qaa_framework._jobs import Loop
from qaa_framework._model import Budget, Plan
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
from qaa_framework._workflows._adaptive._search_preview import BaseSearch, SearchContext
from qaa_framework.circuits import gate_count
from qaa_framework.output import progress


class SearchStopped(BaseException):
    """Ends a method from outside. Its arguments become `Solution.stopped` and `Solution.rule`.

    It is no `Exception`, so that it also ends a method that catches errors.
    """


@dataclass(frozen=True)
class StopConditions:
    """The user's limit on calls, the cost that is good enough, and the string to start from."""

    max_calls: int | None
    stop_at: float | None
    initial: str | None


class CountedSearch(BaseSearch):
    """Runs the rounds that a method asks for, and raises `SearchStopped` when the search must end.

    `asker` names the method in errors. `max_usd` is the most that rounds not yet on record may
    cost in all. `advance_progress` is told the oracle calls of each round.
    """

    def __init__(
        self,
        context: SearchContext,
        loop: Loop,
        *,
        asker: str,
        goal: StopConditions,
        budget: Budget,
        max_usd: float,
        advance_progress: Callable[[int], object],
    ) -> None:
        super().__init__(context)
        self.goal, self.budget = goal, budget
        self.oracle_calls = 0
        self._loop, self._asker, self._advance_progress = loop, asker, advance_progress
        self._rounds = 0
        self._usd_left = max_usd
        self._device_iterations = math.inf  # falls whenever a plan proves too long for the device
        # `best` is by the oracle's cost, which includes any penalties. This is by the user's own.
        self._answer: Sample | None = None

    @property
    def most_iterations(self) -> int:
        affordable = self._calls_left / self.shots - 1
        return int(min(self.budget.iterations, self._device_iterations, affordable))

    @property
    def _calls_left(self) -> float:
        return (self.goal.max_calls or math.inf) - self.oracle_calls

    def evaluate_initial(self) -> None:
        """Make the user's initial string, if there is one, the first round."""
        if self.goal.initial is not None:
            self._finish_round({self.goal.initial: 1}, evaluations=1)

    def in_units(self, bits: str, unit: float | None) -> int:
        self._check_budget(1)
        if (rounding := self.rounding(unit)) is None:
            raise InputError("The coefficients share no unit.", "Name one to round to.")
        self.oracle_calls += 1
        return int(rounding.whole.evaluate(to_array([bits], self.problem.qubits))[0])

    def guess(self, count: int) -> Finding:
        self._check_budget(1)
        count = int(min(whole_number("The number of guesses", count, 1), self._calls_left))
        strings = to_strings(self.problem.search_domain.guess(count, self.rng))
        return self._finish_round(dict.fromkeys(strings, 1), evaluations=count)

    def measure(self, plan: Plan) -> Finding:
        self._check_budget((plan.iterations + 1) * self.shots)
        number = self._rounds + 1
        sweep = self._context.setup.sweep([plan], label=f"round {number}")
        try:
            price = self._loop.charge(sweep).quote.usd or 0.0
        except LimitError:  # too long for the device: the method may try again at half the length
            if plan.iterations <= 1:
                raise
            self._device_iterations = min(self._device_iterations, plan.iterations) // 2
            if self._device_iterations < 1:
                raise
            return Finding({}, 0, fidelity=0.0)
        if not self._loop.is_replaying:  # a round on record is no part of the agreed price
            self._deduct(price)
        best = "nothing feasible" if self._answer is None else format_number(self._answer.cost)
        with progress(f"Round {number}: best {best} after {self.oracle_calls:,} calls"):
            outcome = self._loop.run_round(self._asker, self.budget, sweep, is_trial=False)
        circuit, shots = outcome.circuit or gate_count(self.problem, plan)._asdict(), outcome.shots
        finding = self._finish_round(
            outcome.counts[0],
            evaluations=shots,
            iterations=plan.iterations,
            shots=shots,
            two_qubit_gates=circuit["two_qubit_gates"] * shots,
            qubits=circuit["qubits"],
        )
        fidelity = circuit.get("estimated_success")
        return finding if fidelity is None else finding._replace(fidelity=fidelity)

    def _check_budget(self, calls: int) -> None:
        """Stop the search unless it has a round left, and this many oracle calls."""
        if calls > self._calls_left:
            raise SearchStopped(
                "budget",
                f"The next round would have passed the budget of {self.goal.max_calls:,} oracle "
                "calls. --max-calls changes it.",
            )
        if self._rounds >= self.budget.circuits:
            raise SearchStopped(
                "budget",
                f"All {self._rounds:,} rounds were used. --limit rounds_per_variable allows more.",
            )

    def _deduct(self, usd: float) -> None:
        """Take a round's price from what is left of the agreed price, or stop the search."""
        if usd > self._usd_left:
            raise SearchStopped("budget", "The next round would have passed the price agreed to.")
        self._usd_left -= usd

    def _finish_round(self, counts: Mapping[str, int], evaluations: int, **work: int) -> Finding:
        """Evaluate a round's strings, update the best, record the round, and test `stop_at`.

        `evaluations` is the number of classical oracle calls. `work` describes a quantum round.
        """
        threshold = None if self.best is None else self.best[1]
        finding = self._update_best(counts)
        calls = evaluations + work.get("iterations", 0) * work.get("shots", 0)
        self.oracle_calls += calls
        self._loop.run.record_progress(
            "round",
            round=self._rounds,
            threshold=threshold,
            best=self._answer and self._answer.bits,
            calls_so_far=self.oracle_calls,
            **work,
        )
        self._rounds += 1
        self._advance_progress(calls)
        stop_at = self.goal.stop_at
        if stop_at is not None and self._answer and not self._beats(stop_at, self._answer.cost):
            raise SearchStopped(
                "reached", f"The cost is at least as good as {format_number(stop_at)}."
            )
        return finding

    def _update_best(self, counts: Mapping[str, int]) -> Finding:
        """Compare the feasible strings with the best so far, by their exact costs."""
        problem, strings = self.problem, sorted(counts)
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
