"""From all of a mast's sensors to the wind at one height, as an analyst prepares it."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.units import ANGLE, SPEED, unit_key
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, with_role
from terrainwind.formats.wind.columns.logger import Logger
from terrainwind.wind.air import SENSOR_HEIGHT, Weather
from terrainwind.wind.campaign import MIN_HEIGHT_RATIO
from terrainwind.wind.mast.corrections import (
    SHADOW_WIDTH,
    fill_direction_gaps,
    fill_speed_gaps,
    is_iced_cup,
    is_iced_vane,
    ratios_by_direction,
    selective_average,
)
from terrainwind.wind.mast.sensor import Sensor, Status, is_failed_anemometer, is_failed_vane

_THERMOMETER = r"t|tair|tmp[cf]?|(air|amb|ambient)?temp(erature?|eratura)?(avg|mean|uid)?"
_BAROMETER = r"p|ps|sp|bp|baro[a-z]*|(air|atm|surface)?pres(s|sure)?(avg|mean|uid)?"
_DENSITY = r"rho|(air)?dens(ity)?(avg|mean|uid)?"
_NOT_THE_AIR = r".*(logger|intern|panel|batt|cpu|dew|soil|water|sea|skin|wet|nacelle|gear|bearing|delta|diff|potential|vapou?r).*|int|msl|slp|qnh"
_CELSIUS, _HECTOPASCALS = (-60, 60), (500, 1100)
_PRESSURE_UNITS = 1, 0.01, 10, 1013.25, 33.8639
"""In hPa: itself, Pa, kPa, atm and inHg. The air's pressure fits only one of them."""
_HOTTEST_MEAN = 40.0
"""Celsius. A higher one is in Fahrenheit."""


def measured_weather(
    channels: Sequence[Channel], weights: Array, reading: Reading
) -> tuple[Weather, list[Channel]]:
    """Return the weighted means of the air from the highest working sensors, and those."""
    found: dict[str, float] = {}
    used, notes = [], []
    for name, words, convert, unit in (
        ("temperature", _THERMOMETER, _in_celsius, "°C"),
        ("pressure", _BAROMETER, _in_hectopascals, "hPa"),
        ("density", _DENSITY, lambda values, _: _within(values, 0.6, 1.6), "kg/m3"),
    ):
        for sensor in _sensors(channels, words) if "pressure" not in found else ():
            if (mean := _mean(sensor, convert, weights)) is not None:
                found |= {name: mean, f"{name}_height": sensor.height or SENSOR_HEIGHT}
                used.append(sensor)
                notes.append(f"{mean:.{3 if name == 'density' else 1}f} {unit} in {sensor.name}")
                break
    if notes:
        reading.facts["Air"] = " and ".join(notes)
    return Weather(**found), used


def temperatures(channels: Sequence[Channel]) -> Array | None:
    """Return each record's temperature in Celsius, from the highest thermometer that reads."""
    found = None
    for sensor in _sensors(channels, _THERMOMETER):
        own = _in_celsius(sensor.numbers(), _unit(sensor))
        found = own if found is None else np.where(np.isnan(found), own, found)
    return found


def _unit(sensor: Channel) -> str:
    return unit_key(sensor.heading.stated_unit) or sensor.heading.words[-1]


def _sensors(channels: Sequence[Channel], words: str) -> list[Channel]:
    named = [
        each
        for each in with_role(channels, Role.AUXILIARY, Role.UNKNOWN)
        if each.heading.has(words)
        and not (each.heading.is_statistic or each.heading.has(_NOT_THE_AIR))
    ]
    return sorted(named, key=lambda each: -(each.height or 0))


def _mean(sensor: Channel, convert: Callable[[Array, str], Array], weights: Array) -> float | None:
    """Return a sensor's weighted mean, or None if it failed in most of the wind."""
    values = convert(sensor.numbers(), _unit(sensor))
    known = np.isfinite(values)
    if (weight := weights.sum(where=known)) <= weights.sum() / 2:
        return None
    return float((values * weights).sum(where=known) / weight)


def _within(values: Array, low: float, high: float) -> Array:
    return np.where((values > low) & (values < high), values, np.nan)


def _sample(values: Array) -> Array:
    """Take a sample of the values that is enough to detect their unit."""
    return values[:: 1 + len(values) // 10_000]


def _in_celsius(values: Array, unit: str) -> Array:
    sample = _sample(values)
    known = sample[(sample > -90) & (sample < 350)]
    usual = np.median(known) if len(known) else 0.0
    if usual > 150:
        values = values - 273.15
    elif unit in ("f", "degf", "degreef", "tmpf", "fahrenheit") or usual > _HOTTEST_MEAN:
        values = (values - 32) / 1.8
    return _within(values, *_CELSIUS)


def _in_hectopascals(values: Array, unit: str) -> Array:
    factors = (1.33322,) if unit == "mmhg" else _PRESSURE_UNITS
    sample = _sample(values)
    best = max(factors, key=lambda each: np.isfinite(_within(sample * each, *_HECTOPASCALS)).sum())
    return _within(values * best, *_HECTOPASCALS)


MIN_RECORDS = 100
WIDEST_PAIR = 0.1
"""The share by which two anemometers at one height may usually differ."""


class PreparedMast(NamedTuple):
    speed: Sensor
    direction: Sensor
    other: Sensor | None
    """The speed at a second height, for the shear."""
    sensors: list[Sensor]
    """Every anemometer and vane, before averaging and filling."""


def prepare_mast(
    logger: Logger,
    chosen: sensors.Sensors,
    height: float | None,
    is_measured: bool,
    reading: Reading,
) -> PreparedMast:
    """Screen all sensors for ice and sticking, average the pairs of booms and fill the gaps."""
    main, request = chosen.speed[0], logger.request
    cups, vanes = _read(logger, chosen, height, reading)
    if request.icing and is_measured and (temperature := temperatures(logger.air)) is not None:
        cups, vanes = _without_ice(logger, cups, vanes, temperature)
    for column, cup in cups.items():
        is_stuck = is_failed_anemometer(cup.values, logger.step)
        cups[column] = _without_stuck(cup, is_stuck, reading if column is main else None)
    fastest = _fastest(cups.values())
    turning: list[Sensor] = []
    for vane in vanes.values():
        is_stuck = is_failed_vane(vane.values, fastest, logger.step)
        turning.append(_without_stuck(vane, is_stuck, None if turning else reading))
    # A reference without a vane has one sector.
    north = Sensor("", None, np.zeros(len(fastest)), np.zeros(len(fastest), np.int8), True)
    vane = turning[0] if turning else north
    if request.fill_gaps:
        vane = fill_direction_gaps(vane, _by_distance(turning[1:], vane.height), fastest)
    levels = _levels(logger, cups, main, vane.values, reading)
    speed = levels.pop(main)
    kind = sensors.kind_of_sensor(main)
    alike = [own for column, own in levels.items() if sensors.kind_of_sensor(column) == kind]
    if request.fill_gaps:
        speed = fill_speed_gaps(speed, _by_distance(alike, height), vane.values)
    least = math.log(MIN_HEIGHT_RATIO)
    far = [each for each in levels.values() if _log_distance(each, height) >= least]
    other = max(far, key=lambda each: (each in alike, _log_distance(each, height)), default=None)
    return PreparedMast(speed, vane, other, [*cups.values(), *turning])


def _read(
    logger: Logger, chosen: sensors.Sensors, height: float | None, reading: Reading
) -> tuple[dict[Channel, Sensor], dict[Channel, Sensor]]:
    """Read the anemometers and the vanes: the chosen ones first, then all that state a height."""
    channels, main, with_profile = logger.channels, chosen.speed[0], logger.request.with_profile
    cups = {main: logger.anemometer(chosen.speed, height, with_profile)}
    speeds = sensors.candidates(channels, Role.SPEED, SPEED)
    for each in speeds + with_role(channels, Role.EASTWARD):
        is_beside = each.height == main.height
        if height and each.height and each not in cups and (with_profile or is_beside):
            columns = sensors.with_other_component(each, channels)
            cups[each] = logger.anemometer(columns, each.height, with_profile and is_beside)
    vanes = {each: logger.vane(chosen.direction, reading) for each in chosen.direction[:1]}
    for each in sensors.candidates(channels, Role.DIRECTION, ANGLE):
        if each.height and each not in vanes:
            # It could only fill gaps.
            with suppress(InputError):
                vanes[each] = logger.vane([each], Reading())
    return cups, vanes


def _fastest(cups: Iterable[Sensor]) -> Array:
    return reduce(np.fmax, (each.values for each in cups))


def _without_ice(
    logger: Logger, cups: dict[Channel, Sensor], vanes: dict[Channel, Sensor], temperature: Array
) -> tuple[dict[Channel, Sensor], dict[Channel, Sensor]]:
    """Leave out iced records. Cups beside an iced vane mostly drag, so all sensors go with it."""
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


def _without_stuck(sensor: Sensor, is_stuck: Array, reading: Reading | None) -> Sensor:
    """Leave out stuck records, unless that empties the chosen sensor, which has a `reading`."""
    if reading and is_stuck.any() and (sensor.is_used & ~is_stuck).sum() < MIN_RECORDS:
        reading.warn(
            f"its {'direction' if sensor.is_vane else 'speed'} hardly ever changes, as if the sensor were stuck. It is used as it is."
        )
        return sensor
    return sensor.without(is_stuck, Status.STUCK)


def _log_distance(sensor: Sensor, height: float | None) -> float:
    return abs(math.log(sensor.height / height)) if sensor.height and height else 0.0


def _by_distance(others: Sequence[Sensor], height: float | None) -> list[Sensor]:
    return sorted(others, key=lambda each: _log_distance(each, height))


def _levels(
    logger: Logger, cups: dict[Channel, Sensor], main: Channel, direction: Array, reading: Reading
) -> dict[Channel, Sensor]:
    """Reduce the anemometers to one speed for each height and kind, by selective averaging.

    If the case names a column, those on like booms are taken instead.
    """
    groups = dict[object, list[Channel]]()
    for each in cups:
        key = each.height, each.role, sensors.kind_of_sensor(each)
        groups.setdefault(key, []).append(each)
    levels = {}
    for group in groups.values():
        first = max(group, key=lambda each: each.heading.words == main.heading.words)
        levels[first], pair = cups[first], [cups[each] for each in group]
        if len(pair) == 1 or logger.request.speed_column:
            continue
        ratios = [ratios_by_direction(cup.values, pair[0].values, direction)[0] for cup in pair[1:]]
        if (apart := max(abs(ratio - 1) for ratio in ratios)) <= WIDEST_PAIR:
            levels[first], shadows = selective_average(pair, direction)
            if first is main:
                reading.facts["Averaged"] = listed(map(_with_shadow, pair, shadows))
        elif first is main:
            raise InputError(
                f"{logger.path}: {listed(each.name for each in pair)} are at one height, but differ by {apart:.0%}. Set speed_column under [wind] to the one that is right."
            )
    return levels


def _with_shadow(cup: Sensor, shadow: float) -> str:
    outside = f" outside {shadow:.0f} ± {SHADOW_WIDTH / 2:g} degrees"
    return cup.name + outside if math.isfinite(shadow) else cup.name
