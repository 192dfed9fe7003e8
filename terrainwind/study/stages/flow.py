"""The flow stage: solves or reloads each direction and class, and joins them into one field."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from terrainwind._arrays import Array
from terrainwind._machine import release_memory
from terrainwind._progress import Advance, Progress
from terrainwind._workers import Shared, Workers
from terrainwind.case.values import FlowPlan
from terrainwind.errors import RunError
from terrainwind.flow.directions import further_directions
from terrainwind.flow.field import BackgroundField, joined
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh, evenly_around
from terrainwind.flow.settings import DEFAULT_DIRECTIONS, SolverSettings
from terrainwind.flow.solution import (
    REMEDY_REVISION,
    VARIABLES,
    Convergence,
    FlowKey,
    MeshFlow,
    Solution,
)
from terrainwind.formats.stored.integrity import DamagedError
from terrainwind.study.files.flow_netcdf import read_solution, write_solution
from terrainwind.study.memory import bytes_per_solve, require_memory
from terrainwind.study.stages.flow_jobs import FlowJob, flow_job, observer, settings_digest
from terrainwind.study.store import Cache, stored_direction
from terrainwind.wind.stability import NEUTRAL, StabilityClass

MAST_ROUNDS = 5
MIN_COARSER_SHARE = 0.75
"""The share of the flows whose coarser solve must be known, for the cells' error to be judged."""
SHELTERED_MAST = 0.6
"""The speed at a mast over the inflow's, below which small errors there grow large elsewhere."""


class Flows(Protocol):
    """Where later stages get the wind without turbines."""

    @property
    def records(self) -> Mapping[FlowKey, Convergence]:
        """The convergence of the flows in use, by class and rising direction."""

    @property
    def attempts(self) -> Mapping[FlowKey, Convergence]:
        """The same, and of those that were refused."""

    def field(self, also: Sequence[float] = ()) -> BackgroundField:
        """A field that serves the case's climate, and the directions `also`."""

    def all_around(self) -> BackgroundField:
        """A field that serves every direction, if one can be had."""

    def coarser(self) -> BackgroundField | None:
        """`field()` as it was on cells twice the size, if that is known."""


class GivenFlows:
    """An imported flow, or that of flat ground."""

    def __init__(self, field: BackgroundField) -> None:
        self._field = field
        self.records: Mapping[FlowKey, Convergence] = {}
        self.attempts = self.records

    def field(self, also: Sequence[float] = ()) -> BackgroundField:
        return self._field

    def all_around(self) -> BackgroundField:
        return self._field

    def coarser(self) -> BackgroundField | None:
        return None


def _flow(
    common: tuple[Inflow, SolverSettings], job: tuple[Mesh, Solution | None], advance: Advance
) -> Solution:
    from terrainwind.flow.rans.solve import solve  # noqa: PLC0415

    (inflow, settings), (mesh, coarser) = common, job
    found = solve(mesh, inflow, settings, observer(mesh, settings, advance), coarser=coarser)
    return found.rounded(settings.target)


def _in_air(air: StabilityClass) -> str:
    return "" if air == NEUTRAL else f" in {air.name} air"


def stored_solution(job: FlowJob, store: Cache) -> Solution | None:
    stored = read_solution(store.flow_path(job.direction, job.air), job.settings)
    return stored if stored and stored.mesh.matches(job.mesh) else None


class SolvedFlows:
    """The flows of the plan's first class.

    Each is solved, or reloaded from the store, when first needed.
    """

    def __init__(self, plan: FlowPlan, store: Cache, workers: Workers, progress: Progress) -> None:
        self._plan, self._store, self._workers, self._progress = plan, store, workers, progress
        self._flows: dict[float, MeshFlow] = {}
        self._pending: dict[float, MeshFlow] = {}
        """Flows that are not yet judged fit for use."""
        self._records: dict[float, Convergence] = {}
        self._coarser: dict[float, MeshFlow] = {}
        """By their direction against grid north."""

    @property
    def records(self) -> Mapping[FlowKey, Convergence]:
        return {key: each for key, each in self.attempts.items() if key.direction in self._flows}

    @property
    def attempts(self) -> Mapping[FlowKey, Convergence]:
        name = self._plan.classes[0].name
        return {FlowKey(name, each): self._records[each] for each in sorted(self._records)}

    def field(self, also: Sequence[float] = ()) -> BackgroundField:
        if not also:
            return self._climates_field
        served = np.append(self._plan.served, also)
        return self._warned_of_shelter(self._field(self._inflows, served), served)

    def all_around(self) -> BackgroundField:
        field, first = self.field(), self._plan.directions
        if not len(field.unsolved(np.arange(360.0))):
            return field
        inflows = np.append(self._inflows, evenly_around(first[0], DEFAULT_DIRECTIONS))
        return self._field(inflows, self._plan.served)

    def coarser(self) -> BackgroundField | None:
        field = self.field()
        flows = [self._coarser.get(flow.direction, flow) for flow in field.flows]
        known = sum(flow.direction in self._coarser for flow in field.flows)
        if known < MIN_COARSER_SHARE * len(flows):
            return None
        return field.with_flows(flows)

    @cached_property
    def _climates_field(self) -> BackgroundField:
        served = self._plan.served
        return self._warned_of_shelter(self._field(self._inflows, served), served)

    @cached_property
    def _inflows(self) -> Array:
        """The first directions, and those added where the flow changes quickly between them."""
        plan, inflows = self._plan, self._plan.directions
        if plan.refinement is None:
            return np.array([*self._obtain(inflows), *self._obtain(plan.further, optional=True)])
        candidates, allowed = plan.candidates, plan.most_directions - len(inflows)
        while plan.most_directions > len(plan.directions):
            field, on_grid = self._field(inflows, plan.served), candidates + plan.north
            wanted = further_directions(field, plan.winds, plan.focus, on_grid, plan.refinement)
            if not len(wanted) or (not allowed and plan.mesh.is_quick):
                break
            if not allowed:
                self._progress.note(
                    f"The preset allows {plan.most_directions} directions, and the flow still changes quickly between some. The numerical error counts that. For more, set directions under [flow]."
                )
                break
            further = np.array([*map(stored_direction, wanted[:allowed] - plan.north)])
            # One that fails counts too, or a hard site would try them all.
            allowed -= len(further)
            inflows = np.append(inflows, list(self._obtain(further, optional=True)))
            candidates = candidates[~np.isin(on_grid, wanted)]
        return inflows

    def _field(self, inflows: Array, served: Array) -> BackgroundField:
        """Make a field of just `inflows`, and of what else the directions `served` need."""
        plan, flows = self._plan, dict[float, MeshFlow]()
        # At a mast the wind has turned, so which inflow gives its direction is found by solving.
        for _ in range(MAST_ROUNDS):
            flows |= self._obtain(inflows)
            field = BackgroundField(
                plan.terrain, list(flows.values()), plan.north, plan.mast, plan.region
            )
            inflows = field.unsolved(served) - plan.north
            if not len(inflows):
                return field
        raise RunError(
            "No inflow was found that gives the mast its direction. Set directions = 12 under [flow]."
        )

    def _obtain(self, directions: Array, optional: bool = False) -> dict[float, MeshFlow]:
        """Reload or solve those directions. `optional` ones that fail are left out."""
        asked = {stored_direction(direction) for direction in directions}
        new = sorted(asked - set(self._flows))
        if new:
            require_memory(self._plan, self._store, self._workers)
        jobs = [flow_job(self._plan, direction) for direction in new]
        # Files are moved into place whole, so reading them takes no lock.
        unsolved = [job for job in jobs if not self._reload(job, quietly=True)]
        with self._store.locked() if unsolved else nullcontext():
            # Another run may have solved them while this one waited.
            unsolved = [job for job in unsolved if not self._reload(job)]
            if reused := len(jobs) - len(unsolved):
                self._progress.note(
                    f"Reusing the stored flow of {reused} of {len(jobs)} directions{_in_air(self._plan.classes[0])}."
                )
            if unsolved:
                self._solve(unsolved)
        fit = [job for job in jobs if self._is_usable(job, optional)]
        self._flows |= {job.direction: self._pending[job.direction] for job in fit}
        self._pending.clear()
        return {direction: self._flows[direction] for direction in asked & set(self._flows)}

    def _reload(self, job: FlowJob, quietly: bool = False) -> bool:
        try:
            stored = stored_solution(job, self._store)
        except DamagedError as error:
            if not quietly:
                self._progress.note(str(error))
            return False
        if stored is None:
            return False
        record = stored.convergence
        has_hope = len(record.residuals) < self._plan.solver.max_iterations or (
            record.remedies_known < REMEDY_REVISION and not self._plan.allow_unconverged
        )
        if not record.is_trusted and has_hope:
            return False
        self._keep(job, stored)
        return True

    def _keep(self, job: FlowJob, solution: Solution) -> None:
        self._pending[job.direction] = solution.flow()
        self._records[job.direction] = solution.convergence
        if coarser := solution.coarser_flow():
            self._coarser[coarser.direction] = coarser

    def _solve(self, jobs: list[FlowJob]) -> None:
        plan = self._plan
        require_memory(plan, self._store, self._workers, solving=True)
        shared, starts = Shared((plan.inflow, plan.solver)), list(map(self._quick_solution, jobs))
        if count := len(starts) - starts.count(None):
            self._progress.note(
                f"Starting from the quick run's flow in {count} of {len(jobs)} directions."
            )
        meshes = [(job.mesh, start) for job, start in zip(jobs, starts, strict=True)]
        with self._progress.task(f"Flow{_in_air(plan.classes[0])}") as advance:
            solved = self._workers.each(_flow, shared, meshes, advance, bytes_per_solve(plan))
            with closing(solved):
                for number, solution in solved:
                    job = jobs[number]
                    # Only a start needs the buoyancy.
                    kept = solution.state[: None if plan.mesh.is_quick else len(VARIABLES)]
                    write_solution(
                        self._store.flow_path(job.direction, job.air),
                        replace(solution, state=kept),
                        job.settings,
                        plan.terrain.crs,
                    )
                    self._keep(job, solution)
        release_memory()

    def _quick_solution(self, job: FlowJob) -> Solution | None:
        settings = settings_digest(self._plan.inflow, self._plan.solver.coarsened())
        with suppress(DamagedError):
            path = self._store.quick_flow_path(job.direction, job.air)
            stored = None if self._store.is_quick else read_solution(path, settings)
            if (
                stored
                and stored.convergence.is_trusted
                and stored.mesh.matches(job.mesh.coarsened())
            ):
                return stored
        return None

    def _is_usable(self, job: FlowJob, optional: bool) -> bool:
        """Say whether a flow has converged, and refuse a needed one that has not."""
        direction, record = job.direction, self._records[job.direction]
        flow = f"The flow from {direction:g} degrees{_in_air(job.air)}"
        if record.status == "averaged":
            self._progress.warn(
                f"{flow} kept oscillating, and its mean is used. Expect less accuracy in its lee zones."
            )
        if record.is_trusted:
            return True
        steepest = math.degrees(math.atan(job.mesh.steepest_slope))
        problem = (
            f"{flow} did not converge: {record.cause} after {len(record.residuals)} iterations"
        )
        if optional:
            self._progress.warn(
                f"{problem}. It is left out, and its neighbours serve in its place."
            )
            return False
        if record.status == "failed" and self._plan.allow_unconverged:
            self._progress.warn(f"UNCONVERGED: {problem}. It is used, as allow_unconverged is set.")
            return True
        if record.status == "diverged":
            raise RunError(
                f"{problem}. Check the DEM for spikes, lower max_slope under [mesh] (the steepest cell has {steepest:.0f} degrees), or use a coarser preset."
            )
        raise RunError(
            f"{problem}, with an error of about {min(record.error, 1):.1%} left. Raise max_iterations under [flow], lower max_slope under [mesh] (the steepest cell has {steepest:.0f} degrees), or use a coarser preset. To use it as it is, set allow_unconverged = true under [flow]."
        )

    def _warned_of_shelter(self, field: BackgroundField, directions: Array) -> BackgroundField:
        scale = field.blend(directions).scale
        if field.mast and scale.max() > 1 / SHELTERED_MAST:
            self._progress.warn(
                f"From {directions[scale.argmax()]:.0f} degrees the mast has only {1 / scale.max():.0%} of the inflow's speed. Speeds carried from so sheltered a place are uncertain: use a more exposed mast if there is one."
            )
        return field


def solved_flows(plan: FlowPlan, store: Cache, workers: Workers, progress: Progress) -> Flows:
    kind = FlowsByClass if len(plan.classes) > 1 else SolvedFlows
    return kind(plan, store, workers, progress)


class FlowsByClass:
    """The flows of several classes of stability, in the directions that the first chooses."""

    def __init__(self, plan: FlowPlan, store: Cache, workers: Workers, progress: Progress) -> None:
        self._plan, self._services = plan, (store, workers, progress)
        self._begun = [SolvedFlows(plan, *self._services)]

    @property
    def records(self) -> Mapping[FlowKey, Convergence]:
        return {key: record for each in self._begun for key, record in each.records.items()}

    @property
    def attempts(self) -> Mapping[FlowKey, Convergence]:
        return {key: record for each in self._begun for key, record in each.attempts.items()}

    def field(self, also: Sequence[float] = ()) -> BackgroundField:
        return joined([each.field(also) for each in self._classes])

    def all_around(self) -> BackgroundField:
        return joined([each.all_around() for each in self._classes])

    def coarser(self) -> BackgroundField | None:
        known = [field for each in self._classes if (field := each.coarser())]
        return joined(known) if len(known) == len(self._classes) else None

    @cached_property
    def _classes(self) -> list[SolvedFlows]:
        plan, first = self._plan, self._begun[0]
        first.field()
        further = np.array([key.direction for key in first.records])
        for air in plan.classes[1:]:
            own = replace(plan, inflow=plan.inflow.in_air(air), classes=(air,))
            following = replace(own, refinement=None, further=further)
            self._begun.append(SolvedFlows(following, *self._services))
        return self._begun
