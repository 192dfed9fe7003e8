"""What tells like places from unlike ones: their ground, their speed-up and their height."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.production.kriging import Fit, Places
from terrainwind.flow.calibrated import SpeedMap
from terrainwind.flow.field import horizontal_speed
from terrainwind.terrain.raster import Raster, grid_over
from terrainwind.turbine.types import Layout

MARGIN, MAX_CELLS, LEAST_CELL = 1000.0, 140, 30.0
"""Of the map: the metres beyond the site, its cells along a side, and their least size."""
RISES = np.array([1.0, 1.3, 1.7, 2.2, 3.0, 5.0])
"""Times the lowest hub's height."""
LEAST_RELIEF = 0.005
"""The flow's spread of speeds, under which it says nothing of how they fade with height."""


class Surroundings(NamedTuple):
    ground: Raster
    speed_up: Raster
    heights: Array
    fades: Array

    @classmethod
    def of(cls, assessment: Assessment, turbines: Layout) -> Surroundings:
        """A local error fades with height as the flow's own differences of speed do."""
        field, outline = assessment.setup.field, assessment.setup.outline
        corner, extent = outline.min(axis=0) - MARGIN, np.ptp(outline, axis=0) + 2 * MARGIN
        cell = max(extent.max() / MAX_CELLS, LEAST_CELL)
        (x, y), heights = grid_over(corner, extent, cell), RISES * turbines.hub_height.min()
        bins = assessment.climate.bins(10.0, 1.0)
        energy = (bins.probability * bins.speeds**2).sum(axis=1)

        def logs(height: float, step: int) -> Array:
            east, north = x[::step, ::step].ravel(), y[::step, ::step].ravel()
            flow = field.sample(east, north, 0 * east + height, field.blend(bins.directions))
            found = np.log(energy @ horizontal_speed(flow))
            return np.asarray(found - found.mean())

        by_height, fades = np.array([logs(each, 4) for each in heights]), np.ones(len(heights))
        if (lowest := by_height[0]).std() > LEAST_RELIEF:
            fades = np.minimum.accumulate(by_height @ lowest / (lowest @ lowest)).clip(0.1, 1)
        grid = Raster(logs(heights[0], 1).reshape(x.shape), corner[0], corner[1], cell, cell)
        grid = replace(grid, values=grid.values - grid.at(turbines.x, turbines.y).mean())
        return cls(field.terrain.elevation, grid, heights, fades)

    def at(self, x: Array, y: Array, height: Array) -> Places:
        fade = np.interp(height, self.heights, self.fades)
        return Places(x, y, self.ground.at(x, y), self.speed_up.at(x, y), fade)

    def mapped(self, fit: Fit, shear: float = 0.0) -> SpeedMap:
        """`shear` is added to the flow's exponent above the lowest hub."""
        grid = self.speed_up
        i, j = np.indices(grid.values.shape).reshape(2, -1)
        nodes = self.at(grid.x0 + grid.cell_x * i, grid.y0 + grid.cell_y * j, 0 * i)
        local = fit.local(nodes).T.reshape(-1, *grid.values.shape)
        levels = fit.level[0] + shear * np.log(RISES)
        return SpeedMap(local, grid.x0, grid.y0, grid.cell_x, self.heights, levels, self.fades)
