"""Finds the fraction of each level that meets the target, when the oracle rounds or aims apart.

A rounded level may hold strings on both sides of the target. Those are listed, or sampled if they
are too many, and judged by their true cost.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import PHASE_RULES, Plan
from qaa_framework._problem import Problem
from qaa_framework._support import Bits, Floats
from qaa_framework.simulation._phases.rules import PhaseLayout, at_least_as_good

# Borderline strings are listed up to the first number, and otherwise sampled with the second. Both
# are judgements that trade time against Hoeffding's bound, which fails with the third's
# probability.
_MOST_LISTED = 2**14
_DRAWS = 2**17
_FAILURE_PROBABILITY = 1e-9


class Hits(NamedTuple):
    """The fraction of each level that counts. An estimate from a sample may be out by `errors`."""

    fractions: Floats
    errors: Floats


def hits_of(problem: Problem, plan: Plan, layout: PhaseLayout) -> Hits:
    """Judge the levels by the true cost, though they may be those of a rounded one."""
    spectrum, rounding, target = layout.space.spectrum(), layout.rounding, plan.target
    assert target is not None
    sense_sign, counts_better = problem.sense_sign, PHASE_RULES[plan.oracle].counts_better_costs
    fractions, errors = np.zeros((2, len(spectrum)))
    if rounding is None:
        fractions[
            at_least_as_good(spectrum, target, sense_sign)
            if counts_better
            else spectrum.index(target)
        ] = 1
        return Hits(fractions, errors)
    resolution = problem.oracle.resolution
    place = (target - rounding.origin) / rounding.unit
    margin = sense_sign * (rounding.error + resolution) / rounding.unit
    is_sure = at_least_as_good(spectrum, place - margin, sense_sign)
    borderline = np.flatnonzero(
        at_least_as_good(spectrum, place + margin, sense_sign)
        & (abs(spectrum.costs - place) <= abs(margin))
    )
    fractions[is_sure] = counts_better
    fractions[borderline] = rounding.error <= resolution
    if len(borderline) and rounding.error > resolution:
        bits, is_complete = _strings_of(layout, borderline)
        gaps = sense_sign * (problem.evaluate(bits) - target)
        found = bits[(gaps if counts_better else abs(gaps)) <= resolution]
        levels = np.searchsorted(spectrum.costs, rounding.whole.evaluate(found))
        # Each string found stands for the same weight, which assumes a uniform start state.
        string_weight = spectrum.weights[borderline].sum() / len(bits)
        fractions[borderline] = (np.bincount(levels, minlength=len(spectrum)) * string_weight)[
            borderline
        ]
        fractions[borderline] /= spectrum.weights[borderline]
        if not is_complete:  # Hoeffding's inequality
            spread = math.sqrt(math.log(2 / _FAILURE_PROBABILITY) / (2 * len(bits)))
            errors[borderline] = spread * string_weight * len(bits) / spectrum.weights[borderline]
    return Hits(fractions, errors)


def _strings_of(layout: PhaseLayout, levels: NDArray[np.intp]) -> tuple[Bits, bool]:
    """The strings of these levels, and whether that is all of them or only a sample."""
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
