"""Orders the labels of variables, doubts odd ones, and matches a matrix's rows to its columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.formats.common.terms import Term
from qaa_framework import InputError
from qaa_framework.plugin import short_list


def labels_of(terms: Iterable[Term]) -> list[Any]:
    """The labels in use: ascending if all are integers, or else in order of appearance."""
    labels = list(dict.fromkeys(label for key, _ in terms for label in key))
    if all(isinstance(label, Integral) for label in labels):
        return sorted(map(int, labels))
    return labels


def lookalike_warnings(labels: Iterable[Any]) -> list[str]:
    """A warning if labels differ only in case, width, spacing or a final full stop."""
    alike: dict[str, list[Any]] = defaultdict(list)
    for label in labels:
        text = unicodedata.normalize("NFKC", str(label)).casefold()
        alike[" ".join(text.rstrip(". \u3002").split())].append(label)
    groups = [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]
    if not groups:
        return []
    return [
        f"These labels are read as different variables, but may be one: {short_list(groups)}. "
        "If so, spell them alike."
    ]


def are_pauli_strings(labels: Sequence[Any]) -> bool:
    """Whether these are strings such as IZZ. Mere letters, or names such as XY and YZ, are not."""
    if not all(isinstance(each, str) and re.fullmatch("[IXYZ]{2,}", each) for each in labels):
        return False
    letters = set("".join(labels))
    return "Z" in letters and ("I" in letters or letters == {"Z"})


def is_numbering(labels: Sequence[Any]) -> bool:
    """Whether these merely number the rows or columns, from 0 or from 1."""
    texts = list(map(str, labels))
    return any(texts == [str(start + i) for i in range(len(texts))] for start in (0, 1))


def align_rows_to_columns(
    matrix: NDArray[np.float64], rows: Sequence[Any], columns: Sequence[Any]
) -> tuple[NDArray[np.float64], Sequence[Any]]:
    """A labelled matrix with its rows in the order of its columns, and the labels to use."""
    if rows and list(rows) == list(columns):
        return matrix, columns
    for spelling in (repr, lambda label: str(label).casefold()):
        position = {spelling(label): index for index, label in enumerate(rows)}
        if rows and sorted(position) == sorted(map(spelling, columns)):
            return matrix[[position[spelling(label)] for label in columns]], columns
    if not columns or (rows and is_numbering(columns)):
        return matrix, rows
    if not is_numbering(rows) and set(rows) & set(columns):
        odd = sorted(set(rows) ^ set(columns), key=str) or list(rows)
        raise InputError(
            f"The rows and columns are labelled differently: see {short_list(odd)}.",
            "Give both the same labels.",
        )
    return matrix, columns
