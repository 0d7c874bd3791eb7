"""Counts and draws, in closed form, for a cost that is constant except on some marked strings."""

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.keys import KeyRanges, Keys, Tally, merge_tallies
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._support import Bits, from_indices, to_array, to_strings


def _marked_keys(lattice: Lattice) -> Keys:
    return np.array(list(lattice.patterns.values()), np.int64)


def count(lattice: Lattice) -> Tally:
    """Count the strings of each key. All the unmarked strings have the key zero."""
    dtype = np.int64 if lattice.qubits <= 62 else object
    marked = Tally(_marked_keys(lattice), np.ones(len(lattice.patterns), dtype))
    unmarked = 2**lattice.qubits - len(lattice.patterns)
    rest = Tally(np.zeros(1, np.int64), np.array([unmarked], dtype))
    return merge_tallies(marked, rest) if unmarked else merge_tallies(marked)


def draw(
    lattice: Lattice, levels: KeyRanges, chosen: NDArray[np.intp], rng: np.random.Generator
) -> Bits:
    """Draw a uniformly random string from each `chosen` level."""
    marked = to_array(lattice.patterns, lattice.qubits)
    marked_levels = np.searchsorted(levels.highs, _marked_keys(lattice))
    bits = np.empty((len(chosen), lattice.qubits), np.uint8)
    for level in np.unique(chosen):
        in_level, members = chosen == level, marked[marked_levels == level]
        if len(members) == levels.counts[level]:
            bits[in_level] = members[rng.integers(len(members), size=in_level.sum())]
        else:
            others = set(to_strings(marked[marked_levels != level]))
            bits[in_level] = _draw_avoiding(others, lattice.qubits, int(in_level.sum()), rng)
    return bits


def _draw_avoiding(avoided: set[str], qubits: int, shots: int, rng: np.random.Generator) -> Bits:
    """Draw uniformly from the strings that are not in `avoided`, by rejection sampling."""
    if 2 * len(avoided) > 2**qubits:  # too few are left to find by chance
        left = np.setdiff1d(np.arange(2**qubits), [int(bits, 2) for bits in avoided])
        return from_indices(rng.choice(left, shots), qubits)
    bits, pending = np.empty((shots, qubits), np.uint8), np.arange(shots)
    while len(pending):
        bits[pending] = rng.integers(2, size=(len(pending), qubits), dtype=np.uint8)
        pending = pending[[text in avoided for text in to_strings(bits[pending])]]
    return bits
