"""The feasibility rule: which rows are exact, and by how much the others may be missed.

The rule is applied once, when a model is written in bits. What results is a `Constraint` with whole
coefficients, which circuits, simulations, reports and records all decide exactly.
"""

from collections.abc import Iterable
from fractions import Fraction

from qaa_framework._model import Rational
from qaa_framework._problem._integer_program import Bound, ProgramRow, magnitude
from qaa_framework._support import short_list

# The default of Gurobi's FeasibilityTol and of HiGHS's mip_feasibility_tolerance.
TOLERANCE = Fraction(1, 10**6)
# PuLP prints twelve digits, so large numbers are not known any better than this.
_RELATIVE_TOLERANCE = Fraction(1, 10**12)


def is_rounded(number: Bound) -> bool:
    """Whether a number has so many digits that it probably stands for another, as 0.6666667 does.

    Whole numbers are taken as written. So are decimals with at most five significant digits, or
    with at most six places and fifteen significant digits.
    """
    if isinstance(number, float) or number.denominator == 1:
        return False
    digits = 15 if (number / TOLERANCE).denominator == 1 else 5
    return Fraction(f"{float(number):.{digits}g}") != number


def tolerance_of(numbers: Iterable[Bound], *, is_inexact: bool = False) -> Rational:
    """The tolerance of a row with these coefficients and bounds, which is 0 if none is rounded.

    `is_inexact` says that rounded numbers from elsewhere have entered the row. The tolerance
    shrinks with a row whose numbers are all below 1, so that it cannot swallow a row in tiny units.
    """
    sizes = [magnitude(number) for number in numbers if not isinstance(number, float)]
    rounded = sum(filter(is_rounded, sizes))
    if not (rounded or is_inexact):
        return 0
    return max(TOLERANCE * min(1, max(sizes, default=0) or 1), _RELATIVE_TOLERANCE * rounded)


def with_tolerance(row: ProgramRow, *, is_inexact: bool = False) -> ProgramRow:
    """The row with the tolerance that its numbers call for, unless it has one already."""
    numbers = (*row.terms.values(), row.lower, row.upper)
    return row._replace(tolerance=row.tolerance or tolerance_of(numbers, is_inexact=is_inexact))


def tolerance_note(names: Iterable[str]) -> str:
    """The sentence for a problem's description, if the tolerance mattered to any row."""
    if not (distinct := list(dict.fromkeys(names))):
        return ""
    return (
        "These constraints have rounded numbers, so they hold within the solvers' feasibility "
        f"tolerance of {float(TOLERANCE):g}, which can admit assignments that their exact digits "
        f"rule out: {short_list(distinct)}."
    )
