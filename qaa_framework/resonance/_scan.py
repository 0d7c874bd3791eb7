"""Scans peak probability against ps, and finds each resonance's place, height and width.

Resonances are far too narrow for a grid, so the scan simulates round the places that phase matching
predicts.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from qaa_framework._model import check_scale
from qaa_framework._problem import Problem
from qaa_framework._support import (
    PI,
    InputError,
    Limit,
    PiMultiple,
    explains_wrong_types,
    parse_angle,
    parse_number,
    refuse_if_out_of_memory,
    whole_number,
)
from qaa_framework.formats import as_problem
from qaa_framework.output import progress
from qaa_framework.parallel import map_tasks
from qaa_framework.resonance._expected_resonances import ExpectedResonance, expected_resonances
from qaa_framework.resonance._results import Scan
from qaa_framework.resonance._scan_curve import FAINT_PROBABILITY, Resonance, ScanCurve
from qaa_framework.simulation import Peak, peak
from qaa_framework.theory import without_constant

_SCAN_POINTS = Limit("scan_points", 200_000, "Values of ps that one scan simulates.")

# The tuning values below are judgements: no measurement is recorded for them.

# Worker processes take about a second to start, so a smaller scan uses threads.
_POINTS_WORTH_PROCESSES = 2000
# Some expected resonances prove low or coincide, so this many more are tried.
_SPARE_CANDIDATES = 3
# The error allowed in a curve's points, for speed. Each top is simulated at full accuracy.
_TOLERANCE = 1e-4
# The bisections that place a top, or a point at half height.
_REFINEMENTS = 5
# A faint resonance is worth only this many points.
_FAINT_POINTS = 5
# A top that is higher than the predicted place by less than this fraction is put at that place.
_FLAT_TOP_MARGIN = 0.01
# A resonance must double the target's weight in the start state, or add this much to it.
_MIN_GAIN = 0.02
# A further resonance must reach this fraction of the highest.
_MIN_RELATIVE_HEIGHT = 0.1
# Below this relative width, ps is kept as an exact multiple of pi.
_MIN_DOUBLE_WIDTH = 1e-11


@explains_wrong_types
@refuse_if_out_of_memory("scanning this problem")
def scan(
    problem: Problem | Any,
    targets: float | Iterable[float] | None = None,
    *,
    best: int | None = None,
    theta: float | str = PI,
    ps_range: tuple[float | str, float | str] | None = None,
    peaks: int = 1,
    points: int = 41,
) -> Scan:
    """Find the resonances of peak probability against ps, over `parallel.workers`.

    Args:
        problem: A `Problem`, or anything that `load` reads.
        targets: The costs to scan; by default, the optimum.
        best: Scan so many of the best levels instead.
        theta: The diffusion angle.
        ps_range: By default, from zero to twice the paper's ps.
        peaks: The most resonances to find for each target.
        points: Values of ps across the range, and again round each resonance.

    Returns:
        A curve for each target, with its resonances.

    Raises:
        InputError: No string has a target's cost, or an argument is out of range.

    Examples:
        >>> (found,) = qaa.scan(qaa.make_problem("linear", qubits=20), 2).resonances
        >>> found.iterations, round(found.probability, 6)
        (652, 0.764389)
    """
    problem = as_problem(problem)
    check_scale(problem.oracle)
    chosen = _targets(problem, targets, best)
    theta, window = parse_angle(theta), None if ps_range is None else _window(problem, ps_range)
    if abs(math.remainder(theta, math.tau)) < 1e-14:
        raise InputError("With theta = 0 there is no diffusion.", "Choose another --theta.")
    peaks, points = whole_number("--peaks", peaks, 1), whole_number("--points", points, 5)
    total = len(chosen) * (points + peaks * (points + 4 * _REFINEMENTS))
    _SCAN_POINTS.check(
        total, f"This scan simulates about {total:,} peaks.", "Ask for fewer targets or points."
    )
    curves = {}
    with progress("Scanning", len(chosen)) as advance:
        work = partial(_scan_target, problem, theta, window, peaks, points)
        for position, curve in map_tasks(work, chosen, threads=total < _POINTS_WORTH_PROCESSES):
            curves[position] = curve
            advance(1)
    return Scan(problem, theta, tuple(curves[index] for index in range(len(chosen))), window)


def _targets(
    problem: Problem, targets: float | Iterable[float] | None, best: int | None
) -> list[float]:
    if best is not None and targets is not None:
        raise InputError("--target and --best each choose the targets.", "Give only one.")
    if best is not None:
        costs = problem.spectrum().costs[:: problem.sense_sign]
        return [float(cost) for cost in costs[: whole_number("--best", best, 1)]]
    if targets is None:
        return [problem.optimum()]
    given = targets if isinstance(targets, Iterable) and not isinstance(targets, str) else [targets]
    levels = list(dict.fromkeys(problem.level(parse_number(cost))[0] for cost in given))
    if not levels:
        raise InputError("There are no targets.", "Give at least one cost.")
    return levels


def _window(problem: Problem, ps_range: Sequence[float | str]) -> tuple[float, float]:
    if isinstance(ps_range, str) or len(ps_range) != 2:
        raise InputError(f"The range of ps cannot be {ps_range!r}.", "Give its two ends.")
    low, high = ps_range
    window = float(parse_angle(low)), float(parse_angle(high))
    if window[0] >= window[1]:
        raise InputError(f"The range of ps from {low} to {high} is empty.", "Give the lower first.")
    if not 1e-50 < max(map(abs, window)) * (without_constant(problem, 0)[0].magnitude or 1) < 1e15:
        raise InputError(
            f"With ps from {low} to {high}, the phases are lost in rounding.",
            "Choose a range nearer pi / (mean - target), or leave out --ps-range.",
        )
    return window


class _LocalScan:
    """Simulates at offsets in ps from one expected resonance, and caches the peaks."""

    def __init__(
        self, problem: Problem, target: float, theta: float, expected: ExpectedResonance
    ) -> None:
        self.simulate = partial(peak, problem, target, theta=theta)
        self.target, self.expected = target, expected
        self.seen: dict[float, Peak] = {}

    def ps(self, offset: float) -> float:
        centre, width = self.expected
        if not offset:
            return centre
        if isinstance(centre, PiMultiple) and width < _MIN_DOUBLE_WIDTH * abs(centre):
            return PiMultiple(centre.ratio + Fraction(offset / math.pi))
        return centre + offset

    def height(self, offset: float) -> float:
        if offset not in self.seen:
            self.seen[offset] = self.simulate(self.ps(offset), tolerance=_TOLERANCE)
        return self.seen[offset].probability

    def resolve(self, window: tuple[float, float], points: int) -> tuple[float, Resonance]:
        """Find the top near the expected place, and return its offset and the resonance there."""
        low, high = (edge - self.expected.ps for edge in window)
        top, width_estimate, is_faint = (
            0.0,
            self.expected.width,
            self.height(0.0) < FAINT_PROBABILITY,
        )
        points = _FAINT_POINTS if is_faint else points
        for _ in range(2):  # once more if the resonance is much narrower than expected
            # Dense within a width of the top, and thinning out to five widths.
            offsets = top + width_estimate / 2 * np.sinh(np.linspace(-3, 3, points | 1).round(12))
            for offset in offsets[(low <= offsets) & (offsets <= high)].tolist():
                self.height(offset)
            top = self._top()
            left, right = (self._half_height(top, edge) for edge in (low, high))
            width = None if left is None or right is None else right - left
            if width is None or width > width_estimate / 3 or self.height(top) < FAINT_PROBABILITY:
                break
            width_estimate = width
        for tail in (top + width_estimate * widths for widths in (-40, -12, 12, 40)):
            if low <= tail <= high:
                self.height(tail)
        simulated = self.seen[top] = self.simulate(self.ps(top))  # at the full accuracy
        return top, Resonance(
            self.target,
            self.ps(top),
            simulated.probability,
            width,
            simulated.iterations,
            simulated.error_bound,
        )

    def _top(self) -> float:
        """The offset of the highest point reached without crossing a dip to half height."""
        reachable = [0.0]
        for side in (-1, 1):
            highest = self.height(0.0)
            for offset in self._beyond(0.0, side):
                if self.height(offset) < highest / 2:
                    break
                highest = max(highest, self.height(offset))
                reachable.append(offset)
        top = max(reachable, key=self.height)
        for _ in range(_REFINEMENTS):
            beside = [near[0] for side in (-1, 1) if (near := self._beyond(top, side))]
            top = max([top, *((top + offset) / 2 for offset in beside)], key=self.height)
        return top if self.height(top) > (1 + _FLAT_TOP_MARGIN) * self.height(0.0) else 0.0

    def _half_height(self, top: float, edge: float) -> float | None:
        """The offset at which the curve first falls to half, going from `top` towards `edge`."""
        half, inner = self.height(top) / 2, top
        outward = self._beyond(top, 1 if edge > top else -1)
        distance = abs(outward[-1] - top) if outward else self.expected.width / 2
        while (distance := 2 * distance) < abs(edge - top):
            outward.append(top + math.copysign(distance, edge - top))
        for outer in (*outward, edge):
            if self.height(outer) < half:
                break
            inner = outer
        else:
            return None
        for _ in range(_REFINEMENTS):
            middle = (inner + outer) / 2
            inner, outer = (inner, middle) if self.height(middle) < half else (middle, outer)
        above, below = self.height(inner), self.height(outer)
        return inner + (outer - inner) * (above - half) / (above - below)

    def _beyond(self, start: float, side: int) -> list[float]:
        """The offsets seen on one side of `start`, nearest first."""
        return sorted((x for x in self.seen if side * (x - start) > 0), reverse=side < 0)


def _scan_target(
    problem: Problem,
    theta: float,
    window: tuple[float, float] | None,
    peaks: int,
    points: int,
    target: float,
) -> ScanCurve:
    """The curve and resonances of one target."""
    # 1. Take the resonances that phase matching expects, and the local maxima of an even grid.
    window, candidates = expected_resonances(
        problem, target, theta, window, peaks + _SPARE_CANDIDATES
    )
    scan_near = partial(_LocalScan, problem, target, theta)
    step = (window[1] - window[0]) / (points - 1)
    background = scan_near(ExpectedResonance(0.0, step))
    grid = np.linspace(*window, points).tolist()
    heights = [-1.0, *map(background.height, grid), -1.0]
    # The estimates fail on small problems, whose resonances are broad enough for the grid.
    candidates += [
        ExpectedResonance(ps, 2 * step)
        for index, ps in enumerate(grid)
        if heights[index] <= heights[index + 1] >= heights[index + 2]
        and all(abs(ps - expected.ps) > expected.width / 4 for expected in candidates)
    ]
    # 2. Resolve the highest of them, skipping any that lies within one already found.
    local_scans = sorted(map(scan_near, candidates), key=lambda local: -round(local.height(0.0), 9))
    start_weight = peak(problem, target, 0, 0).probability
    lowest = max(
        _MIN_RELATIVE_HEIGHT * local_scans[0].height(0.0),
        start_weight + min(start_weight, _MIN_GAIN),
    )
    found: list[tuple[Resonance, _LocalScan, float]] = []
    for local in local_scans:
        if len(found) == peaks or local.height(0.0) < lowest:
            break
        if not any(_covers(r, local.expected.ps) for r, _, _ in found):
            top, resonance = local.resolve(window, points)
            if not any(_covers(known, resonance.ps) for known, _, _ in found):
                found.append((resonance, local, top))
    found.sort(key=lambda entry: -round(entry[0].probability, 9))
    # 3. Merge all simulated points into one curve, by distance from the highest resonance.
    _, main, top = found[0] if found else (None, background, 0.0)
    samples = {
        local.expected.ps - main.expected.ps - top + offset: (float(local.ps(offset)), simulated)
        for local in (background, *(local for _, local, _ in found))
        for offset, simulated in local.seen.items()
    }
    detuning = sorted(samples)
    ps, seen = zip(*map(samples.__getitem__, detuning), strict=True)
    return ScanCurve(
        target,
        tuple(resonance for resonance, _, _ in found),
        np.array(ps),
        np.array(detuning),
        np.array([simulated.probability for simulated in seen]),
        tuple(simulated.iterations for simulated in seen),
    )


def _covers(resonance: Resonance, ps: float) -> bool:
    """Whether `ps` lies within one width of the resonance."""
    return resonance.width is None or abs(ps - resonance.ps) <= resonance.width
