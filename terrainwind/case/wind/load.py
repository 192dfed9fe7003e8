"""The wind of a case: from its keys, from a wind file, or from an imported flow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyproj
import shapely

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.input_log import InputLog
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.facts import account_for_wind, warn_of_own_turbulence
from terrainwind.case.wind.imported import ImportedFlow
from terrainwind.case.wind.stability import FROM_MAST
from terrainwind.flow.field import Mast
from terrainwind.flow.meshing import SMALLEST_MARGIN
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindFile, WindRequest
from terrainwind.terrain.projection import to_degrees
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.climate import Climate
from terrainwind.wind.weibull import Weibull

FARTHEST_MAST = 10_000.0
MOST_WAKE_DIRECTIONS = 1500


def load_wind(
    source: Source, imported: ImportedFlow | None, terrain: Terrain, site: Site, log: InputLog
) -> WindFile:
    """With the height and the position of the case, where it gives them."""
    keys = source.keys.wind
    if keys.file:
        path, request = source.file("wind", "file", keys.file), _request(source, terrain, site)
        wind = read_wind(path, request)
    elif keys.direction:
        direction = np.array(keys.direction, float)

        def each(values: list[float] | None) -> Array:
            return np.broadcast_to(np.array(values or [1.0], float), direction.shape)

        parameters = None if keys.speed else Weibull(each(keys.weibull_a), each(keys.weibull_k))
        frequency = each(keys.frequency) / (1 if keys.frequency else len(direction))
        wind = WindFile(direction, frequency, each(keys.speed) if keys.speed else None, parameters)
    elif imported and imported.climate:
        if keys.position:
            raise source.error(
                "wind", "position", "a mast needs a climate of its own. Add file or direction."
            )
        return imported.climate
    else:
        raise source.error("wind", "direction", "this is required, or else file. Add it.")
    if keys.height and wind.height and abs(keys.height - wind.height) > 0.5:
        raise source.error(
            "wind",
            "height",
            f"{keys.file} is for {wind.height:g} m. Remove this key, or correct the file.",
        )
    position = wind.position
    if keys.position and wind.is_generalized:
        raise source.error(
            "wind",
            "position",
            f"{keys.file} is the climate over flat, uniform ground, and no mast's. Remove this key.",
        )
    if keys.position:
        x, y = keys.position
        position = x, y
    wind = replace(wind, height=keys.height or wind.height, position=position)
    if wind.height is None and (position or not imported):
        raise source.error("wind", "height", "this is required. Add it.")
    if imported and wind.is_generalized:
        raise source.error(
            "wind",
            "file",
            f"{keys.file} holds at no place of {imported.path.name}. Use a mast's climate, or the flow's own.",
        )
    if imported and not position and (keys.file or not imported.has_reference_wind):
        raise source.error(
            "wind", "position", f"is needed to tie this climate to {imported.path.name}. Add it."
        )
    if imported and imported.climate and imported.climate.local and imported.climate.local.vary:
        log.warn(
            f"{imported.path.name}: only its mean speeds by sector are used. Frequency and Weibull k are those of [wind] everywhere."
        )
    if keys.file:
        account_for_wind(wind, request)
        warn_of_own_turbulence(wind.reading, source.keys.wake.turbulence_intensity)
        log.add("wind", path, wind.reading)
    return wind


def _request(source: Source, terrain: Terrain, site: Site) -> WindRequest:
    keys = source.keys.wind
    is_placed = site.crs and pyproj.CRS(site.crs).is_projected
    return WindRequest(
        keys.speed_column,
        keys.direction_column,
        keys.flag_column,
        keys.speed_unit,
        keys.direction_unit,
        keys.height,
        (keys.position[0], keys.position[1]) if keys.position else None,
        roughness_around(site, terrain),
        to_degrees(str(site.crs), *site.centre) if is_placed else None,
        source.keys.atmosphere.stability == FROM_MAST,
    )


def roughness_around(site: Site, terrain: Terrain) -> float:
    """The geometric mean in metres, over the ground that the flow is solved on, at least."""
    west, south, east, north = site.boundary.buffer(SMALLEST_MARGIN).bounds
    x, y = np.linspace(west, east, 100)[:, None], np.linspace(south, north, 100)
    return float(np.exp(np.log(terrain.overall_roughness(x, y)).mean()))


def climate_of(wind: WindFile, source: Source, progress: Progress) -> Climate:
    total, width = float(wind.frequency.sum()), source.keys.wind.sector_width
    if min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
        progress.warn(
            f"The wind's frequencies add up to {total:g}. They were scaled to add up to 1."
        )
    if width is None and wind.weibull:
        centres = np.unique(wind.direction % 360)
        if len(centres) < 4 or np.ptp(np.diff(centres, append=centres[0] + 360)) > 0.2:
            raise source.error(
                "wind",
                "direction",
                "these sectors are not four or more, evenly spaced around the circle. Set sector_width, or 0 for exact directions.",
            )
        width = 360 / len(centres)
    frequency = wind.frequency / total
    return Climate(wind.direction, frequency, wind.speed, wind.weibull, width or 0.0, wind.local)


def mast_of(
    wind: WindFile, terrain: Terrain, site: Site, source: Source, progress: Progress
) -> Mast | None:
    if wind.position is None or wind.height is None:
        is_inflow = source.keys.wind.datum == "inflow" or source.keys.flow.file
        if source.keys.wind.file and not (terrain.is_uniform or wind.is_generalized):
            progress.warn(
                f"{source.keys.wind.file} is taken as the {'undisturbed inflow' if is_inflow else 'mean wind of the region'}. If it was measured on this terrain, set position under [wind]."
            )
        return None
    if source.keys.wind.datum:
        raise source.error("wind", "datum", "a mast's climate holds at the mast. Remove this key.")
    point, elevation = shapely.Point(wind.position), terrain.elevation
    beyond_dem = not elevation.is_uniform and not shapely.box(*elevation.bounds).covers(point)
    if beyond_dem or site.boundary.distance(point) > FARTHEST_MAST:
        raise source.error(
            "wind",
            "position",
            f"the mast must be on the terrain and within {FARTHEST_MAST / 1000:g} km of the site. Give [x, y] in its coordinates: {site.whereabouts}.",
        )
    return Mast(*wind.position, wind.height)


def count_wake_directions(climate: Climate, source: Source) -> int:
    """How many the energy is summed over."""
    count = len(climate.directions) * climate.parts_per_sector(source.keys.wake.direction_step)
    count *= len(climate.classes)
    if count <= MOST_WAKE_DIRECTIONS:
        return count
    section, key, cure = "wake", "direction_step", "Raise it."
    if len(climate.directions) * len(climate.classes) > MOST_WAKE_DIRECTIONS:
        section, key = "wind", "file" if source.keys.wind.file else "direction"
        cure = "Round them to whole degrees." if len(climate.classes) == 1 else "Join them."
    raise source.error(
        section,
        key,
        f"there would be {count} directions{' in all classes' * (len(climate.classes) > 1)}, and {MOST_WAKE_DIRECTIONS} is the limit. {cure}",
    )
