"""Cells without data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Raster

_SMOOTHING_PASSES = 8
_FILL_STEP = 150.0
_STEEPEST_SLOPE = 4.0


class Step(NamedTuple):
    x: float
    y: float
    rise: float
    """Metres."""
    to_zero: bool
    """Whether it leads down to cells of exactly zero, the usual undeclared fill."""


def filled(raster: Raster) -> Raster:
    """Each gap takes the nearest value, smoothed so that no step is left across it."""
    missing = ~np.isfinite(raster.values)
    if not missing.any():
        return raster
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    values = raster.values[tuple(nearest)]
    for _ in range(_SMOOTHING_PASSES):
        values[missing] = ndimage.uniform_filter(values, 3, mode="nearest")[missing]
    return replace(raster, values=values)


def suspect_step(raster: Raster, given: Array) -> Step | None:
    """Where neighbouring cells differ most, if by more than ground does.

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
    if to_zero or step > max(_FILL_STEP, 2 * cell * _STEEPEST_SLOPE):
        x, y = raster.x0 + int(i) * raster.cell_x, raster.y0 + int(j) * raster.cell_y
        return Step(x, y, step, to_zero)
    return None
