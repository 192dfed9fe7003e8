"""Runs a method, checks its layout, and names the constraint that leaves too little room."""

import math

import numpy as np

from terrainwind._progress import Advance, ignore
from terrainwind.errors import InputError, RunError
from terrainwind.optimize.catalogue import function_of
from terrainwind.optimize.effort import Budget, Outcome
from terrainwind.optimize.lattice import positions_with_room
from terrainwind.optimize.methods.warm_up import (
    WITH_HOPS,
    WITHOUT_HOPS,
    compile_search,
    toy_problem,
)
from terrainwind.optimize.objective import LevelizedCost
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.repair import packed
from terrainwind.optimize.search import Search
from terrainwind.siting.plan import FLICKER, NOISE, ROADS, SUITABILITY, SitingPlan
from terrainwind.turbine.types import Layout

MOST_SAMPLED = 1000
_USED_UP = ", which the built turbines alone put over its limit"
_CURES = {
    SUITABILITY: "Choose a stronger iec_class or reference_intensity or other hub heights, or set suitability = false and ask the maker for a load calculation.",
    NOISE: "Choose a quieter turbine, or raise max_noise under [receptors].",
    FLICKER: "Raise max_flicker_hours and max_flicker_minutes under [receptors], if the turbines can stop for it.",
    ROADS: "Raise max_grade under [roads], give another entry, or make an exclusion crossable.",
    "setback": "Lower setback under [site].",
    "exclusions": "Lower their setbacks.",
    "mast_setback": "Lower mast_setback under [site].",
    "receptor_setback": "Lower setback under [receptors].",
}
_CLASSLESS = {"shear": "shear", "inflow": "max_inflow_angle", "terrain": "max_complexity"}
"""Checks by their first word, with the keys of their limits."""


def binding_constraint(problem: Problem) -> str:
    """Sentences for a search that found no layout. Empty if the site itself is too small."""
    names, wanted = problem.constraint_names, problem.constraints.fewest
    if not names:
        return ""
    fitting = packed(problem).size
    counts = {name: packed(problem.without(name)).size for name in names}
    name = max(counts, key=lambda each: counts[each])
    if counts[name] > fitting:
        detail = _detail(problem, name)
        cure = _cure(name, detail)
        return (
            f"The constraint that binds is {name}{detail}: without it, {counts[name]} fit. {cure}"
        )
    if fitting >= wanted:
        return f'They do fit under {", ".join(names)}, which this method could not meet. Use "anneal", or a larger budget.'
    if packed(problem.without(*names)).size <= fitting:
        return ""
    alone = {name: packed(problem.without(*set(names) - {name})).size for name in names}
    name = min(alone, key=lambda each: alone[each])
    detail = _detail(problem, name)
    return f"Several constraints bind together. The tightest is {name}{detail}: with it alone, {alone[name]} fit. {_cure(name, detail)}"


def _cure(name: str, detail: str) -> str:
    if detail.endswith(_USED_UP):
        return "Raise that receptor's limit."
    if key := next(
        (key for check, key in _CLASSLESS.items() if f"check of {check}" in detail), None
    ):
        return (
            f"No class changes that limit. If the maker allows more, set {key} under [suitability]."
        )
    return _CURES.get(name, f"Raise max_{name}.")


def _detail(problem: Problem, name: str) -> str:
    """Which check fails most often, or which receptor is most burdened."""
    positions, siting = positions_with_room(problem.constraints, problem.grid), problem.siting
    if siting is None or not positions.size:
        return ""
    positions = positions.take(
        np.unique(np.linspace(0, positions.size - 1, MOST_SAMPLED).astype(int))
    )
    if name == SUITABILITY:
        checks = siting.loads.at(positions).alone(problem.assessment.site_conditions(positions))
        worst = max(checks, key=lambda each: checks[each].fails.mean())
        if (share := checks[worst].fails.mean()) < 0.5:
            return ", by the turbulence in the wakes"
        return f", whose check of {worst.replace('_', ' ')} fails on {share:.0%} of the site"
    return _most_burdened(problem.without(*set(problem.constraint_names) - {name}), positions)


def _most_burdened(problem: Problem, positions: Layout) -> str:
    joint = problem.joint
    if not (joint and joint.allowances and (receptors := joint.siting.plan.receptors)):
        return ""
    shares = np.median(joint.allowances.shares(positions), axis=0)
    if not shares.any():
        return ""
    column = shares.argmax()
    name = str(receptors.name[joint.allowances.receptor[column]])
    return f", at the receptor {name!r}{_USED_UP * bool(joint.allowances.is_used_up[column])}"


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
