"""Plots an inspection: the histogram of costs, with the optimum and the mean marked."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qaa_framework._model import Spectrum
from qaa_framework._problem import Problem, search_space
from qaa_framework._reports._inspection_parts import Verdict
from qaa_framework.output import COLORS, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def inspection_picture(
    problem: Problem, spectrum: Spectrum, optimum: float, verdict: Verdict
) -> Picture:
    def draw(axes: Axes) -> None:
        spectrum.picture().panels[0](axes)
        if problem.unpenalised:
            axes.set_xlabel("Cost, with penalties")
        mean = search_space(problem).moments()[0]
        axes.axvline(optimum, color=COLORS[1], label=f"optimum, {optimum:.7g}")
        axes.axvline(mean, color="black", linestyle=":", label=f"mean, {mean:.7g}")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=2)

    title = f"{problem.name} on {problem.qubits} qubits"
    if verdict != "unknown":
        title += f"; amplification: {verdict}"
    return Picture([title], [draw])
