"""Joins the columns of several files, and reads them as a wind rose or as a time series."""

import re
from collections.abc import Hashable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta, timezone
from functools import cache, partial
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.tables.times import Times
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns.channels import (
    Channel,
    Role,
    WindColumns,
    time_channel,
    with_role,
)
from terrainwind.formats.wind.columns.clock import possible_times, span
from terrainwind.formats.wind.columns.logger import (
    ambiguous_flag_error,
    is_yes_or_no,
    mark_flag_columns,
)
from terrainwind.formats.wind.columns.rose import (
    frequency_channel,
    rose_climate,
    with_bin_centres,
    with_sectors_as_directions,
)
from terrainwind.formats.wind.columns.rows import at_one_level, with_row_units
from terrainwind.formats.wind.columns.series import (
    MAX_RECORDS,
    series_climate,
    too_many_records_error,
)
from terrainwind.formats.wind.wind_file import WindFile, WindRequest

_Part = tuple[Path, Array, dict[Hashable, Channel]]
"""A file, its times, and its other channels by what they are."""


def joined(path: Path, files: Mapping[Path, WindColumns]) -> WindColumns:
    """Join the columns of several files into one series."""
    parts, zone = list[_Part](), None
    for (file, columns), times in zip(files.items(), _times(files), strict=True):
        zone = times.zone if zone is None else zone
        own: dict[Hashable, Channel] = {
            (slug(each.name), each.heading.stated_unit, each.height): each
            for each in columns.channels
            if each.role != Role.TIME
        }
        beside = (each for _, seconds, each in parts if np.array_equal(seconds, times.seconds))
        # A reanalysis has a file for each kind of variable, all with the same times.
        if others := next((each for each in beside if not _shares_wind(each, own)), None):
            others |= own
        else:
            parts.append((file, times.seconds, own))
    starts = np.cumsum([0, *(len(seconds) for _, seconds, _ in parts)])
    if starts[-1] > MAX_RECORDS:
        raise too_many_records_error(path, starts[-1])

    def place_of(record: int) -> str:
        number = int(np.searchsorted(starts, record, "right")) - 1
        file, _, channels = parts[number]
        return f"{file.name}, {next(iter(channels.values())).place_of(record - starts[number])}"

    keys = {key: channel for *_, own in parts for key, channel in own.items()}
    channels = [
        _concatenated(parts, key, replace(like, place_of=place_of)) for key, like in keys.items()
    ]
    _require_alike(parts)
    stamps = pd.Series(pd.to_datetime(np.concatenate([each[1] for each in parts]), unit="s"))
    if zone is not None:
        stamps = stamps.dt.tz_localize("UTC").dt.tz_convert(timezone(timedelta(seconds=zone)))
    first = next(iter(files.values()))
    facts = first.reading.facts | {"Joined": listed(each.name for each in files)}
    warnings = dict.fromkeys(text for each in files.values() for text in each.reading.warnings)
    reading = Reading(first.reading.format, facts, [*warnings])
    return first._replace(channels=[time_channel(stamps, place_of), *channels], reading=reading)


def _times(files: Mapping[Path, WindColumns]) -> list[Times]:
    """Parse the times of all files together, as one day's file cannot tell day from month."""
    possible = []
    for file, columns in files.items():
        if not (found := possible_times(file, with_role(columns.channels, Role.TIME))):
            raise InputError(
                f"{file} is no time series with dates, and cannot be joined to others. Name one file."
            )
        possible.append({each.order: each for each in found})

    def read_as(order: str) -> list[Times]:
        return [
            own.get(order) or min(own.values(), key=lambda each: span(each.seconds))
            for own in possible
        ]

    def rank(order: str) -> tuple[int, float]:
        seconds = np.concatenate([each.seconds for each in read_as(order)])
        return -sum(order in own for own in possible), span(seconds)

    orders = dict.fromkeys(order for own in possible for order in own if order)
    return read_as(min(orders, key=rank, default=""))


def _shares_wind(one: Mapping[Hashable, Channel], other: Mapping[Hashable, Channel]) -> bool:
    return any(one[key].role in (Role.SPEED, Role.EASTWARD) for key in one if key in other)


def _require_alike(parts: Sequence[_Part]) -> None:
    """Refuse a file that shares no speed with the others, and so would count as a gap."""
    seen = dict(parts[0][2])
    for file, _, own in parts[1:]:
        if not _shares_wind(own, seen):
            raise InputError(
                f"{file} has the speeds {_speeds(own)}, where {parts[0][0].name} has {_speeds(parts[0][2])}. Give all files the same headings, units and heights, or leave this one out."
            )
        seen |= own


def _speeds(channels: Mapping[Hashable, Channel]) -> str:
    headings = (each.heading for each in with_role([*channels.values()], Role.SPEED, Role.EASTWARD))
    return listed(
        f"{each.text} in {each.unit(SPEED) or 'm/s'}"
        + (f" at {each.height:g} m" if each.height else "")
        for each in headings
    )


def _concatenated(parts: Sequence[_Part], key: Hashable, like: Channel) -> Channel:
    """Concatenate one channel of all files, with NaN for a file that lacks it."""

    def gap(count: int) -> Channel:
        blanks = partial(pd.Series, np.nan, range(count))
        return replace(like, numbers=lambda: np.full(count, np.nan), cells=blanks)

    pieces = [own.get(key) or gap(len(times)) for _, times, own in parts]
    return replace(
        like,
        numbers=cache(lambda: np.concatenate([each.numbers() for each in pieces])),
        cells=cache(lambda: pd.concat([each.cells() for each in pieces], ignore_index=True)),
    )


def climate_of_columns(path: Path, columns: WindColumns, request: WindRequest) -> WindFile:
    """Read columns as a wind rose if they have a frequency, and else as a time series."""
    reading, origin = deepcopy(columns.reading), columns.origin
    in_units = with_row_units(path, columns.channels, request, reading)
    channels = at_one_level(path, in_units, request, reading)
    has_clock = bool(with_role(channels, Role.TIME))
    if weight := frequency_channel(path, channels, has_clock):
        last = " ".join(each.text(-1) for each in channels if each.is_text)
        _refuse_calms(path, [*columns.titles.splitlines(), last])
        is_chosen = request.speed_column or request.direction_column
        channels = channels if is_chosen else with_bin_centres(channels)
        channels = with_sectors_as_directions(channels, reading)
        wind, taken = rose_climate(path, channels, weight, request, reading)
        others = [each for each in channels if each not in taken]
        for channel in with_role(others, Role.TURBULENCE)[:1]:
            note_turbulence(float(np.mean(np.nan_to_num(channel.numbers()))), reading)
        reading.format = f"wind rose, as {reading.format}"
    else:
        if not has_clock:
            _refuse_bins(path, channels)
        channels, source = mark_flag_columns(channels), origin and origin.source
        wind, used = series_climate(path, channels, source in (None, "measured"), request, reading)
        others = [each for each in channels if each.name not in used]
        if not source and request.flag_column is None:
            for channel in with_role(others, Role.UNKNOWN):
                if channel.is_text and is_yes_or_no(channel):
                    raise ambiguous_flag_error(path, channel)
        reading.format = f"time series, as {reading.format}"
    reading.note_unused(
        each.name or "a column without a name"
        for each in others
        if not each.is_text or each.first_text or any(each.distinct[1])
    )
    return replace(
        wind,
        reading=reading,
        has_columns=True,
        origin=origin,
        about=f"{columns.titles}\n{wind.about}",
        degrees=columns.degrees,
    )


def _refuse_calms(path: Path, lines: Sequence[str]) -> None:
    """Refuse a rose with separate calms, which normalizing its frequencies would turn to wind."""
    for line in lines:
        if re.search(r"\bcalms?\b(?!\W*0(\.0*)?(?![\d.]))\D{0,20}\d", line, re.IGNORECASE):
            raise InputError(
                f"{path} states calms apart from its sectors. Remove that line. If the sectors do not hold the calms, give their share of the time as a loss, such as calms = 0.05 under [losses]."
            )


def _refuse_bins(path: Path, channels: Sequence[Channel]) -> None:
    """Refuse a table of sectors or bins without a frequency, which would pass for a series."""
    speeds, vanes = with_role(channels, Role.SPEED), with_role(channels, Role.DIRECTION)
    is_rose = bool(with_role(channels, Role.SCALE) and with_role(channels, Role.SHAPE))
    if len(speeds) == len(vanes) == 1:
        (speed, bins), (direction, sectors) = speeds[0].distinct, vanes[0].distinct
        pairs = len(np.unique(speed * len(sectors) + direction))
        is_full_grid = pairs == len(speed) == len(bins) * len(sectors)
        is_rose |= is_full_grid and min(len(bins), len(sectors)) > 3
    if is_rose:
        raise InputError(
            f"{path} is a table of sectors or bins, but none of its columns {listed(each.name for each in channels)} is known as their frequency. Name that one frequency, or add it."
        )


def note_turbulence(intensity: float, reading: Reading) -> None:
    """Report a file's turbulence intensity. A value above one is in per cent."""
    if intensity > 0:
        reading.turbulence_intensity = intensity / 100 if intensity > 1 else intensity
        reading.facts["Turbulence"] = f"{reading.turbulence_intensity:.3g}"
