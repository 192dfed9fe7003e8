"""How far points lie outside an area, tabulated so that it has a gradient everywhere."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.proxy.region import OpenGround, Outline, contains, nearest_on_edge

NODES = 200
"""Along the longer side of the region."""
RIM = 4
"""Cells around it."""


class Excess(NamedTuple):
    """How many metres a point lies outside some area: less than 0 within."""

    metres: Array
    """`[option, i, j]`."""
    x0: float
    y0: float
    per_metre: float


def edge_excess(outline: Outline) -> Excess:
    low, extent = outline.edges[:2].min(axis=1), np.ptp(outline.edges[:2], axis=1)
    cell = extent.max() / NODES
    columns, rows = np.ceil(extent / cell).astype(int) + 2 * RIM + 1
    x0, y0 = low - RIM * cell
    excess = Excess(np.zeros((1, columns, rows)), x0, y0, 1 / cell)
    _measure(outline, excess)
    return excess


@lean_kernel
def _measure(outline: Outline, excess: Excess) -> None:
    for i in range(excess.metres.shape[1]):
        for j in range(excess.metres.shape[2]):
            x, y = excess.x0 + i / excess.per_metre, excess.y0 + j / excess.per_metre
            excess.metres[0, i, j] = exact_excess(outline, x, y)[0]


@inline
def exact_excess(outline: Outline, x: float, y: float) -> tuple[float, float, float]:
    near_x, near_y = nearest_on_edge(outline, x, y)
    metres = (math.hypot(x - near_x, y - near_y) + 1e-12) * (-1 if contains(outline, x, y) else 1)
    return metres, (x - near_x) / metres, (y - near_y) / metres


def limits_excess(grid: OpenGround) -> Excess:
    """Beyond the limits on site conditions, at the centres of the grid's cells."""
    if grid.allowed.all():
        return Excess(np.zeros((0, 2, 2)), 0.0, 0.0, 1.0)
    cell = 1 / grid.per_metre
    allowed = np.pad(grid.allowed, [(0, 0), (1, 1), (1, 1)], "edge")
    metres = np.zeros(allowed.shape)
    for own, cells in zip(metres, allowed, strict=True):
        outside, inside = distance_transform_edt(~cells), distance_transform_edt(cells)
        # A quarter of a cell more, or interpolation would cut the corners of the closed cells.
        own[:] = cell * (np.where(cells, 0.5 - inside, outside - 0.5) + 0.25)
    return Excess(metres, grid.x0 - cell / 2, grid.y0 - cell / 2, grid.per_metre)


@inline
def excess_at(excess: Excess, option: int, x: float, y: float) -> tuple[float, float, float]:
    """The metres, and their derivatives by x and y. Beyond the grid they go on as at its rim."""
    table = excess.metres
    column, row = (x - excess.x0) * excess.per_metre, (y - excess.y0) * excess.per_metre
    i = int(min(max(column, 0.0), table.shape[1] - 2))
    j = int(min(max(row, 0.0), table.shape[2] - 2))
    s, t = min(max(column - i, 0.0), 1.0), min(max(row - j, 0.0), 1.0)
    east = table[option, i + 1, j] - table[option, i, j]
    north = table[option, i, j + 1] - table[option, i, j]
    twist = table[option, i + 1, j + 1] - table[option, i, j + 1] - east
    east, north = east + t * twist, north + s * twist
    metres = table[option, i, j] + (column - i) * east + (row - j) * north - s * t * twist
    return metres, east * excess.per_metre, north * excess.per_metre
