"""The background flow of a `WindGrid` that another tool has made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.field import STREAMWISE_PER_FRICTION, STREAMWISE_PER_ROOT_K
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.grid import WindGrid

HIGHEST = 2000.0


def gridded_flows(grid: WindGrid, terrain: Terrain) -> list[GriddedFlow]:
    """Return a flow for each direction, with the k in m2/s2 that gives its turbulence intensity."""
    turn, speed, intensity = np.radians(grid.turning), grid.speed_up, grid.turbulence_intensity
    if np.isnan(intensity).any():
        # That of the neutral surface layer, by the log law.
        roughness = terrain.roughness(grid.x[:, None], grid.y)[..., None, None]
        heights = np.maximum(grid.heights[:, None], 3 * roughness)
        intensity = STREAMWISE_PER_FRICTION * KAPPA / np.log(heights / roughness)
    tke = (intensity * speed / STREAMWISE_PER_ROOT_K) ** 2
    up = speed * np.tan(np.radians(grid.inflow_angle))
    parts = speed * np.cos(turn), -speed * np.sin(turn), up, tke
    axes = grid.x, grid.y, grid.heights
    return [
        GriddedFlow(float(angle), axes, np.array([p[..., n] for p in parts], np.float32), terrain)
        for n, angle in enumerate(grid.directions)
    ]


@dataclass(frozen=True, eq=False)
class GriddedFlow:
    """One direction of a `WindGrid`. Above and below its heights, the wind follows the log law."""

    direction: float
    axes: tuple[Array, Array, Array]
    values: Array
    terrain: Terrain

    @property
    def resolution(self) -> float:
        xs, ys, _ = self.axes
        return float(min(np.diff(xs).min(), np.diff(ys).min()))

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        xs, ys, _ = self.axes
        return (x >= xs[0]) & (x <= xs[-1]) & (y >= ys[0]) & (y <= ys[-1]) & (height <= HIGHEST)

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        """Interpolate linearly in x, y and log height, and extrapolate as `ln(h / z0)`."""
        xs, ys, heights = self.axes
        level = np.clip(height, heights[0], heights[-1])
        pairs = (x, xs), (y, ys), (np.log(level), np.log(heights))
        index = [np.interp(value, axis, np.arange(len(axis))) for value, axis in pairs]
        out = np.column_stack(
            [map_coordinates(part, index, float, order=1, mode="nearest") for part in self.values]
        )
        z0 = self.terrain.roughness(x, y)
        log_law = np.log(np.maximum(height / z0, 1)) / np.log(np.maximum(level / z0, 2))
        out[:, :3] *= log_law[:, None]
        return out
