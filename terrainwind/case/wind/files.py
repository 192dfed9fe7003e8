"""Reads the wind file that [wind], a [[mast]] or [reference] names."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj

from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.facts import account_for_wind
from terrainwind.errors import InputError
from terrainwind.flow.meshing import SMALLEST_MARGIN
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import SAME_HEIGHT, WindFile, WindRequest
from terrainwind.terrain.projection import to_degrees
from terrainwind.terrain.surface import Terrain

_REANALYSIS = re.compile(r"(?<![a-z])(era[-_ ]?5|merra|reanalysis)(?![a-z])", re.IGNORECASE)
LONGEST_MEAN = 6 * 3600.0
"""Seconds."""


class WindTable(NamedTuple):
    """The table of case.toml that names a wind."""

    source: Source
    section: str
    number: int = 0

    @property
    def name(self) -> str:
        return "[[mast]]" if self.section == "mast" else f"[{self.section}]"

    def error(self, key: str | None, complaint: str) -> InputError:
        return self.source.error(self.section, key, complaint, self.number)

    def path(self, name: str) -> Path:
        return self.source.file(self.section, "file", name, number=self.number)

    def with_source(self, wind: WindFile, name: str = "") -> WindFile:
        """As the case says, or else the file or its name. An unknown model is the coarsest."""
        stated = self.source.keys.wind.source
        if stated == "measured" and not wind.generalized:
            return replace(wind, model=None)
        if not wind.model and (stated or _REANALYSIS.search(name)):
            return replace(wind, model="reanalysis")
        return wind

    def read(self, name: str, request: WindRequest) -> WindFile:
        """With the height and the position of the request, where it has them."""
        path = self.path(name)
        try:
            wind = read_wind(path, request)
        except InputError as error:
            raise InputError(self._readdressed(str(error))) from error
        if request.height and wind.height and abs(request.height - wind.height) > SAME_HEIGHT:
            raise self.error(
                "height", f"{name} is for {wind.height:g} m. Remove this key, or correct the file."
            )
        wind = self.with_source(wind, Path(name).name)
        wind = replace(
            wind, height=request.height or wind.height, position=request.position or wind.position
        )
        if wind.height is None and self.section != "reference":
            raise self.error("height", "this is required. Add it.")
        if self.section != "reference" and wind.series and wind.series.step > LONGEST_MEAN:
            raise self.error(
                "file",
                f"the records of {name} are {wind.series.step / 3600:g} hours apart. Means over so long hide the strong winds, and give a wrong energy. Use hourly values. Beside a mast's dated series, daily ones serve under [reference].",
            )
        account_for_wind(wind, request)
        wind.reading.warnings[:] = map(self._readdressed, wind.reading.warnings)
        if wind.model and wind.position and not wind.generalized:
            wind.reading.warn(
                "it is a weather model's wind for a whole region, and is taken as measured at one point. Unless it was downscaled to that point, name it under [wind] without a position, or under [reference]."
            )
        return wind

    def _readdressed(self, message: str) -> str:
        """The readers name their keys as [wind] has them."""
        return message.replace("under [wind]", f"under {self.name}")


def site_request(terrain: Terrain, site: Site) -> WindRequest:
    is_placed = site.crs and pyproj.CRS(site.crs).is_projected
    degrees = to_degrees(str(site.crs), *site.centre) if is_placed else None
    return WindRequest(roughness=roughness_around(site, terrain), degrees=degrees)


def roughness_around(site: Site, terrain: Terrain) -> float:
    """The geometric mean in metres, over the ground that the flow is solved on, at least."""
    west, south, east, north = site.boundary.buffer(SMALLEST_MARGIN).bounds
    x, y = np.linspace(west, east, 100)[:, None], np.linspace(south, north, 100)
    return float(np.exp(np.log(terrain.overall_roughness(x, y)).mean()))
