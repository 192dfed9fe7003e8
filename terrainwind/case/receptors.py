"""The receptors of a case, and where on Earth they are."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from terrainwind.case.ground.load import Ground
from terrainwind.case.noise_limits import load_noise_limits
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.shapes.receptors import read_receptors
from terrainwind.siting.plan import SiteLocation
from terrainwind.terrain.projection import grid_bearing_of_north
from terrainwind.terrain.receptors import LIMITS, Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType

FAR = 20_000.0
"""Metres from the site."""


def load_receptors(
    source: Source, ground: Ground, types: Sequence[TurbineType]
) -> Receptors | None:
    """Read the receptors. A customary limit holds only where it can be assessed."""
    if (keys := source.keys.receptors) is None:
        return None
    path = source.file("receptors", "file", keys.file, part=True)
    unassessed = {"max_noise"} if not all(kind.sound_power for kind in types) else set()
    if location_of(source, ground.site) is None:
        unassessed |= {"max_flicker_hours", "max_flicker_minutes"}
    usual = {name: math.inf if (own := getattr(keys, name)) is False else own for name in LIMITS}
    usual |= dict.fromkeys(unassessed - keys.model_fields_set, math.inf)
    customary, _ = usual.pop("max_noise"), usual.pop("max_noise_night")
    receptors, reading = read_receptors(path, ground.site.crs, usual)
    distance = ground.site.distance(receptors.x, receptors.y)
    if not np.isfinite(distance).all() or distance.min() > FAR:
        cure = " If they are degrees, name the columns lon and lat."
        cure *= ground.site.may_be_degrees(np.append(receptors.x, receptors.y))
        raise InputError(
            f"{path} has its receptors over {FAR / 1000:g} km from the site. Use the coordinates of [site] in {ground.site.case_file}: {ground.site.whereabouts}.{cure}"
        )
    _warn_of_misplaced(receptors, distance > FAR, ground.terrain, reading)
    reading.facts["Nearest"] = (
        f"{distance.min():,.0f} m from the site" if distance.min() else "on the site"
    )
    source.log.add("receptors", path, reading)
    return load_noise_limits(source, keys, receptors, customary)


def _warn_of_misplaced(
    receptors: Receptors, is_far: np.ndarray, terrain: Terrain, reading: Reading
) -> None:
    if is_far.any():
        reading.warn(
            f"these are over {FAR / 1000:g} km from the site: {listed(receptors.name[is_far])}. Check their coordinates."
        )
    beyond = ~(
        is_far
        | shapely.intersects_xy(shapely.box(*terrain.elevation.bounds), receptors.x, receptors.y)
    )
    if beyond.any() and not terrain.elevation.is_uniform:
        reading.warn(
            f"these are beyond the terrain, and take the elevation of its edge: {listed(receptors.name[beyond])}. Give a larger DEM."
        )


def location_of(source: Source, site: Site) -> SiteLocation | None:
    """Find where on Earth the site is. Without a CRS the latitude is enough, as +y is north."""
    if site.degrees and math.isfinite(site.degrees[1]):
        longitude, latitude = site.degrees
        return SiteLocation(latitude, longitude, grid_bearing_of_north(site.crs, *site.centre))
    keys = source.keys
    stated = (keys.receptors and keys.receptors.latitude, keys.atmosphere.latitude)
    return next(
        (SiteLocation(each, 0.0, 0.0) for each in stated if isinstance(each, float | int)), None
    )


def require_assessable(
    source: Source,
    receptors: Receptors,
    types: Sequence[TurbineType],
    location: SiteLocation | None,
) -> None:
    """A limit that cannot be assessed must not pass for one that is kept."""
    if silent := [number for number, kind in enumerate(types) if not kind.sound_power]:
        complaint = "the noise at the receptors needs sound_power for every type. Add it, as one level in dB(A) or eight A-weighted octaves from 63 Hz."
        if receptors.limit_noise.any():
            raise source.error("turbine", "sound_power", complaint, silent[0])
        source.warn(f"Noise is not assessed: {complaint}")
    if location is None:
        if receptors.limit_flicker.any():
            complaint = "the sun's path needs it, as the terrain has no CRS. Add it, or crs under [terrain]."
            raise source.error("receptors", "latitude", complaint)
        source.warn(
            "Flicker is not assessed: it needs crs under [terrain], or latitude under [receptors]."
        )
