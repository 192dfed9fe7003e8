"""The terrain of a case, from its keys and files."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._progress import Progress
from terrainwind.case.boundary_input import load_boundary, require_within, site_key
from terrainwind.case.imported_input import ImportedFlow
from terrainwind.case.source import Source
from terrainwind.errors import InputError
from terrainwind.flow.meshing import LARGEST_MARGIN
from terrainwind.formats.terrain.rasters import RasterFile, open_raster
from terrainwind.terrain.contours import from_points
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.gaps import filled, suspect_step
from terrainwind.terrain.projection import is_true_metric
from terrainwind.terrain.raster import Bounds, Raster
from terrainwind.terrain.surface import WATER_ROUGHNESS, Terrain

LARGEST_GAP_SHARE = 0.01
SHORT_MARGIN = 1000.0
METRES_PER_FOOT = 0.3048
ELEVATIONS = (-450.0, 9000.0)
LARGEST_ROUGHNESS = 5.0


class Ground(NamedTuple):
    terrain: Terrain
    boundary: BaseGeometry


def load_ground(source: Source, imported: ImportedFlow | None, progress: Progress) -> Ground:
    """Each needs the other: the DEM gives the boundary its CRS, and is read only around it."""
    keys = source.keys.terrain
    crs, dem = _stated_crs(source) or (imported.crs if imported else None), None
    if keys.file:
        dem = _open(source, "file", keys.file, crs, None)
        crs = dem.crs
    elif crs:
        _require_metres(source, crs)
    boundary = load_boundary(source, crs)
    if imported:
        _require_imported(source, imported, boundary, crs)

    if dem:
        elevation = _elevation(source, dem, boundary, progress)
    elif keys.generator:
        elevation = diamond_square(keys.size, keys.relief, keys.seed, keys.persistence)
        require_within(
            source, boundary, Bounds(0, 0, keys.size, keys.size), "the generated terrain", None
        )
    elif imported:
        grid = imported.grid
        points = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1).reshape(-1, 2)
        elevation = filled(from_points(points, grid.elevation.ravel()))
    else:
        elevation = Raster.constant(0.0)

    if not isinstance(keys.roughness, str):
        return Ground(Terrain.with_roughness(elevation, keys.roughness, crs), boundary)
    file = _open(source, "roughness", [keys.roughness], _stated_crs(source) or crs, crs)
    roughness = filled(_read(source, file, boundary, progress, smooth=False))
    _check_range(
        file,
        roughness,
        0,
        LARGEST_ROUGHNESS,
        "a roughness length in metres. Convert land-cover classes to lengths",
    )
    # Roughness maps mark water with zero.
    lengths = np.where(roughness.values > 0, roughness.values, WATER_ROUGHNESS)
    return Ground(
        Terrain(elevation, replace(roughness, values=np.log(lengths)), crs or file.crs), boundary
    )


def _elevation(
    source: Source, dem: RasterFile, boundary: BaseGeometry, progress: Progress
) -> Raster:
    unit = source.keys.terrain.elevation_unit
    scale = {"m": 1.0, "ft": METRES_PER_FOOT, None: dem.metres_per_unit or 1.0}[unit]
    if np.isnan(scale):
        complaint = f'{dem.path.name} is mapped in feet, and does not say if its elevations are. Set it to "ft" or "m".'
        raise source.error("terrain", "elevation_unit", complaint)
    elevation = _read(source, dem, boundary, progress, smooth=True)
    _require_true_scale(source, dem, boundary)
    given = replace(elevation, values=elevation.values * scale)
    elevation = filled(given)
    _check_range(
        dem,
        elevation,
        *ELEVATIONS,
        "an elevation in metres. If it marks missing data, declare it as nodata under [terrain]",
    )
    if step := suspect_step(elevation, given.values):
        x, y, rise, to_zero = step
        cause = (
            "Zero seems to mark missing data: set nodata = 0 under [terrain]."
            if to_zero
            else "If that is no cliff, correct the DEM or set nodata."
        )
        progress.warn(f"{dem.path.name} jumps by {rise:.0f} m at x = {x:.0f}, y = {y:.0f}. {cause}")
    if not source.keys.flow.file:
        _warn_of_short_margin(dem, boundary, progress)
    return elevation


def _require_true_scale(source: Source, dem: RasterFile, boundary: BaseGeometry) -> None:
    """The CRS was chosen for the DEM's middle, which may be far from the site."""
    crs = dem.crs and pyproj.CRS(dem.crs)
    if (
        crs
        and crs.is_projected
        and not is_true_metric(crs, boundary.centroid.x, boundary.centroid.y)
    ):
        raise source.error(
            "terrain",
            "file",
            f"{dem.path.name} is so wide that {crs.name}, which suits its middle, is not true to scale at the site. Crop it to about 50 km around the site.",
        )


def _require_imported(
    source: Source, imported: ImportedFlow, boundary: BaseGeometry, crs: str | None
) -> None:
    if imported.crs and crs and pyproj.CRS(imported.crs) != pyproj.CRS(crs):
        raise source.error(
            "flow",
            "file",
            f"{imported.path.name} is in {imported.crs}, but the terrain is in {crs}. Use one CRS.",
        )
    require_within(source, boundary, imported.grid.bounds, str(imported.path), crs)


def _stated_crs(source: Source) -> str | None:
    stated = source.keys.terrain.crs
    if stated is None:
        return None
    try:
        return pyproj.CRS(stated).to_string()
    except pyproj.exceptions.CRSError:
        raise source.error(
            "terrain", "crs", f'{stated!r} is not a known CRS. Give a code such as "EPSG:32633".'
        ) from None


def _require_metres(source: Source, crs: str) -> None:
    if pyproj.CRS(crs).axis_info[0].unit_name != "metre":
        raise source.error(
            "terrain", "crs", "without a file, the CRS must be in metres. Use the local UTM zone."
        )


def _open(
    source: Source, key: str, names: list[str], stated: str | None, into: str | None
) -> RasterFile:
    paths, roughness = [source.file("terrain", key, name) for name in names], key == "roughness"
    return open_raster(
        paths, stated, into, None if roughness else source.keys.terrain.nodata, roughness
    )


def _read(
    source: Source, file: RasterFile, boundary: BaseGeometry, progress: Progress, smooth: bool
) -> Raster:
    require_within(source, boundary, file.bounds, str(file.path), file.crs)
    west, south, east, north = boundary.bounds
    # Far enough for the corners of the largest domain, however it is turned.
    reach = 1.5 * LARGEST_MARGIN + max(east - west, north - south)
    raster = file.read(Bounds(west - reach, south - reach, east + reach, north + reach), smooth)
    i, j = np.nonzero(~np.isfinite(raster.values))
    near = boundary.buffer(max(raster.cell_x, raster.cell_y) / 2)
    gaps = int(
        shapely.intersects_xy(
            near, raster.x0 + i * raster.cell_x, raster.y0 + j * raster.cell_y
        ).sum()
    )
    share = gaps * raster.cell_x * raster.cell_y / near.area
    if share > LARGEST_GAP_SHARE or len(i) == raster.values.size:
        complaint = f"{file.path} has no data under {min(share, 1):.0%} of the site. Fill the gap, or move the site."
        raise source.error("site", site_key(source), complaint)
    if gaps:
        progress.warn(
            f"{file.path.name}: {gaps} cells without data under the site were filled from their neighbours."
        )
    return raster


def _check_range(file: RasterFile, raster: Raster, low: float, high: float, meaning: str) -> None:
    wrong = np.argwhere((raster.values < low) | (raster.values > high))
    if len(wrong):
        i, j = wrong[0]
        place = f"x = {raster.x0 + i * raster.cell_x:.0f}, y = {raster.y0 + j * raster.cell_y:.0f}"
        raise InputError(
            f"{file.path} has {raster.values[i, j]:g} at {place}, which is not {meaning}."
        )


def _warn_of_short_margin(dem: RasterFile, boundary: BaseGeometry, progress: Progress) -> None:
    margin = shapely.box(*dem.bounds).exterior.distance(boundary)
    if margin < SHORT_MARGIN:
        progress.warn(
            f"{dem.path.name} ends {margin:.0f} m from the site. Its edge is continued outwards, so hills beyond it are missed. A DEM that reaches 3 km further is better."
        )
