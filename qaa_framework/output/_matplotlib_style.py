"""The Matplotlib style and figure class of all our plots. Importing it imports Matplotlib."""

import io
import logging
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterMathtext

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
    "ps.fonttype": 42,
    "savefig.dpi": 220,
    "text.usetex": False,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}
_NOTEBOOK_DPI = 120
# Embedding one of Matplotlib's own fonts would warn of its date.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)


class StyledFigure(Figure):
    """Keeps its fonts whenever it is saved, and shows in a notebook without pyplot."""

    _is_shown = False

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with mpl.rc_context(STYLE):
            super().savefig(*arguments, **keywords)

    def _ipython_display_(self) -> None:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=2 * _NOTEBOOK_DPI)
        display = sys.modules["IPython.display"]
        display.display(display.Image(picture.getvalue(), retina=True))
        self._is_shown = True

    def show_when_cell_ends(self) -> None:
        """In a notebook, show the figure when the cell ends, unless it has been shown already."""
        shell: Any = (
            sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
        )
        if not hasattr(shell, "kernel"):
            return

        def show(_: object) -> None:
            shell.events.unregister("post_run_cell", show)
            if not self._is_shown:
                self._ipython_display_()

        shell.events.register("post_run_cell", show)


def _major_label(axis: Any, value: float, _position: float) -> str:
    """On an axis with long numbers, which would collide, write powers of ten."""
    low, high = sorted(axis.get_view_interval())
    digits, power = f"{value:e}".split("e")
    if (low >= 1e-4 and high < 1e5) or float(digits) != 1:
        return f"{value:g}"
    return "10" + str(int(power)).translate(_SUPERSCRIPTS)


def write_log_ticks_plainly(panels: Iterable[Axes]) -> None:
    """Label logarithmic axes in plain text.

    Matplotlib's own labels are mathtext, which would show as source because we turn it off.
    """

    def where_labelled(formatter: Any) -> Callable[[float, float], str]:
        def label(value: float, position: float) -> str:
            formatter.set_locs()  # decides which minor ticks have room for a label
            return f"{value:g}" if formatter(value, position) else ""

        return label

    for axis in (axis for axes in panels for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(partial(_major_label, axis))
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(where_labelled(axis.get_minor_formatter()))
