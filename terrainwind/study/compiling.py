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
from terrainwind._progress import compile_watchers
from terrainwind.case.values import EnergyPlan, SearchPlan
from terrainwind.optimize.methods.warm_up import WITHOUT_HOPS, compile_search, portable, toy_problem
from terrainwind.siting.plan import SitingPlan
from terrainwind.turbine.types import TurbineType
from terrainwind.wakes.catalogue import WakeSettings


class WarmUp(NamedTuple):
    types: Sequence[TurbineType]
    wakes: WakeSettings
    method: str
    siting: SitingPlan
    is_levelized: bool

    @classmethod
    def of(cls, energy: EnergyPlan, plan: SearchPlan) -> WarmUp:
        siting = portable(energy.siting)
        return cls(energy.types, energy.wakes, plan.method, siting, plan.objective == "lcoe")

    def run(self) -> None:
        """Without hops, which few searches over terrain make."""
        toy = toy_problem(self.types, self.wakes, self.siting, self.is_levelized)
        compile_search(toy, self.method, WITHOUT_HOPS)
        pair = toy.candidates.take([0, 1])
        toy.assessment.score(pair).added_turbulence()
        if cables := toy.siting and toy.siting.cables:
            cables.network(pair.xy, toy.constraints.ratings[pair.kind])


HELPER_BYTES = 1e9
_SOLVER = "terrainwind.flow.rans."
_PROGRAM = "import pickle, sys; sys.path = pickle.load(sys.stdin.buffer); pickle.load(sys.stdin.buffer).run()"


class _BackgroundCompiler:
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
    helper = _BackgroundCompiler(warm_up)
    compile_watchers.add(helper)
    try:
        yield
    finally:
        compile_watchers.discard(helper)
        if helper.process:
            helper.process.kill()
            helper.process.wait()
