"""The air's temperature and pressure in a series, which give its density."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.reading import Reading
from terrainwind.formats.units import unit_key
from terrainwind.formats.wind.columns.channels import Channel, Role, having
from terrainwind.wind.air import SENSOR_HEIGHT, Weather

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
    """Means by the records' `weights`, each from the highest sound sensor; and those sensors."""
    found: dict[str, float] = {}
    used, said = [], []
    for name, words, convert, unit in (
        ("temperature", _THERMOMETER, _in_celsius, "°C"),
        ("pressure", _BAROMETER, _in_hectopascals, "hPa"),
        ("density", _DENSITY, lambda values, _: _within(values, 0.6, 1.6), "kg/m3"),
    ):
        for sensor in _sensors(channels, words) if "pressure" not in found else ():
            if (mean := _mean(sensor, convert, weights)) is not None:
                found |= {name: mean, f"{name}_height": sensor.heading.height or SENSOR_HEIGHT}
                used.append(sensor)
                said.append(f"{mean:.{3 if name == 'density' else 1}f} {unit} in {sensor.name}")
                break
    if said:
        reading.facts["Air"] = " and ".join(said)
    return Weather(**found), used


def temperatures(channels: Sequence[Channel]) -> Array | None:
    """Celsius by record, from the highest thermometer that has a reading."""
    found = None
    for sensor in _sensors(channels, _THERMOMETER):
        own = _in_celsius(sensor.numbers(), _unit(sensor))
        found = own if found is None else np.where(np.isnan(found), own, found)
    return found


def _unit(sensor: Channel) -> str:
    return unit_key(sensor.heading.set_apart) or sensor.heading.words[-1]


def _sensors(channels: Sequence[Channel], words: str) -> list[Channel]:
    named = [
        each
        for each in having(channels, Role.HARMLESS, Role.UNKNOWN)
        if each.heading.has(words)
        and not (each.heading.is_statistic or each.heading.has(_NOT_THE_AIR))
    ]
    return sorted(named, key=lambda each: -(each.heading.height or 0))


def _mean(sensor: Channel, convert: Callable[[Array, str], Array], weights: Array) -> float | None:
    """None if the sensor failed in most of the wind."""
    values = convert(sensor.numbers(), _unit(sensor))
    known = np.isfinite(values)
    if (weight := weights.sum(where=known)) <= weights.sum() / 2:
        return None
    return float((values * weights).sum(where=known) / weight)


def _within(values: Array, low: float, high: float) -> Array:
    return np.where((values > low) & (values < high), values, np.nan)


def _sample(values: Array) -> Array:
    """Enough to tell their unit by."""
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
