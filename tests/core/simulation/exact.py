"""Slow and plain references over levels, which share no code with the engines."""

import math
from fractions import Fraction

import mpmath
import numpy as np

from qaa_framework import Oracle, PiMultiple, Problem, make_problem

BITS = 400


def linear(*weights, offset=0):
    terms = {(index,): weight for index, weight in enumerate(weights)}
    return Problem("linear", Oracle(len(weights), {**terms, (): offset}))


def w1(qubits):
    return make_problem("linear", qubits=qubits)


def real_weights(qubits, seed=0):
    return linear(*np.random.default_rng(seed).uniform(1, 40, qubits))


def qubo(qubits, seed=0, *, real=False, penalty=0):
    """Dense and random. A `penalty` on each neighbouring pair crowds the levels into clusters."""
    rng = np.random.default_rng(seed)
    terms = {
        (i, j): (rng.normal() if real else int(rng.integers(-20, 21))) + penalty * (j == i + 1)
        for i in range(qubits)
        for j in range(i, qubits)
    }
    return Problem("qubo", Oracle(qubits, terms))


def rule(problem, target):
    return PiMultiple(1 / Fraction(problem.oracle.mean - target))


def _angle(angle):
    if isinstance(angle, PiMultiple):
        return mpmath.pi * angle.ratio.numerator / angle.ratio.denominator
    return mpmath.mpf(angle)


def _times(first, second):
    (a, b), (c, d) = first, second
    return (a @ c - b @ d) >> BITS, (a @ d + b @ c) >> BITS


def amplitudes(problem, ps, theta, iterations):
    """Of each level, by squaring one iteration's matrix in 400-bit fixed point."""
    spectrum = problem.spectrum()
    with mpmath.workprec(BITS + 100):
        roots = [mpmath.sqrt(mpmath.mpf(int(n)) / 2**problem.qubits) for n in spectrum.counts]
        phases = [mpmath.expj(_angle(ps) * mpmath.mpf(float(cost))) for cost in spectrum.costs]
        g, size = 1 - mpmath.expj(_angle(theta)), len(roots)
        rows = [
            [((i == j) - g * roots[i] * roots[j]) * phases[j] for j in range(size)]
            for i in range(size)
        ]
        matrix, state = (
            [
                np.array([[int(part(x) * 2**BITS) for x in row] for row in table], object)
                for part in (mpmath.re, mpmath.im)
            ]
            for table in (rows, [[root] for root in roots])
        )
    while iterations:
        if iterations % 2:
            state = _times(matrix, state)
        iterations //= 2
        if iterations:
            matrix = _times(matrix, matrix)
    real, imaginary = ((part[:, 0] / 2**BITS).astype(float) for part in state)
    return real + 1j * imaginary


def counted(problem, target, with_inverse=True):
    """The levels whose probability makes up P."""
    mirror = problem.mirror(target) if with_inverse else None
    return sorted({problem.spectrum().index(cost) for cost in (target, mirror) if cost is not None})


def history(problem, target, ps, theta, iterations, with_inverse=True):
    """P(0) to P(iterations), by stepping in extended precision."""
    spectrum, levels = problem.spectrum(), counted(problem, target, with_inverse)

    def extended(angle):
        with mpmath.workprec(200):
            turn = mpmath.expj(angle())
            return np.longdouble(str(turn.real)) + 1j * np.longdouble(str(turn.imag))

    phases = np.array([extended(lambda c=c: _angle(ps) * float(c)) for c in spectrum.costs])
    g, weights = 1 - extended(lambda: _angle(theta)), spectrum.weights.astype(np.clongdouble)
    state, seen = np.ones(len(weights), np.clongdouble), [np.ones(len(levels))]
    for _ in range(iterations):
        state *= phases
        state -= g * weights.dot(state)
        seen.append(state[levels])
    return (np.abs(np.array(seen)) ** 2 @ spectrum.weights[levels]).astype(float)


def horizon_of(problem, target, with_inverse=True):
    share = problem.spectrum().weights[counted(problem, target, with_inverse)].sum()
    return math.ceil(4 * math.pi / math.sqrt(share))


def peak_of(probabilities):
    """The k of the largest P before P first falls below half of its running maximum."""
    falls = np.flatnonzero(probabilities < np.maximum.accumulate(probabilities) * (0.5 - 1e-9))
    return int(np.argmax(probabilities[: falls[0] if len(falls) else None]))
