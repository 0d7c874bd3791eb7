"""Draws from crowded levels by guessing strings, which is quicker than a pass over them all."""

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import LARGEST_EXACT_SUM, Oracle
from qaa_framework._spectra.enumeration.listing import Listing
from qaa_framework._spectra.keys import KeyRanges
from qaa_framework._support import Bits, check_time_limit

_GUESSES_AT_ONCE = 2**12


def key_oracle(listing: Listing) -> Oracle | None:
    """An oracle whose costs are the strings' keys, if doubles hold those exactly."""
    lattice = listing.lattice
    oracle = Oracle(lattice.qubits, lattice.terms, lattice.patterns)
    return oracle if oracle.magnitude < LARGEST_EXACT_SUM else None


def draw(
    listing: Listing,
    keys_of: Oracle,
    levels: KeyRanges,
    chosen: NDArray[np.intp],
    rng: np.random.Generator,
) -> Bits:
    """For each of the `chosen` levels, the next guess that lands in it."""
    domain = listing.domain
    bits, is_missing = np.empty((len(chosen), domain.qubits), np.uint8), np.ones(len(chosen), bool)
    while is_missing.any():
        check_time_limit()
        guesses = domain.guess(_GUESSES_AT_ONCE, rng)
        keys = np.where(domain.is_feasible(guesses), keys_of.evaluate(guesses), listing.infeasible)
        for level in np.unique(chosen[is_missing]):
            shots = np.flatnonzero(is_missing & (chosen == level))
            hits = np.flatnonzero((levels.lows[level] <= keys) & (keys <= levels.highs[level]))
            shots = shots[: len(hits)]
            bits[shots], is_missing[shots] = guesses[hits[: len(shots)]], False
    return bits
