"""Tells a rose from a series, takes one height of several, and accounts for every column."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.units import LENGTH
from terrainwind.formats.wind.columns.bins import with_bin_centres, with_sectors_as_directions
from terrainwind.formats.wind.columns.channels import Channel, Role, having
from terrainwind.formats.wind.columns.rose import frequency_channel, rose_climate
from terrainwind.formats.wind.columns.series import series_climate
from terrainwind.formats.wind.columns.times import stamps_of, with_clocks_named
from terrainwind.formats.wind.wind_file import WindFile, WindRequest, chosen_level

MOST_LEVELS = 50
HIGHEST_LEVEL = 1000.0


def climate_of_channels(
    path: Path, channels: Sequence[Channel], request: WindRequest, reading: Reading
) -> WindFile:
    """`reading` names the file's container. Whether it is a rose or a series is added."""
    channels = _at_one_level(path, with_clocks_named(channels), request, reading)
    clocks = having(channels, Role.TIME)
    if weight := frequency_channel(path, channels, bool(clocks)):
        is_chosen = request.speed_column or request.direction_column
        channels = channels if is_chosen else with_bin_centres(channels)
        channels = with_sectors_as_directions(channels, reading)
        wind, used = rose_climate(path, channels, weight, request, reading)
        reading.format = f"wind rose, as {reading.format}"
    else:
        if not clocks:
            _refuse_bins(path, channels, reading)
        wind, used = series_climate(path, channels, clocks, request, reading)
        reading.format = f"time series, as {reading.format}"
    others = [each for each in channels if each not in (*used, *clocks)]
    _account_for(others, bool(weight), reading)
    return replace(wind, reading=reading, has_columns=True)


def _at_one_level(
    path: Path, channels: Sequence[Channel], request: WindRequest, reading: Reading
) -> Sequence[Channel]:
    """Of a table that has a row for each time and height, the rows of one height."""
    stamps = stamps_of(having(channels, Role.TIME))
    is_stacked = len(set(stamps)) <= 0.8 * len(stamps)
    for column in having(channels, Role.LEVEL):
        factor = LENGTH.factor(column.heading.unit(LENGTH))
        if factor is None or len(set(column.texts())) > MOST_LEVELS:
            continue
        heights = column.numbers() * factor
        levels = np.unique(heights)
        if not np.all((levels > 0) & (levels <= HIGHEST_LEVEL)):
            continue
        if len(levels) > 1 and is_stacked:
            level = float(levels[chosen_level(path, levels, request.height)])
            records = np.flatnonzero(heights == level)
            reading.facts["Levels"] = (
                f"{listed(levels.round(2).tolist())} m in {column.name}, of which the {len(records)} rows at {level:g} m are taken"
            )
            kept = [each.only(records) for each in channels if each is not column]
            return [_with_height(each, level, False) for each in kept]
        if len(levels) == 1 and column.heading.has(".*height.*"):
            # It may be the ground's, so it yields to the case's height with a warning.
            others = (each for each in channels if each is not column)
            return [_with_height(each, float(levels[0]), True) for each in others]
    return channels


def _with_height(channel: Channel, height: float, is_bare: bool) -> Channel:
    if channel.heading.height:
        return channel
    return replace(channel, heading=replace(channel.heading, height=height, height_is_bare=is_bare))


def _refuse_bins(path: Path, channels: Sequence[Channel], reading: Reading) -> None:
    """Each pair of a few speeds and a few directions, once, is no record of the wind."""
    speeds, vanes = having(channels, Role.SPEED), having(channels, Role.DIRECTION)
    is_rose = bool(having(channels, Role.SCALE) and having(channels, Role.SHAPE))
    if len(speeds) == len(vanes) == 1:
        speed, direction = speeds[0].texts(), vanes[0].texts()
        counts = len(set(speed)), len(set(direction))
        pairs = len(set(zip(speed, direction, strict=True)))
        is_rose = is_rose or (min(counts) > 3 and pairs == len(speed) == counts[0] * counts[1])
    if is_rose and len(channels) == 2:
        reading.warn(
            "it has each speed once with each direction, and all count alike. If it is a wind rose, add the column frequency."
        )
    elif is_rose:
        raise InputError(
            f"{path} is a table of sectors or bins, but none of its columns {listed(each.name for each in channels)} is known as their frequency. Name that one frequency."
        )


def _account_for(others: Sequence[Channel], is_rose: bool, reading: Reading) -> None:
    others = [
        each
        for each in others
        if not each.is_text or any(each.texts()[:1000]) or each.role == Role.FLAG
    ]
    flags = [
        each
        for each in having(others, Role.FLAG)
        if len(set(each.texts())) > 1 and not each.heading.has("datastatus|samplestatus")
    ]
    if flags:
        reading.warn(
            f"no record is left out by {listed(each.name for each in flags)}. If one of these marks bad records by a value other than 0, or is an availability, set flag_column under [wind] to it."
        )
    for channel in having(others, Role.TURBULENCE)[:1] if is_rose else ():
        note_turbulence(float(np.mean(np.nan_to_num(channel.numbers()))), reading)
    doubtful = having(others, Role.UNKNOWN, Role.LEVEL, Role.FREQUENCY, Role.SCALE, Role.SHAPE)
    reading.warn_of_unused("columns", (each.name for each in doubtful))
    if others:
        reading.facts["Not used"] = listed(
            each.name or "a column without a name" for each in others
        )


def note_turbulence(intensity: float, reading: Reading) -> None:
    """No wind has an intensity above one, so that is in per cent."""
    if intensity > 0:
        reading.turbulence_intensity = intensity / 100 if intensity > 1 else intensity
        reading.facts["Turbulence"] = f"{reading.turbulence_intensity:.3g}"
