"""The density of a case's air."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.air import Air, Weather


def load_air(
    source: Source, winds: Sequence[WindFile], terrain: Terrain, site: Site, has_elevation: bool
) -> Air | None:
    """From the keys, or else the first series that has measured it, or else the elevation.

    None if nothing tells it, so that the power curves are used as they are.
    """
    keys = source.keys.wind
    if keys.air_density == "curve":
        return None
    if isinstance(keys.air_density, float | int):
        return Air(keys.air_density)
    if wind := next((each for each in winds if each.weather != Weather()), None):
        # A weather model's pressure is that on its own, smoothed ground.
        weather = wind.weather._replace(pressure=None, density=None) if wind.model else wind.weather
        ground = float(terrain.ground(*wind.position or site.centre))
        return replace(Air.measured(weather, ground), temperature=keys.temperature)
    is_known = has_elevation or keys.air_density or keys.temperature is not None
    return Air(temperature=keys.temperature) if is_known else None
