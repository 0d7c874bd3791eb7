"""Chooses the unit and the threshold so that rounding cannot hide a better string.

A circuit compares rounded costs, each within an error E of the true one. A string that beats the
best cost U may therefore round to as much as U + E, and the oracle marks everything up to there.
That margin takes in a few strings that are no better, the best itself among them. They are counted
as they are measured, so a search can ask whether any marked string is still unseen.

The unit is refined only when other costs turn up inside the margin. Exact ties stay inside it until
E is as small as the rounding of doubles, and the threshold can pass below U. That takes about three
times the gates, so a few ties are borne instead.
"""

import math

from qaa_builtin.methods._cost_to_beat import CostToBeat
from qaa_framework.plugin import Finding, Rounding, Search, cost_bound

# These constants are judgements. Each halving of the unit adds a qubit to the register.
_FIRST_UNIT_IN_STD = 2**-12
_REFINEMENT = 16
# In units. Coefficients that share a finer unit are rounded at first, to keep the register short.
_MAX_EXACT_SUM = 2**40
# With a known strings marked, a hit is a new string only once in a + 1, so more take many rounds.
_MAX_KNOWN_MARKED = 4
# A register adds exactly while the coefficients' sum, times 2^degree, is below 2^53.
_EXACT_BITS = 53
# Even the finest unit has an error of some resolutions, which grows with the number of terms. A
# gain of more than this many resolutions is never overlooked.
_MAX_IGNORED_RESOLUTIONS = 64


def first_unit(search: Search) -> float | None:
    """The unit to which coefficients are rounded at first, or None if they need no rounding."""
    oracle = search.problem.oracle
    if oracle.is_integer and oracle.magnitude < _MAX_EXACT_SUM:  # seen at once, however many terms
        return None
    exact = search.rounding(None)
    if exact and exact.whole.magnitude < _MAX_EXACT_SUM:
        return None
    return float(2.0 ** math.floor(math.log2(_FIRST_UNIT_IN_STD * oracle.std)))


class MarginThreshold:
    """The next round's `unit` and `aim`, which mark every string that beats the best.

    `known_marked` strings that are no better are marked as well. A gain of up to `ignored_gain`
    counts as a tie. With a `fixed_unit`, the unit is never refined.

    If too many strings crowd the margin and there is no finer unit, the threshold moves past them,
    so that the search can go on. A better string may then be unmarked, and `is_complete` is false.
    """

    def __init__(self, search: Search, fixed_unit: float | None) -> None:
        self.search, self.unit = search, fixed_unit or first_unit(search)
        self.known_marked, self.ignored_gain = 0, search.problem.oracle.resolution
        self._can_refine, self._coarser_units = fixed_unit is None, list[float | None]()
        self._sense_sign = search.problem.sense_sign
        self._near: dict[str, float] = {}  # the strings seen that may lie inside the margin
        self._in_units: dict[tuple[str, float | None], int] = {}
        self._without_margin: CostToBeat | None = None
        self.update(Finding(dict([search.best] if search.best else []), 0))

    @property
    def rounding(self) -> Rounding:
        rounding = self.search.rounding(self.unit)
        assert rounding is not None  # the unit is None only if the coefficients share one
        return rounding

    @property
    def is_complete(self) -> bool:
        return self._without_margin is None

    @property
    def aim(self) -> float:
        """The worst rounded cost that is marked. Until a feasible string is known, all are."""
        if self._without_margin:
            return self._without_margin.aim
        return self.rounding.origin + self.rounding.unit * self._sense_sign * self._aim_in_units

    @property
    def _aim_in_units(self) -> int:
        """`aim` as a whole number of units, negated for a maximum so that lower is better."""
        rounding, best, sign = self.rounding, self.search.best, self._sense_sign
        cost = best[1] if best else cost_bound(self.search.problem, sign)
        margin = rounding.error - self.ignored_gain if best else rounding.error + rounding.unit
        if best and self.unit is None:
            return sign * rounding.nearest(cost) - 1
        return math.ceil((sign * (cost - rounding.origin) + margin) / rounding.unit) - 1

    def update(self, finding: Finding, *, many_are_marked: bool = False) -> bool:
        """Take in a round's strings, and return whether the unseen marked strings have changed.

        While `many_are_marked`, the best is about to be left behind, so a near tie with it is no
        reason to lengthen every later circuit.
        """
        if self._without_margin:
            return self._without_margin.update(finding) or bool(finding.improvements)
        before = self.unit, self.known_marked
        self._near |= finding.costs
        while self._should_refine(many_are_marked) and self._refine():
            pass
        self._count_known_marked()
        return bool(finding.improvements) or before != (self.unit, self.known_marked)

    def undo_refinement(self) -> bool:
        """Go back for good to the unit before one that the device cannot hold, if there is one."""
        if not self._coarser_units:
            return False
        self.unit, self._can_refine = self._coarser_units.pop(), False
        self.ignored_gain = self.search.problem.oracle.resolution
        self._count_known_marked()
        return True

    def _maybe_marked(self) -> dict[str, float]:
        """The strings seen whose true costs leave it open whether they are marked."""
        reach = self._sense_sign * self.aim + self.rounding.error + self.rounding.unit / 2
        return {bits: cost for bits, cost in self._near.items() if self._sense_sign * cost <= reach}

    def _should_refine(self, many_are_marked: bool) -> bool:
        costs = self._maybe_marked().values()
        has_near_tie = bool(costs) and max(costs) - min(costs) > self.ignored_gain
        return (has_near_tie and not many_are_marked) or len(costs) > _MAX_KNOWN_MARKED

    def _refine(self) -> bool:
        """Move to a finer unit, and return whether there was one."""
        if not self._can_refine or self.unit is None:
            return False
        oracle, exact = self.search.problem.oracle, self.search.rounding(None)
        most = 2.0 ** (_EXACT_BITS - oracle.degree)
        # Rounding may enlarge the sum a little, so one bit is kept spare.
        finest = 2.0 ** math.ceil(math.log2(2 * (oracle.magnitude - abs(oracle.offset)) / most))
        self._coarser_units.append(self.unit)
        self.unit = max(self.unit / _REFINEMENT, finest)
        if exact and exact.whole.magnitude <= most and self.unit <= max(exact.unit, finest):
            self.unit = None
        elif self.unit == finest or 2 * self.rounding.error <= oracle.resolution:
            self._can_refine = False
            past_ties = 2 * (self.rounding.error + self.rounding.unit) + oracle.resolution / 2
            if past_ties <= _MAX_IGNORED_RESOLUTIONS * oracle.resolution:
                self.ignored_gain = max(past_ties, oracle.resolution)
        return True

    def _count_known_marked(self) -> None:
        """Round each string that may be marked, at one call each, or give up the margin."""
        near = self._maybe_marked()
        if len(near) > 2 * _MAX_KNOWN_MARKED:
            self._without_margin, self.known_marked = CostToBeat(self.search, self.unit), 0
            return
        for bits in near:
            if (bits, self.unit) not in self._in_units:
                self._in_units[bits, self.unit] = self.search.in_units(bits, self.unit)
        self._near, aim = near, self._aim_in_units
        self.known_marked = sum(
            self._sense_sign * self._in_units[bits, self.unit] <= aim for bits in near
        )
