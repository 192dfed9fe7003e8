"""Air density by elevation, from the International Standard Atmosphere."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array

SEA_LEVEL_DENSITY = 1.225
_SEA_LEVEL_TEMPERATURE = 288.15
_LAPSE_RATE = 0.0065
_PRESSURE_EXPONENT = 5.25588


def air_density(elevation: ArrayLike, temperature: float | None = None) -> Array:
    """`rho = rho_0 (p / p_0) (T_0 / T)` in kg/m3, at an elevation in metres above sea level.

    Pressure is that of the International Standard Atmosphere, `p / p_0 = (T / T_0)^5.256` with a
    lapse of 6.5 K/km. So is the temperature, unless `temperature` gives it in Celsius.
    """
    standard = _SEA_LEVEL_TEMPERATURE - _LAPSE_RATE * np.asarray(elevation, float)
    pressure = (standard / _SEA_LEVEL_TEMPERATURE) ** _PRESSURE_EXPONENT
    kelvin = standard if temperature is None else temperature + 273.15
    return np.asarray(SEA_LEVEL_DENSITY * pressure * _SEA_LEVEL_TEMPERATURE / kelvin)


@dataclass(frozen=True)
class Air:
    """Of one density, or if that is None, of the density at each elevation."""

    fixed_density: float | None
    temperature: float | None = None

    def density(self, elevation: Array) -> Array:
        """kg/m3, at an elevation in metres above sea level."""
        if self.fixed_density is None:
            return air_density(elevation, self.temperature)
        return np.full(np.shape(elevation), self.fixed_density)
