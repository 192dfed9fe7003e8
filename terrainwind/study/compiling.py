"""On a first run, a second process compiles the search while this one compiles the flow solver.

numba compiles one kernel at a time in a process. The two share nothing but its cache.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from terrainwind import _machine
from terrainwind._jit import can_cache
from terrainwind._progress import compile_watchers
from terrainwind.study.warm_up import WarmUp

HELPER_BYTES = 1e9
_SOLVER = "terrainwind.flow.rans."
_PROGRAM = "import pickle, sys; sys.path = pickle.load(sys.stdin.buffer); pickle.load(sys.stdin.buffer).run()"


class _Helper:
    def __init__(self, warm_up: WarmUp) -> None:
        self._orders = [warm_up]
        self.process: subprocess.Popen[bytes] | None = None

    def compiling(self, module: str) -> None:
        """Whatever outdates the solver's kernels outdates the later ones too."""
        if not (module.startswith(_SOLVER) and self._orders):
            return
        order = self._orders.pop()
        if _machine.cores() > 1 and _machine.free_memory() > 2 * HELPER_BYTES and can_cache():
            # If it fails, this process compiles the kernels when it comes to need them.
            with suppress(OSError), tempfile.TemporaryFile() as orders:
                orders.write(pickle.dumps(sys.path) + pickle.dumps(order))
                orders.seek(0)
                silent = subprocess.DEVNULL
                command = [sys.executable, "-P", "-c", _PROGRAM]
                self.process = subprocess.Popen(command, stdin=orders, stdout=silent, stderr=silent)


@contextmanager
def compiling_ahead(warm_up: WarmUp) -> Iterator[None]:
    helper = _Helper(warm_up)
    compile_watchers.add(helper)
    try:
        yield
    finally:
        compile_watchers.discard(helper)
        if helper.process:
            helper.process.kill()
            helper.process.wait()
