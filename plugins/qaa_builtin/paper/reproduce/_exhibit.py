"""Writes one of the paper's figures or tables as PNG, PDF and CSV, and collects its claims."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qaa_framework.output import figure, write_csv, write_file

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


_FIGURE_WIDTH = 4.6  # inches, which a journal's column shrinks by a quarter


@dataclass(frozen=True)
class Claim:
    """What the paper says, what was computed, and the comparison that decided `agrees`.

    `verdict` is "agrees" if that test passed. Otherwise it is "agrees roughly", where the paper's
    figure was itself rough, "better today", or "differs".
    """

    exhibit: str
    paper: str
    computed: str
    test: str
    agrees: bool
    verdict: str = ""


@dataclass
class Exhibit:
    """One figure or table of the paper, with the files, claims and warnings made for it."""

    folder: Path
    name: str
    in_paper: str = "a figure"
    files: list[Path] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _file(self, suffix: str) -> Path:
        self.files.append(self.folder / f"{self.name}{suffix}")
        return self.files[-1]

    def claim(
        self,
        paper: str,
        computed: str,
        test: str,
        agrees: object,
        *,
        roughly: object = False,
        better: object = False,
    ) -> None:
        """Record one of the paper's claims beside the computed value, with its verdict."""
        verdicts = {"agrees": agrees, "agrees roughly": roughly, "better today": better}
        verdict = next((name for name, holds in verdicts.items() if holds), "differs")
        self.claims.append(Claim(self.name, paper, computed, test, bool(agrees), verdict))

    def data(self, header: Sequence[str], rows: Iterable[Sequence[Any]], part: str = "") -> None:
        write_csv(self._file(f"{part}.csv"), header, rows)

    @contextmanager
    def figure(
        self, height: float, width: float = _FIGURE_WIDTH, note: str = ""
    ) -> Iterator[SubFigure]:
        """A figure that is saved as PNG and PDF, whose caption is its number and a `note`."""
        caption = f"After {self.in_paper} of Koch, Pardo and Nieman. {note}"
        path = self._file(".png")
        with figure(path, size=(width, height), math=True, caption=caption) as drawing:
            # The caption takes the figure's own x label, so the panels go in a subfigure.
            yield drawing.subfigures(squeeze=False)[0, 0]
        document = io.BytesIO()
        drawing.savefig(document, format="pdf", metadata={"CreationDate": None})
        write_file(self._file(".pdf"), document.getvalue())

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Draw a ruled table, with columns as wide as their text."""
        cells = [list(header), *([str(cell) for cell in row] for row in rows)]
        widths = [
            max(len(line) for cell in column for line in cell.split("\n")) + 2
            for column in zip(*cells, strict=True)
        ]
        heights = [max(cell.count("\n") for cell in row) + 1.5 for row in cells]
        width = max(0.076 * sum(widths) + 0.1, _FIGURE_WIDTH)
        title = textwrap.fill(title, 58)
        with self.figure(0.16 * sum(heights) + 0.18 * title.count("\n") + 0.4, width) as drawing:
            axes = drawing.subplots()
            axes.set(xlim=(0, sum(widths)), ylim=(sum(heights) + 0.1, -0.1), title=title)
            axes.set_axis_off()
            for index, row in enumerate(cells):
                top = sum(heights[:index])
                axes.axhline(top, color="black" if index < 2 else "0.85", linewidth=0.8)
                for column, cell in enumerate(row):
                    place = sum(widths[:column]) + 0.5, top + heights[index] / 2
                    weight = "normal" if index else "bold"
                    axes.text(
                        *place,
                        cell,
                        va="center",
                        family="monospace",
                        size=9,
                        weight=weight,
                        in_layout=False,
                    )
            axes.axhline(sum(heights), color="black", linewidth=0.8)
