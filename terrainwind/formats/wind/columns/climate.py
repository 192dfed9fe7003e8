"""Tells a rose from a series, and accounts for every column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.wind.columns.bins import with_bin_centres, with_sectors_as_directions
from terrainwind.formats.wind.columns.channels import Channel, Role, WindColumns, having
from terrainwind.formats.wind.columns.flags import in_doubt, is_yes_or_no, with_flags_named
from terrainwind.formats.wind.columns.rose import frequency_channel, rose_climate
from terrainwind.formats.wind.columns.rows import at_one_level, with_row_units
from terrainwind.formats.wind.columns.series import series_climate
from terrainwind.formats.wind.wind_file import WindFile, WindRequest


def climate_of_columns(path: Path, columns: WindColumns, request: WindRequest) -> WindFile:
    """Their `reading` names the file's container. Whether it is a rose or a series is added."""
    reading, origin = deepcopy(columns.reading), columns.origin
    in_units = with_row_units(path, columns.channels, request, reading)
    channels = at_one_level(path, in_units, request, reading)
    has_clock = bool(having(channels, Role.TIME))
    if weight := frequency_channel(path, channels, has_clock):
        last = " ".join(each.text(-1) for each in channels if each.is_text)
        _refuse_calms(path, [*columns.titles.splitlines(), last])
        is_chosen = request.speed_column or request.direction_column
        channels = channels if is_chosen else with_bin_centres(channels)
        channels = with_sectors_as_directions(channels, reading)
        wind, taken = rose_climate(path, channels, weight, request, reading)
        others = [each for each in channels if each not in taken]
        for channel in having(others, Role.TURBULENCE)[:1]:
            note_turbulence(float(np.mean(np.nan_to_num(channel.numbers()))), reading)
        reading.format = f"wind rose, as {reading.format}"
    else:
        if not has_clock:
            _refuse_bins(path, channels)
        channels, source = with_flags_named(channels), origin and origin.source
        wind, used = series_climate(path, channels, source in (None, "measured"), request, reading)
        others = [each for each in channels if each.name not in used]
        for channel in (
            having(others, Role.UNKNOWN) if not source and request.flag_column is None else ()
        ):
            if channel.is_text and is_yes_or_no(channel):
                raise in_doubt(path, channel)
        reading.format = f"time series, as {reading.format}"
    reading.pass_over(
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
    """Frequencies are scaled to a whole, which would fill the calms with wind."""
    for line in lines:
        if re.search(r"\bcalms?\b(?!\W*0(\.0*)?(?![\d.]))\D{0,20}\d", line, re.IGNORECASE):
            raise InputError(
                f"{path} states calms apart from its sectors. Remove that line. If the sectors do not hold the calms, give their share of the time as a loss, such as calms = 0.05 under [losses]."
            )


def _refuse_bins(path: Path, channels: Sequence[Channel]) -> None:
    """Each pair of a few speeds and a few directions, once, is no record of the wind."""
    speeds, vanes = having(channels, Role.SPEED), having(channels, Role.DIRECTION)
    is_rose = bool(having(channels, Role.SCALE) and having(channels, Role.SHAPE))
    if len(speeds) == len(vanes) == 1:
        (speed, bins), (direction, sectors) = speeds[0].distinct, vanes[0].distinct
        pairs = len(np.unique(speed * len(sectors) + direction))
        is_rose |= min(len(bins), len(sectors)) > 3 and pairs == len(speed) == len(bins) * len(
            sectors
        )
    if is_rose:
        raise InputError(
            f"{path} is a table of sectors or bins, but none of its columns {listed(each.name for each in channels)} is known as their frequency. Name that one frequency, or add it."
        )


def note_turbulence(intensity: float, reading: Reading) -> None:
    """No wind has an intensity above one, so that is in per cent."""
    if intensity > 0:
        reading.turbulence_intensity = intensity / 100 if intensity > 1 else intensity
        reading.facts["Turbulence"] = f"{reading.turbulence_intensity:.3g}"
