"""The ``npy`` and ``npz`` formats: arrays saved by NumPy, and sparse matrices saved by SciPy."""

import io
import math
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from qaa_builtin.formats.arrays.stored_arrays import checked_sparse, named_array_problem
from qaa_builtin.formats.common.archives import zip_members
from qaa_builtin.formats.common.arrays import (
    array_problem,
)
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Source, check_variables


class Npy(Format):
    extensions = (".npy",)

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(np.lib.format.MAGIC_PREFIX)

    def read(self, source: Source) -> Problem:
        return array_problem(_read_npy(source, source.data))


def _read_npy(source: Source, data: bytes, kinds: str = "biufc") -> Any:
    """The array in `data`, if its dtype is one of `kinds` and its header agrees with its length."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_version_1 = np.lib.format.read_magic(stream) == (1, 0)
            npy = np.lib.format
            read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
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


@dataclass
class Npz(Format):
    array: str | None = None

    def recognises(self, source: Source) -> bool:
        names = zip_members(source)
        return bool(names) and all(name.endswith(".npy") for name in names)

    def read(self, source: Source) -> Problem:
        if not self.recognises(source):  # an archive of one array comes already unpacked
            return named_array_problem(
                {self.array or "arr_0": _read_npy(source, source.data)}, None
            )
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            names = archive.namelist()
            arrays = {n[:-4]: _read_npy(source, archive.read(n), "biufcSU") for n in names}
        if self.array or not {"format", "shape", "data"} <= set(arrays):
            return named_array_problem(arrays, self.array)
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
