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

BOUND_RULE = "The best string reaches the bound that the coefficients set, so it is optimal."
HELD_SLACK_RULE = (
    "Some slack bits are held, so even a feasible string may be penalised, and a better one may "
    "have been passed over. Fix the bits before adding the penalties."
)


def holds_slack_bits(problem: Problem) -> bool:
    """Whether a penalty's slack bit is fixed, so that the oracle's best need not be the user's."""
    free = set(range(problem.qubits))
    while source := problem.reduction.source:
        kept = problem.reduction.kept
        if not free.issuperset(range(len(kept), problem.qubits)):
            return True
        free = {kept[index] for index in free if index < len(kept)}
        problem = source
    return False


class OptimalityProof:
    """Notices when the best meets the coefficients' bound, or when every string has been seen."""

    def __init__(self, problem: Problem) -> None:
        self._oracle, self._bound = problem.oracle, cost_bound(problem, -problem.sense_sign)
        self._searched = replace(problem.search_domain, conditions=())
        self._sense_sign = problem.sense_sign
        self._size = self._searched.size
        self._seen: set[str] = set()

    def add(self, strings: Sequence[str]) -> None:
        """Note strings that were evaluated. Noise also gives some that are not searched."""
        if self._size <= _MAX_STRINGS_KEPT:
            is_searched = self._searched.is_feasible(to_array(strings, self._oracle.qubits))
            self._seen.update(compress(strings, is_searched))

    def meets_bound(self, best: tuple[str, float]) -> bool:
        """Whether a string has every term that helps and none that harms, however small."""
        bits, cost = best
        if abs(cost - self._bound) > self._oracle.resolution:
            return False
        return all(
            all(bits[index] == "1" for index in key) == (self._sense_sign * value < 0)
            for key, value in self._oracle.terms.items()
            if key
        )

    def exhaustion(self, *, is_any_feasible: bool) -> str | None:
        """The proof in words, if every searched string has been seen."""
        if len(self._seen) < self._size:
            return None
        verdict = "the best is optimal" if is_any_feasible else "none is feasible"
        return (
            f"Every one of the {len(self._seen):,} searched strings was guessed or measured, "
            f"so {verdict}."
        )
