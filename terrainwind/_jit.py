"""One set of numba options for every kernel."""

import hashlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, wraps
from pathlib import Path
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar, cast

import numba
import numpy as np

from terrainwind import _machine, _numba_hooks
from terrainwind._progress import announce_compiling

Function = TypeVar("Function", bound=Callable[..., object])
Rest = ParamSpec("Rest")

signed = cast(Callable[[int], int], np.int64)
"""A plain integer. A kernel would be compiled anew for each literal that it is given."""
# Everything in fast math but the promise of no NaN or infinity: divergence must stay visible.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_ALLOCATING = {**_OPTIONS, **_numba_hooks.ALLOCATING}
_LEAN = {**_OPTIONS, **_numba_hooks.LEAN}
_NUMERICAL = ("turbine", "flow", "wakes", "energy", "siting", "optimize")
"""The packages whose helpers and constants are compiled into their own and later ones' kernels."""
_PACKAGE = Path(__file__).parent
_making = threading.Lock()
_cores = cache(_machine.cores)


@cache
def _sources_digest(last: str) -> bytes:
    names = _NUMERICAL[: _NUMERICAL.index(last) + 1] if last in _NUMERICAL else _NUMERICAL
    paths = [path for name in names for path in sorted(_PACKAGE.joinpath(name).rglob("*.py"))]
    return hashlib.sha256(
        b"".join(map(Path.read_bytes, [*map(Path, (__file__, _numba_hooks.__file__)), *paths]))
    ).digest()


def _compiled(function: Function, **options: Any) -> Function:
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return cast(Function, numba.njit(**options)(function))
    package = function.__module__.partition(".")[2].partition(".")[0]
    _numba_hooks.stamp_cache(compiled, _sources_digest(package))
    return cast(Function, compiled)


def can_cache() -> bool:
    try:
        numba.njit(cache=True)(can_cache)
    except RuntimeError:
        return False
    return not vars(numba.config)["DISABLE_JIT"]


def _serial(function: Function, has_distinct_arrays: bool = False, **options: Any) -> Function:
    """Kernels that call it get a bare version, since unpacking Python's arguments is most of it."""
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    whole, bare = (
        _numba_hooks.pipeline(each, has_distinct_arrays, announce_compiling)
        for each in (False, True)
    )

    @cache
    def compiled() -> Function:
        return _compiled(function, pipeline_class=whole, **options)

    only_linked = {**options, "no_cpython_wrapper": True}
    linked = numba.njit(pipeline_class=bare, **only_linked)(function)

    @wraps(function)
    def call(*arguments: object) -> object:
        # Threads that each made their own would each compile it.
        with _making:
            dispatcher = compiled()
        return dispatcher(*arguments)

    _numba_hooks.link_instead(call, linked)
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


class Share(NamedTuple):
    """A thread's part of a loop: `range(first, count, stride)`."""

    first: int
    stride: int


def parallel_kernel(function: Callable[Concatenate[Share, Rest], None]) -> Callable[Rest, None]:
    """Compile a kernel that every thread runs, each with its `Share` as the first argument.

    numba's own parallel loops take seconds longer to compile, and accept no nested tuples.
    """
    serial = _serial(function, **_ALLOCATING)

    def launch(*arguments: Rest.args, **named: Rest.kwargs) -> None:
        # numba counts the machine's cores, and knows nothing of a container's quota.
        threads = min(numba.get_num_threads(), _cores())
        others = [
            _pool(os.getpid()).submit(serial, Share(first, threads), *arguments, **named)
            for first in range(1, threads)
        ]
        serial(Share(0, threads), *arguments, **named)
        for other in others:
            other.result()

    return launch


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(_cores())


def inline(function: Function) -> Function:
    """Compile a small helper, which allocates nothing, into each kernel that calls it."""
    return _serial(function, forceinline=True, **_LEAN)


@inline
def index_of(place: float) -> int:
    """In a table. As it is never negative, look-ups need no check for counting from the end."""
    return max(int(place), 0)
