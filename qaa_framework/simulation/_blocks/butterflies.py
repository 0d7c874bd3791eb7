"""Gives Numba kernels vector instructions that rotate several qubits at once. Imports Numba.

A butterfly with tangent t turns two numbers (a, b) into (a - t b, b + t a). That is a rotation,
divided by its cosine. The compiler cannot vectorise several of them by itself, since it cannot tell
that their rows do not overlap. LLVM maps the vectors here to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4
"""The doubles in a vector. Eight vectors and three tangents fit the registers of AVX2."""

_INDEX = ir.IntType(32)


class _Vectors:
    """Writes LLVM code for vectors of `lanes` doubles that lie in one array."""

    def __init__(self, builder: Any, data: Any, lanes: int) -> None:
        self.builder, self.data, self.lanes = builder, data, lanes
        self.type = ir.VectorType(ir.DoubleType(), lanes)

    def address(self, index: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(self.data, [index]), self.type.as_pointer())

    def shuffled(self, vector: Any, order: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(_INDEX, self.lanes), order)
        return self.builder.shuffle_vector(vector, vector, mask)

    def repeated(self, number: Any) -> Any:
        first = self.builder.insert_element(ir.Constant(self.type, None), number, _INDEX(0))
        return self.shuffled(first, [0] * self.lanes)

    def multiply_add(self, left: Any, right: Any, added: Any) -> Any:
        product = self.builder.fmul(left, right, flags=["contract"])
        return self.builder.fadd(added, product, flags=["contract"])


def _typed_rows(_: Any, array: Any, start: Any, stride: Any, tangents: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        vectors, (first, step) = _Vectors(builder, data, LANES), values[1:3]
        addresses = [
            vectors.address(builder.add(first, builder.mul(step, step.type(row))))
            for row in range(2 ** len(tangents))
        ]
        rows = [builder.load(address, align=8) for address in addresses]
        for qubit in range(len(tangents)):
            plus, bit = vectors.repeated(builder.extract_value(values[3], qubit)), 1 << qubit
            minus = builder.fneg(plus)
            rows = [
                vectors.multiply_add(plus if row & bit else minus, rows[row ^ bit], rows[row])
                for row in range(len(rows))
            ]
        for row, address in zip(rows, addresses, strict=True):
            builder.store(row, address, align=8)

    return types.void(array, types.intp, types.intp, tangents), generate


def _typed_run(_: Any, array: Any, start: Any, tangents: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        vectors = _Vectors(builder, data, 2 ** len(tangents))
        address, lanes = vectors.address(values[1]), range(vectors.lanes)
        run = builder.load(address, align=8)
        for qubit in range(len(tangents)):
            tangent, bit = vectors.repeated(builder.extract_value(values[2], qubit)), 1 << qubit
            signs = ir.Constant(vectors.type, [1.0 if lane & bit else -1.0 for lane in lanes])
            partners = vectors.shuffled(run, [lane ^ bit for lane in lanes])
            run = vectors.multiply_add(builder.fmul(tangent, signs), partners, run)
        builder.store(run, address, align=8)

    return types.void(array, types.intp, tangents), generate


rotate_rows = intrinsic(_typed_rows)
"""``rotate_rows(array, start, stride, tangents)`` rotates n qubits, given a tuple of n tangents.

It acts on `LANES` columns of 2^n rows, which are `stride` apart. The first tangent is for the
lowest bit of the row's number.
"""
rotate_run = intrinsic(_typed_run)
"""``rotate_run(array, start, tangents)`` does the same to 2^n numbers that lie side by side."""
