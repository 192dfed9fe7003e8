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
    """At one height."""

    directions: Array
    roughness: Array
    table: Array
    """`[roughness, 3, sector]`: frequency, A and k."""
    height: float
    latitude: float = USUAL_LATITUDE

    def over(self, roughness: Array | float) -> tuple[Array, Weibull]:
        """Frequencies and Weibulls, for one roughness length or for each sector's own.

        Each is linear in ln z0 within the table. Beyond it the drag law carries the nearest on.
        """
        wanted = np.minimum(np.broadcast_to(roughness, self.directions.shape), self.height / 3)
        known = np.clip(wanted, self.roughness[0], self.roughness[-1])
        weights = log_weights(known, self.roughness)
        frequency, scale, shape = np.einsum("rs,rps->ps", weights, self.table)
        scale = np.maximum(scale, 0.1)
        if not np.allclose(wanted, known):
            tabled = SurfaceWind.of_speed(scale, self.height, known, self.latitude)
            carried = tabled.over(wanted)
            former = self.directions + carried.backing - tabled.backing
            frequency, scale, shape = (
                np.interp(former, self.directions, each, period=360)
                for each in (frequency, carried.speed_at(self.height), shape)
            )
        return frequency / frequency.sum(), Weibull(scale, np.maximum(shape, 0.5))
