"""The land around a site, whose mean wind is what a climate without a mast describes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.mesh import middle_of

MIN_RADIUS = 3500.0
"""Metres. It holds several hills with their valleys, and lies well within the usual domain."""
FADE = 0.25
"""A share of the radius, on either side of it. No hill then enters at once as the site moves."""
_POINTS_ACROSS = 101


class Region(NamedTuple):
    """A disc about (x, y). The height is in metres above the ground."""

    x: float
    y: float
    radius: float
    height: float

    @classmethod
    def around(cls, outline: Array, height: float) -> Region:
        """Return a region that holds all the points `outline`, whichever way the site lies."""
        centre = middle_of(outline)
        radius = max(MIN_RADIUS, np.hypot(*(outline - centre).T).max())
        return cls(float(centre[0]), float(centre[1]), float(radius), float(height))

    def points(self) -> tuple[Array, Array, Array]:
        """Return x, y and a weight, which falls from one to zero across the rim."""
        steps = np.linspace(-1 - FADE, 1 + FADE, _POINTS_ACROSS)
        east, north = (each.ravel() for each in np.meshgrid(steps, steps))
        weight = np.minimum((1 + FADE - np.hypot(east, north)) / (2 * FADE), 1)
        used = weight > 0
        return self.x + self.radius * east[used], self.y + self.radius * north[used], weight[used]
