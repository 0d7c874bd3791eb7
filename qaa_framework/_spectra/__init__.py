"""Spectra, and strings drawn from their levels, by the cheapest method that an oracle allows."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qaa_framework._bits import Bits, from_indices
from qaa_framework._errors import LimitError
from qaa_framework._spectrum import Spectrum

if TYPE_CHECKING:
    from qaa_framework._problem import Problem


def _all_strings(problem: "Problem") -> Bits:
    if problem.qubits > 22:
        raise LimitError("Listing every string is limited to 22 variables.")
    return from_indices(np.arange(2**problem.qubits), problem.qubits)


def spectrum_of(problem: "Problem") -> Spectrum:
    oracle = problem.oracle
    if oracle.is_linear and oracle.is_integer:
        levels = {oracle.offset: 1}
        for weight in oracle.weights:
            for cost, count in list(levels.items()):
                levels[cost + weight] = levels.get(cost + weight, 0) + count
        ordered = sorted(levels)
        return Spectrum(problem.qubits, np.array(ordered), np.array([levels[c] for c in ordered]))
    costs = np.sort(problem.evaluate(_all_strings(problem)))
    starts = np.flatnonzero(np.diff(costs, prepend=-np.inf) > oracle.resolution)
    counts = np.diff(starts, append=len(costs))
    return Spectrum(problem.qubits, costs[starts], counts, oracle.resolution)


def level_of(problem: "Problem", cost: float) -> tuple[float, int]:
    """The level at `cost` and its number of strings."""
    spectrum = problem.spectrum()
    index = spectrum.index(cost)
    return float(spectrum.costs[index]), int(spectrum.counts[index])


def draw_strings(problem: "Problem", levels: NDArray[np.intp], rng: np.random.Generator) -> Bits:
    """One uniformly random string from each of `levels`, which index the problem's spectrum."""
    strings = _all_strings(problem)
    order = np.argsort(problem.evaluate(strings))
    counts = problem.spectrum().counts
    return strings[order[(np.cumsum(counts) - counts)[levels] + rng.integers(counts[levels])]]
