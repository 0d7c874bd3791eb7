"""A tabu search that crosses the boundary of linear constraints, and needs no slack bits.

In a penalty model, a flip that changes an inequality's sum pays until several slack bits follow it,
which a sampler of single flips seldom achieves. Here a flip pays only for the amount by which it
breaks a constraint. That price rises while the constraint is broken, and falls while all hold.
"""

import time

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qaa_framework.checkers import Task

# Each flip visits every term of the constraints. With more, too few flips fit in a few seconds.
_MAX_CONSTRAINT_TERMS = 20_000
# A search makes so many flips for each bit. A longer one seldom gains as much as a fresh start.
_FLIPS_PER_BIT = 20
# A price changes by this factor at each flip. At a larger one the cost is soon ignored, and at a
# smaller one the search is seldom near the boundary.
_PRICE_FACTOR = 1.1
# Prices stay within this factor of the first, so that none overflows or takes long to come back.
_PRICE_RANGE = 1e4
# A bit stays as it was flipped for a random number of flips up to this. With fewer the search runs
# in circles, and with more it cannot settle.
_LONGEST_TENURE = 10


def suits_constrained_tabu(task: Task) -> bool:
    """Whether the cost is at most quadratic, under linear constraints of a usable size."""
    keys = [key for each in task.constraints for key in each.terms]
    is_quadratic = max(task.term_arrays, default=0) <= 2
    are_linear = all(len(key) == 1 for key in keys)
    return is_quadratic and are_linear and 0 < len(keys) <= _MAX_CONSTRAINT_TERMS


class ConstrainedTabu:
    def __init__(self, task: Task) -> None:
        self._bits = task.oracle.qubits
        self._weights = task.sign * task.oracle.weights
        pairs, values = task.term_arrays.get(2, (np.zeros((0, 2), int), np.zeros(0)))
        self._couplings = np.zeros((self._bits, self._bits))
        self._couplings[pairs[:, 0], pairs[:, 1]] = task.sign * values
        self._couplings += self._couplings.T
        constraints = task.constraints
        entries = [
            (row, bit, value)
            for row, each in enumerate(constraints)
            for (bit,), value in each.terms.items()
        ]
        self._rows, self._columns, self._values = map(np.array, zip(*entries, strict=True))
        shape = (len(constraints), self._bits)
        self._matrix = sparse.csr_array((self._values, (self._rows, self._columns)), shape=shape)
        self._lower = np.array([each.lower for each in constraints])
        self._upper = np.array([each.upper for each in constraints])
        # At first, breaking a constraint by its typical coefficient costs a typical flip.
        typical_flip = (abs(self._weights) + abs(self._couplings).sum(axis=1) / 2).mean() or 1.0
        sizes = np.bincount(self._rows, abs(self._values)) / np.bincount(self._rows)
        self._first_prices = typical_flip / sizes

    def search(self, rng: np.random.Generator, deadline: float) -> NDArray[np.uint8]:
        """The best feasible row of one search from a random start, or the start if none is."""
        row = rng.integers(2, size=self._bits, dtype=np.uint8)
        best = row.copy()
        least = np.inf
        loss = 0.0  # relative to the start
        slopes = self._weights + self._couplings @ row
        prices = self._first_prices
        price_range = (prices / _PRICE_RANGE, prices * _PRICE_RANGE)
        free_at = np.zeros(self._bits, int)
        longest = min(_LONGEST_TENURE, 1 + self._bits // 2)
        tenures = rng.integers(1, longest + 1, _FLIPS_PER_BIT * self._bits)
        lower = self._lower[self._rows]
        upper = self._upper[self._rows]
        for flip, tenure in enumerate(tenures.tolist()):
            sums = self._matrix @ row
            excess = np.maximum(np.maximum(self._lower - sums, sums - self._upper), 0)
            if excess.any():
                prices = np.minimum(prices * _PRICE_FACTOR ** (excess > 0), price_range[1])
            else:
                prices = np.maximum(prices / _PRICE_FACTOR, price_range[0])
                if loss < least:
                    least = loss
                    best = row.copy()
            if time.monotonic() > deadline:
                break
            directions = 1.0 - 2.0 * row
            after = sums[self._rows] + self._values * directions[self._columns]
            added = np.maximum(np.maximum(lower - after, after - upper), 0) - excess[self._rows]
            changes = directions * slopes
            scores = changes + np.bincount(self._columns, prices[self._rows] * added, self._bits)
            scores[free_at > flip] = np.inf
            bit = scores.argmin()
            row[bit] ^= 1
            loss += changes[bit]
            slopes += directions[bit] * self._couplings[bit]
            free_at[bit] = flip + 1 + tenure
        return best
