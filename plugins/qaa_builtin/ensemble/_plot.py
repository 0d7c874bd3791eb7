"""The picture of an ensemble."""

import itertools
import os
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qaa_builtin.ensemble._summary import GROVER, GUESSING, Ensemble, Line
from qaa_framework.output import COLORS, figure

_PANELS = {"probability": "Probability of the optimum", "expected_calls": "Expected oracle calls"}
_BASELINE_STYLES = {
    GROVER: {"color": "black", "linestyle": "--", "marker": "_", "markersize": 10},
    GUESSING: {"color": "grey", "linestyle": ":", "marker": "_", "markersize": 10},
}
_MOST_TICKS = 10


def draw(ensemble: Ensemble, path: str | os.PathLike[str] | None) -> Figure:
    lines = [line for line in ensemble.summary if line.instances]
    families = list(dict.fromkeys(line.family for line in lines)) or ["No instance succeeded"]
    looks = zip(itertools.cycle(COLORS[:6]), itertools.cycle("osD^vP*"))
    styles: dict[str, Any] = {
        str(method): {"color": color, "marker": marker, "markersize": 5}
        for method, (color, marker) in zip(ensemble.methods, looks, strict=False)
    } | _BASELINE_STYLES
    with figure(path, size=(10.5, 1.1 + 2.9 * len(families))) as drawing:
        handles, middle = {}, (len(ensemble.methods) - 1) / 2
        for family, pair in zip(
            families, drawing.subplots(len(families), 2, squeeze=False), strict=True
        ):
            mine = [line for line in lines if line.family == family]
            sizes = sorted({line.qubits for line in mine})
            # Side by side, so that no bar hides another.
            spacing = 0.2 * min(np.diff(sizes), default=1) / len(ensemble.methods)
            for axes, (column, title) in zip(pair, _PANELS.items(), strict=True):
                for place, (method, style) in enumerate(styles.items()):
                    aside = 0 if method in _BASELINE_STYLES else place - middle
                    if points := [line for line in mine if line.method == method]:
                        handles[method] = _curve(axes, points, column, aside * spacing, style)
                axes.set(title=family, xlabel="Qubits", ylabel=title)
                _mark_sizes(axes, sizes)
            pair[0].set_ylim(-0.03, 1.03)
            pair[1].set_yscale("log")
        if handles:
            labels = [_label(method, lines) for method in handles]
            drawing.legend(handles.values(), labels, loc="outside right upper", labelspacing=1)
        caption = " ".join(["Medians, with bars from quartile to quartile.", *ensemble.notes])
        if ensemble.failures:
            caption += f" Failed rows left out: {len(ensemble.failures)}."
        drawing.supxlabel(textwrap.fill(caption, 160), fontsize=8, x=0.01, ha="left")
    return drawing


def _curve(axes: Axes, points: list[Line], column: str, shift: float, style: dict[str, Any]) -> Any:
    sizes = [line.qubits + shift for line in points]
    figures = np.array([getattr(line, column) for line in points])
    low, median, high = np.where(np.isfinite(figures), figures, np.nan).T
    axes.vlines(sizes, low, high, color=style["color"], linewidth=2.5, alpha=0.35)
    return axes.plot(sizes, median, linewidth=1.3, **style)[0]


def _mark_sizes(axes: Axes, sizes: list[int]) -> None:
    if len(sizes) == 1:
        axes.set_xlim(sizes[0] - 0.5, sizes[0] + 0.5)
    if len(sizes) <= _MOST_TICKS:
        axes.set_xticks(sizes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _label(method: str, lines: list[Line]) -> str:
    known = dict.fromkeys(str(line.knowledge) for line in lines if line.method == method)
    return f"{method}\nknows {' or '.join(known)}"
