"""When a farm is deep enough to make turbulence of its own, and the spacing that then counts."""

from __future__ import annotations

import math

import numpy as np
import shapely

from terrainwind.flow.frame import downwind
from terrainwind.turbine.types import Layout

DEEP_ROWS, ROW_WIDTH = 5, 2.0
"""Turbines upwind of another, within so many diameters of its line, that make a large farm."""
RIM = 3.5
"""Diameters of land that a turbine on the farm's edge has outside it."""


def large_farm_spacing(layout: Layout, diameter: float, direction: float) -> float | None:
    """In diameters, that of a square grid as dense. None unless it is deep in this wind.

    The direction is in degrees against grid north.
    """
    east, north = downwind(direction)
    along, across = layout.x * east + layout.y * north, layout.y * east - layout.x * north
    upwind = (along < along[:, None]) & (np.abs(across - across[:, None]) < ROW_WIDTH * diameter)
    if upwind.sum(axis=1).max(initial=0) <= DEEP_ROWS:
        return None
    land = shapely.MultiPoint(layout.xy).convex_hull.buffer(RIM * diameter)
    return round(math.sqrt(land.area / layout.size) / diameter, 1)
