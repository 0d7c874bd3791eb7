"""Plots of probability against iterations, and of amplitudes in the complex plane."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qaa_framework.output import COLORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from qaa_framework._support import Floats
    from qaa_framework.simulation._numerics.floats import Complexes

_LEGEND_ABOVE: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.98), "ncols": 3}
# For legibility, a curve marks its points only if they are few, and dense levels are thinned out.
_FEW_POINTS = 40
_MOST_LEVELS = 5000


def draw_curve(
    iterations: NDArray[Any], probabilities: Floats, counted: str, planned: int | None, axes: Axes
) -> None:
    order = np.argsort(iterations)
    steps, values = iterations[order].astype(float), probabilities[order]
    axes.plot(steps, values, ".-" if len(steps) <= _FEW_POINTS else "-", color=COLORS[0])
    if planned is not None:
        label = f"planned, k = {planned:,.12g}"
        axes.axvline(float(planned), color=COLORS[1], linestyle="--", label=label)
        axes.legend(**_LEGEND_ABOVE)
    axes.set(xlabel="Iterations, k", ylabel=f"Probability of {counted}", ylim=(0, None))
    axes.locator_params(axis="x", nbins=5, integer=True)


def draw_amplitudes(
    costs: Floats,
    amplitudes: Complexes,
    weights: Floats | None,
    target: float | None,
    next_phases: Floats | None,
    axes: Axes,
) -> None:
    """As in the paper, a dot is one string's amplitude, and its colour the size of its level.

    Its unit is a string's amplitude in the uniform state. With no `weights`, it is a whole level's.
    """
    scale = "of a level's amplitude" if weights is None else "in units of\nthe uniform amplitude"
    weights = np.ones(len(costs)) if weights is None else weights
    points = amplitudes / np.sqrt(np.maximum(weights, np.finfo(float).tiny))
    if next_phases is not None:
        points = points * np.exp(1j * next_phases)
    shown = slice(None, None, 1 + len(points) // _MOST_LEVELS)
    dots = axes.scatter(points[shown].real, points[shown].imag, 10, c=weights[shown], vmin=0)
    axes.figure.colorbar(dots, ax=axes, label="Level's share of the strings")
    marks = [(0j, "+", "black", "origin")]
    if next_phases is not None and np.isclose(weights.sum(), 1):
        marks.append((complex(weights @ points), "x", COLORS[1], "mean"))
    if target is not None:
        marks.append((points[np.argmin(abs(costs - target))], "s", COLORS[1], "target"))
    for point, marker, color, label in marks:
        axes.plot(point.real, point.imag, marker, color=color, fillstyle="none", label=label)
    axes.set(xlabel=f"Real part {scale}", ylabel=f"Imaginary part {scale}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(**_LEGEND_ABOVE)
