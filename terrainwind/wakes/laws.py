"""The speed deficit of one pair, from its geometry and the state of its source."""

import math
from functools import cache
from typing import NamedTuple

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


GEOMETRY_SIZE = 7
LARGEST_THRUST = 0.96
"""Momentum theory fails above this thrust coefficient."""

WEIGHTED = 0
"""Geometry: the weight of the fully expanded deficit `1 - sqrt(1 - CT)`."""
EXPANDED_JENSEN = 1
"""Geometry: growth of the radius, and offset from the axis."""
GAUSSIAN = 2
"""Geometry: standard deviation, and the profile's value at the hub."""
PARTICLE = 3
"""Geometry: distance, offsets from the wake and from its image in the ground, the variance of
the particle cloud, the variance that added turbulence of 100% would give, and what the terrain's
pressure multiplies the wake's area and its thrust by."""

LINEAR, SQUARES = 1.0, 2.0
ADDED_VARIANCE = 0.13
"""The square of the turbulence intensity that a wake adds, over its deficit times `2 a`.

Read off the single wakes of actuator discs on flat ground, from 4 to 20 diameters."""
SLOWEST_SURROUNDINGS = 0.5
"""A share of the source's free speed.

Slower air is slowed by a hill's eddy, and not by its pressure.
"""
_FULLEST = 0.96
"""A share of the most momentum that a wake of a given width can lack. With more, it widens."""

BY_HUB, BY_AREA, BY_ROOT_OF_AREA = 0, 1, 2


class Law(NamedTuple):
    form: int
    exponent: float
    """Wakes add as `(sum(d^exponent))^(1 / exponent)`."""
    overlap: int = BY_AREA
    own_mixing: float = 0.0
    rotor_table: Array = np.zeros((1, 1), np.float32)
    fullness_table: Array = np.zeros(1, np.float32)


class Pressure(NamedTuple):
    """The powers of `U_0 / U` that a wake's thrust counts, in slower and in faster air."""

    slowing: float = 0.0
    speeding: float = 0.0


@inline
def log_of_thrust_factor(pressure: Pressure, slowing: float) -> tuple[float, float]:
    """And its derivative by `slowing`: ln of the source's free speed over that around the wake."""
    exponent = pressure.slowing if slowing > 0 else pressure.speeding
    most = -math.log(SLOWEST_SURROUNDINGS)
    return exponent * min(slowing, most), exponent * (slowing < most)


@inline
def summand(loss: float, exponent: float) -> float:
    """The usual exponents are spelled out, as a power takes ten times as long."""
    if exponent == SQUARES:
        return loss * loss
    if exponent == 1.5:
        return loss * math.sqrt(loss)
    return loss if exponent == LINEAR else loss**exponent


@inline
def waked_ratio(total: float, exponent: float) -> float:
    """Waked over free speed, from the total of the deficits' `summand`, and down to 0."""
    if total <= 0:
        return 1.0
    if exponent != LINEAR:
        total = math.sqrt(total) if exponent == SQUARES else total ** (1 / exponent)
    return max(1 - total, 0.0)


@inline
def expanded_deficit(thrust: float) -> float:
    """`2 a = 1 - sqrt(1 - CT)` by momentum theory, as a share of the free speed."""
    return 1 - math.sqrt(1 - min(thrust, LARGEST_THRUST))


@inline
def expanded_radius(radius: float, thrust: float) -> float:
    """`r sqrt((1 - a) / (1 - 2 a))` in metres: the stream tube behind a rotor of radius `r`."""
    deficit = expanded_deficit(thrust)
    return radius * math.sqrt((1 - deficit / 2) / (1 - deficit))


@inline
def top_hat(start: float, growth: float, offset: float, radius: float, overlap: int) -> float:
    """Jensen's dilution `(r_0 / (r_0 + growth))^2`, times the rotor's share. All in metres."""
    width = start + growth
    if overlap == BY_HUB:
        return (start / width) ** 2 if offset < width else 0.0
    share = circle_overlap(width, radius, offset)
    return (start / width) ** 2 * (math.sqrt(share) if overlap == BY_ROOT_OF_AREA else share)


@inline
def _gaussian_peak(thrust: float, diameter: float, variance: float) -> float:
    """`1 - sqrt(1 - CT D^2 / (8 sigma^2))`: the centre deficit that carries the thrust.

    It is never more than the expanded deficit. The diameter is in m, and the variance in m2.
    """
    return expanded_deficit(thrust * min(diameter * diameter / (8 * variance), 1.0))


@inline
def deficit(
    law: Law,
    geometry: Array,
    pair: int,
    diameter: float,
    radius: float,
    thrust: float,
    speed_ratio: float,
) -> float:
    """The share of its free speed that a target of `radius` loses to a source of `diameter`.

    Both are in metres, and docs/wakes.md has each law's equation. `speed_ratio` is the source's
    waked speed over its free speed. `WEIGHTED` needs no call of this.
    """
    first, second = float(geometry[pair, 0]), float(geometry[pair, 1])
    if law.form == EXPANDED_JENSEN:
        start = expanded_radius(diameter / 2, thrust)
        return expanded_deficit(thrust) * top_hat(start, first, second, radius, law.overlap)
    if law.form == GAUSSIAN:
        return second * _gaussian_peak(thrust, diameter, first * first)
    variance = geometry[pair, 3] + law.own_mixing * thrust * diameter * first
    # Its added turbulence is judged from its own thrust and deficit, which saves the farm a state.
    variance += geometry[pair, 4] * ADDED_VARIANCE * expanded_deficit(thrust) * (1 - speed_ratio)
    return _blurred_disc(law, geometry, pair, diameter / 2, radius, thrust, variance)


@inline
def _with_image(law: Law, geometry: Array, pair: int, radius: float, variance: float) -> float:
    """The mean over a disc of two Gaussians of unit peak: the wake's and its image's."""
    table, per_sigma = law.rotor_table, 1 / math.sqrt(variance)
    own = gaussian_average(table, radius * per_sigma, geometry[pair, 1] * per_sigma)
    return own + gaussian_average(table, radius * per_sigma, geometry[pair, 2] * per_sigma)


@inline
def _blurred_disc(
    law: Law,
    geometry: Array,
    pair: int,
    source: float,
    target: float,
    thrust: float,
    variance: float,
) -> float:
    """A wake that is the `source` rotor's disc, blurred until the cloud has this `variance`.

    Its depth C carries the thrust: `C (1 - eta C) = CT / 2`, for the profile's fullness eta.
    """
    blur = max(variance - source * source / 4, (source / LARGEST_RADIUS) ** 2)
    full = fullness(law.fullness_table, source * source / blur)
    lacking = min(thrust, LARGEST_THRUST) * geometry[pair, 6] / 2
    widening = max(4 * full * lacking / _FULLEST, 1.0)
    lacking /= widening
    depth = 2 * lacking / (1 + math.sqrt(1 - 4 * full * lacking))
    area = widening * geometry[pair, 5]
    source *= math.sqrt(area)
    # Of two discs and a Gaussian convolved, the smaller disc counts by its variance alone.
    blur = area * blur + min(source, target) ** 2 / 4
    share = _with_image(law, geometry, pair, max(source, target), blur)
    return depth * share * source * source / (2 * blur)
