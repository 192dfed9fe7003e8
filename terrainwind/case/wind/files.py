"""Reads the wind file that [wind], a [[mast]] or [reference] names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import Geod

from terrainwind.case.ground.load import Ground
from terrainwind.case.schema.wind import FileSection, SeriesSection
from terrainwind.case.source import Source
from terrainwind.errors import InputError
from terrainwind.formats.reading import counted, listed
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.origins import named_origins
from terrainwind.formats.wind.wind_file import SAME_HEIGHT, WindFile, WindRequest

PLAUSIBLE_MEAN_SPEEDS = (2.0, 13.0)
"""m/s. Few places where one would measure lie outside."""
DEFAULT_SHEAR = 1 / 7
MAX_SOURCE_DISTANCE = 50_000.0


def account_for_wind(wind: WindFile, request: WindRequest) -> None:
    reading, share = wind.reading, wind.frequency / wind.frequency.sum()
    directions, sector = np.unique(wind.direction % 360, return_inverse=True)
    shares, mean = np.bincount(sector, share), float(share @ wind.mean_speeds)
    kind = counted(len(directions), "sector" if wind.weibull else "direction")
    height = f" at {wind.height:g} m" if wind.height else ""
    reading.facts["Wind"] = (
        f"a mean of {mean:.2f} m/s{height}, most often from {directions[shares.argmax()]:g} degrees ({shares.max():.0%}), in {kind}"
    )
    low, high = PLAUSIBLE_MEAN_SPEEDS
    if wind.has_columns and wind.height:
        # Weather stations often leave km/h or mph unsaid, and 11 m/s is rare at their 10 m.
        high *= min(wind.height / 100, 1) ** DEFAULT_SHEAR
    if not low <= mean <= high and not request.speed_unit:
        cure = ", and set speed_unit under [wind] to it" * wind.has_columns
        reading.warn(
            f"its mean speed of {mean:.2f} m/s is very {'low' if mean < low else 'high'}. Check its unit{cure}."
        )
    keys = "speed_column", "direction_column", "flag_column", "speed_unit", "direction_unit"
    if not wind.has_columns and (given := [key for key in keys if getattr(request, key)]):
        reading.warn(f"it has no columns to choose from, so {given[0]} is not used.")
    # Writers that do not know the place put zeros.
    if wind.degrees and any(wind.degrees) and abs(wind.degrees[1]) <= 90:
        reading.facts["Place"] = "longitude {:.3f}, latitude {:.3f}".format(*wind.degrees)
        if request.degrees:
            distance = Geod(ellps="WGS84").inv(*wind.degrees, *request.degrees)[2]
            if distance > MAX_SOURCE_DISTANCE:
                reading.warn(
                    f"it is for {reading.facts['Place']}, {distance / 1000:,.0f} km from the site."
                )


MAX_AVERAGING_PERIOD = 6 * 3600.0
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

    def path(self, name: str, key: str = "file") -> Path:
        return self.source.file(
            self.section, key, name, part=True, folder=key == "file", number=self.number
        )

    def request(self, keys: SeriesSection, ground: Ground, **more: Any) -> WindRequest:
        """What to ask of the reader: the keys that take one value, and the files that they name."""
        kind = FileSection if isinstance(keys, FileSection) else SeriesSection
        given = keys.model_dump(include=set(kind.model_fields))
        given |= {
            key: self.path(given[key], key) for key in ("cleaning", "calibration") if given[key]
        }
        given |= {"has_reference": self.source.keys.reference is not None, "parsed": {}, **more}
        return WindRequest(roughness=ground.mean_roughness, degrees=ground.site.degrees, **given)

    def with_source(self, wind: WindFile, name: str = "", stated: str | None = None) -> WindFile:
        """Mark a wind as measured or modelled: as the case says, or else its file or its name.

        A model that is not known is taken for the coarsest kind.
        """
        stated = stated or self.source.keys.wind.source
        if wind.generalized or stated == "measured":
            return wind
        shown = (
            [wind.origin]
            if wind.origin and wind.origin.source
            else named_origins(f"{name}\n{wind.about}")
        )
        model = next((each for each in shown if each.source != "measured"), None)
        if model and not stated and shown[-1].source == "measured":
            raise self.error(
                "source",
                f'{name} names both {model.name} and {shown[-1].name}. Set this to "measured" or "modelled".',
            )
        if not (shown or stated or wind.position) and wind.series and self.section == "wind":
            wind.reading.warn(
                'nothing in it shows whether it was measured, and it is given the uncertainty of an anemometer. Was it? Set source = "measured" or "modelled" under [wind].'
            )
        if model and model.source != "measured":
            wind.reading.facts["Source"] = f"modelled, by {model.name.removeprefix('a ')}"
            return replace(wind, model=model.source)
        return replace(wind, model="reanalysis") if stated else wind

    def read(
        self, names: Sequence[str], request: WindRequest, source: str | None = None
    ) -> WindFile:
        """Read and check a wind, with the request's height and position where it has them."""
        paths, name = [self.path(each) for each in names], called(names)
        try:
            wind = read_wind(paths, request)
        except InputError as error:
            raise InputError(self._readdressed(str(error))) from error
        if request.height and wind.height and abs(request.height - wind.height) > SAME_HEIGHT:
            raise self.error(
                "height", f"{name} is for {wind.height:g} m. Remove this key, or correct the file."
            )
        wind = replace(
            wind, height=request.height or wind.height, position=request.position or wind.position
        )
        if wind.height is None and not request.is_reference:
            raise self.error("height", "this is required. Add it.")
        if not request.is_reference and wind.series and wind.series.step > MAX_AVERAGING_PERIOD:
            raise self.error(
                "file",
                f"the records of {name} are {wind.series.step / 3600:g} hours apart. Means over so long hide the strong winds, and give a wrong energy. Use hourly values. Beside a mast's dated series, daily ones serve under [reference].",
            )
        self._require_heeded(wind, request, name)
        wind = wind if request.is_reference else self.with_source(wind, Path(name).name, source)
        account_for_wind(wind, request)
        wind.reading.warnings[:] = map(self._readdressed, wind.reading.warnings)
        if wind.model and wind.position and not wind.generalized:
            wind.reading.warn(
                "it is a weather model's wind for a whole region, and is taken as measured at one point. Unless it was downscaled to that point, name it under [wind] without a position, or under [reference]."
            )
        return wind

    def _require_heeded(self, wind: WindFile, request: WindRequest, name: str) -> None:
        if (
            wind.is_against_grid
            and "north" not in self.source.keys.wind.model_fields_set
            and not request.is_reference
        ):
            raise self.source.error(
                "wind",
                "north",
                f'{name} says that its directions are from grid north. Set this to "grid".',
            )
        for key in ("cleaning", "calibration", "description", "declination"):
            if getattr(request, key) and not wind.series:
                raise self.error(key, f"{name} is no time series. Remove this key.")

    def _readdressed(self, message: str) -> str:
        """The readers name their keys as [wind] has them."""
        return message.replace("under [wind]", f"under {self.name}")


def called(names: Sequence[str] | None) -> str:
    """Name the files of one wind for a message."""
    if not names:
        return "the climate"
    return listed(names[:1]) + (f" and {len(names) - 1} more" if len(names) > 1 else "")
