"""Stands between a method and the loop: counts every call, keeps the best, and ends the search."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from qaa_framework._jobs import Charge, Loop, Setup, codec
from qaa_framework._model import Budget, Plan, Rounding
from qaa_framework._planning import Finding, Method, Search
from qaa_framework._problem import Sample, best_of, blind, ranked
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import (
    ExecutionError,
    InputError,
    LimitError,
    component,
    format_number,
    to_array,
    to_strings,
    whole_number,
)
from qaa_framework.circuits import gate_count
from qaa_framework.output import progress

_LONGEST_PLANS_IN_A_BUDGET = 12


class _Stop(BaseException):
    """Ends a method from outside, even one that catches errors. Holds the reason and its words."""


@dataclass(frozen=True)
class StopConditions:
    """When to stop, and what is known at the start."""

    max_calls: int | None
    stop_at: float | None
    initial: str | None


class CountedSearch(Search):
    """`method`, `options`, `longest` and `budget` are set once the method is settled."""

    name: str
    method: Method
    options: Mapping[str, Any]
    longest: Plan
    budget: Budget

    def __init__(self, loop: Loop, setup: Setup, goal: StopConditions) -> None:
        self.problem, self.shots, self.best = blind(setup.problem), setup.shots, None
        self.device, self.rng = loop.links.to(setup).device, np.random.default_rng(loop.run.seed)
        self.goal, self._loop, self._setup = goal, loop, setup
        self._space = SearchSpace(
            setup.problem.oracle, setup.problem.search_domain
        )  # only to round
        self._roundings: dict[float | None, Rounding | None] = {}
        self._answer: Sample | None = None
        self._rounds = self._calls = 0
        self._has_begun, self._fits, self._usd_left = False, math.inf, math.inf

    def to_json(self) -> dict[str, Any]:
        return codec.newer(
            method=self.name,
            **codec.write_options(self.options),
            goal=asdict(self.goal),
            budget=asdict(self.budget),
            template=codec.write_sweep(self._setup.sweep([self.longest])),
            ran_on=codec.write_device(self.device),
        )

    @classmethod
    def from_json(cls, event: dict[str, Any], loop: Loop) -> Self:
        data = codec.read_newer(event)
        template = codec.read_sweep(data["template"])
        search = cls(loop, Setup.of(template), StopConditions(**data["goal"]))
        search.name, search.options = data["method"], codec.read_options(data)
        options = loop.links.restored(search.options)
        search.method = component("method", search.name).create(**options)
        (search.longest,), search.budget = template.plans, Budget(**data["budget"])
        return search

    @property
    def usual_calls(self) -> int:
        """A budget within which a search nearly always converges."""
        return _LONGEST_PLANS_IN_A_BUDGET * (self.budget.iterations + 1) * self.shots

    def charges(self, loop: Loop) -> list[Charge]:
        """The price of all the rounds not yet recorded, with the calls left shared evenly.

        Uneven rounds could cost more, so the search also stops before it would pass this price.
        """
        done = [entry.sweep for entry in loop.run.sweeps]
        left = (self.goal.max_calls or self.usual_calls) / self.shots
        left -= sum(sweep.plans[0].iterations + 1 for sweep in done)
        rounds = int(min(self.budget.circuits - len(done), left / 2))
        if rounds < 1:
            return []
        length = math.ceil(min(self.budget.iterations, left / rounds))
        while True:
            label = f"{self.name}, rounds averaging k = {length:,}"
            sweep = self._setup.sweep([replace(self.longest, iterations=length)], label=label)
            try:
                charge = loop.bound(sweep, rounds)
                break
            except LimitError:
                if not (length := length // 2):
                    raise
        if self.device.is_remote and charge.quote.usd is not None:
            self._usd_left = charge.quote.usd * (1 + 1e-9)
        return [charge]

    def carry_out(self, loop: Loop) -> None:
        """Search to the end. `charges` must have been agreed to."""
        self._has_begun, self.rng = True, np.random.default_rng(loop.run.seed)
        with progress("Solving", self.goal.max_calls) as self._advance:
            try:
                if self.goal.initial is not None:
                    self._take({self.goal.initial: 1}, evaluations=1)
                why, rule = "converged", str(self.method.solve(self))
            except _Stop as stop:
                why, rule = stop.args
        loop.end_rounds(self._asker)
        loop.run.tell("stopped", why=why, rule=rule, oracle_calls=self._calls)

    @property
    def _asker(self) -> str:
        return f"method '{self.name}'"

    @property
    def most_iterations(self) -> int:
        left = (self.goal.max_calls or math.inf) - self._calls
        return int(min(self.budget.iterations, self._fits, left / self.shots - 1))

    def rounding(self, unit: float | None) -> Rounding | None:
        if unit not in self._roundings:
            try:
                self._roundings[unit] = self._space.in_units(unit)[0]
            except InputError:
                if unit is not None:
                    raise
                self._roundings[None] = None
        return self._roundings[unit]

    def in_units(self, bits: str, unit: float | None) -> int:
        self._afford(1)
        if (rounding := self.rounding(unit)) is None:
            raise InputError("The coefficients share no unit.", "Name one to round to.")
        self._calls += 1
        return int(rounding.whole.evaluate(to_array([bits], self.problem.qubits))[0])

    def guess(self, count: int) -> Finding:
        self._afford(1)
        left = (self.goal.max_calls or math.inf) - self._calls
        count = int(min(whole_number("The number of guesses", count, 1), left))
        strings = to_strings(self.problem.search_domain.guess(count, self.rng))
        return self._take(dict.fromkeys(strings, 1), evaluations=count)

    def measure(self, plan: Plan) -> Finding:
        self._afford((plan.iterations + 1) * self.shots)
        loop, sweep = self._loop, self._setup.sweep([plan], label=f"round {self._rounds + 1}")
        try:
            price = loop.charge(sweep).quote.usd or 0.0
        except LimitError:
            if plan.iterations <= 1:
                raise
            self._fits = min(self._fits, plan.iterations) // 2
            if self._fits < 1:
                raise
            return Finding({}, 0, fidelity=0.0)
        if not loop.is_replaying:
            if price > self._usd_left:
                raise _Stop("budget", "The next round would have passed the price agreed to.")
            self._usd_left -= price
        best = "nothing feasible" if self._answer is None else format_number(self._answer.cost)
        with progress(f"Round {self._rounds + 1}: best {best} after {self._calls:,} calls"):
            outcome = loop.ask(self._asker, self.budget, sweep, is_trial=False)
        circuit, shots = outcome.circuit or gate_count(self.problem, plan)._asdict(), outcome.shots
        finding = self._take(
            outcome.counts[0],
            evaluations=shots,
            iterations=plan.iterations,
            shots=shots,
            two_qubit_gates=circuit["two_qubit_gates"] * shots,
            qubits=circuit["qubits"],
        )
        fidelity = circuit.get("estimated_success")
        return finding if fidelity is None else finding._replace(fidelity=fidelity)

    def _afford(self, calls: int) -> None:
        if not self._has_begun:
            raise ExecutionError(
                "The method asked for costs before its work was priced.",
                "Its author must do that only in Method.solve.",
            )
        if self._calls + calls > (self.goal.max_calls or math.inf):
            raise _Stop(
                "budget",
                f"The next round would have passed the budget of {self.goal.max_calls:,} oracle "
                "calls. --max-calls changes it.",
            )
        if self._rounds >= self.budget.circuits:
            raise _Stop(
                "budget",
                f"All {self._rounds:,} rounds were used. --limit rounds_per_variable allows more.",
            )

    def _take(self, counts: Mapping[str, int], evaluations: int, **spent: int) -> Finding:
        """Judge the strings of a round by their true costs, and write the round down."""
        problem, strings = self.problem, sorted(counts)
        sign, blur = problem.sense_sign, problem.oracle.resolution
        is_feasible = problem.search_domain.is_feasible(to_array(strings, problem.qubits))
        pairs = zip(strings, problem.costs(strings).tolist(), is_feasible, strict=True)
        costs = {bits: cost for bits, cost, allowed in pairs if allowed}
        bar = None if self.best is None else self.best[1]
        better = [bits for bits in costs if bar is None or sign * (bar - costs[bits]) > blur]
        if better:
            self.best = min(((b, costs[b]) for b in better), key=lambda pair: sign * pair[1])
        # With penalties, the user's best need not be the string of the best cost.
        found, old = best_of(ranked(problem, counts)), self._answer
        if found and (old is None or sign * (old.cost - found.cost) > blur):
            self._answer = found
        calls = evaluations + spent.get("iterations", 0) * spent.get("shots", 0)
        self._calls += calls
        best = self._answer and self._answer.bits
        known = {"round": self._rounds, "threshold": bar, "best": best, "calls_so_far": self._calls}
        self._loop.run.tell("round", **known, **spent)
        self._rounds += 1
        self._advance(calls)
        goal = self.goal.stop_at
        if goal is not None and self._answer and sign * (self._answer.cost - goal) <= blur:
            raise _Stop("reached", f"The cost is at least as good as {format_number(goal)}.")
        return Finding(costs, len(better))
