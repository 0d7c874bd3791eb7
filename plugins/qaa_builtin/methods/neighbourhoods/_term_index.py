"""`TermIndex`: a problem's cost and constraints as flat arrays, for the compiled loop."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qaa_framework import Problem

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class TermIndex(NamedTuple):
    """Every term, in a row. Row 0 is the cost, signed so that less is better; the rest constrain.

    Each list of lists is one flat array, with the place where each inner list starts.

    Attributes:
        values: The coefficient of each term.
        rows: The row of each term, ascending.
        variables: The variables of each term, from `variable_starts`.
        terms: The terms of each variable, ascending, from `term_starts`.
        row_starts: The first term of each row.
        lower: The least sum that each row allows.
        upper: The greatest.
        units: The mean size of each row's coefficients, in which its violation is measured.
        most_terms: The most terms of any one variable.
    """

    values: Floats
    rows: Indices
    variables: Indices
    variable_starts: Indices
    terms: Indices
    term_starts: Indices
    row_starts: Indices
    lower: Floats
    upper: Floats
    units: Floats
    most_terms: int

    @classmethod
    def of(cls, problem: Problem) -> Self:
        conditions = problem.search_domain.without_groups().conditions
        forms = [problem.oracle, *(each.form for each in conditions)]
        by_row = [[item for item in form.terms.items() if item[0]] for form in forms]
        keys = [key for row in by_row for key, _ in row]
        values = np.array([value for row in by_row for _, value in row], float)
        lengths = list(map(len, by_row))
        rows = np.repeat(np.arange(len(forms), dtype=np.int64), lengths)
        values[rows == 0] *= problem.sense_sign
        degrees = list(map(len, keys))
        variables = np.fromiter(itertools.chain.from_iterable(keys), np.int64)
        owners = np.repeat(np.arange(len(keys), dtype=np.int64), degrees)
        sizes = np.bincount(rows, abs(values), len(forms)) / np.maximum(lengths, 1)
        counts = np.bincount(variables, minlength=problem.qubits).tolist()
        return cls(
            values,
            rows,
            variables,
            _starts(degrees),
            owners[np.argsort(variables, kind="stable")],
            _starts(counts),
            _starts(lengths),
            np.array([-np.inf, *(each.lower for each in conditions)], float),
            np.array([np.inf, *(each.upper for each in conditions)], float),
            np.where(sizes > 0, sizes, 1.0),
            max(counts),
        )


def _starts(lengths: Sequence[int]) -> Indices:
    return np.cumsum([0, *lengths], dtype=np.int64)
