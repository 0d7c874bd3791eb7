"""Closed forms for Grover's search with any oracle phase phi and diffusion angle theta.

The state stays in the plane of |m>, the marked strings, and |n>, the rest, in that order.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qaa_framework._support import Floats, InputError, explains_wrong_types, whole_number

Complexes = NDArray[np.complex128]


def grover_iterations(qubits: int, *, marked: int = 1) -> float:
    """Grover's k, (pi / 4) sqrt(2^N / N_m), not rounded: the yardstick of every other k.

    Args:
        qubits: The number of qubits, N.
        marked: The number of marked strings.

    Returns:
        k.

    Raises:
        InputError: `marked` is not between 1 and 2^N.

    Examples:
        >>> round(grover_iterations(10), 2)
        25.13
    """
    return math.pi / 4 / math.sqrt(_marked_fraction(qubits, marked))


@explains_wrong_types
def grover_eigenvalues(
    qubits: int, phi: ArrayLike = math.pi, theta: ArrayLike = math.pi, *, marked: int = 1
) -> Complexes:
    """The eigenvalues exp(i((theta + phi) / 2 +- w)) of G = U_s(theta) U_G(phi), on a last axis.

    Args:
        qubits: The number of qubits, N.
        phi: The oracle's phase.
        theta: The diffusion's angle.
        marked: The number of marked strings.

    Returns:
        The one with +w, then the one with -w.

    Raises:
        InputError: `marked` is not between 1 and 2^N.

    Examples:
        >>> abs(grover_eigenvalues(10)).round(9).tolist()
        [1.0, 1.0]
    """
    w, _ = _rotation(_marked_fraction(qubits, marked), phi, theta)
    return _complexes(np.exp(1j * (np.add(theta, phi)[..., None] / 2 + np.stack([w, -w], -1))))


@explains_wrong_types
def grover_power(
    qubits: int,
    iterations: ArrayLike,
    phi: ArrayLike = math.pi,
    theta: ArrayLike = math.pi,
    *,
    marked: int = 1,
) -> Complexes:
    """The matrix G^t on the last two axes, with the global phase that the paper leaves out.

    Args:
        qubits: The number of qubits, N.
        iterations: The number of iterations, t.
        phi: The oracle's phase.
        theta: The diffusion's angle.
        marked: The number of marked strings.

    Returns:
        A 2 x 2 matrix for each combination of the arrays given.

    Raises:
        InputError: `marked` is not between 1 and 2^N.

    Examples:
        >>> grover_power(10, [1, 2, 3]).shape
        (3, 2, 2)
    """
    w, two_x = _rotation(_marked_fraction(qubits, marked), phi, theta)
    t = np.asarray(iterations, dtype=float)
    diagonal = np.cos(w * t) + 1j * np.sin(w * t) * np.cos(two_x)
    coupling = 1j * np.sin(w * t) * np.sin(two_x)
    half_phase = np.exp(0.5j * np.asarray(phi))
    rows = [diagonal, coupling / half_phase], [coupling * half_phase, diagonal.conj()]
    matrix = np.stack([np.stack(row, -1) for row in rows], -2)
    return _complexes(np.exp(0.5j * t * np.add(theta, phi))[..., None, None] * matrix)


@explains_wrong_types
def grover_amplitude(
    qubits: int,
    iterations: ArrayLike,
    phi: ArrayLike = math.pi,
    theta: ArrayLike = math.pi,
    *,
    marked: int = 1,
) -> Complexes:
    """<m|G^t|s>, whose squared modulus is the probability of measuring a marked string.

    Args:
        qubits: The number of qubits, N.
        iterations: The number of iterations, t.
        phi: The oracle's phase.
        theta: The diffusion's angle.
        marked: The number of marked strings.

    Returns:
        An amplitude for each combination of the arrays given.

    Raises:
        InputError: `marked` is not between 1 and 2^N.

    Examples:
        >>> print(f'{abs(grover_amplitude(2, 1)) ** 2:.3f}')
        1.000
    """
    power = grover_power(qubits, iterations, phi, theta, marked=marked)
    return _complexes(power[..., 0, :] @ _start(qubits, marked))[()]


@explains_wrong_types
def grover_first_iteration(
    qubits: int, phi: ArrayLike = math.pi, theta: ArrayLike = math.pi, *, marked: int = 1
) -> Complexes:
    """The amplitudes of |m> and |n> in U_s(theta) U_G(phi)|s>, on a last axis.

    Args:
        qubits: The number of qubits, N.
        phi: The oracle's phase.
        theta: The diffusion's angle.
        marked: The number of marked strings.

    Returns:
        The marked amplitude, then the other.

    Raises:
        InputError: `marked` is not between 1 and 2^N.

    Examples:
        >>> abs(grover_first_iteration(2)).round(9).tolist()
        [1.0, 0.0]
    """
    return grover_power(qubits, 1, phi, theta, marked=marked) @ _start(qubits, marked)


@explains_wrong_types
def grover_peak_probability(
    qubits: int, phi: ArrayLike = math.pi, theta: ArrayLike = math.pi, *, marked: int = 1
) -> Floats:
    """The paper's P_max, which holds while few strings are marked.

    Args:
        qubits: The number of qubits, N.
        phi: The oracle's phase.
        theta: The diffusion's angle.
        marked: The number of marked strings.

    Returns:
        A probability for each combination of the arrays given.

    Raises:
        InputError: `marked` is not between 1 and 2^N.

    Examples:
        >>> print(f'{grover_peak_probability(10, phi=3.0):.3f}')
        0.439
    """
    fraction, mismatch = _marked_fraction(qubits, marked), np.subtract(theta, phi) / 2
    diffusion, oracle = np.sin(np.divide(theta, 2)), np.sin(np.divide(phi, 2))
    top = 4 * fraction * diffusion**2
    bottom = np.sin(mismatch) ** 2 + 4 * fraction * diffusion * oracle * np.cos(mismatch)
    probability: Floats = top / np.maximum(np.maximum(bottom, top), np.finfo(float).tiny)
    return probability


def grover_resonance_width(qubits: int, *, marked: int = 1) -> float:
    """The full width in phi of P_max at half height, for theta = pi: 4 asin(2 / sqrt(2^N - 4)).

    Args:
        qubits: The number of qubits, N.
        marked: The number of marked strings.

    Returns:
        The width in radians.

    Raises:
        InputError: More than an eighth of the strings are marked.

    Examples:
        >>> round(grover_resonance_width(10), 3)
        0.251
    """
    fraction = _marked_fraction(qubits, marked)
    if fraction > 1 / 8:
        raise InputError(
            "P_max never falls to half when more than an eighth of the strings are marked.",
            "Use more qubits or fewer marked strings.",
        )
    return 4 * math.asin(min(2 * math.sqrt(fraction / (1 - 4 * fraction)), 1))


def _marked_fraction(qubits: int, marked: int) -> float:
    """sin(beta)^2, the share of strings that are marked."""
    strings: int = 2 ** whole_number("The number of qubits", qubits, 1)
    fraction = whole_number("The number of marked strings", marked, 1) / strings
    if not 0 < fraction <= 1:
        raise InputError(
            f"Cannot mark {marked} of the strings of {qubits} qubits.",
            "Mark no more strings than there are, and no fewer than one in 2^1074.",
        )
    return fraction


def _start(qubits: int, marked: int) -> Floats:
    fraction = _marked_fraction(qubits, marked)
    return np.array([math.sqrt(fraction), math.sqrt(1 - fraction)])


def _rotation(fraction: float, phi: ArrayLike, theta: ArrayLike) -> tuple[Floats, Floats]:
    """The paper's w and 2x. Its acos for w would round to zero from about 55 qubits."""
    half_phi, half_theta = np.divide(phi, 2), np.divide(theta, 2)
    coupling = 2 * fraction * np.sin(half_theta)
    across = 2 * math.sqrt(fraction * (1 - fraction)) * np.sin(half_theta)
    along = np.sin(half_phi - half_theta) + coupling * np.cos(half_phi)
    cos_w = np.cos(half_phi - half_theta) - coupling * np.sin(half_phi)
    return np.arctan2(np.hypot(across, along), cos_w), np.arctan2(across, along)


def _complexes(values: Any) -> Complexes:
    return np.asarray(values, dtype=np.complex128)
