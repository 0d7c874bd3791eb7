"""The symmetric oracle, with slack qubits so that a window of costs below the best resonates.

An iteration takes one cost oracle where the threshold oracle takes two for each bit of its
register, but a window of L costs takes sqrt(L) times the iterations. A window can also miss: it
may be too narrow to reach the next better string, or too coarsely rounded to tell it from the best.
So each round chooses its unit, slack and length against many imagined placings of those strings.
"""

import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.methods._bar import PROVEN, CostToBeat, bound, is_proven, worse
from qaa_builtin.methods._belief import Belief, Floats, chance_of_hit, lengths
from qaa_builtin.methods._shape import is_bell_shaped
from qaa_builtin.methods._threshold import checked_risk
from qaa_framework import PI, Plan
from qaa_framework.plugin import Finding, Method, Search

_UNITS = (1 / 300, 1 / 13, 1 / 2.6, 1.3)  # of the gap expected between the best costs
_GAP = 0.45  # that gap, in standard deviations over the best cost's distance in them
_GAP_DOUBT = 0.7  # the scatter of its logarithm
_MOST_SLACK = 6
_PLACINGS, _PLACED = 96, 4
_EXACT_COUNTS, _COUNT_STEP, _LENGTH_STEP = 6, 1.5, 1.25
_TRUST = 0.9  # in the height and place of a peak, which are only estimates
_NEGLIGIBLE = 1e-3
_BELL = np.array([statistics.NormalDist().inv_cdf((i + 0.5) / 32) for i in range(32)])
_MISFIT = (
    "Resonance suits a bell-shaped spectrum with no constraints, and on this problem it may stop "
    "short of the optimum. --method threshold suits any."
)


class _Window(NamedTuple):
    """For each count of better strings and each placing: which of `shares` of the start state
    resonates, and what a hit would be worth."""

    bar: CostToBeat
    slack_qubits: int
    ps: float
    height: float
    shares: Floats
    cells: NDArray[np.intp]
    gains: Floats


@dataclass(frozen=True)
class ResonanceMethod(Method):
    risk: float = 0.01

    def __post_init__(self) -> None:
        checked_risk(self.risk)

    def longest(self, search: Search) -> Plan:
        problem, oracle = search.problem, search.problem.oracle
        most = math.ceil(
            math.sqrt(problem.search_domain.size * 2 ** _most_slack(search) / search.shots)
        )
        return Plan(
            1 / (oracle.std or 1),
            PI,
            most,
            target=oracle.mean,
            oracle="symmetric",
            unit=_units(search, oracle.std)[0],
            slack_qubits=_most_slack(search),
            warnings=() if is_bell_shaped(problem) else (_MISFIT,),
        )

    def solve(self, search: Search) -> str:
        strings, most = search.problem.search_domain.size, self.longest(search).iterations
        guesses = min(8 + math.isqrt(strings) // 4, 1024)
        belief, first = Belief(strings, guesses, _EXACT_COUNTS, _COUNT_STEP), search.guess(guesses)
        if not first.improvements:
            belief.forget()
        while search.best is None:  # a window needs a cost to start from
            first = search.guess(guesses)
        landscape = _Landscape(search, first, belief)
        while not is_proven(search):
            if not landscape.improve(most, self.risk):
                return (
                    "Had there been better strings, spaced as is usual in a bell-shaped spectrum, "
                    "the rounds since the last gain would all have missed them with probability "
                    f"under {self.risk:g}. That is no guarantee: a huge or a tiny gain can hide."
                )
        return PROVEN


def _most_slack(search: Search) -> int:
    """What the device has room for beside the sign qubit and an ancilla."""
    room = (search.device.max_qubits or math.inf) - search.problem.qubits - 2
    return int(max(min(_MOST_SLACK, room), 0))


def _depth(search: Search) -> float:
    """How many standard deviations the best of so many independent costs lies from their mean."""
    return math.sqrt(2 * math.log(search.problem.search_domain.size + 1))


def _units(search: Search, spread: float) -> list[float | None]:
    """A few, from fine to coarse. None, which rounds nothing, stands for any near the true unit."""
    exact, gap = search.rounding(None), _GAP * spread / _depth(search)
    units = (float(f"{share * gap:.2g}") for share in _UNITS)
    return [*dict.fromkeys(None if exact and unit < 2 * exact.unit else unit for unit in units)]


class _Landscape:
    """The costs as the method imagines them: a bell, with a few strings below the best so far."""

    def __init__(self, search: Search, first: Finding, belief: Belief) -> None:
        self.search, self.belief, problem = search, belief, search.problem
        self.mean, self.spread = problem.oracle.mean, problem.oracle.std
        costs = list(first.costs.values())
        if not problem.search_domain.is_unconstrained and len(set(costs)) > 3:
            self.mean, self.spread = statistics.fmean(costs), statistics.stdev(costs)
        self.bars = [CostToBeat(search, unit) for unit in _units(search, self.spread)]

    def improve(self, most: int, risk: float) -> bool:
        """Run rounds until one finds a better string, or too little hope is left."""
        search, belief = self.search, self.belief
        assert search.best is not None
        best, seed = search.best[1], int(search.rng.integers(2**63))
        depth = worse(search.problem) * (self.mean - best) / self.spread
        scale = _GAP * self.spread / max(depth, 1)
        windows = self._windows(best, scale, seed)
        missed = np.ones((len(belief.counts), _PLACINGS))  # the chance of every miss so far
        while True:
            missed *= np.any([window.gains > 0 for window in windows], axis=0)
            is_open = missed.mean(axis=1, keepdims=True) > risk
            if not is_open.any():
                return False
            hopes = belief.weights[:, None] * missed
            window, length = self._best_round(windows, hopes * is_open, most)
            finding = search.measure(self._plan(window, length))
            # Coarse rounding lets worse strings into the window, and its misses then say less.
            blur = window.bar.rounding.typical_error / scale
            trust = _TRUST * finding.fidelity / (1 + blur**2)
            each = trust * chance_of_hit(window.shares, length, window.height, 1)
            hit = 1 - (1 - each[window.cells]) ** search.shots
            moved = [bar for bar in self.bars if bar.lower(finding)]
            if finding.improvements:
                # A gain of one gap leaves about 1 / e of the better strings.
                draws = max(math.expm1(min(abs(best - search.best[1]) / scale, 2.5)), 0.35)
                belief.after_hits((hopes * (hit + _NEGLIGIBLE)).sum(axis=1), draws)
                return True
            if window.bar not in moved:  # or else a string that is no better took the resonance
                missed *= 1 - hit
            if moved:
                windows = self._windows(best, scale, seed)

    def _best_round(self, windows: list[_Window], hopes: Floats, most: int) -> tuple[_Window, int]:
        """The most gain for each call."""
        choices, options = lengths(self.search, most, _LENGTH_STEP), []
        for window in windows:
            worth = np.bincount(window.cells.ravel(), (hopes * window.gains).ravel())
            (likely,) = np.nonzero(worth > _NEGLIGIBLE * worth.max())
            shares = window.shares[likely, None]
            chances = chance_of_hit(shares, choices, window.height, self.search.shots)
            rates = worth[likely] @ chances / (choices + 1)
            options.append((rates.max(), window, int(choices[rates.argmax()])))
        return max(options, key=lambda option: option[0])[1:]

    def _windows(self, best: float, scale: float, seed: int) -> list[_Window]:
        """Place a few of the better strings many times over, and see which each window holds."""
        search, rng, sign = self.search, np.random.default_rng(seed), worse(self.search.problem)
        counts = self.belief.counts[:, None]
        ranks = rng.permuted(np.tile(np.arange(_PLACINGS) + 0.5, (_PLACED, 1)), axis=1) / _PLACINGS
        gaps = -np.log(ranks) * scale * rng.lognormal(0, _GAP_DOUBT, _PLACINGS)
        gaps = np.minimum(gaps, abs(best - bound(search.problem, -sign)))
        kinship = rng.random(gaps.shape)  # a string much like the best is rounded much like it
        is_placed = np.arange(_PLACED) < counts
        shares = np.arange(_PLACED + 1) * counts / np.minimum(counts, _PLACED) / counts[-1]
        # The worth of a hit is the fall in the logarithm of the count.
        gains = np.log((counts[..., None] + 1) / ((counts[..., None] - 1) * ranks + 1))
        rows, windows = np.arange(0, shares.size, _PLACED + 1)[:, None], []
        for bar in self.bars:
            unit, error = bar.rounding.unit, bar.rounding.typical_error
            noise = error * np.sqrt(1 - kinship**2) * rng.normal(size=gaps.shape)
            shift = sign * (bar.aim - best) + unit  # how the best was rounded, or the bar moved
            places = gaps + noise + np.minimum(shift, (1 - kinship) * shift)
            depths = np.ceil(places / unit - 0.5 * bool(error))
            for slack in range(_most_slack(search) + 1):
                inside = is_placed[..., None] & (depths >= 1) & (depths <= 2**slack)
                held = inside.sum(axis=1)
                worth = (gains * inside).sum(axis=1) / np.maximum(held, 1)
                figures = *self._tuned(bar, slack), shares.ravel() / 2**slack, rows + held, worth
                windows.append(_Window(bar, slack, *figures))
        return windows

    def _tuned(self, bar: CostToBeat, slack: int) -> tuple[float, float]:
        """The ps that puts most costs opposite the window, and the probability at its peak."""
        unit, sign = bar.rounding.unit, worse(self.search.problem)
        middle, spread = sign * (self.mean - bar.aim) / unit + 2**slack / 2, self.spread / unit
        # Half a unit more, so that no level comes round to the window's phase.
        period = math.ceil(max(2.2 * middle, middle + 3 * spread + 2**slack / 2)) + 0.5
        pulls = np.maximum(np.sin(math.pi * (middle + spread * _BELL) / period) ** 2, 0.04)
        return math.tau / (unit * period), float(1 / np.mean(1 / pulls))

    def _plan(self, window: _Window, length: int) -> Plan:
        bar, slack = window.bar, window.slack_qubits
        return Plan(
            window.ps,
            PI,
            length,
            target=bar.aim,
            oracle="symmetric",
            unit=bar.unit,
            slack_qubits=slack,
        )
