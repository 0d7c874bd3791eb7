"""Plots an ensemble's medians and quartiles against size, in pairs of panels for each family."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qaa_framework.output import COLORS, Picture, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUESSING, GROVER = "uniform guessing", "Grover, marking oracle"
_BASELINE_STYLES = {
    GROVER: {"color": "black", "linestyle": "--", "marker": "_", "markersize": 10},
    GUESSING: {"color": "grey", "linestyle": ":", "marker": "_", "markersize": 10},
}
_MOST_TICKS = 10
LEGEND_ABOVE: Any = {"loc": "lower left", "bbox_to_anchor": (-0.1, 1), "labelspacing": 0.2}


def method_styles(methods: Sequence[Any]) -> dict[str, Any]:
    """A colour and a marker for each strategy or method, by its name."""
    looks = zip(itertools.cycle(COLORS[:6]), itertools.cycle("osD^vP*"))
    return {
        str(method): {"color": color, "marker": marker, "markersize": 5}
        for method, (color, marker) in zip(methods, looks, strict=False)
    }


def study_picture(study: Any, title: Sequence[str], columns: Mapping[str, str]) -> Picture:
    """`columns` are the fields of the study's summary to draw, with their labels."""
    lines = [line for line in study.summary if line.instances]
    styles = method_styles(study.methods)
    panels = [
        partial(_draw, family, [line for line in lines if line.family == family], styles, *column)
        for family in dict.fromkeys(line.family for line in lines) or ["No instance succeeded"]
        for column in columns.items()
    ]
    panels[0] = partial(panels[0], has_legend=True)
    caption = " ".join(["Medians, with bars from quartile to quartile.", *study.notes])
    if study.failures:
        caption += f" Failed rows left out: {len(study.failures)}."
    return Picture([*title, study.ran_on], panels, caption)


def _draw(
    family: str,
    lines: list[Any],
    styles: dict[str, Any],
    column: str,
    label: str,
    axes: Axes,
    has_legend: bool = False,
) -> None:
    sizes = sorted({line.qubits for line in lines})
    spacing = 0.2 * min(np.diff(sizes), default=1) / len(styles)  # so that no bar hides another
    for place, (method, style) in enumerate((styles | _BASELINE_STYLES).items()):
        points = [line for line in lines if line.method == method and getattr(line, column)]
        if not points:
            continue
        aside = (place - (len(styles) - 1) / 2) * spacing if method in styles else 0
        places = [line.qubits + aside for line in points]
        figures = np.array([getattr(line, column) for line in points], float)
        low, median, high = np.where(np.isfinite(figures), figures, np.nan).T
        known = dict.fromkeys(filter(None, (getattr(line, "knowledge", "") for line in points)))
        name = f"{method} (knows {' or '.join(known)})" if known else method
        axes.vlines(places, low, high, color=style["color"], linewidth=2.5, alpha=0.35)
        axes.plot(places, median, linewidth=1.3, label=plain(name), **style)
    axes.set(xlabel=f"Qubits ({plain(family)})", ylabel=label)
    drawn = [y for line in axes.lines for y in np.ravel(line.get_ydata())]
    if column in ("probability", "control_share"):
        axes.set_ylim(-0.03, 1.03)
    elif column == "gap":
        axes.yaxis.set_major_formatter(lambda gap, _: f"{100 * gap:.3g}%")
    elif any(y > 0 for y in drawn):
        axes.set_yscale("log")
    elif drawn and np.isnan(drawn).all():
        axes.text(0.5, 0.5, "Every median is infinite", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    if lines and has_legend:
        axes.legend(**LEGEND_ABOVE)
    if sizes:  # a size stays in view when its figures are infinite
        margin = max(0.5, 0.08 * (sizes[-1] - sizes[0]))
        axes.set_xlim(sizes[0] - margin, sizes[-1] + margin)
    if len(sizes) <= _MOST_TICKS:
        axes.set_xticks(sizes)
    else:
        axes.locator_params(axis="x", integer=True)
