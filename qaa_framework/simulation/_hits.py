"""Which strings count as hits, when they are not just those that the phase rule aims at."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import Bits, Floats
from qaa_framework.simulation._rules import PhaseLayout, at_least_as_good

_MOST_LISTED = 2**14
_DRAWS = 2**17
_RISK = 1e-9


class Hits(NamedTuple):
    """The share of each level that counts. Those that rest on a sample may be out by `errors`."""

    shares: Floats
    errors: Floats


def hits_of(problem: Problem, plan: Plan, layout: PhaseLayout) -> Hits:
    """Judged by the true cost, though the levels may be those of a rounded one."""
    spectrum, rounding, target = layout.space.spectrum(), layout.rounding, plan.target
    assert target is not None
    worse, is_threshold = problem.sense_sign, plan.oracle == "threshold"
    shares, errors = np.zeros((2, len(spectrum)))
    if rounding is None:
        shares[
            at_least_as_good(spectrum, target, worse) if is_threshold else spectrum.index(target)
        ] = 1
        return Hits(shares, errors)
    resolution = problem.oracle.resolution
    place = (target - rounding.origin) / rounding.unit
    margin = worse * (rounding.error + resolution) / rounding.unit
    is_sure = at_least_as_good(spectrum, place - margin, worse)
    doubtful = np.flatnonzero(
        at_least_as_good(spectrum, place + margin, worse)
        & (abs(spectrum.costs - place) <= abs(margin))
    )
    shares[is_sure] = is_threshold
    shares[doubtful] = rounding.error <= resolution
    if len(doubtful) and rounding.error > resolution:
        bits, is_complete = _strings_of(layout, doubtful)
        gaps = worse * (problem.evaluate(bits) - target)
        found = bits[(gaps if is_threshold else abs(gaps)) <= resolution]
        levels = np.searchsorted(spectrum.costs, rounding.whole.evaluate(found))
        each = spectrum.weights[doubtful].sum() / len(bits)
        shares[doubtful] = (np.bincount(levels, minlength=len(spectrum)) * each)[doubtful]
        shares[doubtful] /= spectrum.weights[doubtful]
        if not is_complete:  # Hoeffding's inequality
            spread = math.sqrt(math.log(2 / _RISK) / (2 * len(bits)))
            errors[doubtful] = spread * each * len(bits) / spectrum.weights[doubtful]
    return Hits(shares, errors)


def _strings_of(layout: PhaseLayout, levels: NDArray[np.intp]) -> tuple[Bits, bool]:
    """Every string of these levels, by drawing until none is missing; if too many, a sample."""
    spectrum, rng = layout.space.spectrum(), np.random.default_rng(0)
    count, weights = int(spectrum.counts[levels].sum()), spectrum.weights[levels]

    def draw(shots: int) -> Bits:
        return layout.space.draw(rng.choice(levels, shots, p=weights / weights.sum()), rng)

    if count > _MOST_LISTED:
        return draw(_DRAWS), False
    bits = draw(0)
    while len(bits) < count:
        bits = np.concatenate((bits, draw(math.ceil(count * (math.log(count) + 3)))))
        packed = np.packbits(bits, axis=1)
        rows = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")
        bits = bits[np.unique(rows, return_index=True)[1]]
    return bits, True
