"""The columns of a wind table, whichever logger, model or program wrote it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.tables.header import likely_headings
from terrainwind.formats.tables.headings import Heading, parse_heading
from terrainwind.formats.tables.reader import Sheet, find_table, read_sheets
from terrainwind.formats.tables.table import Table
from terrainwind.formats.text import parse_numbers
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns.channels import (
    Channel,
    Role,
    WindColumns,
    is_named,
    role_of,
    time_channel,
)
from terrainwind.formats.wind.columns.clock import mark_time_columns
from terrainwind.formats.wind.columns.sensors import no_column_error
from terrainwind.formats.wind.iea43 import MastDescription
from terrainwind.formats.wind.origins import Origin, detect_origin
from terrainwind.formats.wind.wind_file import WindRequest

_SPEED_UNIT = re.compile(
    r"(?:(?<![\d.,])(?<!\d )|(?<=\D)(?=0\.1 ?[a-z]))(?<![a-z])((?:0\.1 ?)?(?:m/s|knots?|kts?|kn|mph|km/?h|kph|ft/s|cm/s|(?:miles|kilomet(?:er|re)s) per hour))(?![a-z/])",
    re.IGNORECASE,
)
"""After any other number it is the unit of that number."""
_SPEED_WORDS = re.compile("unit|speed|wind|einheit", re.IGNORECASE)
_HEIGHT = re.compile(
    r"(?:(?:hub|measur\w+|anemometer|sensor)[ _-]?height|height above ground|^\W*height)(?: ?[\[(]m[\])])?[ \t:=,;]+(\d+(?:\.\d+)?)(?![\d.]| ?f)",
    re.IGNORECASE,
)
_CONVENTIONS = {
    "towards": re.compile(
        r"(?!.*\b(from|not)\b).*(oceanographic conv|direction.*\btowards?\b|blow\w* to\b)", re.I
    ),
    "magnetic": re.compile(r"(?!.*\b(true|corrected|not)\b).*magnetic north", re.IGNORECASE),
}


def with_convention(heading: Heading, titles: Sequence[str]) -> Heading:
    """Add to the heading of a vane what the titles say of its convention."""
    words = (word for word, pattern in _CONVENTIONS.items() if any(map(pattern.match, titles)))
    return heading.with_words(*words)


def with_title_info(heading: Heading, titles: Sequence[str]) -> Heading:
    """Add to the heading of a speed what the titles say of it.

    A line that explains this very column comes before all others.
    """
    if not heading.unit(SPEED):
        legend = re.compile(rf"\W*{re.escape(heading.text)}\s*[:=]", re.IGNORECASE)
        lines = list(filter(legend.match, titles)) or filter(_SPEED_WORDS.search, titles)
        units = {SPEED.factor(unit): unit for line in lines for unit in _SPEED_UNIT.findall(line)}
        # Several make a unit that is unknown, and so is refused.
        heading = replace(heading, stated_unit=" or ".join(units.values()))
    heights = {float(height) for line in titles for height in _HEIGHT.findall(line)}
    if heading.height is None and len(heights) == 1 and 0 < min(heights) <= 400:
        heading = heading.with_height(heights.pop(), is_guess=True)
    return heading


HOURS_IN_SRW = 8760
_SPEEDS = {Role.SPEED, Role.EASTWARD, Role.SCALE}
_DIRECTIONS = {Role.DIRECTION, Role.SECTOR, Role.NORTHWARD}


def table_columns(path: Path, request: WindRequest) -> WindColumns:
    table, origin = request.cached(path, lambda: _wind_table(path, read_sheets(path), request))
    reading = Reading(origin.name if origin else "a table")
    if table.repeated_headers:
        reading.facts["Joined"] = f"{counted(table.repeated_headers + 1, 'part')} with one header"
    table = _apply_titles(table.without_total(reading), request, reading)
    channels = mark_time_columns(channels_of(table))
    if request.description:
        channels = _as_described(path, channels, request.description)
    return WindColumns(channels, reading, origin, "\n".join(table.titles))


def _as_described(
    path: Path, channels: list[Channel], description: MastDescription
) -> list[Channel]:
    names = [name for name, each in description.columns.items() if each.words == "speed"]
    if not any(each.name in names for each in channels):
        raise InputError(
            f"{path} has none of the anemometers of {description.path.name}, which are {listed(names)}. Name the series that it describes."
        )
    return [
        each
        if each.role == Role.TIME
        else replace(each, heading=description.translated(each.heading))
        for each in channels
    ]


def _apply_titles(table: Table, request: WindRequest, reading: Reading) -> Table:
    headings, units, name = list(table.headings), set(), request.speed_column
    for place, heading in enumerate(headings):
        if role_of(heading) in (*_SPEEDS, Role.NORTHWARD) or (name and is_named(heading, name)):
            headings[place] = with_title_info(heading, table.titles)
            units |= {headings[place].stated_unit} - {heading.stated_unit}
        elif role_of(heading) == Role.DIRECTION:
            headings[place] = with_convention(heading, table.titles)
    speeds = [place for place, each in enumerate(headings) if role_of(each) == Role.SPEED]
    # It is only checked against the case's. `10m` may be minutes.
    named = parse_heading(table.path.stem)
    names_height = (named.height or 0) > 10 and not named.height_is_guess
    if names_height and request.height and len(speeds) == 1 and not headings[speeds[0]].height:
        headings[speeds[0]] = headings[speeds[0]].with_height(named.height, is_guess=True)
    if (other := {unit for unit in units if SPEED.factor(unit) != 1}) and not request.speed_unit:
        reading.warn(
            f"its speeds are read in {min(other)}, as the lines above its header say. If that is wrong, set speed_unit under [wind]."
        )
    return replace(table, headings=headings)


def srw_columns(path: Path, _: WindRequest) -> WindColumns:
    """Read SAM's .srw: the place, a title, rows of names, units and heights, and then hours."""
    [sheet] = read_sheets(path)
    untitled = sheet._replace(top=["", "", *sheet.top[2:]])
    table = _wind_table(path, [untitled], WindRequest())[0]
    first = table.take(slice(1))
    heights = [first.numbers(place, gaps=True)[0] for place in range(len(table.headings))]
    if not all(0 < height <= 500 for height in heights):
        raise InputError(
            f"{path}, line {table.cells.index[0]} must give each column's height in metres. Correct it."
        )
    headings = [
        replace(heading, text=f"{heading.text} {height:g} m", height=float(height))
        for heading, height in zip(table.headings, heights, strict=True)
    ]
    table = replace(table.take(slice(1, None)), headings=headings)
    if not table.size:
        raise InputError(f"{path} has a header but no rows. Fetch it again.")
    about = sheet.top[0].split(",")
    channels = [*_hours_of_year("".join(about[4:5]).strip(), table.size), *channels_of(table)]
    place = parse_numbers(" ".join(about[5:7])) or []
    degrees = (place[1], place[0]) if len(place) == 2 else None
    title = sheet.top[1]
    return WindColumns(channels, Reading("a SAM .srw file"), detect_origin(title), title, degrees)


def _hours_of_year(year: str, count: int) -> list[Channel]:
    """Make the times of a file that holds one year's hours without a 29 February."""
    if count != HOURS_IN_SRW or not re.fullmatch(r"(19|20)\d\d", year):
        return []
    hours = pd.date_range(year, f"{year}-12-31 23:00", freq="h")
    stamps = pd.Series(hours[(hours.month != 2) | (hours.day != 29)])
    return [time_channel(stamps, str)]


def _wind_table(
    path: Path, sheets: list[Sheet], request: WindRequest
) -> tuple[Table, Origin | None]:
    # WindSim parts its columns by spaces, and has one within a heading.
    sheets = [
        each._replace(top=[line.replace("rec nr:", "rec_nr:") for line in each.top])
        for each in sheets
    ]
    words = (line for each in sheets for line in each.top if not line.lstrip('" ')[:1].isdigit())
    origin = detect_origin("\n".join(islice(words, 400)))

    def translated(heading: Heading) -> Heading:
        if request.description and heading.text in request.description.columns:
            return request.description.translated(heading)
        return origin.translated(heading) if origin else heading

    def has(headings: Sequence[Heading], name: str | None, roles: set[Role]) -> set[int]:
        return {
            place
            for place, heading in enumerate(map(translated, headings))
            if role_of(heading) in roles or (name and is_named(heading, name))
        }

    def is_header(headings: Sequence[Heading]) -> bool:
        speeds = has(headings, request.speed_column, {*_SPEEDS, Role.FREQUENCY})
        roles = _DIRECTIONS | ({Role.TIME} if request.is_reference else set())
        others = has(headings, request.direction_column, roles)
        return bool(speeds and others and len(speeds | others) > 1)

    if table := find_table(sheets, is_header, numeric=True):
        return replace(table, headings=list(map(translated, table.headings))), origin
    if names := [name for sheet in sheets for name in likely_headings(sheet.top)]:
        has_speed = has([parse_heading(name) for name in names], request.speed_column, _SPEEDS)
        raise no_column_error(path, "direction" if has_speed else "speed", names)
    raise InputError(
        f"{path} is in no format of wind that is known, and has no header row that names a speed and a direction. Add one, or use a .tab, .omwc, .lib, .gwc, .wrg, .rsf, .srw, NetCDF or windIO file."
    )


def channels_of(table: Table) -> list[Channel]:
    def channel(place: int) -> Channel:
        return Channel(
            table.headings[place],
            cache(lambda: table.numbers(place, gaps=True)),
            lambda: table.cells[place],
            lambda row: f"line {table.cells.index[row]}",
        )

    return [channel(place) for place in range(len(table.headings))]
