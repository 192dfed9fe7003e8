"""The wind of a case: from its keys, from a wind file, or from an imported flow."""

from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.input_log import InputLog
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.files import WindTable, called, site_request
from terrainwind.case.wind.imported import ImportedFlow
from terrainwind.case.wind.masts import MastFiles, require_on_map
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.weibull import Weibull

MOST_WAKE_DIRECTIONS = 1500


def load_wind(
    source: Source, imported: ImportedFlow | None, terrain: Terrain, site: Site, log: InputLog
) -> WindFile:
    """With the height and the position of the case, where it gives them."""
    keys, table = source.keys.wind, WindTable(source, "wind")
    if keys.file:
        position = (keys.position[0], keys.position[1]) if keys.position else None
        request = table.request(keys, site_request(terrain, site))
        request = replace(request, position=position, with_profile=True)
        wind = table.read(keys.file, request)
    elif keys.direction:
        direction = np.array(keys.direction, float)

        def each(values: list[float] | None) -> Array:
            return np.broadcast_to(np.array(values or [1.0], float), direction.shape)

        parameters = None if keys.speed else Weibull(each(keys.weibull_a), each(keys.weibull_k))
        frequency = each(keys.frequency) / (1 if keys.frequency else len(direction))
        speed = each(keys.speed) if keys.speed else None
        wind = table.with_source(WindFile(direction, frequency, speed, parameters))
    elif imported and imported.climate:
        if keys.position:
            raise source.error(
                "wind", "position", "a mast needs a climate of its own. Add file or direction."
            )
        return imported.climate
    else:
        raise source.error(
            "wind", "direction", "this is required, or else file, or a [[mast]]. Add it."
        )
    position = wind.position
    if keys.position and wind.generalized:
        raise source.error(
            "wind",
            "position",
            f"{called(keys.file)} is the climate over flat, uniform ground, and no mast's. Remove this key.",
        )
    if keys.position:
        x, y = keys.position
        position = x, y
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
        log.add("wind", table.path(keys.file[0]), wind.reading)
    return wind


def own_mast(
    wind: WindFile,
    imported: ImportedFlow | None,
    terrain: Terrain,
    site: Site,
    source: Source,
    progress: Progress,
) -> list[MastFiles]:
    """Return the mast of [wind], if that has a position."""
    keys = source.keys.wind
    if wind.position is None or wind.height is None:
        is_inflow = keys.datum == "inflow" or imported
        is_known = wind.generalized or (wind.model and not is_inflow)
        if keys.file and not (terrain.is_uniform or is_known):
            progress.warn(
                f"{called(keys.file)} is taken as the {'undisturbed inflow' if is_inflow else 'mean wind of the region'}. If it was measured on this terrain, set position under [wind]."
            )
        return []
    table = WindTable(source, "wind")
    if keys.datum:
        raise table.error("datum", "a mast's climate holds at the mast. Remove this key.")
    require_on_map(table, wind.position, imported, terrain, site)
    return [MastFiles(table, "mast", [wind], corrects=keys.correct)]


def warn_of_replaced_climates(
    imported: ImportedFlow | None, wind: WindFile, progress: Progress
) -> None:
    own = imported and imported.climate
    if imported and own and own is not wind and own.local and own.local.vary:
        progress.warn(
            f"{imported.path.name}: only its mean speeds by sector are used. Frequency and Weibull k are those of the case's own climate everywhere."
        )


def over_roughness(wind: WindFile, roughness: Array, name: str, progress: Progress) -> WindFile:
    """A generalized climate at its height, with each sector over its own roughness length."""
    assert wind.generalized and wind.height
    known = wind.generalized.roughness
    farthest = max(roughness.max() / known[-1], known[0] / roughness.min())
    if farthest > 1.001:
        progress.warn(
            f"{name} has no table for roughness lengths beyond {known[0]:g} to {known[-1]:g} m, and the site's are from {roughness.min():.3g} to {roughness.max():.3g} m. The geostrophic drag law carries the nearest table on."
        )
    frequency, weibull = wind.generalized.over(roughness, wind.height)
    return replace(wind, frequency=frequency, weibull=weibull)


def count_wake_directions(campaign: Campaign, source: Source) -> int:
    """How many the energy is summed over."""
    climate = campaign.sectors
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
