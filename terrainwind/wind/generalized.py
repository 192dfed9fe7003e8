"""A generalized climate: the wind that flat ground would have, by its roughness."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.blend import log_weights
from terrainwind.wind.weibull import Weibull

_KAPPA, _A, _B = 0.4, 1.8, 4.5
_TWO_OMEGA = 1.4584e-4
MIN_LATITUDE = 10.0
"""Degrees. The law fails at the equator."""


class SurfaceWind(NamedTuple):
    """A neutral logarithmic wind profile over flat, uniform ground.

    With `kappa` = 0.4::

        u(z) = (u* / kappa) ln(z / z0)

    Args:
        friction_velocity: `u*` in m/s, of any shape.
        roughness: The roughness length `z0` in m, which broadcasts against it.
        latitude: In degrees, negative in the south.
    """

    friction_velocity: Array
    roughness: Array | float
    latitude: float

    @classmethod
    def from_speed(
        cls, speed: Array, height: float, roughness: Array | float, latitude: float
    ) -> SurfaceWind:
        return cls(_KAPPA * speed / np.log(height / roughness), roughness, latitude)

    def speed_at(self, height: float) -> Array:
        return np.asarray(self.friction_velocity / _KAPPA * np.log(height / self.roughness))

    @property
    def geostrophic_speed(self) -> Array:
        """The geostrophic wind speed in m/s, by the geostrophic drag law.

        With A = 1.8, B = 4.5 and the Coriolis parameter `f` at a latitude of at least 10 degrees::

            G = (u* / kappa) sqrt((ln(u* / (|f| z0)) - A)^2 + B^2)
        """
        sine = math.sin(math.radians(max(abs(self.latitude), MIN_LATITUDE)))
        rossby = self.friction_velocity / (_TWO_OMEGA * sine * self.roughness)
        return np.asarray(self.friction_velocity / _KAPPA * np.hypot(np.log(rossby) - _A, _B))

    @property
    def backing(self) -> Array:
        """The surface wind's angle anticlockwise from the geostrophic wind, in degrees.

        It is negative in the southern hemisphere::

            sin(alpha) = B u* / (kappa G)
        """
        angle = np.arcsin(_B * self.friction_velocity / (_KAPPA * self.geostrophic_speed))
        return np.asarray(np.copysign(np.degrees(angle), self.latitude))

    def over(self, roughness: Array | float) -> SurfaceWind:
        """Return the wind over another roughness length, under the same geostrophic wind."""
        other, geostrophic = self._replace(roughness=roughness), self.geostrophic_speed
        # G is nearly proportional to u*, so each round gains a digit.
        for _ in range(12):
            friction = other.friction_velocity * geostrophic / other.geostrophic_speed
            other = other._replace(friction_velocity=friction)
        return other


DEFAULT_LATITUDE = 45.0


@dataclass(frozen=True, eq=False)
class GeneralizedClimate:
    """A wind atlas: Weibull sectors over flat ground, by roughness length and height."""

    directions: Array
    roughness: Array
    heights: Array
    table: Array
    """`[roughness, height, 3, sector]`: frequency, A and k."""
    latitude: float = DEFAULT_LATITUDE

    def over(self, roughness: Array | float, height: float) -> tuple[Array, Weibull]:
        """Interpolate the atlas to a roughness length and a height.

        The frequency, A and k are each linear in ln z and ln z0. Beyond the tabulated roughness
        lengths, the geostrophic drag law of `SurfaceWind` scales A and turns the rose.

        Args:
            roughness: `z0` in m, one or `[sector]`. It is limited to a third of the height.
            height: `z` in m above the ground.

        Returns:
            The frequencies `[sector]`, which add up to one, and the Weibull distributions.
        """
        wanted = np.minimum(np.broadcast_to(roughness, self.directions.shape), height / 3)
        known = np.clip(wanted, self.roughness[0], self.roughness[-1])
        weights = log_weights(known, self.roughness), log_weights(height, self.heights)
        frequency, scale, shape = np.einsum("rs,h,rhps->ps", *weights, self.table)
        scale = np.maximum(scale, 0.1)
        if not np.allclose(wanted, known):
            tabled = SurfaceWind.from_speed(scale, height, known, self.latitude)
            carried = tabled.over(wanted)
            former = self.directions + carried.backing - tabled.backing
            frequency, scale, shape = (
                np.interp(former, self.directions, each, period=360)
                for each in (frequency, carried.speed_at(height), shape)
            )
        return frequency / frequency.sum(), Weibull(scale, np.maximum(shape, 0.5))

    def within(self, height: Array | float) -> Array:
        """Clip heights to the range of the table."""
        return np.asarray(np.clip(height, self.heights[0], self.heights[-1]))

    def rms_speed(self, roughness: float, height: float) -> float:
        """Return the RMS speed in m/s, whose square is about proportional to a turbine's energy."""
        frequency, weibull = self.over(roughness, height)
        return float(np.sqrt(frequency @ weibull.moment(2)))
