"""The wind of a case: from its keys, from a wind file, or from an imported flow."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.ground.load import Ground
from terrainwind.case.source import Source
from terrainwind.case.wind.files import MAX_AVERAGING_PERIOD, WindTable, called
from terrainwind.case.wind.masts import MastFiles, load_masts, require_on_map
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.wind.air import Air, Weather
from terrainwind.wind.weibull import Weibull

REFERENCE_HEIGHT = 100.0


class WindFiles:
    """The winds of a case as they were given, before any is corrected to the long term."""

    def __init__(self, source: Source, ground: Ground) -> None:
        self._source, self._ground = source, ground

    @cached_property
    def first(self) -> WindFile:
        """The wind of [wind], or else that of the first mast's top."""
        if self._source.keys.mast:
            return self.masts[0].winds[0]
        return _load_wind(self._source, self._ground)

    @cached_property
    def masts(self) -> Sequence[MastFiles]:
        if self._source.keys.mast:
            return load_masts(self._source, self._ground)
        return _own_mast(self.first, self._ground, self._source)

    @cached_property
    def air(self) -> Air | None:
        """The air's density: from the keys, or else a series that has it, or else the elevation.

        None if nothing tells it, so that the power curves are used as they are.
        """
        keys, (terrain, site, _, imported) = self._source.keys.wind, self._ground
        winds = [wind for mast in self.masts if mast.blends for wind in mast.winds] or [self.first]
        if keys.air_density == "curve":
            return None
        if isinstance(keys.air_density, float | int):
            return Air(keys.air_density)
        if wind := next((each for each in winds if each.weather != Weather()), None):
            # A weather model's pressure is that on its own, smoothed ground.
            weather = (
                wind.weather._replace(pressure=None, density=None) if wind.model else wind.weather
            )
            elevation = float(terrain.ground(*wind.position or site.centre))
            return replace(Air.measured(weather, elevation), temperature=keys.temperature)
        has_elevation = self._source.keys.terrain.file or (
            imported and imported.grid.elevation.any()
        )
        is_known = has_elevation or keys.air_density or keys.temperature is not None
        return Air(temperature=keys.temperature) if is_known else None


def _load_wind(source: Source, ground: Ground) -> WindFile:
    """Read the climate of [wind], with the case's height and position where it gives them."""
    keys, table, imported = source.keys.wind, WindTable(source, "wind"), ground.imported
    position = (keys.position[0], keys.position[1]) if keys.position else None
    if keys.file:
        request = table.request(keys, ground, position=position, with_profile=True)
        wind = table.read(keys.file, request)
    elif keys.direction:
        direction = np.array(keys.direction, float)

        def each(values: list[float] | None) -> Array:
            return np.broadcast_to(np.array(values or [1.0], float), direction.shape)

        parameters = None if keys.speed else Weibull(each(keys.weibull_a), each(keys.weibull_k))
        frequency = each(keys.frequency) / (1 if keys.frequency else len(direction))
        speed = each(keys.speed) if keys.speed else None
        wind = table.with_source(WindFile(direction, frequency, speed, parameters))
    elif source.keys.production and source.keys.reference and not (imported and imported.climate):
        return _reference_as_wind(source, ground)
    elif imported and imported.climate:
        if keys.position:
            raise source.error(
                "wind", "position", "a mast needs a climate of its own. Add file or direction."
            )
        return imported.climate
    else:
        raise source.error(
            "wind",
            "direction",
            "this is required, or else file, or a [[mast]]."
            + (
                " Production needs a [reference], or a rose at least."
                if source.keys.production
                else " Add it."
            ),
        )
    if keys.position and wind.generalized:
        raise source.error(
            "wind",
            "position",
            f"{called(keys.file)} is the climate over flat, uniform ground, and no mast's. Remove this key.",
        )
    position = position or wind.position
    wind = replace(wind, height=keys.height or wind.height, position=position)
    if wind.height is None and (position or not imported):
        raise source.error("wind", "height", "this is required. Add it.")
    if imported and wind.generalized:
        raise source.error(
            "wind",
            "file",
            f"{called(keys.file)} holds at no place of {imported.path.name}. Use a mast's climate, or the flow's own.",
        )
    if imported and not position and (keys.file or not imported.has_reference_wind):
        raise source.error(
            "wind", "position", f"is needed to tie this climate to {imported.path.name}. Add it."
        )
    if keys.file:
        source.log.add("wind", table.path(keys.file[0]), wind.reading)
    return wind


def _reference_as_wind(source: Source, ground: Ground) -> WindFile:
    """Production sets its speeds, so that its height matters little."""
    assert source.keys.reference
    keys, table = source.keys.reference, WindTable(source, "reference")
    if ground.imported:
        raise table.error(None, "an imported flow needs a climate with a position. Add [wind].")
    wind = table.read(
        keys.file, table.request(keys, ground, is_reference=True, has_reference=False)
    )
    if not (wind.series and wind.series.sectors > 1 and wind.series.step <= MAX_AVERAGING_PERIOD):
        complaint = f"without [wind], {called(keys.file)} needs hourly speeds and directions. Use such a series, or add a rose as [wind]."
        raise table.error("file", complaint)
    wind = replace(wind, height=wind.height or REFERENCE_HEIGHT, position=None, recovery=())
    return table.with_source(wind, stated="modelled")


def _own_mast(wind: WindFile, ground: Ground, source: Source) -> list[MastFiles]:
    """Return the mast of [wind], if that has a position."""
    keys = source.keys.wind
    if wind.position is None or wind.height is None:
        is_inflow = keys.datum == "inflow" or ground.imported
        is_known = wind.generalized or (wind.model and not is_inflow)
        if keys.file and not (ground.terrain.is_uniform or is_known or source.keys.production):
            source.warn(
                f"{called(keys.file)} is taken as the {'undisturbed inflow' if is_inflow else 'mean wind of the region'}. If it was measured on this terrain, set position under [wind]."
            )
        return []
    table = WindTable(source, "wind")
    if keys.datum:
        raise table.error("datum", "a mast's climate holds at the mast. Remove this key.")
    require_on_map(table, wind.position, ground)
    return [MastFiles(table, "mast", [wind], corrects=keys.correct)]
