"""Tables as spreadsheets, pandas, R and NumPy save them: delimiter, title, header and index."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qaa_builtin.formats._entries import is_words, title_remark
from qaa_builtin.formats._terms import Term, counts_up
from qaa_framework import InputError
from qaa_framework.formats import Line, Source, check_variables, is_number

_COMMENT = re.compile(r"(?:^|\s)[#%](?:[\s#%]|$)")  # x#1 is a label, and #N/A a missing value
_QUOTED = re.compile(r'"[^"]*"')
_BLANKS_BETWEEN_NUMBERS = re.compile(r"(?:^|[\t,])\s?[^\w\s]?[\d.]++ ++[^\w\s,]?\d")
_INDEX_NAMES = ("", "unnamed: 0", "index")
_LINES_SAMPLED = 20
_LONGEST_LABEL = 256  # normalising takes more than linear time
_VALUE_COLUMNS = ("w", "weight", "value", "cost", "coefficient")
GRAPH_COLUMNS = (("source", "target"), ("from", "to"), ("node1", "node2"))
_PAIR_COLUMNS = (*GRAPH_COLUMNS, ("i", "j"), ("u", "v"), ("row", "col"), ("row", "column"))


class Row(NamedTuple):
    line: Line
    cells: list[str]

    def reals(self) -> list[float]:
        if "" in self.cells:
            raise self.line.error("A cell is empty.", "Write 0 if that is what it means.")
        return list(map(self.line.real, self.cells))


@dataclass(frozen=True)
class Table:
    """Rows of one width. `header` and `index` are empty if the table has none."""

    rows: list[Row]
    header: Sequence[str] = ()
    index: Sequence[str] = ()
    remarks: str = ""
    is_comma_separated: bool = False

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def first_column(self) -> list[str]:
        return [row.cells[0] for row in self.rows]

    @property
    def starts_like_pandas(self) -> bool:
        """Whether the first row is 0, 1, 2, ...: the header of a frame with unnamed columns."""
        return len(self.rows) > 1 and self.rows[0].cells == list(map(str, range(self.width)))

    def with_header(self) -> "Table":
        first, *rows = self.rows
        if not rows:
            raise first.line.error("There is no data below the header.", "Check --format.")
        remarks = f"{self.remarks} Line {first.line.number} is a header."
        return replace(self, rows=rows, header=first.cells, remarks=remarks)

    def with_index(self) -> "Table":
        return replace(
            self,
            rows=[Row(line, cells[1:]) for line, cells in self.rows],
            header=self.header[1:],
            index=self.first_column,
            remarks=f"{self.remarks} The first column is an index.",
        )

    def header_in_doubt(self) -> InputError:
        return self.rows[0].line.error(
            f"{','.join(self.rows[0].cells)!r} is ambiguous: it could be data, or the header that "
            "pandas writes.",
            "Pass -o header=false or -o header=true.",
        )


def comma_in_doubt(line: Line) -> InputError:
    return line.error(
        f"{line.text.strip()!r} is ambiguous: it could be one number or two.",
        "Name the decimal mark with -o decimal=comma or -o decimal=point.",
    )


def table_lines(source: Source) -> Iterator[Line]:
    for line in source.lines(comment=None):
        found = _COMMENT.search(line.text)
        if found and not line.text.count('"', 0, found.start()) % 2:
            line.text = line.text[: found.start()]
        if line.text.strip():
            yield line


def read_table(source: Source, header: bool | None, lines: Iterable[Line] | None = None) -> Table:
    """`header` says whether there is one; None leaves that to the content."""
    kept = list(table_lines(source) if lines is None else lines)
    delimiter = _delimiter(source, kept[-_LINES_SAMPLED:])
    rows = [Row(line, _cells(line, delimiter)) for line in kept]
    rows = [row for row, below in zip(rows, [*rows[1:], None], strict=False) if _counts(row, below)]
    if not any(any(row.cells) for row in rows):
        raise source.error("It holds no data.", "Give a file that holds a problem.")
    start = _below_title(rows, delimiter)
    title = [row.line.number for row in rows[:start]]
    table = Table(
        _rectangle(rows[start:], delimiter), (), (), title_remark(title), delimiter == ","
    )
    has_header = _starts_with_header(table) if header is None else header
    if title and header is None and _title_may_be_data(rows[start - 1], table, has_header):
        raise rows[start - 1].line.error(
            "This is ambiguous: it could be a title, or part of the table.",
            "If it is a title, start the line with '# '.",
        )
    if has_header:
        table = table.with_header()
        has_index = table.width > 1 and table.header[0].lower() in _INDEX_NAMES
        return table.with_index() if has_index else table
    return table


def _title_may_be_data(title: Row, table: Table, has_header: bool) -> bool:
    line, cells = table.rows[0]
    if line.number > title.line.number + 1:  # set apart
        return False
    if table.width > 1:  # a labelled row with cells missing
        return not has_header and is_words(cells[0])
    if has_header:  # the true header, above a value gone wrong
        return cells[0].lower().removesuffix("s") not in _VALUE_COLUMNS
    return is_number(_filled(title)[-1])


def _counts(row: Row, below: Row | None) -> bool:
    """A row of empty cells is a blank line, but a lone "" among values is a missing value."""
    return any(row.cells) or (len(row.cells) == 1 and not (below and _is_text(below.cells[0])))


def _delimiter(source: Source, lines: list[Line]) -> str | None:
    """None stands for blanks. The last lines are the evidence, since a title has none to give."""
    texts = [_QUOTED.sub("0", line.text) for line in lines]
    texts = [text for text in texts[:-1] if not is_words(text)] + texts[-1:]
    if all(";" in text for text in texts):
        return ";"
    if any(_BLANKS_BETWEEN_NUMBERS.match(text.lstrip()) for text in texts):
        return None
    if texts and all("\t" in text.strip() and ",\t" not in text for text in texts):
        return "\t"
    is_decimal = source.decimal == "," or any(
        len(parts := text.split()) > 1 and all(map(is_number, parts)) and ", " not in text
        for text in texts
    )
    return "," if not is_decimal and any("," in text for text in texts) else None


def _cells(line: Line, delimiter: str | None) -> list[str]:
    if delimiter:  # no table has more delimiters in a row than it has variables
        check_variables(line.text.count(delimiter), line.source.name)
    if '"' not in line.text:
        return list(map(_cell, line.text.split(delimiter)))
    text = line.text if delimiter else line.text.strip().replace("\t", " ")
    try:
        (cells,) = csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True)
    except csv.Error as error:
        raise line.error(f"Cannot split the line: {error}.", "Check its quotes.") from None
    return list(map(_cell, cells))


def _cell(text: str) -> str:
    """One spelling for each accent, so that labels which look alike are one variable."""
    return (text if len(text) > _LONGEST_LABEL else unicodedata.normalize("NFC", text)).strip()


def is_name(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def _is_text(cell: str) -> bool:
    """Words, though not a spreadsheet's or R's mark of a missing value."""
    return is_words(cell) and cell.upper() not in ("NA", "N/A", "NULL", "NONE")


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _below_title(rows: list[Row], delimiter: str | None) -> int:
    width = len(_filled(rows[-1]))
    for position, row in enumerate(rows[:-1]):
        filled, below = _filled(row), _filled(rows[position + 1])
        if not filled or not _is_text(filled[0].lstrip("#%") if " " in filled[0] else filled[0]):
            return position
        if width == 1:  # the last single word above a column is its header
            is_title = len(filled) > 1 or (bool(below) and _is_text(below[0]))
        elif delimiter is None:
            is_title = len(filled) != width
        else:
            is_title = bool(row.cells[0]) and (len(filled) == 1 or len(row.cells) < width)
        if not is_title or _lacks_corner(row, rows[position + 1], delimiter):
            return position
    return len(rows) - 1


def _lacks_corner(row: Row, below: Row, delimiter: str | None) -> bool:
    """R's write.table leaves out the header's cell above the index."""
    is_short = 1 < len(row.cells) == len(below.cells) - 1 and all(map(_is_text, row.cells))
    return is_short and delimiter != "," and below.cells[0] in row.cells


def _rectangle(rows: list[Row], delimiter: str | None) -> list[Row]:
    """The rows without the empty columns round them."""
    if len(rows) > 1 and _lacks_corner(rows[0], rows[1], delimiter):
        rows[0].cells.insert(0, "")
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell} or {0}
    start, stop = min(used) if len(rows) > 1 else 0, max(used) + 1
    for line, cells in rows:
        if len(cells) < stop:
            widest = next(row for row in rows if len(row.cells) >= stop)
            if delimiter == "," and stop == 2 and is_number(",".join(widest.cells)):
                raise comma_in_doubt(widest.line)
            raise line.error(
                f"This row has {len(cells) - start} of the {stop - start} cells that line "
                f"{widest.line.number} has.",
                "Give every row the same length.",
            )
    return [Row(line, cells[start:stop]) for line, cells in rows]


def _starts_with_header(table: Table) -> bool:
    first, last = table.rows[0].cells, table.rows[-1].cells
    if table.width > 1 and first[0].lower() in _INDEX_NAMES:
        return all(map(_is_text, first[1:])) or counts_up(first[1:]) or _repeats_index(table)
    # A row of data with a word for its last value must fail, not pass for a header.
    is_wordy = _is_text(first[-1]) and not any(map(is_number, first))
    return bool(pair_columns(first)) or (is_wordy and not _is_text(last[-1]))


def _repeats_index(table: Table) -> bool:
    return sorted(table.rows[0].cells[1:]) == sorted(table.first_column[1:])


def pair_columns(header: Sequence[str], known: Any = _PAIR_COLUMNS) -> list[int]:
    """Where the two ends of a pair stand, if the header names them."""
    names = [name.lower() for name in header]
    return next(([*map(names.index, pair)] for pair in known if set(pair) <= set(names)), [])


def labels(cells: Sequence[str]) -> list[Any]:
    """Integers if every cell is one as it stands; otherwise the text."""
    is_plain = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", cell) for cell in cells)
    return list(map(int, cells)) if is_plain else list(cells)


def pairs(table: Table, header: bool | None) -> list[Term]:
    """Each row as two labels and a value, which is 1 if there is no third column."""
    if header is None and not table.header and table.width == 3 and table.starts_like_pandas:
        raise table.header_in_doubt()
    ends = pair_columns(table.header) or [0, 1]
    is_named = is_name(table.rows[0].cells[ends[0]])
    terms: list[Term] = []
    for line, cells in table.rows:
        names = [cells[end] for end in ends]
        for name in names:
            if not name or (is_named and is_number(name)):
                raise line.error(
                    f"{name!r} stands where a name is expected.",
                    "Label the variables all with names or all with numbers.",
                )
        values = Row(line, [cell for place, cell in enumerate(cells) if place not in ends]).reals()
        terms.append((tuple(names if is_named else map(line.whole, names)), (values or [1.0])[0]))
    return terms
