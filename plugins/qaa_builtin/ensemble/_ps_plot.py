"""Plots the ps that each strategy chose against the paper's rule, and against the skew."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from qaa_builtin.ensemble._plot import LEGEND_ABOVE, method_styles
from qaa_builtin.ensemble._ps_rule import DISTANT_RATIO
from qaa_builtin.ensemble._strategy_rows import Row
from qaa_framework import InputError
from qaa_framework.output import Drawable, Picture, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RULE_STYLE: Any = {"color": "grey", "linestyle": "--", "linewidth": 1, "zorder": 0}
Styles = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class PsChoices(Drawable):
    """The `rows` that have a `ps_over_rule`, of a study of these `methods`."""

    has_paired_panels = True

    rows: Sequence[Row]
    methods: Sequence[Any]
    ran_on: str

    def picture(self) -> Picture:
        if not self.rows:
            raise InputError(
                "No strategy of this study chose one ps for the paper's algorithm.",
                "Include one such as 'matched', with no --ps or --diffusion-block.",
            )
        styles = method_styles(self.methods)
        panels: list[Callable[[Axes], None]] = []
        for family in dict.fromkeys(row.family for row in self.rows):
            rows = [row for row in self.rows if row.family == family]
            panels += [partial(draw, rows, styles) for draw in (_draw_ps, _draw_ratios)]
        caption = (
            "Each mark is one instance, and the dashed line is the paper's rule, "
            f"pi / |mean - optimum|. A distant resonance lies at over {DISTANT_RATIO} times the "
            "rule. Its mark is hollow, and the panels of the skew leave it out."
        )
        return Picture(["The chosen ps against the paper's rule", self.ran_on], panels, caption)


def _draw_ps(rows: Sequence[Any], styles: Styles, axes: Axes) -> None:
    for method, style in styles.items():
        for is_distant in (False, True):
            own = [r for r in rows if (str(r.method), r.distant_resonance) == (method, is_distant)]
            if not own:
                continue
            axes.plot(
                [abs(row.rule_ps) for row in own],
                [abs(row.ps) for row in own],
                linestyle="none",
                fillstyle="none" if is_distant else "full",
                label=plain(f"{method}, distant" if is_distant else method),
                **style,
            )
    rules = [abs(row.rule_ps) for row in rows]
    ends = min(rules) / 2, max(rules) * 2  # the labels of a shorter axis would collide
    axes.plot(ends, ends, label="the rule", **_RULE_STYLE)
    axes.set(xscale="log", xlabel=f"The rule's ps ({plain(rows[0].family)})")
    axes.set(yscale="log", ylabel="Chosen ps")
    axes.legend(**LEGEND_ABOVE, ncols=2)


def _draw_ratios(rows: Sequence[Any], styles: Styles, axes: Axes) -> None:
    near = [row for row in rows if not row.distant_resonance and row.skew is not None]
    for method, style in styles.items():
        own = [row for row in near if str(row.method) == method]
        ratios = [row.ps_over_rule for row in own]
        axes.plot([row.skew for row in own], ratios, linestyle="none", **style)
    axes.axhline(1, **_RULE_STYLE)
    axes.set(xlabel=f"Skew of the costs ({plain(rows[0].family)})")
    axes.set(ylabel="Chosen ps / the rule's,\nwithout distant resonances")
    axes.ticklabel_format(useOffset=False)
