"""NumPy arrays, SciPy's sparse matrices, and their ``.npy`` and ``.npz`` files."""

import io
import math
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qaa_builtin.formats._terms import (
    AS_WRITTEN,
    aligned,
    coefficient,
    matrix_problem,
    pairs_problem,
    with_offset,
)
from qaa_builtin.problems.linear import linear_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Source, check_variables
from qaa_framework.plugin import short_list

SHAPES = "Give a square matrix for a QUBO, or a vector of weights."


class Npy(Format):
    extensions = (".npy",)

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(np.lib.format.MAGIC_PREFIX)

    def read(self, source: Source) -> Problem:
        return array_problem(_read_npy(source, source.data))


def _read_npy(source: Source, data: bytes, kinds: str = "biufc") -> Any:
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first = np.lib.format.read_magic(stream) == (1, 0)
            npy = np.lib.format
            read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, is_by_column, dtype = read_header(stream)
    except Exception as error:  # NumPy evaluates the header, which can fail in many ways
        raise source.error(f"Not an npy file: {error}.", "Write it with numpy.save.") from None
    if dtype.kind not in kinds or not dtype.itemsize:
        pickled = ", which are pickled and could run any code" * dtype.hasobject
        raise source.error(f"It holds values of type {dtype}{pickled}.", "Save real numbers.")
    body = memoryview(data)[stream.tell() :]
    if min(shape, default=0) < 0 or len(body) != math.prod(shape) * dtype.itemsize:
        check_variables(max(shape, default=0), source.name)
        raise source.error(
            f"Its {len(body):,} bytes of data are not one array of shape {shape}.",
            "It may be cut short, or hold several arrays.",
        )
    order: Any = "F" if is_by_column else "C"
    return np.frombuffer(body, dtype).reshape([*map(int, shape)], order=order)


def zip_members(source: Source) -> list[str]:
    """The names in an archive of several files; none for anything else."""
    is_zip = source.data.startswith(b"PK\x03\x04")
    return zipfile.ZipFile(io.BytesIO(source.data)).namelist() if is_zip else []


@dataclass
class Npz(Format):
    array: str | None = None

    def recognises(self, source: Source) -> bool:
        names = zip_members(source)
        return bool(names) and all(name.endswith(".npy") for name in names)

    def read(self, source: Source) -> Problem:
        if not self.recognises(source):  # an archive of one array comes already unpacked
            return chosen_array({self.array or "arr_0": _read_npy(source, source.data)}, None)
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            names = archive.namelist()
            arrays = {n[:-4]: _read_npy(source, archive.read(n), "biufcSU") for n in names}
        if self.array or not {"format", "shape", "data"} <= set(arrays):
            return chosen_array(arrays, self.array)
        import scipy.sparse

        try:
            check_variables(int(arrays["shape"].max()), source.name)
            matrix = checked_sparse(scipy.sparse.load_npz(io.BytesIO(source.data)))
        except (ValueError, TypeError, KeyError, IndexError, NotImplementedError) as error:
            if isinstance(error, InputError):
                raise
            raise source.error(
                f"Not a sparse matrix: {error}.", "Write it with save_npz."
            ) from None
        return array_problem(matrix)


def checked_sparse(matrix: Any) -> Any:
    """SciPy's compiled code trusts a matrix's indices."""
    if hasattr(matrix, "indptr"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers decrease")
    return matrix


def chosen_array(arrays: Mapping[str, Any], wanted: str | None) -> Problem:
    """The problem in a file of named arrays, plus a number that is called ``offset``."""
    sizes = {name: math.prod(np.shape(array)) for name, array in arrays.items()}
    offsets = [name for name in arrays if name.lower() == "offset" and sizes[name] == 1]
    numeric = [n for n, a in arrays.items() if a is not None and a.dtype.kind in "biufc"]
    found = [name for name in numeric if sizes[name] > 1] or numeric
    if wanted is None and len(found) == 1:
        wanted = found[0]
    if wanted not in numeric:
        cause = f"It has no array {wanted!r}." if wanted else f"It holds {len(found)} arrays."
        choice = f"Choose with -o array= one of: {', '.join(found)}." if found else SHAPES
        raise InputError(cause, choice)
    problem = array_problem(arrays[wanted])
    offsets = [name for name in offsets if name != wanted and name in numeric][:1]
    skipped = [name for name in arrays if name not in (wanted, *offsets)]
    remark = f" The array is {wanted!r}" + (
        f"; skipped: {short_list(skipped)}." if skipped else "."
    )
    problem = replace(problem, description=problem.description + remark)
    return with_offset(problem, arrays[offsets[0]].sum()) if offsets else problem


def array_problem(array: Any, rows: Sequence[Any] = (), columns: Sequence[Any] = ()) -> Problem:
    check_variables(max(array.shape, default=0), "The array")
    if hasattr(array, "tocoo"):
        return _sparse_problem(array)
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    is_vector = array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)
    if not array.size or not (is_square or is_vector):
        raise InputError(f"The array's shape is {array.shape}.", SHAPES)
    values = _reals(array)
    if is_square:
        return matrix_problem(*(aligned(values, rows, columns) if rows else (values, ())))
    labels = rows if len(rows) == values.size else columns
    return linear_problem(values.ravel().tolist(), variables=labels)


def _reals(array: Any) -> Any:
    """Doubles, before any sum can overflow a small integer type."""
    if array.dtype.kind in "biuf":
        with np.errstate(all="ignore"):
            values = array.astype(np.float64, copy=False)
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
    pairs = np.column_stack([matrix.row, matrix.col])
    if matrix.data.dtype.kind in "biuf" and np.isfinite(matrix.data).all():
        values = matrix.data.astype(float)
    else:
        values = np.array(list(map(coefficient, matrix.data.tolist(), pairs.tolist())))
    return pairs_problem(
        size, pairs, values, (), f"A sparse {size} by {size} matrix: {AS_WRITTEN}."
    )
