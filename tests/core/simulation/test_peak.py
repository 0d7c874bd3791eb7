"""The peak: published values, its definition, and its reach."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from qaa_framework import PI, InputError, LimitError, PiMultiple, limits, make_problem, theory
from qaa_framework.simulation import curve, peak, peaks
from tests.core.simulation import exact
from tests.core.simulation.exact import linear, qubo, real_weights, rule, w1

slow = pytest.mark.slow
# Found by stepping through every iteration: the peak's k, its P, and the first local maximum.
REFERENCE = [
    ("w1", 5, 0, 2, 0.180196, 2),
    ("w1", 10, 2, 50, 0.265501, 50),
    ("w1", 20, 2, 652, 0.764389, 613),
    ("w1", 30, 2, 19466, 0.873929, 18810),
    ("w1", 40, 2, 610531, 0.909776, 603510),
    ("w1", 40, 100, 1125, 0.760958, 1125),
    ("w2", 20, -223, 650, 0.766137, 650),
    ("w2", 20, -217, 468, 0.730999, 468),
    ("w2", 20, -212, 330, 0.585782, 330),
    ("w3", 41, -6789, 864661, 0.907174, 860678),
    ("w3", 41, -6000, 91358, 0.879300, 91358),
]


@pytest.mark.parametrize(("name", "qubits", "target", "k", "p", "_"), REFERENCE)
def test_reference_peaks(name, qubits, target, k, p, _):
    problem = make_problem("linear", instance=name, qubits=qubits)
    found = peak(problem, target, rule(problem, target))
    assert (found.iterations, round(found.probability, 6)) == (k, p)
    assert found.error_bound <= 1e-6
    assert not found.hit_horizon
    assert not found.warnings


@pytest.mark.parametrize(
    ("name", "qubits", "target", "first"),
    [pytest.param(*row[:3], row[5], marks=[slow] * (row[5] > 1e5)) for row in REFERENCE],
)
def test_reference_first_local_maxima(name, qubits, target, first):
    problem = make_problem("linear", instance=name, qubits=qubits)
    assert peak(problem, target, rule(problem, target), rule="first").iterations == first


@pytest.mark.parametrize(
    ("qubits", "p", "ratio"),
    [(60, 0.942017, 1.030316), (100, 0.966062, 1.017414), (200, 0.983307, 1.008453)],
)
def test_wide_problems(qubits, p, ratio):
    found = peak(w1(qubits), 2, rule(w1(qubits), 2))
    assert round(found.probability, 6) == p
    assert round(found.iterations / (math.pi / 4 * 2 ** ((qubits - 1) / 2)), 6) == ratio


def test_a_matched_theta_puts_everything_on_the_target():
    found = peak(w1(30), 0, 0.75 * math.pi / 232.5, 3.986148, with_inverse=False, tolerance=1e-8)
    matched = theory.match_phase(w1(30), 0, 0.75 * math.pi / 232.5).theta
    assert matched == pytest.approx(3.986148, abs=1e-6)
    assert found.probability == pytest.approx(0.917813, abs=1e-4)
    found = peak(w1(30), 0, 0.75 * math.pi / 232.5, matched, with_inverse=False)
    assert round(found.probability, 6) == 0.917813
    assert found.iterations == pytest.approx(29450, abs=1)


@pytest.mark.parametrize("scale", [0.1, 1 / 3, math.pi, 10**9])
def test_scaling_the_weights_of_a_wide_problem_changes_nothing(scale):
    problem = linear(*(scale * weight for weight in range(1, 101)))
    found = peak(problem, 2 * scale, theory.exact_ps(problem, 2 * scale))
    assert round(found.probability, 6) == 0.966062


def detuned_peak(problem, ps):
    """The target alone, as a two-level system, from sums in mpmath. The target costs zero."""
    spectrum = problem.spectrum()
    with mpmath.workdps(80):
        angle = (
            mpmath.pi * ps.ratio.numerator / ps.ratio.denominator if hasattr(ps, "ratio") else ps
        )
        shares = [mpmath.mpf(count) / 2**problem.qubits for count in spectrum.counts[1:-1]]
        cots = [mpmath.cot(mpmath.mpf(angle) * int(cost) / 2) for cost in spectrum.costs[1:-1]]
        detuning = mpmath.fdot(shares, cots)
        slope = mpmath.fdot(shares, [1 + cot**2 for cot in cots])
        coupling = 4 * slope / 2**problem.qubits
        return float(coupling / slope / (coupling + detuning**2))


def test_a_double_beside_a_narrow_resonance_is_taken_as_given_and_flagged():
    problem = linear(*[1, 2] * 70)
    found = peak(problem, 0, math.pi / 105, with_inverse=False)
    assert found.probability == pytest.approx(detuned_peak(problem, math.pi / 105), rel=1e-3)
    assert found.probability < 1e-3
    assert "pi/105" in found.warnings[0]
    assert peak(problem, 0, "pi/105").probability > 0.9
    assert not peak(w1(40), 2, math.pi / 408).warnings


def test_off_the_symmetric_point_a_wide_peak_matches_high_precision_sums():
    problem = linear(*[1, 2] * 70)
    ps = PiMultiple(Fraction(1, 105) + Fraction(1, 10**20))
    found = peak(problem, 0, ps, with_inverse=False)
    # The inverse sits only as far away as the detuning, but is too weakly coupled to matter.
    assert found.probability == pytest.approx(detuned_peak(problem, ps), rel=1e-3)


@pytest.mark.parametrize("angle", [PI, 2.5])
def test_grover_search_on_200_qubits(angle):
    found = peak(make_problem("marked", qubits=200), 1, angle, angle)
    assert found.probability == pytest.approx(1, abs=1e-12)
    assert found.iterations == pytest.approx(math.pi / 4 * 2**100 / math.sin(angle / 2), rel=1e-7)


def test_nothing_is_amplified():
    assert peak(linear(1, 2, 3), 0, "pi/3").iterations == 0
    for ps, theta in ((0, PI), ("2pi", PI), (0.3, 0)):
        found = peak(w1(200), 2, ps, theta)
        assert (found.iterations, found.probability) == (0, 2.0**-199)


def test_the_horizon_is_reported():
    found = peak(w1(40), 2, "pi/408", horizon=300_000)
    assert (found.iterations, found.hit_horizon) == (300_000, True)
    assert "300,000" in found.warnings[0]


def test_the_target_alone_has_half_of_the_probability():
    both, alone = (peak(w1(20), 2, "pi/103", with_inverse=flag) for flag in (True, False))
    assert alone.iterations == both.iterations
    assert alone.probability == pytest.approx(both.probability / 2)


def test_many_peaks_at_once():
    problem, targets = w1(16), np.array([0, 5, 30])
    angles = [rule(problem, target) for target in targets]
    assert peaks(problem, targets, angles) == [
        peak(problem, *each) for each in zip(targets, angles, strict=True)
    ]
    assert peaks(problem, 5, [0.04, "pi/63"], "pi")[1] == peak(problem, 5, angles[1])
    with pytest.raises(InputError, match="differ in length"):
        peaks(problem, targets, angles[:2])


def test_every_level_of_a_crowded_spectrum_is_within_the_tolerance():
    problem = make_problem("linear", instance="w3")
    for target in (-6400, -5800, -5300, -4500, -2000, 2000):
        rough = peak(problem, target, rule(problem, target), tolerance=1e-3)
        if rough.iterations < 150_000:
            fine = peak(problem, target, rule(problem, target), engine="series")
            assert abs(rough.probability - fine.probability) <= rough.error_bound + fine.error_bound
        assert rough.error_bound <= 1e-3


@pytest.mark.parametrize("theta", [PI, 2.5])
@pytest.mark.parametrize("ps", ["pi/103", 0.02])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-6])
def test_the_series_uses_no_more_than_its_tolerance(tolerance, ps, theta):
    stepped = peak(w1(20), 2, ps, theta, engine="stepping", horizon=3000)
    found = peak(w1(20), 2, ps, theta, engine="series", horizon=3000, tolerance=tolerance)
    assert abs(found.probability - stepped.probability) <= found.error_bound + stepped.error_bound
    assert found.error_bound <= min(tolerance, stepped.probability) / 10


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_the_series_follows_grover_whose_moments_never_die_away(tolerance):
    found = peak(w1(26), 0, PI, oracle="threshold", engine="series", tolerance=tolerance)
    expected = math.sin((2 * 6433 + 1) * math.asin(2**-13)) ** 2
    assert found.iterations == 6433
    assert abs(found.probability - expected) <= found.error_bound < 1e-7


def test_a_fall_to_exactly_half_is_settled_at_a_coarse_tolerance():
    for size in range(2, 7):
        for ps in ("pi/2", "pi/3", "pi/4"):
            stepped = peak(w1(size), 0, ps, engine="stepping")
            found = peak(w1(size), 0, ps, engine="series", tolerance=1e-3)
            assert found.probability == pytest.approx(stepped.probability, abs=1e-6)
            assert found.error_bound <= max(stepped.error_bound, 1e-5)


@slow
def test_forty_real_weights():
    """The reference sums the two-level formula over the cost's characteristic function."""
    problem = real_weights(40)
    ps = rule(problem, 0)
    found = peak(problem, 0, ps)
    # For a smooth spectrum, the sum of w / sin(d)^2 is -4 times that of n x_n.
    steps = np.arange(1, 200)
    moments = (-1.0) ** steps * np.cos(np.outer(steps, problem.oracle.weights) * ps / 2).prod(1)
    slope = -4 * steps[:30] @ moments[:30]
    assert found.error_bound < 1e-6
    assert found.probability == pytest.approx(1 / slope, abs=1e-3)
    assert found.iterations == pytest.approx(math.pi / 4 * math.sqrt(slope * 2**39), rel=2e-3)


def test_real_weights_with_no_spectrum_agree_with_stepping():
    ps = rule(real_weights(12), 0)
    expected = exact.history(real_weights(12), 0, ps, PI, 200)
    with limits(spectrum_levels=1000):
        found = peak(real_weights(12), 0, ps)
    assert found.iterations == exact.peak_of(expected)
    assert abs(found.probability - expected.max()) <= found.error_bound < 1e-9


def test_refusals_name_their_limit():
    with limits(spectrum_levels=1000, series_terms=100_000), pytest.raises(LimitError) as refusal:
        peak(real_weights(50), 0, rule(real_weights(50), 0))
    assert "--limit series_terms=" in str(refusal.value)
    with pytest.raises(LimitError, match=r"limit 'simulation_seconds' is 120. Use fewer[^-]*$"):
        peak(w1(100), 2, "pi/2523", rule="first")
    with pytest.raises(LimitError, match="--limit simulation_error="):
        curve(qubo(4, real=True), 0, 0.3, PI, [10**15])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": 2.5}, "No bit string costs"),
        ({"ps": math.nan}, "finite"),
        ({"theta": "half"}, "angle"),
        ({"rule": "frist"}, "first"),
        ({"engine": "serie"}, "series"),
        ({"tolerance": 0}, "tolerance"),
        ({"horizon": 0}, "horizon"),
        ({"rule": "first", "engine": "eigenphases"}, "first local maximum"),
        ({"problem": [1, 2]}, "Expected a Problem"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        peak(**{"problem": w1(5), "target": 0, "ps": 0.4, **arguments})
