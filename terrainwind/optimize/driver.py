"""Runs a method, checks its layout, and names the constraint that leaves too little room."""

import math

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance, ignore
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY
from terrainwind.errors import InputError, RunError
from terrainwind.optimize.budget import Budget, Outcome
from terrainwind.optimize.candidates import candidate_positions
from terrainwind.optimize.catalogue import function_of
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
from terrainwind.siting.plan import ROADS, SitingPlan
from terrainwind.turbine.types import Layout

MAX_SAMPLED = 1000
_CURES = {
    SUITABILITY: "Choose a stronger iec_class or reference_intensity or other hub heights, or set suitability = false and ask the maker for a load calculation.",
    NOISE: "Choose a quieter turbine, give it a quiet [[turbine.mode]], or raise max_noise under [receptors].",
    FLICKER: 'If the turbines can stop for it, set plan = "flicker" under [operation]. Otherwise raise max_flicker_hours and max_flicker_minutes under [receptors].',
    ROADS: "Raise max_grade under [roads], give another entry, or make an exclusion crossable.",
    "setback": "Lower setback under [site].",
    "exclusions": "Lower their setbacks.",
    "mast_setback": "Lower mast_setback under [site].",
    "receptor_setback": "Lower setback under [receptors].",
}
_CLASSLESS = {"shear": "shear", "inflow": "max_inflow_angle", "terrain": "max_complexity"}
"""The checks that no IEC class eases, by their first word, with the keys of their limits."""

MIN_GAIN = 5e-4
"""The user's own layout is kept unless another gains this share of the objective."""


def binding_constraint(problem: Problem) -> str:
    """Explain which constraint left no room for a layout. Empty if the site is too small."""
    names, wanted = problem.constraint_names, problem.constraints.fewest
    if not names:
        return ""
    fitting = packed(problem).size
    counts = {name: packed(problem.without(name)).size for name in names}
    name = max(counts, key=lambda each: counts[each])
    if counts[name] > fitting:
        detail, cure = _diagnosis(problem, name)
        return (
            f"The constraint that binds is {name}{detail}: without it, {counts[name]} fit. {cure}"
        )
    if fitting >= wanted:
        return f'They do fit under {", ".join(names)}, which this method could not meet. Use "anneal", or a larger budget.'
    if packed(problem.without(*names)).size <= fitting:
        return ""
    alone = {name: packed(problem.without(*set(names) - {name})).size for name in names}
    name = min(alone, key=lambda each: alone[each])
    detail, cure = _diagnosis(problem, name)
    return f"Several constraints bind together. The tightest is {name}{detail}: with it alone, {alone[name]} fit. {cure}"


def _diagnosis(problem: Problem, name: str) -> tuple[str, str]:
    """Say which check fails most often or which receptor is most burdened, and give the cure."""
    positions, siting = candidate_positions(problem.constraints, problem.grid), problem.siting
    cure = _CURES.get(name, f"Raise max_{name}.")
    if siting is None or not positions.size:
        return "", cure
    sampled = np.unique(np.linspace(0, positions.size - 1, MAX_SAMPLED).astype(int))
    positions = positions.take(sampled)
    if name == SUITABILITY:
        checks = siting.loads.at(positions).alone(problem.assessment.site_conditions(positions))
        worst = max(checks, key=lambda each: checks[each].fails.mean())
        if (share := checks[worst].fails.mean()) < 0.5:
            return ", by the turbulence in the wakes", cure
        if key := _CLASSLESS.get(worst.partition("_")[0]):
            cure = f"No class changes that limit. If the maker allows more, set {key} under [suitability]."
        return f", whose check of {worst.replace('_', ' ')} fails on {share:.0%} of the site", cure
    compliance = problem.without(*set(problem.constraint_names) - {name}).compliance
    if not (compliance and compliance.allowances and (receptors := siting.plan.receptors)):
        return "", cure
    shares = np.median(compliance.allowances.shares(positions), axis=0)
    if not shares.any():
        return "", cure
    column = shares.argmax()
    place = f", at the receptor {str(receptors.name[compliance.allowances.receptor[column]])!r}"
    if compliance.allowances.is_used_up[column]:
        place += ", which the built turbines alone put over its limit"
        cure = 'New turbines may add no flicker there. If they can stop for it, set plan = "flicker" under [operation].'
        if name == NOISE:
            margin = siting.plan.acoustics.cumulative_margin
            cure = f"New turbines must stay {margin:g} dB under it. Choose a quieter type, or if the authority agrees, lower cumulative_margin under [receptors] or raise that receptor's limit."
    return place, cure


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
    """Run a method, and audit the layout that it finds.

    Ctrl-C ends the search and keeps its best layout, once there is one.

    Args:
        problem: What to optimize.
        method: A name in `catalogue.METHODS`.
        budget: The evaluations or seconds that it may spend.
        report: Called with the share of the search that is done.
        restart: The number of this restart, which seeds its random moves.

    Raises:
        NoRoomError: Too few turbines fit.
    """
    rules, interrupted = problem.constraints, False
    if not problem.candidates.size:
        raise NoRoomError(0, problem)
    if budget.seconds < math.inf:
        _compile_kernels(problem, method)
    search = Search(problem, budget, report, restart)
    start, first = problem.feasible_start, 0.0
    try:
        if start is not None:
            first = search.evaluate(start)
        if search.best is None or search.has_budget():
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
    fitness = search.best_fitness
    if start is not None and layout is not start:
        found = final_fitness(problem, layout, fitness)
        if found / max(final_fitness(problem, start, first), 1e-300) < 1 + MIN_GAIN:
            layout, fitness = start, first
    return Outcome(method, layout, fitness, *effort, search.history, interrupted)


def final_fitness(
    problem: Problem, new: Layout, fitness: float, power: Array | None = None
) -> float:
    """Rescale a fitness to the final wakes, which may rank layouts otherwise than a search's.

    `power` is the final kW by `[sector, turbine]`, if that is known.
    """
    assessment, whole = problem.assessment, new.joined(problem.constraints.built)
    quick = assessment.search_model().farm(whole).power[:, : new.size].sum()
    final = (assessment.score(whole).waked if power is None else power)[:, : new.size].sum()
    return float(fitness * final / quick) if quick > 0 else 0.0


def _compile_kernels(problem: Problem, method: str) -> None:
    """Compile the method's kernels, so that this is not charged to a budget of seconds."""
    setup, plan = problem.assessment.setup, problem.siting.plan if problem.siting else SitingPlan()
    problem.adder(problem.candidates.take([]))(problem.candidates.take([0]))
    is_levelized = isinstance(problem.objective.cost, LevelizedCost)
    toy = toy_problem(setup.types, setup.settings, plan, is_levelized, setup.workers)
    compile_search(toy, method, WITH_HOPS if method == "anneal" else WITHOUT_HOPS)
