"""What every picture of a case starts from: its ground, its flow and its turbines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.flow.field import BackgroundField
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.types import Layout
from terrainwind.wind.campaign import Station
from terrainwind.wind.climate import Climate

MARGIN = 0.06
"""A share of the site's size, on every side."""
WAKE_ROOM = 4.0
"""Rotor diameters that are added to the margin, for the wakes of turbines on the edge."""
WIDEST_MARGIN = 1000.0
USUAL_HEIGHT = 100.0


def picture_corners(outline: Array, diameter: float) -> Array:
    """The corners of the rectangle that pictures show, from the south-west to the north-east."""
    margin = min(MARGIN * np.ptp(outline, axis=0).max() + WAKE_ROOM * diameter, WIDEST_MARGIN)
    (west, south), (east, north) = outline.min(axis=0) - margin, outline.max(axis=0) + margin
    return np.array([[west, south], [east, south], [west, north], [east, north]])


@dataclass(frozen=True, eq=False)
class PicturedSite:
    name: str
    field: BackgroundField
    climate: Climate
    region: BaseGeometry
    """Where turbines may stand."""
    corners: Array
    layout: Layout
    diameters: Array
    assessment: Assessment | None = None
    """None if there are no wakes to show."""
    caveat: str = ""
    """What every picture must say, if the flow cannot be trusted or an input is made up."""
    stations: Sequence[Station] = ()
    sited: SitedFarm | None = None

    @property
    def whole_climate(self) -> Climate:
        """With all masts in it, where `climate` is the first one's."""
        return self.assessment.climate if self.assessment else self.climate

    @property
    def has_discs(self) -> bool:
        """Whether each wind's wakes take a solve."""
        return bool(self.assessment and self.assessment.disc_solver)

    @cached_property
    def hub_height(self) -> float:
        """The most common one."""
        heights, counts = np.unique(self.layout.hub_height, return_counts=True)
        return float(heights[counts.argmax()]) if len(heights) else USUAL_HEIGHT

    @property
    def highest_tip(self) -> float:
        tips = self.layout.hub_height + self.diameters / 2
        return float(tips.max()) if len(tips) else 1.5 * USUAL_HEIGHT

    @property
    def centre(self) -> Array:
        return self.corners.mean(axis=0)

    @property
    def extent(self) -> Array:
        return np.ptp(self.corners, axis=0)

    @cached_property
    def relief(self) -> float:
        return float(np.ptp(self.ground(*self.grid(100))))

    @property
    def ceiling(self) -> float:
        """The height above ground up to which slices reach."""
        return 2 * self.highest_tip + min(self.relief / 2, 300)

    def grid(self, cells: int) -> tuple[Array, Array]:
        """x and y over the picture, with `cells` along its longer side."""
        counts = np.ceil(cells * self.extent / self.extent.max()).astype(int) + 1
        x, y = np.meshgrid(*map(np.linspace, *self.corners[[0, -1]], counts), indexing="ij")
        return x, y

    def shows(self, x: Array, y: Array) -> Array:
        (west, south), (east, north) = self.corners[[0, -1]]
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def ground(self, x: Array, y: Array) -> Array:
        """Beyond the DEM its edge fades, as it does under the solver's mesh."""
        elevation, (x, y) = self.field.terrain.elevation, np.broadcast_arrays(x, y)
        ground, (west, south, east, north) = elevation.at(x, y), elevation.bounds
        beyond = (x < west) | (x > east) | (y < south) | (y > north)
        if beyond.any():
            ground[beyond] = elevation.averaged(x[beyond], y[beyond], 0)
        return ground
