"""Which flows a case needs, on which meshes, and what solving them will take."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from terrainwind._arrays import Array
from terrainwind.case.digest import digest
from terrainwind.case.inputs import Inputs
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.meshing import build_mesh

SOLVER_REVISION = 1
"""Raise it when a change of the solver changes its results, so that stored flows are redone."""
USUAL_DIRECTIONS = 12
MOST_OWN_DIRECTIONS = 16
# Measured with benchmarks/flow_scaling.py, and rounded up for the remedies that hard sites need.
BYTES_PER_CELL = {"fast": 900, "stock": 3500}
SECONDS_PER_CELL_AND_ITERATION = {"fast": 2.5e-7, "stock": 2e-5}
BASE_BYTES = 500e6


@dataclass(frozen=True, eq=False)
class FlowJob:
    direction: float
    """Against the case's north."""
    mesh: Mesh
    path: Path
    inputs: str


def first_directions(inputs: Inputs) -> Array:
    """The climate's own directions if they are few, and otherwise a set all around."""
    climate, count = inputs.climate, inputs.keys.flow.directions
    own = climate.directions
    if count is None and len(own) <= MOST_OWN_DIRECTIONS:
        all_around = np.diff(own, append=own[0] + 360).max() <= 360 / USUAL_DIRECTIONS + 1e-6
        if all_around or not climate.sector_width:
            return own
    count = count or USUAL_DIRECTIONS
    return np.sort((own[0] + np.arange(count) * 360 / count) % 360)


def flow_job(inputs: Inputs, direction: float) -> FlowJob:
    direction = round(float(direction), 2) % 360
    mesh = build_mesh(inputs.terrain, inputs.focus, (direction + inputs.north) % 360, inputs.mesh)
    geometry = mesh.frame, mesh.along, mesh.across, mesh.sigma, mesh.floor, mesh.lid, mesh.roughness
    fingerprint = digest(SOLVER_REVISION, inputs.inflow, inputs.solver, *geometry)
    return FlowJob(
        direction, mesh, inputs.source.results / "flow" / f"{direction:06.2f}.nc", fingerprint
    )


def bytes_per_solve(inputs: Inputs) -> float:
    return math.prod(inputs.mesh.cells) * BYTES_PER_CELL[inputs.solver.assembly]


def workers(inputs: Inputs, jobs: int) -> int:
    """As many directions at once as there are cores and memory for."""
    needed, memory = bytes_per_solve(inputs), psutil.virtual_memory()
    if needed + BASE_BYTES > memory.total:
        complaint = (
            f"one direction needs {needed / 1e9:.0f} GB, and this machine has "
            f"{memory.total / 1e9:.0f} GB."
        )
        raise inputs.source.error("mesh", "cells", f"{complaint} Use fewer cells.")
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return max(1, min(jobs, cores, int(0.8 * memory.available / needed)))
