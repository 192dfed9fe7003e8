"""Weibull distributions from moments."""

import numpy as np
from scipy.special import gamma

from terrainwind._arrays import Array

_SHAPES = np.geomspace(50, 0.5, 2000)
_ENERGY_PATTERN = gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3


def moment(scale: Array, shape: Array, order: int) -> Array:
    return scale**order * gamma(1 + order / shape)


def from_moments(mean: Array, mean_cube: Array) -> tuple[Array, Array]:
    """Scale and shape that keep both the mean speed and the power density. Steady wind gets 50."""
    mean = np.maximum(mean, 1e-3)
    shape = np.interp(mean_cube / mean**3, _ENERGY_PATTERN, _SHAPES)
    return mean / gamma(1 + 1 / shape), shape
