"""The search stage: finds the layout, or reloads the stored one."""

import copy
import json
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._files import replacing
from terrainwind._progress import Advance, Progress
from terrainwind._version import release
from terrainwind._workers import Shared, Workers
from terrainwind.case.values import EnergyPlan, SearchPlan
from terrainwind.energy.masts.profile import plain_flow
from terrainwind.errors import SettingError
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.stored.integrity import DamagedError, digest, newer_file
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.driver import NoRoomError, optimize
from terrainwind.optimize.effort import Budget, Improvement, Outcome
from terrainwind.optimize.objective import LevelizedCost, Objective
from terrainwind.optimize.problem import Problem
from terrainwind.siting.plan import FLICKER, NOISE, SUITABILITY
from terrainwind.siting.sited_farm import Siting
from terrainwind.study.stages.energy import assess, risk_model
from terrainwind.study.store import Store
from terrainwind.turbine.types import Layout

FORMAT_VERSION = 1


def write_outcomes(path: Path, outcomes: Mapping[int, Outcome], inputs: str) -> None:
    """`inputs` is a digest of what they depend on."""
    records = {
        str(restart): asdict(outcome) | {"layout": [part.tolist() for part in outcome.layout]}
        for restart, outcome in outcomes.items()
    }
    stored = {
        "format_version": FORMAT_VERSION,
        "inputs": inputs,
        "checksum": digest(inputs, json.dumps(records)),
        "restarts": records,
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(stored))


def read_outcomes(path: Path, inputs: str) -> dict[int, Outcome]:
    """By restart. Empty if there is no file, or if its `inputs` were others."""
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        if not (newer := stored["format_version"] > FORMAT_VERSION):
            records = stored["restarts"]
            whole = stored["checksum"] == digest(stored["inputs"], json.dumps(records))
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedError(path) from error
    if newer:
        raise newer_file(path)
    if not whole:
        raise DamagedError(path)
    return {
        int(restart): Outcome(
            **record
            | {
                "layout": Layout.of(*record["layout"]),
                "history": [Improvement(*each) for each in record["history"]],
            }
        )
        for restart, record in records.items()
        if inputs == stored["inputs"]
    }


_LEVELS = np.geomspace(10, 400, 8)
_ELEVATIONS = np.array([0.0, 1000.0])
"""Both in metres. The wind and the air count by their values there."""


def fingerprint(problem: Problem, stated: tuple[object, ...]) -> str:
    """A digest of contents, never of file names. `stated` is that of the search's plan."""
    rules, assessment, risk = problem.constraints, problem.assessment, problem.objective.risk
    by_cost, density = problem.objective.cost is not None, assessment.density
    return digest(
        release(),
        *stated,
        *_of_wind(problem),
        density and density(_ELEVATIONS).round(9),
        [(k.diameter, k.hub_heights, k.air_density, k.is_stall_regulated) for k in rules.types],
        [(kind.base_cost, kind.cost_per_metre) for kind in rules.types if by_cost],
        *(part for kind in rules.types for part in (kind.curve.knots, kind.curve.pieces)),
        [rules.bounds, astuple(rules.limits), problem.siting_constraints],
        shapely.get_coordinates(shapely.normalize(rules.region)).round(4),
        *rules.built,
        *(problem.start or ()),
        *(risk.evidence if risk else ()),
        *(_of_siting(problem, problem.siting) if problem.siting else ()),
    )


def _of_wind(problem: Problem) -> Iterator[object]:
    climate, setup = problem.assessment.climate, problem.assessment.setup
    field, local, masts = setup.field, climate.local, climate.masts
    # One profile of each flow holds all that was made of it since it was solved.
    profile = np.broadcast_arrays(
        *np.array(problem.constraints.boundary.centroid.coords[0]), _LEVELS
    )
    for flow in field.flows:
        yield from (round(flow.direction, 6), getattr(plain_flow(flow), "values", None))
        yield flow.sample(*map(np.array, profile)).round(9)
    yield from getattr(plain_flow(field.flows[0]), "axes", ())
    yield [round(field.north, 6), field.mast, field.region, setup.longest_eddies]
    yield from (climate.direction, climate.frequency, *(climate.weibull or [climate.speed]))
    yield from (climate.sector_width, climate.histogram and climate.histogram.shares.round(12))
    yield from (local.frequency, local.shape) if local else ()
    if masts:
        yield from (masts.anemometers.places, masts.anemometers.power)
        yield from (each.shares.round(12) for each in masts.winds)
    for grid in (field.terrain.elevation, field.terrain.log_roughness):
        yield from (grid.values.astype(np.float32), np.round(grid.bounds, 3))
    yield from (forest.heights.values, forest.foliage) if (forest := field.terrain.forest) else ()


def _of_siting(problem: Problem, siting: Siting) -> Iterator[object]:
    """Only what steers the search, so that other limits and prices can change without a new one."""
    plan, types, names = siting.plan, problem.constraints.types, problem.siting_constraints
    cost = problem.objective.cost if isinstance(problem.objective.cost, LevelizedCost) else None
    if SUITABILITY in names:
        yield [
            astuple(plan.criteria),
            [kind.design_class for kind in types],
            siting.loads.extreme_wind,
        ]
        yield [plan.air and astuple(plan.air), problem.assessment.conditions_step]
        yield from (
            (masts.ratio.round(9), masts.spread.round(9)) if (masts := siting.loads.masts) else ()
        )
    if (at := plan.receptors) and NOISE in names:
        yield from (at.x.round(3), at.y.round(3), at.height, at.max_noise)
        yield [astuple(plan.acoustics), [kind.sound_power for kind in types]]
    if at and FLICKER in names:
        yield from (at.x.round(3), at.y.round(3), at.max_flicker_hours, at.max_flicker_minutes)
        yield [astuple(plan.shading), [kind.blade_width for kind in types]]
        yield np.round(plan.globe or (), 6)
    if roads := plan.roads:
        shapes = roads.access, roads.land.barriers
        yield from (shapely.get_coordinates(shapely.normalize(each)).round(3) for each in shapes)
        yield np.round([*roads.land.bounds, roads.land.cell, roads.rules.max_grade], 3)
    if cost:
        yield [astuple(replace(plan.finance, currency="")), cost.loss_factor]
        yield roads and astuple(roads.rules)
        yield plan.cables and [plan.cables.substation, astuple(plan.cables.rules)]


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
