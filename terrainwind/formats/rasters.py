"""Elevation and roughness grids through rasterio, on a metric grid in the case's CRS."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio import warp
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT

from terrainwind.errors import InputError
from terrainwind.formats.text import require_file
from terrainwind.terrain.projection import metric_crs
from terrainwind.terrain.raster import Bounds, Raster

MOST_CELLS = 4000
"""Along each side. A larger window is read at a coarser resolution."""
_NO_CRS = "EPSG:3857"
"""Stands in at both ends of the warp where there is no CRS, so that nothing is transformed."""


@dataclass(frozen=True)
class RasterFile:
    path: Path
    source_crs: str | None
    crs: str | None
    """The metric CRS that it is read into."""
    bounds: Bounds
    cell: tuple[float, float]

    def read(self, window: Bounds, smooth: bool = True) -> Raster:
        """The part within `window`, with NaN where there are no data."""
        west, south, east, north = self.bounds
        spans = (
            min(east, window[2]) - max(west, window[0]),
            min(north, window[3]) - max(south, window[1]),
        )
        coarsening = math.ceil(
            max(span / cell for span, cell in zip(spans, self.cell, strict=True)) / MOST_CELLS
        )
        dx, dy = (cell * coarsening for cell in self.cell)
        # Whole cells from the file's corner: without reprojection its values are kept exactly.
        west += max(0, math.floor((window[0] - west) / dx)) * dx
        north -= max(0, math.floor((north - window[3]) / dy)) * dy
        width = math.ceil((min(east, window[2]) - west) / dx - 1e-6)
        height = math.ceil((north - max(south, window[1])) / dy - 1e-6)
        resampling = Resampling.average if coarsening > 1 else Resampling.bilinear
        with _open(self.path) as source:
            options = {
                "src_crs": self.source_crs or _NO_CRS,
                "crs": self.crs or _NO_CRS,
                "transform": rasterio.Affine(dx, 0, west, 0, -dy, north),
                "resampling": resampling if smooth else Resampling.nearest,
            }
            try:
                with WarpedVRT(
                    source, width=width, height=height, dtype="float32", nodata=np.nan, **options
                ) as view:
                    values = view.read(1) * source.scales[0] + source.offsets[0]
            except RasterioError as error:
                raise InputError(
                    f"{self.path} is damaged or cut short. Fetch or export it again."
                ) from error
        return Raster(
            np.ascontiguousarray(values[::-1].T), west + dx / 2, north - (height - 0.5) * dy, dx, dy
        )


def _open(path: Path) -> Any:
    require_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            return rasterio.open(path)
    except NotGeoreferencedWarning as error:
        raise InputError(
            f"{path} does not say where its cells lie. Export it as a GeoTIFF."
        ) from error
    except RasterioError as error:
        raise InputError(
            f"{path} is not a grid that can be read. Export it as a GeoTIFF."
        ) from error


def open_raster(path: Path, stated_crs: str | None = None, into: str | None = None) -> RasterFile:
    """`stated_crs` serves if the file has none. Without `into`, a metric CRS is chosen."""
    with _open(path) as source:
        if source.count != 1:
            raise InputError(
                f"{path} has {source.count} bands, like a picture. Export the one band of values."
            )
        rows, columns = [0, 0, source.height, source.height], [0, source.width] * 2
        corners = np.column_stack(
            rasterio.transform.xy(source.transform, rows, columns, offset="ul")
        )
        box: Bounds = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())
        own = pyproj.CRS(source.crs or stated_crs) if source.crs or stated_crs else None
        cell, size = source.res, (source.width, source.height)
    if own is None or own.is_engineering:
        if max(cell) < 0.02:
            raise InputError(
                f'{path} has no CRS and seems to be in degrees. Set crs = "EPSG:4326" under '
                "[terrain]."
            )
        return RasterFile(path, None, None, box, cell)
    target = pyproj.CRS(into) if into else metric_crs(own, *corners.mean(axis=0))
    if target != own:
        transform, width, height = warp.calculate_default_transform(
            own.to_wkt(), target.to_wkt(), *size, *box
        )
        box = (
            transform.c,
            transform.f + height * transform.e,
            transform.c + width * transform.a,
            transform.f,
        )
        cell = transform.a, -transform.e
    return RasterFile(path, own.to_string(), target.to_string(), box, cell)
