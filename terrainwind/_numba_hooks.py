"""Every use of numba's private parts. docs/development.md says what each is worth."""

import gc
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

ALLOCATING, LEAN = {"_nrt": True}, {"_nrt": False}
"""The options that turn reference counting on and off."""


def _loop_ends(function: Any) -> Iterator[Any]:
    """The branches that lead back to a block on the way to them."""
    path, seen = {function.blocks[0]: iter(function.blocks[0].terminator.operands)}, set()
    while path:
        block, targets = next(reversed(path.items()))
        target = next(targets, None)
        if target is None:
            seen.add(path.popitem()[0])
        elif isinstance(target, ir.Block) and target in path:
            yield block.terminator
        elif isinstance(target, ir.Block) and target not in seen:
            path[target] = iter(target.terminator.operands)


def _for_short_loops(module: Any, has_masks: bool) -> Any:
    """Ours run across a mesh or a rose. Unrolled, they would spend their time in the remainder."""
    hints = [["interleave.count", ir.IntType(32)(1)], ["unroll.runtime.disable"]]
    if has_masks:
        hints.append(["vectorize.predicate.enable", ir.IntType(1)(1)])
    nodes = [module.add_metadata([f"llvm.loop.{name}", *value]) for name, *value in hints]
    loop = ir.MDValue(module, (), str(len(module.metadata)))
    loop.operands = loop, *nodes
    return loop


class _Library(JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        loop = _for_short_loops(ir_module, "+avx512f" in self._codegen.magic_tuple()[2])
        for function in ir_module.functions:
            for branch in _loop_ends(function) if function.blocks else ():
                branch.set_metadata("llvm.loop", loop)
        super().add_ir_module(ir_module)


class _ForLinking(_Library):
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
            library = _ForLinking if is_linked else _Library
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
