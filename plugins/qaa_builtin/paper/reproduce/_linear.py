"""Makes the paper's figures on linear costs: amplitudes, resonances and probability against k."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from qaa_builtin.paper.reproduce._exhibit import Exhibit
from qaa_framework import PI, Plan, make_problem, scan, simulation, theory
from qaa_framework.output import COLORS
from qaa_framework.resonance import ScanCurve

_TARGET = 2
_PANELS = 5
_SIZES = (10, 20, 30, 40)
_CURVE_POINTS = 1500
# The margins of the scan and of the axis, as parts of ps. Smaller ones cut the outer resonances.
_W2_REACH = 0.02
_W2_MARGIN = 0.007
_W2_LEVELS = 10
_W2_WIDTH = 7.0  # inches: in one column of a journal, the labels of the costs would collide


def complex_plane(exhibit: Exhibit) -> None:
    """Amplitudes after each of the first oracle calls."""
    problem = make_problem("linear", qubits=10)
    spectrum, ps = problem.spectrum(), theory.exact_ps(problem, _TARGET)
    target, counts = spectrum.index(_TARGET), spectrum.counts.astype(float)
    panels = [
        simulation.level_amplitudes(problem, Plan(ps, PI, done)).amplitudes
        * np.exp(1j * ps * spectrum.costs)
        / np.sqrt(counts)
        for done in range(_PANELS)
    ]
    means = [spectrum.weights @ panel for panel in panels]
    exhibit.data(
        ("oracle_calls", "cost", "strings", "real", "imaginary", "mean_real", "mean_imaginary"),
        (
            (call, cost, count, value.real, value.imag, mean.real, mean.imag)
            for call, (panel, mean) in enumerate(zip(panels, means, strict=True), start=1)
            for cost, count, value in zip(spectrum.costs, spectrum.counts, panel, strict=True)
        ),
    )
    with exhibit.figure(7.2) as drawing:
        *grid, spare = drawing.subplots(3, 2).flat
        for done, (axes, panel, mean) in enumerate(zip(grid, panels, means, strict=True)):
            dots = axes.scatter(panel.real, panel.imag, c=counts, s=12)
            for index, marker, name in ((0, "s", "least cost"), (-1, "^", "greatest cost")):
                where = panel[index].real, panel[index].imag
                axes.plot(*where, marker, color="black", fillstyle="none", ms=8, label=name)
            line = np.array([mean, panel[target]])
            axes.plot(line.real, line.imag, ":", color=COLORS[1], label=f"mean to cost {_TARGET}")
            axes.plot(mean.real, mean.imag, "x", color=COLORS[1], ms=8, label="mean amplitude")
            axes.plot(0, 0, "+", color="black", ms=8, label="origin")
            reach = 1.15 * abs(panel).max()
            power = {0: "", 1: "U_s U_C"}.get(done, f"(U_s U_C)^{done}")
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
            axes.locator_params(nbins=3)
            axes.set_title(rf"$U_C {power}|s\rangle$")
        spare.set_axis_off()
        spare.legend(*grid[0].get_legend_handles_labels(), loc="upper center")
        scale = spare.inset_axes((0.05, 0.2, 0.9, 0.06))
        drawing.colorbar(dots, scale, orientation="horizontal", label="Strings in the level, $N_i$")
        drawing.supxlabel("Real part of one string's amplitude", size=10)
        drawing.supylabel("Imaginary part of one string's amplitude", size=10)
        drawing.suptitle(f"Amplitudes of w1, N = 10, with $p_s$ set for cost {_TARGET}")
    miss = max(abs(np.angle(-p[target] / mean)) for p, mean in zip(panels, means, strict=True))
    exhibit.claim(
        "The target stays pi out of phase with the mean amplitude (w1, N=10, five iterations)",
        f"off by at most {miss:.1e} rad",
        "below 1e-9",
        miss < 1e-9,
    )


def resonances(exhibit: Exhibit) -> None:
    """Peak probability against ps for the best levels of w2."""
    problem = make_problem("linear", instance="w2")
    spectrum = problem.spectrum()
    costs = range(int(spectrum.costs[0]), int(spectrum.costs[_W2_LEVELS - 1]) + 1)
    lines = {cost: theory.exact_ps(problem, cost) for cost in costs}
    strings = {c: 0 if (i := spectrum.find(c)) is None else int(spectrum.counts[i]) for c in costs}
    span = (1 - _W2_REACH) * lines[costs[0]], (1 + _W2_REACH) * lines[costs[-1]]
    curves = scan(problem, best=_W2_LEVELS, points=161, ps_range=span).curves
    exhibit.data(
        ("target", "ps", "peak_probability", "peak_iterations"),
        (
            (c.target, *p)
            for c in curves
            for p in zip(c.ps, c.probability, c.iterations, strict=True)
        ),
    )
    exhibit.data(("cost", "ps", "strings"), ((c, lines[c], strings[c]) for c in costs), "-lines")
    peaks = [max(each.resonances, key=lambda found: found.probability) for each in curves]
    _draw_resonances(exhibit, curves, lines, strings)
    heights = [simulation.peak(problem, p.target, lines[int(p.target)]).probability for p in peaks]
    exhibit.claim(
        "The formula's ps gives 60 to 75% or more on the ten best levels of w2",
        f"{min(heights):.1%} to {max(heights):.1%}; {sum(p >= 0.6 for p in heights)} reach 60%",
        "all reach 60%; roughly, 55%",
        min(heights) >= 0.6,
        roughly=min(heights) >= 0.55,
    )
    offset = max(abs(p.ps - lines[int(p.target)]) / (p.width or math.nan) for p in peaks)
    exhibit.claim(
        "The formula's ps lies at each resonance of w2",
        f"at most {offset:.2f} widths from the top",
        "within half a width",
        offset < 0.5,
    )
    partner = problem.mirror(194)
    exhibit.claim(
        "In w2, cost -222 pairs with 194", f"194 pairs with {partner:g}", "equal", partner == -222
    )


def _draw_resonances(
    exhibit: Exhibit,
    curves: Sequence[ScanCurve],
    lines: Mapping[int, float],
    strings: Mapping[int, int],
) -> None:
    """All the curves on one axis. `lines` has the formula's ps for each whole cost."""
    note = (
        "A dashed line is the formula's ps for one cost, and a cost that no string has gets no "
        "curve. The probability swings as the iterations go on, and its peak is the highest point "
        "before it halves. A spike is a ps at which a later, higher swing comes before that."
    )
    with exhibit.figure(3.9, _W2_WIDTH, note) as drawing:
        axes = drawing.subplots()
        for ps in lines.values():
            axes.axvline(ps, color="0.6", linestyle="--", linewidth=0.7)
        for curve, color in zip(curves, itertools.cycle(COLORS[:5])):
            axes.plot(curve.ps, curve.probability, color=color, linewidth=1.2)
        axes.set_xlim(
            (1 - _W2_MARGIN) * min(lines.values()), (1 + _W2_MARGIN) * max(lines.values())
        )
        axes.set_ylim(0, 1)
        axes.set(xlabel="Phase scale $p_s$", ylabel="Peak probability, with the inverse")
        top = axes.secondary_xaxis("top")
        top.set_xticks(list(lines.values()), [f"{cost}\n{strings[cost]}" for cost in lines])
        top.set_xlabel("Cost, above its number of strings $N_i$")
        drawing.suptitle("Resonances of the ten best levels of w2, N = 20")


def iterations(exhibit: Exhibit) -> None:
    """Probability against k, beside Grover search for two strings."""
    rows, heights, ratios = [], [], []
    with exhibit.figure(7.6) as drawing:
        for axes, size in zip(drawing.subplots(len(_SIZES), 1), _SIZES, strict=True):
            problem = make_problem("linear", qubits=size)
            ps = theory.exact_ps(problem, _TARGET)
            grover_k = theory.grover_iterations(size, marked=2)
            top = simulation.peak(problem, _TARGET, ps, PI)
            last = max(2 * grover_k, 1.3 * top.iterations)
            steps = np.unique(np.linspace(0, last, _CURVE_POINTS).astype(int))
            cost = simulation.curve(problem, _TARGET, ps, PI, steps).probabilities
            grover = abs(theory.grover_amplitude(size, steps, PI, PI, marked=2)) ** 2
            rows += [(size, *row) for row in zip(steps, cost, grover, strict=True)]
            heights.append(top.probability)
            ratios.append(top.iterations / grover_k)
            axes.plot(steps, cost, color="black", lw=1, label="Cost oracle: cost 2 and its inverse")
            axes.plot(steps, grover, "--", color=COLORS[1], label="Grover, two marked strings")
            axes.plot(top.iterations, top.probability, "o", color=COLORS[0], ms=5, label="Peak")
            axes.set_title(f"N = {size}: peak {top.probability:.3f} at k = {top.iterations:,}")
            axes.set(ylabel="Probability", ylim=(0, 1.03), xlim=(0, last))
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.locator_params("x", nbins=5)
        axes.set_xlabel("Iterations, k")
        drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    exhibit.data(("qubits", "iterations", "cost_oracle", "grover"), rows)
    exhibit.claim(
        "Probability and k grow more like Grover's from N=10 to 40 (w1, cost 2)",
        f"P {', '.join(f'{p:.3f}' for p in heights)}; "
        f"k/Grover {', '.join(f'{r:.3f}' for r in ratios)}",
        "P rises and the ratio falls at each size",
        all(a < b for a, b in itertools.pairwise(heights))
        and all(a > b for a, b in itertools.pairwise(ratios)),
    )
    exhibit.claim(
        "theta = pi can reach 90% or more",
        f"{heights[-1]:.1%} at N=40, with the inverse",
        "at least 90%",
        heights[-1] >= 0.9,
    )
