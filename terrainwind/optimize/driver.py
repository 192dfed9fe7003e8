"""Runs a method by name, and checks what it returns."""

from __future__ import annotations

import math

from terrainwind._progress import Advance, ignore
from terrainwind.errors import InputError, RunError
from terrainwind.optimize.binding import binding_constraint
from terrainwind.optimize.catalogue import function_of
from terrainwind.optimize.effort import Budget, Outcome
from terrainwind.optimize.levelized import LevelizedCost
from terrainwind.optimize.methods.warm_up import (
    WITH_HOPS,
    WITHOUT_HOPS,
    compile_search,
    toy_problem,
)
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Search
from terrainwind.siting.plan import SitingPlan
from terrainwind.turbine.types import Layout

LEAST_GAIN = 5e-4
"""A share of the objective. For less, the user's own layout is not moved."""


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
    start, first = problem.sound_start, 0.0
    try:
        if start is not None:
            first = search.evaluate(start)
        if search.best is None or search.goes_on():
            function_of(method)(search)
    except KeyboardInterrupt:
        if search.best is None:
            raise
        interrupted = True
    layout = search.best
    if layout is None:
        raise NoRoomError(search.most_placed, problem)
    broken = problem.violations(layout)
    if broken or not rules.fewest <= layout.size <= rules.most:
        fault = broken[0] if broken else f"it has {layout.size} turbines"
        raise RunError(
            f"The method {method} gave a layout that is not allowed: {fault}. Please report this."
        )
    effort = search.evaluations, search.model.wakes.runs, search.seconds
    merit = search.best_merit
    if start is not None and layout is not start:
        gain = _final_merit(problem, layout, merit) / max(
            _final_merit(problem, start, first), 1e-300
        )
        if gain < 1 + LEAST_GAIN:
            layout, merit = start, first
    return Outcome(method, layout, merit, *effort, search.history, interrupted)


def _final_merit(problem: Problem, new: Layout, merit: float) -> float:
    """A search's quick wakes may rank two layouts otherwise than those that score the result."""
    assessment, whole = problem.assessment, new.joined(problem.constraints.built)
    quick = assessment.search_model().farm(whole).power.sum()
    return float(merit * assessment.score(whole).net.sum() / quick) if quick > 0 else 0.0


def _compile_kernels(problem: Problem, method: str) -> None:
    """So that compiling is not charged to a budget of seconds."""
    setup, plan = problem.assessment.setup, problem.siting.plan if problem.siting else SitingPlan()
    problem.taker(problem.candidates.take([]))(problem.candidates.take([0]))
    is_levelized = isinstance(problem.objective.cost, LevelizedCost)
    toy = toy_problem(setup.types, setup.settings, plan, is_levelized, setup.workers)
    compile_search(toy, method, WITH_HOPS if method == "anneal" else WITHOUT_HOPS)
