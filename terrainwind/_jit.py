"""One set of numba options for every kernel."""

import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.np.ufunc import threading_layer

from terrainwind import _machine, _pipelines

# Spinning threads make each small parallel loop wait milliseconds on a machine that is busy.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

Function = TypeVar("Function", bound=Callable[..., object])

signed = cast(Callable[[int], int], np.int64)
"""A plain integer. `prange` counters are unsigned, and each literal would be compiled for anew."""

# Everything in fast math but the promise of no NaN or infinity: divergence must stay visible.
_OPTIONS: dict[str, object] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_ALLOCATING = {**_OPTIONS, "_nrt": True}
_LEAN = {**_OPTIONS, "_nrt": False}
_NUMERICAL = ("turbine", "flow", "wakes", "energy", "siting", "optimize")
"""The packages whose helpers and constants are compiled into their own and later ones' kernels."""
_PACKAGE = Path(__file__).parent
_ONE_AT_A_TIME = threading.Lock()
_cores = cache(_machine.cores)


@cache
def _sources_digest(last: str) -> bytes:
    names = _NUMERICAL[: _NUMERICAL.index(last) + 1] if last in _NUMERICAL else _NUMERICAL
    paths = [path for name in names for path in sorted(_PACKAGE.joinpath(name).rglob("*.py"))]
    return hashlib.sha256(
        b"".join(map(Path.read_bytes, [*map(Path, (__file__, _pipelines.__file__)), *paths]))
    ).digest()


def _unless_outdated(load: Callable[[], dict[object, str]]) -> dict[object, str]:
    """An earlier release's index may name classes that are gone, and is read before its stamp."""
    try:
        return load()
    except (AttributeError, ImportError):
        return {}


def _compiled(function: Function, **options: Any) -> Function:
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return cast(Function, numba.njit(**options)(function))
    # numba watches only a kernel's own file, and would keep the old helpers after an upgrade.
    if index := getattr(getattr(compiled, "_cache", None), "_cache_file", None):
        _, _, within = function.__module__.partition(".")
        index._source_stamp = _sources_digest(within.partition(".")[0])
        index._load_index = partial(_unless_outdated, index._load_index)
    return cast(Function, compiled)


def _serial(function: Function, has_distinct_arrays: bool = False, **options: Any) -> Function:
    """Kernels that call it get a bare version, since unpacking Python's arguments is most of it."""
    whole, bare = (_pipelines.pipeline(each, has_distinct_arrays) for each in (False, True))
    compiled = cache(lambda: _compiled(function, pipeline_class=whole, **options))
    linked = numba.njit(no_cpython_wrapper=True, pipeline_class=bare, **options)(function)

    @wraps(function)
    def call(*arguments: object) -> object:
        return compiled()(*arguments)

    # numba's type holds its dispatcher only weakly.
    vars(call).update(_numba_type_=numba.typeof(linked), _linked=linked)
    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Compile a serial kernel. An array that it writes must not overlap another argument."""
    return _serial(function, has_distinct_arrays=True, **_ALLOCATING)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so needs no reference counts.

    Counting is atomic: threads that pass shared arrays around in a hot loop would queue for it.
    """
    return _serial(function, **_LEAN)


def plane_kernel(function: Function) -> Function:
    """Compile a `kernel` that allocates nothing, and is called too often to count references."""
    return _serial(function, has_distinct_arrays=True, **_LEAN)


def parallel_kernel(function: Function) -> Function:
    """Compile a kernel whose `prange` loops run on all threads."""
    compiled = _compiled(function, parallel=True, **_ALLOCATING)

    @wraps(function)
    def launch(*arguments: object) -> object:
        with _launching():
            # numba counts the machine's cores, and knows nothing of a container's quota.
            numba.set_num_threads(min(numba.get_num_threads(), _cores()))
            return compiled(*arguments)

    return cast(Function, launch)


@cache
def _launching() -> AbstractContextManager[object]:
    """Without OpenMP or TBB, numba ends the process if two threads launch parallel kernels."""
    numba.get_num_threads()  # which chooses the layer
    return _ONE_AT_A_TIME if threading_layer() == "workqueue" else nullcontext()


def inline(function: Function) -> Function:
    """Compile a small helper, which allocates nothing, into each kernel that calls it."""
    return _serial(function, forceinline=True, **_LEAN)
