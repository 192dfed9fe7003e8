"""A mast's description in the WRA data model of IEA Wind Task 43, versions 1.0 to 1.3."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.markup import read_json
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.headings import Heading
from terrainwind.formats.wind.mast_log import Period

_QUANTITIES = {
    "wind_speed": "speed",
    "wind_direction": "direction",
    "air_temperature": "temperature",
    "air_pressure": "pressure",
    "air_density": "density",
}
_STATISTICS = {
    "avg": "{}",
    "sd": "{} std",
    "ti": "ti",
    "availability": "availability",
    "quality": "quality",
}
_NORTHS = {"magnetic_north": " magnetic", "grid_north": " grid north"}


class _Entry(BaseModel):
    """Any part of the data model that holds for a period. Each has only some of these fields."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)
    date_from: datetime | None = None
    date_to: datetime | None = None
    slope: float | None = None
    offset: float | None = None
    measurement_type_id: str | None = None
    measurement_units_id: str | None = None
    boom_orientation_deg: float | None = None
    vane_dead_band_orientation_deg: float | None = None
    device_orientation_deg: float | None = None
    orientation_reference_id: str | None = None
    calibration: list[_Entry] | None = None
    date_of_calibration: str | None = None
    column_name: list[_Column] | None = None


class _Column(BaseModel):
    column_name: str
    statistic_type_id: str
    is_ignored: bool | None = None


class _Point(BaseModel):
    name: str
    measurement_type_id: str
    height_m: float | None = None
    logger_measurement_config: list[_Entry]
    mounting_arrangement: list[_Entry] | None = None
    sensor: list[_Entry] | None = None


class _Location(BaseModel):
    name: str
    latitude_ddeg: float = Field(ge=-90, le=90)
    longitude_ddeg: float = Field(ge=-180, le=180)
    measurement_station_type_id: str = "mast"
    measurement_point: list[_Point] = Field(max_length=2000)
    vertical_profiler_properties: list[_Entry] | None = None


class _Plant(BaseModel):
    measurement_location: list[_Location] = Field(min_length=1)


class DescribedColumn(NamedTuple):
    words: str
    height: float | None
    unit: str


class MastDescription(NamedTuple):
    """A mast in the IEA Task 43 data model.

    Its periods are on the logger's clock, whatever that one's zone.
    """

    path: Path
    name: str
    degrees: tuple[float, float]
    is_modelled: bool
    columns: dict[str, DescribedColumn]
    calibrations: list[Period]
    booms: list[Period]
    """Their `offset` is the boom's bearing."""

    @property
    def heights(self) -> list[float]:
        """The heights of the mast's anemometers."""
        speeds = (each for each in self.columns.values() if each.words == "speed")
        return sorted({each.height for each in speeds if each.height})

    def translated(self, heading: Heading) -> Heading:
        """Give a heading the described meaning. Unlisted or ignored columns go unused."""
        words, height, unit = self.columns.get(heading.text, ("notes", None, ""))
        heading = heading.interpreted_as(words).with_height(height)
        return replace(heading, stated_unit=unit or heading.stated_unit)


def read_description(named: Path) -> MastDescription:
    """Read a mast's description. `plant.json#Mast 2` takes one of several."""
    path, part = split_selector(named)
    locations = {each.name: each for each in read_json(path, _Plant).measurement_location}
    if part not in locations and (part or len(locations) > 1):
        raise InputError(
            f'{path} describes {listed(locations)}. Name one, as in "{path.name}#{next(iter(locations))}".'
        )
    location = locations[part or next(iter(locations))]
    columns, calibrations, booms = dict[str, DescribedColumn](), list[Period](), list[Period]()
    for point in location.measurement_point:
        is_vane = point.measurement_type_id == "wind_direction"
        mountings = point.mounting_arrangement or []
        profilers = location.vertical_profiler_properties or []
        facings = mountings + profilers if is_vane else []
        north = next((_NORTHS.get(str(each.orientation_reference_id), "") for each in facings), "")
        for logged in point.logger_measurement_config:
            names = []
            for name, own in _columns(point, logged, north):
                if columns.setdefault(name, own) != own:
                    raise InputError(
                        f"{path} gives the column {name!r} to several sensors, or in several units. Give each a column of its own, in it and in the series."
                    )
                names += [name] * (own.words.split()[0] in ("speed", "direction"))
            if is_vane:
                calibrations += _vane_offsets(names, logged, facings)
            else:
                calibrations += _cup_calibrations(names, logged, point)
            booms += (
                _during(names, logged, each)._replace(offset=each.boom_orientation_deg)
                for each in mountings
                if each.boom_orientation_deg is not None
            )
    degrees = location.longitude_ddeg, location.latitude_ddeg
    is_modelled = location.measurement_station_type_id in ("reanalysis", "virtual_met_mast")
    found = MastDescription(
        named, location.name, degrees, is_modelled, columns, calibrations, booms
    )
    if not found.heights:
        raise InputError(
            f"{path} describes no wind_speed with a height_m and a column of means. Add one."
        )
    return found


def _columns(point: _Point, logged: _Entry, north: str) -> Iterator[tuple[str, DescribedColumn]]:
    quantity = _QUANTITIES.get(point.measurement_type_id)
    for column in logged.column_name or ():
        form = _STATISTICS.get(column.statistic_type_id)
        if point.measurement_type_id in ("availability", "quality"):
            form = quantity = point.measurement_type_id
        if quantity and form and not column.is_ignored:
            unit = logged.measurement_units_id if "{}" in form else ""
            words = form.format(quantity) + north * (form == "{}")
            yield column.column_name, DescribedColumn(words, point.height_m, unit or "")


def _during(names: Sequence[str], *entries: _Entry) -> Period:
    def seconds(time: datetime | None, otherwise: float) -> float:
        return time.replace(tzinfo=UTC).timestamp() if time else otherwise

    start = max(seconds(each.date_from, -math.inf) for each in entries)
    return Period(names, start, min(seconds(each.date_to, math.inf) for each in entries))


def _cup_calibrations(names: Sequence[str], logged: _Entry, point: _Point) -> Iterator[Period]:
    """Yield the corrections from the logger's slope and offset to those of the calibration."""
    for sensor in point.sensor or ():
        own = [each for each in sensor.calibration or () if each.slope]
        own = [each for each in own if each.measurement_type_id in (None, "wind_speed")]
        # One that was made after the campaign only checks the sensor.
        mounted = str(sensor.date_from or "9")[:10]
        before = [each for each in own if (each.date_of_calibration or "") <= mounted] or own[:1]
        if before and logged.slope:
            true = max(before, key=lambda each: each.date_of_calibration or "")
            slope = (true.slope or 0) / logged.slope
            offset = (true.offset or 0) - slope * (logged.offset or 0)
            yield _during(names, logged, sensor)._replace(slope=slope, offset=offset)


def _vane_offsets(
    names: Sequence[str], logged: _Entry, facings: Sequence[_Entry]
) -> Iterator[Period]:
    """Yield the offsets of a vane's zero or a lidar's north, less what the logger has added."""
    for each in facings:
        for zero in (each.vane_dead_band_orientation_deg, each.device_orientation_deg):
            if zero is not None:
                yield _during(names, logged, each)._replace(offset=zero - (logged.offset or 0))
