"""Expands the state in eigenvectors of one iteration, finding only as many as are needed.

Each root x of the secular equation is half an eigenphase. Let c = cot(theta / 2), and let S be the
slope at x. That root adds

    exp(2 i k x) (1 - i cot(x - h)) (1 + i c) / S

to the relative amplitude of a string of half phase h, and its squared overlap with the start state
is (1 + c^2) / S. This is derived in docs/simulation.md, under "Eigenphases".

For example, Grover's search for one string in four has the weights 1/4 at h = 0 and 3/4 at h =
pi/2, and c = 0. The roots are x = +/- pi/6, each with S = 2 and so with half of the start state.
The target's relative amplitude is cos(k pi/3) + sqrt(3) sin(k pi/3), which is 2 at k = 1.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, LimitError
from qaa_framework.output import progress
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._engines.budget import Engine, check_seconds
from qaa_framework.simulation._engines.eigenphases import high_precision
from qaa_framework.simulation._engines.eigenphases.poles import (
    MIN_NEAR_POLES,
    Indices,
    Poles,
    PoleSummation,
)
from qaa_framework.simulation._engines.eigenphases.roots import Roots, SecularSolver
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator

Polished = dict[int, tuple[Fraction, float]]
"""For some of the roots: the eigenphase in turns, and its error in radians."""

# The first batch has 32 roots, and each later one has 8 times as many. A step of the progress bar
# takes 2^24 pairs of a root and a pole. These are judgements of speed.
_GROWTH = 8
_FIRST_ROOTS = 32
_PAIRS_AT_ONCE = 2**24
# The bits of a polished eigenphase: 333 for 10^100 iterations, and the rest for the result.
_FIXED_BITS = 512
_MOST_QUBITS = 500  # past this, the square of a cotangent can overflow


def set_polished_angles(
    angles: Floats, iterations: Iterable[int], exact: Polished, origin: Fraction
) -> None:
    """Replace the columns of polished roots, for which k times the phase is taken in integers."""
    if exact:
        scale = 2**_FIXED_BITS
        fixed = np.array([int((turns - origin) * scale) for turns, _ in exact.values()], object)
        turned = np.multiply.outer(np.array([*map(int, iterations)], object), fixed)
        turns = ((turned + scale // 2) % scale - scale // 2) / scale
        angles[:, list(exact)] = 2 * math.pi * turns.astype(float)


class Eigenphases:
    """The roots found so far. `is_exhausted` says that no more can be found, or may be."""

    name: Engine = "eigenphases"

    def __init__(self, operator: IterationOperator, *, all_at_once: bool = False) -> None:
        self.operator, self._all_at_once = operator, all_at_once
        self.roots = Roots(np.empty(0, np.intp), *np.empty((3, 0)))
        self.polished: Polished = {}
        self._solved: Indices = np.empty(0, np.intp)
        self.is_exhausted = operator.table.qubits > _MOST_QUBITS

    @cached_property
    def poles(self) -> Poles:
        return Poles(self.operator)

    @cached_property
    def _solver(self) -> SecularSolver:
        return SecularSolver(self.poles)

    @property
    def _size(self) -> int:
        return len(self.poles) if len(self._solved) else self.operator.table.size

    @property
    def next_count(self) -> int:
        """How many roots there will be after the next `find_more_roots`."""
        count = _GROWTH * len(self._solved) or _FIRST_ROOTS
        return self._size if self._all_at_once or 3 * count > self._size else count

    def seconds(self, roots: int | None = None) -> float:
        """The estimated time to have so many `roots`; by default, that of the next batch."""
        if self.is_exhausted:
            return math.inf
        size, count = self._size, min(roots or self.next_count, self._size)
        is_local = not roots and len(self.operator.tracked) == 1
        summed = min(max(4 * count, MIN_NEAR_POLES), size) if is_local else size
        new = max(count - len(self._solved), 0)
        return timing.roots(new, summed, size, is_first=not len(self._solved))

    def refusal(self) -> LimitError:
        """Why this engine, when insisted on, gives no answer."""
        if not self.is_exhausted:
            check_seconds(self.seconds(self.operator.table.size), "Finding every eigenphase")
        return LimitError(
            "The engine 'eigenphases' needs a list of the levels, with at least two phases among "
            f"them, on at most {_MOST_QUBITS} qubits.",
            "Let the engine be chosen for you.",
        )

    def find_more_roots(self, gaps: Indices | None = None) -> bool:
        """Find the roots in `gaps`, or the next nearest. False if there are none to be found."""
        self.is_exhausted = True
        with np.errstate(all="ignore"):  # an anchor's own term overflows, and is thrown away
            if not self.operator.table.has_rows or len(self.poles) == 1:
                return False
            wanted = self._nearest() if gaps is None else gaps
            gaps = np.array(sorted({*wanted.tolist()} - {*self._solved.tolist()}), np.intp)
            solved = np.append(self._solved, gaps)
            ends = self.poles.halves[np.append(solved, solved + 1) % len(self.poles)]
            wraps = solved.max() == len(self.poles) - 1
            radius = math.pi if wraps else float(np.abs(ends).max())
            summation = PoleSummation(self.poles, radius, len(solved))
            step, found = max(_PAIRS_AT_ONCE // summation.size, 4), [self.roots]
            if len(gaps) <= step:
                found.append(self._solver.solve(summation, gaps))
            else:
                with progress("Finding eigenphases", len(gaps)) as advance:
                    for start in range(0, len(gaps), step):
                        found.append(self._solver.solve(summation, gaps[start : start + step]))
                        advance(len(found[-1].anchors))
        roots = Roots(*map(np.concatenate, zip(*found, strict=True)))
        if not (np.isfinite(roots[1:]).all() and abs(self.poles.cot_theta) < 1e100):
            return False
        self.roots, self._solved, self._summation = roots, solved, summation
        self.is_exhausted = len(self._solved) == len(self.poles)
        return True

    def _nearest(self) -> Indices:
        """The next batch of gaps, on both sides of each tracked pole."""
        poles, count = self.poles, self.next_count
        if count >= len(poles):
            return np.arange(len(poles))
        reach = -(-count // (2 * len(set(poles.tracked))))
        return np.add.outer(poles.tracked, np.arange(-reach, reach)).ravel() % len(poles)

    def heaviest_gaps(self, left_out: float) -> Indices:
        """The gaps beside the target, and beside all poles but the lightest `left_out` in all."""
        order = np.argsort(self.poles.weights)
        is_heavy = np.empty(len(order), bool)
        is_heavy[order] = np.cumsum(self.poles.weights[order]) > left_out
        is_heavy[self.poles.tracked] = True
        return np.flatnonzero(is_heavy | np.roll(is_heavy, -1))

    @property
    def slope_errors(self) -> Floats:
        """The relative error of each root's slope and eigenvector."""
        roots, poles = self.roots, self.poles
        nearness = 1 + 1 / np.abs(roots.tangents)
        return (4 * roots.errors + 2 * poles.spreads[roots.anchors]) * nearness + 2 * poles.rounding

    @property
    def _start_overlaps(self) -> Floats:
        """The squared overlap of each root's eigenvector with the start state."""
        return (1 + self.poles.cot_theta**2) / self.roots.slopes

    @property
    def _missing_overlap(self) -> float:
        """A bound on the squared overlap of the start state with the eigenvectors not yet found."""
        if len(self._solved) == len(self.poles):
            return 0.0
        return max(
            1 - float(self._start_overlaps @ (1 - np.minimum(self.slope_errors, 1))), EPSILON
        )

    def truncation_error(self, pole: int, cotangents: Floats, errors: Floats) -> float:
        """A bound on what the other roots add to a string of this pole, over its first amplitude.

        By Cauchy-Schwarz that is at most the product of the norms left of the pole's own state and
        of the start state. `cotangents` are the roots' at the pole, with relative `errors`.
        """
        poles, left, weight = self.poles, self._missing_overlap, self.poles.weights[pole]
        if not left:
            return 0.0
        overlaps: Any = math.sqrt(weight) * (1 + 1j * cotangents) / self.roots.slopes
        shares = np.abs(overlaps) ** 2 * self.roots.slopes
        rounding = float(shares @ np.minimum(2 * errors, 1))
        own_left = max(1 - float(shares.sum()), 0.0) + rounding + EPSILON
        norm = math.sqrt(own_left)
        if own_left < min(4 * rounding, 0.5):  # lost in rounding: add up the rest of it instead
            rest = np.abs(self._combination(overlaps))
            rest[pole] = 0
            others = math.sqrt(poles.weights @ rest**2) + 2 * float(np.sqrt(shares) @ errors)
            norm = min(norm, others / math.sqrt(1 - own_left))
        bound = norm * math.sqrt(left / weight)
        if weight < 1e-24:  # even that is lost; but no other root lies before an unsolved gap
            is_open = np.ones(len(poles), bool)
            is_open[self._solved] = False
            ends = poles.halves[is_open | np.roll(is_open, 1)]
            nearest = float(np.abs(np.sin(ends - poles.halves[pole])).min())
            bound = min(bound, left / (max(nearest, 1e-300) * math.hypot(1, poles.cot_theta)))
        return bound

    def rates(self, poles: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The eigenphases relative to the phase of each of a column of poles, and their errors."""
        roots, halves, uncertainties = self.roots, self.poles.halves, self.poles.uncertainties
        rates = 2 * ((halves[roots.anchors] - halves[poles]) + np.arctan(roots.tangents))
        errors = 2 * (roots.errors + self.poles.spreads[roots.anchors] + EPSILON * np.abs(rates))
        errors += (
            2 * (roots.anchors != poles) * (uncertainties[roots.anchors] + uncertainties[poles])
        )
        return rates - 2 * math.pi * np.rint(rates / (2 * math.pi)), errors

    def imprecise_roots(self, effects: Floats, allowed: float) -> Indices:
        """The roots to polish so that the rest have `effects` of at most `allowed` in all."""
        if not self.operator.table.are_whole:
            return np.empty(0, np.intp)
        order = np.argsort(effects)
        chosen = order[np.cumsum(effects[order]) > allowed]
        chosen = chosen[self.slope_errors[chosen] < 1e-3]
        return np.array([root for root in chosen.tolist() if root not in self.polished], np.intp)

    def polishing_seconds(self, chosen: Indices) -> float:
        return timing.polish(len(chosen), len(self.operator.turns))

    def polish(self, chosen: Indices, wanted: float) -> None:
        """Refine the chosen roots in high precision, to an error of `wanted` radians."""
        roots = self.roots
        turns, errors = high_precision.polish(
            self.operator,
            self.poles.first_level(roots.anchors[chosen]),
            np.arctan(roots.tangents[chosen]),
            roots.slopes[chosen],
            self.slope_errors[chosen],
            wanted,
        )
        self.polished.update(zip(chosen.tolist(), zip(turns, errors, strict=True), strict=True))

    def state_errors(self, iterations: int) -> tuple[float, Floats]:
        """The norm of the error that does not grow with k, and each eigenphase's squared part."""
        errors = self.rates(np.array(self.poles.tracked[:1]))[1]
        errors[list(self.polished)] = [error for _, error in self.polished.values()]
        rounding = 2 * np.sqrt(self._start_overlaps) @ np.minimum(self.slope_errors, 1)
        phases = self._start_overlaps * np.minimum(2, float(iterations) * errors) ** 2
        return math.sqrt(self._missing_overlap) + float(rounding), phases

    def state(self, iterations: int) -> Complexes:
        """As `SequentialEngine.state`."""
        poles, roots = self.poles, self.roots
        angles = float(iterations) * self.rates(np.array(poles.tracked[:1]))[0][None]
        set_polished_angles(angles, [iterations], self.polished, Fraction(0))
        modes = np.exp(1j * angles[0]) * (1 + 1j * poles.cot_theta) / roots.slopes
        return self._combination(modes)[poles.of_level]

    def _combination(self, factors: Complexes) -> Complexes:
        """At each pole, the sum over the roots of factor * (1 - i cot(x - h))."""
        with np.errstate(all="ignore"):
            return self._summation.combination(self.roots.anchors, self.roots.tangents, factors)
