"""What a series tells of the air's stability: the shear to a second height, and the turbulence."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.headings import plain
from terrainwind.formats.reading import Reading
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, having, role_of
from terrainwind.formats.wind.wind_file import SAME_HEIGHT, WindRequest
from terrainwind.wind.stability import MastRecords

LEAST_HEIGHT_RATIO = 1.2
"""Between two anemometers. Closer ones give a shear that is mostly their error."""
STEEPEST_SHEAR = 1.5
MOST_INTENSITY = 1.0
_DEVIATION = re.compile(r"standarddeviation|std(dev)?|stdev|sigma|sd$|^sd")
_MEAN = re.compile(r"average|avg|mean")


class Signs(NamedTuple):
    """By record, and NaN where a sensor failed. None if the file has no such column."""

    shear: Array | None
    other_height: float | None
    intensity: Array | None
    channels: list[Channel]

    def of_records(self, kept: Array, speed: Array, sectors: Array, calms: Array) -> MastRecords:
        shear, intensity = (
            None if sign is None else sign[kept] for sign in (self.shear, self.intensity)
        )
        return MastRecords(speed, sectors, calms, shear, self.other_height, intensity)


def stability_signs(
    path: Path,
    channels: Sequence[Channel],
    anemometer: Channel,
    speed: Array,
    height: float | None,
    request: WindRequest,
    reading: Reading,
) -> Signs:
    """`speed` is the anemometer's in m/s, at `height` metres."""
    shear = other_height = intensity = None
    used, said, speed = list[Channel](), [], np.where(speed > 0, speed, np.nan)
    if height and (other := _second_anemometer(channels, anemometer, height)):
        other_height, named = other.heading.height or 0.0, replace(request, speed_column=other.name)
        columns = sensors.choose_sensors(path, channels, named).speed
        ratio = sensors.speeds_of(path, columns, request, Reading())[0] / speed
        shear = np.log(np.where(ratio > 0, ratio, np.nan)) / math.log(other_height / height)
        shear[np.abs(shear) > STEEPEST_SHEAR] = np.nan
        used += columns
        said.append(f"the shear to {other.name} at {other_height:g} m")
    if column := _turbulence_column(channels, anemometer, height):
        values = np.where(column.numbers() > 0, column.numbers(), np.nan)
        if column.role != Role.TURBULENCE:
            values /= np.where(anemometer.numbers() > 0, anemometer.numbers(), np.nan)
        if np.isfinite(values).any():
            intensity = values / (100 if np.nanmedian(values) > MOST_INTENSITY else 1)
            intensity[intensity > MOST_INTENSITY] = np.nan
            used.append(column)
            said.append(f"the turbulence in {column.name}")
    if said:
        reading.facts["Stability"] = f"from {' and '.join(said)}"
    return Signs(shear, other_height, intensity, used)


def _second_anemometer(
    channels: Sequence[Channel], anemometer: Channel, height: float
) -> Channel | None:
    """The farthest away, and if possible on a boom like the first's, as their names tell."""

    def apart(channel: Channel) -> float:
        return abs(math.log((channel.heading.height or height) / height))

    def is_alike(channel: Channel) -> bool:
        return channel.heading.words == anemometer.heading.words

    others = having(channels, Role.SPEED, Role.EASTWARD)
    others = [each for each in others if apart(each) >= math.log(LEAST_HEIGHT_RATIO)]
    return max(others, key=lambda each: (is_alike(each), apart(each)), default=None)


def _turbulence_column(
    channels: Sequence[Channel], anemometer: Channel, height: float | None
) -> Channel | None:
    """The anemometer's own standard deviation, or else one at its height, or else an intensity."""

    def is_level(channel: Channel) -> bool:
        own = channel.heading.height
        return not (own and height) or abs(own - height) <= SAME_HEIGHT

    def stem(channel: Channel) -> str:
        return _MEAN.sub("", _DEVIATION.sub("", plain(channel.name)))

    deviations = [
        each
        for each in channels
        if each.heading.is_statistic and any(map(_DEVIATION.search, each.heading.words))
    ]
    found = (
        *(each for each in deviations if stem(each) == stem(anemometer)),
        *(each for each in deviations if is_level(each) and _is_of_speed(each)),
        *filter(is_level, having(channels, Role.TURBULENCE)),
    )
    return next(iter(found), None)


def _is_of_speed(deviation: Channel) -> bool:
    """A bare `std` counts too."""
    words = (_DEVIATION.sub("", word) for word in deviation.heading.words)
    rest = tuple(word for word in words if word not in ("", "dev"))
    heading = replace(deviation.heading, words=rest, is_statistic=False)
    return not rest or role_of(heading) == Role.SPEED
