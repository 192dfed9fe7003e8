"""A quantity on a regular metric grid, sampled at any point and any scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from terrainwind._arrays import Array


class Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def grid_over(corner: ArrayLike, extent: ArrayLike, cell: float) -> tuple[Array, Array]:
    """Return x and y `[i, j]` of the nodes of square cells that cover a rectangle."""
    counts = np.ceil(np.divide(extent, cell)).astype(int) + 1
    x, y = cell * np.indices(counts) + np.reshape(corner, (2, 1, 1))
    return x, y


@dataclass(frozen=True, eq=False)
class Raster:
    """A regular grid, on which `values[i, j]` lies at `(x0 + i * cell_x, y0 + j * cell_y)`.

    The values at its edges continue outside.
    """

    values: Array
    x0: float
    y0: float
    cell_x: float
    cell_y: float

    @classmethod
    def constant(cls, value: float) -> Raster:
        return cls(np.full((1, 1), float(value)), 0.0, 0.0, 1.0, 1.0)

    @cached_property
    def is_uniform(self) -> bool:
        return bool(self.values.min() == self.values.max())

    @property
    def bounds(self) -> Bounds:
        """The outer edges of the cells."""
        west, south = self.x0 - self.cell_x / 2, self.y0 - self.cell_y / 2
        columns, rows = self.values.shape
        return Bounds(west, south, west + columns * self.cell_x, south + rows * self.cell_y)

    def at(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Interpolate bilinearly at points."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        index = [(x.ravel() - self.x0) / self.cell_x, (y.ravel() - self.y0) / self.cell_y]
        values = ndimage.map_coordinates(self.values, index, float, order=1, mode="nearest")
        return np.asarray(values).reshape(x.shape)

    def _cubic_at(self, x: Array, y: Array) -> Array:
        """Interpolate by a cubic spline, which keeps the crests between the nodes."""
        index = [(x - self.x0) / self.cell_x, (y - self.y0) / self.cell_y]
        inside = np.clip(index, 0, np.subtract(self.values.shape, 1)[:, None])
        return ndimage.map_coordinates(self._spline, inside, float, mode="mirror", prefilter=False)

    @cached_property
    def _spline(self) -> Array:
        return ndimage.spline_filter(self.values, mode="mirror", output=np.float32)

    def averaged(self, x: Array, y: Array, width: ArrayLike, cubic: bool = False) -> Array:
        """Average over about `width` metres around points, so that a coarse mesh does not alias.

        Beyond the grid the width grows with distance, which fades the streaks that continuing
        the edge values would leave.
        """
        if self.is_uniform:
            return self.at(x, y)
        west, south, east, north = self.bounds
        outside = np.hypot(x - np.clip(x, west, east), y - np.clip(y, south, north))
        cells = np.maximum(width, outside) / min(self.cell_x, self.cell_y)
        level = np.clip(np.log2(np.maximum(cells, 1)), 0, len(self._pyramid) - 1)
        result = np.zeros(level.shape)
        for number, raster in enumerate(self._pyramid):
            weight = 1 - np.abs(level - number)
            used = weight > 0
            if used.any():
                sample = raster._cubic_at if cubic else raster.at
                result[used] += weight[used] * sample(x[used], y[used])
        return result

    @cached_property
    def _pyramid(self) -> list[Raster]:
        levels = [self]
        while max(levels[-1].values.shape) > 2:
            levels.append(levels[-1]._halved())
        return levels

    def _halved(self) -> Raster:
        """Halve the resolution about the same centre, so that mirrored grids stay mirrored."""
        values, origin, cells = self.values, [self.x0, self.y0], (self.cell_x, self.cell_y)
        for axis, cell in enumerate(cells):
            rows = np.moveaxis(values, axis, 0)
            if len(rows) % 2:
                padded = np.concatenate([rows[:1], rows, rows[-1:]])
                rows = (padded[:-2:2] + 2 * padded[1:-1:2] + padded[2::2]) / 4
            else:
                rows = (rows[::2] + rows[1::2]) / 2
                origin[axis] += cell / 2
            values = np.moveaxis(rows, 0, axis)
        return Raster(values, origin[0], origin[1], 2 * self.cell_x, 2 * self.cell_y)


_SMOOTHING_PASSES = 8
_FILL_STEP = 150.0
_MAX_SLOPE = 4.0


class Step(NamedTuple):
    """A jump in elevation between neighbouring cells."""

    x: float
    y: float
    rise: float
    """Metres."""
    to_zero: bool
    """Whether it leads down to cells of exactly zero, the usual undeclared fill."""


def nearest_filled(values: Array, missing: Array) -> Array:
    """Return a copy of a grid in which each `missing` cell has the nearest known value."""
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def filled(raster: Raster) -> Raster:
    """Fill each gap with the nearest value, smoothed so that no step is left across it."""
    missing = ~np.isfinite(raster.values)
    if not missing.any():
        return raster
    values = nearest_filled(raster.values, missing)
    for _ in range(_SMOOTHING_PASSES):
        values[missing] = ndimage.uniform_filter(values, 3, mode="nearest")[missing]
    return replace(raster, values=values)


def suspect_step(raster: Raster, given: Array) -> Step | None:
    """Find the largest step between neighbouring cells, if it is too large for real ground.

    `given` holds the values before gaps were filled.
    """
    values, cell = raster.values, max(raster.cell_x, raster.cell_y)
    # Over three cells, since resampling spreads a step over two.
    low, high = ndimage.minimum_filter(values, 3), ndimage.maximum_filter(values, 3)
    i, j = np.unravel_index(np.argmax(high - low), values.shape)
    step = float(high[i, j] - low[i, j])
    # The sea is at zero too, but then there is low land as well.
    lowland = np.count_nonzero((given > 0) & (given < step / 200))
    beside_zero = np.where(ndimage.maximum_filter(given == 0, 5), high - low, 0)
    to_zero = bool(beside_zero.max() > max(_FILL_STEP, cell) and lowland < 0.1 * np.sum(given == 0))
    if to_zero:
        i, j = np.unravel_index(np.argmax(beside_zero), values.shape)
        step = float(beside_zero[i, j])
    if to_zero or step > max(_FILL_STEP, 2 * cell * _MAX_SLOPE):
        x, y = raster.x0 + int(i) * raster.cell_x, raster.y0 + int(j) * raster.cell_y
        return Step(x, y, step, to_zero)
    return None
