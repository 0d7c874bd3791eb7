"""Chooses one of the named arrays in an ``.npz`` or ``.mat`` file, and checks sparse ones."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qaa_builtin.formats.common.arrays import SHAPE_REMEDY, array_problem
from qaa_builtin.formats.common.terms import with_offset
from qaa_framework import InputError, Problem
from qaa_framework.plugin import short_list


def checked_sparse(matrix: Any) -> Any:
    """Return the matrix after validating its indices, which SciPy's compiled code would trust."""
    if hasattr(matrix, "indptr"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers decrease")
    return matrix


def named_array_problem(arrays: Mapping[str, Any], wanted: str | None) -> Problem:
    """The problem in the array `wanted`, or in the only candidate, plus any scalar named offset."""
    sizes = {name: math.prod(np.shape(array)) for name, array in arrays.items()}
    offsets = [name for name in arrays if name.lower() == "offset" and sizes[name] == 1]
    numeric = [n for n, a in arrays.items() if a is not None and a.dtype.kind in "biufc"]
    found = [name for name in numeric if sizes[name] > 1] or numeric
    if wanted is None and len(found) == 1:
        wanted = found[0]
    if wanted not in numeric:
        cause = f"It has no array {wanted!r}." if wanted else f"It holds {len(found)} arrays."
        choice = f"Choose with -o array= one of: {', '.join(found)}." if found else SHAPE_REMEDY
        raise InputError(cause, choice)
    problem = array_problem(arrays[wanted])
    offsets = [name for name in offsets if name != wanted and name in numeric][:1]
    skipped = [name for name in arrays if name not in (wanted, *offsets)]
    remark = f" The array is {wanted!r}" + (
        f"; skipped: {short_list(skipped)}." if skipped else "."
    )
    problem = replace(problem, description=problem.description + remark)
    return with_offset(problem, arrays[offsets[0]].sum()) if offsets else problem
