"""Choosing the metric CRS of a case, and finding true north in it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

from terrainwind._arrays import Array

MAX_SCALE_ERROR = 0.005
_ELLIPSOID = Geod(ellps="WGS84")
_STEP = 100.0


def transform(own: CRS | str, into: CRS | str, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Transform coordinates between CRSs, with east before north.

    PROJ is kept from fetching grids, which would tell where the site is.
    """
    was_enabled = is_network_enabled()
    set_network_enabled(False)
    try:
        return _transformer(own, into).transform(x, y)
    finally:
        set_network_enabled(was_enabled)


@lru_cache(maxsize=32)
def _transformer(own: CRS | str, into: CRS | str) -> Transformer:
    """Choosing among a datum's shifts takes far longer than transforming a site's points."""
    return Transformer.from_crs(own, into, always_xy=True)


def to_degrees(crs: CRS | str, x: float, y: float) -> tuple[float, float]:
    longitude, latitude = transform(crs, "EPSG:4326", x, y)
    return float(longitude), float(latitude)


def is_true_metric(crs: CRS, x: float, y: float) -> bool:
    """Tell whether a CRS is in metres, true to scale and square at a point."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    start = to_degrees(crs, x, y)
    ends = to_degrees(crs, x + _STEP, y), to_degrees(crs, x, y + _STEP)
    (east, _, along_x), (north, _, along_y) = (_ELLIPSOID.inv(*start, *end) for end in ends)
    square = abs((east - north) % 360 - 90) < math.degrees(MAX_SCALE_ERROR)
    scale_errors = (abs(length / _STEP - 1) for length in (along_x, along_y))
    return square and all(error < MAX_SCALE_ERROR for error in scale_errors)


def metric_crs(crs: CRS, x: float, y: float) -> CRS:
    """Return `crs` if it is true to scale in metres at a point, and else the local UTM zone."""
    if crs.is_engineering or is_true_metric(crs, x, y):
        return crs
    longitude, latitude = to_degrees(crs, x, y)
    zone = int((longitude + 180) % 360 // 6) + 1
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


def grid_bearing_of_north(crs: str | None, x: float, y: float) -> float:
    """Return the grid convergence, in degrees clockwise from +y to true north.

    Add it to a true direction to get a grid direction.
    """
    if crs is None or CRS(crs).is_engineering:
        return 0.0
    azimuth, _, _ = _ELLIPSOID.inv(*to_degrees(crs, x, y), *to_degrees(crs, x, y + _STEP))
    return -float(azimuth)


def distance_from_area(crs: str, x: float, y: float) -> float:
    """Return the metres from a point to its CRS's area of use, or zero if that is unknown."""
    own = CRS(crs)
    code = None if own.area_of_use or not own.is_projected else own.to_epsg()
    area = CRS.from_epsg(code).area_of_use if code else own.area_of_use
    if area is None:
        return 0.0
    longitude, latitude = to_degrees(own, x, y)
    half = (area.east - area.west) % 360 / 2 or 180
    offset = (longitude - area.west - half + 180) % 360 - 180
    east = longitude - offset + max(-half, min(offset, half))
    north = max(area.south, min(latitude, area.north))
    return float(_ELLIPSOID.inv(longitude, latitude, east, north)[2])


def are_degrees(crs: str, x: Array, y: Array) -> bool:
    """Tell whether coordinates are longitudes and latitudes near the CRS's area of use."""
    if not len(x) or np.abs(x).max() > 180 or np.abs(y).max() > 90 or not np.any(x % 1 + y % 1):
        return False
    east, north = transform("EPSG:4326", crs, np.median(x), np.median(y))
    is_projected = np.isfinite([east, north]).all() and CRS(crs).is_projected
    return bool(is_projected and distance_from_area(crs, float(east), float(north)) < 500_000)
