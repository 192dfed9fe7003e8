"""The wind of a case: from its keys, from a wind file, or from an imported flow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.imported import ImportedFlow
from terrainwind.case.source import Source
from terrainwind.formats.measured import WindFile
from terrainwind.formats.wasp_tab import read_tab
from terrainwind.formats.wind_table import Columns, read_wind_table
from terrainwind.formats.wrg import read_point_wrg
from terrainwind.wind.climate import Climate


def load_wind(source: Source, imported: ImportedFlow | None, progress: Progress) -> WindFile:
    """With the height and the position of the case, where it gives them."""
    keys = source.keys.wind
    if keys.file:
        wind = _from_file(source, keys.file)
    elif keys.direction:
        direction = np.array(keys.direction, float)

        def each(values: list[float] | None) -> Array:
            return np.broadcast_to(np.array(values or [1.0], float), direction.shape)

        parameters = None if keys.speed else (each(keys.weibull_a), each(keys.weibull_k))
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
    for note in wind.notes:
        progress.warn(note)
    if keys.height and wind.height and abs(keys.height - wind.height) > 0.5:
        raise source.error(
            "wind",
            "height",
            f"{keys.file} is for {wind.height:g} m. Remove this key, or correct the file.",
        )
    position = (keys.position[0], keys.position[1]) if keys.position else wind.position
    wind = replace(wind, height=keys.height or wind.height, position=position)
    if wind.height is None and (position or not imported):
        raise source.error("wind", "height", "this is required. Add it.")
    if imported and not position and (keys.file or imported.path.suffix.lower() == ".wrg"):
        raise source.error(
            "wind", "position", f"is needed to tie this climate to {imported.path.name}. Add it."
        )
    return wind


def _from_file(source: Source, name: str) -> WindFile:
    path, keys = source.file("wind", "file", name), source.keys.wind
    readers = {".tab": read_tab, ".wrg": read_point_wrg}
    if path.suffix.lower() in readers:
        return readers[path.suffix.lower()](path)
    return read_wind_table(
        path, Columns(keys.speed_column, keys.direction_column, keys.flag_column)
    )


def climate_of(wind: WindFile, source: Source, progress: Progress) -> Climate:
    total, width = float(wind.frequency.sum()), source.keys.wind.sector_width
    if min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
        progress.warn(
            f"The wind's frequencies add up to {total:g}. They were scaled to add up to 1."
        )
    if width is None and wind.weibull:
        centres = np.unique(wind.direction % 360)
        if len(centres) < 4 or np.ptp(np.diff(centres, append=centres[0] + 360)) > 0.2:
            complaint = "these sectors are not four or more, evenly spaced around the circle."
            raise source.error(
                "wind", "direction", f"{complaint} Set sector_width, or 0 for exact directions."
            )
        width = 360 / len(centres)
    return Climate(wind.direction, wind.frequency / total, wind.speed, wind.weibull, width or 0.0)
