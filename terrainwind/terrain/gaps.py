"""Cells without data."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from terrainwind.terrain.raster import Raster

_SMOOTHING_PASSES = 8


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
