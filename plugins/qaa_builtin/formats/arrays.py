"""NumPy arrays, in memory or in ``.npy`` files, and SciPy's sparse matrices."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from qaa_builtin.formats._terms import (
    AS_WRITTEN,
    aligned,
    coefficient,
    labelled_problem,
    matrix_problem,
)
from qaa_builtin.problems.linear import linear_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, ModelFormat, Source, check_variables

_SHAPES = "Give a square matrix for a QUBO, or a vector of weights."


class Npy(Format):
    extensions = (".npy",)

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(np.lib.format.MAGIC_PREFIX)

    def read(self, source: Source) -> Problem:
        stream = io.BytesIO(source.data)
        try:
            with warnings.catch_warnings(action="ignore"):
                is_first = np.lib.format.read_magic(stream) == (1, 0)
                npy = np.lib.format
                read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
                shape, is_by_column, dtype = read_header(stream)
        except Exception as error:  # NumPy evaluates the header, which can fail in many ways
            raise source.error(f"Not an npy file: {error}.", "Write it with numpy.save.") from None
        if dtype.kind not in "biufc":
            pickled = ", which are pickled and could run any code" * dtype.hasobject
            raise source.error(f"It holds values of type {dtype}{pickled}.", "Save real numbers.")
        check_variables(max(shape, default=0), source.name)
        body = source.data[stream.tell() :]
        if min(shape, default=0) < 1 or len(shape) > 2:
            raise source.error(f"The array's shape is {shape}.", _SHAPES)
        if len(body) != math.prod(shape) * dtype.itemsize:
            raise source.error(
                f"Its {len(body):,} bytes of data are not one array of shape {shape}.",
                "It may be cut short, or hold several arrays.",
            )
        order: Any = "F" if is_by_column else "C"
        return _array_problem(np.frombuffer(body, dtype).reshape([*map(int, shape)], order=order))


class Matrix(ModelFormat):
    def recognises(self, model: Any) -> bool:
        if isinstance(model, list | tuple | range):
            return not any(isinstance(item, dict) for item in model[:1])
        is_array = hasattr(model, "__array__") and hasattr(model, "shape")
        return is_array or hasattr(model, "tocoo")

    def read(self, model: Any) -> Problem:
        check_variables(max(getattr(model, "shape", None) or [_length(model)]), "The matrix")
        if hasattr(model, "tocoo"):
            return _sparse_problem(model)
        if np.ma.is_masked(model):
            raise InputError("The array has masked values.", "Fill them in first.")
        try:
            array = np.asarray(model)
        except ValueError:
            raise InputError("The rows differ in length.", _SHAPES) from None
        if not hasattr(model, "iloc"):
            return _array_problem(array)
        return _array_problem(array, list(model.index), list(getattr(model, "columns", ())))


def _length(model: Any) -> int:
    return len(model) if isinstance(model, Sequence) else 0


def _array_problem(array: Any, rows: Sequence[Any] = (), columns: Sequence[Any] = ()) -> Problem:
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    is_vector = array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)
    if not array.size or not (is_square or is_vector):
        raise InputError(f"The array's shape is {array.shape}.", _SHAPES)
    values = _reals(array)
    if is_square:
        return matrix_problem(*(aligned(values, rows, columns) if rows else (values, ())))
    labels = rows if len(rows) == values.size else columns
    return linear_problem(values.ravel().tolist(), variables=labels)


def _reals(array: Any) -> Any:
    """Doubles, before any sum can overflow a small integer type."""
    if array.dtype.kind in "biuf":
        with np.errstate(all="ignore"):
            values = array.astype(np.float64)
        if np.isfinite(values).all():
            return values
    elif array.dtype.kind not in "cO":
        raise InputError(f"The array holds values of type {array.dtype}.", "Give real numbers.")
    items = zip(np.ndindex(array.shape), array.ravel().tolist(), strict=True)
    return np.reshape([coefficient(value, list(place)) for place, value in items], array.shape)


def _sparse_problem(model: Any) -> Problem:
    if len(model.shape) != 2 or model.shape[0] != model.shape[1]:
        raise InputError(f"The sparse matrix's shape is {model.shape}.", "Give a square matrix.")
    matrix, size = model.tocoo(), model.shape[0]
    places = zip(matrix.row.tolist(), matrix.col.tolist(), strict=True)
    terms = [
        (p, coefficient(v, list(p))) for p, v in zip(places, matrix.data.tolist(), strict=True)
    ]
    labels = [f"x{index}" for index in range(size)]
    named = [((labels[i], labels[j]), value) for (i, j), value in terms]
    return labelled_problem(labels, named, f"A sparse {size} by {size} matrix: {AS_WRITTEN}.")
