"""How a year's wind, or a class of stability, departs from neutral air over level ground.

The flow over the terrain is solved once, in neutral air, and scaled by these factors at each
height above the ground, as the Wind Atlas method does.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.terrain.surface import WATER_ROUGHNESS
from terrainwind.wind.stability import StabilityClass

HEIGHTS = np.geomspace(5.0, 320.0, 25)
"""Metres. Below and above, the factors stay as they are at the ends."""
LAND_LENGTH, SEA_LENGTH = 500.0, -1000.0
"""Metres: the Obukhov lengths whose profiles stand for a year. See docs/atmosphere.md."""
SMOOTHEST_LAND = 0.005
"""Metres of roughness length. Smoother ground counts as partly sea."""
SURFACE_LAYER = 55.0
"""Metres. Above, stable nights are mostly past their jet, and their shear stops growing."""


def with_bounded_shear(speed: Array) -> Array:
    """Speeds at `HEIGHTS`, with no exponent above the surface layer larger than at its top."""
    rises, top = np.diff(np.log(speed)), np.searchsorted(HEIGHTS, SURFACE_LAYER - 1e-6)
    rises[top:] = np.minimum(rises[top:], rises[top - 1 : top + 1].mean())
    return np.asarray(speed[0] * np.exp(np.append(0, np.cumsum(rises))))


def annual_air(roughness: float) -> StabilityClass:
    """Nights add more shear over land than days take away. The sea mostly heats its air."""
    sea_and_land = np.log([WATER_ROUGHNESS, SMOOTHEST_LAND])
    inverse = np.interp(math.log(roughness), sea_and_land, [1 / SEA_LENGTH, 1 / LAND_LENGTH])
    return StabilityClass("annual", float(1 / inverse) if inverse else None)


class HeightFactors(NamedTuple):
    """What a flow's speed and its turbulence intensity are multiplied by, at rising heights."""

    heights: Array
    speed: Array
    intensity: Array

    @classmethod
    def of_classes(
        cls, heights: Array, mean: Array, classes: Array, shares: Array, height: float
    ) -> Sequence[HeightFactors]:
        """From the year's `mean` speed and `[class, speed or intensity]`, over neutral air's.

        The classes are scaled together until their `shares` give that mean. Each keeps the speed
        at the climate's `height`.
        """
        speeds, intensities = classes.swapaxes(0, 1)
        together = speeds * mean / (shares @ speeds)
        return [
            cls(heights, speed / np.interp(math.log(height), np.log(heights), speed), intensity)
            for speed, intensity in zip(together, intensities, strict=True)
        ]

    def at(self, height: Array) -> tuple[Array, Array]:
        """Both, linear in the logarithm of the height in metres."""
        level, levels = np.log(np.maximum(height, self.heights[0])), np.log(self.heights)
        return np.interp(level, levels, self.speed), np.interp(level, levels, self.intensity)
