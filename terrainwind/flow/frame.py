"""Axes turned into the wind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array


def downwind(direction: ArrayLike) -> tuple[Array, Array]:
    """East and north parts of the unit vector along a wind that comes from `direction`."""
    angle = np.radians(direction)
    return -np.sin(angle), -np.cos(angle)


def signed_angle(degrees: ArrayLike) -> Array:
    """The same angle between -180 and 180 degrees."""
    return np.asarray((np.asarray(degrees, float) + 180) % 360 - 180)


def evenly_around(first: float, count: int) -> Array:
    """Directions in degrees, in rising order."""
    return np.sort((first + np.arange(count) * 360 / count) % 360)


@dataclass(frozen=True)
class WindFrame:
    """`along` points downwind and `across` to its left. `direction` is against grid north."""

    origin_x: float
    origin_y: float
    direction: float

    def from_map(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Metres along and across the wind, from the origin."""
        east, north = downwind(self.direction)
        x, y = x - self.origin_x, y - self.origin_y
        return x * east + y * north, y * east - x * north

    def to_map(self, along: Array, across: Array) -> tuple[Array, Array]:
        """x and y in the case's CRS."""
        east, north = downwind(self.direction)
        return (
            self.origin_x + along * east - across * north,
            self.origin_y + along * north + across * east,
        )
