"""Draws the course of a solve."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qaa_framework._problem import Problem
from qaa_framework._reports._result_tables import device_name
from qaa_framework._support import Floats, InputError, format_number
from qaa_framework.output import COLORS, KIND_LABELS, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qaa_framework._reports._solution import Solution

_MOST_GUESSES = 2**18
_GUESSES_FOR_EACH_CALL = 8


def solution_picture(solution: Solution) -> Picture:
    problem, ran = solution.problem, solution.execution
    if solution.best is None:
        raise InputError("Nothing feasible was found, so there is nothing to draw.")
    title = (
        f"{problem.name} on {problem.qubits} variables, by {solution.method}",
        f"{KIND_LABELS[ran.kind]} ({device_name(ran)})",
    )
    caption = "Guessing: the median and quartiles of the best so far, from a sample of its own."
    return Picture(title, [partial(_draw, solution)], caption)


def _guessing(problem: Problem, calls: int) -> tuple[Floats, Floats]:
    """Numbers of guesses, and the quartiles of their best, with no enumeration."""
    count, own = (
        min(max(_GUESSES_FOR_EACH_CALL * calls, 4096), _MOST_GUESSES),
        problem.unpenalised or problem,
    )
    bits = problem.search_domain.guess(count, np.random.default_rng(0))[:, : own.qubits]
    sign = problem.sense_sign
    costs = np.sort(
        np.where(own.search_domain.is_feasible(bits), sign * own.evaluate(bits), np.nan)
    )
    guesses = np.geomspace(1, min(calls, count / 4), 100)
    # The best of n guesses is among the best share s of all strings with chance 1 - (1 - s)^n.
    shares = 1 - np.array([[0.75], [0.5], [0.25]]) ** (1 / guesses)
    return guesses, sign * costs[(shares * count).astype(int)]


def _draw(solution: Solution, axes: Axes) -> None:
    assert solution.best is not None
    assert solution.found_at is not None
    total, cost = solution.total.oracle_calls, solution.best.cost
    guesses, (low, median, high) = _guessing(solution.problem, total)
    axes.fill_between(guesses, low, high, color=COLORS[7], alpha=0.25, linewidth=0)
    axes.plot(guesses, median, ":", color="black", label="uniform guessing")
    steps = [
        (r.so_far.oracle_calls, r.best_cost) for r in solution.rounds if r.best_cost is not None
    ]
    calls, costs = zip(*steps, (total, cost), strict=True)
    axes.step(calls, costs, where="post", color=COLORS[0], label=solution.method)
    first = solution.found_at.oracle_calls
    label = f"{format_number(float(f'{cost:.7g}'))}, after {first:,} calls"
    axes.plot(first, cost, "o", color=COLORS[1], label=label)
    axes.set(xscale="log", xlabel="Oracle calls", ylabel="Best cost so far")
    axes.legend(loc="lower center", bbox_to_anchor=(0.45, 0.98), ncols=2, labelspacing=0.2)
