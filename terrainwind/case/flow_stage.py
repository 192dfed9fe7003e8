"""Solves or reloads each direction's flow, and joins them into the background field."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind._workers import Shared, Workers
from terrainwind.case.flow_plan import (
    USUAL_DIRECTIONS,
    FlowJob,
    first_directions,
    flow_job,
    stored_direction,
)
from terrainwind.case.footprint import bytes_per_solve, require_memory
from terrainwind.case.inputs import Inputs
from terrainwind.case.store import Store
from terrainwind.errors import RunError
from terrainwind.flow.closures import CLOSURES, Closure
from terrainwind.flow.field import BackgroundField, streamwise_deviation
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import KAPPA, Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.solution import Convergence, MeshFlow, Solution
from terrainwind.formats.stored import DamagedError

MAST_ROUNDS = 5
SHELTERED_MAST = 0.6
"""The speed at a mast over the inflow's, below which small errors there grow large elsewhere."""


def _flow(common: tuple[Inflow, SolverSettings], mesh: Mesh, advance: Advance) -> Solution:
    from terrainwind.flow.rans.solve import solve

    inflow, settings = common

    def observe(iteration: Any, error: float) -> None:
        share = math.log(min(max(error, 1e-9), 1)) / math.log(settings.tolerance)
        advance(share if iteration.space.mesh is mesh else 0)

    return solve(mesh, inflow, settings, observe)


class FlowStage:
    def __init__(self, inputs: Inputs, store: Store, workers: Workers) -> None:
        self._store, self._workers = store, workers
        self._inputs, self._progress = inputs, inputs.progress
        self._flows: dict[float, MeshFlow] = {}
        self._pending: dict[float, MeshFlow] = {}
        """Flows that are not yet judged fit for use."""
        self._records: dict[float, Convergence] = {}

    @property
    def records(self) -> dict[float, Convergence]:
        """Of the flows in use, by rising direction against the case's north."""
        return {direction: self._records[direction] for direction in sorted(self._flows)}

    def field(self, also: Sequence[float] = (), solving: Sequence[float] = ()) -> BackgroundField:
        """A field that serves the case's climate, and the directions `also`.

        It holds just the flows that this needs, and the inflows `solving`, whatever else is loaded.
        """
        inputs = self._inputs
        if inputs.imported:
            return self._imported_field
        if inputs.terrain.is_uniform:
            roughness, closure = (
                float(inputs.terrain.roughness(0, 0)),
                CLOSURES[inputs.solver.closure],
            )
            return BackgroundField(
                inputs.terrain,
                [FlatFlow(inputs.inflow, roughness, closure.c_mu)],
                inputs.north,
                inputs.mast,
            )
        wanted = np.append(
            inputs.climate.bins(inputs.keys.wake.direction_step, 1.0).directions, also
        )
        missing, flows = np.append(first_directions(inputs), solving), dict[float, MeshFlow]()
        # At a mast the wind has turned, so which inflow gives its direction is found by solving.
        for _ in range(MAST_ROUNDS):
            flows |= self._obtain(missing)
            field = BackgroundField(inputs.terrain, list(flows.values()), inputs.north, inputs.mast)
            missing = field.unsolved(wanted) - inputs.north
            if not len(missing):
                self._warn_of_shelter(field, wanted)
                return field
        raise RunError(
            "No inflow was found that gives the mast its direction. Set directions = 12 under "
            "[flow]."
        )

    def all_around(self) -> BackgroundField:
        """A field that serves every direction."""
        field = self.field()
        if self._inputs.imported or not len(field.unsolved(np.arange(360.0))):
            return field
        first = first_directions(self._inputs)[0]
        return self.field(
            solving=(first + np.arange(USUAL_DIRECTIONS) * 360 / USUAL_DIRECTIONS).tolist()
        )

    @cached_property
    def _imported_field(self) -> BackgroundField:
        inputs = self._inputs
        assert inputs.imported is not None
        grid = inputs.imported.grid
        if np.isnan(grid.turbulence_intensity).any():
            # That of the neutral surface layer, as over flat ground.
            roughness = inputs.terrain.roughness(grid.x[:, None], grid.y)[..., None, None]
            heights = np.maximum(grid.heights[:, None], 3 * roughness)
            level = streamwise_deviation(
                np.array([0, 0, 0, KAPPA**2 / math.sqrt(Closure().c_mu)])
            ) / np.log(heights / roughness)
            grid = replace(grid, turbulence_intensity=np.broadcast_to(level, grid.speed_up.shape))
        flows = grid.flows(inputs.terrain)
        return BackgroundField(inputs.terrain, flows, inputs.north, inputs.mast)

    def summary(self) -> list[dict[str, Any]]:
        return [
            {
                "direction": direction,
                "status": record.status,
                "iterations": len(record.residuals),
                "error": record.error if math.isfinite(record.error) else None,
                "remedies": list(record.remedies),
            }
            for direction, record in sorted(self._records.items())
        ]

    def _obtain(self, directions: Array) -> dict[float, MeshFlow]:
        asked = {stored_direction(direction) for direction in directions}
        new = sorted(asked - set(self._flows))
        if new:
            require_memory(self._inputs, self._workers)
        jobs = [flow_job(self._inputs, direction) for direction in new]
        # Files are moved into place whole, so reading them takes no lock.
        unsolved = [job for job in jobs if not self._reload(job, quietly=True)]
        with self._store.locked() if unsolved else nullcontext():
            # Another run may have solved them while this one waited.
            unsolved = [job for job in unsolved if not self._reload(job)]
            if reused := len(jobs) - len(unsolved):
                self._progress.note(
                    f"Reusing the stored flow of {reused} of {len(jobs)} directions."
                )
            if unsolved:
                self._solve(unsolved)
        for job in jobs:
            self._judge(job)
        self._flows |= {job.direction: self._pending.pop(job.direction) for job in jobs}
        return {direction: self._flows[direction] for direction in asked}

    def _reload(self, job: FlowJob, quietly: bool = False) -> bool:
        from terrainwind.formats.flow_netcdf import read_solution

        try:
            stored = read_solution(job.path, job.settings)
        except DamagedError as error:
            if not quietly:
                self._progress.note(str(error))
            return False
        if stored is None or not stored.mesh.matches(job.mesh):
            return False
        record = stored.convergence
        if not record.is_trusted and len(record.residuals) < self._inputs.solver.max_iterations:
            return False
        self._keep(job, stored)
        return True

    def _keep(self, job: FlowJob, solution: Solution) -> None:
        self._pending[job.direction] = solution.flow()
        self._records[job.direction] = solution.convergence

    def _solve(self, jobs: list[FlowJob]) -> None:
        from terrainwind.formats.flow_netcdf import write_solution

        inputs = self._inputs
        require_memory(inputs, self._workers, solving=True)
        shared, meshes = Shared((inputs.inflow, inputs.solver)), [job.mesh for job in jobs]
        with self._progress.task("Flow") as advance:
            solved = self._workers.each(_flow, shared, meshes, advance, bytes_per_solve(inputs))
            with closing(solved):
                for number, solution in solved:
                    job = jobs[number]
                    write_solution(job.path, solution, job.settings, inputs.terrain.crs)
                    self._keep(job, solution)

    def _judge(self, job: FlowJob) -> None:
        record, what = self._records[job.direction], f"The flow from {job.direction:g} degrees"
        if record.status == "averaged":
            self._progress.warn(
                f"{what} kept oscillating, and its mean is used. Expect less accuracy in its lee "
                "zones."
            )
        if record.is_trusted:
            return
        steepest = math.degrees(math.atan(job.mesh.steepest_slope))
        problem = (
            f"{what} did not converge: {record.cause} after {len(record.residuals)} iterations"
        )
        if record.status == "failed" and self._inputs.keys.flow.allow_unconverged:
            self._progress.warn(f"UNCONVERGED: {problem}. It is used, as allow_unconverged is set.")
            return
        ease = (
            f"lower max_slope under [mesh] (the steepest cell has {steepest:.0f} degrees), or use "
            "a coarser preset"
        )
        if record.status == "diverged":
            raise RunError(f"{problem}. Check the DEM for spikes, {ease}.")
        raise RunError(
            f"{problem}, with an error of about {min(record.error, 1):.1%} left. Raise "
            "max_iterations under [flow], "
            f"{ease}. To use it as it is, set allow_unconverged = true under [flow]."
        )

    def _warn_of_shelter(self, field: BackgroundField, directions: Array) -> None:
        scale = field.blend(directions).scale
        if scale.max() > 1 / SHELTERED_MAST:
            self._progress.warn(
                f"From {directions[scale.argmax()]:.0f} degrees the mast has only "
                f"{1 / scale.max():.0%} of the inflow's "
                "speed. Speeds carried from so sheltered a place are uncertain: use a more "
                "exposed mast if there is one."
            )
