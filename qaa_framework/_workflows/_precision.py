"""Whether double precision can tell a problem's costs apart well enough for a search."""

from itertools import chain

import numpy as np

from qaa_framework._problem import Problem
from qaa_framework._support import LimitError

# A term within this many resolutions of zero gets a warning, since such terms can nearly cancel.
# A smaller factor leaves some wrong answers unwarned, and a larger one warns of sound problems.
_PRECISION_MARGIN = 1000


def precision_warnings(problem: Problem) -> list[str]:
    """Warn of terms that floating-point error may hide, and refuse if it hides most of them.

    A search takes costs within the oracle's resolution as equal, so it cannot see smaller terms.
    """
    oracle = problem.oracle
    if not (resolution := oracle.resolution):
        return []
    values = chain((value for key, value in oracle.terms.items() if key), oracle.patterns.values())
    sizes = abs(np.fromiter(values, float))
    cause = (
        "Beside the largest coefficients, double precision cannot tell costs within "
        f"{resolution:.2g} apart, and others are too small for that."
    )
    remedy = "Take out a large offset, lower the largest coefficients, or drop the smallest."
    if 2 * (sizes <= resolution).sum() > len(sizes):
        raise LimitError(cause, remedy)
    has_tiny_terms = (sizes <= _PRECISION_MARGIN * resolution).any()
    margin = "The stopping rule gives the margin within which the search counted costs as equal."
    return [f"{cause} {margin} {remedy}"] if has_tiny_terms else []
