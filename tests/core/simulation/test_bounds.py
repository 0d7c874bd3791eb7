"""Every engine's error bound holds, against references that share no code with it."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import (
    PI,
    Oracle,
    PiMultiple,
    Plan,
    Problem,
    Spectrum,
    limits,
    make_problem,
    theory,
)
from qaa_framework._spectra.enumeration import compiled
from qaa_framework.simulation import (
    curve,
    level_amplitudes,
    level_probabilities,
    peak,
    predict,
)
from qaa_framework.simulation._engines import timing
from tests import reference
from tests.core.simulation import exact
from tests.core.simulation.exact import linear, qubo, real_weights, rule, w1

ENGINES = [None, "stepping", "series", "eigenphases"]


def matched(problem, share):
    ps = share * rule(problem, problem.optimum())
    return problem, problem.optimum(), ps, theory.match_phase(problem, problem.optimum(), ps).theta


CASES = {
    "on resonance": lambda: (w1(16), 2, PiMultiple(Fraction(1, 66)), PI),
    "just off resonance": lambda: (w1(16), 2, 1.001 * math.pi / 66, PI),
    "far off resonance": lambda: (w1(14), 0, 0.7, PI),
    "coinciding phases": lambda: (w1(14), 3, PiMultiple(Fraction(2, 7)), 2.0),
    "phases that differ by rounding": lambda: (w1(14), 3, 2 * math.pi / 7, PI),
    "a small theta": lambda: (w1(12), 1, 0.08, 1e-3),
    "a matched theta": lambda: matched(qubo(15), 0.7),
    "crowded levels": lambda: matched(qubo(11, penalty=10_000), 0.8),
    "wrapped phases": lambda: matched(qubo(12, penalty=500), 41.3),
    "real coefficients": lambda: matched(qubo(9, real=True), 0.7),
    "real weights": lambda: (real_weights(9), 0, rule(real_weights(9), 0), PI),
    "large weights": lambda: (linear(*range(10**9, 10**9 + 10)), 0, 0.3, 2.0),
    "marked strings": lambda: (make_problem("marked", marked="011010101010"), 1, 2.9, 3.0),
}


def assert_bounds_hold(problem, target, ps, theta, tolerance, engines=ENGINES, with_inverse=True):
    horizon = exact.horizon_of(problem, target, with_inverse)
    truth = exact.history(problem, target, ps, theta, horizon, with_inverse)
    for engine in engines:
        options = {"tolerance": tolerance, "engine": engine}
        top = peak(problem, target, ps, theta, with_inverse=with_inverse, **options)
        assert abs(top.probability - truth[exact.peak_of(truth)]) <= top.error_bound <= tolerance
        assert abs(top.probability - truth[top.iterations]) <= top.error_bound
        steps = range(horizon + 1)
        whole = curve(problem, target, ps, theta, steps, with_inverse=with_inverse, **options)
        assert abs(whole.probabilities - truth).max() <= whole.error_bound <= tolerance
        state = level_amplitudes(problem, Plan(ps, theta, horizon, target=target), **options)
        chance = (abs(state.amplitudes[exact.counted(problem, target, with_inverse)]) ** 2).sum()
        assert abs(chance - truth[-1]) <= state.error_bound <= tolerance
        assert engine is None or top.engine == whole.engine == state.engine == engine


@pytest.mark.parametrize("case", CASES)
def test_bounds_hold(case):
    assert_bounds_hold(*CASES[case](), 1e-7)


@pytest.mark.parametrize("case", CASES)
def test_bounds_hold_when_roots_are_left_out(case):
    assert_bounds_hold(*CASES[case](), 0.02, ["eigenphases"], with_inverse=False)


def test_the_bound_on_the_roots_left_out_is_not_idle():
    """With 4,000 levels, the far ones enter by their moments."""
    problem = linear(*np.random.default_rng(1).integers(1, 400, 22).tolist())
    ps = rule(problem, 0)
    truth = exact.history(problem, 0, ps, PI, 2500)
    found = curve(problem, 0, ps, PI, range(2501), tolerance=0.05, engine="eigenphases")
    assert found.error_bound / 100 < abs(found.probabilities - truth).max() <= found.error_bound


angles = st.floats(-7, 7).filter(lambda x: abs(x) > 1e-3 and x != math.pi) | st.fractions(
    -2, 2, max_denominator=12
).map(PiMultiple)


@given(st.lists(st.integers(-12, 12), min_size=1, max_size=7), angles, angles, st.data())
def test_bounds_hold_for_any_weights_and_angles(weights, ps, theta, data):
    problem = linear(*weights, offset=3)
    target = data.draw(st.sampled_from(problem.spectrum().costs.tolist()))
    assert_bounds_hold(problem, target, ps, theta, 1e-5)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "problem", [qubo(6, 3), qubo(5, real=True), linear(0.1, 0.2, 0.3, -1.7, offset=0.4)]
)
def test_amplitudes_are_those_of_a_state_vector(problem, engine):
    plan = Plan(0.37, 2.1, 23, target=problem.optimum())
    state = level_amplitudes(problem, plan, engine=engine)
    spectrum = problem.spectrum()
    levels = [spectrum.index(cost) for cost in reference.all_costs(problem)]
    strings = (state.amplitudes / np.sqrt(spectrum.counts))[levels]
    np.testing.assert_allclose(strings, reference.final_state(problem, plan), atol=1e-11)
    assert level_probabilities(problem, plan, engine=engine).sum() == pytest.approx(1)


SCHEDULES = [
    Plan((0.1, -0.25, 0.25, 0.7), (3.0, 1.0, PI, 0.0), 4, target=0),
    Plan(0.2, (3.0, 1.0, 2.0), 3, target=0),
    Plan((PI, math.nextafter(math.pi, 0), 0.1), 2.0, 3, target=0),
    Plan((), (), 0, target=0),
]


@pytest.mark.parametrize("plan", SCHEDULES)
@pytest.mark.parametrize(
    ("problem", "engine"),
    [(qubo(6), None), (linear(1, 5, -9, 2.5), "stepping"), (real_weights(7), "series")],
)
def test_angles_that_vary(problem, engine, plan):
    chances, costs = abs(reference.final_state(problem, plan)) ** 2, reference.all_costs(problem)
    found = predict(problem, plan, engine=engine)
    assert abs(found.p_target - chances[costs == 0].sum()) <= found.error_bound < 1e-10
    if problem.oracle.is_linear:
        both = (costs == 0) | np.isclose(costs, problem.mirror(0))
        assert abs(found.p_with_inverse - chances[both].sum()) <= found.error_bound
    else:
        assert found.p_with_inverse is None
    spectrum = problem.spectrum()
    strings = level_amplitudes(problem, plan, engine=engine).amplitudes / np.sqrt(spectrum.counts)
    expected = reference.final_state(problem, plan)
    np.testing.assert_allclose(strings[[*map(spectrum.index, costs)]], expected, atol=1e-11)


WIDE = Problem("wide", Oracle(200, patterns={"1" * 200: 1, "01" * 100: 2, "0" * 200: 5}))


def assert_state_is_exact(problem, target, ps, theta, iterations):
    plan, truth = (
        Plan(ps, theta, iterations, target=target),
        exact.amplitudes(problem, ps, theta, iterations),
    )
    found, state = predict(problem, plan), level_amplitudes(problem, plan)
    assert (
        abs(found.p_target - abs(truth[problem.spectrum().index(target)]) ** 2) <= found.error_bound
    )
    assert 2 * np.linalg.norm(state.amplitudes - truth) <= state.error_bound
    assert max(found.error_bound, state.error_bound) <= 1e-5


@pytest.mark.parametrize(
    ("problem", "target", "ps", "theta", "iterations"),
    [
        (w1(5), 0, PiMultiple(Fraction(2, 15)), PI, 10**15),
        (w1(4), 0, math.pi / 5, PI, 10**15),
        (qubo(3), 0, 0.3, 2.0, 10**15 + 1),
        (qubo(3), 0, 0.3, 0.0, 10**15),
        (qubo(3), 0, PiMultiple(2), 0.3, 10**15),
        (WIDE, 1, 2.5, 2.5, 10**30),
        (WIDE, 1, PI, PI, 10**45),
        (WIDE, 0, 1e-9, PI, 10**30),
    ],
)
def test_very_long_plans(problem, target, ps, theta, iterations):
    assert_state_is_exact(problem, target, ps, theta, iterations)


@pytest.mark.slow
def test_compiled_roots_and_polishing(monkeypatch):
    monkeypatch.setattr(timing, "JIT_SECONDS", 0)
    problem = linear(*[1] * 24)
    assert_state_is_exact(problem, 1, rule(problem, 1), PI, 10**20)
    assert_state_is_exact(problem, 1, 0.21, 2.0, 10**20)
    assert_bounds_hold(*CASES["a matched theta"](), 1e-7, ["eigenphases"])


@pytest.mark.slow
def test_compiled_stepping(monkeypatch):
    monkeypatch.setattr(timing, "JIT_SECONDS", 0)
    assert_bounds_hold(*CASES["a matched theta"](), 1e-7, ["stepping"])
    test_angles_that_vary(qubo(6), None, SCHEDULES[0])


@pytest.mark.slow
def test_the_series_keeps_its_digits_over_600000_iterations():
    steps = np.arange(0, 610_532, 997)
    series, roots = (
        curve(w1(40), 2, "pi/408", PI, steps, engine=engine, tolerance=1e-9)
        for engine in ("series", "eigenphases")
    )
    assert abs(series.probabilities - roots.probabilities).max() <= series.error_bound < 1e-6


def test_binning_enters_the_bound(monkeypatch):
    monkeypatch.setattr(compiled, "_EXACT_KEYS_PER_END", 32)
    whole, binned = qubo(13, real=True), qubo(13, real=True)
    _, target, ps, theta = matched(whole, 0.7)
    plan = Plan(ps, theta, 60, target=target)
    with limits(spectrum_levels=4000, simulation_error=0.1):
        assert binned.spectrum().bins
        found, top = predict(binned, plan), peak(binned, target, ps, theta)
        state = level_amplitudes(binned, plan)
    truth = predict(whole, plan)
    assert 10 * truth.error_bound < abs(found.p_target - truth.p_target) <= found.error_bound
    assert abs(abs(state.amplitudes[0]) ** 2 - truth.p_target) <= state.error_bound
    assert abs(top.probability - peak(whole, target, ps, theta).probability) <= top.error_bound


def test_the_binning_bound_is_nearly_reached():
    """One step of Grover's search, with the other strings at the two ends of one bin."""
    width = 0.01
    terms = {(): -width / 2, (2,): width, (0, 1): width / 2 - 1, (0, 1, 2): -width}
    whole, plan = Problem("whole", Oracle(3, terms)), Plan(PI, PI, 1, target=-1)

    class Binned(Problem):
        def spectrum(self):
            return Spectrum(3, np.array([-1.0, 0]), np.array([2, 6]), 1e-12, width, range(1, 2))

    found = predict(Binned("binned", whole.oracle), plan)
    truth = sum(abs(reference.final_state(whole, plan)[6:]) ** 2)
    assert found.error_bound / 3 < abs(found.p_target - truth) <= found.error_bound


@pytest.mark.parametrize("engine", ENGINES)
def test_rounding_in_real_costs_enters_the_bound(engine):
    """A large ps magnifies it, past all the rounding of the engines themselves."""
    problem, ps, steps = qubo(7, real=True), 1e7, 10
    target, bits = problem.optimum(), reference.all_bits(7)
    with mpmath.workprec(200):
        terms = problem.oracle.terms.items()
        costs = [mpmath.fsum(v for key, v in terms if row[list(key)].all()) for row in bits]
        phases = np.array([complex(mpmath.expj(ps * cost)) for cost in costs])
    state = np.full(128, 128**-0.5, complex)
    for _ in range(steps):
        state = state * phases - 2 * (state * phases).mean()
    found = predict(problem, Plan(ps, PI, steps, target=target), engine=engine)
    assert 1e-11 < abs(found.p_target - abs(state[np.argmin(costs)]) ** 2) <= found.error_bound


def test_a_curve_takes_iterations_in_any_order_and_of_any_size():
    steps = [700, 0, 3, 700, 10**25]
    found = curve(w1(4), 1, 0.3, 2.0, steps)
    levels = exact.counted(w1(4), 1)
    truth = [(abs(exact.amplitudes(w1(4), 0.3, 2.0, k)[levels]) ** 2).sum() for k in steps]
    assert abs(found.probabilities - truth).max() <= found.error_bound <= 1e-6
    walked = curve(w1(4), 1, 0.3, 2.0, steps[:-1], engine="stepping")
    np.testing.assert_allclose(walked.probabilities, truth[:-1], atol=1e-11)
    assert len(curve(w1(4), 1, 0.3, 2.0, []).probabilities) == 0
