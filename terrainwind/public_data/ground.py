"""Joins tiles in degrees on one metric grid, and takes the trees out of the surface model."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.terrain.projection import transform

CELL = 30.0
WATER, BUILT_UP = 80, 50
"""WorldCover's classes."""
BLUR = 0.7
"""Cells over which the surface model smears a forest's edge."""
STAND, TALLEST = 50.0, 40.0
"""The cells over which the trees' height is averaged, and its limit in metres."""
LEAST_EDGES = 2e-4
"""A stand with fewer edges than about one in 3 km takes the whole map's height."""


class Grid(NamedTuple):
    """Square cells in a UTM zone. The arrays are `[row, column]`, from the north-west."""

    crs: str
    corner: rasterio.Affine
    longitude: Array
    latitude: Array

    @classmethod
    def around(cls, latitude: float, longitude: float, reach: float) -> "Grid":
        crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
        x, y = (round(float(each)) for each in transform("EPSG:4326", crs, longitude, latitude))
        half = math.ceil(reach / CELL)
        steps = CELL * np.arange(-half, half + 1)
        corner = rasterio.Affine(
            CELL, 0, x + steps[0] - CELL / 2, 0, -CELL, y - steps[0] + CELL / 2
        )
        return cls(crs, corner, *transform(crs, "EPSG:4326", *np.meshgrid(x + steps, y - steps)))

    @property
    def centre(self) -> tuple[float, float]:
        half = len(self.longitude) * CELL / 2
        return self.corner.c + half, self.corner.f - half

    def write(self, path: Path, values: Array) -> None:
        layout = *values.shape[::-1], 1, self.crs, self.corner, values.dtype
        with rasterio.open(path, "w", "GTiff", *layout, compress="deflate") as file:
            file.write(values, 1)


def is_tile(path: Path) -> bool:
    """A cut GeoTIFF opens, and fails only where its last block should be."""
    try:
        with rasterio.open(path, driver="GTiff") as file:
            file.read(1, window=Window(file.width - 1, file.height - 1, 1, 1))
            return bool(file.crs and file.crs.is_geographic)
    except RasterioError:
        return False


def _parts(tiles: Iterable[Path], grid: Grid) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the cells on or just beside each tile, their rows and columns in it, and its values."""
    for path in tiles:
        with rasterio.open(path, driver="GTiff") as file:
            own = file.transform
            column = ((grid.longitude - own.c + 180) % 360 - 180) / own.a - 0.5
            row = (grid.latitude - own.f) / own.e - 0.5
            if (
                near := (column > -1) & (column < file.width) & (row > -1) & (row < file.height)
            ).any():
                index = np.array([row[near], column[near]])
                first = np.maximum(np.floor(index.min(axis=1)), 0).astype(int)
                last = np.minimum(index.max(axis=1).astype(int) + 2, file.shape)
                window = Window.from_slices(*zip(first.tolist(), last.tolist(), strict=True))
                yield near, index - first[:, None], file.read(1, window=window)


def elevation_of(tiles: Iterable[Path], grid: Grid) -> Array:
    """Interpolate bilinearly, also across the tiles' edges. NaN where there is no tile."""
    sums = np.zeros((2, *grid.longitude.shape))
    for near, index, values in _parts(tiles, grid):
        is_known = values > -1000
        for total, each in zip(sums, (np.where(is_known, values, 0), is_known), strict=True):
            total[near] += ndimage.map_coordinates(
                each.astype(float), index, order=1, mode="grid-constant"
            )
    return sums[0] / np.where(sums[1] > 1e-6, sums[1], np.nan)


def classes_of(tiles: Iterable[Path], grid: Grid) -> Array:
    """Zero on the open sea, and -1 where there is no tile."""
    classes = np.full(grid.longitude.shape, -1, np.int16)
    for near, index, values in _parts(tiles, grid):
        own = ndimage.map_coordinates(values, index, order=0, mode="grid-constant")
        classes[near] = np.maximum(classes[near], own)
    return classes


def without_trees(surface: Array, is_wooded: Array) -> tuple[Array, float]:
    """Return the ground, and the mean metres that were taken off the woods.

    The surface steps up at a forest's edge. That step is the regression of its curvature on that of
    the map of trees, in which hills hardly show.
    """
    cover = ndimage.gaussian_filter(is_wooded.astype(float), BLUR)
    of_surface, of_cover = (
        ndimage.gaussian_filter(each, 1.5) - ndimage.gaussian_filter(each, 3)
        for each in (surface, cover)
    )
    product, square = of_surface * of_cover, of_cover**2
    usual = product.mean() / (square.mean() + 1e-9)
    near = [ndimage.gaussian_filter(each, STAND) for each in (product, square)]
    height = np.clip((near[0] + LEAST_EDGES * usual) / (near[1] + LEAST_EDGES), 0, TALLEST)
    return surface - height * cover, float(height[is_wooded].mean()) if is_wooded.any() else 0.0
