"""Chooses the cells' sizes and the domain's reach from the land, the DEM and the rotor.

All of them follow the site's bounds smoothly. In mountains they do not depend on them at all.
"""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.mesh import middle_of
from terrainwind.flow.meshing import (
    BOUNDARY_LAYER_DEPTH,
    DEPTH_PER_FAR_RELIEF,
    DEPTH_PER_RELIEF,
    MIN_MARGIN,
    CellSizes,
    layer_tops,
    relief,
    usual_first_cell,
)
from terrainwind.flow.region import MIN_RADIUS
from terrainwind.terrain.surface import Terrain

LARGE_ROTOR = 100.0
"""Metres. Larger rotors share one mesh, so that they can be compared on the same flows."""
CELL_PER_ROTOR = 0.7
CELLS_PER_RELIEF = 4.0
"""A hill's own shape asks for no more cells than so many to its height."""
DEFAULT_BEND = 0.12
"""The change of slope from cell to cell that only the sharpest of the site's ground exceeds."""
SHARPEST_PERCENTILE = 98
DEFAULT_CELLS_ACROSS, MAX_CELLS_ACROSS = 110, 160
"""On the site's diagonal: what bends in the ground may ask for, and what the rotor may."""
RADIUS_PER_RELIEF = 6.0
SURROUND_PER_RELIEF, MAX_SURROUND = 12.0, 6000.0
"""A summit's wake is felt some ten of its heights downwind."""
LONGEST_FETCH = 9000.0
"""Upwind. A boundary layer's limited eddies take longer to mix the hills' wakes away."""
FREE_DEPTH = 0.5
"""Of the domain's half-width. The lid only follows the land along the wind, and at this height
the land's widest swell across the wind has faded to a fifth."""
FAR_REACH = 10_000.0
"""Metres from the middle. A gentle moor may lie on a massif, whose edge only this takes in."""


class MeshResolution(NamedTuple):
    """The resolution that a mesh preset asks for."""

    scale: float  # times the usual size of the cells
    layer_growth: float
    """The largest ratio of a layer to the one below, up to the rotors' tips."""
    fewest_layers: int


def choose_sizes(
    terrain: Terrain,
    outline: Array,
    rotor: float,
    mesh_resolution: MeshResolution,
    cell: float | None = None,
    is_boundary_layer: bool = False,
    is_capped: bool = True,
) -> CellSizes:
    """Size the mesh of a site around the points `outline`, for a `rotor` diameter in m.

    `cell` is the user's own size of the cells over the site.
    `is_capped` is `MeshSettings.inversion`.
    """
    centre, half = middle_of(outline), np.ptp(outline, axis=0) / 2
    around = relief(terrain, centre, np.maximum(half, MIN_RADIUS))
    coarsest = CELL_PER_ROTOR * min(rotor, LARGE_ROTOR)
    usual = _site_cell(terrain, centre, half, coarsest)
    # The wakes of the hills around decide a turbine's wind as much as its own hill does.
    core = mesh_resolution.scale * max(
        usual, min(CELL_PER_ROTOR * LARGE_ROTOR, around / CELLS_PER_RELIEF)
    )
    site = cell or mesh_resolution.scale * usual
    radius = min(RADIUS_PER_RELIEF * around, MIN_RADIUS)
    within = relief(terrain, centre, np.maximum(half, radius))
    far = relief(terrain, centre, np.maximum(half + MAX_SURROUND, FAR_REACH))
    depth = max(BOUNDARY_LAYER_DEPTH, DEPTH_PER_RELIEF * within, DEPTH_PER_FAR_RELIEF * far)
    influence = max(SURROUND_PER_RELIEF * far, MIN_MARGIN)
    if not is_capped:
        depth = max(depth, FREE_DEPTH * (max(radius, *half) + min(influence, MAX_SURROUND)))
    tops = layer_tops(usual_first_cell(site), mesh_resolution.layer_growth)
    layers = next(count for count, top in enumerate(tops, 1) if top >= depth)
    return CellSizes(
        site,
        max(core, site),
        radius,
        min(influence, MAX_SURROUND),
        min(influence, LONGEST_FETCH if is_boundary_layer else MAX_SURROUND),
        depth,
        max(layers, mesh_resolution.fewest_layers),
    )


def _site_cell(terrain: Terrain, centre: Array, half: Array, coarsest: float) -> float:
    """Return `coarsest`, or less where the ground bends sharply and the DEM resolves it."""
    dem, diagonal = terrain.elevation, 2 * float(np.hypot(*half))
    finest = max(
        relief(terrain, centre, half) / CELLS_PER_RELIEF,
        min(dem.cell_x, dem.cell_y),
        diagonal / DEFAULT_CELLS_ACROSS,
    )
    cell = coarsest
    if finest < coarsest:
        sizes = np.geomspace(finest, coarsest, 12)
        bends = np.maximum.accumulate([_bend(terrain, centre, half, size) for size in sizes])
        cell = float(np.interp(DEFAULT_BEND, bends, sizes))
    return max(cell, diagonal / MAX_CELLS_ACROSS)


def _bend(terrain: Terrain, centre: Array, half: Array, cell: float) -> float:
    """Return the change of slope between cells of this size, along the axis where it is larger."""
    x, y = np.meshgrid(*(centre + np.linspace(-1, 1, 64)[:, None] * half).T)

    def ground(east: float, north: float) -> Array:
        return terrain.elevation.averaged(x + east, y + north, cell / 2)

    middle = ground(0, 0)
    changes = [
        np.abs(ground(east, north) + ground(-east, -north) - 2 * middle) / cell
        for east, north in ((cell, 0), (0, cell))
    ]
    return float(np.percentile(np.maximum(*changes), SHARPEST_PERCENTILE))
