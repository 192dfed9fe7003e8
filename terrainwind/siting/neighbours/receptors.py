"""The places where noise and shadow count, with their limits and the settings of both."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.turbine.types import TurbineType

MOST_RECEPTORS = 2000
USUAL_HEIGHT = 4.0
USUAL_NOISE = 40.0
"""dB(A): a customary limit for homes at night."""
USUAL_FLICKER = 30.0
"""Hours a year, and minutes a day: the German rule, which is widely borrowed."""
USUAL_ROAD_SETBACK = 50.0
"""Metres."""
LIMITS = {
    "height": (0.5, 60),
    "max_noise": (15, 100),
    "max_flicker_hours": (0, 8760),
    "max_flicker_minutes": (0, 1440),
}
"""Of the values that each receptor may have for itself."""
RANGE_PER_WIDTH = 684.0
"""Out to so many times its width, a blade covers a fifth of the sun."""
USUAL_BLADE_WIDTH = 0.02
"""Of the diameter."""


class Receptors(NamedTuple):
    """Equally long arrays. A limit that is not given is infinite."""

    name: Array
    x: Array
    y: Array
    height: Array
    """Metres above the ground, at which noise is heard."""
    max_noise: Array
    max_flicker_hours: Array
    """In a year."""
    max_flicker_minutes: Array
    """In a day."""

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
        return np.asarray(np.isfinite(self.max_noise))

    @property
    def limit_flicker(self) -> Array:
        return np.asarray(np.isfinite(np.minimum(self.max_flicker_hours, self.max_flicker_minutes)))


@dataclass(frozen=True)
class Acoustics:
    ground: float = 0.5
    """G, from 0 for hard to 1 for porous."""
    temperature: float = 10.0
    humidity: float = 70.0
    """Per cent."""
    noise_margin: float = 0.0
    max_screening: float = 2.0
    """Both in dB."""
    valley_correction: bool = True


@dataclass(frozen=True)
class Shading:
    window_height: float = 2.0
    lowest_sun: float = 3.0
    """Degrees."""
    flicker_range: float | None = None
    """Diameters. By default it follows from the blade's width."""
    flicker_rotor: str = "sphere"

    def reach(self, kind: TurbineType) -> float:
        """Metres."""
        if self.flicker_range:
            return self.flicker_range * kind.diameter
        return RANGE_PER_WIDTH * (kind.blade_width or USUAL_BLADE_WIDTH * kind.diameter)


class Globe(NamedTuple):
    """Where on Earth a site is, in degrees."""

    latitude: float
    longitude: float
    north: float
    """The grid bearing of true north."""
