"""The limits of the suitability checks. Each is a setting, as the standard's text was not read."""

from dataclasses import dataclass
from typing import Literal

from terrainwind.wind.air import SEA_LEVEL_DENSITY

COMPLEXITIES = ("none", "low", "medium", "high")


@dataclass(frozen=True)
class Criteria:
    woehler_exponent: float = 10.0
    fatigue_speeds: tuple[float, float] = (1.0, 2.0)
    """Times the class's average speed."""
    ambient_speeds: tuple[float, float] = (0.6, 1.6)
    """Times the rated speed."""
    wake_reach: float = 10.0
    """Diameters of the upwind rotor."""
    turbulence_spread: float | None = None
    """The standard deviation of sigma in m/s. By default a mast's, or else a usual one."""
    farm_spacing: tuple[float, float] | Literal[False] | None = None
    """Diameters in and between the rows of a large farm. By default the layout's own."""
    max_inflow_angle: float = 8.0
    shear: tuple[float, float] = (0.05, 0.25)
    air_density: float = SEA_LEVEL_DENSITY
    extreme_wind: float | None = None
    """V50 in m/s, where the climate holds."""
    complexity_factors: tuple[float, float, float] = (1.05, 1.10, 1.15)
    """C_CT of low, medium and high complexity."""
    max_complexity: str = "high"
