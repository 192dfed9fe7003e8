"""What the ground does to a line of sight."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.terrain.raster import Raster

FEWEST_SAMPLES, MOST_SAMPLES = 8, 400
HORIZON_REACH = 10_000.0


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


class Profiles(NamedTuple):
    """The profiles of the ground between each source and each listener, in metres."""

    clearance: Array
    """The mean height of the line from the hub above the ground."""
    edge_distance: Array
    edge_elevation: Array
    """Both belong to the point that hides the blade tip most. The distance is zero if none does."""


@inline
def _elevation(ground: ElevationGrid, x: float, y: float) -> float:
    z = ground.values
    column = min(max((x - ground.x0) / ground.cell_x, 0.0), z.shape[0] - 1.000001)
    row = min(max((y - ground.y0) / ground.cell_y, 0.0), z.shape[1] - 1.000001)
    i, j = int(column), int(row)
    west = z[i, j] + (row - j) * (z[i, j + 1] - z[i, j])
    east = z[i + 1, j] + (row - j) * (z[i + 1, j + 1] - z[i + 1, j])
    return west + (column - i) * (east - west)


def profiles(ground: ElevationGrid, hubs: Array, radii: Array, ears: Array) -> Profiles:
    """`[source, listener]`, between rows of x, y and elevation."""
    out = Profiles(*np.zeros((3, len(hubs), len(ears))))
    _profiles(ground, hubs, radii, ears, out)
    return out


@lean_kernel
def _profiles(ground: ElevationGrid, hubs: Array, radii: Array, ears: Array, out: Profiles) -> None:
    step = min(ground.cell_x, ground.cell_y) / 2
    for s in range(len(hubs)):
        for r in range(len(ears)):
            east, north = ears[r, 0] - hubs[s, 0], ears[r, 1] - hubs[s, 1]
            length, tip = math.hypot(east, north), hubs[s, 2] + radii[s]
            count = min(max(int(length / step), FEWEST_SAMPLES), MOST_SAMPLES)
            total, worst = 0.0, 0.0
            for n in range(count):
                share = (n + 0.5) / count
                z = _elevation(ground, hubs[s, 0] + share * east, hubs[s, 1] + share * north)
                total += z
                above = z - tip - share * (ears[r, 2] - tip)
                # The detour over an edge goes as this.
                if above > 0 and above * above > worst * share * (1 - share):
                    worst = above * above / (share * (1 - share))
                    out.edge_distance[s, r], out.edge_elevation[s, r] = share * length, z
            out.clearance[s, r] = (hubs[s, 2] + ears[r, 2]) / 2 - total / count


def horizons(ground: ElevationGrid, eyes: Array, bearings: int) -> Array:
    """`[eye, bearing]`: the sine of the skyline's height, clockwise from grid north."""
    out = np.empty((len(eyes), bearings))
    _horizons(ground, eyes, out)
    return out


@lean_kernel
def _horizons(ground: ElevationGrid, eyes: Array, out: Array) -> None:
    step = min(ground.cell_x, ground.cell_y) / 2
    # Samples lie half as far apart along a bearing as the bearings do.
    growth = math.pi / out.shape[1]
    for n in range(len(eyes)):
        for b in range(out.shape[1]):
            angle = 2 * math.pi * b / out.shape[1]
            east, north, distance, rise = math.sin(angle), math.cos(angle), step, -1.0
            while distance < HORIZON_REACH:
                z = _elevation(ground, eyes[n, 0] + distance * east, eyes[n, 1] + distance * north)
                rise = max(rise, (z - eyes[n, 2]) / distance)
                distance += max(step, growth * distance)
            out[n, b] = rise / math.hypot(1.0, rise)
