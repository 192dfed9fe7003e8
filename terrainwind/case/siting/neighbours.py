"""The receptors of a case, and where on Earth they are."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pyproj
import shapely

from terrainwind.case.input_log import InputLog
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.shapes.receptors import read_receptors
from terrainwind.optimize.constraints import Exclusion
from terrainwind.siting.neighbours.settings import Globe
from terrainwind.terrain.projection import grid_bearing_of_north, to_degrees
from terrainwind.terrain.receptors import LIMITS, Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType

FAR = 20_000.0
"""Metres from the site."""
TIPS_AWAY, TIPS_AWAY_UNHEARD = 2.0, 4.0
"""Tip heights between a turbine and a home: the German custom, and where the noise is not known
and so keeps nothing away, the Danish."""


def load_receptors(
    source: Source, site: Site, terrain: Terrain, types: Sequence[TurbineType], log: InputLog
) -> Receptors | None:
    """A customary limit holds where it can be assessed. One that the case gives must be."""
    if (keys := source.keys.receptors) is None:
        return None
    path = source.file("receptors", "file", keys.file, part=True)
    unassessed = {"max_noise"} if not all(kind.sound_power for kind in types) else set()
    if locate(source, site) is None:
        unassessed |= {"max_flicker_hours", "max_flicker_minutes"}
    usual = {name: math.inf if (own := getattr(keys, name)) is False else own for name in LIMITS}
    usual |= dict.fromkeys(unassessed - keys.model_fields_set, math.inf)
    receptors, reading = read_receptors(path, site.crs, usual)
    distance = site.distance(receptors.x, receptors.y)
    if not np.isfinite(distance).all() or distance.min() > FAR:
        cure = " If they are degrees, name the columns lon and lat."
        cure *= site.may_be_degrees(np.append(receptors.x, receptors.y))
        raise InputError(
            f"{path} has its receptors over {FAR / 1000:g} km from the site. Use the coordinates of [site] in {site.case_file}: {site.whereabouts}.{cure}"
        )
    _warn_of_misplaced(receptors, distance > FAR, terrain, reading)
    reading.facts["Nearest"] = (
        f"{distance.min():,.0f} m from the site" if distance.min() else "on the site"
    )
    log.add("receptors", path, reading)
    return receptors


def receptor_zone(
    source: Source, receptors: Receptors | None, types: Sequence[TurbineType]
) -> list[Exclusion]:
    if not (receptors and source.keys.receptors):
        return []
    if (setback := source.keys.receptors.setback) is None:
        tips = TIPS_AWAY if all(kind.sound_power for kind in types) else TIPS_AWAY_UNHEARD
        setback = tips * max(max(kind.hub_heights) + kind.diameter / 2 for kind in types)
    homes = shapely.MultiPoint(np.column_stack([receptors.x, receptors.y]))
    return [Exclusion(homes, setback, "receptor_setback")] if setback else []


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


def locate(source: Source, site: Site) -> Globe | None:
    """Without a CRS the latitude is enough, as +y is then north."""
    if site.crs and pyproj.CRS(site.crs).is_projected:
        longitude, latitude = to_degrees(site.crs, *site.centre)
        if math.isfinite(latitude):
            return Globe(latitude, longitude, grid_bearing_of_north(site.crs, *site.centre))
    keys = source.keys
    stated = (keys.receptors and keys.receptors.latitude, keys.atmosphere.latitude)
    return next((Globe(each, 0.0, 0.0) for each in stated if isinstance(each, float | int)), None)


def require_assessable(
    source: Source,
    receptors: Receptors,
    types: Sequence[TurbineType],
    globe: Globe | None,
    log: InputLog,
) -> None:
    """A limit that cannot be assessed must not pass for one that is kept."""
    if silent := [number for number, kind in enumerate(types) if not kind.sound_power]:
        complaint = "the noise at the receptors needs sound_power for every type. Add it, as eight A-weighted octaves from 63 Hz."
        if receptors.limit_noise.any():
            raise source.error("turbine", "sound_power", complaint, silent[0])
        log.warn(f"Noise is not assessed: {complaint}")
    if globe is None:
        if receptors.limit_flicker.any():
            complaint = "the sun's path needs it, as the terrain has no CRS. Add it, or crs under [terrain]."
            raise source.error("receptors", "latitude", complaint)
        log.warn(
            "Flicker is not assessed: it needs crs under [terrain], or latitude under [receptors]."
        )
