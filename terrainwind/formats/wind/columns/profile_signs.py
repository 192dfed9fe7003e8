"""What a series tells beside its speed: the shear to a second height, and the turbulence."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.headings import plain
from terrainwind.formats.reading import Reading
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, having, role_of
from terrainwind.formats.wind.columns.screening import is_dead_anemometer, is_stuck
from terrainwind.formats.wind.wind_file import SAME_HEIGHT, WindRequest
from terrainwind.wind.series import WindSeries
from terrainwind.wind.stability import SLOWEST_TELLING
from terrainwind.wind.survey import LEAST_HEIGHT_RATIO

STEEPEST_SHEAR = 1.5
MOST_INTENSITY = 1.0
NOTABLY_LACKING, MOST_LACKING = 0.01, 0.5
_DEVIATION = re.compile(r"standarddeviation|std(dev)?|stdev|sigma|sd$|^sd")
_MEAN = re.compile(r"average|avg|mean")


class Signs(NamedTuple):
    """By record, and NaN where a sensor failed. None if the file has no such column."""

    shear: Array | None
    other_height: float | None
    intensity: Array | None
    channels: list[Channel]

    def added_to(self, series: WindSeries) -> WindSeries:
        return replace(
            series, shear=self.shear, other_height=self.other_height, intensity=self.intensity
        )


class Anemometer(NamedTuple):
    """The one that gives the climate."""

    channel: Channel
    speed: Array
    """m/s."""
    height: float | None
    windy: Array
    """Its sound records that are not calm, in the order of their times."""
    step: float
    """Seconds between records."""


def profile_signs(
    path: Path,
    channels: Sequence[Channel],
    main: Anemometer,
    is_flagged: Callable[[Channel], Array],
    request: WindRequest,
    reading: Reading,
) -> Signs:
    shear = other_height = intensity = None
    used, said = list[Channel](), []
    if main.height and (other := _second_anemometer(channels, main.channel, main.height)):
        other_height, named = other.heading.height or 0.0, replace(request, speed_column=other.name)
        columns = sensors.choose_sensors(path, channels, named).speed
        speed = sensors.speeds_of(path, columns, request, Reading())[0]
        shear = np.log(_positive(speed) / _positive(main.speed))
        shear /= math.log(other_height / main.height)
        failed = is_flagged(other) | is_dead_anemometer(speed, main.windy, main.step)
        shear = _screened(shear, failed | (np.abs(shear) > STEEPEST_SHEAR), other, main, reading)
        used += columns
        said += [f"the shear to {other.name} at {other_height:g} m"] * (shear is not None)
    if column := _turbulence_column(channels, main.channel, main.height):
        values, failed = _positive(column.numbers()), is_flagged(column)
        failed[main.windy] |= is_stuck(values[main.windy], main.step)
        if column.role != Role.TURBULENCE:
            values /= _positive(main.channel.numbers())
        if np.isfinite(values).any() and np.nanmedian(values) > MOST_INTENSITY:
            values /= 100
        intensity = _screened(values, failed | (values > MOST_INTENSITY), column, main, reading)
        used.append(column)
        said += [f"the turbulence in {column.name}"] * (intensity is not None)
    if said:
        reading.facts["Profile"] = f"from {' and '.join(said)}"
    return Signs(shear, other_height, intensity, used)


def _positive(values: Array) -> Array:
    return np.where((values > 0) & np.isfinite(values), values, np.nan)


def _screened(
    sign: Array, failed: Array, column: Channel, main: Anemometer, reading: Reading
) -> Array | None:
    """NaN where its sensor failed, and None if that is most of the time."""
    sign, telling = (
        np.where(failed, np.nan, sign),
        main.windy[main.speed[main.windy] >= SLOWEST_TELLING],
    )
    lacking = int(np.isnan(sign[telling]).sum())
    is_useless = lacking > MOST_LACKING * len(telling)
    if lacking > NOTABLY_LACKING * len(telling):
        outcome = "It is not used" if is_useless else "The others stand for them"
        reading.warn(
            f"the column {column.name!r} is missing, flagged, stuck or impossible in {lacking} of the {len(telling)} records of {SLOWEST_TELLING:g} m/s or more. {outcome}."
        )
    return None if is_useless else sign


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
