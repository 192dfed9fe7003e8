"""Solves or reloads each direction's flow, and joins them into the background field."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.flow_plan import (
    USUAL_DIRECTIONS,
    FlowJob,
    first_directions,
    flow_job,
    workers,
)
from terrainwind.case.inputs import Inputs
from terrainwind.errors import RunError
from terrainwind.flow.closures import CLOSURES, Closure
from terrainwind.flow.field import BackgroundField, streamwise_deviation
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import KAPPA
from terrainwind.flow.solution import Convergence, MeshFlow, Solution

MAST_ROUNDS = 5
SHELTERED_MAST = 0.6
"""The speed at a mast over the inflow's, below which small errors there grow large elsewhere."""


class FlowStage:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._progress = inputs, inputs.progress
        self._flows: dict[float, MeshFlow] = {}
        self._pending: dict[float, MeshFlow] = {}
        """Flows that are not yet judged fit for use."""
        self.records: dict[float, Convergence] = {}
        """By direction against the case's north."""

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
            for direction, record in sorted(self.records.items())
        ]

    def _obtain(self, directions: Array) -> dict[float, MeshFlow]:
        from terrainwind.formats.flow_netcdf import read_solution, write_solution

        asked = {round(float(direction), 2) % 360 for direction in directions}
        new = asked - set(self._flows)
        jobs, unsolved = [flow_job(self._inputs, direction) for direction in sorted(new)], []
        for job in jobs:
            if stored := read_solution(job.path, job.inputs):
                self._keep(job, stored)
            else:
                unsolved.append(job)
        if reused := len(jobs) - len(unsolved):
            self._progress.note(f"Reusing the stored flow of {reused} of {len(jobs)} directions.")
        for job, solution in self._solve(unsolved) if unsolved else ():
            write_solution(job.path, solution, job.inputs, self._inputs.terrain.crs)
            self._keep(job, solution)
        for job in jobs:
            self._judge(job)
        self._flows |= {job.direction: self._pending.pop(job.direction) for job in jobs}
        return {direction: self._flows[direction] for direction in asked}

    def _keep(self, job: FlowJob, solution: Solution) -> None:
        self._pending[job.direction] = solution.flow()
        self.records[job.direction] = solution.convergence

    def _solve(self, jobs: list[FlowJob]) -> Iterator[tuple[FlowJob, Solution]]:
        """Threads suffice: the kernels release the GIL."""
        from terrainwind.flow.rans.solve import solve

        inputs, stop = self._inputs, threading.Event()
        done = dict.fromkeys(jobs, 0.0)
        with (
            self._progress.task("Flow") as advance,
            ThreadPoolExecutor(workers(inputs, len(jobs))) as pool,
        ):

            def run(job: FlowJob) -> tuple[FlowJob, Solution]:
                def observe(iteration: Any, error: float) -> None:
                    if stop.is_set():
                        raise CancelledError
                    if iteration.space.mesh is job.mesh:
                        share = math.log(min(max(error, 1e-9), 1)) / math.log(
                            inputs.solver.tolerance
                        )
                        done[job] = max(done[job], min(share, 1))
                    advance(sum(done.values()) / len(jobs))

                return job, solve(job.mesh, inputs.inflow, inputs.solver, observe)

            try:
                for future in as_completed(pool.submit(run, job) for job in jobs):
                    yield future.result()
            finally:
                stop.set()
                pool.shutdown(cancel_futures=True)

    def _judge(self, job: FlowJob) -> None:
        record, what = self.records[job.direction], f"The flow from {job.direction:g} degrees"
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
                "speed. Speeds carried from so sheltered a place are uncertain."
            )
