"""Parses and formats numbers and angles, including exact multiples of pi."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

from qaa_framework._support._errors import InputError
from qaa_framework._support._wrong_types import explains_wrong_types

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-"))
# These two are chosen by eye, to keep a message or a table's row on one line.
_ITEMS_SHOWN = 6
_LONGEST_EXACT_FORM = 24
_PI_FORM = re.compile(r"([+-]?)(\d+\.?\d*|\.\d+)?\*?(?:pi|\u03c0)(?:/(\d+\.?\d*|\.\d+))?")


class PiMultiple(float):
    """An angle that remembers the exact rational multiple of pi that it rounds.

    A resonance is about 2^(-N/2) wide, so from roughly 90 qubits a double alone misses it.
    """

    ratio: Fraction

    def __new__(cls, ratio: Fraction | int) -> Self:
        angle = super().__new__(cls, math.pi * ratio)
        angle.ratio = Fraction(ratio)
        return angle

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.ratio,)

    @property
    def text(self) -> str:
        """The exact form, such as ``3pi/4``, which `parse_angle` reads back."""
        top, bottom = self.ratio.as_integer_ratio()
        factor = {1: "", -1: "-"}.get(top, str(top))
        return f"{factor}pi" + (f"/{bottom}" if bottom != 1 else "")


PI = PiMultiple(1)


def parse_number(value: Any) -> float:
    """Read a finite number.

    Args:
        value: A Python number, or text with any Unicode minus sign.

    Returns:
        The number.

    Raises:
        InputError: It is not a finite number.

    Examples:
        >>> parse_number("1e-3")
        0.001
    """
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    try:
        # float() would read 1_0 as ten, and drop the imaginary part of a NumPy number.
        if ("_" in value) if isinstance(value, str) else getattr(value, "imag", 0):
            raise ValueError(value)
        number = float(value.translate(_MINUS_SIGNS) if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{value!r} is not a number.", "Write it like -2, 0.5 or 1e-3.") from None
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number.", "Replace NaN and infinite values.")
    return number


def parse_angle(value: Any) -> float:
    """Read an angle.

    Args:
        value: A number, or text such as ``0.5``, ``pi`` or ``-3pi/4``.

    Returns:
        Radians; a `PiMultiple` if it is an exact multiple of pi.

    Raises:
        InputError: It is not a finite angle.

    Examples:
        >>> parse_angle("3pi/4").ratio
        Fraction(3, 4)
    """
    if isinstance(value, PiMultiple):
        return value
    if not isinstance(value, str):
        number = parse_number(value)
        return PI if number == math.pi else number
    match = _PI_FORM.fullmatch(value.translate(_MINUS_SIGNS).replace(" ", "").lower())
    try:
        if match:
            return PiMultiple(Fraction(match[1] + (match[2] or "1")) / Fraction(match[3] or 1))
        return parse_number(value)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{value!r} is not a finite angle.", "Give radians, such as 0.5, pi or 3pi/4."
        ) from None


@explains_wrong_types
def whole_number(name: str, value: Any, minimum: int) -> int:
    """Check a count.

    Args:
        name: What the message calls it.
        value: What the user gave.
        minimum: The least allowed.

    Returns:
        The value as an int.

    Raises:
        InputError: It is no integer, or too small.

    Examples:
        >>> whole_number("Shots", 100, 1)
        100
    """
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < minimum:
        raise InputError(
            f"{name} cannot be {value!r}.", f"Give a whole number of at least {minimum}."
        )
    return int(value)


def int_if_whole(number: float) -> float:
    """An int where the number is whole, so that a cost of 2 is not written as 2.0."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


@explains_wrong_types
def format_number(number: float) -> str:
    """A cost for people: whole numbers in full, others without rounding noise.

    Args:
        number: A cost.

    Returns:
        Its text.

    Examples:
        >>> format_number(0.1 + 0.2)
        '0.3'
    """
    number = int_if_whole(number)
    return str(number) if isinstance(number, int) else f"{number:.14g}"


@explains_wrong_types
def short_list(items: Sequence[object]) -> str:
    """Join the first few items with commas, and say how many more there are.

    Args:
        items: Names or values for a message.

    Returns:
        At most six of them, followed by the number that were left out.

    Examples:
        >>> short_list("abcdefgh")
        'a, b, c, d, e, f and 2 more'
    """
    hidden = len(items) - _ITEMS_SHOWN
    return ", ".join(map(str, items[:_ITEMS_SHOWN])) + (f" and {hidden} more" if hidden > 0 else "")


def count_text(strings: int) -> str:
    """A number of strings, in full or, from 10^12, in scientific notation."""
    return f"{strings:,}" if strings < 10**12 else f"{Decimal(strings):.3e}"


def angle_text(angles: float | tuple[float, ...]) -> str:
    """An angle as a multiple of pi or to six digits, or the first two and last of a tuple."""
    if isinstance(angles, tuple):
        texts = [f"{angle:.3g}" for angle in angles]
        return ", ".join(texts if len(texts) <= 4 else [*texts[:2], "...", texts[-1]])
    if isinstance(angles, PiMultiple) and angles and len(angles.text) <= _LONGEST_EXACT_FORM:
        return angles.text
    return f"{angles:.6g}"
