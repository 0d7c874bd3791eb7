"""Gives results their `plot` method, which draws on a new figure or on the user's axes."""

from __future__ import annotations

import io
import os
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, overload

import numpy as np

from qaa_framework._support import InputError, explains_wrong_types
from qaa_framework.output._files import StrPath, check_writable, write_file
from qaa_framework.output._text import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""

# Sizes are in inches. Shrunk to one column of a journal, 9-point text is still 6.7 points.
_WIDTH, _PANEL_HEIGHT, _LINE_HEIGHT = 4.6, 2.7, 0.18
# About as many characters as fit in that width.
_TITLE_CHARACTERS, _CAPTION_CHARACTERS = 58, 68
_has_captions = ContextVar("has_captions", default=True)


class Picture(NamedTuple):
    """What a `Drawable` draws.

    Each of `panels` draws on one axes, with labels and a legend of its own; the first matters
    most. `title` has a line for each thing that a reader must be told, such as what was emulated.
    The `caption` explains the marks, and a user may leave it out.
    """

    title: Sequence[str]
    panels: Sequence[Callable[[Axes], None]]
    caption: str = ""


@explains_wrong_types
class Drawable:
    """A result with a `picture`, which gives it `plot`.

    Up to two panels stand one above the other, to fit a journal's column. `has_paired_panels` puts
    them side by side.
    """

    has_paired_panels: ClassVar[bool] = False

    def picture(self) -> Picture:
        """The panels and title that `plot` draws."""
        raise NotImplementedError

    @overload
    def plot(self, path: StrPath | None = None, *, ax: None = None) -> Figure: ...
    @overload
    def plot(self, path: Any = None, *, ax: Any = None) -> Any: ...
    def plot(self, path: Any = None, *, ax: Any = None) -> Any:
        """Draw the result. A new figure shows by itself in a notebook.

        Args:
            path: A file to save the figure in: PNG, PDF, SVG, EPS or JPEG.
            ax: Matplotlib axes to draw on, in place of a new figure. One gets the main panel, and
                a list gets the panels in order.

        Returns:
            The new figure, or `ax`.

        Raises:
            InputError: There is nothing to draw, or the file cannot be written.

        Examples:
            >>> import qaa_framework as qaa
            >>> from matplotlib.figure import Figure
            >>> axes = Figure().subplots()
            >>> qaa.run(qaa.make_problem("linear")).plot(ax=axes) is axes
            True
        """
        if hasattr(path, "xaxis") and ax is None:
            path, ax = None, path
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(
                f"The argument 'path' of plot() cannot be this {type(path).__name__}.",
                "Give the name of a file.",
            )
        title, panels, caption = self.picture()
        if ax is not None:
            _draw_on(ax, panels, _wrapped(title, _TITLE_CHARACTERS), path)
            return ax
        rows, columns = _grid(len(panels), is_paired=self.has_paired_panels)
        heading = _wrapped(title, _TITLE_CHARACTERS * columns)
        lines = len(heading.splitlines())
        size = _WIDTH * columns, _PANEL_HEIGHT * rows + _LINE_HEIGHT * lines
        with figure(path, size=size, caption=caption) as drawing:
            for index, draw in enumerate(panels, 1):
                draw(drawing.add_subplot(rows, columns, index))
            drawing.set_figheight(drawing.get_figheight() + sum(map(_legend_inches, drawing.axes)))
            drawing.suptitle(heading)
        return drawing


def _grid(panels: int, *, is_paired: bool) -> tuple[int, int]:
    """The rows and columns of a figure."""
    columns = 1 if panels <= 2 and not is_paired else 3 if panels == 3 else 2 if panels <= 8 else 4
    return -(-panels // columns), columns


def _legend_inches(axes: Axes) -> float:
    """How far a legend stands above its axes."""
    legend = axes.get_legend()
    pixels = 0 if legend is None else legend.get_window_extent().y1 - axes.bbox.y1
    return float(max(pixels, 0) / axes.figure.dpi)


def _wrapped(lines: Sequence[str], width: int) -> str:
    return "\n".join(textwrap.fill(plain(line), width, break_on_hyphens=False) for line in lines)


def _add_caption(drawing: Figure, caption: str) -> None:
    characters = round(_CAPTION_CHARACTERS * drawing.get_figwidth() / _WIDTH)
    text = _wrapped([caption], max(characters, 1))
    drawing.set_figheight(drawing.get_figheight() + _LINE_HEIGHT * len(text.splitlines()))
    drawing.supxlabel(text, fontsize=9, x=0.01, ha="left")


def _draw_on(
    ax: Any, panels: Sequence[Callable[[Axes], None]], heading: str, path: StrPath | None
) -> None:
    """Draw the panels on the user's axes, with the heading above the first."""
    import matplotlib as mpl

    from qaa_framework.output._matplotlib_style import write_log_ticks_plainly

    given = np.ravel(ax).tolist()
    if not 0 < len(given) <= len(panels) or not all(hasattr(each, "xaxis") for each in given):
        raise InputError(
            f"This picture has {len(panels)} panel{'s' * (len(panels) > 1)}, and cannot be drawn "
            f"on {ax!r}.",
            "Give Matplotlib axes, one for each panel at most.",
        )
    with mpl.rc_context({"text.parse_math": False, "legend.frameon": False}):
        for axes, draw in zip(given, panels, strict=False):
            draw(axes)
        own = given[0].get_title()
        pad = 6 + 72 * _legend_inches(given[0])
        given[0].set_title(f"{heading}\n{own}".strip(), fontsize="medium", usetex=False, pad=pad)
        given[0].title.set_parse_math(False)
        write_log_ticks_plainly(given)
    if path is not None:
        _save(given[0].figure.figure, path)


def _save(drawing: Figure, path: StrPath) -> None:
    import matplotlib as mpl

    from qaa_framework.output._matplotlib_style import STYLE

    check_writable(path, is_figure=True)
    picture, kind = io.BytesIO(), Path(path).suffix[1:].lower()
    with mpl.rc_context(STYLE):
        drawing.savefig(picture, format=kind)
    write_file(path, picture.getvalue())


@contextmanager
def without_captions() -> Iterator[None]:
    """Leave the caption out of every figure made in a ``with`` block, as ``--no-captions`` does.

    Titles stay, since they say what was simulated or emulated.

    Yields:
        Nothing.

    Examples:
        >>> with without_captions():
        ...     _ = qaa.solve(qaa.make_problem("linear"), seed=1).plot("solve.pdf")
    """
    token = _has_captions.set(False)
    try:
        yield
    finally:
        _has_captions.reset(token)


@contextmanager
def figure(
    path: StrPath | None = None,
    *,
    size: tuple[float, float] = (7.0, 4.2),
    math: bool = False,
    caption: str = "",
) -> Iterator[Figure]:
    """A Matplotlib figure in the house style, for a ``with`` block.

    Args:
        path: Where to save it when the block ends. With none, a notebook shows it.
        size: Its width and height in inches.
        math: Whether dollar signs mark formulas. Only a figure without users' text may say so.
        caption: Text for its foot, which adds to the height. `without_captions` leaves it out.

    Returns:
        A context manager that gives the figure.

    Raises:
        InputError: The file cannot be written.

    Examples:
        >>> with figure("line.pdf") as drawing:
        ...     _ = drawing.subplots().plot([1, 2, 4])
    """
    import matplotlib as mpl
    from matplotlib.rcsetup import cycler

    from qaa_framework.output._matplotlib_style import STYLE, StyledFigure, write_log_ticks_plainly

    if path is not None:
        check_writable(path, is_figure=True)
    if np.shape(size) != (2,):
        raise InputError(f"A figure's size cannot be {size!r}.", "Give its width and height.")
    with mpl.rc_context(
        STYLE | {"axes.prop_cycle": cycler(color=COLORS), "text.parse_math": bool(math)}
    ):
        drawing = StyledFigure(figsize=size, layout="constrained")
        if caption and _has_captions.get():
            _add_caption(drawing, caption)
        yield drawing
        if not math:
            write_log_ticks_plainly(drawing.axes)
        if path is None:
            drawing.show_when_cell_ends()
        else:
            _save(drawing, path)
