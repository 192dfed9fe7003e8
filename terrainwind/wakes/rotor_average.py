"""How much of a wake a rotor takes in."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import special

from terrainwind._arrays import Array
from terrainwind._jit import inline

# Both in standard deviations of the wake.
LARGEST_RADIUS = 8.0
_LARGEST_OFFSET = 14.0
_PER_SIGMA = 24
_FULLNESS_STEPS = 1024


@inline
def circle_overlap(wake_radius: float, radius: float, offset: float) -> float:
    """The share of a rotor's area inside a circular wake."""
    if offset >= wake_radius + radius:
        return 0.0
    if offset <= abs(wake_radius - radius):
        return 1.0 if radius <= wake_radius else (wake_radius / radius) ** 2
    chord = (offset**2 + radius**2 - wake_radius**2) / (2 * offset)
    own = math.acos(min(max(chord / radius, -1.0), 1.0))
    other = math.acos(min(max((offset - chord) / wake_radius, -1.0), 1.0))
    area = radius**2 * own + wake_radius**2 * other - offset * radius * math.sin(own)
    return max(area, 0.0) / (math.pi * radius**2)


@cache
def gaussian_table() -> Array:
    """The mean of a unit-peak Gaussian over a disc, by the disc's radius and offset.

    The Gaussian's mass inside the disc is a non-central chi-square distribution function.
    """
    radius = np.maximum(np.arange(LARGEST_RADIUS * _PER_SIGMA + 2) / _PER_SIGMA, 1e-4)[:, None]
    offset = np.arange(_LARGEST_OFFSET * _PER_SIGMA + 2) / _PER_SIGMA
    return np.asarray(2 / radius**2 * special.chndtr(radius**2, 2, offset**2), np.float32)


@inline
def gaussian_average(table: Array, radius: float, offset: float) -> float:
    """Bilinear in `gaussian_table`. Lengths are in standard deviations."""
    if not offset < _LARGEST_OFFSET:
        return 0.0
    row, column = min(radius, LARGEST_RADIUS) * _PER_SIGMA, offset * _PER_SIGMA
    i, j = int(row), int(column)
    near = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    far = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return float(near + (row - i) * (far - near))


@cache
def fullness_table() -> Array:
    """The integral of `W^2` over that of `W`, for a disc `W` of radius R blurred by a Gaussian.

    It is `1 - exp(-z) (I_0(z) + I_1(z))` with `z = R^2 / (2 sigma^2)`, here by `z / (1 + z)`.
    """
    share = np.arange(_FULLNESS_STEPS) / _FULLNESS_STEPS
    z = share / (1 - share)
    return np.append(1 - special.i0e(z) - special.i1e(z), 1).astype(np.float32)


@inline
def fullness(table: Array, radius_squared: float) -> float:
    """Linear in `fullness_table`. The radius is in standard deviations."""
    place = _FULLNESS_STEPS * radius_squared / (2 + radius_squared)
    n = min(int(place), _FULLNESS_STEPS - 1)
    return float(table[n] + (place - n) * (table[n + 1] - table[n]))
