"""The two proofs of optimality that a solve can meet, whatever its method and the noise."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from qaa_framework._planning import cost_bound
from qaa_framework._problem import Problem
from qaa_framework._support import to_array

# Of more searched strings than this, those seen are not kept. It is a judgement that bounds the
# memory: seeing them all would take over ten million shots.
_MAX_STRINGS_KEPT = 2**20


class OptimalityProof:
    """Notices when the best meets the coefficients' bound, or when every string has been seen."""

    def __init__(self, problem: Problem) -> None:
        self._oracle, self._bound = problem.oracle, cost_bound(problem, -problem.sense_sign)
        self._searched = replace(problem.search_domain, conditions=())
        self._seen: set[str] = set()

    def add(self, strings: Sequence[str]) -> None:
        """Note strings that were evaluated. Noise also gives some that are not searched."""
        if self._searched.size <= _MAX_STRINGS_KEPT:
            is_searched = self._searched.is_feasible(to_array(strings, self._oracle.qubits))
            self._seen.update(compress(strings, is_searched))

    def statement(self, best_cost: float | None) -> str | None:
        """The proof in words, if there is one."""
        if best_cost is not None and abs(best_cost - self._bound) <= self._oracle.resolution:
            return "The best string reaches the bound that the coefficients set, so it is optimal."
        if len(self._seen) == self._searched.size:
            verdict = "none is feasible" if best_cost is None else "the best is optimal"
            return (
                f"Every one of the {len(self._seen):,} searched strings was guessed or measured, "
                f"so {verdict}."
            )
        return None
