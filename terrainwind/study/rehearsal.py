"""A study in miniature: it takes no time, and compiles the kernels that the real one needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._progress import ignore
from terrainwind.case.values import EnergyPlan, SearchPlan
from terrainwind.optimize.driver import rehearse, toy_problem
from terrainwind.optimize.effort import Budget
from terrainwind.optimize.levelized import LevelizedCost
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.proxy.admission import admit
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.search import Search
from terrainwind.siting.models import Siting
from terrainwind.siting.plan import SitingPlan
from terrainwind.siting.works.plans import Land
from terrainwind.terrain.raster import Bounds
from terrainwind.turbine.types import TurbineType
from terrainwind.wakes.settings import WakeSettings

EVALUATIONS = 1000
"""Too few for hops, which few searches over terrain make."""


class Rehearsal(NamedTuple):
    types: Sequence[TurbineType]
    wakes: WakeSettings
    method: str
    siting: SitingPlan
    is_levelized: bool

    @classmethod
    def of(cls, energy: EnergyPlan, plan: SearchPlan) -> Rehearsal:
        """Less what belongs to the real site's flow and ground."""
        siting = replace(energy.siting, survey=None, air=None)
        return cls(energy.types, energy.wakes, plan.method, siting, plan.objective == "lcoe")

    def run(self) -> None:
        toy = toy_problem(self.types, self.wakes, Objective())
        siting = Siting(_moved(self.siting, toy.constraints.bounds), toy.assessment)
        cost = LevelizedCost(siting, toy.constraints, 1.0) if self.is_levelized else None
        toy = replace(toy, siting=siting, objective=Objective(cost))
        rehearse(toy, self.method, EVALUATIONS)
        pair = toy.candidates.take([0, 1])
        toy.assessment.score(pair).added_turbulence()
        if self.method == "anneal":
            # Which it needs only over terrain, to splice layouts.
            admit(*Proxy(Search(toy, Budget(), ignore), pair).state(pair), 0.0, 0.0, 0)
        if siting.cables:
            siting.cables.network(pair.xy, toy.constraints.ratings[pair.kind])


def _moved(plan: SitingPlan, site: Bounds) -> SitingPlan:
    """With its roads, cables and receptors at that site, and limits that nothing there breaks."""
    corner, side = (site.west, site.south), site.east - site.west
    land = Land(site, side / 20, shapely.Polygon())
    if receptors := plan.receptors:
        first = receptors.take(np.zeros(1, int))
        noise, flicker = receptors.limit_noise.any(), receptors.limit_flicker.any()
        receptors = first._replace(
            x=np.array([site.west - side / 4]),
            y=np.array([site.south + side / 2]),
            max_noise=np.array([100.0 if noise else np.inf]),
            max_flicker_hours=np.array([8760.0 if flicker else np.inf]),
            max_flicker_minutes=np.array([np.inf]),
        )
    return replace(
        plan,
        receptors=receptors,
        roads=plan.roads and plan.roads._replace(access=shapely.Point(corner), land=land),
        cables=plan.cables and plan.cables._replace(substation=corner, land=land),
    )
