"""The ground: its elevation, its roughness and where it lies on Earth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Raster

WATER_ROUGHNESS = 0.0002


@dataclass(frozen=True, eq=False)
class Terrain:
    """Roughness is held as its logarithm, which is what averages and interpolates sensibly."""

    elevation: Raster
    log_roughness: Raster
    crs: str | None = None

    @classmethod
    def flat(cls, roughness: float) -> Terrain:
        return cls.with_roughness(Raster.constant(0.0), roughness)

    @classmethod
    def with_roughness(cls, elevation: Raster, roughness: float, crs: str | None = None) -> Terrain:
        return cls(elevation, Raster.constant(math.log(roughness)), crs)

    @property
    def is_uniform(self) -> bool:
        """True where the flow is known in closed form."""
        return self.elevation.is_uniform and self.log_roughness.is_uniform

    def ground(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Elevation in metres, on the vertical datum of the DEM."""
        return self.elevation.at(x, y)

    def roughness(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The aerodynamic roughness length z0, in metres."""
        return np.exp(self.log_roughness.at(x, y))
