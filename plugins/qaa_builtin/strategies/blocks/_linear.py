"""Plans block diffusion for a linear cost, by a grid search that simulates each block alone.

A linear cost does not couple the blocks, so for a given ps and k each block's theta can be chosen
without the others.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qaa_builtin.strategies.blocks._shared import (
    UPDATE_LIMIT,
    Floats,
    block_plan,
    choose_iterations,
    grover_iterations,
)
from qaa_framework import LimitError, Oracle, Plan, Problem, Spectrum
from qaa_framework.plugin import PlanRequest
from qaa_framework.theory import without_constant

# These constants are judgements, which trade the time of planning against the peak found.
_USUAL_MAX_ITERATIONS = 32
_PS_POINTS, _MIN_PS_POINTS = 600, 8  # values of ps
# Offsets of theta from resonance, as fractions of a block's span.
_DETUNINGS = np.linspace(-1, 1, 25)
# The grid of each refinement, and the number of refinements.
_ZOOM, _ZOOMS = np.linspace(-1, 1, 5), 6
_GRID_FRACTION = 0.03  # of the effort allowed; more hardly raises the probability
_STEP_OVERHEAD = 2000  # a step costs as much as this many updates, however few it makes
_MAX_PARTIAL_SUMS = 2**24


@dataclass(frozen=True)
class _BlockSpectrum:
    """The levels of one block, with their costs as `gaps` from the level at `target_index`."""

    gaps: Floats
    weights: Floats
    target_index: int

    @property
    def weight(self) -> float:
        return float(self.weights[self.target_index])

    @property
    def span(self) -> float:
        """How far to vary theta: a few widths of the resonance, or the whole circle."""
        return min(math.pi, 12 * math.sqrt(self.weight))

    def match_phase(self, scales: Floats) -> tuple[Floats, Floats, Floats]:
        """For each ps: the theta that resonates, and estimates of that peak's height and k."""
        tangents = np.tan(np.outer(scales, -self.gaps / 2))
        apart = abs(tangents) > 1e-9
        cotangents = np.divide(1, tangents, out=np.zeros_like(tangents), where=apart)
        total, merged = cotangents @ self.weights, ~apart @ self.weights
        csc2_sum = np.maximum((apart + cotangents**2) @ self.weights, 1e-9)
        height = np.minimum((1 + total**2) / csc2_sum, 1) * self.weight / merged
        return 2 * np.arctan2(1, total), height, math.pi / 4 * np.sqrt(csc2_sum / merged)

    def best_probabilities(
        self, scales: Floats, thetas: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        """For each k and ps: the best chance among that ps's row of `thetas`, and its column."""
        phases = np.exp(1j * np.outer(scales, self.gaps))[:, None]
        state = np.ones((*thetas.shape, len(self.gaps)), complex)
        factors, weights = 1 - np.exp(1j * thetas), self.weights.astype(complex)
        chances, places = np.ones((steps + 1, len(scales))), np.zeros((steps + 1, len(scales)), int)
        for step in range(1, steps + 1):
            state *= phases
            state -= (factors * (state @ weights))[..., None]
            sizes = abs(state[..., self.target_index])
            chances[step], places[step] = sizes.max(1) ** 2, sizes.argmax(1)
        return chances * self.weight, places


def plan_linear(request: PlanRequest) -> Plan:
    """Search a grid of ps and thetas, choose k, and then refine the grid about its best point."""
    target = request.checked_target()
    blocks, is_extreme = _block_spectra(request, target)
    longest = max(grover_iterations(block.weight) for block in blocks)
    # Past Grover's k for the whole problem, blocks would take more oracle calls than they save.
    whole = grover_iterations(max(math.prod(block.weight for block in blocks), 1e-300))
    max_iterations = request.iterations or max(min(whole, _USUAL_MAX_ITERATIONS), 2 * longest)
    detunings = _DETUNINGS if request.theta is None else np.zeros(1)
    scales, spacing = _candidate_ps(request, blocks, max_iterations, len(detunings))
    offsets = [block.span * detunings for block in blocks]
    logs, _ = _simulate_grid(request, blocks, scales, offsets, max_iterations)
    steps = choose_iterations(request, np.exp(logs.max(1) - logs.max()))
    ps = float(scales[logs[steps].argmax()])
    reach = 0.0 if request.ps is not None else min(spacing, abs(ps) / 50)
    for _ in range(_ZOOMS + 1):
        scales = ps + np.unique(reach * _ZOOM)
        logs, places = _simulate_grid(request, blocks, scales, offsets, steps)
        column = int(logs[steps].argmax())
        ps, reach = float(scales[column]), reach / 2
        chosen = [row[place[column]] for row, place in zip(offsets, places, strict=True)]
        if request.theta is None:
            offsets = [
                c + (row[1] - row[0]) * _ZOOM for c, row in zip(chosen, offsets, strict=True)
            ]
    thetas = [
        float(_thetas(request, block, np.array([ps]), np.array([offset]))[0, 0])
        for block, offset in zip(blocks, chosen, strict=True)
    ]
    note = "The cost is linear, so each block was simulated alone, from its own spectrum"
    notes = [note + ("." if request.iterations else f", for k up to {max_iterations:,}.")]
    if not is_extreme:
        notes.append("The blocks aim at one of the ways in which their costs add up to the target.")
    return replace(block_plan(request, target, ps, thetas, steps), notes=tuple(notes))


def _thetas(request: PlanRequest, block: _BlockSpectrum, scales: Floats, offsets: Floats) -> Floats:
    """The thetas to try, in a row for each ps: offsets from resonance, unless theta is fixed."""
    if request.theta is not None:
        return np.full((len(scales), 1), float(request.theta))
    return block.match_phase(scales)[0][:, None] + offsets


def _simulate_grid(
    request: PlanRequest,
    blocks: list[_BlockSpectrum],
    scales: Floats,
    offsets: list[Floats],
    steps: int,
) -> tuple[Floats, list[Floats]]:
    """The log of the best chance for each k and ps, and each block's best offset at the last k."""
    logs, places = np.zeros((steps + 1, len(scales))), []
    for block, row in zip(blocks, offsets, strict=True):
        chances, place = block.best_probabilities(
            scales, _thetas(request, block, scales, row), steps
        )
        logs += np.log(chances + 1e-300)
        places.append(place[-1])
    return logs, places


def _candidate_ps(
    request: PlanRequest, blocks: list[_BlockSpectrum], max_iterations: int, detunings: int
) -> tuple[Floats, float]:
    """The values of ps to simulate, as many as the effort allows, and their spacing."""
    each = max_iterations * sum(detunings * len(block.gaps) for block in blocks)
    least = each * _MIN_PS_POINTS + max_iterations * len(blocks) * _STEP_OVERHEAD * (_ZOOMS + 2)
    UPDATE_LIMIT.check(
        least,
        f"Trying these blocks for {max_iterations:,} iterations takes "
        f"{min(least, 10**300):.2g} updates, "
        "at about 2e8 a second.",
        "Use smaller blocks or fewer iterations, or fix --ps, --theta and --iterations by hand.",
    )
    if request.ps is not None:
        return np.array([float(request.ps)]), 0.0
    oracle = without_constant(request.problem, 0)[0]
    sizes = abs(oracle.weights[oracle.weights != 0])
    unit = math.gcd(*map(int, sizes)) if oracle.is_integer else sizes.min()
    widths = [width for block in blocks if (width := np.ptp(block.gaps))]
    # One ps must suit blocks of small and of large weights, so one that wraps phases often wins.
    near = np.geomspace(1 / max(widths), 4 * math.pi / min(widths), _PS_POINTS // 2)
    scales = np.concatenate([near, np.linspace(0, math.pi / unit, _PS_POINTS + 1)[1:]])
    if request.theta is not None:
        scales = np.concatenate([scales, -scales])
    count = int(max(_MIN_PS_POINTS, _GRID_FRACTION * UPDATE_LIMIT.value // each))
    if count < len(scales):
        batches = np.array_split(scales, 64)
        scores = np.concatenate(
            [_estimated_log_peaks(request, blocks, each, max_iterations) for each in batches]
        )
        scales = scales[np.argsort(-scores, kind="stable")[:count]]
    return scales, math.pi / unit / _PS_POINTS


def _estimated_log_peaks(
    request: PlanRequest, blocks: list[_BlockSpectrum], scales: Floats, max_iterations: int
) -> Floats:
    """The log of each ps's best chance, if every block were a two-level resonance."""
    steps = np.linspace(max_iterations if request.iterations else 1, max_iterations, 64)[:, None]
    logs = np.zeros((len(steps), len(scales)))
    for block in blocks:
        theta, height, at_peak = block.match_phase(scales)
        missed = 0 if request.theta is None else np.sin((theta - request.theta) / 2)
        rate = np.sqrt(1 + missed**2 / (4 * block.weight))
        swing = np.sin(math.pi / 2 * rate * (steps + 0.5) / at_peak) / rate
        logs += np.log(height * swing**2 + block.weight)
    highest: Floats = logs.max(0)
    return highest


def _block_spectra(request: PlanRequest, target: float) -> tuple[list[_BlockSpectrum], bool]:
    """The blocks, and whether the target is an extreme, which fixes the level of each."""
    oracle, total = without_constant(request.problem, target)
    spectra, target_indices = [], None
    for group in request.groups():
        block = Oracle(len(group), {(i,): oracle.weights[qubit] for i, qubit in enumerate(group)})
        spectra.append(Problem("block", block).spectrum())
    for end in (0, -1):
        if abs(math.fsum(each.costs[end] for each in spectra) - total) <= oracle.resolution:
            target_indices = [end] * len(spectra)
    chosen = zip(
        spectra, target_indices or _split_target(spectra, total, oracle.resolution), strict=True
    )
    return [
        _BlockSpectrum(s.costs - s.costs[target_index], s.weights, target_index)
        for s, target_index in chosen
    ], target_indices is not None


def _split_target(spectra: list[Spectrum], total: float, resolution: float) -> list[int]:
    """Choose a level of each block so that their costs add up to `total`.

    This is subset sum by dynamic programming: a forward pass lists the possible remainders, and a
    backward pass picks the levels. It prefers extreme levels, since they amplify best.
    """
    tolerance, grain = 4 * resolution, resolution / len(spectra) or 1.0
    remainders = [np.array([total])]  # what is left for the later blocks to make up
    for index, spectrum in enumerate(spectra):
        if len(remainders[-1]) * len(spectrum) > _MAX_PARTIAL_SUMS:
            raise LimitError(
                "There are too many ways to share this target among the blocks.",
                "Choose a target nearer the minimum or maximum, or round the weights.",
            )
        low, high = (sum(each.costs[end] for each in spectra[index + 1 :]) for end in (0, -1))
        left = np.subtract.outer(remainders[-1], spectrum.costs).ravel()
        left = left[(left >= low - tolerance) & (left <= high + tolerance)]
        remainders.append(left[np.unique(np.rint(left / grain), return_index=True)[1]])
    target_indices, rest = [], min(remainders.pop(), key=abs)
    for spectrum, before in zip(reversed(spectra), reversed(remainders), strict=True):
        wanted = rest + spectrum.costs
        above = np.minimum(np.searchsorted(before, wanted - tolerance), len(before) - 1)
        fits = abs(before[above] - wanted) <= tolerance
        target_index = int(np.where(fits, abs(spectrum.costs - spectrum.costs.mean()), -1).argmax())
        target_indices.append(target_index)
        rest = before[above[target_index]]
    return target_indices[::-1]
