"""Plots a solve's best cost against its oracle calls, beside guessing and the classical check."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._problem import Problem
from qaa_framework._reports._baseline import feasible_costs
from qaa_framework._reports._names import check_name, device_name, problem_name
from qaa_framework._support import Floats, format_number
from qaa_framework.output import COLORS, KIND_LABELS, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The size of the sample of guesses is a judgement: a larger one is smoother, but slower to draw.
_MOST_GUESSES = 2**18
_GUESSES_FOR_EACH_CALL = 8


def solution_title(problem: Problem, method: str, ran: Execution) -> tuple[str, str]:
    return (
        f"{problem_name(problem)} on {problem.qubits:,} variables, by {method}",
        f"{KIND_LABELS[ran.kind]} ({device_name(ran)})",
    )


def solution_picture(
    problem: Problem,
    method: str,
    ran: Execution,
    steps: Sequence[tuple[int, float]],
    found_at: int,
    check: Check | None = None,
) -> Picture:
    """`steps` are the oracle calls so far and the best cost, ending with the total and the answer.

    `found_at` is the number of calls after which the answer was first seen.
    """
    title = solution_title(problem, method, ran)
    caption = "Guessing: the median and quartiles of the best so far, from a sample of its own."
    caption += " A round's calls all count before its result."
    if check:
        caption += f" Classical check: {check}."
    return Picture(title, [partial(_draw, problem, method, steps, found_at, check)], caption)


def _guessing_quartiles(problem: Problem, calls: int) -> tuple[Floats, Floats]:
    """Numbers of guesses, and the quartiles of the best cost among so many, from a sample."""
    count = min(max(_GUESSES_FOR_EACH_CALL * calls, 4096), _MOST_GUESSES)
    bits, sign = problem.search_domain.guess(count, np.random.default_rng(0)), problem.sense_sign
    costs = np.sort(sign * feasible_costs(problem, bits))
    guesses = np.geomspace(1, min(calls, count / 4), 100)
    # The best of n guesses is among the best share s of all strings with chance 1 - (1 - s)^n.
    shares = 1 - np.array([[0.75], [0.5], [0.25]]) ** (1 / guesses)
    return guesses, sign * costs[(shares * count).astype(int)]


def _draw(
    problem: Problem,
    method: str,
    steps: Sequence[tuple[int, float]],
    found_at: int,
    check: Check | None,
    axes: Axes,
) -> None:
    total, cost = steps[-1]
    guesses, (low, median, high) = _guessing_quartiles(problem, total)
    axes.fill_between(guesses, low, high, color=COLORS[7], alpha=0.25, linewidth=0)
    axes.plot(guesses, median, ":", color="black", label="uniform guessing")
    calls, costs = zip(*steps, strict=True)
    if len(set(calls)) > 1:  # a single round is only the dot
        axes.step(calls, costs, where="post", color=COLORS[0], label=method)
    label = f"{format_number(float(f'{cost:.7g}'))}, after {found_at:,} calls"
    axes.plot(found_at, cost, "o", color=COLORS[1], label=label)
    if check and check.cost is not None:
        axes.axhline(check.cost, linestyle="--", color=COLORS[2], zorder=1, label=check_name(check))
    axes.set(xscale="log", xlabel="Oracle calls", ylabel="Best cost so far")
    if total < 100:  # Matplotlib would label the minor ticks of so short an axis, and they collide
        axes.set_xticks(ticks := [n for n in (1, 2, 5, 10, 20, 50) if n <= total], map(str, ticks))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.45, 0.98), ncols=2, labelspacing=0.2)
