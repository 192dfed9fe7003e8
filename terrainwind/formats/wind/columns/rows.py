"""Units and heights that a table states in columns of their own, and not in its headings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.units import ANGLE, LENGTH, SPEED, Dimension
from terrainwind.formats.wind.columns.channels import (
    Channel,
    Role,
    is_deviation_of,
    is_named,
    role_of,
    with_role,
)
from terrainwind.formats.wind.wind_file import WindRequest, select_level
from terrainwind.wind.mast.sensor import is_no_data

MAX_LEVELS = 50
MAX_HEIGHT = 400.0
_UNIT = "units?|uom|einheit|unité|unidad"
_ROLES = {
    "speed_unit": (SPEED, (Role.SPEED, Role.EASTWARD, Role.NORTHWARD, Role.SCALE)),
    "direction_unit": (ANGLE, (Role.DIRECTION,)),
    "height": (LENGTH, (Role.LEVEL,)),
}


def with_row_units(
    path: Path, channels: Sequence[Channel], request: WindRequest, reading: Reading
) -> list[Channel]:
    """Apply each column of units to the quantity that its heading names or its units suit."""
    kept = list(channels)
    for column in channels:
        is_named_so = column.heading.has(_UNIT)
        if not column.has_words or not (is_named_so or column.role == Role.UNKNOWN):
            continue
        units = [text for text in column.distinct[1] if text]
        rest = column.heading.without(_UNIT)
        if is_named_so and rest.words:
            found = [key for key, (_, roles) in _ROLES.items() if role_of(rest) in roles]
        else:
            found = [key for key, (own, _) in _ROLES.items() if all(map(own.knows, units))]
        is_unlabelled = is_named_so and not rest.words and any(not text.isdigit() for text in units)
        if not units or not (found or is_unlabelled) or (not is_named_so and len(units[0]) < 2):
            continue
        key = found[0] if found else "speed_unit"
        dimension, roles = _ROLES[key]
        kept.remove(column)
        if key != "height" and getattr(request, key):
            continue
        if unknown := [unit for unit in units if dimension.factor(unit) is None]:
            raise InputError(
                f"{path}: the column {column.name!r} has the unit {unknown[0]!r}, which is none of {dimension.usual}. Convert those rows, or set {key} under [wind]."
            )
        reading.facts[f"Units in {column.name}"] = listed(units)
        asked = request.speed_column if dimension is SPEED else None
        kept = [
            _in_units(path, each, column, dimension)
            if each.role in roles
            or (dimension is SPEED and is_deviation_of(each, Role.SPEED))
            or (asked and is_named(each.heading, asked))
            else each
            for each in kept
        ]
    return kept


def _in_units(path: Path, channel: Channel, column: Channel, dimension: Dimension) -> Channel:
    places, units = column.distinct
    factors = np.array([dimension.factor(unit) if unit else np.nan for unit in units], float)
    own, stated = channel.heading.unit(dimension), [unit for unit in units if unit]
    if own and any(dimension.factor(unit) != dimension.factor(own) for unit in stated):
        raise InputError(
            f"{path}: the column {channel.name!r} says {own}, and {column.name!r} says {listed(stated)}. Remove the one that is wrong."
        )
    if len(set(map(dimension.factor, stated))) == 1:
        return replace(channel, heading=replace(channel.heading, stated_unit=stated[0]))
    values = channel.numbers()
    values = np.where(is_no_data(np.abs(values)), np.nan, values) * factors[places]
    heading = replace(channel.heading, stated_unit=dimension.base)
    return replace(channel, heading=heading, numbers=values.copy)


def at_one_level(
    path: Path, channels: Sequence[Channel], request: WindRequest, reading: Reading
) -> Sequence[Channel]:
    """Keep the rows of one height, of a table that has a row for each time and height."""
    for column in channels:
        heading = column.heading
        in_hpa = heading.has("pressure") or heading.stated_unit.lower() in ("hpa", "mb", "mbar")
        is_pressure = heading.has(r"plev|isobaric\w*|pressurelevel")
        if (is_pressure or (in_hpa and heading.has("levels?"))) and not request.is_reference:
            raise pressure_level_error(path, column.name)
    for column in with_role(channels, Role.LEVEL):
        factor = LENGTH.factor(column.heading.unit(LENGTH))
        if factor is None or len(column.distinct[1]) > MAX_LEVELS:
            continue
        heights = column.numbers() * factor
        levels = np.unique(heights[np.isfinite(heights)])
        others = [each for each in channels if each is not column]
        if not len(levels) or levels[0] <= 0:
            continue
        if column.heading.has("levels?") and levels[0] > MAX_HEIGHT and not request.is_reference:
            raise pressure_level_error(path, column.name)
        if len(levels) > 1 and levels[0] <= MAX_HEIGHT:
            level = float(levels[select_level(path, levels, request.height)])
            records = np.flatnonzero(heights == level)
            reading.facts["Levels"] = (
                f"{listed(levels.round(2).tolist())} m in {column.name}, of which the {len(records)} rows at {level:g} m are taken"
            )
            return [_with_height(each.take(records), level, False) for each in others]
        if levels[0] <= MAX_HEIGHT and column.heading.has(".*height.*"):
            # It may be the ground's.
            return [_with_height(each, float(levels[0]), True) for each in others]
    return channels


def pressure_level_error(path: Path, name: str) -> InputError:
    return InputError(
        f"{path}: the column {name!r} is of a pressure level, which has no fixed height above the ground. Use the wind at a height, such as 100 m. Beside a mast, this one serves under [reference]."
    )


def _with_height(channel: Channel, height: float, is_guess: bool) -> Channel:
    if channel.height:
        return channel
    return replace(channel, heading=channel.heading.with_height(height, is_guess))
