"""Plots a solve's best cost against its rounds, beside the same search with no device."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qaa_framework._classical import Check
from qaa_framework._reports._control import Control, Curves
from qaa_framework._reports._names import check_name
from qaa_framework.output import COLORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONTROL_STYLES = ((COLORS[1], "-."), ("black", ":"), (COLORS[3], "--"))


def draw_rounds(
    method: str,
    costs: Sequence[float | None],
    sense_sign: int,
    control: Control | None,
    check: Check | None,
    axes: Axes,
) -> None:
    """`costs` are the best after each measured round."""
    rounds = np.arange(1, len(costs) + 1)
    samplers = control.curves.items() if control else ()
    for (name, curves), (color, style) in zip(samplers, _CONTROL_STYLES, strict=False):
        low, median, high = _range_and_median(curves, sense_sign)
        steps = np.arange(1, len(median) + 1)
        axes.fill_between(steps, low, high, color=color, alpha=0.15, linewidth=0, step="post")
        axes.step(steps, median, style, where="post", color=color, label=f"no device: {name}")
    marker = "o" if len(costs) == 1 else ""
    axes.step(
        rounds, np.array(costs, float), marker=marker, where="post", color=COLORS[0], label=method
    )
    if check and check.cost is not None:
        axes.axhline(check.cost, linestyle="--", color=COLORS[2], zorder=1, label=check_name(check))
    axes.set(xlabel="Round", ylabel="Best cost so far")
    axes.set_xscale("log")  # most of the gain comes in the first few rounds
    ticks = [step * 10**power for power in range(6) for step in (1, 2, 5)]
    shown = [tick for tick in ticks if tick <= len(costs)]
    axes.set_xticks(shown, map(str, shown))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), labelspacing=0.2)


def _range_and_median(curves: Curves, sense_sign: int) -> np.ndarray:
    """The best, median and worst run at each round. A run with nothing feasible is the worst."""
    ordered = sense_sign * np.sort(sense_sign * np.array(curves, float), axis=0)
    return np.asarray(ordered[[0, len(ordered) // 2, -1]])
