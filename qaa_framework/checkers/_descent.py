"""Improves a string by local search."""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Bits, Floats

# Moves are tried in batches. Smaller ones leave NumPy idle. Larger ones delay each gain and, on a
# cost of many terms, overrun the deadline.
_MOVES_PER_BATCH = 256
_PRODUCTS_PER_BATCH = 2**22
# With more swaps, shuffling them takes longer than trying them, so a sample is tried.
_MAX_SWAPS = 2**17


def descend(
    losses_of: Callable[[Bits], Floats], row: Bits, seconds: float, *, terms: int, swaps: bool
) -> Bits:
    """Flip bits, and with `swaps` also pairs of a 1 and a 0, for as long as that lowers the loss.

    `terms` is the number of terms that one loss takes to compute.
    """
    deadline = time.monotonic() + seconds
    rng = np.random.default_rng(0)
    size = min(_MOVES_PER_BATCH, 1 + _PRODUCTS_PER_BATCH // (1 + terms))
    loss = losses_of(row[None])[0]
    is_improving = True
    while is_improving:
        is_improving = False
        for moves in _moves(row, size, swaps, rng):
            if time.monotonic() > deadline:
                break
            losses = losses_of(_flipped(row, moves))
            gains = moves[np.argsort(losses)[: np.count_nonzero(losses < loss)]]
            if not len(gains):
                continue
            # On a wide problem most gains are independent, so the best 1, 2, 4 and so on are
            # tried together.
            counts = [2**power for power in range(len(gains).bit_length() + 1)]
            joint = _flipped(row, [gains[:count] for count in counts])
            losses = losses_of(joint)
            row = joint[losses.argmin()]
            loss = losses.min()
            is_improving = True
    return row


def _flipped(row: Bits, moves: Iterable[NDArray[np.int64]]) -> Bits:
    """A copy of the row for each move, with the move's bits flipped."""
    rows = []
    for bits in moves:
        rows.append(row.copy())
        rows[-1][bits] ^= 1
    return np.array(rows)


def _moves(
    row: Bits, size: int, swaps: bool, rng: np.random.Generator
) -> Iterator[NDArray[np.int64]]:
    """Batches of moves in a random order. Each move is a row of the bits to flip."""
    flips = rng.permutation(len(row))[:, None]
    pairs = np.zeros((0, 2), np.int64)
    if swaps:
        ones = np.flatnonzero(row)
        zeros = np.flatnonzero(1 - row)
        count = len(ones) * len(zeros)
        chosen = rng.choice(count, min(count, _MAX_SWAPS), replace=False)
        pairs = np.column_stack([ones[chosen // len(zeros)], zeros[chosen % len(zeros)]])
    # The two kinds take turns, since a constraint may forbid every move of one kind.
    for first in range(0, max(len(flips), len(pairs)), size):
        yield from (moves[first : first + size] for moves in (flips, pairs) if first < len(moves))
