"""Elevation and roughness grids through rasterio, on a metric grid in the case's CRS."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import rasterio
from rasterio import warp
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.vrt import WarpedVRT

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.terrain import wasp_map
from terrainwind.formats.terrain.geotiff import geotiff
from terrainwind.formats.terrain.xyz import read_xyz
from terrainwind.formats.text import file_start, read_text, require_file, sidecar_crs
from terrainwind.terrain.projection import metric_crs
from terrainwind.terrain.raster import Bounds, Raster

MOST_CELLS = 4000
"""Along each side. A larger window is read at a coarser resolution."""
_NO_CRS = "EPSG:3857"
"""Stands in at both ends of the warp where there is no CRS, so that nothing is transformed."""
_DRIVERS = [
    "GTiff",
    "AAIGrid",
    "GSAG",
    "GSBG",
    "GS7BG",
    "SRTMHGT",
    "EHdr",
    "HFA",
    "USGSDEM",
    "DTED",
]
"""Formats that hold their own data. Others, such as VRT, can point to the network."""
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
"""Even those can, by a side file that names their overviews."""
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
NEAR_ZONE = 10.0
"""Degrees around the area of a CRS, beyond which a file in degrees is of no use in it."""


class _Frame(NamedTuple):
    """Where a tile lies in its own CRS. Each part is for x and for y."""

    low: Array
    high: Array
    counts: list[int]
    cell: tuple[float, float]


@dataclass(frozen=True)
class Tile:
    path: Path
    content: bytes | None
    """What GDAL is given in place of a file that it cannot read as it is."""
    crs: pyproj.CRS | None = None

    @contextmanager
    def opened(self) -> Iterator[DatasetReader]:
        try:
            with rasterio.Env(**_OFFLINE), warnings.catch_warnings():
                warnings.simplefilter("error", NotGeoreferencedWarning)
                with (
                    rasterio.MemoryFile(self.content) as memory,
                    DatasetReader(
                        memory.name if self.content else self.path, driver=_DRIVERS
                    ) as source,
                ):
                    yield source
        except NotGeoreferencedWarning as error:
            raise InputError(
                f"{self.path} does not say where its cells lie. Export it as a GeoTIFF."
            ) from error
        except RasterioError as error:
            raise InputError(
                f"{self.path} is not a grid that can be read, or is damaged. Export it as a GeoTIFF."
            ) from error


@dataclass(frozen=True)
class RasterFile:
    """One grid, or several tiles of one."""

    tiles: Sequence[Tile]
    crs: str | None
    """The metric CRS that it is read into."""
    bounds: Bounds
    cell: tuple[float, float]
    nodata: float | None
    metres_per_unit: float | None
    """Of its values, if the file says so. NaN if only its CRS suggests that they may be feet."""

    @property
    def path(self) -> Path:
        return self.tiles[0].path

    def read(self, window: Bounds, smooth: bool = True) -> Raster:
        """The part within `window`, with NaN where there are no data."""
        west, south, east, north = self.bounds
        spans = (
            min(east, window.east) - max(west, window.west),
            min(north, window.north) - max(south, window.south),
        )
        coarsening = math.ceil(
            max(span / cell for span, cell in zip(spans, self.cell, strict=True)) / MOST_CELLS
        )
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
            own = options | {"src_crs": tile.crs.to_wkt() if tile.crs else options["crs"]}
            with tile.opened() as source:
                values = np.where(np.isnan(values), _warped(source, own, self.nodata), values)
        return Raster(
            np.ascontiguousarray(values[::-1].T), west + dx / 2, north - (height - 0.5) * dy, dx, dy
        )


def _warped(source: DatasetReader, options: Mapping[str, object], nodata: float | None) -> Array:
    """GDAL knows one mark of missing data, so a file with a second is read once for each."""
    readings = []
    for mark in {source.nodata, nodata} - {None} or [None]:
        marked = options if mark is None else {**options, "src_nodata": mark}
        with WarpedVRT(source, dtype="float32", nodata=np.nan, **marked) as view:
            readings.append(view.read(1))
    values = np.where(readings[0] == readings[-1], readings[0], np.nan)
    return values * source.scales[0] + source.offsets[0]


def open_raster(
    paths: Sequence[Path],
    stated_crs: str | None = None,
    into: str | None = None,
    nodata: float | None = None,
    roughness: bool = False,
) -> RasterFile:
    """`stated_crs` serves for files that have none. Without `into`, a metric CRS is chosen."""
    tiles, frames, units = [], [], []
    for path in paths:
        tile = Tile(path, _content(path, nodata, roughness))
        with tile.opened() as source:
            if source.count != 1:
                raise InputError(
                    f"{path} has {source.count} bands, like a picture. Export the one band of values."
                )
            rows, columns = [0, 0, source.height, source.height], [0, source.width] * 2
            corners = np.column_stack(
                rasterio.transform.xy(source.transform, rows, columns, offset="ul")
            )
            stated = source.crs or sidecar_crs(path) or stated_crs
            own = pyproj.CRS(stated) if stated and not pyproj.CRS(stated).is_engineering else None
            if own is None and max(source.res) < 0.02:
                raise InputError(
                    f'{path} has no CRS and seems to be in degrees. Set crs = "EPSG:4326" under [terrain].'
                )
            tiles.append(Tile(path, tile.content, own and own.to_2d()))
            frames.append(
                _Frame(
                    corners.min(axis=0),
                    corners.max(axis=0),
                    [source.width, source.height],
                    source.res,
                )
            )
            units.append(_metres_per_unit(source.units[0], own))
    if len({tile.crs is None for tile in tiles}) > 1:
        raise InputError(
            f"Of {paths[0]} and its fellow tiles, only some state a CRS. Set crs under [terrain]."
        )
    target, first = pyproj.CRS(into) if into else None, tiles[0].crs
    if first and not target:
        alike = [frame for frame, tile in zip(frames, tiles, strict=True) if tile.crs == first]
        low = np.min([frame.low for frame in alike], axis=0)
        high = np.max([frame.high for frame in alike], axis=0)
        target = metric_crs(first, *(low + high) / 2)
    extents = np.array(
        [_extent(tile.crs, target, frame) for tile, frame in zip(tiles, frames, strict=True)]
    )
    (west, south, _, _, dx, dy), (_, _, east, north, _, _) = (
        extents.min(axis=0).tolist(),
        extents.max(axis=0).tolist(),
    )
    return RasterFile(
        tiles,
        target.to_string() if target else None,
        Bounds(west, south, east, north),
        (dx, dy),
        nodata,
        units[0],
    )


def _extent(own: pyproj.CRS | None, target: pyproj.CRS | None, frame: _Frame) -> list[float]:
    """Bounds and cell size in the target CRS."""
    low, high, counts, cell = frame
    if own is None or target is None or own == target:
        return [*low, *high, *cell]
    if own.is_geographic and (area := target.area_of_use) and area.west < area.east:
        # A map of a continent or of the world cannot be projected whole.
        near_low = np.maximum(low, [area.west - NEAR_ZONE, area.south - NEAR_ZONE])
        near_high = np.minimum(high, [area.east + NEAR_ZONE, area.north + NEAR_ZONE])
        if (near_high > near_low).all():
            low, high = near_low, near_high
            counts = np.ceil((high - low) / cell - 1e-6).astype(int).tolist()
    grid, width, height = warp.calculate_default_transform(
        own.to_wkt(), target.to_wkt(), *counts, *low, *high
    )
    return [grid.c, grid.f + height * grid.e, grid.c + width * grid.a, grid.f, grid.a, -grid.e]


def _metres_per_unit(unit: str | None, crs: pyproj.CRS | None) -> float | None:
    if crs and len(crs.axis_info) > 2:
        return float(crs.axis_info[2].unit_conversion_factor)
    if unit:
        return 0.3048 if re.search("ft|f[oe]+t", unit.lower()) else 1.0
    return math.nan if crs and "foot" in crs.axis_info[0].unit_name.lower() else None


def _content(path: Path, nodata: float | None, roughness: bool) -> bytes | None:
    require_file(path)
    for beside in (Path(f"{path}.{end}") for end in ("msk", "MSK", "ovr", "OVR")):
        if beside.is_file() and file_start(beside, 4) not in _TIFF:
            raise InputError(f"{beside} is not a TIFF, and could point elsewhere. Remove it.")
    suffix = path.suffix.lower()
    if suffix == ".map":
        return geotiff(
            [wasp_map.read_roughness(path) if roughness else wasp_map.read_elevation(path)], None
        )
    if suffix in (".xyz", ".csv"):
        return geotiff([read_xyz(path, nodata)], None)
    start = file_start(path, 4096)
    is_text = re.match(
        rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(ncols|dsaa)",
        start.replace(b"\0", b""),
        re.IGNORECASE,
    )
    if is_text and (is_text[1] or re.search(rb"[\0,]|\r[^\n]", start) or not start[:1].isalpha()):
        return read_text(path).lstrip().replace(",", ".").encode()
    return None
