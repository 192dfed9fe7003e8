"""What the flow solver is asked for, from a case's keys."""

from __future__ import annotations

import tomllib

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.packaged import packaged
from terrainwind.case.source import Source
from terrainwind.flow.frame import evenly_around
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MeshSettings
from terrainwind.flow.settings import USUAL_DIRECTIONS, SolverSettings
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.climate import Climate

MOST_OWN_DIRECTIONS = 16
REFERENCE_HEIGHT = 100.0
"""For an imported flow, whose climate has no height of its own."""


def load_inflow(source: Source, height: float | None, terrain: Terrain) -> Inflow:
    keys, height = source.keys.wind, height or REFERENCE_HEIGHT
    largest = float(np.exp(terrain.log_roughness.values.max()))
    if height < 2 * largest:
        raise source.error(
            "wind", "height", f"must be at least twice the roughness length of {largest:.2g} m."
        )
    return Inflow(height, keys.exponent if keys.profile == "power" else None)


def load_mesh_settings(source: Source) -> MeshSettings:
    keys = source.keys.mesh
    presets = {path.stem: path for path in packaged("meshes").glob("*.toml")}
    if keys.preset not in presets:
        raise source.error(
            "mesh",
            "preset",
            f"there is no {keys.preset!r}. Use one of {', '.join(sorted(presets))}.",
        )
    values = tomllib.loads(presets[keys.preset].read_text("utf-8"))
    values |= keys.model_dump(exclude_unset=True, exclude={"preset"})
    return MeshSettings(CellCounts(*values.pop("cells")), **values)


def load_solver_settings(source: Source) -> SolverSettings:
    keys = source.keys.flow
    return SolverSettings(keys.closure, keys.assembly, keys.tolerance, keys.max_iterations)


def first_directions(climate: Climate, count: int | None) -> Array:
    """The climate's own directions if they are few, and otherwise a set all around."""
    own = climate.directions
    if count is None and len(own) <= MOST_OWN_DIRECTIONS:
        all_around = np.diff(own, append=own[0] + 360).max() <= 360 / USUAL_DIRECTIONS + 1e-6
        if all_around or not climate.sector_width:
            return own
    return evenly_around(own[0], count or USUAL_DIRECTIONS)
