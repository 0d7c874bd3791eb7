"""Tables of text, laid out for a terminal or a notebook, and their conversion to pandas."""

import html
import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qaa_framework._support import InputError, explains_wrong_types, import_optional
from qaa_framework.output._text import plain

# A cell with more characters than this may wrap. The value is chosen by eye.
_LONGEST_UNBROKEN = 24
TEXT_WIDTH = 100
"""The width of tables that are not printed on a terminal."""


class Table(NamedTuple):
    """Rows of text under a title. With no `header`, the first cell names its row."""

    title: str
    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]


class Tabulated:
    """A value that a notebook shows as its `tables`, followed by its `warnings` if it has any."""

    def tables(self) -> Sequence[Table]:
        """The tables that describe this value, as the command line prints them."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        warnings = Table("Warnings", None, [(text,) for text in getattr(self, "warnings", ())])
        sections = (_as_html(table) for table in (*self.tables(), warnings) if table.rows)
        # The classes keep MathJax away from dollar signs in users' labels.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(sections)}</div>'


def report_text(report: Tabulated) -> str:
    """The tables and warnings of a result, as the command line prints them."""
    from rich.console import Console

    page = Console(file=io.StringIO(), width=TEXT_WIDTH, force_jupyter=False, color_system=None)
    parts = [table_text(header, rows, title, page) for title, header, rows in report.tables()]
    warnings = [f"Warning: {plain(text)}" for text in getattr(report, "warnings", ())]
    return "\n\n".join(filter(None, [*parts, "\n".join(warnings)]))


def table_text(
    header: Sequence[str] | None,
    rows: Iterable[Sequence[object]],
    title: str,
    page: Any,
    *,
    lines: bool = False,
) -> str:
    """Aligned columns that fit `page`, a Rich console. All text is taken literally."""
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    cells = [[plain(cell) for cell in row] for row in rows]
    table = RichTable(
        box=box.SIMPLE_HEAD if header else None,
        show_header=bool(header),
        show_edge=False,
        pad_edge=False,
        show_lines=lines,
    )
    for name in header or [""] * max(map(len, cells), default=0):
        table.add_column(Text(plain(name)), overflow="fold")  # never cut a bit string short
    for row in cells:
        table.add_row(*map(Text, row))
    with page.capture() as captured:
        if title:
            page.print(Text(plain(title), style="bold"))
        page.print(table)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _as_html(table: Table) -> str:
    def cell(tag: str, text: str) -> str:
        wrap = "overflow-wrap:anywhere" if len(text) > _LONGEST_UNBROKEN else "white-space:nowrap"
        return f'<{tag} style="text-align:left; {wrap}">{html.escape(plain(text))}</{tag}>'

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(cell(tag, text) for text in cells)}</tr>"

    head = f"<thead>{row('th', table.header)}</thead>" if table.header else ""
    body = "".join(row("td", cells) for cells in table.rows)
    return (
        f'<p style="margin:0.8em 0 0.2em"><b>{html.escape(plain(table.title))}</b></p>'
        f'<table style="margin-left:0; table-layout:auto">{head}<tbody>{body}</tbody></table>'
    )


@explains_wrong_types
def data_frame(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Any:
    """A pandas table, for a result's ``to_pandas``.

    Args:
        header: The names of the columns.
        rows: The cells of each row.

    Returns:
        A `pandas.DataFrame`.

    Raises:
        InputError: A row has the wrong number of cells.
        MissingExtraError: pandas is not installed.

    Examples:
        >>> data_frame(["bits", "cost"], [("01", 2), ("10", -1)])["cost"].tolist()
        [2, -1]
    """
    rows = list(rows)
    if any(len(row) != len(header) for row in rows):
        raise InputError("A row and the header differ in length.", "Give a cell for each column.")
    return import_optional("pandas", "A DataFrame").DataFrame(rows, columns=list(header))
