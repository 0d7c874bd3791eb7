"""The peak of every level of the two largest problems."""

from __future__ import annotations

from collections.abc import Iterable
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

_TOLERANCE = 1e-3
_SHARES = 24
_GROVER_LINES = (2, 4, 6, 8, 10)
_SIGMA_TICKS = (0.6, 0.7, 0.8, 1, 1.5, 2, 3, 10)
_PAPER_EXCESS = 1.05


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
        """The levels for which Grover's lines are drawn."""
        return np.asarray(2 * self.strings <= max(_GROVER_LINES))


def _share_of_peaks(share: tuple[Problem, list[float]]) -> list[simulation.Peak]:
    problem, targets = share
    scales = [theory.exact_ps(problem, target) for target in targets]
    return simulation.peaks(problem, targets, scales, PI, tolerance=_TOLERANCE)


def _all_peaks(name: str, problem: Problem) -> _Peaks:
    spectrum = problem.spectrum()
    below = spectrum.costs < problem.oracle.mean
    costs, found = spectrum.costs[below], np.empty((int(below.sum()), 4))
    shares = [(problem, costs[start::_SHARES].tolist()) for start in range(_SHARES)]
    with progress(f"Levels of {name}", len(costs)) as advance:
        for start, peaks in map_tasks(_share_of_peaks, shares):
            found[start::_SHARES] = [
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
    with exhibit.figure(10, 9.5) as drawing:
        for column, peaks, color in zip(drawing.subplots(3, 2).T, both, COLORS, strict=False):
            _draw(column, peaks, color)
            _judge(exhibit, peaks)
        drawing.legend(*column[2].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    size = both[1].qubits
    exhibit.claim("w3 has 40 qubits", f"it lists {size} weights", "equal", size == 40)


def _reciprocal(sigma: NDArray[Any]) -> NDArray[Any]:
    """An axis on which the costs are evenly spread, since sigma is inversely as their distance."""
    with np.errstate(divide="ignore"):
        return np.asarray(-1 / sigma)


def _draw(column: Iterable[Axes], peaks: _Peaks, color: str) -> None:
    height, steps, detail = column
    dots: dict[str, Any] = {"color": color, "s": 5, "linewidths": 0, "rasterized": True}
    colors = {**dots, "color": np.where(peaks.hit_horizon, "#BBBBBB", color)}
    height.scatter(peaks.sigma, peaks.probability, **colors)
    height.scatter([], [], color="#BBBBBB", s=12, label="No clear peak: best within the horizon")
    height.legend(loc="upper right", fontsize=8)
    height.set_title(
        f"{peaks.name}, N = {peaks.qubits}: all {len(peaks.costs):,} levels below the mean"
    )
    height.set(ylabel="Peak probability, with the inverse", ylim=(-0.02, 1))
    steps.scatter(peaks.sigma, peaks.iterations, **colors)
    steps.set(yscale="symlog", ylabel="Iterations at the peak, k")
    steps.set_ylim(-0.3, 2 * peaks.iterations.max())
    for axes in (height, steps):
        axes.set_xlim(0.97 * peaks.sigma.min(), 2 * peaks.sigma.max())
        axes.set_xscale("function", functions=(_reciprocal, _reciprocal))
        axes.set_xticks(_SIGMA_TICKS, [f"{tick:g}" for tick in _SIGMA_TICKS])
    near = peaks.sigma <= peaks.sigma[peaks.few].max()
    detail.scatter(peaks.sigma[near], peaks.iterations[near], **{**dots, "s": 14}, zorder=3)
    for marked in _GROVER_LINES:
        grover, first = (
            theory.grover_iterations(peaks.qubits, marked=marked),
            marked == _GROVER_LINES[0],
        )
        detail.axhline(grover, color="black", lw=0.7, label="Grover's k" if first else None)
        detail.axhline(
            _PAPER_EXCESS * grover, color="0.5", ls="--", lw=0.7, label="+5%" if first else None
        )
        place = detail.get_yaxis_transform()
        detail.text(1.01, grover, f"$N_m$ = {marked}", transform=place, va="center", size=8)
    detail.set(title="The levels nearest the optimum", ylabel="Iterations at the peak, k")
    detail.yaxis.set_major_formatter("{x:,.0f}")
    for axes in (height, steps, detail):
        axes.set_xlabel(r"$\sigma(p_s)$" + ("" if axes is detail else ", on a reciprocal scale"))


def _judge(exhibit: Exhibit, peaks: _Peaks) -> None:
    from scipy.stats import spearmanr

    grover = [
        theory.grover_iterations(peaks.qubits, marked=2 * int(n)) for n in peaks.strings[peaks.few]
    ]
    excess = peaks.iterations[peaks.few] / grover - 1
    exhibit.claim(
        f"Near the optimum of {peaks.name}, k is about 5% above Grover's",
        f"{excess.min():.1%} to {excess.max():.1%} on {len(excess)} levels of at most 5 strings",
        "all within 3% to 7%",
        np.all(abs(excess - (_PAPER_EXCESS - 1)) <= 0.02),
    )
    trend = spearmanr(peaks.sigma, peaks.probability).statistic
    exhibit.claim(
        f"The peaks of {peaks.name} fall with distance from the optimum",
        f"rank correlation with sigma {trend:.3f}",
        "below -0.8",
        trend < -0.8,
    )
