"""From lines of text to rows of cells: the delimiter, comments, and numbers as people type them."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from qaa_builtin.formats._entries import is_words
from qaa_builtin.formats._terms import counts_up
from qaa_builtin.formats._words import GROUPED, is_amount
from qaa_framework import InputError, Problem
from qaa_framework.formats import Line, Source, check_variables, is_number
from qaa_framework.plugin import short_list

# x#1 is a label, #N/A a missing value, and 12 % a percentage.
_COMMENT = re.compile(
    r"(?:^|\s)#(?:[\s#%]|$)|(?:^\s*|(?<![\d\s])\s++|\t)%(?:[\s#%]|$)| %+ +[^\W\d]"
)
_SPACED_PERCENT = re.compile(r"(?<=\d)\s%")
_QUOTED = re.compile(r'"[^"]*"')
_BLANKS_BETWEEN_NUMBERS = re.compile(r"(?:^|[\t,])\s?[^\w\s]?[\d.]++ ++[^\w\s,]?\d")
_GROUPED = re.compile(GROUPED)
_ENDS_GROUPED = re.compile(rf"(?:^|(?<=\s)){GROUPED}\s*$")
_SURE_COMMA = re.compile(r"(?<!\d),(?! )|,(?![\d ])")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_DIGIT = re.compile(r"\d")
_GROUP_MARK = re.compile(r"[\s'\u2019]")
_LINES_SAMPLED = 20
_LONGEST_LABEL = 256  # normalising takes more than linear time


class Doubt(InputError):
    """A table that can be read in two ways."""


def doubt(line: Line, cause: str, remedy: str) -> Doubt:
    return Doubt(*line.error(cause, remedy).args)


@dataclass
class Hints:
    """The user's answers to doubts. None leaves a question to the content."""

    table: str | None = None
    header: bool | None = None
    column: str | None = None
    comments: bool | None = None
    totals: bool | None = None
    thousands: bool | None = None


class Row(NamedTuple):
    line: Line
    cells: list[str]

    def real(self, place: int) -> float:
        cell = self.cells[place]
        if not cell:
            raise self.line.error("A cell is empty.", "Write 0 if that is what it means.")
        if cell.endswith("%") and is_number(share := _ungrouped(cell[:-1].rstrip())):
            return float(Decimal(repr(self.line.real(share))).scaleb(-2))
        return self.line.real(_ungrouped(cell))


def _ungrouped(cell: str) -> str:
    return _GROUP_MARK.sub("", cell) if _GROUPED.fullmatch(cell) else cell


@dataclass
class Grid:
    """Rows as they were found. `remarks` and `warnings` say what was set aside."""

    rows: list[Row]
    delimiter: str | None
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    comment_above: Row | None = None
    """The comment right above the first row, where NumPy writes a header."""

    def reported_in(self, problem: Problem) -> Problem:
        description = " ".join([problem.description, *self.remarks])
        return replace(problem, description=description, warnings=self.warnings)


def lines_remark(lines: Sequence[Line], one: str, many: str) -> list[str]:
    numbers = short_list([line.number for line in lines])
    if len(lines) > 1:
        return [f"Lines {numbers} are {many}."]
    return [f"Line {numbers} is {one}."] if lines else []


def comma_in_doubt(line: Line) -> Doubt:
    return doubt(
        line,
        f"{line.text.strip()!r} is ambiguous: it could be one number or two.",
        "Name the decimal mark with -o decimal=comma or -o decimal=point.",
    )


def uncommented(text: str) -> str:
    found = _COMMENT.search(text) if "#" in text or "%" in text else None
    return text[: found.start()] if found and not text.count('"', 0, found.start()) % 2 else text


def _joined(lines: Iterable[Line]) -> Iterator[Line]:
    """A spreadsheet quotes a cell that runs over several lines."""
    rest = iter(lines)
    for line in rest:
        if line.text.count('"') % 2 and _OPEN_QUOTE.search(uncommented(line.text)):
            parts = [line.text]
            for following in rest:
                parts.append(following.text)
                if following.text.count('"') % 2:
                    break
            else:
                raise line.error("A quote is not closed.", "Close it, or remove it.")
            line = Line(line.source, line.number, " ".join(parts))
        yield line


def read_grid(source: Source, lines: Iterable[Line], hints: Hints) -> Grid:
    """The lines with no # or % show the table's shape, by which the others are judged."""
    cuts = [(line, uncommented(line.text)) for line in _joined(lines)]
    plain = [line for line, text in cuts if text == line.text]
    if not any(_DIGIT.search(line.text) for line in plain):
        plain = [Line(source, line.number, text) for line, text in cuts if text.strip()]
    if not plain:
        raise source.error("It holds no data.", "Give a file that holds a problem.")
    delimiter = delimiter_of(source, [line.text for line in plain])
    grid = Grid([], delimiter or _lone_row_delimiter(plain, hints))

    def row(line: Line, text: str) -> Row:
        if grid.delimiter is None and hints.thousands:
            text = _ENDS_GROUPED.sub(lambda number: _GROUP_MARK.sub("", number[0]), text)
        line = line if text == line.text else Line(source, line.number, text)
        return Row(line, split(line, text, grid.delimiter))

    first, *models = (row(line, line.text) for line in (plain[0], *plain[-2:]))
    widest = max(len(model.cells) for model in (first, *models))
    comments, signs = [], []
    for line, text in cuts:
        if not text.strip() or line.text.lstrip().startswith("#"):
            is_in_table = grid.rows or any(map(is_amount, first.cells))
            could_be_row = is_in_table and _could_be_row(line, models, grid.delimiter)
            if not (
                _is_kept(line, text, models[-1], hints, grid) if could_be_row else text.strip()
            ):
                comments.append(line)
                if not grid.rows:
                    grid.comment_above = row(line, line.text.lstrip(" \t#%").replace('"', ""))
                continue
            if not text.strip():  # between blanks, the mark and the words after it are one label
                text = line.text if grid.delimiter else '"{}" {}'.format(*line.text.rsplit(None, 1))
        elif text != line.text and grid.delimiter:
            # A mark that would cost the row some of its cells is part of a label.
            filled = [sum(map(bool, row(line, each).cells)) for each in (text, line.text)]
            text = line.text if filled[0] < filled[1] <= widest else text
        if re.match(r"\s%", line.text[len(text) :]):
            signs.append(line)
        grid.rows.append(row(line, text))
    grid.remarks += lines_remark(comments, "a comment", "comments")
    grid.remarks += lines_remark(signs, *["cut at a % that starts a comment"] * 2)
    return grid


def _lone_row_delimiter(lines: list[Line], hints: Hints) -> str | None:
    """In ``1 200,3 400,5`` either the commas or the blanks part the numbers."""
    line, *others = [line for line in lines if not is_words(line.text)] or lines
    text, decimal = line.text.strip(), line.source.decimal
    if others or "," not in text or decimal == "," or not _parts_grouped_numbers([text], ","):
        return None
    if hints.thousands is None and decimal is None:
        raise _blank_in_doubt(line)
    return "," if hints.thousands and (decimal or not _GROUPED.fullmatch(text)) else None


def _blank_in_doubt(line: Line) -> Doubt:
    return doubt(
        line,
        f"{line.text.strip()!r} is ambiguous: a blank could group thousands, or part numbers.",
        "Pass -o thousands=true if it groups, or -o thousands=false if it parts.",
    )


def _could_be_row(line: Line, models: list[Row], delimiter: str | None) -> bool:
    """Whether a line that starts with # or % is laid out as the labelled rows `models` are."""
    cells = split(line, line.text, delimiter) if delimiter else line.text.rsplit(None, 1)
    return any(map(is_amount, cells[1:])) and any(
        not is_amount(model[0]) and sum(map(bool, model)) - 1 <= len(cells) <= len(model) + 1
        for _, model in models
    )


def _is_kept(line: Line, text: str, model: Row, hints: Hints, grid: Grid) -> bool:
    if hints.comments is not None:
        return not hints.comments
    start = f"Line {line.number}, {line.text.strip()[:40]!r}, is"
    is_prose = not grid.delimiter or line.text.count(", ") > model.line.text.count(", ")
    if text.strip():
        grid.warnings.append(f"{start} read as a row. If it is a comment, pass -o comments=true.")
    elif line.text.lstrip().startswith("%") and not is_prose:
        grid.remarks.append(f"{start} a row; -o comments=true skips it.")
    else:
        grid.warnings.append(f"{start} skipped as a comment. To keep it, pass -o comments=false.")
        return False
    return True


def check_thousands(grid: Grid) -> None:
    """Ask about blanks, if without them each line would hold one number."""
    rows = [row for row in grid.rows if any(map(is_number, row.cells))]
    if grid.delimiter or len(rows) < 2:
        return
    if len(rows) > 2 and counts_up([row.cells[0] for row in rows]):
        return
    above = grid.rows[max(grid.rows.index(rows[0]) - 1, 0)].cells
    if above != rows[0].cells and (len(above) == len(rows[0].cells) or rows[0].cells[0] in above):
        return  # a header has a word for each number
    split_rows = []
    for row in rows:
        numbers = row.cells[not is_number(row.cells[0]) :]
        if len(numbers) > 1:
            if not _GROUPED.fullmatch(" ".join(numbers)):
                return
            split_rows.append(row)
    if split_rows:
        raise _blank_in_doubt(split_rows[0].line)


def delimiter_of(source: Source, lines: Sequence[str]) -> str | None:
    """None stands for blanks. The last lines are the evidence, since a title has none to give."""
    last = [_QUOTED.sub("0", text) for text in lines[-_LINES_SAMPLED:]]
    texts = [text for text in last[:-1] if not is_words(text)] + last[-1:]
    if all(";" in text for text in texts):
        return ";"
    if any(" " in text for text in texts):
        sample = [*lines[:_LINES_SAMPLED], *last]
        for delimiter in "\t," if any(map(_SURE_COMMA.search, sample)) else "\t":  # not 1,5 200
            is_everywhere = all(delimiter in text for text in texts)
            if is_everywhere and _parts_grouped_numbers(sample, delimiter):
                return delimiter
    if any(_BLANKS_BETWEEN_NUMBERS.match(text.lstrip()) for text in texts):
        return None
    if all("\t" in text.strip(" ") and ",\t" not in text for text in texts):
        is_indent = any("\t" not in text.strip() for text in texts)
        if not is_indent or len({text.count("\t") for text in last}) == 1:
            return "\t"
    is_decimal = source.decimal == "," or any(
        len(parts := text.split()) > 1 and all(map(is_number, parts)) and ", " not in text
        for text in texts
    )
    return "," if not is_decimal and any("," in text for text in texts) else None


def _parts_grouped_numbers(lines: Sequence[str], delimiter: str) -> bool:
    """Whether the delimiter leaves cells in which blanks only group thousands."""
    cells = (cell.strip(" %") for text in lines for cell in text.split(delimiter))
    spaced = [cell for cell in cells if " " in cell and is_amount(cell.partition(" ")[0])]
    return bool(spaced) and all(map(_GROUPED.fullmatch, spaced))


def split(line: Line, text: str, delimiter: str | None) -> list[str]:
    if delimiter:  # no table has more delimiters in a row than it has variables
        check_variables(text.count(delimiter), line.source.name)
    elif "%" in text:
        text = _SPACED_PERCENT.sub("%", text)
    if '"' not in text:
        return list(map(str.strip if text.isascii() else clean, text.split(delimiter)))
    text = text if delimiter else text.strip().replace("\t", " ")
    try:
        (cells,) = csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True)
    except csv.Error as error:
        raise line.error(f"Cannot split the line: {error}.", "Check its quotes.") from None
    return list(map(clean, cells))


def clean(text: str) -> str:
    """One spelling for each accent, so that labels which look alike are one variable."""
    return (text if len(text) > _LONGEST_LABEL else unicodedata.normalize("NFC", text)).strip()
