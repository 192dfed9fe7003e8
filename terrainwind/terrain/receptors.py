"""The places where noise and shadow count, with their limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array

MAX_RECEPTORS = 2000
DEFAULT_HEIGHT = 4.0
DEFAULT_NOISE = 40.0
"""dB(A): a customary limit for homes at night."""
PERIODS = "day", "night"
NOISE_SPEEDS = np.arange(3.0, 26)
"""m/s. Noise is assessed at each, and the first and the last stand for all beyond them."""
DEFAULT_FLICKER = 30.0
"""Hours a year, and minutes a day: the German rule, which is widely borrowed."""
DEFAULT_ROAD_SETBACK = 50.0
"""Metres."""
LIMITS = {
    "height": (0.5, 60),
    "max_noise": (15, 100),
    "max_noise_night": (15, 100),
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
    """dB(A), which broadcasts to `[receptor, period, speed]`."""
    max_flicker_hours: Array
    """Hours in a year."""
    max_flicker_minutes: Array
    """Minutes in a day."""
    wind_height: float | None = None
    """To which the speeds of `max_noise` are standardized. None if they are each hub's."""

    @property
    def size(self) -> int:
        return len(self.x)

    def take(self, index: Array) -> Receptors:
        return Receptors._make(n[index] if isinstance(n, np.ndarray) else n for n in self)

    @property
    def usual_height(self) -> float:
        heights, counts = np.unique(self.height, return_counts=True)
        return float(heights[counts.argmax()])

    @property
    def limit_noise(self) -> Array:
        return np.asarray(np.isfinite(self.max_noise).any(axis=(1, 2)))

    @property
    def limit_flicker(self) -> Array:
        return np.isfinite(np.minimum(self.max_flicker_hours, self.max_flicker_minutes))
