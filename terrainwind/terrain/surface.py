"""The ground: its elevation, its roughness, its trees and where it lies on Earth."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.terrain.forest import Forest
from terrainwind.terrain.raster import Raster

WATER_ROUGHNESS = 0.0002


@dataclass(frozen=True, eq=False)
class Terrain:
    """The elevation, the roughness, the forest and the CRS of a site.

    The roughness length is held as its logarithm, which is what averages and interpolates sensibly.
    """

    elevation: Raster
    log_roughness: Raster
    crs: str | None = None
    forest: Forest | None = None

    @classmethod
    def flat(cls, roughness: float) -> Terrain:
        return cls.with_roughness(Raster.constant(0.0), roughness)

    @classmethod
    def with_roughness(cls, elevation: Raster, roughness: float, crs: str | None = None) -> Terrain:
        return cls(elevation, Raster.constant(math.log(roughness)), crs)

    def with_forest(self, forest: Forest, floor_roughness: float) -> Terrain:
        """Add a forest, and cap the roughness under it, so that the trees do not count twice."""
        own, floor = self.log_roughness, math.log(floor_roughness)
        if own.values.max() <= floor:
            return replace(self, forest=forest)
        if own.is_uniform:
            grid, cover = forest.heights, (forest.heights.values > 0).astype(np.float32)
            bare = np.full(1, own.values.max(), np.float32)
        else:
            grid, bare, cover = own, own.values, forest.cover_on(own)
        lowered = bare - cover * np.maximum(bare - np.float32(floor), 0)
        return replace(self, log_roughness=replace(grid, values=lowered), forest=forest)

    @property
    def largest_roughness(self) -> float:
        return float(np.exp(self.log_roughness.values.max()))

    @property
    def is_uniform(self) -> bool:
        """Whether the terrain is the same everywhere, so that the flow equals the inflow."""
        is_even = self.forest is None or self.forest.heights.is_uniform
        return self.elevation.is_uniform and self.log_roughness.is_uniform and is_even

    def ground(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the elevation in metres, on the vertical datum of the DEM."""
        return self.elevation.at(x, y)

    def overall_roughness(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return z0 of the ground and its trees together, for models without a canopy."""
        bare = self.roughness(x, y)
        if self.forest is None:
            return bare
        return np.maximum(bare, self.forest.roughness_per_height * self.forest.heights.at(x, y))

    def roughness(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the aerodynamic roughness length z0 in metres."""
        return np.exp(self.log_roughness.at(x, y))
