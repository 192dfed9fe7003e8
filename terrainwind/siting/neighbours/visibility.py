"""The zone of theoretical visibility (ZTV): how many blade tips are seen over bare ground."""

from collections.abc import Sequence

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.siting.ground import ElevationGrid, above_ground, count_visible
from terrainwind.siting.neighbours.maps import LevelMap
from terrainwind.siting.plan import VisibilitySettings
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType

MAP_POINTS = 260
"""Along each side."""


class Visibility:
    """Lines of sight to the tips of a layout, with the Earth's curvature and refraction."""

    def __init__(
        self,
        terrain: Terrain,
        layout: Layout,
        types: Sequence[TurbineType],
        settings: VisibilitySettings,
    ) -> None:
        self._terrain, self._settings = terrain, settings
        radii = np.array([kind.diameter / 2 for kind in types])[layout.kind]
        self._tips = above_ground(terrain, layout.x, layout.y, layout.hub_height + radii)

    def counts(self, x: Array, y: Array) -> Array:
        """Return the number of tips that are seen from each place, or NaN beyond the DEM."""
        elevation, counts = self._terrain.elevation, np.zeros(len(x))
        eyes = above_ground(self._terrain, x, y, self._settings.eye_height)
        count_visible(ElevationGrid.of(elevation), self._tips, eyes, counts)
        is_mapped = shapely.intersects_xy(shapely.box(*elevation.bounds), x, y)
        return np.where(is_mapped | elevation.is_uniform, counts, np.nan)

    def map(self) -> LevelMap:
        """Return the counts up to the radius beyond the farm, as far as the DEM reaches."""
        elevation, places, radius = (
            self._terrain.elevation,
            self._tips[:, :2],
            self._settings.radius,
        )
        corners = np.array([places.min(axis=0) - radius, places.max(axis=0) + radius])
        if not elevation.is_uniform:
            corners = corners.clip(*np.reshape(elevation.bounds, (2, 2)))
        x, y = np.meshgrid(*np.linspace(corners[0], corners[1], MAP_POINTS).T)
        return LevelMap(x, y, self.counts(x.ravel(), y.ravel()).reshape(x.shape), [])
