"""Plots an experiment's measured probabilities over the curves that theory predicts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qaa_builtin.paper.experiment._design import Design, Floats
from qaa_framework import Problem
from qaa_framework.output import COLORS, Drawable, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 400
_COLUMNS = 4


def plot_scores(scores: Sequence[Drawable], path: str) -> None:
    """Save a grid with a panel for each score."""
    columns = math.ceil(len(scores) / math.ceil(len(scores) / _COLUMNS))
    rows = math.ceil(len(scores) / columns)
    size = 4.6 * columns, 3.6 * rows
    with figure(path, size=size) as drawing:
        for index, score in enumerate(scores):
            score.plot(ax=drawing.add_subplot(rows, columns, index + 1))


def draw_sweep(
    design: Design,
    problem: Problem,
    strings: Sequence[str],
    swept: Floats,
    measured: Floats,
    axes: Axes,
) -> None:
    """Draw `measured`, which has a row for each `swept` value and a column for each string."""
    import matplotlib as mpl

    costs, grid = problem.costs(strings), design.grid(_CURVE_POINTS)
    expected = design.theory(problem, grid)
    shades = mpl.cm.ScalarMappable(mpl.colors.Normalize(costs.min(), costs.max()), "viridis")
    marked = design.experiment == 3
    for cost in np.unique(costs):
        color = COLORS[1 - int(cost)] if marked else shades.to_rgba(cost)
        label = ("marked" if cost else "unmarked") if marked else None
        members = np.flatnonzero(costs == cost)
        axes.plot(grid, expected[:, members[0]], color=color, linewidth=1, label=label)
        axes.plot(swept, measured[:, members], ".", color=color, markersize=3.5)
    axes.axhline(2.0**-design.qubits, color="black", linestyle="-.", linewidth=0.7)
    if marked:
        axes.legend(loc="upper right", fontsize=9)
    else:
        whole = mpl.ticker.MaxNLocator(integer=True)
        axes.figure.colorbar(shades, ax=axes, label="Cost", ticks=whole, pad=0.02)
    axes.set(xlabel=f"{design.swept} (points measured, lines theory)", ylabel="Probability")
    axes.set_ylim(bottom=0)
