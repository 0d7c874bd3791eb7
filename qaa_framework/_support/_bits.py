"""Converts bit strings between text, arrays and indices. Variable 0 is always leftmost."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support._errors import InputError

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
Counts = dict[str, int]

# With more, a string no longer fits a line of a report beside its label.
_MOST_BITS_SHOWN = 64
_BITS_AT_EACH_END = 20


def short_bits(bits: str) -> str:
    """A bit string for text or an error. A wide one is cut to its two ends and its length."""
    if len(bits) <= _MOST_BITS_SHOWN:
        return bits
    return f"{bits[:_BITS_AT_EACH_END]}...{bits[-_BITS_AT_EACH_END:]} ({len(bits):,} bits)"


def to_array(strings: Iterable[str], width: int) -> Bits:
    """One row of zeros and ones for each string."""
    texts = list(strings)
    for text in texts:
        if not isinstance(text, str) or len(text) != width or text.strip("01"):
            is_wide = isinstance(text, str) and text.isalnum() and len(text) > _MOST_BITS_SHOWN
            raise InputError(
                f"{short_bits(text) if is_wide else repr(text)} is not a string of {width} bits.",
                f"Give exactly {width} characters, each 0 or 1, with the first variable leftmost.",
            )
    digits = np.frombuffer("".join(texts).encode(), dtype=np.uint8) - np.uint8(ord("0"))
    return digits.reshape(len(texts), width)


def to_strings(bits: Bits) -> list[str]:
    text = (bits + ord("0")).astype(np.uint8).tobytes().decode()
    width = bits.shape[1]
    return [text[start : start + width] for start in range(0, len(text), width)]


def from_indices(indices: NDArray[np.integer], width: int) -> Bits:
    """The bits of each index, most significant first, so that index order is string order."""
    return ((indices[:, None] >> np.arange(width - 1, -1, -1)) & 1).astype(np.uint8)
