"""From all of a mast's sensors to the wind at one height, as an analyst prepares it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.units import ANGLE, SPEED
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, having
from terrainwind.formats.wind.columns.logger import Logger
from terrainwind.formats.wind.columns.weather import temperatures
from terrainwind.wind.campaign import LEAST_HEIGHT_RATIO
from terrainwind.wind.mast.gaps import filled_directions, filled_speeds
from terrainwind.wind.mast.icing import is_iced_cup, is_iced_vane
from terrainwind.wind.mast.screening import is_dead_anemometer, is_dead_vane
from terrainwind.wind.mast.sensor import Sensor, Status
from terrainwind.wind.mast.tower_shadow import SHADOW_WIDTH, ratios_by_direction, selective_average

FEWEST_RECORDS = 100
WIDEST_PAIR = 0.1
"""The share by which two anemometers at one height may usually differ."""


class PreparedMast(NamedTuple):
    speed: Sensor
    direction: Sensor
    other: Sensor | None
    """The speed at a second height, for the shear."""
    sensors: list[Sensor]
    """All, each by itself."""


def prepared_mast(
    logger: Logger,
    chosen: sensors.Sensors,
    height: float | None,
    is_measured: bool,
    reading: Reading,
) -> PreparedMast:
    main, request = chosen.speed[0], logger.request
    cups, vanes = _read(logger, chosen, height, reading)
    if request.icing and is_measured and (temperature := temperatures(logger.air)) is not None:
        cups, vanes = _without_ice(logger, cups, vanes, temperature)
    cups = {
        key: _unstuck(
            cup, is_dead_anemometer(cup.values, logger.step), reading if key is main else None
        )
        for key, cup in cups.items()
    }
    fastest = _fastest(cups.values())
    turning = [
        _unstuck(vane, is_dead_vane(vane.values, fastest, logger.step), None if number else reading)
        for number, vane in enumerate(vanes.values())
    ]
    # A reference without a vane has one sector.
    vane = (
        turning[0]
        if turning
        else Sensor("", None, np.zeros(len(fastest)), np.zeros(len(fastest), np.int8), True)
    )
    if request.fill_gaps:
        vane = filled_directions(vane, _by_distance(turning[1:], vane.height), fastest)
    levels = _levels(logger, cups, main, vane.values, reading)
    speed = levels.pop(main)
    alike = [
        own
        for key, own in levels.items()
        if sensors.kind_of_sensor(key) == sensors.kind_of_sensor(main)
    ]
    if request.fill_gaps:
        speed = filled_speeds(speed, _by_distance(alike, height), vane.values)
    far = [each for each in levels.values() if _apart(each, height) >= math.log(LEAST_HEIGHT_RATIO)]
    other = max(far, key=lambda each: (each in alike, _apart(each, height)), default=None)
    return PreparedMast(speed, vane, other, [*cups.values(), *turning])


def _read(
    logger: Logger, chosen: sensors.Sensors, height: float | None, reading: Reading
) -> tuple[dict[Channel, Sensor], dict[Channel, Sensor]]:
    """The anemometers and the vanes: the chosen ones first, and then all that state a height."""
    channels, main, with_profile = logger.channels, chosen.speed[0], logger.request.with_profile
    cups = {main: logger.anemometer(chosen.speed, height, with_profile)}
    for each in (
        *sensors.candidates(channels, Role.SPEED, SPEED),
        *having(channels, Role.EASTWARD),
    ):
        own = each.heading.height
        is_beside = own == main.heading.height
        if height and own and each not in cups and (with_profile or is_beside):
            cups[each] = logger.anemometer(
                sensors.with_partner(each, channels), own, with_profile and is_beside
            )
    vanes = {each: logger.vane(chosen.direction, reading) for each in chosen.direction[:1]}
    for each in sensors.candidates(channels, Role.DIRECTION, ANGLE):
        if each.heading.height and each not in vanes:
            # It could only fill gaps.
            with suppress(InputError):
                vanes[each] = logger.vane([each], Reading())
    return cups, vanes


def _fastest(cups: Iterable[Sensor]) -> Array:
    return np.asarray(reduce(np.fmax, (each.values for each in cups)))


def _without_ice(
    logger: Logger, cups: dict[Channel, Sensor], vanes: dict[Channel, Sensor], temperature: Array
) -> tuple[dict[Channel, Sensor], dict[Channel, Sensor]]:
    """Cups beside an iced vane mostly turn too slowly, so all sensors share its fate."""
    iced, speed = np.zeros(len(temperature), bool), _fastest(cups.values())
    for column, vane in vanes.items():
        found = logger.deviation(column, Role.DIRECTION, vane.height)
        deviation = found.numbers() if found else None
        iced |= is_iced_vane(vane.values, deviation, speed, temperature, logger.step)

    def is_stopped(cup: Sensor) -> Array:
        below = _fastest(each for each in cups.values() if (each.height or 0) <= (cup.height or 0))
        return is_iced_cup(cup.values, below, temperature)

    return (
        {key: cup.without(iced | is_stopped(cup), Status.ICED) for key, cup in cups.items()},
        {key: vane.without(iced, Status.ICED) for key, vane in vanes.items()},
    )


def _unstuck(sensor: Sensor, is_stuck: Array, reading: Reading | None) -> Sensor:
    """With a `reading`, it is the chosen one, and is kept if nothing would be left of it."""
    if reading and is_stuck.any() and (sensor.is_used & ~is_stuck).sum() < FEWEST_RECORDS:
        reading.warn(
            f"its {'direction' if sensor.is_vane else 'speed'} hardly ever changes, as if the sensor were stuck. It is used as it is."
        )
        return sensor
    return sensor.without(is_stuck, Status.STUCK)


def _apart(sensor: Sensor, height: float | None) -> float:
    return abs(math.log(sensor.height / height)) if sensor.height and height else 0.0


def _by_distance(others: Sequence[Sensor], height: float | None) -> list[Sensor]:
    return sorted(others, key=lambda each: _apart(each, height))


def _levels(
    logger: Logger, cups: dict[Channel, Sensor], main: Channel, direction: Array, reading: Reading
) -> dict[Channel, Sensor]:
    """One speed for each height and kind. A named column is compared with those on like booms."""
    groups = dict[object, list[Channel]]()
    for each in cups:
        groups.setdefault(
            (each.heading.height, each.role, sensors.kind_of_sensor(each)), []
        ).append(each)
    levels = {}
    for group in groups.values():
        first = max(group, key=lambda each: each.heading.words == main.heading.words)
        levels[first], pair = cups[first], [cups[each] for each in group]
        if len(pair) == 1 or logger.request.speed_column:
            continue
        ratios = [
            ratios_by_direction(each.values, pair[0].values, direction)[0] for each in pair[1:]
        ]
        if (apart := max(abs(ratio - 1) for ratio in ratios)) <= WIDEST_PAIR:
            levels[first], shadows = selective_average(pair, direction)
            if first is main:
                said = (
                    f"{each.name} outside {own:.0f} ± {SHADOW_WIDTH / 2:g} degrees"
                    if math.isfinite(own)
                    else each.name
                    for each, own in zip(pair, shadows, strict=True)
                )
                reading.facts["Averaged"] = listed(said)
        elif first is main:
            raise InputError(
                f"{logger.path}: {listed(each.name for each in pair)} are at one height, but differ by {apart:.0%}. Set speed_column under [wind] to the one that is right."
            )
    return levels
