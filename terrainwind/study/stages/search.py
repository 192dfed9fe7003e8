"""The search stage: finds the layout and its trade-offs, or reloads the stored ones."""

import copy
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from terrainwind._progress import Advance, Progress
from terrainwind._workers import Shared, Workers
from terrainwind.case.values import EnergyPlan, SearchPlan
from terrainwind.energy.curtailment import SUITABILITY
from terrainwind.errors import SettingError
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.stored.integrity import DamagedError, digest
from terrainwind.formats.stored.summary import ConstraintCostFigures, FarmFigures, TradeFigures
from terrainwind.optimize.budget import Budget, Outcome
from terrainwind.optimize.catalogue import METHODS
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.driver import NoRoomError
from terrainwind.optimize.feasibility import require_room
from terrainwind.optimize.numbering import in_order
from terrainwind.optimize.objective import LevelizedCost, Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.repair import feasible_part
from terrainwind.optimize.trading import optimize_curtailed
from terrainwind.siting.sited_farm import Siting
from terrainwind.study.stages.energy import assess, risk_model
from terrainwind.study.stages.search_cache import fingerprint, read_outcomes, write_outcomes
from terrainwind.study.store import Store
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout

LARGE_FARM = "as a large farm"


class _SearchJob(NamedTuple):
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
    freedom = plan.grid, plan.start and Layout(*plan.start), plan.on_grid, plan.continuous_heights
    return Problem(assessment, rules, objective, *freedom, siting)


def require_possible(
    terrain: Terrain, energy: EnergyPlan, rules: Constraints, plan: SearchPlan
) -> None:
    try:
        require_room(terrain, rules, energy.siting, plan.grid)
    except NoRoomError as error:
        raise SettingError("optimize", "turbines", f"in any wind, {error}") from None


@dataclass(frozen=True, eq=False)
class Searches:
    """The searches of one case. Each restart is stored as it ends, and is reused from then on."""

    plan: SearchPlan
    store: Store
    progress: Progress
    bytes_each: float = 0
    """The memory that one restart needs on a cluster."""
    option: str = ""
    """The name of the one type and height that they are for, if there is no mix."""

    def best_farm(self, problem: Problem) -> tuple[Problem, Outcome]:
        """Search, and once more if the farm fails in the turbulence that it makes as a whole."""
        outcome = self.search(problem)
        large = problem.for_farm(outcome.layout)
        if outcome.interrupted or not _fails_as_large(problem, large, outcome.layout):
            return large, outcome
        return large, _better(large, outcome, self.search(large, LARGE_FARM))

    def stored_layout(self, problem: Problem) -> Layout | None:
        """Return what `best_farm` has found so far, if the inputs are still the same."""

        def best(problem: Problem, further: str = "") -> Outcome | None:
            finished = self._read(further, fingerprint(problem, self.plan.stated))
            wanted = [finished[n] for n in range(self.plan.restarts) if n in finished]
            return self._numbered(_best(wanted)) if wanted else None

        first = best(problem)
        if first and _fails_as_large(
            problem, large := problem.for_farm(first.layout), first.layout
        ):
            second = best(large, LARGE_FARM)
            return _better(large, first, second).layout if second else None
        return first.layout if first else None

    def _numbered(self, outcome: Outcome) -> Outcome:
        return replace(outcome, layout=in_order(outcome.layout, self.plan.start))

    def search(self, problem: Problem, further: str = "") -> Outcome:
        """Return the best of all restarts. A `further` search has a name, and must end to count."""
        plan, progress, count = self.plan, self.progress, self.plan.restarts
        inputs = fingerprint(problem, plan.stated)
        finished = self._read(further, inputs)
        missing = [restart for restart in range(count) if restart not in finished]
        if not missing:
            progress.note(f"Reusing the stored layout{f' ({further})' * bool(further)}.")
        elif len(missing) < count:
            progress.note(
                f"Reusing the stored layouts of {count - len(missing)} of {count} restarts."
            )
        job = _SearchJob(problem, plan.method, plan.budget, further or self.option)
        unfinished, interrupted, shortage = [], False, ""
        try:
            with closing(_restarts(job, missing, progress, self.bytes_each)) as restarts:
                for restart, outcome in restarts:
                    if isinstance(outcome, str):
                        shortage = outcome
                    elif outcome.interrupted:
                        unfinished.append(outcome)
                        raise KeyboardInterrupt
                    else:
                        finished[restart] = outcome
                        write_outcomes(self._path(further), finished, inputs)
        except KeyboardInterrupt:
            interrupted = True
        outcomes = [finished[n] for n in range(count) if n in finished] + unfinished
        if not outcomes or (interrupted and further):
            raise KeyboardInterrupt if interrupted else _no_room(plan.method, shortage)
        if interrupted:
            progress.warn("The search was interrupted. Its best layout so far is used.")
        return replace(self._numbered(_best(outcomes)), interrupted=interrupted)

    def _path(self, further: str) -> Path:
        # A type's name may hold anything.
        option = self.option and f"option {digest(self.option)[:12]}"
        return self.store.search_path(f"{option} {further}".strip())

    def _read(self, further: str, inputs: str) -> dict[int, Outcome]:
        try:
            return read_outcomes(self._path(further), inputs)
        except DamagedError as error:
            self.progress.note(str(error))
            return {}


def _fails_as_large(problem: Problem, large: Problem, new: Layout) -> bool:
    """Tell whether a large farm breaks its class, or holds it only by stops."""
    return large is not problem and bool(
        large.violations(new) or SUITABILITY in large.sited(new).schedule.causes
    )


def _better(large: Problem, first: Outcome, second: Outcome) -> Outcome:
    """With sector management the first layout holds too, and its merit is net of that."""
    is_rival = SUITABILITY in large.curtailable and not large.violations(first.layout)
    return first if is_rival and first.merit > second.merit else second


def search_once(problem: Problem, method: str, budget: Budget, progress: Progress) -> Outcome:
    """One restart, which is not stored."""
    [(_, outcome)] = _restarts(_SearchJob(problem, method, budget), [0], progress)
    if isinstance(outcome, str):
        raise _no_room(method, outcome)
    return outcome


def _restarts(
    job: _SearchJob, numbers: Sequence[int], progress: Progress, bytes_each: float = 0
) -> Generator[tuple[int, Outcome | str], None, None]:
    """Run restarts: on a cluster each on a core, and here in turn, each on all cores."""
    if not numbers:
        return
    workers = job.problem.assessment.setup.workers
    with progress.task(f"Layout ({job.name or job.method})") as advance:

        def own_advance(share: float) -> None:
            advance((place + share) / len(numbers))

        if workers.is_local or len(numbers) == 1:
            for place in range(len(numbers)):
                yield numbers[place], _search(job, numbers[place], own_advance)
        else:
            for place, result in workers.each(_search, Shared(job), numbers, advance, bytes_each):
                yield numbers[place], result


def _search(job: _SearchJob, restart: int, advance: Advance) -> Outcome | str:
    """One restart may find no room where another does. It then returns its complaint."""
    # Restarts on one worker would share its prepared geometry, which is not safe across threads.
    problem = replace(job.problem, constraints=copy.deepcopy(job.problem.constraints))
    try:
        return optimize_curtailed(problem, job.method, job.budget, advance, restart)
    except NoRoomError as error:
        return str(error)


def _no_room(method: str, shortage: str) -> SettingError:
    return SettingError("optimize", "turbines", f"with {method}, {shortage}")


def _best(outcomes: Sequence[Outcome]) -> Outcome:
    """Return the first of the best outcomes, with the effort of them all."""
    return replace(
        max(outcomes, key=lambda outcome: outcome.merit),
        evaluations=sum(outcome.evaluations for outcome in outcomes),
        wake_runs=sum(outcome.wake_runs for outcome in outcomes),
        seconds=max(outcome.seconds for outcome in outcomes),
    )


@dataclass(frozen=True, eq=False)
class FurtherSearches:
    """The searches of [tradeoffs]. Each has the budget of the case's own search."""

    searches: Searches
    problem: Problem
    layout: Layout
    farm: FarmFigures
    """Both of the case's own search."""
    figures_of: Callable[[Problem, Layout], FarmFigures]

    def constraint_costs(self) -> list[ConstraintCostFigures]:
        """Search without each constraint, from the case's layout so that luck counts for less."""
        start, rows = (
            Layout(*self.layout) if METHODS[self.searches.plan.method].takes_start else None,
            [],
        )
        for name in self.searches.plan.tradeoffs.without:
            freed = replace(self.problem.without(name), start=start)
            found, own = self._search(freed, f"without {name}", True), self.farm["p50_mwh"]
            gain = None if found["p50_mwh"] is None else found["p50_mwh"] - own
            share = gain / own if gain is not None and own else None
            rows.append(
                ConstraintCostFigures(constraint=name, cost_mwh=gain, cost_share=share, **found)
            )
        return rows

    def count_curve(self) -> list[TradeFigures]:
        """Search for each number of turbines. The case's own layout stands for its number."""
        if not self.searches.plan.tradeoffs.turbines:
            return []
        return [
            trade_figures(count, self.farm)
            if count == self.layout.size
            else self._search(self.problem.for_count(count), f"{count} turbines")
            for count in sorted({*self.searches.plan.tradeoffs.turbines, self.layout.size})
        ]

    def _search(self, problem: Problem, name: str, is_freed: bool = False) -> TradeFigures:
        plan = replace(self.searches.plan, stated=(*self.searches.plan.stated, name))
        try:
            outcome = replace(self.searches, plan=plan).search(problem, name)
        except SettingError as error:
            self.searches.progress.warn(
                f"The further search ({name}) found no layout: {error.complaint}"
            )
            return trade_figures(problem.constraints.fewest, None, error.complaint)
        if is_freed and feasible_part(self.problem, outcome.layout).size == outcome.layout.size:
            # It keeps the constraint all the same, so any difference is the luck of the search.
            return trade_figures(self.layout.size, self.farm)
        return trade_figures(outcome.layout.size, self.figures_of(problem, outcome.layout))


def trade_figures(count: int, farm: FarmFigures | None, lacks: str | None = None) -> TradeFigures:
    reached = (
        farm if farm and all(each["reachable"] is not False for each in farm["turbines"]) else None
    )
    return {
        "turbines": count,
        "aep_mwh": farm["aep_mwh"] if farm else None,
        "p50_mwh": farm["p50_mwh"] if farm else None,
        "objective": farm["objective"] if farm else None,
        "lcoe": farm["lcoe"] if farm else None,
        "capital": reached["capital"] if reached else None,
        "road_km": reached["road_km"] if reached else None,
        "cable_km": farm["cable_km"] if farm else None,
        "lacks": lacks,
    }
