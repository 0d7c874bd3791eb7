"""`Incumbent`: the best feasible string so far. Only this judges strings during a solve."""

from collections.abc import Mapping

from qaa_framework._planning import Finding
from qaa_framework._problem import Problem, Sample, best_distinct, best_feasible, rank_samples
from qaa_framework._support import to_array
from qaa_framework._workflows._adaptive._near_ties import NearTies
from qaa_framework._workflows._adaptive._proof import (
    BOUND_RULE,
    HELD_SLACK_RULE,
    OptimalityProof,
    holds_slack_bits,
)


class Incumbent:
    """Computes the cost and feasibility of every string that is offered, and keeps the best.

    Attributes:
        best: The best string and its cost by the oracle, which includes any penalties.
        answer: The best by the user's own cost and constraints.
        measured: As `answer`, among the strings that a device gave in whole or in part.
        kept: Up to so many best `solutions`, which differ in more than their slack bits.
        near_ties: The gaps between the best costs.
    """

    def __init__(self, problem: Problem, solutions: int) -> None:
        self._problem = problem
        self._proof = OptimalityProof(problem)
        self._solutions = solutions
        self.kept: list[Sample] = []
        self.near_ties = NearTies(problem)
        self.best: tuple[str, float] | None = None
        self.answer: Sample | None = None
        self.measured: Sample | None = None

    def offer(self, counts: Mapping[str, int], *, is_measured: bool = False) -> Finding:
        """Compare strings of the whole problem with the best so far, by their exact costs."""
        problem = self._problem
        self._proof.add(list(counts))
        finding = self.compare(problem, counts)
        self.near_ties.add(finding.costs.values())
        if finding.improvements:
            self.best = min(finding.costs.items(), key=lambda pair: problem.sense_sign * pair[1])
        samples = rank_samples(problem, counts)
        if self._solutions > 1:
            self.kept = best_distinct(problem, [*self.kept, *samples], self._solutions)
        if found := best_feasible(samples):
            self.answer = self._better(self.answer, found)
            if is_measured:
                self.measured = self._better(self.measured, found)
        return finding

    def compare(self, problem: Problem, counts: Mapping[str, int]) -> Finding:
        """Judge strings of the problem or of a sub-problem, and keep none of them."""
        strings = sorted(counts)
        is_feasible = problem.search_domain.is_feasible(to_array(strings, problem.qubits))
        if problem.reduction.breaks_constraint:
            is_feasible[:] = False
        rows = zip(strings, problem.costs(strings).tolist(), is_feasible, strict=True)
        costs = {bits: cost for bits, cost, feasible in rows if feasible}
        best = self.best
        improvements = sum(best is None or self.beats(cost, best[1]) for cost in costs.values())
        return Finding(costs, improvements, counts=counts)

    def beats(self, cost: float, other: float) -> bool:
        """Whether `cost` is better than `other` by more than floating-point error."""
        return self._problem.sense_sign * (other - cost) > self._problem.oracle.resolution

    def ending(self) -> tuple[str, str] | None:
        """`Solution.stopped` and `Solution.rule`, if there is nothing left to search for."""
        if self.answer and self.best and self._proof.meets_bound(self.best):
            if holds_slack_bits(self._problem):
                return "unconfirmed", HELD_SLACK_RULE
            return "converged", BOUND_RULE
        if rule := self._proof.exhaustion(is_any_feasible=self.answer is not None):
            doubt = self.near_ties.doubt(0)
            return ("unconfirmed", doubt) if doubt else ("converged", rule)
        return None

    def doubt(self, margin: float) -> str | None:
        """Why a confirmation within this `margin` cannot stand; or None."""
        return HELD_SLACK_RULE if holds_slack_bits(self._problem) else self.near_ties.doubt(margin)

    def _better(self, known: Sample | None, found: Sample) -> Sample:
        """A gain that the search takes for a tie would show in a report, so this takes it."""
        if known is None:
            return found
        gain = self._problem.sense_sign * (known.cost - found.cost)
        return found if gain > self.near_ties.rounding else known
