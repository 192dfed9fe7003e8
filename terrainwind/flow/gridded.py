"""The background flow of a `WindGrid` that another tool has made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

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
        intensity = _intensity_over_flat_ground(grid, terrain)
    energy = (intensity * speed / STREAMWISE_PER_ROOT_K) ** 2
    parts = (
        speed * np.cos(turn),
        -speed * np.sin(turn),
        speed * np.tan(np.radians(grid.inflow_angle)),
        energy,
    )
    return [
        GriddedFlow(
            float(direction),
            (grid.x, grid.y, grid.heights),
            np.array([part[..., n] for part in parts], np.float32),
            terrain,
        )
        for n, direction in enumerate(grid.directions)
    ]


def _intensity_over_flat_ground(grid: WindGrid, terrain: Terrain) -> Array:
    """Return the intensity of the neutral surface layer, by the log law."""
    roughness = terrain.roughness(grid.x[:, None], grid.y)[..., None, None]
    heights = np.maximum(grid.heights[:, None], 3 * roughness)
    return np.asarray(STREAMWISE_PER_FRICTION * KAPPA / np.log(heights / roughness))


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
        """Linear in x, y and the log of the height above the ground. Beyond, as `ln(h / z0)`."""
        xs, ys, heights = self.axes
        level = np.clip(height, heights[0], heights[-1])
        pairs = (x, xs), (y, ys), (np.log(level), np.log(heights))
        index = [np.interp(value, axis, np.arange(len(axis))) for value, axis in pairs]
        out = np.column_stack(
            [
                ndimage.map_coordinates(part, index, float, order=1, mode="nearest")
                for part in self.values
            ]
        )
        roughness = self.terrain.roughness(x, y)
        out[:, :3] *= (
            np.log(np.maximum(height / roughness, 1)) / np.log(np.maximum(level / roughness, 2))
        )[:, None]
        return out
