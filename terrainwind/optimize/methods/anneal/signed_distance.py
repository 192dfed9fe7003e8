"""Signed distance fields of the allowed area, which give its constraints a gradient everywhere."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.proxy.region import FeasibleMask, Outline, contains, nearest_on_edge

NODES = 200  # along the longer side of the region
RIM = 4  # cells around it


class SignedDistance(NamedTuple):
    """A table of how many metres a point lies outside some area, which is negative within."""

    metres: Array  # [option, i, j]
    x0: float
    y0: float
    per_metre: float


def edge_distance(outline: Outline) -> SignedDistance:
    low, extent = outline.edges[:2].min(axis=1), np.ptp(outline.edges[:2], axis=1)
    cell = extent.max() / NODES
    columns, rows = np.ceil(extent / cell).astype(int) + 2 * RIM + 1
    x0, y0 = low - RIM * cell
    field = SignedDistance(np.zeros((1, columns, rows)), x0, y0, 1 / cell)
    _fill(outline, field)
    return field


@lean_kernel
def _fill(outline: Outline, field: SignedDistance) -> None:
    for i in range(field.metres.shape[1]):
        for j in range(field.metres.shape[2]):
            x, y = field.x0 + i / field.per_metre, field.y0 + j / field.per_metre
            field.metres[0, i, j] = exact_distance(outline, x, y)[0]


@inline
def exact_distance(outline: Outline, x: float, y: float) -> tuple[float, float, float]:
    near_x, near_y = nearest_on_edge(outline, x, y)
    metres = (math.hypot(x - near_x, y - near_y) + 1e-12) * (-1 if contains(outline, x, y) else 1)
    return metres, (x - near_x) / metres, (y - near_y) / metres


def limits_distance(grid: FeasibleMask) -> SignedDistance:
    """Tabulate the distance beyond the limits on site conditions, at the grid's cell centres."""
    if grid.allowed.all():
        return SignedDistance(np.zeros((0, 2, 2)), 0.0, 0.0, 1.0)
    cell = 1 / grid.per_metre
    allowed = np.pad(grid.allowed, [(0, 0), (1, 1), (1, 1)], "edge")
    metres = np.zeros(allowed.shape)
    for own, cells in zip(metres, allowed, strict=True):
        outside, inside = distance_transform_edt(~cells), distance_transform_edt(cells)
        # A quarter of a cell more, or interpolation would cut the corners of the closed cells.
        own[:] = cell * (np.where(cells, 0.5 - inside, outside - 0.5) + 0.25)
    return SignedDistance(metres, grid.x0 - cell / 2, grid.y0 - cell / 2, grid.per_metre)


@inline
def distance_at(
    field: SignedDistance, option: int, x: float, y: float
) -> tuple[float, float, float]:
    """Return the distance and its derivatives by x and y, extrapolated beyond the table."""
    table = field.metres
    column, row = (x - field.x0) * field.per_metre, (y - field.y0) * field.per_metre
    i = int(min(max(column, 0.0), table.shape[1] - 2))
    j = int(min(max(row, 0.0), table.shape[2] - 2))
    s, t = min(max(column - i, 0.0), 1.0), min(max(row - j, 0.0), 1.0)
    east = table[option, i + 1, j] - table[option, i, j]
    north = table[option, i, j + 1] - table[option, i, j]
    twist = table[option, i + 1, j + 1] - table[option, i, j + 1] - east
    east, north = east + t * twist, north + s * twist
    metres = table[option, i, j] + (column - i) * east + (row - j) * north - s * t * twist
    return metres, east * field.per_metre, north * field.per_metre
