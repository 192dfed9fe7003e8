"""Elevation and roughness grids through rasterio, on a metric grid in the case's CRS."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyproj
import rasterio
from rasterio import warp
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.crs import crs_name
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.terrain.tiles import (
    GridRequest,
    Tile,
    frame_of,
    geotiff,
    opened,
    read_tiles,
)
from terrainwind.terrain.projection import metric_crs, transform
from terrainwind.terrain.raster import Bounds, Raster

MAX_CELLS = 4000
"""Along each side. A larger window is read at a coarser resolution."""
Result = TypeVar("Result")
_NO_CRS = "EPSG:3857"
"""Stands in at both ends of the warp where there is no CRS, so that nothing is transformed."""
NEAR_ZONE = 10.0
"""Degrees around the area of a CRS, beyond which a file in degrees is of no use in it."""


@dataclass(frozen=True)
class RasterFile:
    """One grid, or several tiles of one."""

    path: Path
    tiles: Sequence[Tile]
    crs: str | None
    """The metric CRS that it is read into."""
    bounds: Bounds
    cell: tuple[float, float]
    nodata: float | None
    reading: Reading

    @classmethod
    def of(cls, path: Path, raster: Raster, crs: str | None, reading: Reading) -> RasterFile:
        """Wrap a grid that was made from a file, in the case's CRS."""
        content, own = geotiff([raster], crs), pyproj.CRS(crs) if crs else None
        with opened(path, content) as source:
            tile = Tile(path, content, frame_of(source), own, True, "", None, reading.format)
        return cls(path, [tile], crs, raster.bounds, tile.frame.cell, None, reading)

    def covers(self, x: Array, y: Array) -> Array:
        """Tell whether points are within the tiles' outer edges, which reprojection has turned."""
        first = self.tiles[0]
        if first.crs and self.crs:
            x, y = transform(self.crs, first.crs, x, y)
        # Cells at the very edge are blank from resampling, and not from a lack of data.
        (low, high), margin = _corners(self.tiles), np.divide(first.frame.cell, 100)
        low, high = low + margin, high - margin
        return (x > low[0]) & (x < high[0]) & (y > low[1]) & (y < high[1])

    def read(self, window: Bounds, smooth: bool = True) -> Raster:
        """Read the part within `window`, with NaN where there are no data."""
        west, south, east, north = self.bounds
        columns = (min(east, window.east) - max(west, window.west)) / self.cell[0]
        rows = (min(north, window.north) - max(south, window.south)) / self.cell[1]
        coarsening = math.ceil(max(columns, rows) / MAX_CELLS)
        dx, dy = (cell * coarsening for cell in self.cell)
        # Whole cells from the file's corner: without reprojection its values are kept exactly.
        west += max(0, math.floor((window.west - west) / dx)) * dx
        north -= max(0, math.floor((north - window.north) / dy)) * dy
        width = math.ceil((min(east, window.east) - west) / dx - 1e-6)
        height = math.ceil((north - max(south, window.south)) / dy - 1e-6)
        resampling = Resampling.average if coarsening > 1 else Resampling.bilinear
        options = {
            "crs": self.crs or _NO_CRS,
            "transform": rasterio.Affine(dx, 0, west, 0, -dy, north),
            "width": width,
            "height": height,
            "resampling": resampling if smooth else Resampling.nearest,
        }
        values = np.full((height, width), np.nan, np.float32)
        for tile in self.tiles:
            own = options | {"src_crs": tile.crs.to_2d().to_wkt() if tile.crs else options["crs"]}
            values = np.where(np.isnan(values), _offline(_warped, tile, own, self.nodata), values)
        values = np.ascontiguousarray(values[::-1].T)
        return Raster(values, west + dx / 2, north - (height - 0.5) * dy, dx, dy)


def _corners(tiles: Sequence[Tile]) -> tuple[Array, Array]:
    """Return the lowest and the highest corner of the tiles that have the first one's CRS."""
    lows, highs, _, _ = zip(*(t.frame for t in tiles if t.crs == tiles[0].crs), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def _offline(work: Callable[..., Result], *arguments: object) -> Result:
    """Call GDAL with PROJ's network off, on a new thread, as each reads that switch once."""
    own, os.environ["PROJ_NETWORK"] = os.environ.get("PROJ_NETWORK", "OFF"), "OFF"
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(work, *arguments).result()
    finally:
        os.environ["PROJ_NETWORK"] = own


def _warped(tile: Tile, options: Mapping[str, object], nodata: float | None) -> Array:
    """Reproject a tile. GDAL knows one no-data value, so a file with two is read once for each."""
    readings = []
    with opened(tile.path, tile.content, tile.table) as source:
        if tile.shift:
            a, b, c, *rest = source.transform[:6]
            options = {**options, "src_transform": rasterio.Affine(a, b, c + tile.shift, *rest)}
        for mark in {source.nodata, nodata} - {None} or [None]:
            marked = options if mark is None else {**options, "src_nodata": mark}
            with WarpedVRT(source, dtype="float32", nodata=np.nan, **marked) as view:
                readings.append(view.read(tile.band))
        scale, offset = source.scales[tile.band - 1], source.offsets[tile.band - 1]
    values = np.where(readings[0] == readings[-1], readings[0], np.nan)
    return values * scale + offset


def open_raster(
    paths: Sequence[Path],
    stated_crs: str | None = None,
    into: str | None = None,
    nodata: float | None = None,
    quantity: str = "elevation",
) -> RasterFile:
    """Open the tiles of one grid, to be read in the CRS `into`, or else in a metric one.

    Files without a CRS are taken to be in `stated_crs`, or else in `into`.
    """
    request, reading = GridRequest(stated_crs, nodata, quantity, into), Reading()
    tiles = [tile for path in paths for tile in read_tiles(path, request, reading)]
    if len({tile.crs is None for tile in tiles}) > 1:
        raise InputError(
            f"Of {paths[0]} and its fellow tiles, only some state a CRS. Set crs under [terrain]."
        )
    target, first = pyproj.CRS(into) if into else None, tiles[0].crs
    if first and not target:
        low, high = _corners(tiles)
        target = metric_crs(first.to_2d(), *(low + high) / 2)
    tiles = [_wrap_longitudes(tile, target) for tile in tiles]
    extents = np.array([_extent(tile, target) for tile in tiles])
    west, south, _, _, dx, dy = extents.min(axis=0).tolist()
    _, _, east, north, _, _ = extents.max(axis=0).tolist()
    reading.format = listed(dict.fromkeys(tile.format for tile in tiles))
    count = f"{len(tiles)} tiles, with " if len(tiles) > 1 else ""
    reading.facts["Grid"] = (
        f"{count}cells of {dx:.3g} m over {(east - west) / 1000:.3g} x {(north - south) / 1000:.3g} km"
    )
    reading.facts["CRS"] = crs_name(first) if first else "none"
    if first and not tiles[0].has_own_crs:
        reading.facts["CRS"] += ", which the file does not state"
    crs, bounds = target.to_string() if target else None, Bounds(west, south, east, north)
    return RasterFile(paths[0], tiles, crs, bounds, (dx, dy), nodata, reading)


def _wrap_longitudes(tile: Tile, target: pyproj.CRS | None) -> Tile:
    """Shift longitudes from 0 to 360, as models have them, to a CRS's -180 to 180."""
    west, east = tile.frame.low[0], tile.frame.high[0]
    if not (tile.crs and tile.crs.is_geographic) or east <= 180.5:
        return tile
    area = target.area_of_use if target else None
    if west < 180 and not (area and area.west < area.east <= 0):
        return tile
    low, high = (corner + np.array([-360, 0]) for corner in tile.frame[:2])
    return replace(tile, frame=tile.frame._replace(low=low, high=high), shift=-360)


def _extent(tile: Tile, target: pyproj.CRS | None) -> list[float]:
    """Return a tile's bounds and cell size in the target CRS."""
    own, (low, high, counts, cell) = tile.crs and tile.crs.to_2d(), tile.frame
    if own is None or target is None or own == target:
        return [*low, *high, *cell]
    if own.is_geographic and (area := target.area_of_use) and area.west < area.east:
        # A map of a continent or of the world cannot be projected whole.
        near_low = np.maximum(low, [area.west - NEAR_ZONE, area.south - NEAR_ZONE])
        near_high = np.minimum(high, [area.east + NEAR_ZONE, area.north + NEAR_ZONE])
        if (near_high > near_low).all():
            low, high = near_low, near_high
            counts = np.ceil((high - low) / cell - 1e-6).astype(int).tolist()
    grid, width, height = _offline(
        warp.calculate_default_transform, own.to_wkt(), target.to_wkt(), *counts, *low, *high
    )
    return [grid.c, grid.f + height * grid.e, grid.c + width * grid.a, grid.f, grid.a, -grid.e]
