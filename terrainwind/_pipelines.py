"""Changes to how numba compiles. docs/development.md lists the private hooks that they use."""

from types import SimpleNamespace

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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
        self._codegen = SimpleNamespace(set_env=lambda name, environment: None)
        return 0


def pipeline(is_linked: bool, has_distinct_arrays: bool) -> type[Compiler]:
    """Unless LLVM is told that arguments do not overlap, wide stencils stay scalar."""

    class Pipeline(Compiler):
        def define_pipelines(self) -> object:
            state = self.state
            state.flags.noalias = has_distinct_arrays
            if is_linked:
                state.library = _ForLinking(state.targetctx.codegen(), state.func_id.func_qualname)
            return super().define_pipelines()

    return Pipeline
