"""A case's elevations in metres, from its DEM."""

from dataclasses import replace

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.case.ground.maps import read_window, require_range, with_gaps_filled
from terrainwind.case.source import Source
from terrainwind.formats.terrain.rasters import RasterFile
from terrainwind.formats.units import METRES_PER_FOOT
from terrainwind.terrain.projection import is_true_metric
from terrainwind.terrain.raster import Raster, suspect_step

SHORT_MARGIN = 1000.0
ELEVATIONS = (-450.0, 9000.0)


def load_elevation(source: Source, dem: RasterFile, boundary: BaseGeometry) -> Raster:
    scale, reading = _metres_per_unit(source, dem), dem.reading
    raster = read_window(source, dem, boundary, smooth=True)
    _require_true_scale(source, dem, boundary)
    given = replace(raster, values=raster.values * scale)
    meaning = 'an elevation in metres. If it marks missing data, declare it as nodata under [terrain]. If it is in feet, set elevation_unit = "ft"'
    elevation = with_gaps_filled(source, dem, given, boundary, "fill", source.keys.terrain.fill)
    require_range(dem, elevation, *ELEVATIONS, meaning)
    west, south, east, north = boundary.bounds
    ground = elevation.at(np.linspace(west, east, 200)[:, None], np.linspace(south, north, 200))
    reading.facts["Ground"] = (
        f"{ground.min():.0f} to {ground.max():.0f} m at the site, and {elevation.values.min():.0f} to {elevation.values.max():.0f} m around it"
    )
    if _looks_like_classes(raster.values):
        reading.warn(
            "it holds patches of a few whole numbers, as a map of land cover does, and is read as elevations. If it is land cover, name it as roughness."
        )
    source.log.add("terrain", dem.path, reading)
    if step := suspect_step(elevation, given.values):
        x, y, rise, to_zero = step
        cause = (
            "If the zeros there are the sea, all is well. If they mark missing data, set nodata = 0 under [terrain]."
            if to_zero
            else "If that is no cliff, correct the DEM or set nodata."
        )
        source.warn(f"{dem.path.name} jumps by {rise:.0f} m at x = {x:.0f}, y = {y:.0f}. {cause}")
    margin = shapely.box(*dem.bounds).exterior.distance(boundary)
    if margin < SHORT_MARGIN and not source.keys.flow.file:
        source.warn(
            f"{dem.path.name} ends {margin:.0f} m from the site. Its edge is continued outwards, so hills beyond it are missed. A DEM that reaches 5 km further is better."
        )
    return elevation


def _metres_per_unit(source: Source, dem: RasterFile) -> float:
    asked, first = source.keys.terrain.elevation_unit, dem.tiles[0]
    stated = first.metres_per_unit
    for tile in dem.tiles:
        own = tile.metres_per_unit or 1.0
        if np.isnan(own) and not asked:
            problem = (
                f"is in {tile.unit!r}, which is no known unit of length"
                if tile.unit
                else "is mapped in feet, and does not say if its elevations are"
            )
            raise source.error(
                "terrain", "elevation_unit", f'{tile.path.name} {problem}. Set it to "ft" or "m".'
            )
        if abs(own / (stated or 1) - 1) > 0.001:
            raise source.error(
                "terrain",
                "file",
                f"{first.path.name} and {tile.path.name} differ in their unit of elevation. Convert one.",
            )
    scale = {"m": 1.0, "ft": METRES_PER_FOOT, None: stated or 1.0}[asked]
    if stated and abs(stated / scale - 1) > 0.001:
        dem.reading.warn(
            f"it states a unit of {stated:.4g} m, and is read in {asked}, as elevation_unit asks."
        )
    unit = (
        asked
        or first.unit
        or (f"{scale:.4g} m, from its CRS" if stated else "none stated, so metres")
    )
    dem.reading.facts["Unit"] = unit
    return scale


def _looks_like_classes(values: Array) -> bool:
    """Ground in whole metres changes by one at a time where it is level enough to repeat."""
    sample = values[:: max(1, len(values) // 200)]
    known, steps = sample[np.isfinite(sample)], np.abs(np.diff(sample, axis=1))
    if np.any(known % 1) or not 4 <= len(np.unique(known)) <= 60 or known.max() > 1000:
        return False
    is_patchy = np.any(np.abs(np.diff(sample, axis=0)) > 0)
    return bool(
        is_patchy
        and (steps == 0).sum() > (steps > 0).sum() > 0
        and (steps > 2).sum() > (steps > 0).sum() / 2
    )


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
