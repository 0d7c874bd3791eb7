"""A fast path that reads a large square matrix of plain numbers with ``numpy.loadtxt``.

The general table reader makes a string for each cell, which costs time and memory.
"""

import re
import warnings
from contextlib import suppress

import numpy as np

from qaa_builtin.formats.common.labels import align_rows_to_columns, is_numbering
from qaa_builtin.formats.common.terms import matrix_problem
from qaa_builtin.formats.common.titles import title_remark
from qaa_builtin.formats.tables.cell_table import parse_labels
from qaa_builtin.formats.tables.options import TableOptions
from qaa_builtin.formats.tables.rows import (
    detect_delimiter,
    lines_remark,
    split_cells,
    without_comment,
)
from qaa_builtin.formats.tables.vocabulary import aggregate_kind, is_text, role
from qaa_framework import Problem
from qaa_framework.formats import Line, Source, check_variables

# Smaller tables go to the general reader, which is quick enough for them and can tell a matrix from
# the other layouts. The number is a judgement.
_MIN_ROWS = 32
_UNAMBIGUOUS_FRACTION = re.compile(r";-?\d++([.,])(?:\d{1,2}|\d{4,}+)(?=;)")  # 1,250 could be 1250


def dense_problem(source: Source, options: TableOptions) -> Problem | None:
    """The matrix as a problem, or None unless the general reader would surely find the same."""
    if source.decimal or vars(options) not in (vars(TableOptions()), vars(TableOptions("matrix"))):
        return None
    lines, remarks = _table_lines(source)
    if len(lines) < _MIN_ROWS:
        return None
    delimiter = detect_delimiter(source, [line.text for line in lines[-2:]])
    first, last = (split_cells(line, line.text, delimiter) for line in (lines[0], lines[-1]))
    has_header = all(map(is_text, first[1:])) or is_numbering(first[1:]) or is_numbering(first)
    body = lines[has_header:]
    has_index = len(last) == len(body) + 1
    if len(first) != len(last) or len(last) - has_index != len(body):
        return None
    check_variables(len(body), source.name)
    starts = (line.text.split(delimiter, 1)[0] for line in body if has_index)
    index = [cell for start in starts for cell in split_cells(lines[0], start, delimiter)]
    headings = first[has_index:] if has_header else []
    if len(index) != len(body) * has_index or not _are_plain_labels(index, headings):
        return None
    if (matrix := _parse_matrix(body, delimiter, has_index)) is None:
        return None
    remarks += [f"Line {lines[0].number} is a header."] * has_header
    remarks += ["Column 1 is an index."] * has_index
    del lines, body
    matrix, names = align_rows_to_columns(matrix, parse_labels(index), parse_labels(headings))
    return matrix_problem(matrix, names, "".join(f" {remark}" for remark in remarks))


def _table_lines(source: Source) -> tuple[list[Line], list[str]]:
    """The lines below any comments and title, and remarks on those; empty if not a square."""
    lines: list[Line] = []
    comments: list[Line] = []
    title: list[int] = []
    for line in source.lines(comment=None):
        text = without_comment(line.text)
        if text != line.text and (lines or title or text.strip()):
            return [], []
        if not text:
            comments.append(line)
        elif not lines and re.fullmatch(r"[^\W\d][^,;\t]{,60}[,;\t]*", text):
            title.append(line.number)
        elif len(lines) < len((lines or [line])[0].text):
            lines.append(line)
        else:
            return [], []
    if title and lines and lines[0].number == title[-1] + 1:  # it may be part of the table
        return [], []
    remarks = lines_remark(comments, "a comment", "comments")
    return lines, remarks + [title_remark(title).strip()] * bool(title)


def _are_plain_labels(index: list[str], headings: list[str]) -> bool:
    """Whether the row and column labels are surely a matrix's, with no total among them."""
    if any(map(aggregate_kind, [*index, *headings])):
        return False
    if index and index == headings:
        return True
    is_index = is_numbering(index) or (not headings and all(map(is_text, index)))
    return is_index and "value" not in map(role, headings)


def _parse_matrix(body: list[Line], delimiter: str | None, has_index: bool) -> np.ndarray | None:
    """The numbers, or None unless they are finite, square and have an unambiguous decimal mark."""
    marks = [mark for mark in ".," if delimiter == ";" and any(mark in line.text for line in body)]
    fraction = next(
        filter(None, (_UNAMBIGUOUS_FRACTION.search(line.text) for line in body if marks)), None
    )
    if marks and not (fraction and marks == [fraction[1]]):
        return None
    if fraction:
        body[0].real(fraction[0][1:])  # puts the decimal mark on record
    for kind in (np.int64, float):  # integers parse five times as fast
        rows = (line.text.split(delimiter, 1)[-1] if has_index else line.text for line in body)
        texts = (row.replace(",", ".") for row in rows) if marks else rows
        # Some versions of NumPy only warn when they cut a fraction to an integer.
        with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
            matrix = np.loadtxt(texts, kind, delimiter=delimiter, comments=None)
            is_valid = matrix.shape == (len(body),) * 2 and np.isfinite(matrix).all()
            return matrix.astype(float, copy=False) if is_valid else None
    return None
