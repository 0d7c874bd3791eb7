"""Plots an estimate's times: against size for a family, or side by side for one problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qaa_framework._classical import Check
from qaa_framework._resources._growth import Curve, SizeEstimate
from qaa_framework._resources._machines import MACHINES
from qaa_framework._resources._words import SEARCH_NAMES, TIME_UNITS, duration
from qaa_framework.output import COLORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKED_TIMES = {
    "1 second": 1,
    "1 day": TIME_UNITS["days"],
    "1,000 years": 1e3 * TIME_UNITS["years"],
}


def draw_growth(
    sizes: Sequence[SizeEstimate],
    curves: Sequence[Curve],
    check: tuple[int, Check] | None,
    axes: Axes,
) -> None:
    """`check` is the size of the problem that was checked, and the result."""
    for label, seconds in _MARKED_TIMES.items():
        axes.axhline(seconds, color=COLORS[7], linewidth=0.5, zorder=0)
        place = axes.get_yaxis_transform()
        axes.text(1.01, seconds, label, transform=place, va="center", fontsize=8)
    for curve in curves:
        color = COLORS[list(MACHINES).index(curve.machine)]
        variables, times, _ = zip(*curve.points, strict=True)
        style = "-" if curve.method == "threshold" else "--"
        axes.plot(variables, times, style, color=color, label=f"{curve.method}, {curve.machine}")
        if curve.crossover:
            axes.plot(*curve.crossover, "o", color=color, markerfacecolor="white", zorder=3)
    variables = tuple(size.variables for size in sizes)
    times = tuple(size.exhaustive.seconds for size in sizes)
    measured = [index for index, size in enumerate(sizes) if not size.exhaustive.is_extrapolated]
    axes.plot(variables, times, ":s", color="black", markevery=measured, label="exhaustive search")
    if check:
        axes.plot(check[0], check[1].seconds, "*", color=COLORS[2], label="classical check")
    axes.set(yscale="log", xlabel="Variables", ylabel="Seconds")
    axes.legend(loc="lower center", bbox_to_anchor=(0.42, 0.98), ncols=2, fontsize=7.5)


def draw_times(size: SizeEstimate, check: Check | None, axes: Axes) -> None:
    times = {
        f"{SEARCH_NAMES[search.method]},\n{each.machine}": each.seconds
        for search in size.estimates
        for each in search.physical
    }
    colors = [COLORS[0]] * len(times)
    how = "extrapolated" if size.exhaustive.is_extrapolated else "measured"
    if math.isfinite(size.exhaustive.seconds):
        times[f"Exhaustive search,\n{how}"] = size.exhaustive.seconds
    if check:
        times["Classical check,\nmeasured"] = check.seconds
    colors += [COLORS[7]] * (len(times) - len(colors))
    axes.barh(list(times), list(times.values()), color=colors, alpha=0.4, log=True)
    for row, seconds in enumerate(times.values()):
        axes.text(0.02, row, duration(seconds), transform=axes.get_yaxis_transform(), va="center")
    axes.tick_params(axis="y", labelsize=8)
    axes.invert_yaxis()
    axes.set_xlabel("Seconds")
