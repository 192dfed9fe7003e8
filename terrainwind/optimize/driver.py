"""Runs a method by name, and checks what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pkgutil import resolve_name

import numpy as np
import shapely

from terrainwind._progress import Advance, ignore
from terrainwind._workers import HERE, Workers
from terrainwind.energy.assessment import Assessment
from terrainwind.errors import InputError, RunError
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.optimize.audit import siting_violations, violations
from terrainwind.optimize.binding import binding_constraint
from terrainwind.optimize.catalogue import METHODS
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.effort import Budget, Outcome
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Search
from terrainwind.optimize.spacing import Spacing
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType
from terrainwind.wakes.model import WakeSetup
from terrainwind.wakes.settings import WakeSettings
from terrainwind.wind.climate import Climate


class NoRoomError(InputError):
    def __init__(self, fitting: int, problem: Problem) -> None:
        binding, wanted = binding_constraint(problem), problem.constraints.fewest
        found = "no candidate position meets the constraints."
        cure = binding or "Ease them, or use a finer grid."
        if fitting:
            found = f"only {fitting} of the {wanted} turbines fit."
            cure = f"Ask for {fitting}, lower the spacing, or enlarge the site. {binding}"
        super().__init__(f"{found} {cure}".strip())


def optimize(
    problem: Problem,
    method: str,
    budget: Budget,
    report: Advance = ignore,
    restart: int = 0,
) -> Outcome:
    """Ctrl-C ends the search and keeps its best layout, once there is one."""
    rules, interrupted = problem.constraints, False
    if not problem.candidates.size:
        raise NoRoomError(0, problem)
    if budget.seconds < math.inf:
        _compile_kernels(problem, method)
    search = Search(problem, budget, report, restart)
    try:
        _function(method)(search)
    except KeyboardInterrupt:
        if search.best is None:
            raise
        interrupted = True
    layout = search.best
    if layout is None:
        raise NoRoomError(search.most_placed, problem)
    broken = violations(layout, rules, problem.assessment.site_conditions(layout))
    broken += siting_violations(
        problem.sited(layout), problem.siting_constraints, spares_built=True
    )
    if broken or not rules.fewest <= layout.size <= rules.most:
        fault = broken[0] if broken else f"it has {layout.size} turbines"
        raise RunError(
            f"The method {method} gave a layout that is not allowed: {fault}. Please report this."
        )
    effort = search.evaluations, search.model.wakes.runs, search.seconds
    return Outcome(method, layout, search.best_merit, *effort, search.history, interrupted)


def _function(method: str) -> Callable[[Search], None]:
    return resolve_name(f"terrainwind.optimize.methods.{METHODS[method].function}")


def _compile_kernels(problem: Problem, method: str) -> None:
    """So that compiling is not charged to a budget of seconds."""
    setup, evaluations = problem.assessment.setup, 40_000 if method == "anneal" else 1000
    problem.taker(problem.candidates.take([]))(problem.candidates.take([0]))
    toy = toy_problem(setup.types, setup.settings, Objective(problem.objective.cost), setup.workers)
    rehearse(toy, method, evaluations)


def rehearse(toy: Problem, method: str, evaluations: int) -> None:
    """Compile what the method needs."""
    for each in ("lazy-greedy", method):
        _function(each)(Search(toy, Budget(evaluations=evaluations), ignore))


def toy_problem(
    types: Sequence[TurbineType], wakes: WakeSettings, objective: Objective, workers: Workers = HERE
) -> Problem:
    """It takes no time, and needs the same kernels as a real one."""
    side = 10 * max(kind.diameter for kind in types)
    field = BackgroundField(Terrain.flat(0.03), [FlatFlow(Inflow(100), 0.03)])
    outline = np.array([[0, 0], [side, side], [0, side], [side, 0]], float)
    setup = WakeSetup(field, types, outline, wakes, workers)
    assessment = Assessment(setup, Climate(np.zeros(1), np.ones(1), np.full(1, 8.0)))
    rules = Constraints(types, shapely.box(0, 0, side, side), Spacing(2.0, 2.0), 3, 3)
    return Problem(assessment, rules, objective, (3, 3))
