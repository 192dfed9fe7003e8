"""The settings of the noise and the shadow flicker at the receptors."""

from dataclasses import dataclass
from typing import NamedTuple

from terrainwind.turbine.types import TurbineType

RANGE_PER_WIDTH = 684.0
"""Out to so many times its width, a blade covers a fifth of the sun."""
DEFAULT_BLADE_WIDTH = 0.02
"""A share of the diameter."""


@dataclass(frozen=True)
class NoiseSettings:
    ground: float = 0.5
    """G, from 0 for hard to 1 for porous."""
    temperature: float = 10.0
    humidity: float = 70.0
    """In °C and in per cent."""
    noise_margin: float = 0.0
    max_screening: float = 2.0
    """Both in dB."""
    valley_correction: bool = True


@dataclass(frozen=True)
class FlickerSettings:
    window_height: float = 2.0
    lowest_sun: float = 3.0
    """The least elevation of the sun that counts, in degrees."""
    flicker_range: float | None = None
    """Diameters. By default it follows from the blade's width."""
    flicker_rotor: str = "sphere"

    def reach(self, kind: TurbineType) -> float:
        """Return the distance in metres up to which a turbine's flicker counts."""
        if self.flicker_range:
            return self.flicker_range * kind.diameter
        return RANGE_PER_WIDTH * (kind.blade_width or DEFAULT_BLADE_WIDTH * kind.diameter)


class SiteLocation(NamedTuple):
    """Where on Earth a site is, in degrees."""

    latitude: float
    longitude: float
    north: float
    """The grid bearing of true north."""
