"""A search in miniature: it takes no time, and compiles the kernels that the real one needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from terrainwind._progress import ignore
from terrainwind._workers import HERE, Workers
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.curtailment import OperationPlan
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.catalogue import function_of
from terrainwind.optimize.constraints import Constraints, Spacing
from terrainwind.optimize.objective import LevelizedCost, Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.proxy.evaluation import try_add
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.search import Search
from terrainwind.siting.plan import RoutingArea, SitingPlan
from terrainwind.siting.sited_farm import Siting
from terrainwind.terrain.raster import Bounds
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType
from terrainwind.wakes.catalogue import WakeSettings
from terrainwind.wakes.model import WakeSetup
from terrainwind.wind.climate import Climate

WITHOUT_HOPS, WITH_HOPS = 1000, 40_000  # evaluations


def compile_search(toy: Problem, method: str, evaluations: int) -> None:
    for each in ("lazy-greedy", method):
        function_of(each)(Search(toy, Budget(evaluations=evaluations), ignore))
    if method == "anneal":
        # Which it needs only over terrain, to splice layouts.
        pair = toy.candidates.take([0, 1])
        try_add(*Proxy(Search(toy, Budget(), ignore), pair).state(pair), 0.0, 0.0, 0)


def toy_problem(
    types: Sequence[TurbineType],
    wakes: WakeSettings,
    plan: SitingPlan,
    is_levelized: bool,
    workers: Workers = HERE,
) -> Problem:
    side = 10 * max(kind.diameter for kind in types)
    field = BackgroundField(Terrain.flat(0.03), [FlatFlow(Inflow(100), 0.03)])
    outline = np.array([[0, 0], [side, side], [0, side], [side, 0]], float)
    setup = WakeSetup(field, types, outline, wakes, workers)
    assessment = Assessment(setup, Climate(np.zeros(1), np.ones(1), np.full(1, 8.0)))
    rules = Constraints(types, shapely.box(0, 0, side, side), Spacing(2.0, 2.0), 3, 3)
    siting = Siting(_moved(portable(plan), rules.bounds), assessment)
    cost = LevelizedCost(siting, rules, 1.0) if is_levelized else None
    return Problem(assessment, rules, Objective(cost), (3, 3), siting=siting)


def portable(plan: SitingPlan) -> SitingPlan:
    """Return the plan without what belongs to the real site's flow and ground."""
    return replace(plan, campaign=None, air=None)


def _moved(plan: SitingPlan, site: Bounds) -> SitingPlan:
    """Move the roads, cables and receptors to that site, with limits that nothing there breaks."""
    corner, side = (site.west, site.south), site.east - site.west
    land = RoutingArea(site, side / 20, shapely.Polygon())
    if receptors := plan.receptors:
        first = receptors.take(np.zeros(1, int))
        noise, flicker = receptors.limit_noise.any(), receptors.limit_flicker.any()
        receptors = first._replace(
            x=np.array([site.west - side / 4]),
            y=np.array([site.south + side / 2]),
            max_noise=np.full((1, 1, 1), 100.0 if noise else np.inf),
            max_flicker_hours=np.array([8760.0 if flicker else np.inf]),
            max_flicker_minutes=np.array([np.inf]),
        )
    return replace(
        plan,
        receptors=receptors,
        operation=OperationPlan(),
        roads=plan.roads and plan.roads._replace(access=shapely.Point(corner), land=land),
        cables=plan.cables and plan.cables._replace(substation=corner, land=land),
    )
