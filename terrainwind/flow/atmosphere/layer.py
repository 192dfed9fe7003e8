"""A boundary layer of finite depth: what drives it, and what limits its eddies."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array

KAPPA = 0.4
BLACKADAR = 0.00027
"""The largest eddies' length in neutral air, over `G / |f|`."""
STABLE_SLOPE = 5.0
"""The slope in Dyer's `phi_m = 1 + 5 z / L`."""
MIXED_DEPTH = 1000.0
"""Metres that unstable air is stirred to."""
LONGEST_EDDY = 0.15 * MIXED_DEPTH
EARTH_ROTATION = 7.2921e-5
USUAL_GEOSTROPHIC_SPEED, USUAL_CORIOLIS = 20.0, 1.25e-4
"""In m/s and 1/s. Their ratio was chosen on the scorecard, whose sites are mostly in the north."""
LEAST_LATITUDE = 10.0
SHORTEST_OBUKHOV = 50.0
"""Metres. In air more stable than that, turbulence comes in bursts."""


def coriolis_parameter(latitude: float) -> float:
    """`f = 2 Omega sin(latitude)` in 1/s, for degrees north."""
    return 2 * EARTH_ROTATION * math.sin(math.radians(latitude))


@dataclass(frozen=True)
class BoundaryLayer:
    """Only the ratio of the first two counts, as every speed is taken to have the same flow."""

    geostrophic_speed: float = USUAL_GEOSTROPHIC_SPEED
    coriolis: float = USUAL_CORIOLIS
    """In 1/s, and negative south of the equator."""
    veers: bool = False
    stability: float = 0.0
    """`1 / L` in 1/m, for the Obukhov length L. Positive in stable air."""
    neutral_length: float | None = None
    """Metres, in place of Blackadar's."""

    @property
    def max_length(self) -> float:
        """The limit of the turbulence's length scale, in metres.

        A limit `l` gives the shear `phi_m = 1 + kappa z / l`, to which stability adds `5 z / L`.
        """
        neutral = self.neutral_length or BLACKADAR * self.geostrophic_speed / abs(self.coriolis)
        inverse = 1 / neutral + STABLE_SLOPE * self.stability / KAPPA
        return 1 / max(inverse, 1 / max(LONGEST_EDDY, neutral))

    @property
    def forcing(self) -> complex:
        """`c / G` in 1/m, where the wind `u + i v` is driven by `c (G - u - i v)`.

        The Coriolis force has `c = i f`. Without veer, `c = |f| / 2` gives Ekman's depth too.
        """
        rate = 1j * self.coriolis if self.veers else abs(self.coriolis) / 2
        return complex(rate / self.geostrophic_speed)

    def buoyancy(self, height: Array, friction_velocity: float) -> Array:
        """What the ground's heat adds to k, in m2/s3: `-u*^3 / (kappa L)`, and less with height.

        Stable air has none, since `max_length` stands for its loss.
        """
        at_ground = friction_velocity**3 * max(-self.stability, 0.0) / KAPPA
        return np.asarray(at_ground * np.maximum(1 - height / MIXED_DEPTH, 0))
