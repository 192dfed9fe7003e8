"""Air density by elevation, from the International Standard Atmosphere and measurements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array

SEA_LEVEL_DENSITY = 1.225
SENSOR_HEIGHT = 2.0
"""Metres, of a thermometer or a barometer that states none."""
HIGHEST_PRESSURE_RATIO = 1.03
"""No place has a yearly mean so far above the standard atmosphere's."""
_SEA_LEVEL_TEMPERATURE, _FREEZING = 288.15, 273.15
_SEA_LEVEL_PRESSURE = 1013.25
_LAPSE_RATE = 0.0065
_PRESSURE_EXPONENT = 5.25588


def _standard(elevation: ArrayLike) -> tuple[Array, Array]:
    """Kelvin, and `p / p_0 = (T / T_0)^5.256`, with a lapse of 6.5 K/km."""
    kelvin = _SEA_LEVEL_TEMPERATURE - _LAPSE_RATE * np.asarray(elevation, float)
    return kelvin, (kelvin / _SEA_LEVEL_TEMPERATURE) ** _PRESSURE_EXPONENT


class Weather(NamedTuple):
    """The means that a series has of its air. Heights are in metres above the ground."""

    temperature: float | None = None
    """Celsius."""
    temperature_height: float = SENSOR_HEIGHT
    pressure: float | None = None
    """hPa."""
    pressure_height: float = SENSOR_HEIGHT
    density: float | None = None
    """kg/m3."""
    density_height: float = SENSOR_HEIGHT


@dataclass(frozen=True)
class Air:
    """Air of one density, or if that is None, of the density at each elevation."""

    fixed_density: float | None = None
    temperature: float | None = None
    """Celsius, at every hub."""
    warming: float = 0.0
    """Otherwise: kelvin above the standard atmosphere's."""
    pressure_ratio: float = 1.0
    """Over the standard atmosphere's."""

    @classmethod
    def measured(cls, weather: Weather, ground: float) -> Air:
        """From a mast on ground that is so many metres above the sea."""
        warming, ratio = 0.0, 1.0
        if weather.temperature is not None:
            standard, _ = _standard(ground + weather.temperature_height)
            warming = weather.temperature + _FREEZING - float(standard)
        if weather.pressure is not None:
            reduced = weather.pressure / _SEA_LEVEL_PRESSURE
            ratio = reduced / float(_standard(ground + weather.pressure_height)[1])
            # Weather stations give it as if they stood at sea level.
            ratio = reduced if ratio > HIGHEST_PRESSURE_RATIO else ratio
        elif weather.density is not None:
            expected = cls(warming=warming).density(ground + weather.density_height)
            ratio = weather.density / float(expected)
        return cls(warming=warming, pressure_ratio=ratio)

    def density(self, elevation: ArrayLike) -> Array:
        """`rho = rho_0 (p / p_0) (T_0 / T)` in kg/m3, at an elevation in metres above sea level."""
        if self.fixed_density is not None:
            return np.full(np.shape(elevation), self.fixed_density)
        kelvin, pressure = _standard(elevation)
        own = kelvin + self.warming if self.temperature is None else self.temperature + _FREEZING
        ratio = self.pressure_ratio
        return np.asarray(SEA_LEVEL_DENSITY * pressure * ratio * _SEA_LEVEL_TEMPERATURE / own)
