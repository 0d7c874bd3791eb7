"""Makes the paper's figure of the peak probability of every level of its two largest problems."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.paper.reproduce._exhibit import Exhibit
from qaa_framework import PI, Problem, make_problem, simulation, theory
from qaa_framework.output import COLORS, progress
from qaa_framework.parallel import map_tasks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A judgement: an error in probability too small to see in the figure.
_TOLERANCE = 1e-3
# A judgement: enough batches of levels to keep several workers busy.
_BATCHES = 24
_FEW_STRINGS = 5
_NO_PEAK = "#BBBBBB"
_SIGMA_TICKS = (0.6, 0.7, 0.8, 1, 1.5, 2, 3, 10)
# The paper says that k is about 5% above Grover's.
_PAPER_EXCESS = 0.05


@dataclass(frozen=True)
class _Peaks:
    """One value for each level below the mean; the levels above it mirror them."""

    name: str
    qubits: int
    costs: NDArray[Any]
    strings: NDArray[Any]
    sigma: NDArray[Any]
    probability: NDArray[Any]
    iterations: NDArray[Any]
    error_bound: NDArray[Any]
    hit_horizon: NDArray[Any]

    @property
    def few(self) -> NDArray[np.bool_]:
        return np.asarray(self.strings <= _FEW_STRINGS)


def _batch_of_peaks(batch: tuple[Problem, list[float]]) -> list[simulation.Peak]:
    problem, targets = batch
    scales = [theory.exact_ps(problem, target) for target in targets]
    return simulation.peaks(problem, targets, scales, PI, tolerance=_TOLERANCE)


def _all_peaks(name: str, problem: Problem) -> _Peaks:
    spectrum = problem.spectrum()
    below = spectrum.costs < problem.oracle.mean
    costs, found = spectrum.costs[below], np.empty((int(below.sum()), 4))
    batches = [(problem, costs[start::_BATCHES].tolist()) for start in range(_BATCHES)]
    with progress(f"Levels of {name}", len(costs)) as advance:
        for start, peaks in map_tasks(_batch_of_peaks, batches):
            found[start::_BATCHES] = [
                (p.probability, p.iterations, p.error_bound, p.hit_horizon) for p in peaks
            ]
            advance(len(peaks))
    sigma = np.asarray(theory.sigma(problem, PI / (problem.oracle.mean - costs)))
    chance, steps, bound, cut_short = found.T
    strings = spectrum.counts[below]
    return _Peaks(
        name, problem.qubits, costs, strings, sigma, chance, steps.astype(int), bound, cut_short > 0
    )


def levels(exhibit: Exhibit) -> None:
    both = (
        _all_peaks("w1", make_problem("linear", qubits=40)),
        _all_peaks("w3", make_problem("linear", instance="w3")),
    )
    columns = (
        "costs",
        "strings",
        "sigma",
        "probability",
        "iterations",
        "error_bound",
        "hit_horizon",
    )
    exhibit.data(
        (
            "weights",
            "cost",
            "strings",
            "sigma",
            "peak_probability",
            "peak_iterations",
            "error_bound",
            "hit_horizon",
        ),
        (
            (p.name, *row)
            for p in both
            for row in zip(*(getattr(p, c) for c in columns), strict=True)
        ),
    )
    with exhibit.figure(8.6) as drawing:
        height, steps, detail = drawing.subplots(3, 1)
        for peaks, color, marker in zip(both, COLORS, "o^", strict=False):
            _draw(peaks, height, steps, detail, color=color, marker=marker)
            _check_claims(exhibit, peaks)
        _label(both, height, steps, detail)
        drawing.legend(loc="outside lower center", ncols=2, markerscale=1.5)
    size = both[1].qubits
    exhibit.claim("w3 has 40 qubits", f"it lists {size} weights", "equal", size == 40)


def _reciprocal(sigma: NDArray[Any]) -> NDArray[Any]:
    """The scale of an axis that spreads the costs evenly.

    Sigma is inversely proportional to a cost's distance from the mean.
    """
    with np.errstate(divide="ignore"):
        return np.asarray(-1 / sigma)


def _draw(peaks: _Peaks, height: Axes, steps: Axes, detail: Axes, **look: str) -> None:
    dots: dict[str, Any] = {**look, "s": 4, "linewidths": 0, "rasterized": True}
    dots["color"] = np.where(peaks.hit_horizon, _NO_PEAK, look["color"])
    height.scatter(peaks.sigma, peaks.probability, **dots)
    steps.scatter(peaks.sigma, peaks.iterations, **dots)
    label = f"{peaks.name}, N = {peaks.qubits}: {len(peaks.costs):,} levels"
    dots |= {"color": look["color"], "s": 18, "label": label}
    detail.scatter(peaks.sigma[peaks.few], 100 * _excess_iterations(peaks), **dots)


def _label(both: Sequence[_Peaks], height: Axes, steps: Axes, detail: Axes) -> None:
    sigma = np.concatenate([peaks.sigma for peaks in both])
    height.set(title="Every level below the mean", ylim=(-0.02, 1))
    height.set_ylabel("Peak probability, with the inverse")
    steps.set(yscale="symlog", ylabel="Iterations at the peak, k")
    steps.set_ylim(-0.3, 2 * max(peaks.iterations.max() for peaks in both))
    for axes in (height, steps):
        axes.set_xlim(0.97 * sigma.min(), 2 * sigma.max())
        axes.set_xscale("function", functions=(_reciprocal, _reciprocal))
        axes.set_xticks(_SIGMA_TICKS, [f"{tick:g}" for tick in _SIGMA_TICKS])
        axes.set_xlabel(r"$\sigma(p_s)$, on a reciprocal scale")
    detail.scatter([], [], color=_NO_PEAK, s=18, linewidths=0, label="No clear peak")
    detail.axhline(100 * _PAPER_EXCESS, color="0.4", ls="--", lw=0.8, label="The paper's 5%")
    detail.set(title=f"Levels of at most {_FEW_STRINGS} strings", xlabel=r"$\sigma(p_s)$")
    detail.set(ylabel="k above Grover's, %", ylim=(0, None))


def _excess_iterations(peaks: _Peaks) -> NDArray[Any]:
    """The fraction by which k exceeds Grover's, for levels of few strings and their inverses."""
    marked = 2 * peaks.strings[peaks.few]
    grover = [theory.grover_iterations(peaks.qubits, marked=int(count)) for count in marked]
    return np.asarray(peaks.iterations[peaks.few] / grover - 1)


def _check_claims(exhibit: Exhibit, peaks: _Peaks) -> None:
    """Check what the paper says of the iterations and of the fall of the peaks."""
    from scipy.stats import spearmanr

    excess = _excess_iterations(peaks)
    exhibit.claim(
        f"Near the optimum of {peaks.name}, k is about 5% above Grover's",
        f"{excess.min():.1%} to {excess.max():.1%} on {len(excess)} levels of at most 5 strings",
        "all within 3% to 7%",
        np.all(abs(excess - _PAPER_EXCESS) <= 0.02),
    )
    trend = spearmanr(peaks.sigma, peaks.probability).statistic
    exhibit.claim(
        f"The peaks of {peaks.name} fall with distance from the optimum",
        f"rank correlation with sigma {trend:.3f}",
        "below -0.8",
        trend < -0.8,
    )
