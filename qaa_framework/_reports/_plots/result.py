"""Plots a run's result: a histogram of the measured costs, and the target's probability."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._model import Plan
from qaa_framework._problem import Problem, Sample, original_bits
from qaa_framework._reports._names import check_name, device_name, problem_name
from qaa_framework._reports._result_tables import ProbabilityRow
from qaa_framework._support import Bits, from_indices
from qaa_framework.output import COLORS, KIND_LABELS, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURED, _TARGET, _PREDICTED, _MODELLED, _UNIFORM = *COLORS[:2], COLORS[4], COLORS[5], "#BBBBBB"
_LEGEND: Any = {
    "loc": "upper center",
    "ncols": 4,
    "columnspacing": 0.7,
    "handlelength": 0.8,
    "handletextpad": 0.4,
}
_LISTED_QUBITS = 15  # a judgement: 2^15 strings are quick to evaluate and give a smooth histogram
_BINS = 40


def result_picture(
    problem: Problem,
    plan: Plan,
    ran: Execution,
    samples: Sequence[Sample],
    probabilities: Sequence[ProbabilityRow],
    p_noisy: float | None,
    check: Check | None,
) -> Picture:
    panels = [costs_panel(problem, plan.target, samples, check)]
    if plan.target is not None:
        panels.append(partial(_draw_target, probabilities, p_noisy))
    title = (
        f"{problem_name(problem)}, {problem.qubits} qubits, {plan.strategy}, "
        f"k = {plan.iterations:,}",
        KIND_LABELS[ran.kind],
        f"{device_name(ran)}; {ran.shots:,} shots",
    )
    return Picture(title, panels)


def costs_panel(
    problem: Problem, target: float | None, samples: Sequence[Sample], check: Check | None
) -> Callable[[Axes], None]:
    """Draws the measured costs over those of random strings, and marks the classical check's."""
    return partial(_draw_costs, problem, target, samples, check)


def _guesses(problem: Problem) -> tuple[Bits, str]:
    """Every searched string, or a uniform sample if that would be slow, and the legend's label."""
    width = problem.qubits
    if width <= _LISTED_QUBITS and not problem.search_domain.groups:
        return from_indices(np.arange(2**width), width), "uniform guess"
    bits = problem.search_domain.guess(2**_LISTED_QUBITS, np.random.default_rng(0))
    return bits, "sampled guess"


def _draw_costs(
    problem: Problem,
    target: float | None,
    samples: Sequence[Sample],
    check: Check | None,
    axes: Axes,
) -> None:
    shots = sum(sample.shots for sample in samples)
    checked = check.cost if check else None
    original = problem.original
    feasible = [sample for sample in samples if sample.feasible]
    costs = np.array([sample.cost for sample in feasible])
    shares = np.array([sample.shots for sample in feasible]) / shots
    guesses, label = _guesses(problem)
    guesses = original_bits(problem, guesses)
    guessed = original.evaluate(guesses[original.search_domain.is_feasible(guesses)])
    seen = [*costs, *guessed, *(cost for cost in (target, checked) if cost is not None)] or [0.0]
    low, high = min(seen), max(seen)
    if problem.oracle.is_integer:  # whole bins, or some would hold one level more
        width = max(np.ceil((high - low) / _BINS), 1.0)
        edges = low - 0.5 + width * np.arange((high - low) // width + 2)
        edges[-1] = high + 0.5  # or the last bar could stand beyond the greatest cost
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=7)  # type: ignore[call-arg]
    else:
        edges = np.histogram_bin_edges([low, high], _BINS)
    uniform = np.histogram(guessed, edges)[0] / len(guesses)
    axes.stairs(uniform, edges, fill=True, color=_UNIFORM, label=label)
    middles, widths = (edges[1:] + edges[:-1]) / 2, 0.6 * np.diff(edges)
    hits = abs(costs - (np.inf if target is None else target)) <= original.oracle.resolution
    measured = np.histogram(costs[~hits], edges, weights=shares[~hits])[0]
    axes.bar(middles, measured, widths, color=_MEASURED, label="measured")
    top = max(measured.max(), uniform.max(), shares[hits].sum()) or 1.0
    if target is not None:  # in a bin, its neighbours' shots would pass for its own
        share = shares[hits].sum()
        axes.bar(target, share, widths[0] / (1 + (edges[1] - edges[0] != 1)), color=_TARGET)
        axes.plot(target, share + 0.04 * top, "v", color=_TARGET, label="target")
    if check and checked is not None:
        axes.axvline(checked, ymax=0.8, linestyle="--", color=COLORS[2], label=check_name(check))
    step = edges[1] - edges[0]
    is_binned = step != 1 or not problem.oracle.is_integer
    what = "Cost of feasible strings" if original.bit_constraints else "Cost"
    axes.set_xlabel(f"{what}, in bins of {step:.4g}" if is_binned else what)
    axes.set(ylabel="Share of shots", ylim=(0, 1.28 * top))
    # Four entries do not fit in one row.
    axes.legend(**_LEGEND | {"ncols": 2 if checked is not None else 3})


def _draw_target(
    probabilities: Sequence[ProbabilityRow], p_noisy: float | None, axes: Axes
) -> None:
    labels, predicted, measured, errors, uniform, sampled = zip(*probabilities, strict=True)
    series = {
        "guess": (uniform, None, _UNIFORM),
        "start": (sampled[:1], None, COLORS[2]),
        "noiseless": (predicted, None, _PREDICTED),
        "noise model": ((p_noisy,), None, _MODELLED),
        "measured": (measured, errors, _MEASURED),
    }
    known = {name: each for name, each in series.items() if None not in each[0]}
    places, width = np.arange(len(labels)), 0.9 / len(known)
    for order, (name, (values, error, color)) in enumerate(known.items()):
        middles = places[: len(values)] + width * (order + 0.5) - 0.45
        bars = axes.bar(middles, values, 0.92 * width, yerr=error, color=color, label=name)
        axes.bar_label(bars, fmt="%.2g", fontsize=9, padding=2)
    axes.set_xticks(places, labels)
    axes.set(ylabel="Probability", xlim=(-0.55, len(labels) - 0.45))
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(**_LEGEND)
