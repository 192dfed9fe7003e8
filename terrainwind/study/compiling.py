"""On a first run, a second process compiles the search while this one compiles the flow solver.

numba compiles one kernel at a time in a process. The two share nothing but its cache.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from terrainwind import _machine
from terrainwind._jit import can_cache
from terrainwind._progress import compile_watchers, ignore
from terrainwind.optimize.driver import rehearse, toy_problem
from terrainwind.optimize.effort import Budget
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.proxy.admission import admit
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import TurbineType
from terrainwind.wakes.settings import WakeSettings

HELPER_BYTES = 1e9
EVALUATIONS = 1000
"""Too few for hops, which few searches over terrain make."""
_SOLVER = "terrainwind.flow.rans."
_PROGRAM = "import pickle, sys; sys.path = pickle.load(sys.stdin.buffer); pickle.load(sys.stdin.buffer).run()"


class Rehearsal(NamedTuple):
    types: Sequence[TurbineType]
    wakes: WakeSettings
    method: str

    def run(self) -> None:
        toy = toy_problem(self.types, self.wakes, Objective())
        rehearse(toy, self.method, EVALUATIONS)
        pair = toy.candidates.take([0, 1])
        toy.assessment.score(pair).added_turbulence()
        if self.method == "anneal":
            # Which it needs only over terrain, to splice layouts.
            admit(*Proxy(Search(toy, Budget(), ignore), pair).state(pair), 0.0, 0.0, 0)


class _Helper:
    def __init__(self, rehearsal: Rehearsal) -> None:
        self._orders = [rehearsal]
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
def compiling_ahead(rehearsal: Rehearsal) -> Iterator[None]:
    helper = _Helper(rehearsal)
    compile_watchers.add(helper)
    try:
        yield
    finally:
        compile_watchers.discard(helper)
        if helper.process:
            helper.process.kill()
            helper.process.wait()
