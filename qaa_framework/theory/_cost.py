"""Closed forms for cost oracles: the first iteration, the paper's ps, and phase matching."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qaa_framework._model import Oracle
from qaa_framework._problem import Problem, search_space
from qaa_framework._spectra import lattice_of, varying_part
from qaa_framework._support import (
    PI,
    Floats,
    InputError,
    LimitError,
    PiMultiple,
    QaaError,
    explains_wrong_types,
    format_number,
    parse_angle,
    parse_number,
)
from qaa_framework.theory._grover import Complexes

_EPSILON = float(np.finfo(float).eps)
_SMALLEST_ANGLE = 1e-150  # the square of a smaller angle's cotangent would overflow
_NARROW_WEIGHT = 2.0**-80  # below this, a resonance is too narrow for a double to hit


@explains_wrong_types
def cost_unit(problem: Problem) -> Fraction | None:
    """The largest unit that divides every coefficient but the constant. It needs no spectrum.

    Args:
        problem: Decimals and thirds among its coefficients are read as exact fractions.

    Returns:
        The unit, or None if there is none.

    Examples:
        >>> cost_unit(qaa.make_problem("linear", weights=[0.2, 0.6, -1]))
        Fraction(1, 5)
    """
    with suppress(LimitError):
        if (lattice := lattice_of(problem.oracle)).is_exact:
            return lattice.unit
    return None


@explains_wrong_types
def without_constant(problem: Problem, cost: float) -> tuple[Oracle, float]:
    """Take the constant, a global phase, out of the oracle and out of one cost.

    Args:
        problem: Its spectrum is never enumerated.
        cost: Digits of it that a large constant has hidden are restored where possible.

    Returns:
        The oracle and the cost, both less the constant.

    Examples:
        >>> oracle = qaa.Oracle(2, {(): 5e12, (0,): 0.013, (1,): -0.024})
        >>> without_constant(qaa.Problem("shifted", oracle), 5e12 - 0.024)[1]
        -0.024
    """
    oracle = problem.oracle
    rest = exact = parse_number(cost) - oracle.offset
    if oracle.offset and (unit := cost_unit(problem)):
        exact = float(round(rest / unit) * unit)
    elif oracle.offset and problem.is_linear:
        with suppress(QaaError):
            space = search_space(problem)
            exact = float(space.key(cost) * space.lattice.unit)
    is_close = abs(exact - rest) <= oracle.resolution
    return varying_part(oracle), exact if is_close else rest


@explains_wrong_types
def mean_amplitude(problem: Problem, ps: ArrayLike) -> Complexes:
    """The mean amplitude of U_C(ps)|s>, over the strings that are searched.

    Args:
        problem: A linear cost needs no spectrum. Flagged constraints are refused.
        ps: The oracle's phase scale.

    Returns:
        One amplitude for each ps.

    Examples:
        >>> float(mean_amplitude(qaa.make_problem("linear", qubits=2), 0).real)
        0.5
    """
    oracle, scale = problem.oracle, _as_numbers(ps)
    if problem.is_linear:
        size = np.cos(np.multiply.outer(scale, oracle.weights) / 2).prod(-1)
        overlap = size * np.exp(1j * scale * oracle.mean)
    else:
        overlap = _phases(problem, scale) @ problem.spectrum().weights
    uniform_amplitude = 2 ** (-math.log2(problem.search_domain.size) / 2)
    mean: Complexes = overlap * uniform_amplitude
    return mean


@explains_wrong_types
def first_iteration(problem: Problem, ps: ArrayLike, theta: ArrayLike = math.pi) -> Complexes:
    """The amplitude of each collective state in U_s(theta) U_C(ps)|s>.

    Args:
        problem: Flagged constraints are refused.
        ps: The oracle's phase scale.
        theta: The diffusion angle.

    Returns:
        The amplitudes on a last axis, in the order of ``problem.spectrum().costs``.

    Examples:
        >>> abs(first_iteration(qaa.make_problem("marked", marked="11"), qaa.PI)).round(9)
        array([0., 1.])
    """
    phases, weights = _phases(problem, _as_numbers(ps)), problem.spectrum().weights
    shift = (1 - np.exp(1j * np.asarray(theta))) * (phases @ weights)
    state: Complexes = np.sqrt(weights) * (phases - np.asarray(shift)[..., None])
    return state


def _phases(problem: Problem, ps: Floats) -> Complexes:
    """The oracle's factor exp(i ps C) for each level, on a last axis."""
    if problem.search_domain.conditions:
        raise InputError(
            "This closed form cannot honour flagged constraints, whose phase follows a target.",
            "Use simulation.level_amplitudes.",
        )
    spectrum = problem.spectrum()
    lowest = spectrum.costs[0]
    turned = np.exp(1j * np.multiply.outer(ps, spectrum.gaps(lowest)))
    return np.asarray(turned * np.exp(1j * ps * lowest)[..., None])


def _starts_uniform_on_all_strings(problem: Problem) -> bool:
    """Whether the oracle's own mean and standard deviation are those under the start state."""
    return problem.search_domain.is_unconstrained


@explains_wrong_types
def sigma(problem: Problem, ps: ArrayLike) -> Floats:
    """The standard deviation of the oracle's phases C ps, over the feasible strings.

    Args:
        problem: Only constraints make this take the spectrum.
        ps: The oracle's phase scale.

    Returns:
        Radians, for each ps.

    Examples:
        >>> float(sigma(qaa.make_problem("linear", weights=[3, 4]), 2))
        5.0
    """
    std = (
        problem.oracle.std
        if _starts_uniform_on_all_strings(problem)
        else search_space(problem).moments()[1]
    )
    spread: Floats = std * np.abs(_as_numbers(ps))
    return spread


@explains_wrong_types
def exact_ps(problem: Problem, target: float) -> PiMultiple:
    """The paper's rule, pi / (mean - target). It resonates at theta = pi if the cost is linear.

    Args:
        problem: Under constraints the mean is that of the feasible costs, from the spectrum.
        target: The cost to amplify.

    Returns:
        An exact multiple of pi.

    Raises:
        InputError: The target is the mean.

    Examples:
        >>> exact_ps(qaa.make_problem("linear", qubits=20), 2).text
        'pi/103'
    """
    oracle, rest = without_constant(problem, target)
    gap = oracle.mean - rest
    if not _starts_uniform_on_all_strings(problem):
        spectrum = problem.spectrum()
        gap = float(np.average(spectrum.gaps(target), weights=spectrum.weights))
    if abs(gap) <= oracle.resolution:
        raise InputError(
            f"The target {format_number(target)} is the mean cost, so ps = pi / (mean - target) "
            "does not exist.",
            "Choose another --target, or use --strategy matched.",
        )
    # Weights of 0.1 and 0.2 mean a gap of 3/20, and not the double that their sum rounds to.
    decimals = (f"{gap:.{digits}g}" for digits in range(1, 13))
    exact = next((text for text in decimals if abs(float(text) - gap) <= oracle.resolution), gap)
    return PiMultiple(1 / Fraction(exact))


@dataclass(frozen=True)
class PhaseMatch:
    """The `theta` at which a target resonates, and estimates of its peak.

    `probability` is that of the target alone. The estimates mislead when other levels crowd the
    target's phase, or when the target holds a large share of the strings: confirm by simulation.
    """

    theta: float
    probability: float
    iterations: float


@explains_wrong_types
def match_phase(problem: Problem, target: float, ps: float | str) -> PhaseMatch:
    """Solve cot(theta / 2) = sum of w_j cot((target - C_j) ps / 2) over the other levels.

    Levels to which `ps` gives the target's own phase are left out of the sum, and share its peak.
    Infeasible strings lie opposite the target, where the cotangent is zero.

    Args:
        problem: This takes its spectrum.
        target: The cost to amplify.
        ps: The oracle's phase scale.

    Returns:
        That theta, as a multiple of pi where a double would miss, and estimates of the peak.

    Raises:
        InputError: No string has the cost, or ps is so large that rounding decides the phases.

    Examples:
        >>> round(match_phase(qaa.make_problem("linear", qubits=30), 0, "0.75pi/232.5").theta, 6)
        3.986148
    """
    spectrum, ps = problem.spectrum(), parse_angle(ps)
    oracle, target = varying_part(problem.oracle), parse_number(target)
    target_weight = float(spectrum.weights[spectrum.index(target)])
    if abs(ps) * oracle.magnitude * _EPSILON > math.tau:
        raise InputError(f"With ps = {ps:g} the phases are lost in rounding.", "Use a smaller ps.")
    halves = spectrum.gaps(target) * (-ps / 2)
    tangents = np.tan(halves)
    apart = (
        abs(tangents) > 8 * _EPSILON * abs(halves) + oracle.resolution * abs(ps) + _SMALLEST_ANGLE
    )
    merged, weights = float(spectrum.weights[~apart].sum()), spectrum.weights[apart]
    if not (apart.any() or spectrum.infeasible_weight):
        return PhaseMatch(PI, target_weight, 0.0)
    cotangents = 1 / tangents[apart]
    total = float(weights @ cotangents)
    slope = float(weights @ (1 + cotangents**2)) + spectrum.infeasible_weight
    # A sum that is zero by symmetry is left with rounding, to which a large problem is sensitive.
    rounding = 4 * _EPSILON * float(weights @ ((1 + cotangents**2) * abs(halves[apart])))
    theta = PI if abs(total) <= rounding else 2 * math.atan2(1, total)
    if merged < _NARROW_WEIGHT and not spectrum.bins and (unit := cost_unit(problem)):
        steps = np.rint(spectrum.gaps(target)[apart] / float(unit))
        theta = _exact_theta(steps, spectrum.counts[apart], spectrum.searched, ps, unit)
    probability = min((1 + total**2) / slope, 1.0) * target_weight / merged
    return PhaseMatch(theta, probability, math.pi / 4 * math.sqrt(slope / merged))


def _exact_theta(
    steps: Floats, counts: NDArray[Any], searched: int, ps: float, unit: Fraction
) -> PiMultiple:
    """Solve the equation of `match_phase` in high precision, for levels `steps` from the target.

    A weight has too few digits for this, so it takes exact counts, and assumes a uniform start.
    """
    import mpmath  # slow to import

    exact, places = mpmath.MPContext(), len(str(searched)) // 2 + 6
    exact.dps = places + 24
    ratio = unit * (ps.ratio if isinstance(ps, PiMultiple) else Fraction(ps)) / -2
    half = (
        (exact.pi if isinstance(ps, PiMultiple) else exact.one)
        * ratio.numerator
        / ratio.denominator
    )
    rows = zip(steps.tolist(), counts.tolist(), strict=True)
    total = exact.fsum(count / exact.tan(half * step) for step, count in rows) / searched
    digits = exact.nint(2 * exact.atan2(1, total) / exact.pi * 10**places)
    return PI if digits == 10**places else PiMultiple(Fraction(int(digits), 10**places))


def _as_numbers(ps: ArrayLike) -> Floats:
    try:
        return np.asarray(ps, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"ps cannot be {ps!r}.", "Give a number, or an array of them.") from None
