"""The ``mat`` format: MATLAB files of versions 5 to 7, and MATLAB's ASCII files.

They are read here because SciPy's reader decompresses without a limit, and trusts the file's type
codes and indices in compiled code.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qaa_builtin.formats.arrays.stored_arrays import checked_sparse, named_array_problem
from qaa_builtin.formats.benchmarks.symmetric_qubo import BiqMac
from qaa_builtin.formats.common.directives import lines_starting_with
from qaa_builtin.formats.tables.delimited_text import text_problem
from qaa_builtin.formats.tables.options import TableOptions
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Source, check_bytes, check_variables

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 5, range(6, 16), 0x800
_LOGICAL_FLAG = 0x200
_HEADER_BYTES = 128
_CHUNK = 1 << 20
_RESAVE_REMEDY = "Save it again with save(file, 'Q', '-v7')."


@dataclass
class Mat(Format):
    array: str | None = None
    extensions = (".mat",)

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(b"MATLAB ") and source.data[126:128] in (b"IM", b"MI")

    def resembles(self, source: Source) -> bool:
        """Whether a ``.mat`` file is MATLAB's, and not Biq Mac's, which starts with a size."""
        if source.suffix not in self.extensions:
            return False
        if _is_version_4(source):
            return True
        first, *rest = (line.fields for line in source.lines())
        is_sized = len(first) == 1 and first[0].isdecimal() and any(len(row) > 1 for row in rest)
        is_wrapped = first[0].isdecimal() and int(first[0]) ** 2 == len(rest) and len(first) == 1
        return not (is_sized or is_wrapped or BiqMac().resembles(source))

    def read(self, source: Source) -> Problem:
        if _is_version_4(source):
            raise source.error("It is of version 4, or no MATLAB file.", _RESAVE_REMEDY)
        if not self.recognises(source):
            if self.array or len(list(lines_starting_with(source, "# name:"))) > 1:
                raise source.error("As text, it must hold one array alone.", _RESAVE_REMEDY)
            is_sparse = any(lines_starting_with(source, "# type: sparse"))
            is_square = len(list(source.lines())) == len(next(source.lines()).fields) > 1
            table = "triplets" if is_sparse else "matrix" if is_square else None
            return text_problem(source, TableOptions(table, header=False, thousands=False))
        if source.data[124:126] not in (b"\0\1", b"\1\0"):
            raise source.error("It is of version 7.3, which is HDF5.", _RESAVE_REMEDY)
        order = "<" if source.data[126:128] == b"IM" else ">"
        try:
            arrays = dict(_arrays(source, order))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, OverflowError, struct.error, zlib.error):
            raise source.error("It is damaged or cut short.", _RESAVE_REMEDY) from None
        return named_array_problem(arrays, self.array)


def _is_version_4(source: Source) -> bool:
    """Whether the file starts with a small integer of four bytes, as those of version 4 do."""
    return b"\0\0" in source.data[:4] and b"\xff" not in source.data[:4]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and content. Up to four bytes are packed into the tag."""
    while len(data):
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:
            yield kind & 0xFFFF, data[4 : 4 + min(kind >> 16, 4)]
            data = data[8:]
            continue
        if 8 + size > len(data):
            raise ValueError("cut short")
        yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _arrays(source: Source, order: str) -> Iterator[tuple[str, Any]]:
    """Each variable's name and array, decompressed within the limit on bytes."""
    unpacked = 0
    for kind, content in _elements(memoryview(source.data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            stream, whole = zlib.decompressobj(), bytearray()
            for start in range(0, len(content), _CHUNK >> 10):  # which unpacks to about a chunk
                whole += stream.decompress(content[start : start + (_CHUNK >> 10)])
                check_bytes(unpacked + len(whole), source.name)
            unpacked += len(whole)
            if not stream.eof:
                raise ValueError("cut short")
            ((kind, content),) = _elements(memoryview(whole), order)
        if kind != _MATRIX:
            raise ValueError("not an array")
        if (named := _array(content, order, source.name))[0]:
            yield named


def _array(content: memoryview, order: str, name: str) -> tuple[str, Any]:
    """A variable's name, and its numbers; None for text, cells and structures."""
    parts = _elements(content, order)

    def numbers() -> Any:
        kind, data = next(parts, (0, b""))
        return np.frombuffer(data, order + _TYPES[kind])

    flags = int(numbers()[0])
    if flags & 0xFF > max(_NUMERIC_CLASSES):  # an object, which has no dimensions
        return "an object", None
    shape, label = numbers().tolist(), numbers().tobytes().decode(errors="replace")
    if flags & 0xFF < _SPARSE_CLASS:
        return label, None
    if flags & 0xFF in _NUMERIC_CLASSES:
        values = numbers() + 1j * numbers() if flags & _COMPLEX_FLAG else numbers()
        return label, values.reshape(shape, order="F")
    import scipy.sparse

    check_variables(max(shape), name)
    rows, starts = numbers(), numbers()
    if flags & _LOGICAL_FLAG:
        kind, data = next(parts, (0, b""))
        # MATLAB stores one byte for each value, even where the type code says double.
        is_bytes = len(data) < starts[-1] * np.dtype(_TYPES[kind]).itemsize or len(data) == len(
            rows
        )
        values = np.frombuffer(data, "u1" if is_bytes else order + _TYPES[kind]) * 1.0
    else:
        values = numbers() + 1j * numbers() if flags & _COMPLEX_FLAG else numbers() * 1.0
    stored = (values[: starts[-1]], rows[: starts[-1]].astype(int), starts.astype(int))
    return label, checked_sparse(scipy.sparse.csc_array(stored, shape=tuple(shape)))
