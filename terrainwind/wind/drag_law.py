"""The geostrophic drag law of neutral air, with the European Wind Atlas's constants."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array

_KAPPA, _A, _B = 0.4, 1.8, 4.5
_TWICE_EARTHS_SPIN = 1.4584e-4
LOWEST_LATITUDE = 10.0
"""Degrees. The law fails at the equator."""


class SurfaceWind(NamedTuple):
    """Over flat, uniform ground. Speeds are in m/s."""

    friction_velocity: Array
    roughness: Array | float
    latitude: float

    @classmethod
    def of_speed(
        cls, speed: Array, height: float, roughness: Array | float, latitude: float
    ) -> SurfaceWind:
        return cls(_KAPPA * speed / np.log(height / roughness), roughness, latitude)

    def speed_at(self, height: float) -> Array:
        return np.asarray(self.friction_velocity / _KAPPA * np.log(height / self.roughness))

    @property
    def geostrophic_speed(self) -> Array:
        """`G = (u* / kappa) sqrt((ln(u* / (|f| z0)) - A)^2 + B^2)`."""
        sine = math.sin(math.radians(max(abs(self.latitude), LOWEST_LATITUDE)))
        rossby = self.friction_velocity / (_TWICE_EARTHS_SPIN * sine * self.roughness)
        return np.asarray(self.friction_velocity / _KAPPA * np.hypot(np.log(rossby) - _A, _B))

    @property
    def backing(self) -> Array:
        """Degrees anticlockwise from the geostrophic wind, and so negative in the south."""
        angle = np.arcsin(_B * self.friction_velocity / (_KAPPA * self.geostrophic_speed))
        return np.asarray(np.copysign(np.degrees(angle), self.latitude))

    def over(self, roughness: Array | float) -> SurfaceWind:
        """Under the same geostrophic wind."""
        other, aloft = self._replace(roughness=roughness), self.geostrophic_speed
        # G is nearly proportional to u*, so each round gains a digit.
        for _ in range(12):
            friction = other.friction_velocity * aloft / other.geostrophic_speed
            other = other._replace(friction_velocity=friction)
        return other
