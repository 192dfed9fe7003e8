"""The search stage: finds the layout, or reloads the stored one."""

from __future__ import annotations

import copy
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from terrainwind._progress import Advance, Progress
from terrainwind._workers import Shared, Workers
from terrainwind.case.values import EnergyPlan, SearchPlan
from terrainwind.errors import SettingError
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.stored.integrity import DamagedError
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.driver import NoRoomError, optimize
from terrainwind.optimize.effort import Budget, Outcome
from terrainwind.optimize.levelized import LevelizedCost
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.siting.models import Siting
from terrainwind.study.files.search_json import read_outcomes, write_outcomes
from terrainwind.study.stages.energy import assess, risk_model
from terrainwind.study.stages.fingerprint import fingerprint
from terrainwind.study.store import Store
from terrainwind.turbine.types import Layout

LARGE_FARM = "as a large farm"


class _Order(NamedTuple):
    """What all restarts have in common."""

    problem: Problem
    method: str
    budget: Budget
    name: str = ""


def pose_problem(
    field: BackgroundField,
    energy: EnergyPlan,
    rules: Constraints,
    plan: SearchPlan,
    workers: Workers,
) -> Problem:
    beyond = [] if plan.start is None else [plan.start.xy]
    assessment = assess(field, energy, workers, *beyond)
    siting, objective = Siting(energy.siting, assessment), Objective(plan.cost)
    if plan.objective == "p90_mwh":
        objective = Objective(risk=risk_model(assessment, energy))
    elif plan.objective == "lcoe":
        objective = Objective(LevelizedCost(siting, rules, energy.losses.factor))
    freedom = plan.grid, plan.start, plan.on_grid, plan.continuous_heights
    return Problem(assessment, rules, objective, *freedom, siting)


def search(
    problem: Problem,
    plan: SearchPlan,
    store: Store,
    progress: Progress,
    bytes_each: float,
    further: str = "",
) -> Outcome:
    """The best of all restarts, each stored as it ends. One needs `bytes_each` on a cluster.

    A `further` search has a name, and is of no use unless it ends.
    """
    path = store.further_search_path(further) if further else store.search_path
    inputs, count = fingerprint(problem, plan.stated), plan.restarts
    finished = _read(path, inputs, progress)
    missing = [restart for restart in range(count) if restart not in finished]
    if not missing:
        progress.note(f"Reusing the stored layout{f' ({further})' * bool(further)}.")
    elif len(missing) < count:
        progress.note(f"Reusing the stored layouts of {count - len(missing)} of {count} restarts.")
    order = _Order(problem, plan.method, plan.budget, further)
    partial, interrupted, shortage = [], False, ""
    try:
        with closing(_restarts(order, missing, progress, bytes_each)) as restarts:
            for restart, outcome in restarts:
                if isinstance(outcome, str):
                    shortage = outcome
                elif outcome.interrupted:
                    partial.append(outcome)
                    raise KeyboardInterrupt
                else:
                    finished[restart] = outcome
                    write_outcomes(path, finished, inputs)
    except KeyboardInterrupt:
        interrupted = True
    outcomes = [finished[n] for n in range(count) if n in finished] + partial
    if not outcomes or (interrupted and further):
        raise KeyboardInterrupt if interrupted else _no_room(plan.method, shortage)
    if interrupted:
        progress.warn("The search was interrupted. Its best layout so far is used.")
    return replace(_best(outcomes), interrupted=interrupted)


def search_farm(
    problem: Problem, plan: SearchPlan, store: Store, progress: Progress, bytes_each: float
) -> tuple[Problem, Outcome]:
    """`search`, and once more if its farm fails in the turbulence that it makes as a whole."""
    outcome = search(problem, plan, store, progress, bytes_each)
    large = problem.for_farm(outcome.layout)
    if large is problem or outcome.interrupted or not large.violations(outcome.layout):
        return large, outcome
    return large, search(large, plan, store, progress, bytes_each, LARGE_FARM)


def stored_layout(
    problem: Problem, plan: SearchPlan, store: Store, progress: Progress
) -> Layout | None:
    """What `search_farm` has found so far, if the inputs are still the same."""

    def best(problem: Problem, path: Path) -> Layout | None:
        finished = _read(path, fingerprint(problem, plan.stated), progress)
        wanted = [finished[n] for n in range(plan.restarts) if n in finished]
        return _best(wanted).layout if wanted else None

    layout = best(problem, store.search_path)
    if layout and (large := problem.for_farm(layout)) is not problem and large.violations(layout):
        return best(large, store.further_search_path(LARGE_FARM))
    return layout


def search_once(problem: Problem, method: str, budget: Budget, progress: Progress) -> Outcome:
    """One restart, which is not stored."""
    [(_, outcome)] = _restarts(_Order(problem, method, budget), [0], progress)
    if isinstance(outcome, str):
        raise _no_room(method, outcome)
    return outcome


def _restarts(
    order: _Order, numbers: Sequence[int], progress: Progress, bytes_each: float = 0
) -> Generator[tuple[int, Outcome | str], None, None]:
    """On a cluster, several go to a core each. Here they take turns, each on all cores."""
    if not numbers:
        return
    workers = order.problem.assessment.setup.workers
    with progress.task(f"Layout ({order.name or order.method})") as advance:
        if workers.is_local or len(numbers) == 1:
            results = _in_turn(order, numbers, advance)
        else:
            results = workers.each(_search, Shared(order), numbers, advance, bytes_each)
        for place, result in results:
            yield numbers[place], result


def _in_turn(
    order: _Order, restarts: Sequence[int], advance: Advance
) -> Generator[tuple[int, Outcome | str], None, None]:
    def own_advance(share: float) -> None:
        advance((place + share) / len(restarts))

    for place, restart in enumerate(restarts):
        yield place, _search(order, restart, own_advance)


def _search(order: _Order, restart: int, advance: Advance) -> Outcome | str:
    """One restart may find no room where another does. It then returns its complaint."""
    # Restarts on one worker would share its prepared geometry, which is not safe across threads.
    problem = replace(order.problem, constraints=copy.deepcopy(order.problem.constraints))
    try:
        return optimize(problem, order.method, order.budget, advance, restart)
    except NoRoomError as error:
        return str(error)


def _no_room(method: str, shortage: str) -> SettingError:
    return SettingError("optimize", "turbines", f"with {method}, {shortage}")


def _read(path: Path, inputs: str, progress: Progress) -> dict[int, Outcome]:
    try:
        return read_outcomes(path, inputs)
    except DamagedError as error:
        progress.note(str(error))
        return {}


def _best(outcomes: Sequence[Outcome]) -> Outcome:
    """With the effort of them all. Of equals, the first."""
    return replace(
        max(outcomes, key=lambda outcome: outcome.merit),
        evaluations=sum(outcome.evaluations for outcome in outcomes),
        wake_runs=sum(outcome.wake_runs for outcome in outcomes),
        seconds=max(outcome.seconds for outcome in outcomes),
    )
