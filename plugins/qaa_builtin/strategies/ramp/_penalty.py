"""The polynomial that stands in a ramp's phase for the constraints that its start state can break.

Each constraint ``lower <= f <= upper`` becomes a parabola in f, so a linear constraint needs only
two-qubit terms and no slack qubits. For an inequality, this is known as unbalanced penalisation.
Unlike the penalties of `Problem.with_penalties`, these are light and need not preserve the optimum:
they only steer, and strings are judged by the true model.
"""

import itertools
import math
from collections import defaultdict
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qaa_builtin.strategies.ramp._scale import block_deviation
from qaa_framework import Oracle, Problem
from qaa_framework.plugin import Limit, PlanRequest

PRODUCTS = Limit("ramp_penalty", 1e6, "Products of terms in the penalties of a ramp.")
# These shape the parabola of a wide range. They were tuned on knapsacks, set covers and QUBOs with
# a budget, of 12 variables. The blur is a fraction of the sum's standard deviation, and is widened
# so that no bound lies more than `_MOST_WIDTHS` away and is ignored.
_WIDTH = 0.5
_MOST_WIDTHS = 1.5
_RANGE_WEIGHT = 1.5
_NORMAL = NormalDist()


class _Parabola(NamedTuple):
    """``slope (f - centre) + curvature (f - centre)^2``, for a constraint's sum f."""

    centre: float
    slope: float
    curvature: float


def constraint_penalty(problem: Problem, weight: float) -> Oracle:
    """The penalty for the problem's conditions, with the sign that worsens its cost.

    Passing a bound by one typical coefficient costs about `weight` times the objective's sigma.
    """
    domain = problem.search_domain
    products = sum(math.comb(len(each.form.terms) + 1, 2) for each in domain.conditions)
    PRODUCTS.check(products, f"Squaring the constraints gives {products:,} terms.")
    blocks = PlanRequest(problem, diffusion_block=1).groups()
    sigma = block_deviation(problem.oracle, domain.groups, blocks)
    scale = problem.sense_sign * weight * (sigma or 1.0)
    has_range = any(each.upper - each.lower > 1 for each in domain.conditions)
    chances = _likely_bits(problem) if has_range else []
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for form, lower, upper, _ in domain.conditions:
        centre, slope, curvature = _parabola(form, lower, upper, chances)
        for key, value in form.terms.items():
            terms[key] += scale * value * (slope + curvature * (value - 2 * centre))
        for (one, left), (other, right) in itertools.combinations(form.terms.items(), 2):
            terms[tuple(sorted({*one, *other}))] += 2 * scale * curvature * left * right
    # Two bits of an "exactly one of" group are never both 1, so their product needs no gate.
    one_hot = {
        q: index for index, (qubits, ones) in enumerate(domain.groups) if ones == 1 for q in qubits
    }

    if not one_hot:
        return Oracle(problem.qubits, terms)

    def can_be_one(key: tuple[int, ...]) -> bool:
        members = [one_hot[qubit] for qubit in key if qubit in one_hot]
        return len(set(members)) == len(members)

    return Oracle(problem.qubits, {key: value for key, value in terms.items() if can_be_one(key)})


def _parabola(form: Oracle, lower: int, upper: int, chances: list[float]) -> _Parabola:
    """A parabola that follows the violation of one constraint, in typical coefficients."""
    values = form.terms.values()
    squares = math.fsum(value * value for value in values)
    step = math.sqrt(squares / len(values))
    if upper - lower <= 1:  # (f - lower) (f - upper) / 2 is zero exactly where f is allowed
        return _Parabola((lower + upper) / 2, 0.0, 0.5 / step**2)
    # No parabola is flat over a wider range. Take the violation, max(0, f - upper), blur it by the
    # spread of f, and expand that to second order about the value that good strings should have.
    likely = sum(v * math.prod(map(chances.__getitem__, key)) for key, v in form.terms.items())
    centre = min(max(likely, lower), upper)
    spread = math.sqrt(squares) / 2 if max(map(len, form.terms)) == 1 else form.std
    slope = curvature = 0.0
    for sign, bound, extreme in (
        (1, upper, sum(value for value in values if value > 0)),
        (-1, lower, sum(value for value in values if value < 0)),
    ):
        if bound != extreme:  # otherwise f cannot pass this bound
            width = max(_WIDTH * spread, abs(centre - bound) / _MOST_WIDTHS)
            excess = sign * (centre - bound) / width
            slope += sign * _NORMAL.cdf(excess)
            curvature += _NORMAL.pdf(excess) / (2 * width)
    return _Parabola(centre, _RANGE_WEIGHT * slope / step, _RANGE_WEIGHT * curvature / step)


def _likely_bits(problem: Problem) -> list[float]:
    """A rough chance that each bit of a good string is 1, going by the objective's fields alone."""
    spins, singles = problem.oracle.ising_terms, [(qubit,) for qubit in range(problem.qubits)]
    fields = problem.sense_sign * np.array([spins.get(key, 0.0) for key in singles])
    sigma = block_deviation(problem.oracle, (), singles)
    chances = (1 + np.tanh(fields / (sigma or 1.0))) / 2
    for qubits, ones in problem.search_domain.groups:
        chances[list(qubits)] = ones / len(qubits)
    return list(chances.tolist())
