"""Runs a method by name, and checks what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from terrainwind.errors import InputError, RunError
from terrainwind.optimize.audit import violations
from terrainwind.optimize.greedy import greedy, lazy_greedy
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Budget, Search
from terrainwind.turbine.types import Layout

METHODS: dict[str, Callable[[Search], None]] = {
    "lazy-greedy": lazy_greedy,
    "greedy": greedy,
}


class NoRoomError(InputError):
    def __init__(self, fitting: int, wanted: int) -> None:
        super().__init__(
            f"only {fitting} of the {wanted} turbines fit. Ask for {fitting}, lower the spacing, "
            "or enlarge the site."
            if fitting
            else "no turbine fits: no candidate position meets the constraints. Ease them, or use a finer grid."
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    method: str
    layout: Layout
    """The new turbines."""
    evaluations: int
    wake_runs: int
    seconds: float
    history: list[tuple[float, int, float]]
    interrupted: bool = False


def optimize(
    problem: Problem,
    method: str,
    budget: Budget,
    report: Callable[[float], None] = lambda share: None,
) -> Outcome:
    """Ctrl-C ends the search and keeps its best layout, once there is one."""
    rules, interrupted = problem.constraints, False
    if not problem.candidates.size:
        raise NoRoomError(0, rules.fewest)
    search = Search(problem, budget, report)
    try:
        METHODS[method](search)
    except KeyboardInterrupt:
        if search.best is None:
            raise
        interrupted = True
    layout = search.best
    if layout is None:
        raise NoRoomError(search.most_placed, rules.fewest)
    broken = violations(layout, rules, problem.assessment.site_conditions(layout))
    if broken or not rules.fewest <= layout.size <= rules.most:
        fault = broken[0] if broken else f"it has {layout.size} turbines"
        raise RunError(
            f"The method {method} gave a layout that is not allowed: {fault}. Please report this."
        )
    runs = search.model.wakes.runs
    return Outcome(
        method, layout, search.evaluations, runs, search.seconds, search.history, interrupted
    )
