"""Tracks the cost that a string must beat, in the rounded units that the circuit computes."""

import math

from qaa_framework import InputError
from qaa_framework.plugin import Finding, Search, cost_bound


class CostToBeat:
    """The threshold of the next round: no string seen so far has a rounded cost as good as `aim`.

    Coefficients are rounded to multiples of `unit`, or not at all if it is None. Rounding may rank
    a string above the best although it is no better. The threshold then moves past that string too,
    or it would be found again and again.
    """

    def __init__(self, search: Search, unit: float | None) -> None:
        rounding = search.rounding(unit)
        if rounding is None:
            raise InputError("The coefficients share no unit.", "Give one with -o unit=NUMBER.")
        self.search, self.unit, self.rounding = search, unit, rounding
        self._sense_sign, self._best_in_units = search.problem.sense_sign, math.inf
        self.update(Finding(dict([search.best] if search.best else []), 1))

    def update(self, finding: Finding) -> bool:
        """Take in the strings that a round measured, and return whether the threshold moved."""
        before, rounding, best = self._best_in_units, self.rounding, self.search.best
        rounding_margin = 2 * min(rounding.error, 4 * rounding.typical_error + rounding.unit)
        for bits, cost in finding.costs.items():
            assert best is not None
            if self.unit is None:
                self._best_in_units = min(
                    self._best_in_units, self._sense_sign * rounding.nearest(cost)
                )
            elif abs(cost - best[1]) <= rounding_margin:
                self._best_in_units = min(
                    self._best_in_units, self._sense_sign * self.search.in_units(bits, self.unit)
                )
        return self._best_in_units < before

    @property
    def aim(self) -> float:
        """The worst cost that counts as a gain. Until a feasible string is known, any cost does."""
        rounding = self.rounding
        if self._best_in_units == math.inf:
            return (
                cost_bound(self.search.problem, self._sense_sign)
                + self._sense_sign * rounding.error
            )
        return rounding.origin + rounding.unit * self._sense_sign * (self._best_in_units - 1)
