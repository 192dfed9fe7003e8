"""Refuses a layout problem that no flow could make possible, before any is solved."""

from dataclasses import replace

import numpy as np
import scipy

from terrainwind.energy.assessment import Assessment
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.optimize.constraints import Constraints, Limits
from terrainwind.optimize.driver import NoRoomError
from terrainwind.optimize.methods.warm_up import portable
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.repair import packed
from terrainwind.siting.plan import SitingPlan
from terrainwind.siting.sited_farm import Siting
from terrainwind.terrain.surface import Terrain
from terrainwind.wakes.catalogue import WakeSettings
from terrainwind.wakes.model import WakeSetup
from terrainwind.wind.climate import Climate

MAX_RECEPTORS = 50
"""The most burdened ones. Leaving out the others only lets more turbines fit."""


def require_room(
    terrain: Terrain, rules: Constraints, plan: SitingPlan, grid: tuple[int, int]
) -> None:
    """Raise `NoRoomError` if the slope, the receptors or the roads leave too few places."""
    # None of these constraints reads the wind, so any will do.
    field = BackgroundField(terrain, [FlatFlow(Inflow(100), 0.03)])
    setup = WakeSetup(field, rules.types, np.reshape(rules.bounds, (2, 2)), WakeSettings())
    assessment = Assessment(setup, Climate(np.zeros(1), np.ones(1), np.full(1, 8.0)))
    siting = Siting(replace(portable(plan), requires_suitability=False), assessment)
    windless = replace(rules, limits=Limits(slope=rules.limits.slope))
    problem = Problem(assessment, windless, Objective(), grid, siting=siting).without(
        *plan.operation.planned
    )
    if most_turbines(problem) < rules.fewest:
        raise NoRoomError(packed(problem).size, problem)


def most_turbines(problem: Problem) -> float:
    """Return a bound on how many turbines the receptors allow, which no search can pass.

    A square whose diagonal is the least spacing holds one turbine at most. That takes at least the
    smallest share of each allowance among the square's candidates. A linear programme then finds
    the most squares whose shares fit.
    """
    positions, rules, compliance = problem.candidates, problem.constraints, problem.compliance
    if not (positions.size and compliance and compliance.allowances) or rules.spacing.vertical:
        return np.inf if positions.size else 0
    corners = positions.xy // (rules.least_distance / np.sqrt(2))
    squares, square = np.unique(corners, axis=0, return_inverse=True)
    shares = compliance.allowances.most_at_risk(positions, MAX_RECEPTORS).shares(positions)
    least = np.full((len(squares), shares.shape[1]), np.inf)
    np.minimum.at(least, square.ravel(), shares)
    best = scipy.optimize.linprog(
        -np.ones(len(squares)), least.T, np.ones(shares.shape[1]), bounds=(0, 1)
    )
    return float(-best.fun) + 1e-6
