"""Points above the ground, and what the ground does to the lines of sight between them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, inline, lean_kernel, parallel_kernel
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain

MIN_SAMPLES, MAX_SAMPLES = 8, 400
HORIZON_REACH = 10_000.0
MAX_SIGHT_STEP, SIGHT_GROWTH = 100.0, 0.005
"""Metres between the samples of a line of sight, and their least share of the distance."""
EARTH_RADIUS = 6_371_000.0 / (1 - 0.13)
"""Metres, as light sees it, which the air bends."""


def above_ground(terrain: Terrain, x: Array, y: Array, height: Array | float = 0.0) -> Array:
    """Return rows of x, y and elevation, for points at heights above the ground."""
    return np.column_stack([x, y, terrain.ground(x, y) + height])


class ElevationGrid(NamedTuple):
    """A raster of elevations, as kernels read it."""

    values: Array
    x0: float
    y0: float
    cell_x: float
    cell_y: float

    @classmethod
    def of(cls, raster: Raster) -> ElevationGrid:
        corner, cells = (raster.x0, raster.y0), (raster.cell_x, raster.cell_y)
        if raster.is_uniform:
            level = np.full((2, 2), raster.values.flat[0], np.float32)
            return cls(level, 0.0, 0.0, HORIZON_REACH, HORIZON_REACH)
        return cls(np.ascontiguousarray(raster.values, np.float32), *map(float, corner + cells))


@inline
def _elevation(ground: ElevationGrid, x: float, y: float) -> float:
    z = ground.values
    column = min(max((x - ground.x0) / ground.cell_x, 0.0), z.shape[0] - 1.000001)
    row = min(max((y - ground.y0) / ground.cell_y, 0.0), z.shape[1] - 1.000001)
    i, j = int(column), int(row)
    west = z[i, j] + (row - j) * (z[i, j + 1] - z[i, j])
    east = z[i + 1, j] + (row - j) * (z[i + 1, j + 1] - z[i + 1, j])
    return west + (column - i) * (east - west)


@lean_kernel
def fill_profiles(
    ground: ElevationGrid, hubs: Array, radii: Array, receivers: Array, out: Array
) -> None:
    """Measure the ground between hubs and receivers, which are rows of x, y and elevation.

    `out` is `[3, hub, receiver]`, in metres, and must hold zeros. It gets the mean height of the
    line of sight above the ground, and the distance and elevation of the edge that hides the blade
    tip most. That distance stays zero if nothing hides it.
    """
    step = min(ground.cell_x, ground.cell_y) / 2
    for s in range(len(hubs)):
        for r in range(len(receivers)):
            east, north = receivers[r, 0] - hubs[s, 0], receivers[r, 1] - hubs[s, 1]
            length, tip = math.hypot(east, north), hubs[s, 2] + radii[s]
            count = min(max(int(length / step), MIN_SAMPLES), MAX_SAMPLES)
            total, worst = 0.0, 0.0
            for n in range(count):
                share = (n + 0.5) / count
                z = _elevation(ground, hubs[s, 0] + share * east, hubs[s, 1] + share * north)
                total += z
                above = z - tip - share * (receivers[r, 2] - tip)
                # The detour over an edge goes as this.
                if above > 0 and above * above > worst * share * (1 - share):
                    worst = above * above / (share * (1 - share))
                    out[1, s, r], out[2, s, r] = share * length, z
            out[0, s, r] = (hubs[s, 2] + receivers[r, 2]) / 2 - total / count


@lean_kernel
def fill_horizons(ground: ElevationGrid, points: Array, out: Array) -> None:
    """Fill `[point, bearing]` with the sine of the horizon's elevation, from grid north."""
    step = min(ground.cell_x, ground.cell_y) / 2
    # Samples lie half as far apart along a bearing as the bearings do.
    growth = math.pi / out.shape[1]
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        for b in range(out.shape[1]):
            angle = 2 * math.pi * b / out.shape[1]
            east, north, distance, rise = math.sin(angle), math.cos(angle), step, -1.0
            while distance < HORIZON_REACH:
                z = _elevation(ground, x + distance * east, y + distance * north)
                rise = max(rise, (z - points[n, 2]) / distance)
                distance += max(step, growth * distance)
            out[n, b] = rise / math.hypot(1.0, rise)


@parallel_kernel
def count_visible(
    share: Share, ground: ElevationGrid, tips: Array, eyes: Array, out: Array
) -> None:
    """Add to `out` how many of the tips each eye sees. Both are rows of x, y and elevation.

    At `a` metres from one end and `b` from the other, the Earth bulges by `a b / (2 R)`.
    """
    step = min(ground.cell_x, ground.cell_y, MAX_SIGHT_STEP)
    for n in range(share.first, len(eyes), share.stride):
        x, y, z = eyes[n, 0], eyes[n, 1], eyes[n, 2]
        for tip in range(len(tips)):
            east, north, up = tips[tip, 0] - x, tips[tip, 1] - y, tips[tip, 2] - z
            length, near = math.hypot(east, north), step / 2
            while near < length:
                part, bulge = near / length, near * (length - near) / (2 * EARTH_RADIUS)
                if _elevation(ground, x + part * east, y + part * north) + bulge > z + part * up:
                    break
                near += max(step, SIGHT_GROWTH * near)
            out[n] += near >= length
