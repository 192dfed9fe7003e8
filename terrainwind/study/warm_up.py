"""A study in miniature, which compiles the kernels of the search and of the figures after it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from terrainwind.case.values import EnergyPlan, SearchPlan
from terrainwind.optimize.methods.warm_up import WITHOUT_HOPS, compile_search, portable, toy_problem
from terrainwind.siting.plan import SitingPlan
from terrainwind.turbine.types import TurbineType
from terrainwind.wakes.settings import WakeSettings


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
