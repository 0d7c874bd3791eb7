"""Plots a scan's curves of peak probability against ps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from qaa_framework._problem import Problem
from qaa_framework._support import InputError, angle_text, format_number
from qaa_framework.output import COLORS, Picture
from qaa_framework.resonance._scan_curve import ScanCurve
from qaa_framework.theory import exact_ps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These three are judgements of legibility. This many widths are shown on each side of a peak.
_WIDTHS_SHOWN = 3
# A resonance that fills less of the axis is a mere spike, so a second panel shows its shape.
_MIN_VISIBLE_FRACTION = 1 / 150
# With more curves than this, the legend is left out.
_MAX_LABELS = 12


def scan_picture(
    problem: Problem,
    theta: float,
    curves: Sequence[ScanCurve],
    ps_range: tuple[float, float] | None,
    with_inverse: bool,
) -> Picture:
    low, high = _axis_range(curves, ps_range)
    widths = [found.width for curve in curves for found in curve.resonances if found.width]
    formulas = [_formula_ps(problem, curve.target) for curve in curves]
    panels = [partial(_draw_curves, curves, formulas, (low, high), with_inverse)]
    if widths and min(widths) < _MIN_VISIBLE_FRACTION * (high - low):
        panels.append(partial(_draw_shapes, curves, with_inverse))
    what = f"{problem.name} on {problem.qubits} qubits, theta = {angle_text(theta)}"
    caption = ""
    if any(low <= ps <= high for ps in formulas):
        caption = "A dashed line marks the paper's ps, pi / (mean - target)."
    return Picture([what, "Noiseless simulation"], panels, caption)


def _formula_ps(problem: Problem, target: float) -> float:
    """The paper's ps, or NaN for a target at the mean, which has none."""
    try:
        return float(exact_ps(problem, target))
    except InputError:
        return math.nan


def _line_style(index: int) -> dict[str, Any]:
    dashes = ("-", "--", ":")[index // len(COLORS) % 3]
    return {"color": COLORS[index % len(COLORS)], "linestyle": dashes, "linewidth": 1.3}


def _draw_curves(
    curves: Sequence[ScanCurve],
    formulas: Sequence[float],
    span: tuple[float, float],
    with_inverse: bool,
    axes: Axes,
) -> None:
    for index, curve in enumerate(curves):
        style = _line_style(index)
        axes.plot(curve.ps, curve.probability, label=format_number(curve.target), **style)
        axes.axvline(formulas[index], color=style["color"], linestyle="--", linewidth=0.7)
        for found in curve.resonances:
            axes.plot(found.ps, found.probability, "o", color=style["color"], markersize=4)
    axes.set(xlabel="Phase scale ps", xlim=span)
    _label_heights(with_inverse, axes)
    axes.locator_params(axis="x", nbins=6, min_n_ticks=4)
    axes.tick_params(axis="x", labelrotation=30)  # close values have long labels
    if len(curves) <= _MAX_LABELS:
        axes.legend(title="Target", loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=0.2)


def _draw_shapes(curves: Sequence[ScanCurve], with_inverse: bool, axes: Axes) -> None:
    """Draw each curve round its highest resonance, in units of that resonance's width."""
    for index, curve in enumerate(curves):
        if curve.resonances and (width := curve.resonances[0].width):
            shown = abs(curve.detuning) < 10 * _WIDTHS_SHOWN * width
            axes.plot(curve.detuning[shown] / width, curve.probability[shown], **_line_style(index))
    axes.set(xlabel="Distance from the resonance, in its widths")
    axes.set_xlim(-_WIDTHS_SHOWN, _WIDTHS_SHOWN)
    _label_heights(with_inverse, axes)


def _label_heights(with_inverse: bool, axes: Axes) -> None:
    inverse = ", with the inverse" if with_inverse else ""
    axes.set(ylabel=f"Peak probability{inverse}", ylim=(0, None))


def _axis_range(
    curves: Sequence[ScanCurve], ps_range: tuple[float, float] | None
) -> tuple[float, float]:
    """The range that was asked for; or else the resonances, if doubles can show them."""
    low = min(float(curve.ps[0]) for curve in curves)
    high = max(float(curve.ps[-1]) for curve in curves)
    margins = [
        (found.ps, _WIDTHS_SHOWN * (found.width or math.inf))
        for curve in curves
        for found in curve.resonances
    ]
    if ps_range or not margins:
        return low, high
    places = [ps for ps, _ in margins]
    padding = (max(places) - min(places)) / 12
    start = max(low, min(ps - max(margin, padding) for ps, margin in margins))
    end = min(high, max(ps + max(margin, padding) for ps, margin in margins))
    return (start, end) if end - start > 1e-4 * (high - low) else (low, high)
