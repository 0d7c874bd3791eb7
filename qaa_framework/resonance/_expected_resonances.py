"""Predicts where a scan's resonances lie, by finding the roots of the phase-matching condition."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qaa_framework._problem import Problem
from qaa_framework._support import PI, InputError, LimitError, PiMultiple
from qaa_framework.resonance._peak_model import PeakModel
from qaa_framework.theory import exact_ps, match_phase

# The tuning values below are judgements: no measurement is recorded for them.

# The intervals searched for a sign change. More of them separate closer roots.
_BRACKETS = 1024
# A cap on the secant method, which stops sooner once it has converged.
_SECANT_STEPS = 12
# A resonance narrower than this many gaps between doubles needs an exact ps.
_MIN_WIDTH_ULPS = 16
# If the first root's estimated height is no more than this, a finer grid is searched round it.
_CLEAR_HEIGHT = 0.5
# That grid covers this many of the intervals on each side.
_FINE_SEARCH_BRACKETS = 12


class ExpectedResonance(NamedTuple):
    """Where a resonance is expected, and roughly how wide."""

    ps: float
    width: float


def expected_resonances(
    problem: Problem,
    target: float,
    theta: float,
    window: tuple[float, float] | None,
    max_roots: int,
) -> tuple[tuple[float, float], list[ExpectedResonance]]:
    """The range to scan, and the resonances that phase matching expects in it."""
    try:
        model = PeakModel(problem, target, with_inverse=theta == math.pi)
    except LimitError:
        if not problem.is_linear or theta != math.pi:
            raise
        paper_ps = PiMultiple(abs(exact_ps(problem, target).ratio))  # known without the spectrum
        low, high = window = window or (0.0, 2 * paper_ps)
        # No weights can be read here, so the width assumes a uniform start over all strings.
        uniform_amplitude = 2 ** (-problem.qubits / 2)
        expected = ExpectedResonance(paper_ps, 4 * paper_ps * uniform_amplitude)
        return window, [expected] if low <= paper_ps <= high else []
    if not len(model.gaps):
        return window or (0.0, math.tau / (2 * problem.oracle.std or 1)), []
    if window is None:
        reach = 2 * model.natural_ps
        window = (0.0 if abs(math.remainder(theta, math.tau)) == math.pi else -reach), reach
    roots = [_as_pi_multiple(problem, target, ps) for ps in _roots(model, theta, window, max_roots)]
    resonances = [
        ExpectedResonance(ps, min(model.width(ps), (window[1] - window[0]) / 4)) for ps in roots
    ]
    return window, [
        _refine_beyond_doubles(problem, target, theta, expected) for expected in resonances
    ]


def _refine_beyond_doubles(
    problem: Problem, target: float, theta: float, expected: ExpectedResonance
) -> ExpectedResonance:
    """A resonance too narrow for a double gets an exact ps, by the secant method."""
    is_wide = expected.width >= _MIN_WIDTH_ULPS * math.ulp(expected.ps)
    if isinstance(expected.ps, PiMultiple) or is_wide:
        return expected
    import mpmath  # slow to import

    exact = mpmath.MPContext()
    exact.prec = problem.qubits + 64
    in_pi = Fraction(str(exact.mpf(float(theta)) / exact.pi))
    wanted = theta.ratio if isinstance(theta, PiMultiple) else in_pi

    def residual(ratio: Fraction) -> Fraction:
        matched = match_phase(problem, target, PiMultiple(ratio)).theta
        if not isinstance(matched, PiMultiple):
            raise InputError(
                f"The resonance at ps = {expected.ps:.6g} is {expected.width:.1g} wide, "
                "too narrow for costs that share no unit to place it.",
                "Round the coefficients to fewer digits.",
            )
        return (matched.ratio - wanted + 1) % 2 - 1

    precision = Fraction(10) ** math.floor(math.log10(expected.width) - 4)
    ratio = Fraction(expected.ps / math.pi)
    other = ratio * (1 + Fraction(1, 2**44))
    here, there = residual(ratio), residual(other)
    for _ in range(_SECANT_STEPS):
        if here == there or abs(ratio - other) <= 10 * precision:
            break
        step = here * (ratio - other) / (here - there)
        other, there, ratio = ratio, here, round((ratio - step) / precision) * precision
        here = residual(ratio)
    return ExpectedResonance(PiMultiple(ratio), expected.width)


def _roots(
    model: PeakModel, theta: float, window: tuple[float, float], max_roots: int
) -> list[float]:
    """The values of ps in the window at which phases match, likeliest first."""

    def within(low: float, high: float) -> list[float]:
        # Points inside even intervals avoid the poles at zero and at simple fractions of pi.
        edges = np.linspace(max(low, window[0]), min(high, window[1]), _BRACKETS + 1)
        return model.roots(model.sums(edges[:-1] + np.diff(edges) / math.e), theta, max_roots)

    roots = within(*window)
    if not roots or model.estimate(model.sums(np.array(roots[:1])), theta)[0][0] > _CLEAR_HEIGHT:
        return roots
    # Levels whose phases wrap round to the target's split its resonance into many narrow ones,
    # which are closer together than the points of the grid.
    reach = _FINE_SEARCH_BRACKETS * (window[1] - window[0]) / _BRACKETS
    fine_roots = within(roots[0] - reach, roots[0] + reach)
    return roots + [ps for ps in fine_roots if not any(math.isclose(ps, known) for known in roots)]


def _as_pi_multiple(problem: Problem, target: float, root: float) -> float:
    """A whole multiple of pi, or of the paper's ps, in its exact form; any other root as it is."""
    units = [PI]
    with suppress(InputError):
        units.append(exact_ps(problem, target))
    for unit in units:
        if abs(math.remainder(root, unit)) < 1e-14 * abs(root):
            return PiMultiple(round(root / unit) * unit.ratio)
    return root
