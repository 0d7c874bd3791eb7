"""Gives Numba kernels the processor's instruction to prefetch memory. Imports Numba."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _typed(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    """Give Numba the signature of `prefetch`, and a function that writes its LLVM code."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        start = context.make_array(array)(context, builder, values[0]).data
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(start, [values[1]]), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [address, number(1), number(3), number(1)])  # write, keep, data

    return types.void(array, index), generate


prefetch = intrinsic(_typed)
"""``prefetch(array, index)`` starts to load an element into the cache. Any index is safe."""
