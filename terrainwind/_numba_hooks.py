"""Every use of numba's private parts. docs/development.md says what each is worth."""

import gc
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

ALLOCATING, LEAN = {"_nrt": True}, {"_nrt": False}
"""The options that turn reference counting on and off."""


class _ForLinking(JITCodeLibrary):
    """Code that is only linked into its callers, and so is optimized and made machine code there.

    numba would do both at every level of calls, each time with all the levels below.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        # It has no address for numba to write its environment to.
        self._codegen = cast(Any, SimpleNamespace(set_env=lambda name, environment: None))
        return 0


def pipeline(
    is_linked: bool, has_distinct_arrays: bool, announce: Callable[[str], None]
) -> type[Compiler]:
    """Unless LLVM is told that arguments do not overlap, wide stencils stay scalar."""

    class Pipeline(Compiler):
        def define_pipelines(self) -> object:
            state = self.state
            state.flags.noalias = has_distinct_arrays
            library = _ForLinking if is_linked else JITCodeLibrary
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            if not is_linked:
                state.library.enable_object_caching()
            return super().define_pipelines()

        def compile_extra(self, func: Any) -> object:
            if not is_linked:
                announce(func.__module__)
            # numba makes millions of objects that stay, and collecting would walk them all.
            was_collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile_extra(func)
            finally:
                if was_collecting:
                    gc.enable()

    return Pipeline


def link_instead(function: Callable[..., object], linked: object) -> None:
    """Make kernels that call a Python `function` call the dispatcher `linked` instead."""
    # numba's type holds its dispatcher only weakly.
    vars(function).update(_numba_type_=numba.typeof(linked), _linked=linked)


def stamp_cache(dispatcher: Any, stamp: bytes) -> None:
    """Outdate a kernel's cache by `stamp`. numba watches its own file, and not its helpers'."""
    index = dispatcher._cache._cache_file
    index._source_stamp = stamp
    index._load_index = partial(_unless_outdated, index._load_index)


def _unless_outdated(load: Callable[[], dict[object, str]]) -> dict[object, str]:
    """An earlier release's index may name classes that are gone, and is read before its stamp."""
    try:
        return load()
    except (AttributeError, ImportError):
        return {}
