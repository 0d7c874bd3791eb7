"""Builds a problem from a NumPy array or a SciPy sparse matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qaa_builtin.formats.common.labels import align_rows_to_columns
from qaa_builtin.formats.common.terms import (
    MATRIX_CONVENTION,
    coefficient,
    matrix_problem,
    pairs_problem,
    weights_problem,
)
from qaa_framework import InputError, Problem
from qaa_framework.formats import check_variables

SHAPE_REMEDY = "Give a square matrix for a QUBO, or a vector of weights."


def array_problem(array: Any, rows: Sequence[Any] = (), columns: Sequence[Any] = ()) -> Problem:
    """A QUBO from a square matrix, or a linear cost from a vector, with any labels given."""
    check_variables(max(array.shape, default=0), "The array")
    if hasattr(array, "tocoo"):
        return _sparse_problem(array)
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    is_vector = array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)
    if not array.size or not (is_square or is_vector):
        raise InputError(f"The array's shape is {array.shape}.", SHAPE_REMEDY)
    values = _as_finite_doubles(array)
    if is_square:
        return matrix_problem(
            *(align_rows_to_columns(values, rows, columns) if rows else (values, ()))
        )
    labels = rows if len(rows) == values.size else columns
    return weights_problem(values.ravel().tolist(), variables=labels)


def _as_finite_doubles(array: Any) -> Any:
    """Convert to doubles, before any sum can overflow a small integer type."""
    if array.dtype.kind in "biuf":
        with np.errstate(all="ignore"):
            values = array.astype(np.float64, copy=False)
        if np.isfinite(values).all():
            return values
    elif array.dtype.kind not in "cO":
        raise InputError(f"The array holds values of type {array.dtype}.", "Give real numbers.")
    items = zip(np.ndindex(array.shape), array.ravel().tolist(), strict=True)
    return np.reshape(
        [coefficient(value, list(position)) for position, value in items], array.shape
    )


def _sparse_problem(model: Any) -> Problem:
    if len(model.shape) != 2 or model.shape[0] != model.shape[1]:
        raise InputError(f"The sparse matrix's shape is {model.shape}.", "Give a square matrix.")
    matrix, size = model.tocoo(), model.shape[0]
    pairs = np.column_stack([matrix.row, matrix.col])
    if matrix.data.dtype.kind in "biuf" and np.isfinite(matrix.data).all():
        values = matrix.data.astype(float)
    else:
        values = np.array(list(map(coefficient, matrix.data.tolist(), pairs.tolist())))
    return pairs_problem(
        size, pairs, values, (), f"A sparse {size} by {size} matrix: {MATRIX_CONVENTION}."
    )
