"""A generalized climate: the wind that flat ground would have, by its roughness."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.drag_law import SurfaceWind
from terrainwind.wind.interpolation import log_weights
from terrainwind.wind.weibull import Weibull

USUAL_LATITUDE = 45.0


@dataclass(frozen=True, eq=False)
class GeneralizedClimate:
    directions: Array
    roughness: Array
    heights: Array
    table: Array
    """`[roughness, height, 3, sector]`: frequency, A and k."""
    latitude: float = USUAL_LATITUDE

    def over(self, roughness: Array | float, height: float) -> tuple[Array, Weibull]:
        """Frequencies and Weibulls, for one roughness length or for each sector's own.

        Each is linear in ln z and ln z0. Beyond the roughnesses, the drag law extends it.
        """
        wanted = np.minimum(np.broadcast_to(roughness, self.directions.shape), height / 3)
        known = np.clip(wanted, self.roughness[0], self.roughness[-1])
        weights = log_weights(known, self.roughness), log_weights(height, self.heights)
        frequency, scale, shape = np.einsum("rs,h,rhps->ps", *weights, self.table)
        scale = np.maximum(scale, 0.1)
        if not np.allclose(wanted, known):
            tabled = SurfaceWind.of_speed(scale, height, known, self.latitude)
            carried = tabled.over(wanted)
            former = self.directions + carried.backing - tabled.backing
            frequency, scale, shape = (
                np.interp(former, self.directions, each, period=360)
                for each in (frequency, carried.speed_at(height), shape)
            )
        return frequency / frequency.sum(), Weibull(scale, np.maximum(shape, 0.5))

    def within(self, height: Array | float) -> Array:
        """The nearest that the table reaches."""
        return np.asarray(np.clip(height, self.heights[0], self.heights[-1]))

    def rms_speed(self, roughness: float, height: float) -> float:
        """Return the RMS speed of all sectors, in m/s.

        A turbine's energy goes with about its square.
        """
        frequency, weibull = self.over(roughness, height)
        return float(np.sqrt(frequency @ weibull.moment(2)))
