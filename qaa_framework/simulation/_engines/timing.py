"""Estimates the seconds that each part of a simulation takes, so that engines can be chosen.

Estimates are for one core and follow from sizes alone, so that no result depends on the machine or
its load. The coefficients are rough seconds for each operation, with no recorded fit, and the three
constants are judgements. They need only be right to a factor of two or three.
`tests/benchmarks/engines.py` shows the true times.
"""

from collections.abc import Sequence

JIT_SECONDS = 1.5
"""The time that a compiled kernel has to save before it is worth importing Numba."""
SPARE_SECONDS = 0.25
"""The time that may be spent to improve a result that already meets the tolerance."""
SECONDS_BEFORE_REFUSING = 0.05
"""The time to run when no engine can reach the end, because P may fall at once."""


def phases(rows: int) -> float:
    """Computing the oracle's phase factor for every row."""
    return 5e-8 * rows


def _plain_steps(rows: int, iterations: int) -> float:
    return iterations * (3e-6 + 1.6e-9 * rows)


def _compiled_steps(rows: int, iterations: int) -> float:
    return JIT_SECONDS + iterations * (5e-8 + 4e-10 * rows)


def steps(rows: int, iterations: int) -> float:
    """Stepping, in NumPy or compiled, whichever is quicker."""
    return min(_plain_steps(rows, iterations), _compiled_steps(rows, iterations))


def are_steps_compiled(rows: int, iterations: int) -> bool:
    return _compiled_steps(rows, iterations) < _plain_steps(rows, iterations)


def series_sums(terms: int) -> float:
    """Adding up terms of the series that are already known."""
    return 5e-8 * terms


def series_division(terms: int, *, is_real: bool) -> float:
    """Finding the reciprocal of the power series."""
    return 2.5e-4 + terms * (2e-7 if terms < 2**15 else 4e-7) * (2 - is_real)


def product_moments(bits: int, terms: int) -> float:
    """The moments of a linear cost, as a product over its bits."""
    return 1.5e-9 * bits * terms


def row_moments(rows: int, terms: int) -> float:
    """The moments of listed rows, by a non-uniform Fourier transform."""
    return 3e-4 + 4e-8 * rows + 6e-7 * terms


def series_values(points: float, terms: int, batches: int = 1) -> float:
    """Evaluating the finished series at many costs."""
    return 2e-7 * points + 1e-6 * min(terms, 10**7) * batches


def varying_series(bits: int, iterations: int) -> float:
    return (1e-8 * iterations + 2e-6) * iterations * (bits + 8)


def varying_series_values(points: float, iterations: int, batches: int) -> float:
    return (6e-8 * points + 5e-5 * batches) * (iterations + 1)


def _plain_roots(pairs: int) -> float:
    return 1.5e-8 * pairs


def _compiled_roots(pairs: int) -> float:
    return JIT_SECONDS + 4e-9 * pairs


def roots(new: int, near_poles: int, rows: int, *, is_first: bool) -> float:
    """Finding `new` roots of the secular equation."""
    sums = min(_plain_roots(new * near_poles), _compiled_roots(new * near_poles))
    return sums + 1.2e-3 + 3e-8 * rows * (3 if is_first else 1) + 2e-5 * new


def are_roots_compiled(roots: int, near_poles: int) -> bool:
    return _compiled_roots(roots * near_poles) < _plain_roots(roots * near_poles)


def modes(points: int, roots: int, *, are_polished: bool = False) -> float:
    """Summing the eigenmodes at several numbers of iterations."""
    return (5e-7 if are_polished else 4e-8) * points * roots


def _plain_polish(roots: int, rows: int) -> float:
    return 2e-6 * roots * rows


def _compiled_polish(roots: int, rows: int) -> float:
    return JIT_SECONDS + 1.2e-8 * roots * rows


def polish(roots: int, rows: int) -> float:
    """Refining roots in high precision."""
    sums = min(_plain_polish(roots, rows), _compiled_polish(roots, rows))
    return sums + 1e-5 * rows + 1e-4 * roots


def is_polish_compiled(roots: int, rows: int) -> bool:
    return _compiled_polish(roots, rows) < _plain_polish(roots, rows)


def curve_points(points: int) -> float:
    return 2e-6 * points


def shots(count: int, bits: int) -> float:
    return 1e-7 * count * (bits + 4)


def proposals(count: float, bits: int) -> float:
    """Drawing and judging the proposals of rejection sampling."""
    return 2.5e-7 * count * bits


def string_costs(strings: float, listed: float, terms: int) -> float:
    """Evaluating a polynomial on every string, from `listed` partial strings."""
    return strings * (3e-9 + 1e-11 * terms) + terms * (3e-6 + 1e-9 * listed)


def dense_state(strings: float, iterations: int) -> float:
    """Block diffusion of a state vector in NumPy."""
    return iterations * (5e-5 + 6e-8 * strings)


def tiled_state(strings: float, shape: Sequence[int], iterations: int) -> float:
    """The same in compiled loops, once Numba is loaded. An axis of two strings is the cheapest."""
    each = 4e-9 + sum(4e-10 if size == 2 else 3e-9 for size in shape)
    return 1e-8 * strings + iterations * (2e-5 + each * strings)


def linear_block(qubits: int, iterations: int) -> float:
    """One block of a linear cost, whose levels are at most its strings."""
    levels = 2 ** min(qubits, 22)
    return 1e-3 + phases(levels) * min(iterations, 10**6)
