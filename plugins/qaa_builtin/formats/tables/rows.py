"""Splits delimited text into rows of cells, detecting the delimiter and removing comments."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from qaa_builtin.formats.common.labels import is_numbering, lookalike_warnings
from qaa_builtin.formats.common.titles import starts_with_word
from qaa_builtin.formats.tables.options import (
    TableOptions,
    ambiguous_blank_error,
)
from qaa_builtin.formats.tables.vocabulary import GROUPED_NUMBER, looks_numeric
from qaa_framework import Problem
from qaa_framework.formats import Line, Source, check_variables, is_number
from qaa_framework.plugin import short_list

# x#1 is a label, #N/A a missing value, and 12 % a percentage.
_COMMENT = re.compile(
    r"(?:^|\s)#(?:[\s#%]|$)|(?:^\s*|(?<![\d\s])\s++|\t)%(?:[\s#%]|$)| %+ +[^\W\d]"
)
_SPACED_PERCENT = re.compile(r"(?<=\d)\s%")
_QUOTED = re.compile(r'"[^"]*"')
_BLANKS_BETWEEN_NUMBERS = re.compile(r"(?:^|[\t,])\s?[^\w\s]?[\d.]++ ++[^\w\s,]?\d")
_GROUPED = re.compile(GROUPED_NUMBER)
_ENDS_GROUPED = re.compile(rf"(?:^|(?<=\s)){GROUPED_NUMBER}\s*$")
_DELIMITING_COMMA = re.compile(r"(?<!\d),(?! )|,(?![\d ])")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_DIGIT = re.compile(r"\d")
_GROUP_MARK = re.compile(r"[\s'\u2019]")
# The delimiter is judged from this many lines at an end of the file. The number is a judgement.
_LINES_SAMPLED = 20
# Unicode normalisation takes more than linear time, so longer cells are left as they are. The
# length is a judgement, meant to exceed any real label.
_LONGEST_LABEL = 256


class Row(NamedTuple):
    """The cells of one row, with the line that they came from, for error messages."""

    line: Line
    cells: list[str]

    def real(self, position: int) -> float:
        """The cell at `position` as a number. It may be a percentage, or have grouped thousands."""
        cell = self.cells[position]
        if not cell:
            raise self.line.error("A cell is empty.", "Write 0 if that is what it means.")
        if cell.endswith("%") and is_number(percent := _ungrouped(cell[:-1].rstrip())):
            return float(Decimal(repr(self.line.real(percent))).scaleb(-2))
        return self.line.real(_ungrouped(cell))


def _ungrouped(cell: str) -> str:
    return _GROUP_MARK.sub("", cell) if _GROUPED.fullmatch(cell) else cell


@dataclass
class CellGrid:
    """Rows of cells as they were found, before a title or header is told from the data.

    `remarks` and `warnings` collect sentences for the user about what was skipped or assumed.
    """

    rows: list[Row]
    delimiter: str | None
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    comment_above: Row | None = None
    """The comment right above the first row, where NumPy writes a header."""

    def add_remarks_to(self, problem: Problem) -> Problem:
        """The problem with these remarks added to its description, and with these warnings."""
        description = " ".join([problem.description, *self.remarks])
        warnings = [*self.warnings, *lookalike_warnings(problem.variables)]
        return replace(problem, description=description, warnings=warnings)


def lines_remark(lines: Sequence[Line], one: str, many: str) -> list[str]:
    """A sentence such as "Line 3 is a comment.", in a list that is empty if there are no lines."""
    numbers = short_list([line.number for line in lines])
    if len(lines) > 1:
        return [f"Lines {numbers} are {many}."]
    return [f"Line {numbers} is {one}."] if lines else []


def without_comment(text: str) -> str:
    """The text up to a # or % that starts a comment outside quotes."""
    found = _COMMENT.search(text) if "#" in text or "%" in text else None
    return text[: found.start()] if found and not text.count('"', 0, found.start()) % 2 else text


def _join_quoted_lines(lines: Iterable[Line]) -> Iterator[Line]:
    """Join the lines of a quoted cell that runs over several, as a spreadsheet writes it."""
    rest = iter(lines)
    for line in rest:
        if line.text.count('"') % 2 and _OPEN_QUOTE.search(without_comment(line.text)):
            parts = [line.text]
            for following in rest:
                parts.append(following.text)
                if following.text.count('"') % 2:
                    break
            else:
                raise line.error("A quote is not closed.", "Close it, or remove it.")
            line = Line(line.source, line.number, " ".join(parts))
        yield line


def read_grid(source: Source, lines: Iterable[Line], options: TableOptions) -> CellGrid:
    """Split the lines into cells, and set comments aside.

    A # or % may start a comment or belong to a label. The lines that have no comment mark show the
    table's shape, and each other line is judged by whether it fits that shape.
    """
    # Step 1: find the delimiter from the lines that have no comment.
    stripped = [(line, without_comment(line.text)) for line in _join_quoted_lines(lines)]
    plain = [line for line, text in stripped if text == line.text]
    if not any(_DIGIT.search(line.text) for line in plain):
        plain = [Line(source, line.number, text) for line, text in stripped if text.strip()]
    if not plain:
        raise source.error("It holds no data.", "Give a file that holds a problem.")
    delimiter = detect_delimiter(source, [line.text for line in plain])
    grid = CellGrid([], delimiter or _lone_row_delimiter(plain, options))

    def row(line: Line, text: str) -> Row:
        if grid.delimiter is None and options.thousands:
            text = _ENDS_GROUPED.sub(lambda number: _GROUP_MARK.sub("", number[0]), text)
        line = line if text == line.text else Line(source, line.number, text)
        return Row(line, split_cells(line, text, grid.delimiter))

    # Step 2: take the first and last of those lines as examples of a row.
    first, *typical_rows = (row(line, line.text) for line in (plain[0], *plain[-2:]))
    widest = max(len(typical.cells) for typical in (first, *typical_rows))
    comments, cut_at_percent = [], []
    # Step 3: keep each line as a row, cut it at its comment, or skip it.
    for line, text in stripped:
        if not text.strip() or line.text.lstrip().startswith("#"):
            is_in_table = grid.rows or any(map(looks_numeric, first.cells))
            could_be_row = is_in_table and _could_be_row(line, typical_rows, grid.delimiter)
            if not (
                _keep_as_row(line, text, typical_rows[-1], options, grid)
                if could_be_row
                else text.strip()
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
            cut_at_percent.append(line)
        grid.rows.append(row(line, text))
    grid.remarks += lines_remark(comments, "a comment", "comments")
    grid.remarks += lines_remark(cut_at_percent, *["cut at a % that starts a comment"] * 2)
    return grid


def _lone_row_delimiter(lines: list[Line], options: TableOptions) -> str | None:
    """The delimiter of a table with one row of numbers: a comma, or None for blanks.

    ``1 200,3 400,5`` could be 1200, 3400 and 5, or else 1, 200.3 and 400.5, so an option decides.
    """
    line, *others = [line for line in lines if not starts_with_word(line.text)] or lines
    text, decimal = line.text.strip(), line.source.decimal
    if others or "," not in text or decimal == "," or not _separates_grouped_numbers([text], ","):
        return None
    if options.thousands is None and decimal is None:
        raise ambiguous_blank_error(line)
    return "," if options.thousands and (decimal or not _GROUPED.fullmatch(text)) else None


def _could_be_row(line: Line, typical_rows: list[Row], delimiter: str | None) -> bool:
    """Whether a line that starts with # or % is laid out as the labelled `typical_rows` are."""
    cells = split_cells(line, line.text, delimiter) if delimiter else line.text.rsplit(None, 1)
    return any(map(looks_numeric, cells[1:])) and any(
        not looks_numeric(typical[0])
        and sum(map(bool, typical)) - 1 <= len(cells) <= len(typical) + 1
        for _, typical in typical_rows
    )


def _keep_as_row(
    line: Line, text: str, typical: Row, options: TableOptions, grid: CellGrid
) -> bool:
    """Decide whether a line that could be a row or a comment is a row, and tell the user."""
    if options.comments is not None:
        return not options.comments
    start = f"Line {line.number}, {line.text.strip()[:40]!r}, is"
    is_prose = not grid.delimiter or line.text.count(", ") > typical.line.text.count(", ")
    if text.strip():
        grid.warnings.append(f"{start} read as a row. If it is a comment, pass -o comments=true.")
    elif line.text.lstrip().startswith("%") and not is_prose:
        grid.remarks.append(f"{start} a row; -o comments=true skips it.")
    else:
        grid.warnings.append(f"{start} skipped as a comment. To keep it, pass -o comments=false.")
        return False
    return True


def check_thousands(grid: CellGrid) -> None:
    """Refuse blank-separated rows as ambiguous if each could be one number, such as ``1 200``."""
    rows = [row for row in grid.rows if any(map(is_number, row.cells))]
    if grid.delimiter or len(rows) < 2:
        return
    if len(rows) > 2 and is_numbering([row.cells[0] for row in rows]):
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
        raise ambiguous_blank_error(split_rows[0].line)


def detect_delimiter(source: Source, lines: Sequence[str]) -> str | None:
    """The delimiter, or None for blanks. The last lines decide, as the first may be a title."""
    last = [_QUOTED.sub("0", text) for text in lines[-_LINES_SAMPLED:]]
    texts = [text for text in last[:-1] if not starts_with_word(text)] + last[-1:]
    if all(";" in text for text in texts):
        return ";"
    if any(" " in text for text in texts):
        sample = [*lines[:_LINES_SAMPLED], *last]
        for delimiter in (
            "\t," if any(map(_DELIMITING_COMMA.search, sample)) else "\t"
        ):  # not 1,5 200
            is_everywhere = all(delimiter in text for text in texts)
            if is_everywhere and _separates_grouped_numbers(sample, delimiter):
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


def _separates_grouped_numbers(lines: Sequence[str], delimiter: str) -> bool:
    """Whether the delimiter leaves cells in which blanks only group thousands."""
    cells = (cell.strip(" %") for text in lines for cell in text.split(delimiter))
    spaced = [cell for cell in cells if " " in cell and looks_numeric(cell.partition(" ")[0])]
    return bool(spaced) and all(map(_GROUPED.fullmatch, spaced))


def split_cells(line: Line, text: str, delimiter: str | None) -> list[str]:
    """Split `text` at the delimiter, or at blanks if that is None, and respect quotes."""
    if delimiter:  # no table has more delimiters in a row than it has variables
        check_variables(text.count(delimiter), line.source.name)
    elif "%" in text:
        text = _SPACED_PERCENT.sub("%", text)
    if '"' not in text:
        return list(map(str.strip if text.isascii() else normalise_cell, text.split(delimiter)))
    text = text if delimiter else text.strip().replace("\t", " ")
    try:
        (cells,) = csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True)
    except csv.Error as error:
        raise line.error(f"Cannot split the line: {error}.", "Check its quotes.") from None
    return list(map(normalise_cell, cells))


def normalise_cell(text: str) -> str:
    """Strip a cell and put it in Unicode's form NFC, so that labels which look alike are equal."""
    return (text if len(text) > _LONGEST_LABEL else unicodedata.normalize("NFC", text)).strip()
