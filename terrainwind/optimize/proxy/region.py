"""The allowed region, and where its site conditions are met, in a form that kernels can test.

The best places are often at a limit on site conditions, or on a ridge that is narrower than the
flow's cells. So the map of those limits is much finer than that of the wind.
"""

from __future__ import annotations

import math
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import map_coordinates
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.energy.conditions import slope
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.proxy.tables import FreeWindGrid
from terrainwind.terrain.raster import grid_over
from terrainwind.turbine.types import Layout

INSET, FINE_INSET = 0.02, 1e-4
"""Metres. Points put on the edge must still be inside the real region after rounding.

The first leaves fewer edges to test, and the second is for a layout's last moves."""
CELLS = 96

FINEST_CELL = 0.08  # rotor diameters
MAX_NODES = 1e6  # over all options


class Outline(NamedTuple):
    """The edges of the allowed region."""

    edges: Array
    """`[4, edge]`: x and y of each start, and the step to its end."""
    lengths: Array
    """The cumulative length at each edge's end."""
    interior: Array
    """Cells that lie wholly inside, which spares most points the test against every edge."""
    x0: float
    y0: float
    per_metre: float


def outline_of(region: BaseGeometry, inset: float = INSET) -> Outline:
    inner = region.buffer(-inset, join_style="mitre").simplify(0.9 * inset)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(inner))]
    edges = np.vstack([np.hstack([ring[:-1], np.diff(ring, axis=0)]) for ring in rings]).T.copy()
    west, south, east, north = inner.bounds
    cell = max(east - west, north - south) / CELLS
    steps = cell * np.arange(CELLS)
    x, y = np.meshgrid(west + steps, south + steps, indexing="ij")
    shapely.prepare(inner)
    interior = shapely.covers(inner, shapely.box(x, y, x + cell, y + cell))
    return Outline(edges, np.cumsum(np.hypot(edges[2], edges[3])), interior, west, south, 1 / cell)


@lean_kernel
def contains(outline: Outline, x: float, y: float) -> bool:
    i, j = (x - outline.x0) * outline.per_metre, (y - outline.y0) * outline.per_metre
    if 0 <= i < CELLS and 0 <= j < CELLS and outline.interior[int(i), int(j)]:
        return True
    e, crossings = outline.edges, 0
    for n in range(e.shape[1]):
        # Rounding may miscount at a corner. Layouts are repaired exactly before they count.
        straddles = (e[1, n] > y) != (e[1, n] + e[3, n] > y)
        is_left = (y - e[1, n]) * e[2, n] > (x - e[0, n]) * e[3, n]
        crossings += straddles & (is_left == (e[3, n] > 0))
    return crossings % 2 == 1


@lean_kernel
def pulled_inside(outline: Outline, x: float, y: float) -> tuple[float, float]:
    """Return the point itself if it is inside, and otherwise the nearest point of the edge."""
    return (x, y) if contains(outline, x, y) else nearest_on_edge(outline, x, y)


@lean_kernel
def nearest_on_edge(outline: Outline, x: float, y: float) -> tuple[float, float]:
    e, least, best_x, best_y = outline.edges, math.inf, x, y
    for n in range(e.shape[1]):
        share = ((x - e[0, n]) * e[2, n] + (y - e[1, n]) * e[3, n]) / (e[2, n] ** 2 + e[3, n] ** 2)
        share = min(max(share, 0.0), 1.0)
        near_x, near_y = e[0, n] + share * e[2, n], e[1, n] + share * e[3, n]
        squared = (near_x - x) ** 2 + (near_y - y) ** 2
        if squared < least:
            least, best_x, best_y = squared, near_x, near_y
    return best_x, best_y


@lean_kernel
def on_edge(outline: Outline, share: float) -> tuple[float, float]:
    """Return the point that lies a share of the way along all edges."""
    way, e = share * outline.lengths[-1], outline.edges
    n = min(np.searchsorted(outline.lengths, way), len(outline.lengths) - 1)
    part = 1 - (outline.lengths[n] - way) / math.hypot(e[2, n], e[3, n])
    return e[0, n] + part * e[2, n], e[1, n] + part * e[3, n]


class FeasibleMask(NamedTuple):
    """A raster of where each option is allowed."""

    allowed: Array
    """`[option, i, j]`: whether a turbine may stand on all corners of a cell."""
    x0: float
    y0: float
    per_metre: float

    @classmethod
    def everywhere(cls, options: int) -> FeasibleMask:
        return cls(np.ones((options, 1, 1), bool), 0.0, 0.0, 0.0)

    @classmethod
    def of_nodes(cls, nodes: Array, x0: float, y0: float, cell: float) -> FeasibleMask:
        cells = nodes[:, :-1, :-1] & nodes[:, 1:, :-1] & nodes[:, :-1, 1:] & nodes[:, 1:, 1:]
        return cls(cells, x0, y0, 1 / cell)

    def at(self, x: Array, y: Array) -> Array:
        """Look up points, as `[option, *x.shape]`."""
        _, columns, rows = self.allowed.shape
        i = np.clip(((x - self.x0) * self.per_metre).astype(int), 0, columns - 1)
        j = np.clip(((y - self.y0) * self.per_metre).astype(int), 0, rows - 1)
        return self.allowed[:, i, j]


@inline
def place_on(ground: FeasibleMask, x: float, y: float) -> tuple[float, float]:
    """Return a point's fractional column and row."""
    _, columns, rows = ground.allowed.shape
    return (
        min(max((x - ground.x0) * ground.per_metre, 0.0), columns - 1e-6),
        min(max((y - ground.y0) * ground.per_metre, 0.0), rows - 1e-6),
    )


@inline
def is_feasible(ground: FeasibleMask, x: float, y: float, option: int) -> bool:
    i, j = place_on(ground, x, y)
    return bool(ground.allowed[option, int(i), int(j)])


def within_limits(problem: Problem, wind: FreeWindGrid, options: Layout) -> FeasibleMask:
    """Map where the limits on site conditions are met.

    The slope is exact. The wind's conditions are interpolated between the nodes of `wind`.
    """
    rules, limits = problem.constraints, problem.constraints.limits
    if not limits.any:
        return FeasibleMask.everywhere(options.size)
    (west, south, _, _), finest = rules.bounds, FINEST_CELL * rules.diameters.min()
    cell = max(math.sqrt(rules.extent.prod() * options.size / MAX_NODES), finest)
    x, y = grid_over((west, south), rules.extent, cell)
    steepness = slope(problem.assessment.setup.field.terrain, Layout.of(x.ravel(), y.ravel(), 0))
    allowed = np.tile(steepness.reshape(x.shape) <= limits.slope, (options.size, 1, 1))
    coarse = np.indices(wind.speed_up.shape[1:3])
    places = np.indices(x.shape) * cell * wind.per_metre
    coarse_x, coarse_y = coarse.reshape(2, -1) / wind.per_metre + [[wind.x0], [wind.y0]]
    for option in range(0 if limits.is_slope_only else options.size):
        nodes = Layout.of(coarse_x, coarse_y, options.hub_height[option], options.kind[option])
        conditions = problem.assessment.site_conditions(nodes)
        for values, limit in zip(conditions[1:], astuple(limits)[1:], strict=True):
            if limit < math.inf:
                table = values.reshape(coarse.shape[1:])
                allowed[option] &= map_coordinates(table, places, order=1, mode="nearest") <= limit
    return FeasibleMask.of_nodes(allowed, west, south, cell)
