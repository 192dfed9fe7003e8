"""Private. One set of numba options for every kernel."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler

# Spinning threads make each small parallel loop wait milliseconds on a machine that is busy.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

Function = TypeVar("Function", bound=Callable[..., Any])

signed: Callable[[int], int] = cast(Any, np.int64)
"""A plain integer. `prange` counters are unsigned, and each literal would be compiled for anew."""

# Everything in fast math but the promise of no NaN or infinity: divergence must stay visible.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "nogil": True,
}
_ALLOCATING: dict[str, Any] = {**_OPTIONS, "_nrt": True}
_LEAN: dict[str, Any] = {**_OPTIONS, "_nrt": False}


class _DistinctArrays(Compiler):
    """Tells LLVM that arguments do not overlap, without which wide stencils stay scalar."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def _compiled(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a serial kernel. An array that it writes must not overlap another argument."""
    return _compiled(function, pipeline_class=_DistinctArrays, **_ALLOCATING)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so needs no reference counts.

    Counting is atomic: threads that pass shared arrays around in a hot loop would queue for it.
    """
    return _compiled(function, **_LEAN)


def parallel_kernel(function: Function) -> Function:
    """Compile a kernel whose `prange` loops run on all threads."""
    return _compiled(function, parallel=True, **_ALLOCATING)


def inline(function: Function) -> Function:
    """Compile a small helper, which allocates nothing, into each kernel that calls it."""
    return _compiled(function, forceinline=True, **_LEAN)
