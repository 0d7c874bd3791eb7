"""The cost that a string must beat, in the whole numbers that a circuit computes."""

import math

from qaa_framework import InputError, Problem
from qaa_framework.plugin import Finding, Search

PROVEN = "The best string reaches the bound that the coefficients set, so it is optimal."


def worse(problem: Problem) -> int:
    """The sign of a change for the worse."""
    return problem.sense_sign


def bound(problem: Problem, direction: int) -> float:
    """No cost lies beyond this one, upwards if `direction` is 1 and downwards if it is -1."""
    oracle = problem.oracle
    terms = [value for key, value in oracle.terms.items() if not key or direction * value > 0]
    marked = max([0.0, *(direction * value for value in oracle.patterns.values())])
    return math.fsum(terms) + direction * marked


def is_proven(search: Search) -> bool:
    problem = search.problem
    ideal = bound(problem, -worse(problem))
    return search.best is not None and abs(search.best[1] - ideal) <= problem.oracle.resolution


class CostToBeat:
    """Strings whose rounded cost is `aim` or better are unlike any seen. `unit` None is exact.

    Rounding may rank a string above the best although it is no better. The bar then moves past it
    too, or it would be found again and again.
    """

    def __init__(self, search: Search, unit: float | None) -> None:
        rounding = search.rounding(unit)
        if rounding is None:
            raise InputError("The coefficients share no unit.", "Give one with -o unit=NUMBER.")
        self.search, self.unit, self.rounding = search, unit, rounding
        self._worse, self._level = worse(search.problem), math.inf
        self.lower(Finding(dict([search.best] if search.best else []), 1))

    def lower(self, finding: Finding) -> bool:
        """Take in a round. Returns whether the bar moved."""
        before, rounding, best = self._level, self.rounding, self.search.best
        reach = 2 * min(rounding.error, 4 * rounding.typical_error + rounding.unit)
        for bits, cost in finding.costs.items():
            assert best is not None
            if self.unit is None:
                self._level = min(self._level, self._worse * rounding.nearest(cost))
            elif abs(cost - best[1]) <= reach:
                self._level = min(self._level, self._worse * self.search.in_units(bits, self.unit))
        return self._level < before

    @property
    def aim(self) -> float:
        """Until a feasible string is known, any will do."""
        rounding = self.rounding
        if self._level == math.inf:
            return bound(self.search.problem, self._worse) + self._worse * rounding.error
        return rounding.origin + rounding.unit * self._worse * (self._level - 1)
