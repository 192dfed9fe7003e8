"""The speed deficit of one pair, from its geometry and the state of its source."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline
from terrainwind.wakes.rotor_average import circle_overlap, gaussian_average

GEOMETRY_SIZE = 5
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
the particle cloud, and the variance that added turbulence of 100% would give."""

BY_HUB, BY_AREA, BY_ROOT_OF_AREA = 0, 1, 2


class Law(NamedTuple):
    form: int
    adds_squares: bool
    overlap: int = BY_AREA
    own_mixing: float = 0.0
    added_turbulence: float = 0.0
    rotor_table: Array = np.zeros((1, 1), np.float32)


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
    law: Law, geometry: Array, pair: int, diameter: float, radius: float, thrust: float, kept: float
) -> float:
    """The share of its free speed that a target of `radius` loses to a source of `diameter`.

    Both are in metres, and docs/wakes.md has each law's equation. `kept` is the source's waked
    speed over its free speed. `WEIGHTED` needs no call of this.
    """
    first, second = float(geometry[pair, 0]), float(geometry[pair, 1])
    if law.form == EXPANDED_JENSEN:
        start = expanded_radius(diameter / 2, thrust)
        return expanded_deficit(thrust) * top_hat(start, first, second, radius, law.overlap)
    if law.form == GAUSSIAN:
        return second * _gaussian_peak(thrust, diameter, first * first)
    variance = geometry[pair, 3] + law.own_mixing * thrust * diameter * first
    variance += geometry[pair, 4] * (law.added_turbulence * (1 - kept)) ** 2
    per_sigma = 1 / math.sqrt(variance)
    share = gaussian_average(law.rotor_table, radius * per_sigma, second * per_sigma)
    share += gaussian_average(law.rotor_table, radius * per_sigma, geometry[pair, 2] * per_sigma)
    return kept * share * _gaussian_peak(thrust, diameter, variance)
