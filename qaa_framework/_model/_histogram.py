"""Groups a spectrum's levels into a histogram, and shows it as a table or a bar chart."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, count_text, int_if_whole
from qaa_framework.output import COLORS, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These sizes are chosen by eye, to fit a terminal and a figure of one column.
_ROWS = 16
_PLOTTED_BARS = 60
_BAR_LENGTH = 40


class HistogramBar(NamedTuple):
    """The strings whose costs run from `low` to `high`, both included."""

    low: float
    high: float
    strings: int


def _bar_edges(costs: Floats, max_bars: int) -> Floats:
    """The edges of about `max_bars` bars of equal width, which cover the ascending `costs`.

    The width is a multiple of the smallest gap between costs, unless that gap is negligible. Every
    bar then spans equally many evenly spaced costs, which keeps the heights from being jagged. The
    costs 0 to 9 in at most 4 bars get the edges -0.5, 2.5, 5.5, 8.5 and 11.5.
    """
    span = float(costs[-1] - costs[0])
    step = float(np.diff(costs).min()) if len(costs) > 1 else 1.0
    width = (
        step * np.ceil((span / step + 1) / max_bars)
        if span < 1e9 * step
        else span / (max_bars - 0.5)
    )
    return np.asarray(costs[0] - step / 2 + width * np.arange((span + step / 2) // width + 2))


def histogram_bars(costs: Floats, counts: NDArray[Any]) -> list[HistogramBar]:
    """One bar for each level if there are few, or else for each range of costs that has strings."""
    cuts = (
        range(len(costs) + 1)
        if len(costs) <= _ROWS
        else _level_boundaries(costs, _bar_edges(costs, _ROWS))
    )
    return [
        HistogramBar(
            int_if_whole(costs[start]), int_if_whole(costs[stop - 1]), int(counts[start:stop].sum())
        )
        for start, stop in itertools.pairwise(cuts)
        if stop > start
    ]


def _level_boundaries(costs: Floats, edges: Floats) -> list[int]:
    """The index of the first level in each bar, followed by the number of levels."""
    return [0, *np.searchsorted(costs, edges[1:-1]).tolist(), len(costs)]


def histogram_table(bars: list[HistogramBar]) -> Table:
    tallest = max((bar.strings for bar in bars), default=1)

    def short(cost: float) -> str:
        return str(cost) if isinstance(cost, int) else f"{cost:.7g}"

    rows = [
        (
            short(low) if low == high else f"{short(low)} to {short(high)}",
            count_text(strings),
            "#" * (_BAR_LENGTH * strings // tallest) or ".",
        )
        for low, high, strings in bars
    ]
    return Table("Spectrum", ("Cost", "Strings", ""), rows)


def draw_histogram(costs: Floats, weights: Floats, axes: Axes) -> None:
    """Draw the total weight of the levels in each bar."""
    edges = _bar_edges(costs, _PLOTTED_BARS)
    bar_weights = [
        weights[a:b].sum() for a, b in itertools.pairwise(_level_boundaries(costs, edges))
    ]
    # On a linear scale the tails, which decide amplification, would not show.
    axes.bar(edges[:-1], bar_weights, np.diff(edges), align="edge", log=True, color=COLORS[5])
    axes.set_ylim(
        10 ** np.floor(np.log10(min(filter(None, bar_weights)) / 2)), min(2 * max(bar_weights), 1)
    )
    axes.set(xlabel="Cost", ylabel="Share of the strings searched")
    axes.locator_params(axis="x", nbins=6)
