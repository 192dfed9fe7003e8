"""Grids from contour lines, roughness-change lines and scattered points."""

from collections.abc import Sequence

import numpy as np
import scipy  # which loads each of its parts when it is first used
import shapely
from threadpoolctl import threadpool_limits

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Raster, nearest_filled

MAX_CELLS = 1200
MIN_CELL = 5.0


def _axes(points: Array, cell: float) -> tuple[Array, Array, float]:
    low, high = points.min(axis=0), points.max(axis=0)
    cell = max(cell, float((high - low).max()) / MAX_CELLS)
    axes = (np.arange(a, b + cell, cell) for a, b in zip(low, high, strict=True))
    x, y = np.meshgrid(*axes, indexing="ij")
    return x, y, cell


def from_points(points: Array, values: Array, cell: float | None = None) -> Raster:
    """Grid scattered points by linear interpolation, with NaN outside their convex hull.

    Points that lie on a regular grid are kept as they are.
    """
    (xs, i), (ys, j) = (np.unique(column.round(9), return_inverse=True) for column in points.T)
    steps = step_x, step_y = np.diff(xs), np.diff(ys)
    regular = all(len(step) and np.ptp(step) <= 0.01 * step.mean() for step in steps)
    if cell is None and regular and len(xs) * len(ys) <= 4 * len(points):
        grid, is_given = np.full((len(xs), len(ys)), np.nan), np.zeros((len(xs), len(ys)), bool)
        grid[i, j], is_given[i, j] = values, True
        # Staggered rows have regular coordinates too, but leave a gap beside each point.
        if min((each[1:] & each[:-1]).sum() for each in (is_given, is_given.T)) > len(points) / 4:
            return Raster(grid, xs[0], ys[0], step_x.mean(), step_y.mean())
    spacing = float(np.sqrt(np.ptp(points, axis=0).prod() / len(points)))
    x, y, cell = _axes(points, cell or spacing / 2)
    # About their middle: the triangulation squares coordinates, and loses digits at a UTM northing.
    middle = points.mean(axis=0)
    # Each triangle calls LAPACK, whose threads would wait for each other on a busy machine.
    with threadpool_limits(1, "blas"):
        surface = scipy.interpolate.LinearNDInterpolator(points - middle, values)
        grid = surface(x - middle[0], y - middle[1])
    return Raster(grid, x[0, 0], y[0, 0], cell, cell)


def from_contours(lines: Sequence[Array], elevations: Sequence[float]) -> Raster:
    """Grid contour lines: linear between them, and level inside a summit's or hollow's last."""
    everything = np.concatenate(lines)
    cell = max(MIN_CELL, float(np.ptp(everything, axis=0).max()) / MAX_CELLS)
    # Long segments are divided, or triangles would cut across them.
    dense = [
        shapely.get_coordinates(shapely.segmentize(shapely.linestrings(line), 4 * cell))
        if len(line) > 1
        else line
        for line in lines
    ]
    heights = np.repeat(elevations, [len(line) for line in dense])
    raster = from_points(np.concatenate(dense), heights, cell)
    raster.values[...] = nearest_filled(raster.values, np.isnan(raster.values))
    return raster


def from_change_lines(
    lines: Sequence[Array], left: Sequence[float], right: Sequence[float], extent: Array
) -> Raster:
    """Grid roughness-change lines: each cell takes the value on its side of the nearest.

    The grid covers the points `extent`.
    """
    x, y, cell = _axes(extent, max(2 * MIN_CELL, float(np.ptp(extent, axis=0).max()) / 600))
    places, normals, sides = [], [], []
    for line, on_left, on_right in zip(lines, left, right, strict=True):
        distinct = shapely.remove_repeated_points(shapely.linestrings(line))
        points = shapely.get_coordinates(shapely.segmentize(distinct, cell / 2))
        steps = np.diff(points, axis=0)
        steps /= np.maximum(np.hypot(*steps.T), 1e-12)[:, None]
        # At a corner the two segments' normals are added, which is right on its outer side too.
        closed = np.array_equal(points[0], points[-1])
        before, beyond = (steps[-1:], steps[:1]) if closed else (steps[:1], steps[-1:])
        tangents = np.concatenate([before, steps]) + np.concatenate([steps, beyond])
        places.append(points)
        normals.append(tangents[:, ::-1] * [-1, 1])
        sides.append(np.tile([on_right, on_left], (len(points), 1)))
    place, normal, side = map(np.concatenate, (places, normals, sides))
    cells = np.stack([x, y], axis=-1)
    _, nearest = scipy.spatial.KDTree(place, leafsize=64, compact_nodes=True).query(cells, eps=0.02)
    is_left = ((cells - place[nearest]) * normal[nearest]).sum(axis=-1) > 0
    return Raster(side[nearest, is_left.astype(int)], x[0, 0], y[0, 0], cell, cell)
