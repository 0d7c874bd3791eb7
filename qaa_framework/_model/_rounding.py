"""Rounds a cost's coefficients to multiples of a unit, so that a qubit register can hold it."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

from qaa_framework._model._oracle import Oracle
from qaa_framework._support import InputError, explains_wrong_types


@dataclass(frozen=True)
class Rounding:
    """A string's cost is within `error` of ``origin + unit * whole(string)``.

    `whole` has integer coefficients and no constant. `typical_error` is the root mean square.
    """

    whole: Oracle
    unit: float
    origin: float
    error: float = 0.0
    typical_error: float = 0.0

    def nearest(self, cost: float) -> int:
        """The whole number that stands for this cost."""
        return round((cost - self.origin) / self.unit)


@explains_wrong_types
def rounded(oracle: Oracle, unit: float) -> Rounding:
    """Round each coefficient to a multiple of `unit`, and bound the error in any string's cost.

    Terms of the highest degree are rounded first, and most of each remainder is moved into terms
    of lower degree. With y = x - 1/2, only the remainder times the product of the term's y is
    lost, which is at most 2^-degree of the remainder.

    For example, 1.2 x0 x1 with a unit of 1 leaves the remainder 0.2. Since x0 x1 equals
    y0 y1 + x0 / 2 + x1 / 2 - 1/4, that loses 0.05, and moves 0.1 into each linear term and -0.05
    into the constant. Each 0.1 rounds to 0, loses 0.05 and moves 0.05 into the constant. The result
    is 0.05 + x0 x1, with an error of at most 0.15.

    Args:
        oracle: The cost to round.
        unit: A plan's `unit`.

    Returns:
        The cost that the plan's circuit computes, and its error.

    Raises:
        InputError: The unit is so fine that doubles cannot count it.

    Examples:
        >>> rounded(qaa.Oracle(2, {(0,): 1.1, (1,): -2.9}), 0.5).whole.weights
        array([ 2., -6.])
    """
    pending = [defaultdict[tuple[int, ...], float](float) for _ in range(oracle.degree + 1)]
    for key, value in oracle.terms.items():
        pending[len(key)][key] += value
    terms, losses = {}, []
    for degree in range(oracle.degree, 0, -1):
        for key, value in pending[degree].items():
            terms[key] = round(value / unit)
            remainder = value - unit * terms[key]
            losses.append(abs(remainder) / 2**degree)
            for size in range(degree if remainder else 0):
                for subset in itertools.combinations(key, size):
                    pending[size][subset] -= remainder * (-0.5) ** (degree - size)
    patterns = {bits: round(value / unit) for bits, value in oracle.patterns.items()}
    misses = [abs(value - unit * patterns[bits]) for bits, value in oracle.patterns.items()]
    whole = Oracle(oracle.qubits, terms, patterns)
    if not whole.is_integer:
        raise InputError(f"The unit {unit:g} is too fine for these costs.", "Give a larger one.")
    error = math.fsum(losses) + max(misses, default=0.0)
    return Rounding(whole, unit, pending[0][()], error, math.hypot(*losses))
