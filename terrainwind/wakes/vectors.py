"""Vector instructions for a sum that LLVM leaves scalar, as it has no loop that is long enough."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from terrainwind._arrays import Array

RUN = 8
"""Values that follow each other in memory."""


def weighted_runs(array: Array, starts: Sequence[int], weights: Sequence[float]) -> Sequence[float]:
    """The weighted sum of the runs that begin at those places of a flattened array of singles."""
    return tuple(np.asarray(weights) @ array.ravel()[np.add.outer(starts, np.arange(RUN))])


@overload(weighted_runs, jit_options={"forceinline": True})
def _in_a_kernel(array: Array, starts: Sequence[int], weights: Sequence[float]) -> Any:
    def summed(array: Array, starts: Sequence[int], weights: Sequence[float]) -> Any:
        return _vector_sum(array, starts, weights)

    return summed


def _sum_of_runs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, starts, weights = arguments
    data = context.make_array(signature.args[0])(context, builder, array).data
    singles, doubles = (ir.VectorType(each, RUN) for each in (ir.FloatType(), ir.DoubleType()))
    total, lanes = doubles(None), [ir.IntType(32)(lane) for lane in range(RUN)]
    for n in range(len(signature.args[1])):
        start = builder.gep(data, [builder.extract_value(starts, n)])
        run = builder.load(builder.bitcast(start, singles.as_pointer()), align=4)
        weight = doubles(None)
        for lane in lanes:
            weight = builder.insert_element(weight, builder.extract_value(weights, n), lane)
        term = builder.fmul(weight, builder.fpext(run, doubles), flags=["contract"])
        total = builder.fadd(total, term, flags=["contract"])
    sums = [builder.extract_element(total, lane) for lane in lanes]
    return context.make_tuple(builder, signature.return_type, sums)


def _typed_sum(context: Any, array: Any, starts: Any, weights: Any) -> Any:
    if array.dtype != types.float32 or array.layout != "C" or len(starts) != len(weights):
        return None
    tuples = (types.UniTuple(each, len(starts)) for each in (types.intp, types.float64))
    return types.UniTuple(types.float64, RUN)(array, *tuples), _sum_of_runs


_vector_sum: Any = intrinsic(_typed_sum)
