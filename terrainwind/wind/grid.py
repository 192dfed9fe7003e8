"""The wind on a map grid: speed-ups from and for other tools, and climates that vary by place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Bounds


@dataclass(frozen=True, eq=False)
class WindGrid:
    """Values on `[x, y, height, direction]`, with directions against grid north."""

    x: Array
    y: Array
    heights: Array
    directions: Array
    speed_up: Array
    """Horizontal speed over the climate's."""
    turning: Array
    inflow_angle: Array
    """Degrees, clockwise and upwards."""
    turbulence_intensity: Array
    elevation: Array

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.x[0], self.y[0], self.x[-1], self.y[-1])


SHAPE_RATIO = 1.002
"""The ratio between tabulated values of k. Rounding to them moves energy by about 0.1%."""


class LocalSectors(NamedTuple):
    frequency: Array
    shape: Array
    """Both `[sector, point]`."""


@dataclass(frozen=True, eq=False)
class LocalClimates:
    """Frequency and Weibull k on `[x, y, height, sector]`. The mean speeds are the flow's."""

    x: Array
    y: Array
    heights: Array
    frequency: Array
    shape: Array

    @property
    def vary(self) -> bool:
        return any(np.ptp(part, axis=(0, 1, 2)).any() for part in (self.frequency, self.shape))

    def at(self, x: Array, y: Array, height: Array) -> LocalSectors:
        """Interpolate linearly in x, y and ln z. Beyond the grid, its edge values hold."""
        pairs = (x, self.x), (y, self.y), (np.log(height), np.log(self.heights))
        index = [np.interp(value, axis, np.arange(len(axis))) for value, axis in pairs]

        def sampled(values: Array) -> Array:
            sectors = np.moveaxis(values, -1, 0)
            return np.array(
                [ndimage.map_coordinates(each, index, order=1, mode="nearest") for each in sectors]
            )

        return LocalSectors(sampled(self.frequency), sampled(self.shape))

    @property
    def shape_levels(self) -> Array:
        """Rising values of k that span the grid's."""
        steps = np.log(self.shape.max() / self.shape.min()) / np.log(SHAPE_RATIO)
        return self.shape.min() * SHAPE_RATIO ** np.arange(round(steps) + 1)


@dataclass(frozen=True, eq=False)
class LocalBins:
    """The probabilities of a climate's speeds, for each place that has its own."""

    climates: LocalClimates
    sector: Array
    centres: Array
    """Both per direction: its sector's number, and its sector's centre in degrees."""
    table: Array
    """`[row, speed]`: for each sector and level of k, per unit of the sector's frequency."""

    def take(self, rows: Array) -> LocalBins:
        return LocalBins(self.climates, self.sector[rows], self.centres[rows], self.table)

    def at(self, x: Array, y: Array, height: Array) -> tuple[Array, Array]:
        """Return the row of `table` and the frequency on it, as `[direction, point, 1]`."""
        frequency, shape = self.climates.at(x, y, height)
        levels = self.climates.shape_levels
        level = np.rint(np.log(shape / levels[0]) / np.log(SHAPE_RATIO)).clip(0, len(levels) - 1)
        rows = self.sector[:, None] * len(levels) + level[self.sector]
        return (
            rows[..., None].astype(np.int32, order="C"),
            frequency[self.sector, :, None].astype(np.float32, order="C"),
        )
