"""The places where noise and shadow count, with their limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array

MAX_RECEPTORS = 2000
DEFAULT_HEIGHT = 4.0
DEFAULT_NOISE = 40.0
"""dB(A): a customary limit for homes at night."""
DEFAULT_FLICKER = 30.0
"""Hours a year, and minutes a day: the German rule, which is widely borrowed."""
DEFAULT_ROAD_SETBACK = 50.0
"""Metres."""
LIMITS = {
    "height": (0.5, 60),
    "max_noise": (15, 100),
    "max_flicker_hours": (0, 8760),
    "max_flicker_minutes": (0, 1440),
}
"""The ranges of the values that each receptor may have for itself."""


class Receptors(NamedTuple):
    """The receptors of noise and flicker, as equally long arrays. A missing limit is infinite."""

    name: Array
    x: Array
    y: Array
    height: Array
    """Metres above the ground, at which noise is heard."""
    max_noise: Array
    max_flicker_hours: Array
    """Hours in a year."""
    max_flicker_minutes: Array
    """Minutes in a day."""

    @property
    def size(self) -> int:
        return len(self.x)

    def take(self, index: Array) -> Receptors:
        return Receptors(*(part[index] for part in self))

    @property
    def usual_height(self) -> float:
        heights, counts = np.unique(self.height, return_counts=True)
        return float(heights[counts.argmax()])

    @property
    def limit_noise(self) -> Array:
        return np.isfinite(self.max_noise)

    @property
    def limit_flicker(self) -> Array:
        return np.isfinite(np.minimum(self.max_flicker_hours, self.max_flicker_minutes))
