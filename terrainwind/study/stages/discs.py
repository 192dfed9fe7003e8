"""The discs' stage: solves or reloads a farm's flow with actuator discs, for a few winds."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._machine import release_memory
from terrainwind._progress import Advance, Progress
from terrainwind._workers import Shared, Workers
from terrainwind.case.values import DiscPlan
from terrainwind.errors import RunError
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.solution import Solution
from terrainwind.formats.stored.integrity import DamagedError, digest
from terrainwind.formats.stored.summary import DiscFigures
from terrainwind.study.files.flow_netcdf import read_solution, write_solution
from terrainwind.study.memory import require_disc_memory
from terrainwind.study.stages.flow_jobs import SOLVER_REVISION, convergence_figures, observer
from terrainwind.study.store import Store
from terrainwind.turbine.types import Rotors
from terrainwind.wakes.disc.flow import DiscFlow, DiscWind

DISC_REVISION = 2
"""Raise it when stored flows with discs have become wrong, so that they are solved again."""
CALIBRATED_HEIGHTS = 3


class _DiscJob(NamedTuple):
    wind: DiscWind
    mesh: Mesh
    inflow: Inflow
    names: tuple[str, str]
    """Digests of all that the flows without and with the discs depend on."""
    free: Solution | None = None
    waked: Solution | None = None
    calibrations: Array | None = None


def _calibration(
    settings: SolverSettings, job: tuple[Mesh, Rotors, Inflow], advance: Advance
) -> Array:
    from terrainwind.wakes.disc.solve import calibrate  # noqa: PLC0415

    return calibrate(*job, settings, lambda *_: advance(0))


def _disc_flows(
    settings: SolverSettings, job: _DiscJob, advance: Advance
) -> tuple[Solution, Solution | None]:
    """Solve the flow without the discs, and then with them unless it has diverged."""
    from terrainwind.flow.rans.solve import solve  # noqa: PLC0415
    from terrainwind.wakes.disc.solve import DiscsInFlow  # noqa: PLC0415

    first = observer(job.mesh, settings, lambda share: advance(share / 2))
    free = job.free or solve(job.mesh, job.inflow, settings, first)
    if free.convergence.status == "diverged":
        return free, None
    assert job.calibrations is not None
    second = observer(free.mesh, settings, lambda share: advance((1 + share) / 2))
    farm = DiscsInFlow(free, job.wind.rotors, job.inflow, settings)
    return free, farm.operate(job.wind, job.calibrations, second)


class DiscFlows:
    """The `DiscSolver` of a study, which stores each wind's flow."""

    def __init__(self, plan: DiscPlan, store: Store, workers: Workers, progress: Progress) -> None:
        self._plan, self._store, self._workers, self._progress = plan, store, workers, progress
        self._shared, self._calibrations = Shared(plan.solver), dict[str, Array]()
        self.figures: list[DiscFigures] = []
        """The figures of the winds that were last asked for."""

    def __call__(self, winds: Sequence[DiscWind]) -> Iterator[DiscFlow]:
        domain, self.figures = self._plan.domain, []
        shapes = (domain.shape(wind.rotors, wind.heading) for wind in winds)
        size = require_disc_memory(self._plan, max(shapes, key=np.prod), self._workers)
        count = self._workers.at_once(len(winds), size)
        for first in range(0, len(winds), count):
            jobs = [self._stored(self._job(wind)) for wind in winds[first : first + count]]
            yield from map(self._checked, self._solved(jobs, size))

    def _job(self, wind: DiscWind) -> _DiscJob:
        plan = self._plan
        mesh = plan.domain.mesh(wind.rotors, wind.heading)
        inflow, solver = plan.domain.inflow.in_air(wind.air), plan.solver
        free = digest(
            [SOLVER_REVISION, DISC_REVISION, solver.closure, solver.assembly, solver.tolerance],
            astuple(inflow),
            *(part.astype(np.float32) for part in mesh.parts),
        )
        hubs = (part.astype(np.float32) for part in (wind.free_speed, wind.density))
        turbines = *wind.rotors, wind.kind, wind.curves.knots, wind.curves.pieces, *hubs
        return _DiscJob(wind, mesh, inflow, (free, digest(free, *turbines)))

    def _stored(self, job: _DiscJob) -> _DiscJob:
        free = self._read(job.names[0])
        return job._replace(free=free, waked=free and self._read(job.names[1]))

    def _read(self, name: str) -> Solution | None:
        try:
            stored = read_solution(self._store.disc_path(name), name)
        except DamagedError as error:
            self._progress.note(str(error))
            return None
        if stored and not stored.convergence.is_trusted:
            has_hope = len(stored.convergence.residuals) < self._plan.solver.max_iterations
            return None if has_hope else stored
        return stored

    def _solved(self, jobs: list[_DiscJob], bytes_each: float) -> list[_DiscJob]:
        missing = [number for number, job in enumerate(jobs) if job.waked is None]
        if not missing:
            self._progress.note("Reusing the stored flow with actuator discs.")
            return jobs
        sent = [self._calibrated(jobs[number]) for number in missing]
        cells = " x ".join(map(str, sent[0].mesh.shape))
        self._progress.note(f"The actuator discs take about {cells} cells.")
        with self._progress.task("Actuator discs") as advance:
            solved = self._workers.each(_disc_flows, self._shared, sent, advance, bytes_each)
            with closing(solved):
                for place, (free, waked) in solved:
                    self._write(sent[place].names, (free, waked))
                    jobs[missing[place]] = sent[place]._replace(free=free, waked=waked)
        release_memory()
        return jobs

    def _calibrated(self, job: _DiscJob) -> _DiscJob:
        """Calibrate each type's disc at its hub heights, or at a few and linearly between."""
        domain, rotors, kinds = self._plan.domain, job.wind.rotors, job.wind.kind
        rows: dict[int, Array] = {}
        for kind in np.unique(kinds):
            own = Rotors(*(part[kinds == kind] for part in rotors))
            heights = np.unique(own.hub_height)
            if len(heights) > CALIBRATED_HEIGHTS:
                heights = np.geomspace(heights[0], heights[-1], CALIBRATED_HEIGHTS)
            lone = (domain.lone_rotor(own, height, domain.cell(rotors)) for height in heights)
            table = np.array([self._calibration(*each, job.inflow) for each in lone])
            found = np.column_stack([np.interp(own.hub_height, heights, each) for each in table.T])
            rows |= dict(zip(np.flatnonzero(kinds == kind).tolist(), found, strict=True))
        return job._replace(calibrations=np.array([rows[n] for n in range(len(kinds))]))

    def _calibration(self, mesh: Mesh, rotor: Rotors, inflow: Inflow) -> Array:
        key = digest(astuple(inflow), *rotor, *(part.astype(np.float32) for part in mesh.parts))
        if key not in self._calibrations:
            with self._progress.task("Calibrating a disc") as advance:
                jobs = [(mesh, rotor, inflow)]
                [(_, found)] = self._workers.each(_calibration, self._shared, jobs, advance)
            self._calibrations[key] = found
        return self._calibrations[key]

    def _write(self, names: Sequence[str], solutions: Sequence[Solution | None]) -> None:
        paths: list[Path] = [*map(self._store.disc_path, names)]
        with self._store.locked():
            for path, name, solution in zip(paths, names, solutions, strict=True):
                if solution:
                    write_solution(path, solution, name, self._plan.domain.terrain.crs)
            self._store.trim_discs(spared=paths)

    def _checked(self, job: _DiscJob) -> DiscFlow:
        wind, free, waked = job.wind, job.free, job.waked
        assert free
        subject = f"The flow from {wind.direction:g} degrees at {wind.speed:.3g} m/s"
        self._require_steady(free, f"{subject}, on the discs' mesh but without them,")
        assert waked
        assert waked.rotors is not None
        self._require_steady(waked, f"{subject} with the actuator discs")
        self.figures.append(
            {
                **convergence_figures(wind.direction, wind.air.name, waked.convergence),
                "speed": wind.speed,
                "cells": list(job.mesh.shape),
                "cell_size": float(f"{job.mesh.finest_cell:.3g}"),
            }
        )
        return DiscFlow(wind.rotors, free.flow(), waked.flow(), *waked.rotors)

    def _require_steady(self, solution: Solution, subject: str) -> None:
        record = solution.convergence
        if record.status == "averaged":
            self._progress.warn(f"{subject} kept oscillating, and its mean is used.")
        if record.is_trusted:
            return
        problem = (
            f"{subject} did not converge: {record.cause} after {len(record.residuals)} iterations"
        )
        if record.status == "diverged":
            raise RunError(
                f"{problem}. Lower cells_per_diameter under [wake], or max_slope under [mesh]."
            )
        if not self._plan.allow_unconverged:
            raise RunError(
                f"{problem}. Raise max_iterations under [flow], or lower cells_per_diameter under [wake]. To use it as it is, set allow_unconverged = true under [flow]."
            )
        self._progress.warn(f"UNCONVERGED: {problem}. It is used, as allow_unconverged is set.")
