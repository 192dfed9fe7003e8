"""Air density by elevation, from the International Standard Atmosphere and measurements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array

SEA_LEVEL_DENSITY = 1.225
SENSOR_HEIGHT = 2.0
"""The height in metres of a thermometer or a barometer that states none."""
HIGHEST_PRESSURE_RATIO = 1.03
"""No place has a yearly mean so far above the standard atmosphere's."""
_SEA_LEVEL_TEMPERATURE, _FREEZING = 288.15, 273.15
_SEA_LEVEL_PRESSURE = 1013.25
_LAPSE_RATE = 0.0065
_PRESSURE_EXPONENT = 5.25588


def _standard(elevation: ArrayLike) -> tuple[Array, Array]:
    """Return the standard atmosphere's temperature in K, and its pressure ratio `p / p_0`."""
    kelvin = _SEA_LEVEL_TEMPERATURE - _LAPSE_RATE * np.asarray(elevation, float)
    return kelvin, (kelvin / _SEA_LEVEL_TEMPERATURE) ** _PRESSURE_EXPONENT


class Weather(NamedTuple):
    """The mean temperature, pressure and density of a series, and the heights of their sensors."""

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
    """The air of a site: of one fixed density, or a standard atmosphere shifted to measurements."""

    fixed_density: float | None = None
    temperature: float | None = None
    """Celsius, at every hub."""
    warming: float = 0.0
    """Kelvin above the standard atmosphere, if no `temperature` is given."""
    pressure_ratio: float = 1.0
    """The pressure over that of the standard atmosphere."""

    @classmethod
    def measured(cls, weather: Weather, ground: float) -> Air:
        """Shift the International Standard Atmosphere to the means measured at a mast.

        With `T_ISA`, `p_ISA` and `rho` at each sensor's elevation::

            warming = T - T_ISA
            pressure_ratio = p / p_ISA, or else rho_measured / rho(warming)

        A pressure ratio above 1.03 is taken to come from a pressure reduced to sea level.

        Args:
            weather: The measured means. What is None keeps its standard value.
            ground: The elevation of the mast's foot, in m above sea level.

        Returns:
            The air that has those means at the sensors.
        """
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
        """Compute the air density from the International Standard Atmosphere (ISA).

        With `rho_0` = 1.225 kg/m3 and `T_0` = 288.15 K::

            T_ISA = T_0 - 0.0065 z
            p / p_0 = pressure_ratio (T_ISA / T_0)^5.25588
            rho = rho_0 (p / p_0) (T_0 / T)

        `T` is `temperature` if that is set, and else `T_ISA + warming`. The air is dry.

        Args:
            elevation: `z` in m above sea level, of any shape.

        Returns:
            The density in kg/m3, of the same shape.
        """
        if self.fixed_density is not None:
            return np.full(np.shape(elevation), self.fixed_density)
        kelvin, pressure = _standard(elevation)
        own = kelvin + self.warming if self.temperature is None else self.temperature + _FREEZING
        ratio = self.pressure_ratio
        return np.asarray(SEA_LEVEL_DENSITY * pressure * ratio * _SEA_LEVEL_TEMPERATURE / own)
