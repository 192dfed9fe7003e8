"""The site and the terrain of a case, from its keys and files."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.imported import ImportedFlow
from terrainwind.case.source import Source
from terrainwind.errors import InputError
from terrainwind.flow.meshing import LARGEST_MARGIN
from terrainwind.formats.shapes import read_shapes
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.gaps import filled, suspect_step
from terrainwind.terrain.raster import Bounds, Raster
from terrainwind.terrain.surface import WATER_ROUGHNESS, Terrain

if TYPE_CHECKING:
    from terrainwind.formats.rasters import RasterFile

LARGEST_SITE = 60_000.0
LARGEST_GAP_SHARE = 0.01
SHORT_MARGIN = 1000.0
CIRCLE_SEGMENTS = 360
"""Per quarter. The polygon lies inside the circle, by 2.4 mm per km of radius at most."""
METRES_PER_FOOT = 0.3048
ELEVATIONS = (-450.0, 9000.0)
LARGEST_ROUGHNESS = 5.0


def load_ground(
    source: Source, imported: ImportedFlow | None, progress: Progress
) -> tuple[Terrain, Any]:
    """The terrain, and the site's boundary as a shapely geometry."""
    keys = source.keys.terrain
    crs, dem = _stated_crs(source) or (imported.crs if imported else None), None
    if keys.file:
        dem = _open(source, "file", keys.file, crs, None)
        crs = dem.crs
    elif crs:
        _require_metres(source, crs)
    boundary = _boundary(source, crs)
    if imported:
        _require_imported(source, imported, boundary, crs)

    if dem:
        elevation = _elevation(source, dem, boundary, progress)
    elif keys.generator:
        elevation = diamond_square(keys.size, keys.relief, keys.seed, keys.persistence)
        _require_within(
            source, boundary, (0, 0, keys.size, keys.size), "the generated terrain", None
        )
    elif imported:
        from terrainwind.terrain.contours import from_points

        grid = imported.grid
        points = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1).reshape(-1, 2)
        elevation = filled(from_points(points, grid.elevation.ravel()))
    else:
        elevation = Raster.constant(0.0)

    if not isinstance(keys.roughness, str):
        return Terrain.with_roughness(elevation, keys.roughness, crs), boundary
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
    return Terrain(elevation, replace(roughness, values=np.log(lengths)), crs or file.crs), boundary


def _elevation(source: Source, dem: RasterFile, boundary: Any, progress: Progress) -> Raster:
    unit = source.keys.terrain.elevation_unit
    scale = {"m": 1.0, "ft": METRES_PER_FOOT, None: dem.metres_per_unit or 1.0}[unit]
    if np.isnan(scale):
        complaint = (
            f"{dem.path.name} is mapped in feet, and does not say if its elevations are. Set it "
            'to "ft" or "m".'
        )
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


def _require_true_scale(source: Source, dem: RasterFile, boundary: Any) -> None:
    """The CRS was chosen for the DEM's middle, which may be far from the site."""
    from pyproj import CRS

    from terrainwind.terrain.projection import is_true_metric

    crs = dem.crs and CRS(dem.crs)
    if crs and crs.is_projected and not is_true_metric(crs, *boundary.centroid.coords[0]):
        raise source.error(
            "terrain",
            "file",
            f"{dem.path.name} is so wide that {crs.name}, which suits its middle, is not true to "
            "scale at the site. Crop it to about 50 km around the site.",
        )


def _require_imported(
    source: Source, imported: ImportedFlow, boundary: Any, crs: str | None
) -> None:
    if imported.crs and crs:
        import pyproj

        if pyproj.CRS(imported.crs) != pyproj.CRS(crs):
            raise source.error(
                "flow",
                "file",
                f"{imported.path.name} is in {imported.crs}, but the terrain is in {crs}. Use one "
                "CRS.",
            )
    x, y = imported.grid.x, imported.grid.y
    _require_within(source, boundary, (x[0], y[0], x[-1], y[-1]), str(imported.path), crs)


def outline(boundary: Any, *points: Array) -> Array:
    """The corners of the convex hull of a boundary and of further points `(n, 2)`."""
    corners = np.concatenate([shapely.get_coordinates(boundary), *points])
    return np.asarray(shapely.get_coordinates(shapely.multipoints(corners).convex_hull))


def _stated_crs(source: Source) -> str | None:
    stated = source.keys.terrain.crs
    if stated is None:
        return None
    import pyproj

    try:
        return pyproj.CRS(stated).to_string()
    except pyproj.exceptions.CRSError:
        raise source.error(
            "terrain", "crs", f'{stated!r} is not a known CRS. Give a code such as "EPSG:32633".'
        ) from None


def _require_metres(source: Source, crs: str) -> None:
    import pyproj

    if pyproj.CRS(crs).axis_info[0].unit_name != "metre":
        raise source.error(
            "terrain", "crs", "without a file, the CRS must be in metres. Use the local UTM zone."
        )


def _open(
    source: Source, key: str, names: list[str], stated: str | None, into: str | None
) -> RasterFile:
    from terrainwind.formats.rasters import open_raster

    paths, roughness = [source.file("terrain", key, name) for name in names], key == "roughness"
    return open_raster(
        paths, stated, into, None if roughness else source.keys.terrain.nodata, roughness
    )


def _site_key(source: Source) -> str | None:
    site = source.keys.site
    return next((key for key in ("bounds", "circle", "boundary") if getattr(site, key, None)), None)


def _boundary(source: Source, crs: str | None) -> Any:
    site, terrain = source.keys.site, source.keys.terrain
    if site is None:
        if not terrain.generator:
            raise source.error(
                "site", None, "this is required. Add it, with bounds, circle or boundary."
            )
        return shapely.box(0, 0, terrain.size, terrain.size)
    if site.bounds:
        boundary = shapely.box(*site.bounds)
    elif site.circle:
        boundary = shapely.Point(site.circle[:2]).buffer(site.circle[2], CIRCLE_SEGMENTS)
    else:
        shapes = shapely.get_parts(
            read_shapes(source.file("site", "boundary", str(site.boundary)), crs)
        )
        boundary = shapely.union_all([shape for shape in shapes if shape.area > 0])
    if boundary.is_empty:
        raise source.error(
            "site", "boundary", f"{site.boundary} holds no polygon. Close its lines into one."
        )
    span = np.ptp(np.reshape(boundary.bounds, (2, 2)), axis=0).max()
    if not 10 <= span <= LARGEST_SITE:
        complaint = (
            f"the site is {span:.3g} m across. Give it in metres, from 10 to {LARGEST_SITE:.0f} "
            "across"
        )
        raise source.error("site", _site_key(source), f"{complaint}{f', in {crs}' if crs else ''}.")
    return boundary


def _require_within(
    source: Source, boundary: Any, bounds: Bounds, what: str, crs: str | None
) -> None:
    if not shapely.box(*bounds).buffer(0.01).covers(boundary):
        west, south, east, north = bounds
        raise source.error(
            "site",
            _site_key(source),
            f"the site reaches outside {what}, which covers x from {west:.0f} to {east:.0f} and y "
            "from "
            f"{south:.0f} to {north:.0f}{f' in {crs}' if crs else ''}. Move the site within that.",
        )


def _read(
    source: Source, file: RasterFile, boundary: Any, progress: Progress, smooth: bool
) -> Raster:
    _require_within(source, boundary, file.bounds, str(file.path), file.crs)
    west, south, east, north = boundary.bounds
    # Far enough for the corners of the largest domain, however it is turned.
    reach = 1.5 * LARGEST_MARGIN + max(east - west, north - south)
    raster = file.read((west - reach, south - reach, east + reach, north + reach), smooth)
    i, j = np.nonzero(~np.isfinite(raster.values))
    near = boundary.buffer(max(raster.cell_x, raster.cell_y) / 2)
    gaps = int(
        shapely.intersects_xy(
            near, raster.x0 + i * raster.cell_x, raster.y0 + j * raster.cell_y
        ).sum()
    )
    share = gaps * raster.cell_x * raster.cell_y / near.area
    if share > LARGEST_GAP_SHARE or len(i) == raster.values.size:
        complaint = (
            f"{file.path} has no data under {min(share, 1):.0%} of the site. Fill the gap, or "
            "move the site."
        )
        raise source.error("site", _site_key(source), complaint)
    if gaps:
        progress.warn(
            f"{file.path.name}: {gaps} cells without data under the site were filled from their "
            "neighbours."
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


def _warn_of_short_margin(dem: RasterFile, boundary: Any, progress: Progress) -> None:
    margin = shapely.box(*dem.bounds).exterior.distance(boundary)
    if margin < SHORT_MARGIN:
        progress.warn(
            f"{dem.path.name} ends {margin:.0f} m from the site. Its edge is continued outwards, "
            "so hills "
            "beyond it are missed. A DEM that reaches 3 km further is better."
        )
