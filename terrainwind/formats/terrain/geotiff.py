"""Writes rasters as a GeoTIFF."""

import io
from collections.abc import Sequence

import numpy as np
import rasterio

from terrainwind.terrain.raster import Raster


def geotiff(bands: Sequence[Raster], crs: str | None, names: Sequence[str] = ()) -> bytes:
    """Rasters on one grid, as the bands of a file."""
    first, out = bands[0], io.BytesIO()
    transform = rasterio.Affine(
        first.cell_x, 0, first.bounds.west, 0, -first.cell_y, first.bounds.north
    )
    with rasterio.open(
        out, "w", "GTiff", *first.values.shape, len(bands), crs, transform, "float32", np.nan
    ) as file:
        file.write(np.array([band.values.T[::-1] for band in bands], np.float32))
        for number, name in enumerate(names, 1):
            file.set_band_description(number, name)
    return out.getvalue()
