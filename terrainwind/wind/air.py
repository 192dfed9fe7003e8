"""Air density by elevation, from the International Standard Atmosphere."""

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array

SEA_LEVEL_DENSITY = 1.225
_SEA_LEVEL_TEMPERATURE = 288.15
_LAPSE_RATE = 0.0065
_PRESSURE_EXPONENT = 5.25588


def air_density(elevation: ArrayLike, temperature: float | None = None) -> Array:
    """kg/m3 at the standard pressure of an elevation, and at `temperature` in Celsius if given."""
    standard = _SEA_LEVEL_TEMPERATURE - _LAPSE_RATE * np.asarray(elevation, float)
    pressure = (standard / _SEA_LEVEL_TEMPERATURE) ** _PRESSURE_EXPONENT
    kelvin = standard if temperature is None else temperature + 273.15
    return np.asarray(SEA_LEVEL_DENSITY * pressure * _SEA_LEVEL_TEMPERATURE / kelvin)
