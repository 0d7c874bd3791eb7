"""Tests many strings against many constraints at once."""

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain
from qaa_framework._support import Bits

# Rows are tested in batches of so many products. Larger ones take hundreds of megabytes.
_PRODUCTS_PER_BATCH = 2**22


class ConstraintArrays:
    """A domain's constraints in arrays, since thousands are too slow to test one at a time."""

    def __init__(self, domain: Domain) -> None:
        conditions = domain.without_groups().conditions
        terms = [term for each in conditions for term in each.form.terms.items()]
        degree = max((len(key) for key, _ in terms), default=1)
        # A bit times itself is that bit, so a short product is padded with its first.
        padded = [key + key[:1] * (degree - len(key)) for key, _ in terms]
        self._factors = np.array(padded, np.intp).reshape(-1, degree)
        self._values = np.array([value for _, value in terms])
        self._starts = np.cumsum([0, *(len(each.form.terms) for each in conditions)])[:-1]
        self._lower = np.array([each.lower for each in conditions])
        self._upper = np.array([each.upper for each in conditions])

    def __len__(self) -> int:
        return len(self._values)

    def are_met(self, rows: Bits) -> NDArray[np.bool_]:
        """Whether each row meets them all. The sums are of whole numbers, and so are exact."""
        met = np.ones(len(rows), bool)
        at_once = 1 + _PRODUCTS_PER_BATCH // (1 + self._factors.size)
        for first in range(0, len(rows) if len(self) else 0, at_once):
            batch = slice(first, first + at_once)
            products = rows[batch].take(self._factors.T, axis=1).all(axis=1)
            sums = np.add.reduceat(products * self._values, self._starts, axis=1)
            met[batch] = ((self._lower <= sums) & (sums <= self._upper)).all(axis=1)
        return met
