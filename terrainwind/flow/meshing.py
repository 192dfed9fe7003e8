"""Derives the domain and its mesh from the site and the ground around it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.flow.frame import WindFrame
from terrainwind.flow.mesh import CellCounts, Mesh, midpoints
from terrainwind.terrain.surface import Terrain

# A small site still lies in the flow of the hill that carries it.
SMALLEST_CORE = 1000.0
SMALLEST_MARGIN = 2500.0
LARGEST_MARGIN = 15000.0
# Margin and depth per metre of relief: room for a lee eddy to close, and little blockage.
MARGIN_PER_RELIEF = 8.0
DEPTH_PER_RELIEF = 5.0
# The usual depth of a neutral boundary layer, and the share of it by which its capping inversion
# may hold the flow down: the customary limit on blockage.
BOUNDARY_LAYER_DEPTH = 1000.0
LARGEST_BLOCKAGE = 0.05
# Outside the core, cell size doubles at this share of the core's length, and grows linearly.
STRETCH_LENGTH = 0.08
# The outer share of the margin, upwind and downwind, in which the ground is levelled.
BLEND_SHARE = 0.5


@dataclass(frozen=True)
class MeshSettings:
    """Lengths are in metres, and derived where left out."""

    cells: CellCounts
    first_cell: float | None = None
    margin: float | None = None
    height: float | None = None
    inversion: bool = True
    """Whether the boundary layer is capped, or the air above is free to rise."""
    max_slope: float = 60.0
    """Degrees. Steeper ground is eased, as vertical grid lines cannot follow a wall."""


def build_mesh(terrain: Terrain, outline: Array, direction: float, settings: MeshSettings) -> Mesh:
    """A mesh that is fine over the points `outline`, for wind from a grid `direction`."""
    centre = (outline.min(axis=0) + outline.max(axis=0)) / 2
    frame = WindFrame(float(centre[0]), float(centre[1]), direction)
    span = float(np.ptp(outline, axis=0).max())
    relief = _relief(terrain, centre, span / 2 + SMALLEST_MARGIN)
    margin = settings.margin or min(
        max(SMALLEST_MARGIN, span / 2, MARGIN_PER_RELIEF * relief), LARGEST_MARGIN
    )
    site_along, site_across = frame.from_map(outline[:, 0], outline[:, 1])
    along = _grid_lines(site_along, margin, settings.cells.along)
    across = _grid_lines(site_across, margin, settings.cells.across)

    ground = terrain.elevation.averaged(*_footprints(frame, along, across))
    ground = _level_ends(ground, along, across, BLEND_SHARE * margin)
    ground = _ease_cliffs(ground, along, across, np.tan(np.radians(settings.max_slope)))
    footprints = _footprints(frame, midpoints(along), midpoints(across))
    roughness = np.exp(terrain.log_roughness.averaged(*footprints))

    least_depth = BOUNDARY_LAYER_DEPTH if settings.inversion else np.ptp(across) / 2
    depth = settings.height or max(least_depth, DEPTH_PER_RELIEF * np.ptp(ground))
    cell = max(np.diff(along).min(), np.diff(across).min())
    first_cell = settings.first_cell or max(np.clip(cell / 25, 1.0, 4.0), 2 * roughness.max())
    sigma = _layers(first_cell / depth, settings.cells.up)
    stiffness = LARGEST_BLOCKAGE * BOUNDARY_LAYER_DEPTH if settings.inversion else 0.0
    lid = _lid(ground, along, across, depth, stiffness)
    return Mesh(frame, along, across, sigma, ground, lid, roughness)


def _relief(terrain: Terrain, centre: Array, reach: float) -> float:
    """The range of elevation in metres, within `reach` of the centre along both axes."""
    steps = np.linspace(-reach, reach, 101)
    return float(np.ptp(terrain.ground(centre[0] + steps[:, None], centre[1] + steps)))


def _grid_lines(site: Array, margin: float, cells: int) -> Array:
    """Even over the site, and stretched geometrically over `margin` on both sides."""
    half = max(1.04 * np.ptp(site), SMALLEST_CORE) / 2
    stretch = STRETCH_LENGTH * 2 * half
    even = np.linspace(-1, 1, cells + 1) * (half + stretch * np.log1p(margin / stretch))
    beyond = np.maximum(np.abs(even) - half, 0)
    lines = np.clip(even, -half, half) + np.sign(even) * stretch * np.expm1(beyond / stretch)
    return np.asarray(lines + (site.min() + site.max()) / 2)


def _footprints(frame: WindFrame, along: Array, across: Array) -> tuple[Array, Array, Array]:
    """Map positions of a grid's points, and the width of ground that each stands for."""
    x, y = frame.to_map(along[:, None], across[None, :])
    # Half the spacing: cell faces average their corners, which supplies the other half.
    return x, y, np.sqrt(np.outer(np.gradient(along), np.gradient(across))) / 2


def _smoothstep(share: Array) -> Array:
    share = np.clip(share, 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))


def _level_ends(ground: Array, along: Array, across: Array, length: float) -> Array:
    """Blend each end into ground that does not change downwind, at that end's own elevation.

    One level for both ends would put a false ramp before a plateau or behind a plain.
    """
    kernel = np.exp(-0.5 * ((across[:, None] - across) / length) ** 2) * np.gradient(across)
    for distance in (along - along[0], along[-1] - along):
        weight = 1 - _smoothstep(distance / length)
        section = np.average(ground, axis=0, weights=weight * np.gradient(along))
        ground = ground + weight[:, None] * (kernel @ section / kernel.sum(axis=1) - ground)
    return ground


def _ease_cliffs(ground: Array, along: Array, across: Array, limit: float) -> Array:
    """Smooth the ground just where it is steeper than `limit`, until it no longer is."""
    for _ in range(100 * ground.size):
        slope = np.hypot(
            midpoints(np.diff(ground, axis=0), 1) / np.diff(along)[:, None],
            midpoints(np.diff(ground, axis=1), 0) / np.diff(across),
        )
        if slope.max() <= limit:
            break
        steep = np.pad(slope > limit, 1)
        corners = steep[:-1, :-1] | steep[1:, :-1] | steep[:-1, 1:] | steep[1:, 1:]
        smooth = ndimage.uniform_filter(ground, 3, mode="nearest")
        ground = np.where(corners, (ground + smooth) / 2, ground)
    return ground


def _lid(ground: Array, along: Array, across: Array, depth: float, stiffness: float) -> Array:
    """Level, until it is `stiffness` metres from where potential flow would lift or drop it.

    Returns elevations. By linear theory, a step `s` in the ground lifts the streamline at a height
    `H` by `(s / pi) atan(x / H)`. A lid that never gave way would squeeze the wind on a plateau and
    slow it behind one.
    """
    section = np.average(midpoints(ground, 1), axis=1, weights=np.diff(across))
    felt = np.arctan((along[:, None] - midpoints(along)) / depth) / np.pi
    lift = (felt - felt[0]) @ np.diff(section)
    lid = section[0] + depth + lift - np.clip(lift, -stiffness, stiffness)
    return np.asarray(lid + max(0.0, depth / 2 - (lid[:, None] - ground).min()))


def _layers(first: float, count: int) -> Array:
    """Geometric layer edges from 0 to 1, of which the lowest layer has thickness `first`."""
    if first * count >= 1:
        return np.linspace(0, 1, count + 1)
    roots = np.roots([*[first] * (count - 1), first - 1])
    growth, powers = roots[np.isreal(roots)].real.max(), np.arange(count)
    edges = np.concatenate([[0], np.cumsum(growth**powers)])
    return np.asarray(edges / edges[-1])
