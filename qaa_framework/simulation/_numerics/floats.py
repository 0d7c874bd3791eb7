"""Error-free transformations: sums and products of doubles, with their rounding errors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]

EPSILON = 2.0**-52
"""The distance from 1 to the next double."""


def two_sum(first: Any, second: Any) -> tuple[Any, Any]:
    """The rounded sum, and exactly what rounding lost (Knuth's TwoSum).

    For 1 and 1e-20 the sum rounds to 1, and the result is (1, 1e-20).
    """
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


def two_product(first: Any, second: Any) -> tuple[Any, Any]:
    """The rounded product, and exactly what rounding lost (Dekker's product).

    Multiplying by 2^27 + 1 splits a double into two halves whose products are exact.
    """
    product, big_first, big_second = first * second, first * 134217729.0, second * 134217729.0
    a, c = big_first - (big_first - first), big_second - (big_second - second)
    b, d = first - a, second - c
    return product, ((a * c - product) + a * d + b * c) + b * d
