"""Tables of text, their HTML form for notebooks, and conversion to pandas."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qaa_framework._support import import_optional
from qaa_framework.output._text import plain

# A cell with more characters than this may wrap. The value is chosen by eye.
_LONGEST_UNBROKEN = 24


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


def data_frame(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Any:
    """A pandas table, for a result's ``to_pandas``.

    Args:
        header: The names of the columns.
        rows: The cells of each row.

    Returns:
        A `pandas.DataFrame`.

    Raises:
        MissingExtraError: pandas is not installed.

    Examples:
        >>> data_frame(["bits", "cost"], [("01", 2), ("10", -1)])["cost"].tolist()
        [2, -1]
    """
    return import_optional("pandas", "A DataFrame").DataFrame(list(rows), columns=list(header))
