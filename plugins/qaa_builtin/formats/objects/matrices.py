"""The ``matrix`` format: Python lists, NumPy arrays, SciPy's sparse matrices and pandas frames."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from qaa_builtin.formats.common.arrays import SHAPE_REMEDY, array_problem
from qaa_builtin.formats.common.labels import labels_of
from qaa_builtin.formats.common.terms import MATRIX_CONVENTION, coefficient, labelled_problem
from qaa_builtin.formats.objects.dictionaries import Dictionary
from qaa_builtin.formats.tables.options import TableOptions
from qaa_builtin.formats.tables.to_problem import records_problem
from qaa_builtin.formats.tables.vocabulary import are_variable_names, is_text, pair_columns, role
from qaa_framework import InputError, Problem
from qaa_framework.formats import ModelFormat, Source, check_variables

# A square frame with more columns than this is taken for a matrix, since a larger list of items is
# hardly ever square. The number is a judgement.
_MAX_ITEM_COLUMNS = 4


@dataclass
class Matrix(ModelFormat):
    table: str | None = None
    column: str | None = None
    totals: bool | None = None
    vartype: str | None = None

    def recognises(self, model: Any) -> bool:
        if isinstance(model, tuple) and len(model) == 2 and isinstance(model[1], Number):
            return isinstance(model[0], Number)  # or else it is a model and its offset
        if isinstance(model, list | tuple | range):
            has_terms = any(isinstance(item, Mapping) for item in model[:2])
            return not (has_terms or Dictionary().recognises(model))
        is_array = hasattr(model, "__array__") and hasattr(model, "shape")
        return is_array or hasattr(model, "tocoo")

    def read(self, model: Any) -> Problem:
        is_pandas, has_options = hasattr(model, "iloc"), self != Matrix()
        if is_pandas and model.ndim == 2 and model.size and (has_options or _is_table(model)):
            return self._table(model)
        if has_options:
            raise InputError("Those options apply to a pandas frame only.", "Leave them out.")
        if is_pandas and _is_stacked(model):
            values = np.ravel(model).tolist()
            terms = [(key, coefficient(v, key)) for key, v in zip(model.index, values, strict=True)]
            description = (
                f"A stacked matrix: {MATRIX_CONVENTION}. For weights, pass its values alone."
            )
            return labelled_problem(labels_of(terms), terms, description)
        length = len(model) if isinstance(model, Sequence) else 0
        check_variables(max(getattr(model, "shape", None) or [length]), "The matrix")
        if hasattr(model, "tocoo"):
            return array_problem(model)
        if np.ma.is_masked(model):
            raise InputError("The array has masked values.", "Fill them in first.")
        try:
            array = np.asarray(model)
        except ValueError:
            raise InputError("The rows differ in length.", SHAPE_REMEDY) from None
        if not is_pandas:
            return array_problem(array)
        return array_problem(array, list(model.index), list(getattr(model, "columns", ())))

    def _table(self, frame: Any) -> Problem:
        """Read a pandas frame as the table readers would read the same cells in a file."""
        source = Source(io.StringIO())
        source.name = "The frame"
        header, rows = list(frame.columns), frame.astype(object).where(frame.notna(), None)
        if frame.index.name or frame.index.dtype.kind not in "iu":  # more than row numbers
            header = [name or "" for name in frame.index.names] + header
            rows = rows.reset_index(allow_duplicates=True)
        options = TableOptions(
            self.table, column=self.column, totals=self.totals, vartype=self.vartype
        )
        return records_problem(source, header, rows.to_numpy(object), options)


def _is_table(frame: Any) -> bool:
    """Whether a frame's cells or headings show it to be more than a matrix or a vector."""
    headings, index = list(map(str, frame.columns)), list(map(str, frame.index))
    if set(headings) == set(index) or (are_variable_names(headings) and not pair_columns(headings)):
        return False
    if any(isinstance(cell, str) and is_text(cell) for cell in frame.iloc[0]):
        return True
    if 1 in frame.shape:
        return False
    roles = set(map(role, headings))
    has_items = "label" in roles or (is_text(index[0]) and set(index).isdisjoint(headings))
    is_list = "value" in roles and has_items and len(headings) <= _MAX_ITEM_COLUMNS
    return len(index) != len(headings) or is_list or bool(pair_columns(headings))


def _is_stacked(model: Any) -> bool:
    """Whether this is one column whose index holds pairs of the same variables."""
    if model.size != len(model) or model.index.nlevels != 2:
        return False
    rows, columns = (set(model.index.get_level_values(level)) for level in (0, 1))
    return not rows.isdisjoint(columns)
