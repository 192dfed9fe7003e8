"""Which flows a case needs, and on which meshes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.inputs import Inputs
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.meshing import build_mesh
from terrainwind.formats.stored import digest

SOLVER_REVISION = 1
"""Raise it when stored flows have become wrong, so that they are solved again."""
USUAL_DIRECTIONS = 12
MOST_OWN_DIRECTIONS = 16


@dataclass(frozen=True, eq=False)
class FlowJob:
    direction: float
    """Against the case's north."""
    mesh: Mesh
    path: Path
    settings: str
    """A digest of all but the mesh that a converged flow depends on."""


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


def stored_direction(direction: float) -> float:
    return round(float(direction) % 360, 2) % 360


def flow_path(inputs: Inputs, direction: float) -> Path:
    return inputs.source.results / "flow" / f"{stored_direction(direction):06.2f}.nc"


def flow_job(inputs: Inputs, direction: float) -> FlowJob:
    direction = stored_direction(direction)
    mesh = build_mesh(inputs.terrain, inputs.focus, (direction + inputs.north) % 360, inputs.mesh)
    inflow, solver = inputs.inflow, inputs.solver
    settings = digest(
        SOLVER_REVISION,
        [float(inflow.height), inflow.exponent],
        [solver.closure, solver.assembly, solver.tolerance],
    )
    return FlowJob(direction, mesh, flow_path(inputs, direction), settings)
