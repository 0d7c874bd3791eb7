import math

import numpy as np
import pytest

from qaa_framework import make_problem, theory
from qaa_framework.resonance._peak_model import PeakModel
from qaa_framework.resonance._wrapped_sums import gap_unit, wrapped_sums


def model_of(weights):
    problem = make_problem("linear", weights=weights)
    return PeakModel(problem, problem.optimum())


@pytest.mark.parametrize(
    ("weights", "unit"),
    [([3, 5], 1), ([6, -9, 15], 3), ([0.1, 0.25, 0.7], 0.05), ([1, math.sqrt(2)], None)],
)
def test_gap_unit(weights, unit):
    assert gap_unit(model_of(weights)) == unit


@pytest.mark.parametrize("largest", [5, 300, 3000, 10**9])
def test_wrapped_sums_equal_direct_ones_for_each_size_of_transform(largest):
    model = model_of([2, -6, 4, 2 * largest])
    wrapped = wrapped_sums(model, gap_unit(model))
    assert wrapped.ps[-1] == pytest.approx(math.pi / 2, rel=0.01)
    some = np.random.default_rng(0).integers(len(wrapped.ps), size=50)
    direct = model.sums(wrapped.ps[some])
    assert wrapped.s[some] == pytest.approx(direct.s, rel=1e-3, abs=1e-3)
    assert wrapped.b[some] == pytest.approx(direct.b, rel=1e-3)


def test_lumped_levels_give_nearly_the_same_estimates():
    problem = make_problem("linear", weights=np.random.default_rng(0).normal(size=15))
    model, target = PeakModel(problem, problem.optimum()), problem.optimum()
    ps = 0.7 * model.natural_ps
    heights, steps = model.estimate(model.sums(np.full(600, ps)), None)  # too many terms to add up
    match = theory.match_phase(problem, target, ps)
    assert (heights[0], steps[0]) == pytest.approx((match.probability, match.iterations), rel=1e-4)
