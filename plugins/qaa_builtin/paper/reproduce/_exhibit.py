"""One figure or table: where its files go, and what it says about the paper's claims."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qaa_framework.output import figure, write_csv, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Claim:
    """What the paper says, what was computed, and the comparison that decided `agrees`."""

    exhibit: str
    paper: str
    computed: str
    test: str
    agrees: bool


@dataclass
class Exhibit:
    folder: Path
    name: str
    files: list[Path] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _file(self, suffix: str) -> Path:
        self.files.append(self.folder / f"{self.name}{suffix}")
        return self.files[-1]

    def claim(self, paper: str, computed: str, test: str, agrees: object) -> None:
        self.claims.append(Claim(self.name, paper, computed, test, bool(agrees)))

    def data(self, header: Sequence[str], rows: Iterable[Sequence[Any]], part: str = "") -> None:
        write_csv(self._file(f"{part}.csv"), header, rows)

    @contextmanager
    def figure(self, width: float, height: float) -> Iterator[Figure]:
        """A figure that is saved as PNG and PDF."""
        with figure(self._file(".png"), size=(width, height), math=True) as drawing:
            yield drawing
        document = io.BytesIO()
        drawing.savefig(document, format="pdf", metadata={"CreationDate": None})
        write_file(self._file(".pdf"), document.getvalue())

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Draw a ruled table, with columns as wide as their text."""
        cells = [list(header), *([str(cell) for cell in row] for row in rows)]
        widths = [
            max(len(line) for cell in column for line in cell.split("\n")) + 3
            for column in zip(*cells, strict=True)
        ]
        heights = [max(cell.count("\n") for cell in row) + 1.5 for row in cells]
        width = 0.085 * max(sum(widths), *map(len, title.split("\n"))) + 0.3
        size = width, 0.17 * sum(heights) + 0.25 * title.count("\n") + 0.5
        with self.figure(*size) as drawing:
            axes = drawing.subplots()
            axes.set(xlim=(0, sum(widths)), ylim=(sum(heights) + 0.1, -0.1), title=title)
            axes.set_axis_off()
            for index, row in enumerate(cells):
                top = sum(heights[:index])
                axes.axhline(top, color="black" if index < 2 else "0.85", linewidth=0.8)
                for column, cell in enumerate(row):
                    place = sum(widths[:column]) + 1, top + heights[index] / 2
                    weight = "normal" if index else "bold"
                    axes.text(*place, cell, va="center", family="monospace", size=9, weight=weight)
            axes.axhline(sum(heights), color="black", linewidth=0.8)
