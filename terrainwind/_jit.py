"""Private. One set of numba options for every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

signed: Callable[[int], int] = cast(Any, np.int64)
"""A `prange` counter is unsigned, and would turn to a float in arithmetic with other integers."""

# Everything in fast math but the promise of no NaN or infinity: divergence must stay visible.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "nogil": True,
    "cache": True,
}


class _DistinctArrays(Compiler):
    """Tells LLVM that arguments do not overlap, without which wide stencils stay scalar."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Compile a serial kernel. An array that it writes must not overlap another argument."""
    return cast(Function, numba.njit(pipeline_class=_DistinctArrays, **_OPTIONS)(function))


def parallel_kernel(function: Function) -> Function:
    """Compile a kernel whose `prange` loops run on all threads."""
    return cast(Function, numba.njit(parallel=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
