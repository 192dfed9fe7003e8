"""Wind from a table: plain, or from Campbell, NRG, Windographer, windPRO or SAM."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.header import HEADER_WITHIN, find_header, likely_headings
from terrainwind.formats.headings import Heading, heading_of
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.records import parse_numbers
from terrainwind.formats.table import Table, table_under
from terrainwind.formats.text import read_text
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns.channels import Channel, Role, is_named, role_of
from terrainwind.formats.wind.columns.climate import climate_of_channels
from terrainwind.formats.wind.columns.sensors import no_column
from terrainwind.formats.wind.columns.series import MOST_RECORDS, too_many_records
from terrainwind.formats.wind.columns.titles import with_titles_heeded
from terrainwind.formats.wind.wind_file import WindFile, WindRequest

_WRITERS = {
    r"\A\W*TOA5": "a Campbell TOA5 file",
    r"NRG|Symphonie|_Anem_": "an NRG export",
    r"MeanWindSpeedUID": "a windPRO export",
    r"by Windographer": "a Windographer export",
}
HOURS_IN_SRW = 8760
_SPEEDS = {Role.SPEED, Role.EASTWARD, Role.SCALE}
_DIRECTIONS = {Role.DIRECTION, Role.SECTOR, Role.NORTHWARD}


def read_wind_table(path: Path, request: WindRequest) -> WindFile:
    kept = {} if request.parsed is None else request.parsed
    if path not in kept:
        lines = read_text(path).split("\n")
        if len(lines) > MOST_RECORDS + HEADER_WITHIN:
            raise too_many_records(path, len(lines))
        table, start = _wind_table(path, lines, request)
        kept[path] = table, "\n".join(lines[: start + 1]), _channels(table.without_total(Reading()))
    table, head, channels = kept[path]
    writers = (name for mark, name in _WRITERS.items() if re.search(mark, head, re.IGNORECASE))
    reading = Reading(next(writers, "a table"))
    table = _with_titles_heeded(table, request, reading)
    if table.repeated_headers:
        reading.facts["Joined"] = f"{counted(table.repeated_headers + 1, 'part')} with one header"
    headings = table.without_total(reading).headings
    channels = [replace(each, heading=own) for each, own in zip(channels, headings, strict=True)]
    return climate_of_channels(path, channels, request, reading)


def _with_titles_heeded(table: Table, request: WindRequest, reading: Reading) -> Table:
    headings, units, name = list(table.headings), set(), request.speed_column
    for place, heading in enumerate(headings):
        if role_of(heading) in (*_SPEEDS, Role.NORTHWARD) or (name and is_named(heading, name)):
            headings[place] = with_titles_heeded(heading, table.titles)
            units |= {headings[place].set_apart} - {heading.set_apart}
    if (other := {unit for unit in units if SPEED.factor(unit) != 1}) and not request.speed_unit:
        reading.warn(
            f"its speeds are read in {min(other)}, as the lines above its header say. If that is wrong, set speed_unit under [wind]."
        )
    return replace(table, headings=headings)


def read_srw(path: Path, request: WindRequest) -> WindFile:
    """SAM's: a line on the place, a title, rows of names, units and heights, and then hours."""
    lines = read_text(path).split("\n")
    if len(lines) > MOST_RECORDS:
        raise too_many_records(path, len(lines))
    table, _ = _wind_table(path, ["", "", *lines[2:]], WindRequest())
    places = range(len(table.headings))
    heights = [table.naming(height=place).numbers("height", gaps=True)[0] for place in places]
    if not all(0 < height <= 500 for height in heights):
        raise InputError(
            f"{path}, line {table.lines[0]} must give each column's height in metres. Correct it."
        )
    headings = [
        replace(heading, text=f"{heading.text} {height:g} m", height=float(height))
        for heading, height in zip(table.headings, heights, strict=True)
    ]
    table = replace(table, headings=headings, rows=table.rows[1:], lines=table.lines[1:])
    if not table.rows:
        raise InputError(f"{path} has a header but no rows. Fetch it again.")
    about = lines[0].split(",")
    channels = [*_hours_of_year("".join(about[4:5]).strip(), len(table.rows)), *_channels(table)]
    wind = climate_of_channels(path, channels, request, Reading("a SAM .srw file"))
    place = parse_numbers(" ".join(about[5:7])) or []
    degrees = (place[1], place[0]) if len(place) == 2 else None
    return replace(wind, degrees=degrees, model="mesoscale" if "WIND Toolkit" in lines[1] else None)


def _hours_of_year(year: str, count: int) -> list[Channel]:
    """The clock of a file that holds one year's hours, less any 29 February."""
    if count != HOURS_IN_SRW or not re.fullmatch(r"(19|20)\d\d", year):
        return []
    hours = np.arange(year, str(int(year) + 1), dtype="datetime64[h]")
    stamps = [each for each in np.datetime_as_string(hours, "m").tolist() if "-02-29" not in each]
    return [Channel(heading_of("time"), lambda: np.zeros(0), lambda: stamps, str)]


def _wind_table(path: Path, lines: list[str], request: WindRequest) -> tuple[Table, int]:
    """Also the line of its header."""

    def has(headings: Sequence[Heading], name: str | None, roles: set[Role]) -> set[int]:
        return {
            place
            for place, heading in enumerate(headings)
            if role_of(heading) in roles or (name and is_named(heading, name))
        }

    def fits(headings: Sequence[Heading]) -> bool:
        speeds = has(headings, request.speed_column, {*_SPEEDS, Role.FREQUENCY})
        directions = has(headings, request.direction_column, _DIRECTIONS)
        return bool(speeds and directions and len(speeds | directions) > 1)

    if header := find_header(path, lines, fits):
        return table_under(path, lines, header, fits), header.line
    if names := likely_headings(path, lines):
        has_speed = has([heading_of(name) for name in names], request.speed_column, _SPEEDS)
        raise no_column(path, "direction" if has_speed else "speed", names)
    raise InputError(
        f"{path} is in no format of wind that is known, and has no header row that names a speed and a direction. Add one, or use a .tab, .omwc, .lib, .gwc, .wrg, .rsf, .srw, NetCDF or windIO file."
    )


def _channels(table: Table) -> list[Channel]:
    def channel(place: int) -> Channel:
        own = table.naming(own=place)
        return Channel(
            own.heading("own"),
            cache(lambda: own.numbers("own", gaps=True)),
            cache(lambda: own.texts("own")),
            lambda row: f"line {table.lines[row]}",
        )

    return [channel(place) for place in range(len(table.headings))]
