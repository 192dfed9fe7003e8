"""What the pictures show: the site's ground, and the flow and wakes of one wind."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.farm import Farm
from terrainwind.flow.field import Wind, horizontal_speed
from terrainwind.turbine.types import Layout

MARGIN = 0.08
"""Of the site's size, on every side."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    assessment: Assessment
    layout: Layout
    direction: float
    speed: float

    @cached_property
    def hub_height(self) -> float:
        """The most common one."""
        heights, counts = np.unique(self.layout.hub_height, return_counts=True)
        return float(heights[counts.argmax()])

    @cached_property
    def diameters(self) -> Array:
        return np.asarray(
            np.array([kind.diameter for kind in self.assessment.around.types])[self.layout.kind]
        )

    def grid(self, cells: int) -> tuple[Array, Array]:
        """x and y over the site and its margin, with `cells` along the longer side."""
        outline = self.assessment.around.outline
        span = np.ptp(outline, axis=0).max()
        margin = min(MARGIN * span + self.diameters.max(), 1000)
        low, high = outline.min(axis=0) - margin, outline.max(axis=0) + margin
        counts = np.ceil(cells * (high - low) / (high - low).max()).astype(int) + 1
        x, y = np.meshgrid(*map(np.linspace, low, high, counts), indexing="ij")
        return x, y

    def ground(self, x: Array, y: Array) -> Array:
        return self.assessment.around.field.terrain.ground(x, y)

    def wind(self, x: Array, y: Array, height: Array | float) -> Wind:
        return self.assessment.around.field(x, y, height, self.direction, self.speed)

    def deficit(self, x: Array, y: Array, height: Array | float) -> Array:
        """The share of the speed that wakes take away."""
        points = np.broadcast_arrays(x, y, height)
        kept = self._farm.speed_kept_at(points[0].ravel(), points[1].ravel(), points[2].ravel())
        return 1 - kept.reshape(points[0].shape)

    def mean_speed(self, x: Array, y: Array) -> Array:
        """Over the whole climate, at hub height and without wakes."""
        climate, field = self.assessment.climate, self.assessment.around.field
        weight = np.bincount(climate.sectors, climate.frequency * climate.mean_speeds)
        blend = field.blend(climate.directions[weight > 0])
        flow = field.sample(x.ravel(), y.ravel(), np.full(x.size, self.hub_height), blend)
        return np.asarray(weight[weight > 0] @ horizontal_speed(flow)).reshape(x.shape)

    @cached_property
    def _farm(self) -> Farm:
        return self.assessment.in_one_wind(self.layout, self.direction, self.speed, rough=True)
